"""From a collar table or point layer, and a survey table, to holes on the map."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...borehole.trajectory import minimum_curvature
from ...errors import BhtemError, about
from ...formats.geometry.holes import (
    Reckoning,
    course_of,
    in_degrees,
    length_m,
    map_position,
    survey_rows,
)
from ...formats.text.tables import Row, Table
from ...names import name_key
from ...types import Floats, Progress, Warn
from ..ground import Crs, Ground, unit_m
from .holes import Hole, report_doubts, vertices_of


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
    named: dict[str, list[Row]] = {}
    for row in table:
        named.setdefault(name_key(row.text("hole")), []).append(row)
    names = [rows[0].text("hole") for rows in named.values()]
    shots = {} if surveys is None else survey_rows(surveys, names, warn)
    holes, problem = [], f"{table.source} has no collars. Give a row for each hole."
    notes: dict[str, list[str]] = {}
    for index, ((key, (row, *twins)), name) in enumerate(zip(named.items(), names)):
        progress(index / len(named))
        try:
            if not key:
                raise BhtemError(f"{row.place}: the hole has no name. Fill it in.")
            if any(twin.cells != row.cells for twin in twins):
                raise BhtemError(f"{twins[0].place}: {name} has two collars. Remove one.")
            course = course_of(row, shots.get(key, ()), reckoning)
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
        grounded = ["have no elevation and start at 0"] if z is None else []
        for note in (*course.notes, *grounded):
            notes.setdefault(note, []).append(name)
    if not holes:
        raise BhtemError(problem)
    for note, listed in notes.items():
        warn(
            f"{len(listed)} holes {note}: {', '.join(listed[:10])}{', ...' if listed[10:] else ''}"
        )
    rising = [h for h in holes if np.diff(h.trajectory.points_m[[0, -1], 2])[0] > 1e-6]
    if len(rising) > len(holes) / 2:
        warn(
            f"{len(rising)} of {len(holes)} holes run upward. If they were drilled down, choose "
            "another dip convention."
        )
    report_doubts(holes, warn)
    return holes


def _collar(collars: Collars, row: Row) -> tuple[float, float, float | None]:
    """x and y in the CRS, and the elevation in metres."""
    unit = unit_m(collars.crs)
    elevation = length_m(row, "z", unit)
    if collars.points is None:
        return (*map_position(row, unit), elevation)
    if row.line not in collars.points:
        raise BhtemError(f"{row.place}: the collar has no geometry. Place it on the map.")
    x, y, z = collars.points[row.line].tolist()
    return x, y, z * unit if elevation is None and np.isfinite(z) else elevation
