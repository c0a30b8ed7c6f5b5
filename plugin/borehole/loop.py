"""A transmitter loop and its magnetic field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import BhtemError
from ..types import Floats

#: mu0 / (4 pi), in pT m / A.
MU0_OVER_4PI = 1e5


@dataclass(frozen=True, eq=False)
class Loop:
    """A closed wire. The current flows in the order of the vertices."""

    name: str
    #: Shape (n, 3): east, north, up. The first vertex is not repeated at the end.
    vertices_m: Floats


def closed_loop(name: str, vertices_m: ArrayLike) -> Loop:
    """A loop from vertices that may repeat, as the last does in a closed line."""
    vertices = np.asarray(vertices_m, dtype=float).reshape(-1, 3)
    vertices = vertices[(vertices != np.roll(vertices, -1, axis=0)).any(axis=1)]
    if len(vertices) < 3:
        raise BhtemError(f'loop "{name}" has fewer than three corners. Give them all.')
    return Loop(name, vertices)


def is_clockwise(vertices: Floats) -> bool:
    """As seen from above."""
    east, north = (vertices - vertices[0]).T[:2]
    return bool(east @ np.roll(north, -1) < north @ np.roll(east, -1))


def primary_field(loop: Loop, points_m: ArrayLike) -> Floats:
    """The loop's free-space field in pT/A at points of shape (..., 3); NaN on the wire.

    The Biot-Savart law, integrated exactly along each straight side.
    """
    start = loop.vertices_m - np.asarray(points_m, dtype=float)[..., None, :]
    end = np.roll(start, -1, axis=-2)
    to_start, to_end = np.linalg.norm(start, axis=-1), np.linalg.norm(end, axis=-1)
    denominator = to_start * to_end * (to_start * to_end + (start * end).sum(axis=-1))
    strength = (to_start + to_end) / np.where(denominator > 0, denominator, np.nan)
    return MU0_OVER_4PI * (np.cross(start, end) * strength[..., None]).sum(axis=-2)
