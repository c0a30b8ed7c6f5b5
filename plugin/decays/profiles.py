"""The stacks of one hole and loop as profiles: a table of depths and windows for each component."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..robust import spread
from ..stacks.stack import Stack
from ..stacks.weighted_sums import current_factor
from ..types import Bools, Floats, Ints
from .noise import usable_windows

# Windows of two files are the same if their times differ by less than this share.
_SAME_TIME = 0.1
# In a shorter hole, one anomaly would set the usual scatter.
_FEWEST_FOR_JITTER = 16


@dataclass(frozen=True, eq=False)
class Profiles:
    """Repeats are averaged, and all rows are brought to the current of `like`."""

    #: The row whose windows, waveform and current the tables have.
    like: Stack
    components: tuple[str, ...]
    depths_m: Floats
    windows_ms: Floats
    #: Shape (components, depths): where there is a reading.
    read: Bools
    #: Shape (components, depths, windows), with gaps filled in along the hole.
    values: Floats
    #: Shape (components, windows); infinite where a component lacks the window.
    noise: Floats


def profiles_of(rows: Sequence[Stack], errors: Sequence[Floats]) -> Profiles:
    """The rows all have a depth."""
    like = max(rows, key=lambda row: (row.component == "A", len(row.off_time.values)))
    windows_ms = like.off_time.windows_ms[usable_windows(like)]
    components = tuple(sorted({row.component for row in rows}))
    depths_m, stations = np.unique(np.round([row.station for row in rows], 3), return_inverse=True)
    total, variance, count = np.zeros((3, len(components), len(depths_m), len(windows_ms)))
    matches: dict[bytes, tuple[Ints, Bools]] = {}
    for row, row_errors, station in zip(rows, errors, stations):
        key = row.off_time.windows_ms.tobytes()
        if key not in matches:
            matches[key] = _matching(row.off_time.centres_ms, windows_ms.mean(axis=1))
        nearest, same = matches[key]
        factor, at = current_factor(row, like), (components.index(row.component), station)
        values, sizes = row.off_time.values[nearest] * factor, row_errors[nearest] * factor
        known = same & np.isfinite(values + sizes)
        total[at] += np.where(known, values, 0)
        variance[at] += np.where(known, sizes, 0) ** 2
        count[at] += known

    values = total / np.maximum(count, 1)
    noise = np.full((len(components), len(windows_ms)), np.inf)
    for component, window in zip(*np.nonzero(count.any(axis=1))):
        known, profile = count[component, :, window] > 0, values[component, :, window]
        profile[:] = np.interp(depths_m, depths_m[known], profile[known])
        variances = variance[component, known, window] / count[component, known, window] ** 2
        noise[component, window] = np.sqrt(np.sort(variances)[len(variances) // 2])
    read = count.sum(axis=2) > 0
    jitter = [_jitter(depths_m[where], table[where]) for where, table in zip(read, values)]
    return Profiles(like, components, depths_m, windows_ms, read, values, np.maximum(noise, jitter))


def _jitter(depths_m: Floats, values: Floats) -> Floats:
    """How far each window usually lies from the cubic through its four neighbours.

    Noise that moves a whole decay, as a drifting clock does, shows only along the hole.
    """
    if len(depths_m) < _FEWEST_FOR_JITTER:
        return np.zeros(values.shape[1])
    fives = np.arange(len(depths_m) - 4)[:, None] + np.arange(5)
    gaps = depths_m[fives][:, :, None] - depths_m[fives][:, None, :] + np.eye(5)
    weights = 1 / gaps.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return spread(np.einsum("sk,skw->sw", weights, values[fives]))


def _matching(times_ms: Floats, wanted_ms: Floats) -> tuple[Ints, Bools]:
    apart = np.abs(times_ms[:, None] / wanted_ms - 1)
    return apart.argmin(axis=0), apart.min(axis=0) < _SAME_TIME
