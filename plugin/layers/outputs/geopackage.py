"""Replacing some tables of a GeoPackage, and their styles, while others are in use.

GDAL changes only a copy. When the disk fills SQLite rolls back by itself, and GDAL carries on as
if it had not, which can drop the old table for good. SQLite then writes the copy into the file in
one transaction. A rename instead would leave the file's open layers, and whatever they save, on
the old file, and Windows would refuse it.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...errors import BhtemError
from ...formats.staging import check_not_protected
from .gdal_errors import write_error, writing

#: The table in which QGIS looks for styles, and the name of ours in it.
STYLES, STYLE_NAME = "layer_styles", "Borehole TEM"
#: How long to wait for another program's transaction to end.
WAIT_S = 3.0
_SQLITE_BUSY, _SQLITE_LOCKED = 5, 6
_STYLE_TEXTS = (
    *("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"),
    *("styleName", "styleQML", "styleSLD", "description", "owner", "ui"),
)


@dataclass(frozen=True)
class TableSwap:
    """The tables of the GeoPackage `written` replace those of their names in `path`."""

    path: Path
    written: Path
    backup: Path

    def apply(self) -> None:
        merged = self.backup.parent / "new" / self.path.name
        merged.parent.mkdir()
        with _connected(self.path) as live:
            version = live.execute("PRAGMA data_version").fetchone()
            for copy in (self.backup, merged):
                with closing(sqlite3.connect(copy)) as target:
                    _copy(live, target)
            with writing(self.path.name):
                _merge(self.written, merged)
            with closing(sqlite3.connect(merged)) as source:
                if live.execute("PRAGMA data_version").fetchone() != version:
                    raise BhtemError(f"{self.path.name} was being changed meanwhile. Run again.")
                _copy(source, live)
        # On a full disk this makes the room that an undo needs.
        with suppress(OSError):
            merged.unlink()

    def undo(self) -> None:
        with _connected(self.path) as live, closing(sqlite3.connect(self.backup)) as source:
            _copy(source, live)


def holds_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def table_names(path: Path) -> list[str]:
    """In GDAL's order. Empty if the file cannot be read."""
    with suppress(BhtemError), writing(path.name):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        count = 0 if dataset is None else dataset.GetLayerCount()
        return [dataset.GetLayer(index).GetName() for index in range(count)]
    return []


def field_names(path: Path, table: str) -> list[str]:
    with _connected(path) as live:
        return [name for (name,) in live.execute("SELECT name FROM pragma_table_info(?)", [table])]


def check_writable(path: Path) -> None:
    """Refuse an existing file that is no GeoPackage, or in which another program is writing."""
    check_not_protected(path)
    if not field_names(path, "gpkg_contents"):
        raise _not_a_geopackage(path)
    with _connected(path) as live:
        live.execute("BEGIN IMMEDIATE")
        live.rollback()


def has_users_default(path: Path, table: str) -> bool:
    """Whether the user has saved a default style of their own for a table."""
    query = "SELECT 1 FROM layer_styles WHERE f_table_name = ? AND styleName <> ? AND useAsDefault"
    if not field_names(path, STYLES):
        return False
    with _connected(path) as live:
        return bool(live.execute(query, [table, STYLE_NAME]).fetchall())


def save_style(path: Path, table: str, qml: str) -> None:
    """Add our style of a table. It is the default, unless the user has saved one."""
    if not field_names(path, STYLES):
        with writing(path.name):
            _make_styles_table(path)
    default = not has_users_default(path, table)
    with _connected(path) as live, live:
        live.execute(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
            "f_geometry_column, styleName, styleQML, useAsDefault) "
            "SELECT '', '', table_name, column_name, ?, ?, ? FROM gpkg_geometry_columns "
            "WHERE table_name = ?",
            [STYLE_NAME, qml, default, table],
        )


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=WAIT_S)) as connection:
            yield connection
    except sqlite3.Error as error:
        if "not a database" in str(error):
            raise _not_a_geopackage(path) from error
        raise write_error(path.name, str(error)) from error


def _not_a_geopackage(path: Path) -> BhtemError:
    return BhtemError(f"{path.name} exists and is not a GeoPackage. Choose another name.")


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    def give_up_if_locked(status: int, *_: Any) -> None:
        # Python would try again for ever.
        if status in (_SQLITE_BUSY, _SQLITE_LOCKED):
            raise sqlite3.OperationalError("database is locked")

    try:
        source.backup(target, progress=give_up_if_locked)
    except sqlite3.Error:
        # Only the next read rolls the file back, and a reader such as QGIS is not allowed to.
        with suppress(sqlite3.Error):
            target.execute("SELECT count(*) FROM sqlite_master").fetchall()
        raise


def _merge(written: Path, target: Path) -> None:
    tables = [name for name in table_names(written) if name != STYLES]
    if not tables or not _translate(written, target, tables):
        raise RuntimeError(gdal.GetLastErrorMsg())
    if field_names(target, STYLES):
        with _connected(target) as merged, merged:
            merged.executemany(
                "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?",
                [(table, STYLE_NAME) for table in tables],
            )
    if field_names(written, STYLES):
        with _connected(written) as source:
            styles = source.execute("SELECT f_table_name, styleQML FROM layer_styles").fetchall()
        for table, qml in styles:
            save_style(target, table, qml)


def _translate(written: Path, target: Path, tables: Sequence[str]) -> bool:
    options = gdal.VectorTranslateOptions(accessMode="overwrite", layers=tables)
    return bool(gdal.VectorTranslate(str(target), str(written), options=options))


def _make_styles_table(path: Path) -> None:
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    try:
        styles = dataset and dataset.CreateLayer(STYLES, None, ogr.wkbNone, ["FID=id"])
        if styles is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
        default.SetSubType(ogr.OFSTBoolean)
        time = ogr.FieldDefn("update_time", ogr.OFTDateTime)
        time.SetDefault("CURRENT_TIMESTAMP")
        styles.CreateFields([*(ogr.FieldDefn(name) for name in _STYLE_TEXTS), default, time])
        styles.SyncToDisk()
    finally:
        # A traceback would keep the file open.
        styles = dataset = None
