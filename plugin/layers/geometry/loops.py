"""Loop layers: closed LineStringZ, the current flowing in the order of the vertices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry, QgsLineString, QgsWkbTypes

from ...borehole.doubts import loop_doubts
from ...borehole.loop import Loop, closed_loop
from ...errors import BhtemError, about
from ...formats.geometry.holes import in_degrees
from ...formats.geometry.loops import IsPin, loops_of_table, no_pin, read_tx
from ...formats.text.tables import Table
from ...types import Floats, Warn
from ..fields import VERSION_FIELD, LayerData, make_features, make_fields
from ..ground import Crs, reproject, unit_m
from .holes import Hole

VERSION = 1

_FIELDS = {"loop": str, "z_unit_m": float, VERSION_FIELD: int, "hole": str}
# A loop this far above or below the collar probably lacks true elevations.
_FAR_FROM_COLLAR_M = 150.0
_DEEPEST_MINE_M = 4000.0
_DEGREE_M = 111_200.0


@dataclass(frozen=True, eq=False)
class MapLoop:
    name: str
    #: Shape (n, 3): x and y in the CRS, and the elevation, which is NaN if unknown.
    vertices: Floats
    #: Invalid if the loop is in whatever CRS its holes are.
    crs: Crs
    #: Metres in the unit of the elevations; None if that is not certain.
    z_unit_m: float | None = 1.0
    #: The hole that it serves, where different loops share a name.
    hole: str = ""
    #: As in `Outline`.
    places: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        closed_loop(self.name, np.nan_to_num(self.vertices))

    def reversed(self) -> MapLoop:
        return replace(self, vertices=self.vertices[::-1], places=self.places[::-1])

    def report_doubts(self, warn: Warn) -> None:
        """Warn of what was assumed in reading it, and of a shape that no loop has."""
        east = north = unit_m(self.crs)
        if self.crs.isGeographic():
            east, north = _DEGREE_M * math.cos(math.radians(self.vertices[0, 1])), _DEGREE_M
        vertices_m = self.vertices * [east, north, self.z_unit_m or unit_m(self.crs)]
        for doubt in (*self.notes, *loop_doubts(vertices_m, self.places)):
            warn(f"{f'Loop {self.name}' if self.name else 'The loop'}: {doubt}.")

    def beside(self, hole: Hole, warn: Warn) -> Loop:
        """The loop in the ground metres of a hole. Its doubts are reported."""
        self.report_doubts(warn)
        collar, z = hole.trajectory.points_m[0], self.vertices[:, 2]
        subject = f"Loop {self.name} at {hole.trajectory.name}"
        xy = hole.ground.to_metres(self.vertices[:, :2], self.crs)
        if np.isnan(z).all():
            warn(f"{subject}: it lacks elevations, and was laid level with the collar.")
            return closed_loop(self.name, np.column_stack([xy, np.full(len(z), collar[2])]))
        z, unit = _sloping_evenly(xy, z), self.z_unit_m
        if unit is None:
            # Reprojecting a layer leaves its elevations in their old unit.
            units = list(dict.fromkeys((unit_m(self.crs), 1.0, hole.z_unit_m or 1.0)))
            unit = min(units, key=lambda unit: abs(z.mean() * unit - collar[2]))
            if len(units) > 1:
                warn(
                    f"{subject}: its elevations were taken as {'metres' if unit == 1 else 'feet'}."
                )
        loop = closed_loop(self.name, np.column_stack([xy, z * unit]))
        away, rise = np.linalg.norm(xy - collar[:2], axis=1).min(), z.mean() * unit - collar[2]
        # A collar below the sea is in a mine, and its loop on the surface.
        overhead = collar[2] < 0 < rise < _DEEPEST_MINE_M
        if away > 20_000:
            warn(f"{subject}: it lies {away / 1000:.0f} km from the collar. Check their CRSs.")
        elif (abs(rise) > _FAR_FROM_COLLAR_M and not overhead) or (not z.any() and abs(rise) > 5):
            warn(f"{subject}: it lies {rise:+.0f} m from the collar in elevation. Check both.")
        return loop


def _sloping_evenly(xy: Floats, z: Floats) -> Floats:
    """The elevations, with each blank filled along the wire from the corners on either side."""
    along = np.cumsum(np.linalg.norm(xy - np.roll(xy, 1, axis=0), axis=1))
    known = np.isfinite(z)
    return np.where(known, z, np.interp(along, along[known], z[known], period=along[-1]))


def loops_layer(
    loops: Iterable[MapLoop], crs: Crs, context: QgsCoordinateTransformContext
) -> LayerData:
    def row(loop: MapLoop) -> tuple[dict[str, Any], QgsGeometry]:
        ring = loop.vertices
        if not np.array_equal(ring[0, :2], ring[-1, :2]):
            ring = np.vstack([ring, ring[:1]])
        xy = reproject(ring[:, :2], loop.crs, crs, context)
        z = ring[:, 2] * (loop.z_unit_m or unit_m(loop.crs)) / unit_m(crs)
        values = (loop.name, unit_m(crs), VERSION, loop.hole or None)
        return dict(zip(_FIELDS, values)), QgsGeometry(QgsLineString(*xy.T.tolist(), z.tolist()))

    fields = make_fields(_FIELDS)
    features = make_features(fields, map(row, loops))
    return LayerData(fields, features, QgsWkbTypes.Type.LineStringZ, crs, lossless=False)


def loops_from_table(
    table: Table, crs: Crs, points: Mapping[int, Floats] | None = None, pins: IsPin = no_pin
) -> list[MapLoop]:
    """`points` are x, y and z by `Row.line`, if the corners are points and not columns."""
    if points is None and in_degrees(table) and not crs.isGeographic():
        raise BhtemError(f"{table.source} is in longitude and latitude. Give its geographic CRS.")
    with about(table.source):
        return [
            MapLoop(one.name, one.vertices, crs, places=one.places, notes=one.notes)
            for one in loops_of_table(table, unit_m(crs), points, pins)
        ]


def loop_from_tx(path: Path, crs: Crs) -> MapLoop:
    with about(path.name):
        return MapLoop(path.stem, read_tx(path), crs, unit_m(crs))
