"""Trajectory layers: LineStringZM, M being metres along the hole."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry, QgsLineString, QgsWkbTypes

from ...borehole.trajectory import Trajectory
from ...errors import BhtemError, about
from ...formats.geometry.holes import COLLARS
from ...names import name_key
from ...types import Floats, Warn
from ..fields import VERSION_FIELD, LayerData, check_version, make_features, make_fields, values_of
from ..ground import Crs, Ground, source_crs, unit_m
from ..tables import table_from_source

VERSION = 1

_FIELDS = {"hole": str, "length_m": float, "azimuth": float, "dip": float, VERSION_FIELD: int}
_FOOT = 0.3048


@dataclass(frozen=True, eq=False)
class Hole:
    """A trajectory, and how its metres lie on the map."""

    trajectory: Trajectory
    ground: Ground
    #: Metres in the unit of the elevations of the layer that it came from.
    z_unit_m: float | None = None

    def on_map(self, points_m: Floats, crs: Crs) -> Floats:
        elevations = points_m[:, 2] / (self.z_unit_m or unit_m(crs))
        return np.column_stack([self.ground.from_metres(points_m[:, :2], crs), elevations])


def holes_layer(holes: Iterable[Hole], crs: Crs) -> LayerData:
    def row(hole: Hole) -> tuple[dict[str, Any], QgsGeometry]:
        path = hole.trajectory
        azimuth, dip = path.attitude(path.depths_m[0])
        values = (path.name, path.depths_m[-1], azimuth[0], dip[0], VERSION)
        line = QgsLineString(*hole.on_map(path.points_m, crs).T.tolist(), path.depths_m.tolist())
        return dict(zip(_FIELDS, values)), QgsGeometry(line)

    fields = make_fields(_FIELDS)
    features = make_features(fields, map(row, holes))
    return LayerData(fields, features, QgsWkbTypes.Type.LineStringZM, crs, lossless=False)


def vertices_of(part: Any) -> Floats:
    """x, y, z and m of a geometry or a part of one; NaN for what it lacks."""
    return np.array([(v.x(), v.y(), v.z(), v.m()) for v in part.vertices()]).reshape(-1, 4)


def read_holes(
    source: Any, wanted: Collection[str], context: QgsCoordinateTransformContext, warn: Warn
) -> list[Hole]:
    """The holes of any layer of 3D lines whose `name_key` is wanted."""
    columns = (COLLARS[0], COLLARS[-2])
    rows = {row.line: row for row in table_from_source(source, columns, warn)}
    holes: dict[str, list[Hole]] = {}
    for feature in source.getFeatures():
        row = rows.get(feature.id())
        if row is None or name_key(row.text("hole")) not in wanted:
            continue
        try:
            with about(row.place):
                values = values_of(feature)
                check_version(values, VERSION)
                vertices = vertices_of(feature.geometry())
                # A Shapefile cuts the name of the field.
                ours = any(name.startswith(VERSION_FIELD[:10]) for name in values)
                place = (source_crs(source), context)
                hole = _hole(
                    row.text("hole"), vertices, row.optional("azimuth"), ours, *place, warn
                )
        except BhtemError as error:
            warn(f"Left out: {error}")
        else:
            holes.setdefault(name_key(row.text("hole")), []).append(hole)
    for first, *others in holes.values():
        if others:
            name = first.trajectory.name
            warn(f"{source.sourceName()} has several lines for {name}, so none was used. Keep one.")
    return [first for first, *others in holes.values() if not others]


def report_doubts(holes: Sequence[Hole], warn: Warn) -> None:
    for doubt in {hole.ground.doubt for hole in holes} - {""}:
        names = [hole.trajectory.name for hole in holes if hole.ground.doubt == doubt]
        warn(f"{len(names)} holes ({', '.join(names[:5])}) {doubt}. Check the CRS.")


def _hole(
    name: str,
    vertices: Floats,
    azimuth: float | None,
    ours: bool,
    crs: Crs,
    context: QgsCoordinateTransformContext,
    warn: Warn,
) -> Hole:
    vertices = vertices[np.diff(vertices[:, :3], axis=0, prepend=np.inf).any(axis=1)]
    if len(vertices) < 2 or not np.isfinite(vertices[:, :3]).all():
        raise BhtemError(f"{name} is not a line with elevations. Make it with Desurvey.")
    measured = np.isfinite(vertices[:, 3]).all() and np.ptp(vertices[:, 3]) > 0
    if measured and vertices[0, 3] > vertices[-1, 3]:
        vertices = vertices[::-1]
    ground = Ground(crs, vertices[0], context)
    xy, z, m = ground.to_metres(vertices[:, :2]), vertices[:, 2], vertices[:, 3]

    def steps(z_unit: float) -> Floats:
        return np.hypot(np.linalg.norm(np.diff(xy, axis=0), axis=1), np.diff(z) * z_unit)

    # Reprojecting a layer leaves Z and M in their old units. The length tells which they are.
    units = list(dict.fromkeys((ground.unit_m, 1.0, _FOOT)))
    trials = [(z_unit, m_unit) for z_unit in units for m_unit in ([1.0] if ours else units)]
    z_unit, m_unit = trials[0]
    if measured:
        misfits = [abs(steps(z).sum() / (np.ptp(m) * unit) - 1) for z, unit in trials]
        if min(misfits) > 0.05 or (np.diff(m) <= 0).any():
            raise BhtemError(
                f"the M values of {name} are not its depths: they do not rise, or do not match "
                "its length. Check the layer's CRS, or make it again with Desurvey."
            )
        z_unit, m_unit = next(t for t, miss in zip(trials, misfits) if miss < min(misfits) + 1e-3)
    if not ours and (ground.unit_m, z_unit, m_unit) != (1, 1, 1):
        words = ["metres" if unit == 1 else "feet" for unit in (z_unit, m_unit)]
        warn(f"{name}: its elevations were taken as {words[0]} and its depths as {words[1]}.")
    depths = m * m_unit if measured else np.append(0, np.cumsum(steps(z_unit)))
    points = np.column_stack([xy, z * z_unit])
    return Hole(Trajectory(name, depths, points, azimuth or 0.0), ground, z_unit)
