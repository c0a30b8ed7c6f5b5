"""The Morlet wavelet transform of any span, in bounded memory.

Each octave is transformed back from its own slice of the spectrum, at the low rate that it needs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..errors import BhtemError
from ..transients.recorder_faults import fill_missing
from ..types import Floats, Ints, Progress, no_progress
from .channel import Channel

VOICES = 32
#: Radians that the wavelet turns in one standard deviation of its envelope.
OMEGA = 6.0
_USUAL_OCTAVES, _MOST_OCTAVES = 12.5, 15
_COLUMNS, _CHUNK, _BATCH = 1500, 2**18, 2**19
# The wavelet is cut off at this many standard deviations, in time and in frequency.
_REACH = 4.0


@dataclass(frozen=True, eq=False)
class Scalogram:
    #: The edges of the columns, from the channel's first sample.
    edges_s: Floats
    #: Rising.
    frequencies_hz: Floats
    #: Shape (frequencies, columns): the rms over each column of the amplitude, which for a sine
    #: is its own. NaN in gaps.
    amplitude: Floats
    #: For each column, the frequency below which an end of the record or a gap has an influence.
    cone_hz: Floats


def scalogram(
    channel: Channel,
    start_s: float = 0.0,
    length_s: float | None = None,
    *,
    lowest_hz: float | None = None,
    highest_hz: float | None = None,
    progress: Progress = no_progress,
) -> Scalogram:
    """Samples on either side of the span are used, so its own ends have no cone."""
    rate = channel.rate
    first = round(start_s * rate)
    last = channel.count if length_s is None else min(first + round(length_s * rate), channel.count)
    if first < 0 or last - first < 32:
        raise BhtemError(
            f"it lasts {channel.seconds:g} s, and the span from {start_s:g} s holds too little of "
            "it. Choose another span."
        )
    frequencies = _frequencies(rate, (last - first) / rate, lowest_hz, highest_hz)
    edges = np.linspace(first, last, min(_COLUMNS, last - first) + 1).round().astype(np.int64)
    pad = math.ceil(_REACH * OMEGA / (2 * np.pi) * rate / frequencies[0])
    core = max(_CHUNK - 2 * pad, 2 * pad)
    energy, present = np.zeros((len(frequencies), len(edges) - 1)), np.zeros(len(edges) - 1)
    # Where data stop or start, to the nearest column.
    breaks = {0, channel.count}
    starts = channel.steps(first, last, core)
    for done, at in enumerate(starts):
        progress(done / len(starts))
        end = min(at + core, last)
        samples = channel.read(at - pad, end + pad)
        known = np.isfinite(samples)
        if not known[pad:-pad].any():
            continue
        changes = at - pad + 1 + np.flatnonzero(np.diff(known))
        breaks.update(
            changes[np.unique(changes // (edges[1] - edges[0]), return_index=True)[1]].tolist()
        )
        columns = slice(np.searchsorted(edges, at, "right") - 1, np.searchsorted(edges, end))
        local = np.clip(edges[columns.start : columns.stop + 1], at, end) - (at - pad)
        present[columns] += np.diff(np.append(0, np.cumsum(known))[local])
        energy[:, columns] += _energies(_levelled(samples), frequencies / rate, local)
    filled = present / np.diff(edges)
    present = np.where(filled > filled.max() / 2, present, np.nan)
    amplitude = np.sqrt(np.maximum(energy, 0) / present) * channel.gain(frequencies)[:, None]
    centres, marks = (edges[:-1] + edges[1:]) / 2, np.array(sorted(breaks))
    after = np.searchsorted(marks, centres)
    distance = np.minimum(marks[after] - centres, centres - marks[after - 1]).clip(0.5) / rate
    # Torrence and Compo (1998): the power of an edge falls by e squared in root two scales.
    cone = np.sqrt(2) * OMEGA / (2 * np.pi * distance)
    return Scalogram(edges / rate, frequencies, amplitude, cone)


def _frequencies(
    rate: float, seconds: float, lowest: float | None, highest: float | None
) -> Floats:
    top = min(highest or math.inf, rate * 500 / 1024)
    bottom = lowest or max(top * 2**-_USUAL_OCTAVES, min(2 / seconds, top / 4))
    if not rate * 2.0 ** -(_MOST_OCTAVES + 1) <= bottom < top:
        raise BhtemError(
            f"the frequencies must rise, within {rate * 2.0 ** -(_MOST_OCTAVES + 1):.3g} to "
            f"{rate / 2:g} Hz. Change the lowest or the highest."
        )
    count = max(2, round(VOICES * math.log2(top / bottom)))
    return top * 2.0 ** (np.arange(1 - count, 1) / VOICES)


def _levelled(samples: Floats) -> Floats:
    """Without their trend, gaps bridged by lines, and zero beyond the ends of the record."""
    filled, missing = fill_missing(samples.astype(float))
    low, high = missing.argmin(), len(filled) - missing[::-1].argmin()
    inner, ramp = filled[low:high], np.linspace(-1, 1, high - low)
    levelled = np.zeros(len(filled))
    levelled[low:high] = inner - inner.mean() - ramp * 3 * np.mean(ramp * inner)
    return levelled


def _energies(samples: Floats, frequencies: Floats, edges: Ints) -> Floats:
    """The sum of the squared amplitude between edges. Frequencies are in cycles a sample."""
    size, scale = fft.next_fast_len(len(samples), real=True), np.abs(samples).max() or 1.0
    spectrum = (fft.rfft(samples / scale, size) * (2 / size)).astype(np.complex64)
    energies = np.empty((len(frequencies), len(edges) - 1))
    for octave in range(0, len(frequencies), VOICES):
        peaks = frequencies[octave : octave + VOICES] * size
        low = int(peaks[0] * (1 - _REACH / OMEGA))
        high = min(math.ceil(peaks[-1] * (1 + _REACH / OMEGA)) + 1, len(spectrum))
        points = fft.next_fast_len(
            max(high - low, min(4 * len(edges) * size // len(samples), size, 2**13))
        )
        # Point k stands for the samples from k - 1/2 to k + 1/2.
        at = (edges - 0.5) * points / size + 0.5
        index = np.minimum(at.astype(int), points - 1)
        bins, rows = np.arange(low, high, dtype=np.float32), max(1, _BATCH // points)
        # The inverse transform divides by its length.
        band = spectrum[low:high] * np.float32(points)
        for row in range(0, len(peaks), rows):
            own = peaks[row : row + rows, None].astype(np.float32)
            shape = np.exp(np.maximum(-0.5 * OMEGA**2 * (bins / own - 1) ** 2, -30))
            parts = fft.ifft(shape * band, points, overwrite_x=True)
            power = parts.real**2 + parts.imag**2
            sums = np.cumsum(power, axis=1, dtype=float)[:, index] - power[:, index] * (
                index + 1 - at
            )
            energies[octave + row : octave + row + len(own)] = np.diff(sums) * size / points
    return energies * scale**2
