"""Whether the holes and loops that two files carry are the same ones."""

from __future__ import annotations

import numpy as np

from ..borehole.loop import is_clockwise
from ..borehole.trajectory import Trajectory
from ..formats.stacked.contents import StackedFile
from ..types import Floats

#: Two files that put one hole or loop further apart than this disagree.
APART_M = 2.0
# Collars this far apart in plan are not two surveys of one collar.
_ANOTHER_COLLAR_M = 25.0
# Likewise loops, as a share of their size.
_ANOTHER_LOOP = 0.1


def holes_apart_m(one: Trajectory, other: Trajectory) -> float:
    """The greatest distance at the depths that both reach."""
    depths = np.minimum(one.depths_m, other.depths_m[-1])
    return float(np.linalg.norm(one.position(depths) - other.position(depths), axis=1).max())


def loops_apart_m(one: Floats, other: Floats) -> float:
    """The greatest distance of a vertex from the other wire; infinite if the currents oppose."""
    if is_clockwise(one) != is_clockwise(other):
        return np.inf
    if np.array_equal(one, other):
        return 0.0
    return max(_furthest_m(one, other), _furthest_m(other, one))


def is_another_loop(one: Floats, other: Floats) -> bool:
    """Whether they differ by more than two surveys of one wire would."""
    size = float(np.ptp(one[:, :2], axis=0).max())
    return loops_apart_m(one[:, :2], other[:, :2]) > _ANOTHER_LOOP * size


def at_other_collars(one: StackedFile, other: StackedFile) -> bool:
    """False also where either file has no single collar."""
    first, second = _collar(one), _collar(other)
    if first is None or second is None:
        return False
    return bool(np.linalg.norm((first - second)[:2]) > _ANOTHER_COLLAR_M)


def with_other_loops(one: StackedFile, other: StackedFile) -> bool:
    """False also where either file has no loop."""
    pairs = zip(one.loops, other.loops)
    return any(is_another_loop(a.vertices_m, b.vertices_m) for a, b in pairs)


def are_elsewhere(one: StackedFile, other: StackedFile) -> bool:
    return at_other_collars(one, other) or with_other_loops(one, other)


def _collar(file: StackedFile) -> Floats | None:
    return file.holes[0].position(0.0) if len(file.holes) == 1 else file.collar_m


def _furthest_m(points: Floats, ring: Floats) -> float:
    sides = np.roll(ring, -1, axis=0) - ring
    lengths = np.maximum((sides**2).sum(axis=1), 1e-12)
    furthest = 0.0
    for point in points:
        along = np.clip(((point - ring) * sides).sum(axis=1) / lengths, 0, 1)
        furthest = max(
            furthest, np.linalg.norm(ring + along[:, None] * sides - point, axis=1).min()
        )
    return float(furthest)
