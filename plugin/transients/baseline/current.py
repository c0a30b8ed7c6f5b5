"""A current that sags or creeps during a record."""

from __future__ import annotations

import numpy as np

from ... import linear
from ...robust import median, spread
from ...types import Floats
from .fit import outputs_of

_DEGREE, _FEWEST_OUTPUTS = 3, 16
# A larger change is left in, where it widens the errors.
_LARGEST = 0.1


def at_mean_current(signed: Floats, taps: Floats) -> Floats:
    """The rows as if the current had held its mean, so that no weight favours a part of them."""
    outputs = outputs_of(signed, taps)
    if outputs.shape[1] < _FEWEST_OUTPUTS:
        return signed
    signal = outputs.mean(axis=1)
    outputs -= signal[:, None]
    weights = signal / np.maximum((outputs**2).mean(axis=1), (1e-6 * signal) ** 2 + 1e-200)
    gains = np.einsum("i,ij->j", weights, outputs) / max(signal @ weights, 1e-200)
    gains -= median(gains)
    before = float(spread(gains))
    # Gains that follow a smooth curve differ far less from their neighbours than from the rest.
    if spread(gains[3:] - gains[:-3]) >= 0.8 * before:
        return signed
    powers = np.linspace(-1, 1, signed.shape[1]) ** np.arange(_DEGREE + 1)[:, None]
    seen, rest = outputs_of(powers, taps), gains
    for _ in range(3):
        inside = 1e-9 + (np.abs(rest) <= 3 * spread(rest))
        terms = linear.solve((seen * inside) @ seen.T, seen @ (inside * gains))
        rest = gains - terms @ seen
    change = terms @ powers
    change -= change.mean()
    if spread(rest) > before / 3 or np.ptp(change) > min(_LARGEST, 10 * before):
        return signed
    return signed - np.outer(signal, change)
