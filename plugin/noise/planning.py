"""The noise that a stacked window will have, from a measured spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, special

from ..transients.halverson import halverson_weights
from ..types import Floats
from .lines import split_lines

#: Those of Crone and SMARTem receivers, on both grids.
BASE_FREQUENCIES_HZ = (
    0.25,
    0.5,
    1,
    1.25,
    25 / 15,
    25 / 12,
    2.5,
    3.125,
    5,
    6.25,
    7.5,
    12.5,
    15,
    25,
    30,
)
STACKING_TIMES_S = (15, 30, 60, 120, 300)
# A line is taken to wander by at least this, which no spectrum of seconds can resolve.
_STEADIEST_HZ = 0.004
_NEARLY_AS_GOOD = 1.05


@dataclass(frozen=True)
class Option:
    base_frequency: float
    stack_s: float
    transients: int
    #: The standard deviation of a window, in the spectrum's amplitude unit.
    noise: float
    recommended: bool = False


class Forecast:
    """Lines are taken out of the spectrum and put back at their true width.

    The taper smears them over several bins, and so into pass bands that they really miss.
    """

    def __init__(
        self, frequencies_hz: Floats, psd: Floats, variance: Floats, segments: int
    ) -> None:
        self.frequencies, self.step = frequencies_hz, float(frequencies_hz[1] - frequencies_hz[0])
        lines, self.rest = split_lines(frequencies_hz, psd, variance, segments)
        self.lines = np.reshape(
            [(one.frequency_hz, one.width_hz, one.rms) for one in lines], (-1, 3)
        )

    def window_noise(self, base_frequency: float, half_periods: int, window_ms: float) -> float:
        """For a Halverson stack of so many half periods."""
        # The stack's response repeats every twice the base frequency. Its integral over one such
        # period is tabulated, since its pass bands are far narrower than a bin.
        points = fft.next_fast_len(32 * half_periods)
        response = np.abs(fft.fft(halverson_weights(half_periods), points)) ** 2
        table = np.append(0, np.cumsum((response + np.roll(response, -1)) / 2)) / points

        def passed(edges_hz: Floats) -> Floats:
            """The mean squared response between edges, with that of the window."""
            whole, part = np.divmod(edges_hz / (2 * base_frequency), 1)
            integral = whole * table[-1] + np.interp(part * points, np.arange(points + 1), table)
            window = np.sinc((edges_hz[..., 1:] + edges_hz[..., :-1]) / 2 * window_ms / 1000) ** 2
            return np.diff(integral) * 2 * base_frequency / np.diff(edges_hz) * window

        edges = np.append(self.frequencies, self.frequencies[-1] + self.step) - self.step / 2
        variance = self.rest @ passed(edges.clip(0)) * self.step
        scores = np.linspace(-4, 4, 33)
        hertz, widths, rms = self.lines.T
        spread = hertz[:, None] + np.maximum(widths, _STEADIEST_HZ)[:, None] * scores
        variance += rms**2 @ passed(spread) @ np.diff(special.ndtr(scores))
        return float(np.sqrt(variance))

    def options(
        self, bases_hz: Sequence[float], times_s: Sequence[float], window_ms: float
    ) -> list[Option]:
        """Those whose off-time holds the window, and that the spectrum resolves."""
        lowest = max(self.frequencies[0], 2 * self.step) * (1 - 1e-6)
        return [
            Option(base, seconds, 2 * halves, self.window_noise(base, halves, window_ms))
            for base in bases_hz
            for seconds in times_s
            if lowest <= base <= min(250 / window_ms, self.frequencies[-1] / 2)
            and (halves := int(2 * base * seconds + 1e-6)) >= 3
        ]


def recommend(options: Sequence[Option], latest_ms: float, target: float | None) -> list[Option]:
    """Mark one of the options whose off-time reaches `latest_ms`.

    It is the quickest that meets the target; failing that, the quietest. Of those that are
    nearly as quiet the lowest frequency wins, as it sees the better conductors.
    """
    able = [option for option in options if 250 / option.base_frequency >= latest_ms - 1e-6]
    if not able:
        return list(options)
    meeting = [option for option in able if target and option.noise <= target]
    if meeting:
        able = [o for o in meeting if o.stack_s == min(other.stack_s for other in meeting)]
    least = min(option.noise for option in able)
    near = [option for option in able if option.noise <= _NEARLY_AS_GOOD * least]
    best = min(near, key=lambda option: (option.base_frequency, option.stack_s))
    return [replace(option, recommended=option is best) for option in options]
