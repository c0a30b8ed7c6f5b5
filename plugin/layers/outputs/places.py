"""Where an output goes: a file or folder, or a table in a GeoPackage."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProviderRegistry, QgsVectorLayer

from ..fields import from_attribute
from .geopackage import STYLES, table_names


@dataclass(frozen=True)
class Place:
    path: Path
    #: The layer in the file, if one is named.
    table: str = ""

    @property
    def is_geopackage(self) -> bool:
        return self.path.suffix.lower() == ".gpkg"

    @property
    def uri(self) -> str:
        """What QGIS opens: the plain path wherever that means this table and no other."""
        alone = ([self.path.stem], [self.path.stem, STYLES])
        if self.is_geopackage and self.table and table_names(self.path) not in alone:
            return f"{self.path}|layername={self.table}"
        return str(self.path)

    def overlaps(self, other: Place) -> bool:
        """Whether to write one would change the other. SQLite ignores the case of a table."""
        if not same_file(self.path, other.path):
            return False
        whole = not (self.is_geopackage and self.table and other.table)
        return whole or self.table.casefold() == other.table.casefold()

    def __str__(self) -> str:
        named = self.is_geopackage and self.table not in ("", self.path.stem)
        return f"The layer {self.table} of {self.path.name}" if named else self.path.name


def path_key(path: Path) -> str:
    """Equal for paths that would be one file on Windows or macOS, which ignore case."""
    return str(path.resolve()).casefold()


def same_file(one: Path, other: Path) -> bool:
    """Names that differ only in case count as one, unless they are two files already."""
    if path_key(one) != path_key(other):
        return False
    return not (one.exists() and other.exists()) or one.samefile(other)


def sink_place(text: str) -> Place | None:
    """The file that a Processing destination names; None for memory and databases."""
    if text.startswith("ogr:") and "dbname=" in text:
        uri = QgsDataSourceUri(text[4:])
        return Place(Path(uri.database()), uri.table())
    if text == "TEMPORARY_OUTPUT" or re.match(r"(?!ogr:)\w{2,}:", text):
        return None
    name, _, table = text.removeprefix("ogr:").partition("|layername=")
    return Place(Path(name if Path(name).suffix else f"{name}.gpkg"), table)


def source_parts(layer: QgsMapLayer) -> dict[str, object]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {key: value for key, value in parts.items() if from_attribute(value) is not None}


def layer_file(layer: QgsMapLayer) -> Path | None:
    """None for a layer in memory or on a server."""
    path = source_parts(layer).get("path")
    return Path(str(path)).absolute() if path else None


def layer_place(layer: QgsMapLayer) -> Place | None:
    """The file and table that a layer shows. One opened by its plain path shows the first."""
    path, parts = layer_file(layer), source_parts(layer)
    if path is None:
        return None
    table = str(parts.get("layerName", ""))
    if not table and Place(path).is_geopackage and isinstance(layer, QgsVectorLayer):
        index = int(str(parts.get("layerId", 0)))
        table = "".join(table_names(path)[index : index + 1])
    return Place(path, table)
