"""Layers of proposed holes, read into the ground metres of some stations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...figures.reports.chapter import ProposedHole
from ...formats.geometry.holes import COLLARS
from ...names import name_key
from ...types import Warn
from ..fields import typed_group, values_of
from ..plate_frames import Frame
from ..tables import table_from_source
from .holes import read_holes

_HIT_FIELDS = {
    **dict.fromkeys(("plate", "note"), str),
    **dict.fromkeys(("hit_share", "hit_depth_m", "hit_from_m", "hit_to_m", "hit_angle"), float),
}


def read_proposed(source: Any, frame: Frame, warn: Warn) -> list[ProposedHole]:
    """Any layer of named 3D lines will do."""
    values = {feature.id(): values_of(feature) for feature in source.getFeatures()}
    names = table_from_source(source, COLLARS[:1], warn)
    rows = {name_key(row.text("hole")): values[row.line] for row in names}
    proposals = []
    for hole in read_holes(source, rows, frame.context, warn):
        path = hole.trajectory
        xy = frame.to_metres(hole.ground.from_metres(path.points_m[:, :2]), hole.ground.crs)
        path = replace(path, points_m=np.column_stack([xy, path.points_m[:, 2]]))
        proposals.append(ProposedHole(path, **typed_group(rows[name_key(path.name)], _HIT_FIELDS)))
    return proposals
