"""Reading the collars, surveys and loops that lie in a survey's folder, or that the user gave."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...plugin.errors import BhtemError, about
from ...plugin.formats.geometry.holes import COLLARS, SURVEYS
from ...plugin.formats.geometry.lists import Listed, Point, read_list
from ...plugin.formats.geometry.loops import VERTICES
from ...plugin.formats.text.tables import Table, read_table, table_from_rows
from ...plugin.layers.fields import values_of
from ...plugin.layers.geometry.collars import Collars, points_of
from ...plugin.layers.geometry.holes import vertices_of
from ...plugin.layers.geometry.loops import MapLoop, loop_from_tx, loops_from_table
from ...plugin.layers.geometry.shapes import DRAWING_SUFFIXES, layers_of_file, loops_from_layers
from ...plugin.layers.ground import Crs, sidecar_crs, source_crs
from ...plugin.layers.tables import open_layer, table_from_source
from ...plugin.names import name_key, name_parts
from ...plugin.survey.beside import COLLAR, LOOP, SURVEY, Offer
from ...plugin.types import Warn
from .layout import first_valid

TEXTS = (".dad", ".seg", ".tx", ".txt", ".csv", ".tsv", ".xyz", ".dat")
SHEETS = (".xlsx", ".ods")
MAPS = (*DRAWING_SUFFIXES, ".gpkg", ".shp", ".geojson")
_NAMES = {COLLAR: "collar", LOOP: "loop", SURVEY: "survey|gyro"}
_UNNAMED_COLLAR = [replace(c, required=c.required and c.name != "hole") for c in COLLARS]
# A text file larger than this is opened only if it is named as geometry.
_LIST_BYTES = 200_000


@dataclass
class Reader:
    """Gathers the offers of files and layers. A CRS that they do not state is left invalid."""

    #: The `name_parts` of the holes that were read.
    holes: Collection[tuple[str, ...]]
    offers: list[Offer] = field(default_factory=list)
    #: By title: what reading a file had to say, which matters only if it is used.
    warnings: dict[str, list[str]] = field(default_factory=dict)
    #: By path: what a file is named as, and why it could not be read.
    failures: dict[Path, tuple[str, str]] = field(default_factory=dict)

    def read_file(self, path: Path, title: str, *, kind: str = "", given: bool = False) -> None:
        """`kind` is what the user says that it holds. A file of anything else gives nothing."""
        like = Offer(kind or _kind_by_name(path), title, None, path, given=given)
        warn = self.warnings.setdefault(title, []).append
        try:
            self.offers += [o for o in self._of_file(path, like, warn) if kind in ("", o.kind)]
        except BhtemError as error:
            if kind:
                raise
            if like.kind:
                self.failures[path] = like.kind, str(error)

    def read_layer(self, source: Any, path: Path | None, kind: str) -> None:
        like = Offer(kind, source.sourceName(), None, path, given=True, headed=True)
        self.offers += _of_layer(source, like, self.warnings.setdefault(like.title, []).append)

    def _of_file(self, path: Path, like: Offer, warn: Warn) -> list[Offer]:
        suffix, crs = path.suffix.lower(), sidecar_crs(path)
        if suffix == ".gpx" or (suffix in DRAWING_SUFFIXES and like.kind):
            return self._of_drawing(path, like, crs, warn)
        if suffix == ".tx":
            return _loops([loop_from_tx(path, crs)], replace(like, headed=True))
        if suffix not in TEXTS:
            is_sheet = suffix in SHEETS
            layer = like.kind in ((COLLAR, SURVEY, LOOP) if is_sheet else (COLLAR, LOOP))
            return (
                _of_layer(open_layer(path), replace(like, headed=True), warn, crs) if layer else []
            )
        with about(path.name):
            if not like.kind and path.stat().st_size > _LIST_BYTES:
                return []
        if offers := self._of_list(read_list(path, warn), like, crs, warn):
            return offers
        like = replace(like, headed=True)
        if like.kind == COLLAR:
            return _collars(Collars(_collar_table(path, warn), crs), like)
        if like.kind == LOOP:
            return _loops(loops_from_table(read_table(path, VERTICES, warn), crs), like)
        table = read_table(path, SURVEYS, warn)
        # Tables of results have depths, azimuths and dips too, among much else.
        is_survey = like.kind or len(table.header) <= len(SURVEYS)
        return _surveys(table, like) if is_survey else []

    def _of_list(self, listed: Listed, like: Offer, crs: Crs, warn: Warn) -> list[Offer]:
        offers = self._of_points(listed.points, like, crs, warn)
        if listed.survey is not None:
            offers += _surveys(listed.survey, like)
        if listed.course is not None:
            offers.append(replace(like, kind=SURVEY, content=listed.course))
        return offers

    def _of_points(self, points: Sequence[Point], like: Offer, crs: Crs, warn: Warn) -> list[Offer]:
        """Points that are labelled as collars are so; the others are a loop, if they are enough."""
        pins = [point for point in points if self._is_pin(point.label)]
        corners = [point for point in points if point not in pins]
        if like.kind == COLLAR or len(points) < 3:
            pins, corners = pins or list(points if like.kind != LOOP else ()), []
        offers = [
            replace(
                like,
                kind=COLLAR,
                content=collar_at(pin.position, like.title, crs, warn),
                label=self._label(pin),
            )
            for pin in pins
        ]
        # Beside a collar, the other labelled points of a list may be other holes.
        if len(corners) >= 3 and (not pins or like.kind == LOOP):
            offers += _loops([MapLoop(*ring, crs) for ring in _rings(corners).items()], like)
        return offers

    def _of_drawing(self, path: Path, like: Offer, crs: Crs, warn: Warn) -> list[Offer]:
        """A GPS file may hold both collars and a loop."""
        layers = layers_of_file(path)
        crs = first_valid(source_crs(layers[0]), crs)
        points = [point for layer in layers for point in _labelled_points(layer)]
        offers = [o for o in self._of_points(points, like, crs, warn) if o.kind == COLLAR]
        is_a_line = any(f.geometry().length() > 0 for layer in layers for f in layer.getFeatures())
        corners = [point for point in points if not self._is_pin(point.label)]
        if like.kind == COLLAR or (offers and not is_a_line and len(corners) < 3):
            return offers
        # With the collar of one hole, it is that hole's file.
        hole = offers[0].label if len(offers) == 1 else ""
        loops = loops_from_layers(layers, crs, warn, self._is_pin)
        return offers + _loops([replace(loop, hole=hole) for loop in loops], like)

    def _is_pin(self, label: str) -> bool:
        return _without_collar(label) in self.holes or "collar" in label.casefold()

    def _label(self, point: Point) -> str:
        """A GPS's own numbering names no hole."""
        parts = _without_collar(point.label)
        is_name = parts in self.holes or (len(parts) > 1 and parts[0] not in ("wp", "wpt"))
        return " ".join(parts) if is_name else ""


