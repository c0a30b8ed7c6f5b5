"""Where a new hole may be collared, and the layer of proposed holes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPointXY, QgsWkbTypes
from scipy import interpolate

from ...conductors.drilling import Proposal
from ...errors import BhtemError, about
from ...formats.geometry.holes import Z, elevation_m
from ...types import Floats, Warn
from ..fields import VERSION_FIELD, LayerData, make_features, make_fields
from ..ground import source_crs, unit_m
from ..plate_frames import Frame
from ..tables import table_from_source
from .holes import VERSION, vertices_of

_NUMBERS = (
    *("length_m", "azimuth", "dip"),
    *("hit_share", "hit_depth_m", "hit_from_m", "hit_to_m", "hit_angle"),
)
_COLLAR = ("east_m", "north_m", "elevation_m")
_FIELDS = {
    "hole": str,
    **dict.fromkeys((*_NUMBERS, *_COLLAR), float),
    "plate": str,
    "note": str,
    VERSION_FIELD: int,
}
_ACROSS_AREA, _ALONG_LINE = 30, 200


def proposals_layer(holes: Iterable[tuple[str, Proposal, str]], frame: Frame) -> LayerData:
    """A trajectory layer with some further fields, from each hole's name, course and note."""

    def row(name: str, hole: Proposal, note: str) -> tuple[dict[str, Any], QgsGeometry]:
        values = {field: getattr(hole, field) for field in (*_NUMBERS, "plate")}
        values.update(zip(_COLLAR, hole.collar_m), hole=name, note=note)
        path = hole.trajectory(name)
        line = QgsLineString(*frame.on_map(path.points_m).T.tolist(), path.depths_m.tolist())
        return {**values, VERSION_FIELD: VERSION}, QgsGeometry(line)

    fields = make_fields(_FIELDS)
    features = make_features(fields, (row(*hole) for hole in holes))
    return LayerData(fields, features, QgsWkbTypes.Type.LineStringZM, frame.crs, lossless=False)


def collar_sites(source: Any, frame: Frame, warn: Warn) -> Floats:
    """A layer's points, or points along its lines or across its areas, in ground metres.

    The elevation comes from Z, or else from a field. It is NaN where there is neither.
    """
    crs, found = source_crs(source), []
    rows = (
        {row.line: row for row in table_from_source(source, (Z,), warn)}
        if len(source.fields())
        else {}
    )
    for feature in source.getFeatures():
        if feature.geometry().isEmpty():
            continue
        with about(f"{source.sourceName()}, row {feature.id()}"):
            parts = feature.geometry().asGeometryCollection()
            points = np.vstack([_points_of(part) for part in parts])
            heights = points[:, 2] * unit_m(crs)
            if not np.nan_to_num(heights).any() and feature.id() in rows:
                stated = elevation_m(rows[feature.id()], unit_m(crs))
                heights = heights if stated is None else np.full(len(points), stated)
            found.append(np.column_stack([frame.to_metres(points[:, :2], crs), heights]))
    if not found:
        raise BhtemError(f"{source.sourceName()} has no points, lines or areas. Draw some.")
    return np.vstack(found)


def _points_of(part: QgsGeometry) -> Floats:
    part = QgsGeometry(part.constGet().segmentize())
    if part.type() == QgsWkbTypes.GeometryType.PointGeometry:
        return vertices_of(part)[:, :3]
    outline = vertices_of(part.densifyByDistance(part.length() / _ALONG_LINE or 1))[:, :3]
    if part.type() == QgsWkbTypes.GeometryType.LineGeometry:
        return outline
    box, shares = part.boundingBox(), (np.arange(_ACROSS_AREA) + 0.5) / _ACROSS_AREA
    grid = [
        (float(box.xMinimum() + x * box.width()), float(box.yMinimum() + y * box.height()))
        for x in shares
        for y in shares
    ]
    inside = np.array([xy for xy in grid if part.contains(QgsPointXY(*xy))]).reshape(-1, 2)
    if not len(inside):
        return outline
    origin = outline[0, :2]
    heights = interpolate.griddata(outline[:, :2] - origin, outline[:, 2], inside - origin)
    return np.column_stack([inside, heights])
