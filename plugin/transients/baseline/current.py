"""A current that sags or creeps during a record."""

from __future__ import annotations

import numpy as np

from ...robust import median, spread
from ...types import Floats
from .fit import filtered

_DEGREE, _FEWEST_OUTPUTS = 3, 16
# A larger change is left in, where it widens the errors.
_LARGEST = 0.1


def at_mean_current(signed: Floats, taps: Floats) -> Floats:
    """The rows as if the current had held its mean, so that no weight favours a part of them."""
    outputs = filtered(signed, taps)
    if len(outputs) < _FEWEST_OUTPUTS:
        return signed
    signal = median(outputs)
    outputs -= signal
    weights = signal / np.maximum((outputs**2).mean(axis=0), (1e-6 * signal) ** 2 + 1e-200)
    gains = outputs @ weights / max(signal @ weights, 1e-200)
    powers = np.vander(np.linspace(-1, 1, len(signed)), _DEGREE + 1)
    seen, inside = filtered(powers, taps), np.ones(len(gains), dtype=bool)
    for _ in range(2):
        terms = np.linalg.lstsq(seen[inside], gains[inside], rcond=None)[0]
        rest = gains - seen @ terms
        scatter = float(spread(rest))
        inside = np.abs(rest) <= 3 * scatter
    change = powers @ terms
    if change.std() <= scatter or np.ptp(change) > _LARGEST:
        return signed
    return signed - np.outer(change - change.mean(), signal)
