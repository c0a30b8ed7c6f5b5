"""The signal in bipolar half periods, by generalised least squares under a moving baseline.

A short filter cancels the baseline: Halverson's triple cancels drift, and two more taps cancel
each narrow noise. Its outputs hold the signal, the filtered noise of the transients, and the
baseline's *surprises*, which the filter did not foresee. Their covariance is banded, so the
best weights are cheap. A transient or a surprise that stands out is given a variance of its own
size. So a sferic costs one transient in the windows that it touches, and a bend in the drift
costs none.

All arrays have a row per half period or per output, and a column per window.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...robust import core_spread, median
from ...types import Bools, Floats

#: For half periods whose polarity has been taken out, so that the signal is constant.
TRIPLE = np.array([0.25, 0.5, 0.25])

# The variance of the surprises is at least this share of that of the noise.
_LEAST_WANDER = 0.003
# In squared standard deviations: where a value begins to lose weight, and where it has lost it.
_SUSPECT, _OUTLYING = 8.0, 20.0
_ANGLES = np.linspace(0, np.pi, 48)


@dataclass(frozen=True)
class Variances:
    #: For each column: that of the transients' noise, and that of the surprises.
    noise: Floats
    wander: Floats
    #: What stands out beyond those, for each transient and for each surprise.
    bursts: Floats
    bends: Floats


class Fit:
    """The fit of each column of `signed` with given taps, which sum to 1, and variances."""

    def __init__(self, signed: Floats, sound: Bools, taps: Floats, variances: Variances) -> None:
        self.signed, self.sound, self.taps, self.variances = signed, sound, taps, variances
        outputs = filtered(signed, taps)
        centre = median(outputs)
        outputs -= centre
        self._own = variances.noise + variances.bursts
        if not sound.all():
            lost = 1e4 * variances.noise + 100 * (outputs**2).max(axis=0)
            self._own = np.where(sound, self._own, lost)
        self._factor = _banded_factor(taps, self._own, variances.wander + variances.bends)
        solved, self._unit = self.solve(np.stack([outputs, np.ones_like(outputs)]))
        self.precision = self._unit.sum(axis=0)
        shift = solved.sum(axis=0) / self.precision
        self.values = centre + shift
        #: The residual of the outputs, times the inverse of their covariance.
        self.solved = solved - shift * self._unit

    def solve(self, series: Floats) -> Floats:
        """The inverse covariance times each of `series`, shape (any, outputs, columns)."""
        flat = series.swapaxes(1, 2).reshape(len(series), -1)
        solved = linalg.cho_solve_banded((self._factor, True), flat.T, check_finite=False)
        return solved.T.reshape(len(series), series.shape[2], -1).swapaxes(1, 2)

    def without_signal(self, series: Floats) -> Floats:
        """As `solve`, for what is left of each series once a constant is fitted to it."""
        solved = self.solve(series)
        return solved - solved.sum(axis=1, keepdims=True) / self.precision * self._unit

    def weights(self) -> Floats:
        """The share of each transient in the values."""
        return spread_back(self._unit, self.taps) / self.precision

    def noise(self) -> Floats:
        """What is neither signal nor baseline in each transient."""
        return self._own * spread_back(self.solved, self.taps)

    def pulls(self) -> Floats:
        """Independent parts of each value's error, as the residuals show them."""
        return self._whitened(self.solved) * self._whitened(self._unit) / self.precision

    def expected(self) -> Floats:
        """The variance of each value if the noise is as modelled, but of the size that is seen."""
        return (self._whitened(self.solved) ** 2).mean(axis=0) / self.precision

    def leverage(self) -> Floats:
        """One over the number of outputs that count."""
        return ((self._whitened(self._unit) ** 2 / self.precision) ** 2).sum(axis=0)

    def misfit(self) -> Floats:
        """Minus twice the log likelihood of each column, for one output."""
        sizes = self._factor[0].reshape(self.solved.shape[::-1]).T / self.taps[-1]
        return np.log(sizes**2).mean(axis=0) + np.log(
            (self._whitened(self.solved) ** 2).mean(axis=0) + 1e-9
        )

    def _whitened(self, solved: Floats) -> Floats:
        flat = solved.T.ravel()
        result = self._factor[0] * flat
        for lag in range(1, len(self.taps)):
            result[:-lag] += self._factor[lag, :-lag] * flat[lag:]
        return result.reshape(solved.shape[::-1]).T

    def revised(self) -> Variances:
        """The variances that the residuals call for."""
        old = self.variances
        gain = np.abs(np.exp(1j * np.outer(_ANGLES, np.arange(len(self.taps)))) @ self.taps) ** 2
        inverse = 1 / (gain[:, None] * old.noise + old.wander)
        of_noise, of_wander = gain @ inverse / len(gain), inverse.mean(axis=0)
        # Each residual as it would be had it not been given a variance of its own.
        own = (spread_back(self.solved, self.taps) * (1 + old.bursts * of_noise)) ** 2 / of_noise
        bent = (self.solved * (1 + old.bends * of_wander)) ** 2 / of_wander
        own *= self.sound
        usual, usual_bent = _typical(own, self.sound), _typical(bent, np.ones(bent.shape, bool))
        # One step of Fisher's scoring for the two variances.
        a, b, c = np.stack([gain**2, gain, np.ones_like(gain)]) @ inverse**2 / len(gain)
        # Wander that does not show by two of its standard errors would only cost weight.
        doubt = 2 * np.sqrt(2 * c / len(bent)) * usual
        first, second = usual * of_noise, np.maximum(usual_bent * of_wander - doubt, 0)
        wander = np.maximum((a * second - b * first) / (a * c - b * b), 0)
        noise = np.maximum((first - b * wander) / a, 0.05 * old.noise) + 1e-9
        wander = np.maximum(wander, _LEAST_WANDER * noise)
        own /= usual
        bent /= np.maximum(usual, usual_bent)
        # A transient that is noisy in all windows loses weight in all, before any stands out.
        noisy = np.maximum(np.minimum(own, 16).mean(axis=1, keepdims=True) - 1, 1)
        bursts = noise * (noisy - 1) + _excess(own / noisy) * noisy * usual / of_noise
        return Variances(
            noise, wander, bursts, _excess(bent) * np.maximum(usual, usual_bent) / of_wander
        )


