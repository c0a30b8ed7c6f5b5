"""Halverson's triples of half periods, which cancel offset and drift, and the noise they leave."""

from __future__ import annotations

import numpy as np

from ..robust import median, spread
from ..types import Floats
from .timing import polarities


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
