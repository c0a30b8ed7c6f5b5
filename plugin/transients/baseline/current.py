"""A current that sags or creeps during a record."""

from __future__ import annotations

import numpy as np

from ...robust import spread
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
    powers = np.linspace(-1, 1, signed.shape[1]) ** np.arange(_DEGREE + 1)[:, None]
    seen, inside = outputs_of(powers, taps), np.ones(len(gains))
    for _ in range(2):
        terms = np.linalg.solve((seen * inside) @ seen.T, seen @ (inside * gains))
        rest = gains - terms @ seen
        scatter = float(spread(rest))
        inside = 1e-6 + (np.abs(rest) <= 3 * scatter)
    change = terms @ powers
    change -= change.mean()
    if change @ change <= len(change) * scatter**2 or np.ptp(change) > _LARGEST:
        return signed
    return signed - np.outer(signal, change)
