"""A steady clock with steps, fitted to how late each of a record's edges comes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..robust import median, spread
from ..types import Bools, Floats, Ints

# A step is believed, and an edge is dropped as astray, at this many standard deviations.
_BELIEVED = 6.0
_MOST_SMALL_STEPS = 8


@dataclass(frozen=True, eq=False)
class Clock:
    """An edge that is due at `x` comes `offset + rate * x` late, less the samples lost by then."""

    offset: float
    rate: float
    rate_error: float
    #: Which of the edges were used.
    used: Ints
    #: For each used edge, the samples lost before it.
    lost: Ints
    #: The rms of the used edges about the fit.
    scatter: float

    def steps(self) -> list[tuple[int, int, int]]:
        """For each loss, the edges before and after it, and its size."""
        sizes = np.diff(self.lost)
        return [
            (int(self.used[at]), int(self.used[at + 1]), int(sizes[at]))
            for at in np.flatnonzero(sizes)
        ]


def fit_clock(due: Floats, late: Floats, *, resolution: float = 0.0) -> Clock:
    """Fit three or more edges, whose times may be rounded to a `resolution`."""
    rates = np.diff(late) / np.diff(due)
    usual = float(median(rates))
    # The mean of the ordinary rates, since the median of rounded times is a poor one.
    ordinary = np.abs(rates - usual) * np.diff(due) <= max(
        1.5 * resolution, 3 * float(spread((rates - usual) * np.diff(due)))
    )
    level = late - rates[ordinary].mean() * due
    noise = max(float(spread(np.diff(level))) / np.sqrt(2), 0.3 * resolution, 1e-3)
    used = np.flatnonzero(_in_company(level, _BELIEVED * noise))
    if len(used) < 3:
        used = np.arange(len(due))
    due, late, jumps = due[used], late[used], np.diff(level[used])

    least = 0.5 + resolution
    cuts = np.abs(jumps) > max(least, _BELIEVED * np.sqrt(2) * noise)
    for _ in range(_MOST_SMALL_STEPS):
        at, size, error, scatter = _likeliest_step(due, late, cuts)
        # A clock that wanders is fitted better with a step too, but makes no jump there.
        sudden = jumps[at] * np.sign(size) > abs(size) / 2 - 2 * noise
        if abs(size) < max(least, _BELIEVED * max(noise, scatter) * error) or not sudden:
            break
        cuts[at] = True
    stretch = np.append(0, np.cumsum(cuts))
    rate, _ = _common_slope(due, late, stretch)
    levels = np.bincount(stretch, late - rate * due) / np.bincount(stretch)
    lost = np.rint(levels[0] - levels).astype(np.int64)[stretch]
    # Whole samples are lost, which ties the stretches together unless the noise hides how many.
    if noise < 0.3 or not lost.any():
        stretch = np.zeros_like(stretch)
    rate, leverage = _common_slope(due, late + lost, stretch)
    rest = late + lost - rate * due
    scatter = float(np.sqrt(np.sum((rest - rest.mean()) ** 2) / (len(rest) - 2)))
    return Clock(float(rest.mean()), rate, scatter / np.sqrt(leverage), used, lost, scatter)


def _in_company(level: Floats, tolerance: float) -> Bools:
    """Which edges agree with one of the two before or after them."""
    near = np.zeros(len(level), dtype=bool)
    for apart in (1, 2):
        close = np.abs(level[apart:] - level[:-apart]) < tolerance
        near[apart:] |= close
        near[:-apart] |= close
    return near


def _centred(values: Floats, stretch: Ints) -> Floats:
    return values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch]


def _common_slope(due: Floats, late: Floats, stretch: Ints) -> tuple[float, float]:
    """The slope that all stretches share, and the sum of squares that it rests on."""
    across = _centred(due, stretch)
    leverage = max(float(across @ across), 1e-9)
    return float(across @ late) / leverage, leverage


def _likeliest_step(due: Floats, late: Floats, cuts: Bools) -> tuple[int, float, float, float]:
    """The best place for one more step, its size, its error for unit noise, and the rms left."""
    stretch = np.append(0, np.cumsum(cuts))
    rate, leverage = _common_slope(due, late, stretch)
    across = _centred(due, stretch)
    rest = _centred(late, stretch) - rate * across
    before = np.arange(1, len(due) + 1) - np.searchsorted(stretch, stretch)
    weight = before * (1 - before / np.bincount(stretch)[stretch])
    weight = np.maximum(weight - np.cumsum(across) ** 2 / leverage, 1e-6)[:-1]
    sums = np.cumsum(rest)[:-1]
    at = int((sums**2 / weight).argmax())
    left = max(rest @ rest - sums[at] ** 2 / weight[at], 0) / max(len(due) - stretch[-1] - 3, 1)
    return at, float(-sums[at] / weight[at]), float(weight[at] ** -0.5), float(np.sqrt(left))
