"""The noise that a stacked window will have, from a measured spectrum."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..errors import BhtemError
from ..types import Floats, Progress, no_progress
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
_NEAR_LOBES = 32


@dataclass(frozen=True)
class Option:
    base_frequency: float
    stack_s: float
    transients: int
    #: The standard deviation of a window, in the spectrum's amplitude unit.
    noise: float
    recommended: bool = False


class StackResponse:
    """The squared response of a window of a Halverson stack of three or more half periods.

    The weights are a boxcar of m triples convolved with (1, 2, 1) / 4. So at an angle x from an
    odd harmonic, the next even one being pi / 2 away, it is (sin(m x) cos(x)^2 / (m sin(x)))^2.
    Its pass bands are far narrower than a spectrum's bins, so it is integrated and not sampled.
    """

    def __init__(self, base_frequency: float, half_periods: int, window_ms: float) -> None:
        self.base_frequency, self.window_ms = base_frequency, window_ms
        self._triples = half_periods - 2
        self._near = min(_NEAR_LOBES * np.pi / self._triples, np.pi / 2)
        self._angles = np.linspace(0, self._near, 32 * _NEAR_LOBES + 1)
        middles = (self._angles[1:] + self._angles[:-1]) / 2
        response = (np.sin(self._triples * middles) / np.tan(middles) * np.cos(middles)) ** 2
        self._table = np.append(0, np.cumsum(response)) * self._angles[1]
        self._offset = self._by_parts(self._near)
        self._period = 2 * self._from_peak(np.pi / 2)
        self._bins: dict[tuple[float, float, int], Floats] = {}

    def in_bins(self, first_hz: float, step_hz: float, count: int) -> Floats:
        """The mean in each bin of a spectrum. It is kept, as most spectra share their bins."""
        if (key := (first_hz, step_hz, count)) not in self._bins:
            edges = first_hz + step_hz * (np.arange(count + 1) - 0.5)
            self._bins[key] = self.between(edges.clip(0))
        return self._bins[key]

    def between(self, edges_hz: Floats) -> Floats:
        """The mean between each edge and the next, along the last axis."""
        angles = edges_hz * (np.pi / 2 / self.base_frequency)
        peaks = np.floor(angles / np.pi)
        offsets = angles - (peaks + 0.5) * np.pi
        integral = peaks * self._period + np.copysign(self._from_peak(np.abs(offsets)), offsets)
        window = np.sinc((edges_hz[..., 1:] + edges_hz[..., :-1]) / 2 * self.window_ms / 1000)
        return np.diff(integral) / np.diff(angles) * (window / self._triples) ** 2

    def _from_peak(self, angles: Any) -> Floats:
        """The integral, times m squared: tabulated near the peak, and by parts beyond."""
        beyond = self._by_parts(np.maximum(angles, self._near)) - self._offset
        return np.interp(angles, self._angles, self._table) + beyond

    def _by_parts(self, angles: Any) -> Floats:
        """The side lobes have a smooth envelope, whose slope is left out of their ripple."""
        sine, cosine, twice = np.sin(angles), np.cos(angles), 2 * self._triples
        smooth = -cosine / sine - 1.5 * angles - sine * cosine / 2
        ripple = (cosine**2 / sine) ** 2 * np.sin(twice * angles) / twice
        return (smooth - ripple) / 2


class Forecast:
    """Lines are taken out of the spectrum and put back at their true width.

    The taper smears them over several bins, and so into pass bands that they really miss.
    """

    def __init__(
        self, frequencies_hz: Floats, psd: Floats, variance: Floats, segments: int
    ) -> None:
        steps = np.diff(frequencies_hz)
        if len(steps) < 8 or np.ptp(steps) > 0.01 * steps[0] or not psd.any():
            raise BhtemError("its spectrum has holes. Remove any filter on frequency.")
        self.frequencies, self.step = frequencies_hz, float(steps[0])
        lines, self.rest = split_lines(frequencies_hz, psd, variance, segments)
        hertz, widths, rms = np.reshape(
            [(one.frequency_hz, one.width_hz, one.rms) for one in lines], (-1, 3)
        ).T
        scores = np.linspace(-4, 4, 33)
        self._line_edges = hertz[:, None] + np.maximum(widths, _STEADIEST_HZ)[:, None] * scores
        self._line_variances = np.outer(rms**2, np.diff(special.ndtr(scores)))

    def resolves(self, base_frequency: float) -> bool:
        lowest = max(self.frequencies[0], 2 * self.step) * (1 - 1e-6)
        return bool(lowest <= base_frequency <= self.frequencies[-1] / 2)

    def window_noise(self, base_frequency: float, half_periods: int, window_ms: float) -> float:
        """For a Halverson stack of so many half periods."""
        return self.noise_through(StackResponse(base_frequency, half_periods, window_ms))

    def noise_through(self, response: StackResponse) -> float:
        bins = response.in_bins(float(self.frequencies[0]), self.step, len(self.frequencies))
        lines = self._line_variances * response.between(self._line_edges)
        return float(np.sqrt(self.rest @ bins * self.step + lines.sum()))


def list_options(
    forecasts: Sequence[Forecast],
    bases_hz: Sequence[float],
    times_s: Sequence[float],
    window_ms: float,
    progress: Progress = no_progress,
) -> list[list[Option]]:
    """For each forecast, those whose off-time holds the window, and that its spectrum resolves."""
    options: list[list[Option]] = [[] for _ in forecasts]
    choices = list(itertools.product(bases_hz, times_s))
    for index, (base, seconds) in enumerate(choices):
        progress(index / len(choices))
        halves = int(2 * base * seconds + 1e-6)
        if halves < 3 or base > 250 / window_ms:
            continue
        response = StackResponse(base, halves, window_ms)
        for forecast, own in zip(forecasts, options):
            if forecast.resolves(base):
                own.append(Option(base, seconds, 2 * halves, forecast.noise_through(response)))
    return options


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
