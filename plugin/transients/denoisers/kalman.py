"""The Kalman filter of a level that walks at random."""

from __future__ import annotations

import numpy as np
from scipy import signal

from ...types import Floats


def kalman_filter(rows: Floats, ratio: float) -> Floats:
    """Filter each row forward in time. `ratio` is process over measurement variance, Q / R."""
    filtered = np.array(rows, dtype=float)
    variance, gain, column = 1.0, 1.0, 1
    while column < rows.shape[1]:
        last, gain = gain, (variance + ratio) / (variance + ratio + 1)
        if abs(gain - last) < 1e-13:
            break
        filtered[:, column] += (1 - gain) * (filtered[:, column - 1] - filtered[:, column])
        variance, column = gain, column + 1
    if column < rows.shape[1]:
        # Once the gain has settled, the rest is a fixed recursive filter.
        state = (1 - gain) * filtered[:, column - 1 : column]
        rest = filtered[:, column:]
        filtered[:, column:] = signal.lfilter([gain], [1, gain - 1], rest, zi=state)[0]
    return filtered
