"""Fields and attribute values, the same on every QGIS from 3.22 to 4."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Callable, TypeVar

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from ..errors import BhtemError, about
from ..formats.text.tables import safe_cell
from ..types import Warn

Parsed = TypeVar("Parsed")

#: The field in which every stored table carries the version of its layout.
VERSION_FIELD = "format_version"

_META_TYPES = {str: "QString", float: "Double", int: "Int", bool: "Bool"}
_VARIANT_TYPES = {str: "String", float: "Double", int: "Int", bool: "Bool"}


@dataclass(frozen=True)
class LayerData:
    """All that is needed to write a layer. `features` is iterated once."""

    fields: QgsFields
    features: Iterable[QgsFeature]
    wkb_type: Any = QgsWkbTypes.Type.NoGeometry
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)
    #: Whether to refuse formats, such as Shapefile, that cut text and round numbers.
    lossless: bool = True

    @property
    def spatial(self) -> bool:
        return bool(self.wkb_type != QgsWkbTypes.Type.NoGeometry)


def make_field(name: str, kind: type) -> QgsField:
    """A field for values of type str, float, int or bool."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QtCore.QMetaType.Type, _META_TYPES[kind]))
    return QgsField(name, getattr(QtCore.QVariant, _VARIANT_TYPES[kind]))


def make_fields(kinds: Mapping[str, type], more: Iterable[QgsField] = ()) -> QgsFields:
    """Fields by name and type, then those of `more` whose names are still free."""
    fields = QgsFields()
    for name, kind in kinds.items():
        fields.append(make_field(name, kind))
    for other in more:
        # A GeoPackage's `fid` must be unique, which rows that are merged or split are not.
        if fields.lookupField(other.name()) < 0 and other.name().lower() != "fid":
            fields.append(QgsField(other))
    return fields


def to_attribute(value: Any) -> Any:
    """A value that QGIS can store: numpy scalars make `addFeature` fail without a word."""
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def from_attribute(value: Any) -> Any:
    """An attribute, with None for NULL, and text without the mark that guards it in CSV."""
    if isinstance(value, str):
        return value[1:] if value[:1] == "'" and safe_cell(value[1:]) == value else value
    return None if isinstance(value, QtCore.QVariant) and value.isNull() else value


def make_features(
    fields: QgsFields, rows: Iterable[tuple[Mapping[str, Any], QgsGeometry | None]]
) -> Iterable[QgsFeature]:
    """A feature for each pair of values by field name, and geometry."""
    names = fields.names()
    for values, geometry in rows:
        feature = QgsFeature(fields)
        feature.setAttributes([to_attribute(values.get(name)) for name in names])
        if geometry is not None:
            feature.setGeometry(geometry)
        yield feature


def table_layer(
    kinds: Mapping[str, type], rows: Iterable[Mapping[str, Any]], version: int
) -> LayerData:
    """A table of results, with the version of its layout."""
    fields = make_fields({**kinds, VERSION_FIELD: int})
    versioned = (({**row, VERSION_FIELD: version}, None) for row in rows)
    return LayerData(fields, make_features(fields, versioned))


def values_of(feature: QgsFeature) -> dict[str, Any]:
    """A feature's attributes by field name."""
    return dict(zip(feature.fields().names(), map(from_attribute, feature.attributes())))


def typed(values: Mapping[str, Any], name: str, kind: type) -> Any:
    """A value as its type, or None if empty. A layer saved as CSV holds only text."""
    value = values.get(name)
    if value is None or value == "":
        return None
    if kind is str:
        # Some drivers parse text that looks like JSON.
        return json.dumps(value) if isinstance(value, (list, dict)) else str(value)
    if kind is bool:
        return str(value).strip().lower() not in ("0", "0.0", "false", "f", "no", "n")
    try:
        number = float(value)
        return kind(number) if math.isfinite(number) else None
    except (TypeError, ValueError) as error:
        raise BhtemError(f'{name} "{value}" is not a number. Correct it in the layer.') from error


def typed_group(values: Mapping[str, Any], kinds: Mapping[str, type]) -> dict[str, Any]:
    """Those of some fields that are filled in."""
    group = {name: typed(values, name, kind) for name, kind in kinds.items()}
    return {name: value for name, value in group.items() if value is not None}


def json_value(values: Mapping[str, Any], name: str) -> Any:
    """What a JSON field holds, or None if it is empty."""
    text = typed(values, name, str)
    try:
        return None if text is None else json.loads(text)
    except ValueError as error:
        raise BhtemError(
            f"the field {name} is cut short or damaged. Make the layer again, as a GeoPackage."
        ) from error


def check_version(values: Mapping[str, Any], known: int) -> None:
    """Refuse a row that a later release wrote. A row with no version is taken as version 1."""
    version = typed(values, VERSION_FIELD, int) or 1
    if version > known:
        raise BhtemError(
            f"it has format version {version}, and this release reads up to {known}. "
            "Update the Borehole TEM plugin."
        )


def read_rows(
    source: Any,
    kind: str,
    required: Iterable[str],
    maker: str,
    parse: Callable[[QgsFeature], Parsed],
    warn: Warn,
) -> list[Parsed]:
    """All rows of a layer or feature source. A damaged row is reported and left out."""
    name = source.sourceName()
    missing = [field for field in required if source.fields().indexOf(field) < 0]
    if missing:
        raise BhtemError(
            f"{name} is not a {kind} layer: it lacks {', '.join(missing)}. "
            f"Use the output of {maker}."
        )
    rows, problem = [], f"{name} has no rows. Check its filter or selection."
    for feature in source.getFeatures():
        try:
            with about(f"{name}, row {feature.id()}"):
                rows.append(parse(feature))
        except BhtemError as error:
            problem = str(error)
            warn(f"Left out: {problem}")
    if not rows:
        raise BhtemError(problem)
    return rows
