"""Transients that stand out from the others of their kind, and in what way."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...robust import core_spread, median
from ...types import Bools, Floats
from ..baseline.bins import bins
from ..baseline.current import at_mean_current
from ..baseline.fit import Problem
from ..halverson import triples
from ..record import Transients
from ..timing import polarities

SHAPE, GAIN, OFFSET = "shape", "gain", "offset"

# Pairs of neighbours through which a sound level should lie on a line, with the share of the
# threshold that each is allowed. One side alone serves next to a break in the drift.
_NEIGHBOURS = np.array(
    [(-1, 1), (-2, 2), (-2, 1), (-1, 2), (-1, -2), (1, 2), (-1, -3), (1, 3), (-2, -3), (2, 3)]
)
# The variance of a surprise at which the baseline counts as broken, over that of the noise.
_TURN = 10
_RINGING = 0.2
_ALLOWANCE = np.array([1.0, 0.8, 0.8, 0.8, 0.6, 0.6, 0.6, 0.6, 0.4, 0.4])


@dataclass(frozen=True)
class Findings:
    #: Why each outlying row is one.
    reasons: dict[int, str]
    #: Each row's mean without the signal: the baseline.
    levels: Floats
    #: The rows whose level a burst has moved.
    struck: Bools
    #: Differences between levels that are smaller than this are rounding.
    resolution: float
    #: Under narrow noise, the rows at which the baseline changes course; else None.
    turns: list[int] | None


def inspect(part: Transients, usable: Bools, threshold: float, taps: Floats | None) -> Findings:
    """Compare each transient with the typical one, allowing for a baseline that drifts.

    A burst that spoils only a short part of a transient is left to the robust stack, which
    drops only the windows that it touches. Given `taps`, the baseline is whatever they cancel.
    """
    windows, even, line, fit_line = _bins(part.length)
    values, turns = part.means(windows), None
    if taps is not None:
        values, turns = _without_baseline(values, usable, taps, even)
    estimates = triples(values)
    clean = usable[:-2] & usable[1:-1] & usable[2:]
    template = _location(estimates[clean] if clean.sum() >= 3 else estimates)
    signs = polarities(len(values))
    residuals = values - signs[:, None] * template
    resolution = max(1e-6 * float(np.abs(template).max()), 3e-8 * np.abs(values).max(), 1e-150)

    levels, tilts = (residuals @ fit_line).T
    bent = residuals - (residuals @ fit_line) @ line
    shape = template - (template @ fit_line) @ line
    # Interpolating between samples is exact to about this share of the signal.
    floor = np.maximum(1e-3 * np.abs(shape), resolution)
    bent -= median(bent)
    scale = np.maximum(core_spread(bent[usable]), floor)
    scores, pattern = bent / scale, shape / scale

    reasons = {}
    ordered = np.sort(np.abs(scores[:, even]), axis=1)
    wide = ordered[:, -max(1, even.sum() // 3)]
    # A denoiser lets a strong burst ring on through the bins beside it.
    misshapen = wide > np.maximum(0.7 * threshold, _RINGING * ordered[:, -1])
    norm = float(np.linalg.norm(pattern))
    if norm > 2 * threshold:
        along = scores @ pattern / norm * signs
        along -= median(along[usable])
        scaled = np.abs(along) > threshold * max(float(core_spread(along[usable])), 1.0)
        left = scores - np.outer(along * signs, pattern / norm)
        scaled &= (left**2).sum(axis=1) < 0.3 * along**2 + 2 * len(windows)
        reasons.update({int(row): GAIN for row in np.flatnonzero(scaled)})
    for row in np.flatnonzero(misshapen):
        reasons.setdefault(int(row), SHAPE)
    for series, reason in ((levels, OFFSET), (tilts, SHAPE)):
        sound = usable.copy()
        sound[list(reasons)] = False
        for row in np.flatnonzero(_off_the_line(series, sound, threshold, resolution)):
            # A burst moves the mean too, but by less than it bends the transient.
            around = series[max(row - 2, 0) : row + 3]
            if abs(series[row] - median(around)) > np.abs(bent[row, even]).max():
                reasons[int(row)] = reason
    return Findings(reasons, levels, ordered[:, -1] > 1.5 * threshold, resolution, turns)


def _without_baseline(
    values: Floats, usable: Bools, taps: Floats, even: Bools
) -> tuple[Floats, list[int]]:
    """The values less drift and narrow noise, and the rows at which those change course."""
    signs = polarities(len(values))
    problem = Problem(at_mean_current(values.T * signs, taps), usable, taps)
    fit = problem.fit(4)
    bends = median(fit.variances.bends[even])
    turns = []
    for run in np.split(np.arange(len(bends)), np.flatnonzero(np.diff(bends > 0)) + 1):
        if bends[run].max() > _TURN * (taps @ taps):
            turns.append(round(np.average(run, weights=bends[run]) + (len(taps) - 1) / 2))
    return ((fit.values() + fit.noise() * problem.scale) * signs).T, turns


@lru_cache(maxsize=8)
def _bins(length: int) -> tuple[Floats, Bools, Floats, Floats]:
    """The bins, the even ones, a level and a slope over all, and the matrix that fits those."""
    windows, even = bins(length)
    line = np.stack([np.ones(len(windows)), windows.mean(axis=1) / length - 0.5])
    fit_line = np.zeros((len(windows), 2))
    fit_line[even] = np.linalg.pinv(line[:, even])
    return windows, even, line, fit_line


def _location(estimates: Floats) -> Floats:
    deviations = estimates - median(estimates)
    inside = np.abs(deviations) <= 3 * core_spread(deviations)
    return median(estimates) + (deviations * inside).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)


def _off_the_line(series: Floats, sound: Bools, threshold: float, resolution: float) -> Bools:
    """Values that lie on a line with no pair of their sound neighbours."""
    padded = np.full(len(series) + 6, np.nan)
    padded[3:-3][sound] = series[sound]
    one, other = _NEIGHBOURS.T
    rows = np.arange(len(series))[:, None] + 3
    share = one / (one - other)
    misses = series[:, None] - (1 - share) * padded[rows + one] - share * padded[rows + other]
    misses /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    known = np.isfinite(misses) & sound[:, None]
    if known[:, :2].sum(axis=0).min() < 4:
        return np.zeros(len(series), dtype=bool)
    scale = max(resolution, *(float(core_spread(misses[known[:, k], k])) for k in (0, 1)))
    fits = np.abs(np.where(known, misses, np.inf)) <= threshold * _ALLOWANCE * scale
    return (known.sum(axis=1) >= 2) & ~fits.any(axis=1)
