"""What is left of a record without the transmitter's own signal."""

from __future__ import annotations

import numpy as np

from ..types import Floats, Ints
from .exponentials import decay_family
from .halverson import halverson_weights
from .matrices import coarse
from .record import Record
from .timing import OFF, Timing, first_samples, take_rows

_FEWEST_PER_HALF_PERIOD = 32


class Signal:
    """What repeats with the current, or the one smooth decay."""

    _first: Ints
    _lags: Floats

    def __init__(self, samples: Floats, timing: Timing) -> None:
        self._samples = samples
        if timing.base_frequency is None:
            head = int(timing.bodies(len(samples), OFF)[0][0])
            shapes = decay_family(len(samples) - head)
            self._template = np.append(samples[:head], (shapes @ samples[head:]) @ shapes)
            self._first, self._lags = np.zeros(1, dtype=np.int64), np.zeros(1)
        else:
            half = 2 * timing.quarter
            self._first, self._lags = first_samples(
                np.arange((len(samples) - 1) // half + 1) * half
            )
            length = int(np.ceil(half - 1e-6))
            whole = self._first[self._first + length <= len(samples)]
            weights = halverson_weights(len(whole)).astype(samples.dtype)
            self._template = np.einsum("i,ij->j", weights, take_rows(samples, whole, length))

    def residual(self, start: int = 0, stop: int | None = None) -> Floats:
        """A span of the record less the signal."""
        stop = len(self._samples) if stop is None else stop
        template, lags = self._template, self._lags - self._lags.mean()
        slope = np.gradient(template) if lags.any() else None
        residual = np.empty(stop - start, self._samples.dtype)
        edges = [*self._first.tolist(), len(self._samples)]
        for index, (first, end) in enumerate(zip(edges, edges[1:])):
            low, high = max(first, start), min(end, stop)
            if low < high:
                own = slice(low - first, high - first)
                signal = (
                    template[own] if slope is None else template[own] + lags[index] * slope[own]
                )
                operation = np.add if index % 2 else np.subtract
                operation(self._samples[low:high], signal, out=residual[low - start : high - start])
        return residual


def coarse_residual(samples: Floats, timing: Timing, most: int) -> tuple[Floats, int]:
    """The residual in means of at most `most` samples, and how many that are.

    Where those fit the half period, the means are taken first, which is far quicker.
    """
    half = 2 * timing.quarter
    if timing.base_frequency and abs(half - round(half)) < 1e-9:
        top = min(most, round(half) // _FEWEST_PER_HALF_PERIOD)
        for factor in range(top, max(top // 2, 1), -1):
            if round(half) % factor == 0:
                slower = Timing(timing.sample_rate / factor, timing.base_frequency)
                return Signal(coarse(samples, factor), slower).residual(), factor
    return coarse(Signal(samples, timing).residual(), most), most


def stacked_samples(record: Record, columns: slice, kind: int = OFF) -> Floats:
    """Halverson's stack of some samples of the bodies."""
    part, weights = record.transients[kind], halverson_weights(record.half_periods)
    if part.basis is None:
        return np.einsum("i,ij->j", weights, part.data[:, columns])
    return np.einsum("i,ij->j", weights @ part.data, part.basis.synthesis[:, columns])
