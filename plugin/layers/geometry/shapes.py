"""Loops from any layer or map file: lines, whole or in pieces, polygons, points or a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ...errors import BhtemError, about
from ...formats.geometry.holes import Z, elevation_m
from ...formats.geometry.loops import NAME, ORDER, VERTICES, IsPin, no_pin
from ...formats.geometry.pieces import (
    chains,
    is_piece,
    join_parts,
    joined,
    open_end_notes,
    runs_straight,
)
from ...formats.text.tables import Column, Row, Table
from ...names import name_key
from ...types import Floats, Warn
from ..fields import check_version, values_of
from ..ground import Crs, source_crs, unit_m
from ..tables import open_layer, table_from_source
from .collars import points_of
from .holes import vertices_of
from .loops import VERSION, MapLoop, loops_from_table

#: Files that mix points and lines, and are read whole.
DRAWING_SUFFIXES = (".gpx", ".kml", ".kmz", ".dxf")

_KINDS = QgsWkbTypes.GeometryType
# GDAL offers the vertices of a GPX file's lines again, as points.
_VERTEX_LAYERS = ("route_points", "track_points")
# A DXF line has no name but that of its layer.
_LINE_COLUMNS = (
    replace(NAME, aliases=(*NAME.aliases, "layer")),
    Z,
    Column("hole", required=False, numeric=False),
)
_POLYGON = (
    "it is a polygon, whose ring some file formats reverse. The current was taken to follow the "
    "ring as it is now; check the arrows, or the sign of the primary"
)


@dataclass(frozen=True, eq=False)
class _Line:
    """A feature, which may be a whole loop or a piece of one."""

    place: str
    name: str
    hole: str
    vertices: Floats
    crs: Crs
    z_unit_m: float | None
    notes: tuple[str, ...]


def layers_of_file(path: Path) -> list[QgsVectorLayer]:
    """All layers of a GPX, KML or DXF file that hold anything; the first of any other file."""
    if path.suffix.lower() not in DRAWING_SUFFIXES:
        return [open_layer(path)]
    parts = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    names = dict.fromkeys(part.name() for part in parts if part.name() not in _VERTEX_LAYERS)
    layers = [open_layer(path, name) for name in names]
    return [layer for layer in layers if any(layer.getFeatures())] or [open_layer(path)]


def loops_from_layers(
    sources: Sequence[Any], crs: Crs, warn: Warn, pins: IsPin = no_pin
) -> list[MapLoop]:
    """The loops that lines and polygons make; if they make none, those of the points or rows.

    `crs` is that of vertices which state none.
    """
    lines: list[_Line] = []
    others: list[tuple[Any, Crs, dict[int, Floats]]] = []
    for source in sources:
        own = source_crs(source) if source_crs(source).isValid() else crs
        single = {f.id(): _is_point(f.geometry()) for f in source.getFeatures() if f.hasGeometry()}
        points = {number: at for number, at in points_of(source).items() if single[number]}
        if len(points) < len(single):
            lines += _lines(source, own, warn)
        if points or source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            others.append((source, own, points))
    if loops := _loops_of_lines(lines, warn):
        if count := sum(len(points) for *_, points in others):
            warn(f"{sources[0].sourceName()}: its lines were used, and not its {count} points.")
        return loops
    for source, own, points in others:
        try:
            table = _table(source, (NAME, Z, ORDER) if points else VERTICES, warn)
            loops += loops_from_table(table, own, points or None, pins)
        except BhtemError as error:
            if len(others) == 1:
                raise
            warn(f"Left out: {error}")
    return loops


def _is_point(geometry: QgsGeometry) -> bool:
    """A feature of three points or more is a list of corners."""
    return geometry.type() == _KINDS.PointGeometry and len(vertices_of(geometry)) < 3


def _table(source: Any, columns: Sequence[Column], warn: Warn) -> Table:
    """A row for every feature, also for one whose attributes are all empty."""
    filled = Table(source.sourceName(), (), (), {}, {}, {}, ".")
    if len(source.fields()):
        filled = table_from_source(source, columns, warn)
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        return filled
    cells = dict(filled.body)
    return replace(filled, body=[(f.id(), cells.get(f.id(), ())) for f in source.getFeatures()])


def _lines(source: Any, crs: Crs, warn: Warn) -> list[_Line]:
    lines = []
    for feature, row in zip(source.getFeatures(), _table(source, _LINE_COLUMNS, warn)):
        if _is_point(feature.geometry()):
            continue
        try:
            with about(row.place):
                lines.append(_line(feature, row, crs))
        except BhtemError as error:
            warn(f"Left out: {error}")
    return lines


def _line(feature: Any, row: Row, crs: Crs) -> _Line:
    values = values_of(feature)
    check_version(values, VERSION)
    vertices, notes = _outline(feature.geometry())
    unit = values.get("z_unit_m") if isinstance(values.get("z_unit_m"), float) else None
    if np.isnan(vertices[:, 2]).all():
        vertices[:, 2], unit = elevation_m(row, unit_m(crs)), 1.0
    # In other people's layers, a field of that name need not mean that only that hole is served.
    hole = row.text("hole") if "z_unit_m" in values else ""
    return _Line(row.place, row.text("loop"), hole, vertices, crs, unit, tuple(notes))


def _outline(geometry: QgsGeometry) -> tuple[Floats, list[str]]:
    if geometry.isEmpty():
        raise BhtemError("it has no geometry. Draw the loop, or remove the row.")
    if geometry.type() == _KINDS.PointGeometry:
        return vertices_of(geometry)[:, :3], []
    straight = QgsGeometry(geometry.constGet().segmentize())
    parts = [part for part in straight.constParts() if not part.isEmpty()]
    if geometry.type() != _KINDS.PolygonGeometry:
        return join_parts([vertices_of(part)[:, :3] for part in parts])
    return join_parts([vertices_of(part.exteriorRing())[:, :3] for part in parts])[0], [_POLYGON]


def _loops_of_lines(lines: Sequence[_Line], warn: Warn) -> list[MapLoop]:
    """Lines of one name are joined where they meet, and so are mere pieces of any name."""
    groups: dict[str, list[_Line]] = {}
    for line in lines:
        groups.setdefault(name_key(line.name), []).append(line)
    whole = [line for group in groups.values() for line in _joined(group)]
    pieces = [line for line in whole if is_piece(line.vertices)]
    loops = []
    for line in [line for line in whole if line not in pieces] + _joined(pieces):
        notes = (*line.notes, *open_end_notes(line.vertices))
        try:
            with about(line.place):
                loop = MapLoop(line.name, line.vertices, line.crs, line.z_unit_m, line.hole)
                if runs_straight(line.vertices):
                    raise BhtemError("it runs nearly straight. If it is a loop, give all of it.")
        except BhtemError as error:
            warn(f"Left out: {error}")
        else:
            places = tuple(f"vertex {n + 1} of {line.place}" for n in range(len(line.vertices)))
            loops.append(replace(loop, places=places, notes=notes))
    return loops


def _joined(lines: Sequence[_Line]) -> list[_Line]:
    pieces, found = [line.vertices for line in lines], []
    for chain in chains(pieces):
        vertices, notes = joined(pieces, chain)
        members = [lines[index] for index, _ in sorted(chain)]
        names = list({name_key(line.name): line.name for line in members}.values())
        name = members[0].name if len(names) == 1 else ""
        if len(names) > 1 and any(len(line.vertices) > 2 for line in members):
            notes.append(f"it was joined from {' and '.join(names)}, whose ends meet")
        every = dict.fromkeys([*notes, *(note for line in members for note in line.notes)])
        found.append(replace(members[0], name=name, vertices=vertices, notes=tuple(every)))
    return found
