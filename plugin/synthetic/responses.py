"""Modelled decays, and what they look like under a bipolar current with ramps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..transients.timing import OFF, ON, Timing
from ..types import Floats

# Earlier half periods whose decays still add to the present one.
_REMEMBERED = 12


@dataclass(frozen=True)
class Response:
    """The field of a steady current, and the one that follows its sudden end."""

    primary: float = 0.0
    #: Each (a, tau_ms) of `a exp(-t / tau)`: a confined conductor.
    modes: tuple[tuple[float, float], ...] = ()
    #: Each (a, delay_ms, exponent) of `a (1 + t / delay) ** -exponent`: host rock.
    hosts: tuple[tuple[float, float, float], ...] = ()

    def step_off(self, time_ms: Floats) -> Floats:
        """The secondary field at times from 0 on."""
        total = np.zeros(np.shape(time_ms))
        for amplitude, tau in self.modes:
            total += amplitude * np.exp(-time_ms / tau)
        for amplitude, delay, exponent in self.hosts:
            total += amplitude * (1 + time_ms / delay) ** -exponent
        return total

    def _tail(self, time_ms: Floats) -> Floats:
        """The integral of the secondary field from each time to infinity."""
        total = np.zeros(np.shape(time_ms))
        for amplitude, tau in self.modes:
            total += amplitude * tau * np.exp(-time_ms / tau)
        for amplitude, delay, exponent in self.hosts:
            total += amplitude * delay / (exponent - 1) * (1 + time_ms / delay) ** (1 - exponent)
        return total

    def _change(self, time_ms: Floats, ramp_ms: float) -> Floats:
        """What a linear turn-off that starts at time 0 adds to the field."""
        since = np.maximum(time_ms, 0)
        if ramp_ms == 0:
            return (self.step_off(since) - self.primary) * (time_ms > -1e-9)
        secondary = (self._tail(np.maximum(since - ramp_ms, 0)) - self._tail(since)) / ramp_ms
        return secondary - self.primary * np.minimum(since / ramp_ms, 1)

    def field(self, time_ms: Floats, timing: Timing) -> Floats:
        """The steady periodic field at times from the start of a positive on-time."""
        quarter_ms = timing.quarter / timing.per_ms
        halves = np.floor(time_ms / (2 * quarter_ms) + 1e-9)
        local, where = np.unique(
            np.round(time_ms - 2 * quarter_ms * halves, 7), return_inverse=True
        )
        total = np.zeros(len(local))
        for back in range(_REMEMBERED):
            since = local + 2 * quarter_ms * back
            on = self._change(since, timing.ramp(ON) / timing.per_ms)
            off = self._change(since - quarter_ms, timing.ramp(OFF) / timing.per_ms)
            total += (-1) ** back * (off - on)
        return total[where.reshape(time_ms.shape)] * (1 - 2 * (halves % 2))

    def record(self, timing: Timing, transients: int) -> Floats:
        """The samples of a noise-free record that holds so many whole transients."""
        count = int(np.ceil(timing.start + transients * timing.quarter - 1e-6))
        return self.field((np.arange(count) - timing.start) / timing.per_ms, timing)

    def window_means(self, timing: Timing, windows_ms: Floats) -> Floats:
        """The true mean over each off-time window, by Gauss-Legendre quadrature."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        times = windows_ms.mean(axis=1)[:, None] + np.diff(windows_ms) / 2 * nodes
        zero = (timing.quarter + timing.ramp(OFF)) / timing.per_ms
        return self.field(zero + times, timing) @ weights / 2
