"""From a collar table or point layer, and a survey table, to holes on the map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...borehole.trajectory import minimum_curvature
from ...errors import BhtemError, about
from ...formats.geometry.courses import course_of
from ...formats.geometry.holes import (
    Reckoning,
    elevation_m,
    in_degrees,
    map_position,
    report_unused_lengths,
    survey_rows,
)
from ...formats.text.tables import Row, Table
from ...names import name_key
from ...types import Floats, Progress, Warn
from ..ground import Crs, Ground, unit_m
from .holes import Hole, report_doubts, vertices_of

_MOST_DOUBTS = 50
_NO_ELEVATION = "have no elevation and start at 0"
_NO_POSITION = "probably have no position, and stand at x = 0, y = 0"
_AT_ZERO = "probably have no elevation, and start at exactly 0 until a column z gives one"


@dataclass(frozen=True)
class Collars:
    table: Table
    crs: Crs
    #: x, y and z by `Row.line`, if the collars are points and not columns.
    points: Mapping[int, Floats] | None = None


def points_of(source: Any) -> dict[int, Floats]:
    """The first vertex of each feature that has one."""
    found = {feature.id(): vertices_of(feature.geometry()) for feature in source.getFeatures()}
    return {number: vertices[0, :3] for number, vertices in found.items() if len(vertices)}


def desurvey(
    collars: Collars,
    surveys: Table | None,
    reckoning: Reckoning,
    context: QgsCoordinateTransformContext,
    progress: Progress,
    warn: Warn,
) -> list[Hole]:
    """A hole with a bad row is reported and left out."""
    table = collars.table
    if collars.points is None and in_degrees(table) and not collars.crs.isGeographic():
        raise BhtemError(f"{table.source} is in longitude and latitude. Give its geographic CRS.")
    report_unused_lengths(table, warn)
    named: dict[str, list[Row]] = {}
    for row in table:
        named.setdefault(name_key(row.text("hole")), []).append(row)
    names = [rows[0].text("hole") for rows in named.values()]
    shots = {} if surveys is None else survey_rows(surveys, names, warn)
    holes, problem = [], f"{table.source} has no collars. Give a row for each hole."
    notes: dict[str, list[str]] = {}
    doubts: list[str] = []
    at_zero: list[str] = []
    for index, ((key, (row, *twins)), name) in enumerate(zip(named.items(), names)):
        progress(index / len(named))
        try:
            if not key:
                raise BhtemError(f"{row.place}: the hole has no name. Fill it in.")
            if any(twin.cells != row.cells for twin in twins):
                raise BhtemError(f"{twins[0].place}: {name} has two collars. Remove one.")
            course = course_of(row, shots.get(key, ()), reckoning)
            doubts += [f"Hole {name}: {doubt}." for doubt in course.doubts]
            x, y, z = _collar(collars, row)
            with about(f"{row.place}, {name}"):
                ground = Ground(collars.crs, np.array([x, y]), context)
                collar = [*ground.to_metres(np.array([[x, y]]))[0], z or 0.0]
                path = minimum_curvature(
                    name, collar, course.depths_m, course.azimuths, course.dips
                )
        except BhtemError as error:
            problem = str(error)
            warn(f"Left out: {error}")
            continue
        holes.append(Hole(path, ground))
        for note in course.notes:
            notes.setdefault(note, []).append(name)
        if z is None:
            notes.setdefault(_NO_ELEVATION, []).append(f"{name} ({row.place})")
        elif z == 0:
            at_zero.append(f"{name} ({row.place})")
        if x == y == 0 and collars.crs.isValid():
            notes.setdefault(_NO_POSITION, []).append(f"{name} ({row.place})")
    for doubt in doubts[:_MOST_DOUBTS]:
        warn(doubt)
    if doubts[_MOST_DOUBTS:]:
        warn(f"{len(doubts) - _MOST_DOUBTS} more rows are in doubt. Mend these, and run again.")
    if not holes:
        raise BhtemError(problem)
    # A local grid may well count from its collars. On a map, 0 is what programs write for none.
    if at_zero and (collars.crs.isValid() or len(at_zero) < len(holes)):
        notes[_AT_ZERO] = at_zero
    for note, listed in notes.items():
        count = f"{len(listed)} holes" if listed[1:] else "Holes that"
        warn(f"{count} {note}: {_listed(listed)}")
    _report_rising(holes, warn)
    report_doubts(holes, warn)
    return holes


def _report_rising(holes: Sequence[Hole], warn: Warn) -> None:
    paths = [hole.trajectory for hole in holes]
    rising = [path.name for path in paths if path.points_m[-1, 2] > path.points_m[0, 2] + 1e-6]
    if len(rising) > len(holes) / 2:
        warn(
            f"{len(rising)} of {len(holes)} holes run upward. If they were drilled down, choose "
            "another dip convention."
        )
    elif rising:
        warn(
            f"Holes that run upward, unlike the others: {_listed(rising)}. If they were drilled "
            "down, correct the sign of their dips."
        )


def _listed(names: Sequence[str]) -> str:
    return ", ".join([*names[:10], "..."] if names[10:] else names)


def _collar(collars: Collars, row: Row) -> tuple[float, float, float | None]:
    """x and y in the CRS, and the elevation in metres."""
    unit = unit_m(collars.crs)
    elevation = elevation_m(row, unit)
    if collars.points is None:
        return (*map_position(row, unit), elevation)
    if row.line not in collars.points:
        raise BhtemError(f"{row.place}: the collar has no geometry. Place it on the map.")
    x, y, z = collars.points[row.line].tolist()
    return x, y, z * unit if elevation is None and np.isfinite(z) else elevation
