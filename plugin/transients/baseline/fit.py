"""The signal in bipolar half periods, by generalised least squares under a moving baseline.

A short filter cancels the baseline: Halverson's triple cancels drift, and two more taps cancel
each narrow noise. Its outputs hold the signal, the filtered noise of the transients, and the
baseline's *surprises*, which the filter did not foresee. Their covariance is banded, so the
best weights are cheap. A transient or a surprise that stands out is given a variance of its own
size. So a sferic costs one transient in the windows that it touches, and a bend in the drift
costs almost none.

Arrays have a row for each window and a column for each half period, whose polarity has been
taken out. The rows are filtered and solved end to end, as one series. The last few outputs of a
row therefore reach into the next, and are given no weight.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from ...robust import KEPT_VARIANCE, middle
from ...types import Bools, Floats

#: Halverson's triple, for half periods whose polarity has been taken out.
TRIPLE = np.array([0.25, 0.5, 0.25])

#: The variance of the surprises is at least this share of that of the noise.
LEAST_WANDER = 0.003
# In squared standard deviations: where a value begins to lose weight, and where it has lost it.
_SUSPECT, _OUTLYING = 8.0, 20.0
_MEDIAN_SQUARE = 0.455
_NO_WEIGHT = 1e40


@dataclass(frozen=True)
class Variances:
    #: Shape (windows, 1): that of the transients' noise, and that of the surprises.
    noise: Floats
    wander: Floats
    #: What stands out beyond those, for each transient and for each surprise.
    bursts: Floats
    bends: Floats


class Problem:
    """Window means, with the taps that cancel their baseline. The taps sum to 1.

    Each row is divided by `scale`, its noise, which is taken to be at least `least`. The
    variance of the surprises is at least the share `wander` of that of the noise.
    """

    def __init__(
        self,
        signed: Floats,
        sound: Bools,
        taps: Floats,
        least: float = 0.0,
        wander: float = LEAST_WANDER,
    ) -> None:
        self.wander = wander
        self.sound, self.taps, self.count = sound, taps, len(sound) - len(taps) + 1
        outputs = filtered(signed, taps)
        whole = np.flatnonzero(np.correlate(1.0 - sound, np.ones(len(taps))) == 0)
        counted = whole if len(whole) >= max(self.count / 4, 5) else np.arange(self.count)
        self.centre = middle(outputs[:, counted])
        outputs -= self.centre
        outputs[:, self.count :] = 0
        squares = outputs[:, counted] ** 2
        variance = _mean_square(squares, middle(squares) / _MEDIAN_SQUARE) / (taps @ taps)
        floor = np.maximum(1e-12 * np.abs(signed).max(axis=1, keepdims=True), max(least, 1e-150))
        self.scale = np.maximum(np.sqrt(variance), floor)
        self.signed, self.outputs = (signed - self.centre) / self.scale, outputs / self.scale
        self.lost = (1e4 + 100 * (self.outputs**2).max(axis=1, keepdims=True)) * ~sound

    def fit(self, rounds: int) -> Fit:
        """The fit after its variances have been revised so many times."""
        fit = Fit(self, self._first_variances())
        for _ in range(rounds):
            fit = Fit(self, fit.revised())
        return fit

    def _first_variances(self) -> Variances:
        """An output that stands out is put down to both causes."""
        taps, squares = self.taps, self.outputs**2
        bends = squares * (squares > 9 * (taps @ taps))
        bursts = np.full(squares.shape, np.inf)
        for lag in np.flatnonzero(np.abs(taps) > 0.2 * np.abs(taps).max()):
            part = bursts[:, lag : lag + self.count]
            np.minimum(part, bends[:, : self.count] / taps[lag] ** 2, out=part)
        bursts[np.isinf(bursts)] = 0
        ones = np.ones_like(self.scale)
        return Variances(ones, self.wander * ones, bursts, bends)


class Fit:
    """The solution for given variances. Unless it says so, all is in units of the scale."""

    def __init__(self, problem: Problem, variances: Variances) -> None:
        self.problem, self.variances = problem, variances
        self._own = variances.noise + variances.bursts + problem.lost
        surprises = variances.wander + variances.bends
        surprises[:, problem.count :] = _NO_WEIGHT
        self._factor = _banded_factor(problem.taps, self._own.ravel(), surprises.ravel())
        both = np.ones((2, *surprises.shape))
        both[0] = problem.outputs
        solved, self._unit = self._solve(both)
        self.precision = self._unit.sum(axis=1, keepdims=True)
        self._shift = solved.sum(axis=1, keepdims=True) / self.precision
        #: The residual of the outputs, times the inverse of their covariance.
        self.solved = solved - self._shift * self._unit

    def _solve(self, series: Floats) -> Floats:
        solved, _ = lapack.dpbtrs(self._factor, series.reshape(len(series), -1).T, lower=1)
        return solved.T.reshape(series.shape)

    def solve(self, series: Floats) -> Floats:
        """What `solved` is for the outputs, for each of several other series."""
        solved = self._solve(series)
        return solved - solved.sum(axis=2, keepdims=True) / self.precision * self._unit

    def values(self) -> Floats:
        """The signal, shape (windows, 1), in the record's units."""
        return self.problem.centre + self._shift * self.problem.scale

    def weights(self) -> Floats:
        """The share of each transient in the values."""
        return spread_back(self._unit, self.problem.taps) / self.precision

    def noise(self) -> Floats:
        """What is neither signal nor baseline in each transient."""
        return self._own * spread_back(self.solved, self.problem.taps)

    def baseline(self) -> Floats:
        return self.problem.signed - self._shift - self.noise()

    @cached_property
    def residuals(self) -> Floats:
        """Independent, and of unit variance if the model is right."""
        return self._whitened(self.solved)

    @cached_property
    def influences(self) -> Floats:
        """What each of the `residuals` does to the value."""
        return self._whitened(self._unit) / self.precision

    def _whitened(self, solved: Floats) -> Floats:
        flat = solved.ravel()
        result = self._factor[0] * flat
        for lag in range(1, len(self._factor)):
            result[:-lag] += self._factor[lag, :-lag] * flat[lag:]
        return result.reshape(solved.shape)[:, : self.problem.count]

    def misfit(self) -> Floats:
        """For each window, minus twice the log likelihood of one half period."""
        problem = self.problem
        sizes = self._factor[0].reshape(self.solved.shape)[:, : problem.count] / problem.taps[-1]
        scatter = (self.residuals**2).mean(axis=1) + 1e-3
        return 2 * np.log(np.abs(sizes) * problem.scale).mean(axis=1) + np.log(scatter)

    def revised(self) -> Variances:
        """The variances that the residuals call for."""
        old, problem = self.variances, self.problem
        gain, powers = _spectrum(tuple(problem.taps))
        inverse = 1 / (gain * old.noise + old.wander)
        of_noise, of_wander = (inverse @ powers[:, 1:]).T[..., None]
        # Each residual as it would be had it not been given a variance of its own.
        own = (spread_back(self.solved, problem.taps) * (1 + old.bursts * of_noise)) ** 2
        own *= problem.sound / of_noise
        bent = (self.solved * (1 + old.bends * of_wander)) ** 2 / of_wander
        usual = _mean_square(own[:, problem.sound], np.ones_like(of_noise)) + 1e-3
        inner = bent[:, : problem.count]
        usual_bent = _mean_square(inner, middle(inner) / _MEDIAN_SQUARE)
        # One step of Fisher's scoring for the two variances. Wander that does not show by two
        # of its standard errors would only cost weight.
        a, b, c = (inverse**2 @ powers).T[..., None]
        first = usual * of_noise
        second = usual_bent * of_wander - 2 * np.sqrt(2 * c / problem.count) * usual
        wander = np.maximum((a * second - b * first) / (a * c - b * b), 0)
        noise = np.maximum((first - b * wander) / a, 0.05 * old.noise)
        # A transient that is noisy in all windows loses weight in all, before any stands out.
        own /= usual
        noisy = np.maximum(np.minimum(own, 16).sum(axis=0) / len(own) - 1, 1)
        bursts = noise * (noisy - 1) + _excess(own / noisy) * noisy * (usual / of_noise)
        usual_bent = np.maximum(usual, usual_bent)
        bends = _excess(bent / usual_bent) * (usual_bent / of_wander)
        return Variances(noise, np.maximum(wander, problem.wander * noise), bursts, bends)


