"""Loop layers: closed LineStringZ, the current flowing in the order of the vertices."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry, QgsLineString, QgsWkbTypes

from ...borehole.loop import Loop, closed_loop
from ...errors import BhtemError, about
from ...formats.geometry.holes import Z, in_degrees, length_m
from ...formats.geometry.loops import NAME, loops_of_table, read_tx
from ...formats.text.tables import Table
from ...types import Floats, Warn
from ..fields import VERSION_FIELD, LayerData, check_version, make_features, make_fields, values_of
from ..ground import Crs, reproject, source_crs, unit_m
from ..tables import table_from_source
from .holes import Hole, vertices_of

VERSION = 1

_FIELDS = {"loop": str, "z_unit_m": float, VERSION_FIELD: int}
# A loop this far above or below the collar probably lacks true elevations.
_FAR_FROM_COLLAR_M = 150.0


@dataclass(frozen=True, eq=False)
class MapLoop:
    name: str
    #: Shape (n, 3): x and y in the CRS, and the elevation, which is NaN if unknown.
    vertices: Floats
    #: Invalid if the loop is in whatever CRS its holes are.
    crs: Crs
    #: Metres in the unit of the elevations; None if that is not certain.
    z_unit_m: float | None = 1.0

    def __post_init__(self) -> None:
        closed_loop(self.name, np.nan_to_num(self.vertices))

    def reversed(self) -> MapLoop:
        return replace(self, vertices=self.vertices[::-1])

    def beside(self, hole: Hole, warn: Warn) -> Loop:
        """The loop in the ground metres of a hole."""
        collar, z = hole.trajectory.points_m[0], self.vertices[:, 2]
        subject = f"Loop {self.name} at {hole.trajectory.name}"
        xy = hole.ground.to_metres(self.vertices[:, :2], self.crs)
        if np.isnan(z).any():
            warn(f"{subject}: it lacks elevations, and was laid level with the collar.")
            return closed_loop(self.name, np.column_stack([xy, np.full(len(z), collar[2])]))
        unit = self.z_unit_m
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
        if away > 20_000:
            warn(f"{subject}: it lies {away / 1000:.0f} km from the collar. Check their CRSs.")
        elif abs(rise) > _FAR_FROM_COLLAR_M or (not z.any() and abs(rise) > 5):
            warn(f"{subject}: it lies {rise:+.0f} m from the collar in elevation. Check both.")
        return loop


def loops_layer(
    loops: Iterable[MapLoop], crs: Crs, context: QgsCoordinateTransformContext
) -> LayerData:
    def row(loop: MapLoop) -> tuple[dict[str, Any], QgsGeometry]:
        ring = loop.vertices
        if not np.array_equal(ring[0, :2], ring[-1, :2]):
            ring = np.vstack([ring, ring[:1]])
        xy = reproject(ring[:, :2], loop.crs, crs, context)
        z = ring[:, 2] * (loop.z_unit_m or unit_m(loop.crs)) / unit_m(crs)
        values = (loop.name, unit_m(crs), VERSION)
        return dict(zip(_FIELDS, values)), QgsGeometry(QgsLineString(*xy.T.tolist(), z.tolist()))

    fields = make_fields(_FIELDS)
    features = make_features(fields, map(row, loops))
    return LayerData(fields, features, QgsWkbTypes.Type.LineStringZ, crs, lossless=False)


def loops_from_table(table: Table, crs: Crs) -> list[MapLoop]:
    if in_degrees(table) and not crs.isGeographic():
        raise BhtemError(f"{table.source} is in longitude and latitude. Give its geographic CRS.")
    with about(table.source):
        found = loops_of_table(table, unit_m(crs))
        return [MapLoop(name, vertices, crs) for name, vertices in found.items()]


def loop_from_tx(path: Path, crs: Crs) -> MapLoop:
    with about(path.name):
        return MapLoop(path.stem, read_tx(path), crs, unit_m(crs))


def loops_from_shapes(source: Any, warn: Warn) -> list[MapLoop]:
    """A loop for each line, or for the outline of each polygon, of any layer."""
    crs, loops = source_crs(source), []
    table = table_from_source(source, (NAME, Z), warn) if len(source.fields()) else ()
    rows = {row.line: row for row in table}
    for feature in source.getFeatures():
        row, values = rows.get(feature.id()), values_of(feature)
        try:
            with about(f"{source.sourceName()}, row {feature.id()}"):
                check_version(values, VERSION)
                vertices = _outline(feature.geometry(), warn)
                unit = values.get("z_unit_m") if isinstance(values.get("z_unit_m"), float) else None
                if row is not None and np.isnan(vertices[:, 2]).all():
                    vertices[:, 2], unit = length_m(row, "z", unit_m(crs)), 1.0
                loops.append(MapLoop(row.text("loop") if row else "", vertices, crs, unit))
        except BhtemError as error:
            warn(f"Left out: {error}")
    return loops


def _outline(geometry: QgsGeometry, warn: Warn) -> Floats:
    if geometry.isEmpty() or geometry.constGet().partCount() > 1:
        raise BhtemError("a loop must be one line or one polygon. Merge or split its parts.")
    straight = geometry.constGet().segmentize()
    part = straight.geometryN(0) if geometry.isMultipart() else straight
    if geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return vertices_of(part)[:, :3]
    warn(
        "The loop is a polygon, whose ring some file formats reverse. The current was taken to "
        "follow the ring as it is now; check the arrows, or the sign of the primary."
    )
    return vertices_of(part.exteriorRing())[:, :3]
