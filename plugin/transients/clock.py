"""A steady clock with steps, fitted to how late each of a record's edges comes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..robust import median
from ..types import Bools, Floats, Ints

# A step is believed, and an edge is dropped as astray, at this many standard deviations.
_BELIEVED = 5.0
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
    #: The rms of the used edges about the fit, if it is far more than their noise; else 0.
    wander: float

    @property
    def drifts(self) -> bool:
        """Whether the rate is too large to be chance."""
        return abs(self.rate) > _times_error(len(self.used) - 2, 4.0) * self.rate_error

    def steps(self) -> list[tuple[int, int, int]]:
        """For each loss, the edges before and after it, and its size."""
        sizes = np.diff(self.lost)
        return [
            (int(self.used[at]), int(self.used[at + 1]), int(sizes[at]))
            for at in np.flatnonzero(sizes)
        ]


def fit_clock(halves: Floats, due: Floats, late: Floats, *, resolution: float = 0.0) -> Clock:
    """Fit three or more edges, of these half periods. Times may be rounded to a `resolution`."""
    late = late - _alternation(late, halves)
    rates = np.diff(late) / np.diff(due)
    astray = np.abs(rates - median(rates)) * np.diff(due)
    # The mean of the ordinary rates, since the median of rounded times is a poor one.
    level = late - rates[astray <= max(1.5 * resolution, 3 * _usual_size(astray))].mean() * due
    noise = max(_usual_size(np.abs(np.diff(level))) / np.sqrt(2), 0.3 * resolution, 1e-3)
    used = np.flatnonzero(_in_company(level, _BELIEVED * np.sqrt(2) * noise))
    if len(used) < 3:
        used = np.arange(len(due))
    due, late, jumps = due[used], late[used], np.diff(level[used])

    least = 0.5 + resolution
    cuts = np.abs(jumps) > max(least, _times_error(len(due), _BELIEVED) * np.sqrt(2) * noise)
    for _ in range(_MOST_SMALL_STEPS):
        at, size, error, scatter = _likeliest_step(due, late, cuts)
        # A clock that wanders is fitted better with a step too, but makes no jump there.
        sudden = jumps[at] * np.sign(size) > abs(size) / 2 - 2 * noise
        chance = _times_error(len(due) - 3, _BELIEVED) * max(noise, scatter) * error
        if abs(size) < max(least, chance) or not sudden:
            break
        cuts[at] = True
    stretch = np.append(0, np.cumsum(cuts))
    rate, _ = _common_slope(due, late, stretch)
    levels = np.bincount(stretch, late - rate * due) / np.bincount(stretch)
    lost = np.rint(levels[0] - levels).astype(np.int64)[stretch]
    steady = ~_excursions(lost)
    used, due, late, lost = used[steady], due[steady], late[steady], lost[steady]
    stretch = np.unique(stretch[steady], return_inverse=True)[1]
    # Whole samples are lost, which ties the stretches together unless the noise hides how many.
    if noise < 0.3 or not lost.any():
        stretch = np.zeros_like(stretch)
    rate, leverage = _common_slope(due, late + lost, stretch)
    rest = late + lost - rate * due
    scatter = float(np.sqrt(np.sum((rest - rest.mean()) ** 2) / (len(rest) - 2)))
    persistence = 1.0 if resolution else _persistence(rest - rest.mean())
    error = scatter * persistence / np.sqrt(leverage)
    return Clock(
        float(rest.mean()),
        rate,
        float(error),
        used,
        lost,
        scatter * (scatter > 3 * noise and len(rest) > 8),
    )


def _alternation(late: Floats, halves: Floats) -> Floats:
    """What steady hum does to the times: it moves the edges of either sign opposite ways."""
    signs = 1 - 2 * (np.rint(halves) % 2)
    neighbours = np.flatnonzero((np.diff(halves) == 1)[1:] & (np.diff(halves) == 1)[:-1])
    if len(neighbours) < 3:
        return np.zeros(len(late))
    return signs * median((np.diff(late, 2) * signs[2:])[neighbours]) / 4


def _usual_size(sizes: Floats) -> float:
    """As a standard deviation, from the smaller four fifths: hum can make half of them tiny."""
    return float(np.sort(sizes)[int(0.8 * (len(sizes) - 1))]) / 1.28


def _times_error(freedom: int, deviations: float) -> float:
    """The estimated errors that chance passes as seldom as it does so many true ones."""
    return float(special.stdtrit(max(freedom, 1), special.ndtr(deviations)))


def _persistence(rest: Floats) -> float:
    """By how much more errors count that follow each other, as under a slow beat with the mains."""
    alike = float(rest[1:] @ rest[:-1]) / max(float(rest @ rest), 1e-300)
    alike = min(max(alike, 0.0), 0.9)
    return float(np.sqrt((1 + alike) / (1 - alike)))


def _in_company(level: Floats, tolerance: float) -> Bools:
    """Which edges agree with one of the two before or after them."""
    near = np.zeros(len(level), dtype=bool)
    for apart in (1, 2):
        close = np.abs(level[apart:] - level[:-apart]) < tolerance
        near[apart:] |= close
        near[:-apart] |= close
    return near


def _excursions(lost: Ints) -> Bools:
    """Edges after a step that is undone within a few more: those were disturbed, and none lost."""
    astray = np.zeros(len(lost), dtype=bool)
    steps = np.flatnonzero(np.diff(lost)) + 1
    for out, back in zip(steps, steps[1:]):
        if back - out <= 4 and lost[back] == lost[out - 1]:
            astray[out:back] = True
    return astray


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
