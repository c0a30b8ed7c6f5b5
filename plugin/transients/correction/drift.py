"""Where the baseline of a record changes slope or jumps."""

from __future__ import annotations

import numpy as np

from ... import linear
from ...robust import core_spread, median
from ...types import Bools, Floats, Ints

# What a further segment must gain, in squared standard deviations.
_PRICE = 40.0
_CURVE_PRICE, _HIGHEST_DEGREE = 4.0, 40
_MOST_POINTS = 512


def level_noise(levels: Floats, sound: Bools) -> float:
    """The scatter of one kind of transient's levels about a line through their neighbours."""
    estimates = []
    # A longer reach too, so that a baseline which merely wanders is not cut to pieces.
    for lag in (1, 2):
        bends = levels[2 * lag :] - 2 * levels[lag:-lag] + levels[: -2 * lag]
        bends = bends[sound[2 * lag :] & sound[lag:-lag] & sound[: -2 * lag]]
        if len(bends) >= 3:
            estimates.append(float(core_spread(bends - median(bends))) / np.sqrt(6))
    return max(estimates, default=np.inf)


def find_breaks(times: Ints, levels: Floats, errors: Floats) -> tuple[list[int], list[int]]:
    """The transients that open a new straight piece of baseline, and those of them at a jump.

    `levels` are the means of the transients `times`, without the signal. The pieces are the
    optimal partition (Jackson and others, 2005) into weighted least-squares lines.
    """
    if len(times) < 8 or not np.isfinite(errors).any():
        return [], []
    centred = times - times.mean()
    levels = levels - levels.mean() - centred * (centred @ levels) / (centred @ centred)
    # Sums of squares lose all precision if the drift is a million times the noise.
    errors = np.maximum(errors, 1e-5 * np.ptp(levels))
    weights = errors**-2.0
    cuts = np.unique(
        np.append(np.arange(0, len(times), 1 + len(times) // _MOST_POINTS), len(times))
    )
    terms = [1, centred, levels, centred**2, centred * levels, levels**2]
    sums = np.pad(np.cumsum([weights * term for term in terms], axis=1), ((0, 0), (1, 0)))[:, cuts]
    w, t, y, tt, ty, yy = sums[:, :, None] - sums[:, None, :]
    usable = (cuts[:, None] - cuts >= 3) & (w > 0)
    w = np.where(usable, w, 1)
    misfit = yy - y**2 / w - (ty - t * y / w) ** 2 / np.maximum(tt - t**2 / w, 1e-9 * w)
    misfit = np.where(usable, misfit + _PRICE, np.inf)
    best, previous = np.zeros(len(cuts)), [0] * len(cuts)
    for end in range(1, len(cuts)):
        totals = best[:end] + misfit[end, :end]
        previous[end] = int(totals.argmin())
        best[end] = totals[previous[end]]
    chosen = [len(cuts) - 1]
    while chosen[0]:
        chosen.insert(0, previous[chosen[0]])

    def line(first: int, last: int) -> tuple[float, float]:
        total, moment, level = w[last, first], t[last, first], y[last, first]
        lever = max(tt[last, first] - moment**2 / total, 1e-9 * total)
        slope = (ty[last, first] - moment * level / total) / lever
        return slope, (level - slope * moment) / total

    breaks, jumps = [], []
    for first, cut, last in zip(chosen, chosen[1:], chosen[2:]):
        slope, offset = np.subtract(line(cut, last), line(first, cut))
        index = cuts[cut]
        gaps = offset + slope * (centred[index - 1 : index + 1] + np.array([-1, 1]))
        # At a mere bend the two lines cross between the segments.
        if gaps[0] * gaps[1] > 0 and np.abs(gaps).min() > 8 * np.median(errors):
            breaks.append(int(times[index]))
            jumps.append(breaks[-1])
        else:
            crossing = times.mean() - offset / slope + 0.5 if slope else times[index]
            breaks.append(round(np.clip(crossing, times[index - 1], times[index] + 1)))
    sharp = _sharp(times, levels, errors, sorted(set(breaks)))
    return sharp, [jump for jump in jumps if jump in sharp]


def _sharp(times: Ints, levels: Floats, errors: Floats, breaks: list[int]) -> list[int]:
    """Those breaks that a smooth curve does not explain as well.

    Straight pieces follow a slow swing too, but it has no corners.
    """
    degree = min(2 * len(breaks) + 4, len(times) // 4, _HIGHEST_DEGREE)
    if not 0 < len(breaks) < len(times) // 6 or degree < 2:
        return breaks
    after = (times[:, None] - np.array(breaks) + 0.5) / np.ptp(times)
    curve = np.polynomial.legendre.legvander(2 * (times - times[0]) / np.ptp(times) - 1, degree)
    # A step and a bend for each break, then the curve, and last the levels.
    terms = np.column_stack([after > 0, np.maximum(after, 0), curve, levels]) / errors[:, None]
    products, count = terms.T @ terms, len(breaks)

    def cost(kept: list[int], degree: int) -> float:
        used = [*kept, *(count + k for k in kept), *range(2 * count, 2 * count + degree + 1)]
        normal = products[np.ix_(used, used)] * (1 + 1e-12 * np.eye(len(used)))
        explained = products[-1, used] @ linear.solve(
            normal + 1e-300 * np.eye(len(used)), products[used, -1]
        )
        return float(products[-1, -1] - explained + _PRICE * len(kept) + _CURVE_PRICE * degree)

    kept = list(range(count))
    straight, curved = cost(kept, 1), cost(kept, degree)
    for index in range(count):
        fewer = [k for k in kept if k != index]
        if (without := cost(fewer, degree)) < curved:
            kept, curved = fewer, without
    return [breaks[k] for k in kept] if curved < straight else breaks
