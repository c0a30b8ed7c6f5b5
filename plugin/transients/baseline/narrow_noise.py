"""Finding narrow noise, such as that of a swinging probe, a pump or a fan.

From one half period to the next it is a sine that may grow or die away, at whatever frequency
it has. So it has a pair of *poles*, the same in every window, and two more taps cancel it.
Poles are first guessed by ESPRIT (Roy and Kailath, 1989) and then fitted by maximum likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...robust import median, spread
from ...types import Bools, Floats
from ..record import Record
from ..timing import OFF, polarities
from .bins import bins
from .fit import TRIPLE, Fit, filtered, output_scale, robust_fit

_FEWEST_HALF_PERIODS, _MOST_POLES, _SPAN = 12, 8, 14
# How far a direction must stand above the middle one to be tried.
_STANDS_OUT = 5.0
# What poles must gain, in twice the log likelihood.
_PRICE = 40.0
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

    @property
    def taps(self) -> Floats:
        """The filter that cancels drift and this noise, and keeps the signal."""
        return np.convolve(TRIPLE, _taps(self.poles))

    def cost(self, half_periods: int) -> float:
        """The factor by which keeping it out raises the white noise of a stack."""
        rows, sound = np.zeros((half_periods, 1)), np.ones((half_periods, 1), dtype=bool)
        return float(np.sqrt(half_periods / robust_fit(rows, sound, self.taps, 0).precision[0]))

    def describe(self) -> str:
        # A frequency that wanders takes several poles.
        apart = [
            hertz
            for number, hertz in enumerate(self.hertz)
            if all(abs(hertz / other - 1) > 0.15 for other in self.hertz[:number])
        ]
        at = " and ".join(f"{hertz:.3g}" for hertz in apart)
        return f"narrow noise at about {at} Hz" if at else "narrow noise"


def find_narrow_noise(record: Record) -> NarrowNoise:
    """From the off-times, where the current's own changes count least."""
    if record.half_periods < _FEWEST_HALF_PERIODS:
        return NarrowNoise()
    part = (record.scatter or record.transients)[OFF]
    windows, _ = bins(part.length)
    # White noise is then alike in all bins.
    sizes = np.sqrt(np.diff(windows)[:, 0])
    signed = part.means(windows) * polarities(record.half_periods)[:, None] * sizes
    sound = np.ones((record.half_periods, 1), dtype=bool)
    sound[[index // 2 for index in (*record.faults, *record.replaced) if index % 2 == OFF]] = False
    least, rows = 1e-5 * np.abs(signed).max(), signed
    half_period_s = 2 * record.timing.quarter / record.timing.sample_rate
    for _ in range(2):
        poles, clean = _search(rows, sound, least)
        if not len(poles):
            break
        lines = _lines(poles, clean, windows / (2 * record.timing.quarter))
        close = [line for line in lines if abs(line.pole - 1) * len(rows) < 4 * np.pi]
        if all(line.like_sine > max(line.like_signal, 0.7) for line in close):
            named = [line for line in lines if line.like_sine > 0.95 and 0 < line.cycles < _TOLD]
            return NarrowNoise(poles, tuple(line.cycles / half_period_s for line in named))
        # A current that sags is narrow too, but it is signal. Look again without it.
        signal = median(filtered(rows, TRIPLE))
        rows = rows - np.outer(rows @ signal, signal) / max(signal @ signal, 1e-300)
    return NarrowNoise()


def _taps(poles: np.ndarray) -> Floats:
    taps = np.atleast_1d(np.poly(poles)).real[::-1]
    # A pole on the signal's own would leave nothing of it.
    return taps / np.copysign(max(abs(taps.sum()), 1e-4), taps.sum())


def _fit(
    signed: Floats, sound: Bools, poles: np.ndarray, least: float, rounds: int = 1
) -> tuple[Fit, Floats]:
    taps = NarrowNoise(poles).taps
    scale = np.maximum(output_scale(signed, sound, taps), least)
    return robust_fit(signed / scale, sound, taps, rounds), scale


def _search(signed: Floats, sound: Bools, least: float) -> tuple[np.ndarray, Floats]:
    """Add poles while they pay. The second result is the rows without their broad noise."""
    poles, clean, misfit = np.zeros(0), signed, None
    most = min(_MOST_POLES, len(signed) // 5)
    while guesses := _guesses(signed, sound, poles, most - len(poles), least):
        if misfit is None:
            misfit = _misfit(*_fit(signed, sound, poles, least, 2))
        best = None
        for guess in guesses:
            tried = _refined(signed, sound, np.append(poles, guess), least)
            fit, scale = _fit(signed, sound, tried, least, 2)
            gains = (misfit - _misfit(fit, scale)) * len(signed)
            gain = np.where(gains > 0, gains, gains / 2).sum() - _PRICE * len(guess) / 2
            if len(tried) > len(poles) and gain > (best[0] if best else 0):
                best = gain, tried, fit, scale
        if best is None:
            break
        _, poles, fit, scale = best
        misfit, clean = _misfit(fit, scale), (fit.signed - fit.noise()) * scale
    return poles, clean


def _misfit(fit: Fit, scale: Floats) -> Floats:
    return fit.misfit() + 2 * np.log(scale)


def _guesses(
    signed: Floats, sound: Bools, poles: np.ndarray, most: int, least: float
) -> list[np.ndarray]:
    """Sets of poles that may explain what the given ones leave."""
    taps = NarrowNoise(poles).taps
    outputs = filtered(signed, taps)
    outputs -= median(outputs)
    usual = np.maximum(spread(outputs), max(least, 1e-150))
    outputs /= usual
    span = min(_SPAN, len(outputs) // 2)
    if most < 1 or span < 4:
        return []
    white = np.pad(np.correlate(taps, taps, "full")[len(taps) - 1 :] / (taps @ taps), (0, span))
    # Bends in the drift are white after the filter, and not before it.
    colour = white[np.abs(np.subtract.outer(np.arange(span), np.arange(span)))] + 0.1 * np.eye(span)
    colouring = np.linalg.cholesky(colour)
    whitening = np.linalg.inv(colouring)
    # Outliers hide weak noise unless they are clipped, and clipping bends noise that dies fast.
    touched = filtered(1.0 - sound, np.ones(len(taps))) > 0
    clipped = np.clip(outputs, -3, 3)
    found = []
    for series in (np.where(touched, clipped, outputs), clipped):
        runs = np.lib.stride_tricks.sliding_window_view(series, span, axis=0)
        runs = (runs - runs.mean(axis=0)).reshape(-1, span)
        powers, directions = np.linalg.eigh(whitening @ (runs.T @ runs) @ whitening.T)
        count = min(
            int((powers > _STANDS_OUT * max(powers[span // 2], 0.2 * len(runs))).sum()), most
        )
        for rank in sorted({min(2, most), count} if count else ()):
            space = colouring @ directions[:, -rank:]
            guess = np.linalg.eigvals(np.linalg.lstsq(space[:-1], space[1:], rcond=None)[0])
            found.append(_lasting(guess))
    # Outliers stand out too. But more taps only spread those, while they quieten a sine.
    usual /= np.linalg.norm(taps)
    before = _loudness(signed, taps, usual)
    gains = [
        (_loudness(signed, NarrowNoise(np.append(poles, guess)).taps, usual) / before, guess)
        for guess in found
        if len(guess)
    ]
    best = {
        len(guess): guess for gain, guess in sorted(gains, key=lambda g: -g[0]) if gain < _QUIETER
    }
    return list(best.values())


def _loudness(signed: Floats, taps: Floats, usual: Floats) -> float:
    outputs = filtered(signed, taps / np.linalg.norm(taps))
    return float(np.log1p(((outputs - median(outputs)) / usual) ** 2).mean())


def _lasting(poles: np.ndarray) -> np.ndarray:
    return poles[np.abs(np.log(np.abs(poles) + 1e-9)) < -np.log(_LEAST_RADIUS)]


def _refined(signed: Floats, sound: Bools, poles: np.ndarray, least: float) -> np.ndarray:
    """Steps of Gauss and Newton on the taps, each with new weights."""
    for _ in range(6):
        fit, _ = _fit(signed, sound, poles, least)
        taps = _taps(poles)
        # Only the ratios of the taps count, so they move at right angles to themselves.
        moves = np.linalg.svd(taps[None])[2][1:]
        clean = filtered(fit.signed - fit.values - fit.noise(), TRIPLE)
        slopes = np.stack([filtered(clean, move) for move in moves])
        normal = np.einsum("aij,bij->ab", slopes, fit.without_signal(slopes))
        pull = np.einsum("aij,ij->a", slopes, fit.solved)
        step = np.linalg.lstsq(normal, pull, rcond=None)[0]
        poles = _lasting(np.roots((taps - step @ moves)[::-1]))
        if not len(poles) or step @ pull < 4:
            break
    return poles


class _Line(NamedTuple):
    pole: complex
    #: In a half period, of the sine that best explains how it runs through the bins.
    cycles: float
    #: The share that this sine explains, and the share that the signal's own shape does.
    like_sine: float
    like_signal: float


def _lines(poles: np.ndarray, clean: Floats, spans: Floats) -> list[_Line]:
    """The strongest first. `spans` are the bins, in half periods."""
    series, widths = filtered(clean, TRIPLE), np.diff(spans)[:, 0]
    modes = np.append(poles, 1).astype(complex) ** np.arange(len(series))[:, None]
    amounts = np.linalg.lstsq(modes / np.linalg.norm(modes, axis=0), series, rcond=None)[0]
    sizes = np.linalg.norm(amounts, axis=1) + 1e-150
    *patterns, signal = amounts / sizes[:, None]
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
        like_signal = abs(signal.conj() @ pattern) ** 2
        lines.append(_Line(pole, abs(float(cycles[best, 0])), shares[best], like_signal))
    return lines