def filtered(rows: Floats, taps: Floats) -> Floats:
    """The output of the taps from each place on. The last few of a row mean nothing."""
    return np.correlate(rows.ravel(), taps, "full")[len(taps) - 1 :].reshape(rows.shape)


def outputs_of(rows: Floats, taps: Floats) -> Floats:
    """The output of the taps wherever they fit into a row."""
    return filtered(rows, taps)[:, : rows.shape[1] - len(taps) + 1]


def spread_back(outputs: Floats, taps: Floats) -> Floats:
    """The transpose of `filtered`."""
    return np.convolve(outputs.ravel(), taps)[: outputs.size].reshape(outputs.shape)


def _mean_square(squares: Floats, level: Floats) -> Floats:
    """The mean of each row's squares that are no outliers, from a first guess at it."""
    for _ in range(2):
        inside = (squares <= 9 * level).astype(float)
        total, count = np.einsum("ij,ij->i", squares, inside), np.einsum("ij->i", inside)
        level = ((total + 1e-3 * level[:, 0]) / (KEPT_VARIANCE * count + 1e-3))[:, None]
    return level


def _excess(squares: Floats) -> Floats:
    """The variance to add for each squared score, which is overwritten.

    Windows two apart share no samples, so they can back each other up.
    """
    if len(squares) > 4:
        near = np.minimum(squares, 30)
        near = np.concatenate([near[2:4], near, near[-4:-2]])
        squares += np.maximum(0.5 * (near[:-4] + near[4:]) - 2, 0)
    span = _OUTLYING - _SUSPECT
    return 2 / span * squares * np.minimum(np.maximum(squares - _SUSPECT, 0), span)


@lru_cache(maxsize=16)
def _spectrum(taps: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The power that the taps pass, and weights for means with its powers 2, 1 and 0."""
    angles = np.linspace(0, np.pi, 48)
    gain = np.abs(np.polyval(taps, np.exp(1j * angles))) ** 2
    return gain, np.vander(gain, 3) / len(gain)


def _banded_factor(taps: Floats, own: Floats, surprises: Floats) -> Floats:
    """Cholesky's factor of the outputs' covariance, as LAPACK keeps a lower band."""
    size = len(taps)
    padded = np.concatenate([own, np.zeros(size - 1)])
    bands = np.empty((size, len(own)), order="F")
    for lag in range(size):
        bands[lag] = np.correlate(padded[lag:], taps[lag:] * taps[: size - lag])
    # The slight excess keeps the matrix positive whatever the rounding.
    bands[0] = bands[0] * (1 + 1e-12) + surprises
    factor, failed = lapack.dpbtrf(bands, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance of the stack is not positive")
    return factor
