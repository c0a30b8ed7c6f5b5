"""Any QGIS layer, a spreadsheet included, as a table for the one table reader."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..errors import BhtemError
from ..formats.text.tables import Column, Table, read_table, table_from_rows
from ..types import Warn
from .fields import from_attribute

#: Files that the plugin reads itself, since QGIS trips over title rows and encodings.
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dad", ".seg", ".tx")


def table_from_source(source: Any, columns: Sequence[Column], warn: Warn) -> Table:
    """The attributes of a layer or feature source. `Row.line` is the feature's id."""
    rows = [(0, source.fields().names())]
    rows += [(f.id(), [_cell(value) for value in f.attributes()]) for f in source.getFeatures()]
    return table_from_rows(source.sourceName(), rows, columns, warn)


def table_from_file(path: Path, columns: Sequence[Column], warn: Warn) -> Table:
    """A text table, or the first sheet or layer of any other file that QGIS opens."""
    if path.suffix.lower() in TEXT_SUFFIXES:
        return read_table(path, columns, warn)
    return table_from_source(open_layer(path), columns, warn)


def open_layer(path: Path, name: str = "") -> QgsVectorLayer:
    """The layer of that name, or else the first."""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(
        f"{path}|layername={name}" if name else str(path), path.name, "ogr", options
    )
    if not layer.isValid():
        raise BhtemError(f"{path.name} is missing or is not a table. Give a CSV or .xlsx file.")
    return layer


def _cell(value: Any) -> str:
    value = from_attribute(value)
    if isinstance(value, (QDate, QDateTime, QTime)):
        return str(value.toString(Qt.DateFormat.ISODate))
    if isinstance(value, float) and value.is_integer():
        # A spreadsheet holds the hole name 34873 as a real number.
        return str(int(value))
    if isinstance(value, float) and repr(value)[-4:-3] == ".":
        # A fourth decimal keeps 1.234 from being taken for thousands.
        return repr(value) + "0"
    return "" if value is None else str(value).strip()
