"""Small robust statistics that several steps share."""

from __future__ import annotations

import bisect

import numpy as np

from ..types import Floats
from .timing import polarities

_MAD_TO_SIGMA = 1.4826
# A Gaussian cut at three standard deviations keeps this share of its variance.
_KEPT = 0.973


def median(values: Floats) -> Floats:
    """The median down the first axis. Sorting beats `np.median` on arrays this small."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def spread(deviations: Floats) -> Floats:
    """The standard deviation down the first axis of values centred on zero, outliers apart."""
    return _MAD_TO_SIGMA * median(np.abs(deviations))


def core_spread(deviations: Floats) -> Floats:
    """As `spread`, but nearer the truth both with no outliers and with very many.

    It is the rms of the values within three standard deviations, found by iteration.
    """
    squares = deviations**2
    variance = spread(deviations) ** 2
    if squares.ndim == 1:
        # The same on plain numbers, several times quicker.
        ordered = sorted(squares.tolist())
        level = float(variance)
        for _ in range(3):
            count = bisect.bisect_right(ordered, 9 * level)
            level = sum(ordered[:count]) / (_KEPT * max(count, 1))
        return np.sqrt(level)
    for _ in range(3):
        inside = squares <= 9 * variance
        variance = (squares * inside).sum(axis=0) / (_KEPT * np.maximum(inside.sum(axis=0), 1))
    return np.sqrt(variance)


def span_changes(rows: Floats, span: int) -> Floats:
    """Along each row, the sum of `span` samples less that of the `span` before them.

    The first is at sample `span`, and the last is `span` from the end.
    """
    sums = np.zeros((len(rows), rows.shape[1] + 1))
    np.cumsum(rows, axis=1, out=sums[:, 1:])
    return sums[:, 2 * span :] - 2 * sums[:, span:-span] + sums[:, : -2 * span]


def triples(rows: Floats) -> Floats:
    """Halverson's overlapping triples of half periods, each an estimate of the positive one.

    (1, -2, 1) / 4 cancels offset and linear drift.
    """
    combined = (rows[:-2] - 2 * rows[1:-1] + rows[2:]) / 4
    return (combined.T * polarities(len(combined))).T


def halverson_weights(half_periods: int) -> Floats:
    """Weights that average bipolar half periods and cancel linear drift.

    They are the mean of all overlapping triples (Kingman, Halverson and Garner, 2004).
    Fewer than three half periods can only be averaged.
    """
    if half_periods < 3:
        return polarities(half_periods) / half_periods
    sizes = np.convolve(np.ones(half_periods - 2), [1, 2, 1])
    return polarities(half_periods) * sizes / sizes.sum()


def sample_noise(rows: Floats) -> float:
    """The standard deviation of one sample's noise, from the later half of the rows."""
    length = rows.shape[1]
    if len(rows) >= 6:
        columns = np.unique(np.linspace(length // 2, length - 1, 48).astype(int))
        estimates = triples(rows[:, columns].astype(float))
        return float(np.sqrt(np.mean(spread(estimates - median(estimates)) ** 2) * 8 / 3))
    curvature = np.diff(rows[:, length // 2 :].astype(float), 2, axis=1)
    return float(spread(curvature.ravel()) / np.sqrt(6))
