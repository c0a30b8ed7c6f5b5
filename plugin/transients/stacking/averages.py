"""Averages of bipolar half periods, with standard errors.

Each works on window means of shape (half periods, windows). Every estimate is in the end a
weighted sum of the *recorded* transients, and its error is worked out from those weights. So
triples that overlap, and transients that were interpolated, never count as more data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...robust import core_spread, median
from ...types import Bools, Floats
from ..baseline.current import at_mean_current
from ..baseline.fit import Problem, spread_back
from ..matrices import Matrix, squared, weights_matrix
from ..timing import polarities

# Tukey's constant. The usual 4.685 gives up 5% of the data on clean records, and this 2%.
_BIWEIGHT = 6.0
_FEWEST_TO_WEIGH, _MOST_ROUNDS = 7, 4


@dataclass(frozen=True)
class Average:
    values: Floats
    errors: Floats
    #: Between the windows' errors; None if there are too few transients to tell.
    correlation: Floats | None
    #: How many transients carry weight in the typical window.
    used: int
    #: Of the robust stack: the typical window's error over that which its broad noise alone gives.
    cost: float = 1.0


def plain_mean(means: Floats, replacement: Matrix) -> Average:
    """The mean of whole periods, which cancels an offset but not drift."""
    pairs = len(means) // 2
    if pairs == 0:
        return Average(means[0], np.full(means.shape[1], np.nan), None, 1)
    return _linear(_units(pairs, (0.5, -0.5), 2, len(means), signed=False) @ replacement, means)


def halverson(means: Floats, replacement: Matrix) -> Average:
    """The mean of all overlapping triples."""
    if len(means) < 3:
        return plain_mean(means, replacement)
    return _linear(_triple_matrix(len(means)) @ replacement, means)


def robust_halverson(means: Floats, replacement: Matrix, sound: Bools, taps: Floats) -> Average:
    """The best weights for noise with outliers, on a baseline that the taps cancel."""
    if sound.sum() < _FEWEST_TO_WEIGH:
        return halverson(means, replacement)
    signed = np.ascontiguousarray((replacement @ means).T) * polarities(len(means))
    problem = Problem(at_mean_current(signed, taps), sound, taps)
    # Longer taps spread an outlier further, and it takes more rounds to pin it down.
    fit = problem.fit(min(len(taps) - 1, _MOST_ROUNDS))
    # Sums of neighbours see only the noise near the harmonics, which is what a stack lets in.
    pulls: Floats = np.zeros(signed.shape)
    pulls[:, : problem.count] = fit.residuals * fit.influences
    pulls = spread_back(pulls, np.array([1, 2, 1]) / np.sqrt(6))
    variance = 1 / fit.precision[:, 0]
    lost = np.minimum(8 / 3 * ((fit.influences**2) ** 2).sum(axis=1) / variance**2, 0.5)
    seen = (pulls**2).sum(axis=1) / (1 - lost)
    expected = (fit.residuals**2).mean(axis=1) * variance
    # The scatter is itself uncertain: the last factor is the spread of Student's t.
    errors = problem.scale[:, 0] * np.sqrt(np.maximum(seen, expected) * (1 + 2 * lost))
    cost = float(np.sqrt(len(means) * median(variance / fit.variances.noise[:, 0])))
    return Average(fit.values()[:, 0], errors, _correlation(pulls.T), _used(fit.weights().T), cost)


def biweight_halverson(means: Floats, replacement: Matrix, usable: Bools) -> Average:
    """The robust stack of edition 1: Tukey's biweight mean of the usable triples.

    A triple that is disturbed over the whole late time loses weight in every window, by the
    ratio of that disturbance to the window's noise.
    """
    if usable.sum() < 5:
        return halverson(means, replacement)
    units = (_triple_matrix(len(means)) @ replacement)[np.flatnonzero(usable), :]
    estimates = units @ means
    centre = median(estimates)
    floor = np.maximum(1e-12 * np.abs(means).max(axis=0), 1e-150)
    scale = np.maximum(core_spread(estimates - centre), floor)
    trust = _trust(estimates - centre, scale)
    for _ in range(6):
        closeness = np.maximum(1 - ((estimates - centre) / (_BIWEIGHT * scale)) ** 2, 0)
        weights = trust * closeness**2
        centre = centre + (weights * (estimates - centre)).sum(axis=0) / weights.sum(axis=0)
    slopes = trust * closeness * (5 * closeness - 4)
    return _with_errors(units, estimates, centre, weights, slopes.sum(axis=0))


def hum_shifts(windows_ms: Floats, hum: Sequence[tuple[float, float]]) -> Floats:
    """What sines of unknown phase, each given in Hz and with its rms, may do to the windows."""
    hertz, rms = np.reshape(hum, (-1, 2)).T
    cycles = windows_ms.T[..., None] * hertz / 1000
    shifts = rms * np.sinc(cycles[1] - cycles[0]) * np.exp(1j * np.pi * cycles.sum(axis=0))
    return np.hstack([shifts.real, shifts.imag])


def widened(average: Average, shifts: Floats) -> Average:
    """With errors that no scatter shows: a column of standard shifts for each cause."""
    if not shifts.any():
        return average
    covariance = shifts @ shifts.T
    errors = np.sqrt(average.errors**2 + np.diag(covariance))
    if average.correlation is None or not errors.all():
        return replace(average, errors=errors)
    covariance += average.correlation * np.outer(average.errors, average.errors)
    return replace(average, errors=errors, correlation=covariance / np.outer(errors, errors))


def _trust(deviations: Floats, scale: Floats) -> Floats:
    """Inverse-variance weights from what the other windows say of each triple."""
    scores = (deviations / scale) ** 2
    late = np.argsort(scale)[: max(3, len(scale) // 5)]
    disturbed = median(scores[:, late].T) > 9
    excess = np.where(disturbed, (deviations[:, late] ** 2).mean(axis=1), 0)
    noisy = np.maximum(np.minimum(scores, 25).mean(axis=1) - 1, 1)
    return 1 / (noisy[:, None] + excess[:, None] / scale**2)


@lru_cache(maxsize=4)
def _triple_matrix(half_periods: int) -> Matrix:
    return _units(half_periods - 2, (0.25, -0.5, 0.25), 1, half_periods, signed=True)


def _units(
    count: int, taps: tuple[float, ...], step: int, half_periods: int, *, signed: bool
) -> Matrix:
    """A row for each pair or triple: its weights on the half periods."""
    values = np.outer(polarities(count) if signed else np.ones(count), taps)
    columns = step * np.arange(count)[:, None] + np.arange(len(taps))
    rows = np.repeat(np.arange(count), len(taps))
    return weights_matrix(values.ravel(), rows, columns.ravel(), (count, half_periods))


def _linear(units: Matrix, means: Floats) -> Average:
    estimates = units @ means
    weights = np.ones_like(estimates)
    return _with_errors(units, estimates, estimates.mean(axis=0), weights, weights.sum(axis=0))


def _with_errors(
    units: Matrix, estimates: Floats, centre: Floats, weights: Floats, slope: Floats
) -> Average:
    """The sandwich estimate of the error, widened for the transients that units share."""
    effective = units.T @ weights
    used = _used(effective)
    own = squared(units) @ np.ones(units.shape[1])
    sharing = (effective**2).sum(axis=0) / (own @ weights**2)
    # The share of the scatter that is lost by measuring it about the estimate itself.
    lost = sharing * (weights**2).sum(axis=0) / weights.sum(axis=0) ** 2
    if len(estimates) < 2 or lost.max() > 0.9:
        return Average(centre, np.full(len(centre), np.nan), None, used)
    pulls = weights * (estimates - centre)
    norms = np.linalg.norm(pulls, axis=0)
    errors = norms / np.maximum(slope, 0.3 * weights.sum(axis=0)) * np.sqrt(sharing / (1 - lost))
    # The scatter is itself uncertain: this is the spread of Student's t for so few units.
    errors *= np.sqrt(1 + 2 * lost)
    return Average(centre, errors, _correlation(pulls), used)


def _used(weights: Floats) -> int:
    sizes = np.abs(weights)
    return int(median((sizes > 0.05 * sizes.max(axis=0)).sum(axis=0)))


def _correlation(pulls: Floats) -> Floats | None:
    if len(pulls) < 10:
        return None
    products = pulls.T @ pulls
    norms = np.maximum(np.sqrt(np.diag(products)), 1e-150)
    correlation = products / norms / norms[:, None]
    np.fill_diagonal(correlation, 1)
    return correlation
