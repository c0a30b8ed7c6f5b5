"""Time windows: the usual schemes, and the mean of a waveform over each."""

from __future__ import annotations

from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import BhtemError
from ..types import Floats, Ints

SCHEMES = ("smartem", "crone", "log")

#: Shape (4, rows, positions): the sum of the samples before each position, then three
#: samples from it on. It is linear in the rows.
Knots = Floats

# Edges of Crone's gates in microseconds, from the receivers' files; later ones are even.
_CRONE_EDGES_US = (
    *(48, 64, 84, 112, 152, 204, 268, 360, 480, 640, 848),
    *(1128, 1496, 1992, 2644, 3512, 4664, 6192, 8220, 10916, 14400),
)
_CRONE_LATE_GATE_MS = 16.668
_CRONE_LATE_GATES = 60


def smartem_windows(until_ms: float) -> Floats:
    """The SMARTem standard windows that end in time. Neighbours overlap.

    Each is a quarter as wide as its centre, and centres grow by a fixed ratio.
    """
    centres = 0.1 * np.exp(0.2163 * np.arange(100))
    windows = np.round(centres[:, None] * [0.875, 1.125] - 1e-9, 3)
    return windows[windows[:, 1] <= until_ms]


def crone_windows(until_ms: float) -> Floats:
    """Crone's contiguous gates; the late ones span a 60 Hz cycle, or several."""
    early = np.array(_CRONE_EDGES_US) / 1000
    cycles = max(1, np.ceil(until_ms / _CRONE_LATE_GATE_MS / _CRONE_LATE_GATES))
    late = early[-1] + cycles * _CRONE_LATE_GATE_MS * np.arange(1, _CRONE_LATE_GATES + 1)
    edges = np.round(np.concatenate([early, late]), 3)
    return contiguous(edges[edges <= until_ms])


def log_windows(from_ms: float, until_ms: float, count: int) -> Floats:
    """`count` contiguous windows, evenly spaced in the logarithm of time."""
    return contiguous(np.geomspace(from_ms, until_ms, count + 1))


def contiguous(edges: Floats) -> Floats:
    return np.column_stack([edges[:-1], edges[1:]])


def check_windows(pairs_ms: ArrayLike) -> Floats:
    """The user's windows in order of time, if they make sense."""
    windows_ms = np.array(pairs_ms, dtype=float).reshape(-1, 2)
    limits.check_limit(len(windows_ms), limits.WINDOWS, "windows")
    if len(windows_ms) == 0:
        raise BhtemError("there are no windows. Give a row with start_ms and end_ms for each.")
    for number, (start, end) in enumerate(windows_ms, 1):
        if not 0 <= start < end:
            raise BhtemError(
                f"window {number} runs from {start:g} to {end:g} ms. It must start at or after "
                "the end of the ramp (0 ms) and end after it starts."
            )
    return windows_ms[np.argsort(windows_ms.mean(axis=1), kind="stable")]


def overlap_correlation(windows_ms: Floats) -> Floats:
    """The correlation between windows that white noise has."""
    start, end = windows_ms.T
    shared = np.minimum.outer(end, end) - np.maximum.outer(start, start)
    return np.maximum(shared, 0) / np.sqrt(np.outer(end - start, end - start))


def knots_of(rows: Floats, positions: Ints) -> Knots:
    """See `Knots`. The positions rise from 0."""
    last = rows.shape[1] - 1
    between = np.add.reduceat(rows[:, : positions[-1] + 1], positions, axis=1, dtype=float)
    before = np.zeros_like(between)
    np.cumsum(between[:, :-1], axis=1, out=before[:, 1:])
    return np.stack([before, *(rows[:, np.minimum(positions + k, last)] for k in range(3))])


def window_means(
    knots: Callable[[Ints], Knots], length: int, lags: Floats, windows: Floats
) -> Floats:
    """The mean of each linearly interpolated row over each window: shape (rows, windows).

    Windows are in samples from time zero, and row i has its first sample at `lags[i]`. The
    line through the first two samples is extended back to time zero, and a window that
    passes the last sample ends there.
    """
    edges = np.minimum(windows.T[:, None, :] - lags[:, None], length - 1)
    edges[0] = np.minimum(edges[0], edges[1] - 1e-6)
    index = np.clip(np.floor(edges), 0, length - 2).astype(np.int64)
    # Lags differ by less than a sample, so each row's edge is in one of two intervals.
    lowest = index.min(axis=1)
    positions, column = np.unique(np.append(lowest, 0), return_inverse=True)
    columns = column[:-1].reshape(2, -1)
    before, first, second, third = knots(positions)[:, :, columns].transpose(0, 2, 1, 3)
    later = index > lowest[:, None, :]
    left, right = np.where(later, second, first), np.where(later, third, second)
    part = edges - index
    integral = before + later * first + left * (0.5 + part) + (right - left) * part**2 / 2
    return (integral[1] - integral[0]) / (edges[1] - edges[0])