def holds_geometry(path: Path) -> bool:
    """Whether a file that might have been a raw record is a collar, a survey or a loop."""
    if path.suffix.lower() not in TEXTS:
        return path.suffix.lower() in (*SHEETS, *MAPS)
    reader = Reader(())
    reader.read_file(path, path.name)
    return bool(reader.offers or reader.failures)


def collar_at(position: Any, title: str, crs: Crs, warn: Warn) -> Collars:
    """From east, north and elevation in metres, or from longitude, latitude and metres."""
    unit = "" if crs.isGeographic() else " (m)"
    cells = ["collar", *("" if np.isnan(value) else f"{value:.9f}" for value in position)]
    rows = [(0, ["hole", f"x{unit}", f"y{unit}", "z (m)"]), (1, cells)]
    return Collars(table_from_rows(title, rows, COLLARS, warn), crs)


def _collar_table(path: Path, warn: Warn) -> Table:
    """A table of one row need not name its hole."""
    with suppress(BhtemError):
        table = read_table(path, _UNNAMED_COLLAR, lambda _: None)
        if len(table.body) == 1:
            return read_table(path, _UNNAMED_COLLAR, warn)
    return read_table(path, COLLARS, warn)


def _labelled_points(layer: Any) -> list[Point]:
    """The points of a layer, with the name and the elevation that a GPS gives them."""
    points = []
    for feature in layer.getFeatures():
        if feature.geometry().type() == QgsWkbTypes.GeometryType.PointGeometry:
            values = {name.lower(): value for name, value in values_of(feature).items()}
            position = vertices_of(feature.geometry())[0, :3]
            if isinstance(values.get("ele"), float):
                position[2] = values["ele"]
            points.append(Point(str(values.get("name") or ""), position))
    return points


def _rings(corners: Sequence[Point]) -> dict[str, Any]:
    """The vertices of each loop, where the labels name loops and not corners."""
    rings: dict[str, list[Any]] = {}
    for corner in corners:
        rings.setdefault(corner.label, []).append(corner.position)
    if len(rings) == 1 or min(map(len, rings.values())) < 4 or "" in rings:
        rings = {"": [corner.position for corner in corners]}
    return {label: np.array(ring) for label, ring in rings.items()}


def _without_collar(label: str) -> tuple[str, ...]:
    return tuple(part for part in name_parts(label) if part != "collar")


def _kind_by_name(path: Path) -> str:
    by_suffix = {".dad": SURVEY, ".seg": SURVEY, ".tx": LOOP}.get(path.suffix.lower())
    named = (kind for kind, name in _NAMES.items() if re.search(name, path.stem, re.IGNORECASE))
    return by_suffix or next(named, "")


def _of_layer(source: Any, like: Offer, warn: Warn, crs: Crs | None = None) -> list[Offer]:
    crs = first_valid(source_crs(source), crs or Crs())
    if like.kind == LOOP:
        return _loops(loops_from_layers([source], crs, warn), like)
    if like.kind == SURVEY:
        return _surveys(table_from_source(source, SURVEYS, warn), like)
    points = points_of(source)
    columns = [column for column in COLLARS if not points or column.name not in ("x", "y")]
    if source.featureCount() == 1:
        columns = [replace(column, required=column.name in ("x", "y")) for column in columns]
    return _collars(Collars(table_from_source(source, columns, warn), crs, points or None), like)


def _by_hole(table: Table) -> dict[str, Table]:
    """Each hole's rows, under its name as first written."""
    names: dict[object, str] = {}
    bodies: dict[str, list[Any]] = {}
    for row in table:
        name = names.setdefault(name_key(row.text("hole")), row.text("hole"))
        bodies.setdefault(name, []).append((row.line, row.cells))
    return {name: replace(table, body=body) for name, body in bodies.items()}


def _collars(collars: Collars, like: Offer) -> list[Offer]:
    return [
        replace(like, content=replace(collars, table=table), label=name)
        for name, table in _by_hole(collars.table).items()
    ]


def _surveys(table: Table, like: Offer) -> list[Offer]:
    return [
        replace(like, kind=SURVEY, content=own, label=name) for name, own in _by_hole(table).items()
    ]


def _loops(loops: Sequence[MapLoop], like: Offer) -> list[Offer]:
    return [replace(like, kind=LOOP, content=loop, label=loop.name) for loop in loops]
