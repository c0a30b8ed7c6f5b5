"""Mains that is an odd harmonic of the base frequency, as 60 Hz is of 4 Hz.

It repeats with the current, so it stacks as signal does. Only its shape tells it from a decay.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import linear
from ...types import Floats
from ..exponentials import decay_family
from ..matrices import coarse
from ..record import Record
from ..residual import stacked_samples
from ..timing import OFF, ON

HUM_STAYS = "mains at {:.0f} Hz is an odd harmonic of the base frequency and stays in"
HUM_FITTED = (
    "mains at {:.0f} Hz is an odd harmonic of the base frequency, so it was told from the decay "
    "by its shape alone"
)
_HARMONICS = np.array([1, 3, 5, 7])
_MOST_SHAPES, _MOST_POINTS, _SHORTEST = 12, 1000, 40
# In its own errors: how far a sine stands out to count as found, and to be taken out.
_FOUND, _KNOWN = 6, 3


@dataclass(frozen=True, eq=False)
class LockedHum:
    nominal_hz: float
    #: For each harmonic: cycles a sample, the complex amplitude at sample 0, and its error.
    cycles: Floats
    amplitudes: np.ndarray
    errors: Floats

    def left_in(self, sample_rate: float) -> list[tuple[float, float]]:
        """Each harmonic in Hz, with its rms."""
        rms = np.hypot(np.abs(self.amplitudes), self.errors) / np.sqrt(2)
        return list(zip((self.cycles * sample_rate).tolist(), rms.tolist()))


def locked_hum(record: Record, nominal_hz: Sequence[float] = (50.0, 60.0)) -> list[LockedHum]:
    """The mains that is an odd harmonic of the base and shows in the stacked waveform."""
    timing, length = record.timing, min(part.length for part in record.transients.values())
    base, found = timing.base_frequency, []
    if base is None or length < _SHORTEST:
        return []
    for hertz in nominal_hz:
        cycles = round(hertz / base) * _HARMONICS / (4 * timing.quarter)
        if abs(hertz % (2 * base) - base) > 0.1 or cycles[0] > 0.45:
            continue
        cycles = cycles[cycles <= 0.45]
        factor = max(1, min(length // _MOST_POINTS, int(0.25 / cycles.max())))
        off, on = (coarse(_waves(record, kind, length, cycles), factor) for kind in (OFF, ON))
        least = record.noise**2 / (record.half_periods * factor)
        # The decay of the on-time cancels that of the off-time. The hum does not: it has
        # turned by a right angle.
        amplitudes, errors = _on_a_decay(off + on, 2 * least)
        alone, doubts = _on_a_decay(off, least)
        if abs(amplitudes[0]) > _FOUND * errors[0] + 1e-5 * np.abs(off[0]).max():
            # The off-time alone tells it less well, but must agree.
            errors = np.maximum(errors, np.abs(amplitudes - alone) - 3 * doubts)
            shown = np.abs(amplitudes) > _KNOWN * errors
            shown[0] = True
            found.append(LockedHum(hertz, cycles[shown], amplitudes[shown], errors[shown]))
    return found


def without_locked_hum(record: Record, samples: Floats, hum: LockedHum) -> Record | None:
    """The record of `samples` less the hum, with the doubts of that; None if it is too vague."""
    if abs(hum.amplitudes[0]) < _KNOWN * hum.errors[0]:
        return None
    timing, cleaned = record.timing, samples.copy()
    for cycles, amplitude in zip(hum.cycles, hum.amplitudes):
        turns = 2 * np.pi * cycles * np.arange(len(cleaned)) + np.angle(amplitude)
        cleaned -= abs(amplitude) * np.cos(turns)
    hertz = hum.cycles * timing.sample_rate
    others = [line for line in record.hum if np.abs(hertz - line[0]).min() > 0.1]
    doubts = zip(hertz.tolist(), (hum.errors / np.sqrt(2)).tolist())
    return replace(record.with_source(cleaned), hum=(*others, *doubts))


def _waves(record: Record, kind: int, length: int, cycles: Floats) -> Floats:
    """The stack of one kind, and below it those of a cosine and a sine at each frequency."""
    timing, first = record.timing, length // 16
    zero = timing.start + kind * timing.quarter + timing.ramp(kind)
    turns = 2j * np.pi * cycles[:, None]
    lagged = np.exp(turns * record.transients[kind].lags).mean(axis=1, keepdims=True)
    sines = lagged * np.exp(turns * (zero + np.arange(first, length)))
    return np.vstack([stacked_samples(record, slice(first, length), kind), sines.real, -sines.imag])


def _on_a_decay(waves: Floats, least: float) -> tuple[np.ndarray, Floats]:
    """The sines' amplitudes and errors, on a decay of one shape more than Schwarz's rule asks.

    A denoiser hides the noise, so its variance is taken to be at least `least`.
    """
    count, fits = waves.shape[1], []
    for number, shape in enumerate(decay_family(count)[:_MOST_SHAPES], 1):
        waves = waves - np.outer(waves @ shape, shape)
        rest, design = waves[0], waves[1:]
        inverse = linear.inverse(design @ design.T + 1e-9 * np.eye(len(design)))
        amounts = inverse @ (design @ rest)
        misfit = max(float(((rest - amounts @ design) ** 2).sum()), count * least, 1e-300)
        variances = misfit / (count - number - len(design)) * np.diag(inverse)
        fits.append((count * np.log(misfit) + number * np.log(count), amounts, variances))
    best = int(np.argmin([fit[0] for fit in fits]))
    _, amounts, variances = fits[min(best + 1, len(fits) - 1)]
    real, imaginary = amounts.reshape(2, -1)
    return real + 1j * imaginary, np.sqrt(variances.reshape(2, -1).sum(axis=0))
