"""The laws that a decay may follow, as means over its windows.

Every decay is a sum of modes `exp(-t / tau)`. A confined conductor has a slowest one. Host rock
has none: its modes go on for ever with amplitudes `tau ** -n`, which add up to `t ** -n`.
"""

from __future__ import annotations

import numpy as np

from ..types import Floats

#: Neighbouring modes of a ladder differ by this factor. Any mode between them is a sum of them.
RUNG = 1.6


def ladder(shortest_ms: float, longest_ms: float) -> Floats:
    """The logarithms of time constants that cover a range, always from the same set."""
    step = np.log(RUNG)
    return step * np.arange(np.floor(np.log(shortest_ms) / step), np.log(longest_ms) / step)


def modes(windows_ms: Floats, log_taus: Floats) -> tuple[Floats, Floats]:
    """The mean of each mode over each window, and its derivative by log tau.

    Windows of shape (..., n, 2) and time constants of shape (..., m) give shape (..., m, n).
    """
    starts = windows_ms[..., None, :, 0]
    rates = np.exp(-log_taus)[..., None]
    delays = np.minimum(rates * starts, 60.0)
    spans = rates * (windows_ms[..., None, :, 1] - starts)
    at_start, lost = np.exp(-delays), -np.expm1(-spans)
    means = at_start * lost / spans
    return means, means * (delays + 1) - at_start * (1 - lost)


def waveform_factors(log_taus: Floats, quarter_ms: float, ramp_ms: float) -> Floats:
    """What is left of each mode after a linear ramp, and among the tails of earlier pulses."""
    rates = np.exp(-log_taus)
    ramp = rates * max(ramp_ms, 1e-12)
    tail = np.exp(-rates * quarter_ms)
    return -np.expm1(-ramp) / ramp * (1 - tail) / (1 + tail**2)


def largest_amplitudes(shapes: Floats, envelope: Floats) -> Floats:
    """The amplitude at which each shape (..., m, n) touches an envelope (..., n) from below."""
    return 1 / (shapes / envelope[..., None, :]).max(axis=-1)


def envelope_of(sizes: Floats) -> Floats:
    """The largest size from each window on."""
    return np.maximum.accumulate(sizes[..., ::-1], axis=-1)[..., ::-1]
