"""Records modelled in continuous time, for trials of the timing. They use none of its code.

The current is drawn as a polygon of many corners. The ground and the receiver's filter are sums
of exponentials, whose answer to such a current is known exactly at any time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

RAMPS = {
    "linear": lambda x: x,
    # A loop that discharges through a resistor, and a transmitter with a soft start.
    "exponential": lambda x: np.expm1(-1.5 * x) / np.expm1(-1.5),
    "cosine": lambda x: (1 - np.cos(np.pi * x)) / 2,
}


@dataclass(frozen=True)
class Rig:
    """Times are in ms by the transmitter's clock, and sizes in units of the white noise."""

    rate: float = 24000
    base: float = 2.5
    ramp_ms: float = 1.0
    primary: float = 3000
    coil: bool = False
    ramp: str = "linear"
    #: The time constant of the receiver's filter, in samples. A coil needs one.
    filter: float = 0.0
    #: The share of the primary that a conductor holds at turn-off, and that the host does.
    conductor: float = 0.1
    host: float = 0.0
    #: The share by which the current sags over an on-time, and over the whole record.
    droop: float = 0.0
    sag: float = 0.0

    @property
    def quarter_ms(self):
        return 250 / self.base

    @property
    def delay_ms(self):
        """The receiver's own delay."""
        return self.filter * 1000 / self.rate

    @cached_property
    def _corners(self):
        """The times at which the current's slope changes in a half period, and by how much."""
        x = np.linspace(0, 1, 2 if self.ramp == "linear" else 49)
        ramp, shape = max(self.ramp_ms, 1e-4) * x, RAMPS[self.ramp](x)
        times = np.concatenate([ramp, self.quarter_ms + ramp])
        current = np.concatenate([shape, (1 - self.droop) * (1 - shape)])
        return times, np.diff(np.diff(current) / np.diff(times), prepend=0, append=0)

    @cached_property
    def _modes(self):
        """A step of the current gives the field 1 - sum(a exp(-t / tau)), after the filter."""
        tau = min(self.quarter_ms / 10, 120_000 / self.rate)
        taus, sizes = np.array([tau, tau / 4]), self.conductor * np.array([0.6, 0.4])
        if self.host:
            # A power law of t ** -1.5 from about 0.1 ms on.
            ladder = 0.03 * 2.0 ** np.arange(10)
            weights = (0.1 / ladder) ** 1.5 * np.exp(-0.1 / ladder)
            taus, sizes = (
                np.append(taus, ladder),
                np.append(sizes, self.host * weights / sum(weights)),
            )
        if self.filter:
            sizes = sizes * taus / (taus - self.delay_ms)
            taus, sizes = np.append(taus, self.delay_ms), np.append(sizes, 1 - sizes.sum())
        return taus, sizes

    def waveform(self, ms):
        """The steady signal at times from the start of a positive on-time."""
        halves, local = np.divmod(
            np.asarray(ms, dtype=float) + 1e-4 * (not self.ramp_ms), 500 / self.base
        )
        times, bends = self._corners
        last = np.searchsorted(times, local, side="right") - 1
        since, slopes = local - times[last], np.cumsum(bends)
        slopes[-1] = 0
        levels = np.append(0, np.cumsum(slopes[:-1] * np.diff(times)))
        total = slopes[last] if self.coil else levels[last] + slopes[last] * since
        ago = times[:, None] - times
        for tau, size in zip(*self._modes):
            # Each corner's exponential, with those of all earlier half periods.
            earlier = np.exp(-(ago + 500 / self.base) / tau) / (1 + np.exp(-500 / self.base / tau))
            held = ((ago >= 0) * np.exp(-np.abs(ago) / tau) - earlier) @ bends
            fading = held[last] * np.exp(-since / tau)
            total = total - size * (fading if self.coil else tau * (slopes[last] - fading))
        scale = -max(self.ramp_ms, 1000 / self.rate) if self.coil else 1
        return self.primary * scale * total * (1 - 2 * (halves % 2))

    def record(self, periods=32, *, ppm=0.0, start=0.0, lost=()):
        """Noise-free samples. `lost` holds pairs: a share of the record, and how many."""
        count = round(periods * self.rate / self.base)
        ticks = np.arange(count, dtype=float)
        for share, size in lost:
            ticks[int(share * count) :] += size
        ms = (ticks - start) / (1 + 1e-6 * ppm) * 1000 / self.rate
        return self.waveform(ms) * (1 + self.sag * np.linspace(0.5, -0.5, count))

    def truth(self, windows_ms, delay_ms=0.0):
        """The mean over each off-time window, with time zero so long after the ramp's end."""
        nodes, weights = np.polynomial.legendre.leggauss(16)
        times = windows_ms.mean(axis=1)[:, None] + np.diff(windows_ms) / 2 * nodes
        return self.waveform(self.quarter_ms + self.ramp_ms + delay_ms + times) @ weights / 2
