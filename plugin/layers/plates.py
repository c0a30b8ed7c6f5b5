"""Plates layers to `Plate` objects and back. A row's numbers are the plate, not its polygon."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsWkbTypes,
)

from ..conductors.plate import NUMBERS, Plate, PlateFit, plate_from_corners
from ..errors import BhtemError
from ..types import Floats, Warn
from .fields import (
    VERSION_FIELD,
    LayerData,
    check_version,
    make_features,
    make_fields,
    read_rows,
    typed,
    typed_group,
    values_of,
)
from .ground import Crs, source_crs, unit_m
from .plate_frames import SAME_M, Frame, frame_at

VERSION = 1

_FIT_FIELDS = {
    name: str if isinstance(value, str) else float for name, value in asdict(PlateFit(0.0)).items()
}
_FIELDS = {
    "name": str,
    **dict.fromkeys((*NUMBERS, "tau_ms"), float),
    **_FIT_FIELDS,
    "alternative_of": str,
    "ground_crs": str,
    VERSION_FIELD: int,
}
_REQUIRED = [name for name in NUMBERS if name not in ("plunge", "conductance_s")]


def is_plates(fields: QgsFields) -> bool:
    """True also for a layer of alternatives, whose rows have `alternative_of` filled in."""
    return all(fields.indexOf(name) >= 0 for name in _REQUIRED)


def plate_values(plate: Plate, frame: Frame) -> dict[str, Any]:
    """A plate's attributes by field name."""
    values = {name: getattr(plate, name) for name in ("name", *NUMBERS, "tau_ms", "alternative_of")}
    values.update({name: getattr(plate.fit, name, None) for name in _FIT_FIELDS})
    crs = frame.ground_crs
    named = crs.authid() and not crs.authid().startswith("USER")
    return {**values, "ground_crs": crs.authid() if named else crs.toWkt(), VERSION_FIELD: VERSION}


def plate_geometry(plate: Plate, frame: Frame) -> QgsGeometry:
    polygon = QgsPolygon()
    ring = frame.on_map(plate.corners_m[[0, 1, 2, 3, 0]])
    polygon.setExteriorRing(QgsLineString(*ring.T.tolist()))
    return QgsGeometry(polygon)


def plates_layer(plates: Iterable[Plate], frame: Frame) -> LayerData:
    fields = make_fields(_FIELDS)
    rows = ((plate_values(plate, frame), plate_geometry(plate, frame)) for plate in plates)
    return LayerData(fields, make_features(fields, rows), QgsWkbTypes.Type.PolygonZ, frame.crs)


def read_plates(source: Any, frame: Frame, warn: Warn) -> list[Plate]:
    """The plates of a layer, in the metres of `frame`. Any layer of 3D rectangles will do."""
    crs = source_crs(source)
    required = () if QgsWkbTypes.hasZ(source.wkbType()) else _REQUIRED

    def parse(feature: QgsFeature) -> Plate:
        return plate_from_feature(feature, crs, frame, warn)

    return read_rows(source, "plates", required, "Fit plates or Import plates", parse, warn)


def plate_from_feature(feature: QgsFeature, crs: Crs, frame: Frame, warn: Warn) -> Plate:
    """`crs` is that of the feature's layer."""
    values, corners = values_of(feature), _corners(feature)
    check_version(values, VERSION)
    name = typed(values, "name", str) or typed(values, "Layer", str) or f"Plate {feature.id()}"
    numbers = {field: typed(values, field, float) for field in NUMBERS}
    if all(numbers[field] is None for field in _REQUIRED):
        if corners is None:
            raise BhtemError("it has neither a plate's numbers nor four corners with elevations.")
        ground = np.column_stack(
            [frame.to_metres(corners[:, :2], crs), corners[:, 2] * unit_m(crs)]
        )
        return plate_from_corners(name, ground, numbers["conductance_s"])
    fit = typed_group(values, _FIT_FIELDS)
    plate = Plate(
        name,
        **{**numbers, "plunge": numbers["plunge"] or 0.0},
        fit=PlateFit(**fit) if "misfit" in fit else None,
        alternative_of=typed(values, "alternative_of", str) or "",
    )
    own = Frame(_ground_crs(values, crs), crs, frame.context)
    if corners is not None:
        drawn = own.to_metres(corners[:, :2], crs)
        apart = np.linalg.norm(drawn[:, None] - plate.corners_m[:, :2], axis=-1).min(axis=0).max()
        if apart > SAME_M:
            warn(
                f'Plate "{name}": its polygon lies {apart:.0f} m from its numbers, which were used.'
            )
    return frame.adopt(plate, own.ground_crs)


def frame_of_plates(source: Any, context: QgsCoordinateTransformContext) -> Frame:
    """The metres of a layer's first plate, where there are no stations to give them."""
    crs = source_crs(source)
    for feature in source.getFeatures():
        values, corners = values_of(feature), _corners(feature)
        if values.get("east_m") is not None:
            return Frame(_ground_crs(values, crs), crs, context)
        if corners is not None:
            return frame_at(crs, corners[0], context)
    return Frame(crs, crs, context)


def _corners(feature: QgsFeature) -> Floats | None:
    vertices = np.array([(v.x(), v.y(), v.z()) for v in feature.geometry().vertices()])
    return vertices[:4] if len(vertices) == 5 and np.isfinite(vertices).all() else None


def _ground_crs(values: Mapping[str, Any], layers: Crs) -> Crs:
    text = typed(values, "ground_crs", str)
    if text is None and layers.isGeographic():
        raise BhtemError(
            "east_m and north_m need a projected CRS. Name it in a field ground_crs, as EPSG:32617."
        )
    return layers if text is None else _crs(text)


@lru_cache(maxsize=16)
def _crs(text: str) -> Crs:
    crs = Crs(text)
    if not crs.isValid() or crs.isGeographic():
        raise BhtemError(f'ground_crs "{text[:40]}" is no projected CRS. Correct it in the layer.')
    return crs
