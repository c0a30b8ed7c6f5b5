"""Finding narrow noise, such as that of a swinging probe, a pump or a fan.

From one half period to the next it is a sine that may grow or die away, at whatever frequency
it has. So it has a pair of *poles*, the same in every window, and two more taps cancel it.
Poles are first guessed by ESPRIT (Roy and Kailath, 1989) and then fitted by maximum likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from ... import linear
from ...robust import median, middle
from ...types import Bools, Floats
from ...wording import significant
from ..record import Record
from ..timing import OFF, polarities
from .bins import bins
from .fit import LEAST_WANDER, TRIPLE, Fit, Problem, filtered, outputs_of

_FEWEST_HALF_PERIODS, _MOST_POLES, _SPAN = 12, 8, 14
# How far a direction must stand above the middle one to be tried.
_STANDS_OUT = 5.0
# What a pole must gain, in twice the log likelihood.
_PRICE = 20.0
_MOST_STEPS = 6
_CLOSE = 2.0
# What dies away faster than this in a half period is a single knock.
_LEAST_RADIUS = 0.25
# In cycles a half period: the sines that are tried, and those that the bins can tell apart.
_ALIASES, _TOLD = 100, 12
# The share of the loudness that a guess may leave, and still be fitted.
_QUIETER = 0.9


@dataclass(frozen=True, eq=False)
class NarrowNoise:
    """With no poles, none was found."""

    #: Of half periods whose polarity has been taken out, so that the signal's own pole is 1.
    poles: np.ndarray = field(default_factory=lambda: np.zeros(0))
    #: The frequencies that could be told from their aliases, the strongest first.
    hertz: tuple[float, ...] = ()
    #: That of the pole nearest the signal's, if it could be told.
    nearest_hz: float | None = None

    @property
    def taps(self) -> Floats:
        """The filter that cancels drift and this noise, and keeps the signal."""
        return _with_triple(self.poles)

    def near_harmonic(self, half_periods: int) -> bool:
        """Whether the record is too short to tell it safely from the signal."""
        # Over the whole record, how many cycles it gains on the nearest odd harmonic.
        beats = np.abs(self.poles - 1) * half_periods / (2 * np.pi)
        # Several poles there mean that its frequency wanders, which takes more room.
        return bool((beats < _CLOSE).any() or (beats < 2 * _CLOSE).sum() > 2)

    def describe(self) -> str:
        # A frequency that wanders takes several poles.
        apart = [
            hertz
            for number, hertz in enumerate(self.hertz)
            if all(abs(hertz / other - 1) > 0.15 for other in self.hertz[:number])
        ]
        at = " and ".join(f"{significant(hertz)}" for hertz in apart)
        return f"narrow noise at about {at} Hz" if at else "narrow noise"


def find_narrow_noise(record: Record) -> NarrowNoise:
    """From the off-times, where the current's own changes count least."""
    if record.half_periods < _FEWEST_HALF_PERIODS:
        return NarrowNoise()
    part = (record.scatter or record.transients)[OFF]
    windows, _ = bins(part.length)
    # White noise is then alike in all bins.
    signed = part.means(windows).T * polarities(record.half_periods) * np.sqrt(np.diff(windows))
    sound = record.sound(OFF)
    sound[[index // 2 for index in record.faults if index % 2 == OFF]] = False
    least, rows = 1e-5 * np.abs(signed).max() + 1e-150, np.ascontiguousarray(signed)
    half_period_s = 2 * record.timing.quarter / record.timing.sample_rate
    for _ in range(2):
        poles, clean = _search(rows, sound, least)
        if not len(poles):
            break
        lines = _lines(poles, clean, windows / (2 * record.timing.quarter))
        close = [line for line in lines if abs(line.pole - 1) * len(sound) < 2 * np.pi * _CLOSE]
        if all(line.like_signal < max(line.like_sine, 0.7) for line in close):
            told = [line for line in lines if line.like_sine > 0.95 and 0 < line.cycles < _TOLD]
            hertz = {line.pole: line.cycles / half_period_s for line in told}
            nearest = min(lines, key=lambda line: abs(line.pole - 1))
            return NarrowNoise(poles, tuple(hertz.values()), hertz.get(nearest.pole))
        # A current that sags is narrow too, but it is signal. Look again without it.
        signal = middle(outputs_of(rows, TRIPLE))
        rows = rows - signal * (signal.T @ rows) / max((signal**2).sum(), 1e-300)
    return NarrowNoise()


def _taps(poles: np.ndarray) -> Floats:
    taps: np.ndarray = np.ones(1)
    for pole in poles:
        taps = np.convolve(taps, [-pole, 1])
    taps = taps.real
    # A pole on the signal's own would leave nothing of it.
    return taps / math.copysign(max(abs(taps.sum()), 1e-9), taps.sum())


def _with_triple(poles: np.ndarray) -> Floats:
    return np.convolve(TRIPLE, _taps(poles)) if len(poles) else TRIPLE


def _search(signed: Floats, sound: Bools, least: float) -> tuple[np.ndarray, Floats]:
    """Add poles while they pay. The second result is the rows without their broad noise."""

    def fitted(poles: np.ndarray, rounds: int = 2) -> Fit:
        taps = _with_triple(poles)
        # The same wander for the size of the taps, or large ones would seem to fit better.
        wander = LEAST_WANDER * (taps @ taps) / (TRIPLE @ TRIPLE)
        return Problem(signed, sound, taps, least, wander).fit(rounds)

    poles, fit = np.zeros(0), None
    most = min(_MOST_POLES, len(sound) // 5)
    while guesses := _guesses(signed, sound, poles, most - len(poles), least):
        misfit, best = (fit or fitted(poles)).misfit(), None
        for guess in guesses:
            tried = np.append(poles, guess)
            for _ in range(_MOST_STEPS):
                tried, settled = _refined(fitted(tried, 1), tried)
                if settled:
                    break
            candidate = fitted(tried)
            gains = (misfit - candidate.misfit()) * len(sound)
            # Noise that shows in only some bins is worth a small loss in the others.
            gain = np.where(gains > 0, gains, gains / 2).sum() - _PRICE * len(guess)
            if len(tried) > len(poles) and gain > (best[0] if best else 0):
                best = gain, tried, candidate
        if best is None:
            break
        _, poles, fit = best
    return poles, fit.values() + fit.baseline() * fit.problem.scale if fit else signed


def _guesses(
    signed: Floats, sound: Bools, poles: np.ndarray, most: int, least: float
) -> list[np.ndarray]:
    """Sets of poles that may explain what the given ones leave."""
    taps = _with_triple(poles)
    span = min(_SPAN, (len(sound) - len(taps) + 1) // 2)
    if most < 1 or span < 4:
        return []
    outputs = _centred(signed, taps)
    usual = np.maximum(1.48 * middle(np.abs(outputs)), least)
    outputs /= usual
    loudness = np.log1p(outputs**2).sum()
    # Outliers hide weak noise unless they are clipped, and clipping bends noise that dies fast.
    clipped = np.maximum(np.minimum(outputs, 3), -3)
    touched = np.correlate(1.0 - sound, np.ones(len(taps))) > 0
    best: dict[int, tuple[float, np.ndarray]] = {}
    views = [np.where(touched, clipped, outputs), clipped]
    # A swing that starts within the record is a sine only from there on.
    loud = median(np.abs(outputs))
    onset = int((loud > loud.max() / 3).argmax()) + len(taps) - 1
    if len(taps) < onset < len(loud) - 5 and loud[onset : onset + 4].mean() > 5:
        views.append(views[0][:, onset:])
    for series in views:
        span = min(span, (series.shape[1] + 4) // 2)
        colouring, whitening = _colour(tuple(taps), span)
        runs = series[:, np.arange(series.shape[1] - span + 1)[:, None] + np.arange(span)]
        runs -= runs.mean(axis=1, keepdims=True)
        products = (runs.swapaxes(1, 2) @ runs).sum(axis=0) / (runs.size / span)
        powers, directions = np.linalg.eigh(whitening @ products @ whitening.T)
        count = min(int((powers > _STANDS_OUT * max(powers[span // 2], 0.2)).sum()), most)
        for rank in {min(2, most), count} if count else ():
            space = colouring @ directions[:, -rank:]
            shift = np.linalg.lstsq(space[:-1], space[1:], rcond=None)[0]
            if len(guess := _lasting(np.linalg.eigvals(shift))):
                # Outliers stand out too. But more taps only spread those, and quieten a sine.
                left = _centred(signed, _with_triple(np.append(poles, guess))) / usual
                share = np.log1p(left**2).sum() / left.size / (loudness / outputs.size)
                if share < best.get(len(guess), (_QUIETER,))[0]:
                    best[len(guess)] = share, guess
    return [guess for _, guess in best.values()]


def _centred(signed: Floats, taps: Floats) -> Floats:
    """The outputs without the signal, at the size that white noise has before the taps."""
    outputs = outputs_of(signed, taps / math.sqrt(taps @ taps))
    return outputs - middle(outputs)


@lru_cache(maxsize=16)
def _colour(taps: tuple[float, ...], span: int) -> tuple[Floats, Floats]:
    """The matrix that gives white noise the colour of the outputs, and its inverse."""
    lagged = np.pad(np.correlate(taps, taps, "full")[len(taps) - 1 :], (0, span))
    # Bends in the drift are white after the filter, and not before it.
    colouring = np.linalg.cholesky(toeplitz(lagged[:span] / lagged[0]) + 0.1 * np.eye(span))
    return colouring, linear.inverse(colouring)


def _lasting(poles: np.ndarray) -> np.ndarray:
    return poles[(np.abs(poles) > _LEAST_RADIUS) & (np.abs(poles) < 1 / _LEAST_RADIUS)]


def _refined(fit: Fit, poles: np.ndarray) -> tuple[np.ndarray, bool]:
    """The poles after a step of Gauss and Newton on their taps, and whether that was the last."""
    taps = _taps(poles)
    # Only the ratios of the taps count, so they move at right angles to themselves.
    moves = np.linalg.svd(taps[None])[2][1:]
    baseline = fit.baseline()
    slopes = np.stack([filtered(baseline, np.convolve(TRIPLE, move)) for move in moves])
    normal = np.einsum("aij,bij->ab", slopes, fit.solve(slopes))
    pull = np.einsum("aij,ij->a", slopes, fit.solved)
    step = np.linalg.lstsq(normal, pull, rcond=None)[0]
    poles = _lasting(np.roots((taps - step @ moves)[::-1]))
    return poles, not len(poles) or step @ pull < 4


class _Line(NamedTuple):
    pole: complex
    #: In a half period, of the sine that best explains how it runs through the bins.
    cycles: float
    #: The share that this sine explains, and the share that a change of the signal does.
    like_sine: float
    like_signal: float


def _lines(poles: np.ndarray, clean: Floats, spans: Floats) -> list[_Line]:
    """The strongest first. `spans` are the bins, in half periods."""
    series, widths = outputs_of(clean, TRIPLE).T, np.diff(spans)[:, 0]
    modes = np.append(poles, 1).astype(complex) ** np.arange(len(series))[:, None]
    amounts = np.linalg.lstsq(modes / np.linalg.norm(modes, axis=0), series, rcond=None)[0]
    sizes = np.linalg.norm(amounts, axis=1) + 1e-150
    *patterns, signal = amounts / sizes[:, None]
    # A change of the current has the signal's shape, and one of the timing has that of its slope.
    slope = np.gradient(signal.real / np.sqrt(widths), spans.mean(axis=1)) * np.sqrt(widths)
    own = np.linalg.qr(np.column_stack([signal.real, slope]))[0].T
    lines = []
    for index in np.argsort(-sizes[:-1]):
        pole, pattern = complex(poles[index]), patterns[index]
        if pole.imag < 0:
            continue
        cycles = np.angle(-pole) / (2 * np.pi) + np.arange(-_ALIASES, _ALIASES)[:, None]
        rate = np.log(abs(pole)) + 2j * np.pi * cycles
        sines = np.sqrt(widths) * np.sinc(cycles * widths) * np.exp(rate * spans.mean(axis=1))
        if pole.imag == 0:
            # Two sines that turn opposite ways share a real pole.
            parts = np.linalg.svd(np.stack([sines.real, sines.imag], axis=1), full_matrices=False)[
                2
            ]
            shares = (np.abs(parts @ pattern) ** 2).sum(axis=1)
        else:
            shares = np.abs(sines.conj() @ pattern) ** 2 / (np.abs(sines) ** 2).sum(axis=1)
        best = shares.argmax()
        like_signal = float(np.linalg.norm(own @ pattern)) ** 2
        lines.append(_Line(pole, abs(float(cycles[best, 0])), shares[best], like_signal))
    return lines
