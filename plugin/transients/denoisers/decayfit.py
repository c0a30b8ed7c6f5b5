"""Fit a transient with the leading singular vectors of a family of exponentials.

Every decay is a sum of exponentials. The amounts are free in sign, so a decay may cross zero.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...robust import spread
from ...types import Bools, Floats
from ..exponentials import decay_family, decomposed_family
from ..halverson import halverson_weights

_FEWEST_SHAPES = 6
_BURST_SPAN = 33
_MARGIN = 3.0


def _plausible_shapes(rows: Floats) -> Floats:
    """Those in which a decay as large as that of the rows could stand above the noise.

    What lies along later ones is a sferic, however well they fit it.
    """
    shapes, values = decomposed_family(rows.shape[1])
    stacked = halverson_weights(len(rows)) @ rows
    amounts = shapes @ stacked
    size = np.abs(amounts[2:] / values)[:_FEWEST_SHAPES].max()
    noise = spread(stacked - amounts @ shapes)
    return shapes[: max(_FEWEST_SHAPES, 2 + int((_MARGIN * size * values > noise).sum()))]


def without_bursts(rows: Floats) -> Floats:
    """The rows with sferics replaced by the fitted decay; least squares would follow them."""
    shapes = _plausible_shapes(rows)
    cleaned = rows.astype(float)
    bursts: Bools = np.zeros(rows.shape, dtype=bool)
    for round_ in range(4):
        fit = (cleaned @ shapes.T) @ shapes
        if round_ < 2:
            misfit = rows - fit
            power = ndimage.uniform_filter1d(misfit**2, _BURST_SPAN, axis=1)
            bursts = power > 2.2 * spread(misfit.T[::7])[:, None] ** 2
            bursts = ndimage.maximum_filter1d(bursts, 2 * _BURST_SPAN, axis=1)
            # Early on there are too few samples to bridge a gap.
            bursts[:, : 8 * _BURST_SPAN] = False
            bursts[bursts.mean(axis=1) > 0.3] = False
        cleaned = np.where(bursts, fit, rows)
    return cleaned


def automatic_rank(rows: Floats) -> int:
    """The number of shapes after which the stack of the rows holds only noise."""
    shapes = _plausible_shapes(rows)
    stacked = halverson_weights(len(rows)) @ rows
    amounts = shapes @ stacked
    variance = np.mean((stacked - amounts @ shapes) ** 2)
    # Leaving a shape out costs its amount squared, and keeping it costs the noise. Twice the
    # noise would be the unbiased price; a higher one spares the late windows spurious ripples.
    left_out = np.append(np.cumsum(amounts[::-1] ** 2)[::-1], 0)
    cost = left_out + 3 * variance * np.arange(len(left_out))
    return min(len(shapes), max(_FEWEST_SHAPES, int(cost.argmin()) + (2 if len(rows) > 1 else 0)))


def fit_decays(rows: Floats, rank: int) -> Floats:
    shapes = decay_family(rows.shape[1])[:rank]
    return (rows @ shapes.T) @ shapes
