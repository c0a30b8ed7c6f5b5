"""Medians and spreads that outliers do not move."""

from __future__ import annotations

import bisect

import numpy as np

from .types import Floats

_MAD_TO_SIGMA = 1.4826
#: A Gaussian cut at three standard deviations keeps this share of its variance.
KEPT_VARIANCE = 0.973


def median(values: Floats) -> Floats:
    """The median down the first axis. Sorting beats `np.median` on arrays this small."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def middle(rows: Floats) -> Floats:
    """The middle value of each row, or the upper of two, as a column: quicker than `median`."""
    half = rows.shape[1] // 2
    return np.partition(rows, half, axis=1)[:, half : half + 1]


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
            level = sum(ordered[:count]) / (KEPT_VARIANCE * max(count, 1))
        return np.sqrt(level)
    for _ in range(3):
        inside = squares <= 9 * variance
        variance = (squares * inside).sum(axis=0) / (
            KEPT_VARIANCE * np.maximum(inside.sum(axis=0), 1)
        )
    return np.sqrt(variance)