def _typical(squares: Floats, counted: Bools) -> Floats:
    """The mean of the squares that are no outliers."""
    level = median(squares) / 0.455 * len(squares) / counted.sum(axis=0)
    for _ in range(2):
        inside = (squares <= 9 * level) & counted
        level = (squares * inside).sum(axis=0) / (0.973 * np.maximum(inside.sum(axis=0), 1))
    return np.maximum(level, 1e-3)


def _excess(squares: Floats) -> Floats:
    """The variance to add for each squared score. Windows two apart, which share no samples,
    back each other up."""
    if squares.shape[1] > 4:
        near = np.minimum(squares, 30)
        beside = np.hstack([near[:, 2:4], near[:, :-2]]) + np.hstack([near[:, 2:], near[:, -4:-2]])
        squares = squares + np.maximum(beside / 2 - 2, 0)
    return 2 * squares * np.clip((squares - _SUSPECT) / (_OUTLYING - _SUSPECT), 0, 1)


def filtered(rows: Floats, taps: Floats) -> Floats:
    """The output of the taps at every place where they fit."""
    count = len(rows) - len(taps) + 1
    result = taps[0] * rows[:count]
    for lag in range(1, len(taps)):
        result += taps[lag] * rows[lag : lag + count]
    return result


def spread_back(outputs: Floats, taps: Floats) -> Floats:
    """The transpose of `filtered`."""
    result = np.zeros((len(outputs) + len(taps) - 1, outputs.shape[1]))
    for lag, tap in enumerate(taps):
        result[lag : lag + len(outputs)] += tap * outputs
    return result


def output_scale(signed: Floats, sound: Bools, taps: Floats) -> Floats:
    """The noise of one transient in each column, from the scatter of the outputs."""
    outputs = filtered(signed, taps)
    whole = filtered(1.0 - sound.all(axis=1), np.ones(len(taps))) == 0
    outputs = outputs[whole] if whole.sum() >= max(len(whole) / 4, 5) else outputs
    floor = np.maximum(1e-12 * np.abs(signed).max(axis=0), 1e-150)
    return np.maximum(core_spread(outputs - median(outputs)) / np.linalg.norm(taps), floor)


def first_variances(signed: Floats, taps: Floats) -> Variances:
    """For columns of unit noise. An output that stands out is put down to both causes."""
    outputs = filtered(signed, taps)
    squares = (outputs - median(outputs)) ** 2
    bends = np.where(squares > 9 * (taps @ taps), squares, 0)
    bursts = np.full(signed.shape, np.inf)
    for lag in np.flatnonzero(np.abs(taps) > 0.2 * np.abs(taps).max()):
        part = bursts[lag : lag + len(bends)]
        np.minimum(part, bends / taps[lag] ** 2, out=part)
    ones = np.ones(signed.shape[1])
    return Variances(ones, _LEAST_WANDER * ones, np.where(bursts < np.inf, bursts, 0), bends)


def robust_fit(signed: Floats, sound: Bools, taps: Floats, rounds: int) -> Fit:
    """For columns of about unit noise."""
    fit = Fit(signed, sound, taps, first_variances(signed, taps))
    for _ in range(rounds):
        fit = Fit(signed, sound, taps, fit.revised())
    return fit


def _banded_factor(taps: Floats, own: Floats, surprises: Floats) -> Floats:
    """Cholesky's factor of the outputs' covariance, with the columns laid end to end."""
    size, count = len(taps), len(surprises)
    products = np.tril(taps[:, None] * taps[np.subtract.outer(np.arange(size), np.arange(size))])
    bands = np.lib.stride_tricks.sliding_window_view(own.T, size, axis=1) @ products
    # The slight excess keeps the matrix positive whatever the rounding.
    bands[..., 0] = bands[..., 0] * (1 + 1e-12) + surprises.T
    for lag in range(1, size):
        bands[:, max(count - lag, 0) :, lag] = 0
    return linalg.cholesky_banded(
        bands.reshape(-1, size).T, lower=True, overwrite_ab=True, check_finite=False
    )
