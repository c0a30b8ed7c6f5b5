"""Finding and removing the hum of power lines: its harmonics and its wandering frequency.

Both work on what is left once the transmitter's own signal is taken out, so the removal
cannot eat that signal.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from ..types import Floats
from .denoisers.decayfit import decay_family
from .statistics import halverson_weights, median, spread
from .timing import OFF, Timing, first_samples, take_rows

#: A fundamental in Hz and the harmonics of it that are present.
Line = tuple[float, tuple[int, ...]]

_TOLERANCE_HZ = 0.6
_HARMONICS = 40
_SEARCH_SECONDS, _SEARCH_SPANS = 2.0, 4
_FALSE_ALARM = 1e-5
_BLOCK_CYCLES = 6
# Products of at most this many terms are run on the calling thread by OpenBLAS.
_SMALL_PRODUCT = 250_000


def remove_mains(
    samples: Floats,
    timing: Timing,
    *,
    nominal_hz: Sequence[float] = (50.0, 60.0),
    lines: Sequence[Line] | None = None,
) -> tuple[Floats, tuple[Line, ...]]:
    """The samples without mains, and the lines removed. Given `lines`, none are sought."""
    rate = timing.sample_rate
    too_short = len(samples) / rate < _BLOCK_CYCLES / min(nominal_hz)
    too_few = timing.base_frequency and timing.half_periods(len(samples)) < 4
    if too_short or too_few or (lines is not None and not lines):
        return samples, ()
    residual = without_signal(samples, timing)
    if lines is None:
        lines = find_mains(residual, rate, nominal_hz, 1e-6 * float(np.abs(samples[::97]).max()))
    cleaned = samples
    for index, line in enumerate(lines):
        if index:
            residual = without_signal(cleaned, timing)
        cleaned = _subtract(cleaned, residual, rate, line)
    return cleaned, tuple(lines)


def mains_in_passband(lines: Sequence[Line], timing: Timing, count: int) -> float | None:
    """A mains frequency so near an odd harmonic of the transmitter that no stack removes it."""
    base = timing.base_frequency
    for hertz, harmonics in lines if base else ():
        for harmonic in harmonics[:3]:
            distance = abs((hertz * harmonic) % (2 * (base or 0)) - (base or 0))
            if distance < timing.sample_rate / count:
                return hertz * harmonic
    return None


def without_signal(samples: Floats, timing: Timing) -> Floats:
    """The samples less what repeats with the current, or less the one smooth decay."""
    if timing.base_frequency is None:
        head = int(timing.bodies(len(samples), OFF)[0][0])
        residual = np.zeros(len(samples), dtype=samples.dtype)
        shapes = decay_family(len(samples) - head)
        residual[head:] = samples[head:] - (shapes @ samples[head:]) @ shapes
        return residual
    half = 2 * timing.quarter
    first, lags = first_samples(np.arange(int((len(samples) - 1) // half) + 1) * half)
    length = int(np.ceil(half - 1e-6))
    whole = first[first + length <= len(samples)]
    weights = halverson_weights(len(whole)).astype(samples.dtype)
    template = np.einsum("i,ij->j", weights, take_rows(samples, whole, length))
    slope = np.gradient(template) if lags.any() else None
    residual = np.empty_like(samples)
    for index, (start, end) in enumerate(zip(first, [*first[1:], len(samples)])):
        signal = template if slope is None else template + (lags[index] - lags.mean()) * slope
        operation = np.add if index % 2 else np.subtract
        operation(samples[start:end], signal[: end - start], out=residual[start:end])
    return residual


def find_mains(
    residual: Floats, rate: float, nominal_hz: Sequence[float], least_amplitude: float = 0.0
) -> list[Line]:
    """The mains lines that stand above the noise in a few spans of the record."""
    size = min(len(residual), fft.next_fast_len(int(_SEARCH_SECONDS * rate), real=True))
    count = min(_SEARCH_SPANS, len(residual) // size)
    spans = take_rows(residual, np.linspace(0, len(residual) - size, count).astype(int), size)
    taper = 0.5 - 0.5 * np.cos(np.arange(size, dtype=np.float32) * np.float32(2 * np.pi / size))
    top = min(size // 2, int((_HARMONICS + 1) * max(nominal_hz) * size / rate))
    spectra = fft.rfft((spans - spans.mean(axis=1, keepdims=True)) * taper)[:, :top]
    power = (np.abs(spectra).astype(float) ** 2).mean(axis=0)
    least = max((least_amplitude * size / 4) ** 2, 1e-300)
    excess = special.gammainccinv(count, _FALSE_ALARM) / special.gammainccinv(count, 0.5)
    lines = []
    for nominal in nominal_hz:
        line = _line_near(power, rate / size, nominal, least, excess)
        if line is not None:
            lines.append(line)
    if len(lines) == 2:
        # 300 Hz is a harmonic of both. A grid counts only if it has a line of its own.
        own = [any(k * round(hertz, -1) % 300 for k in harmonics) for hertz, harmonics in lines]
        lines = [line for line, has in zip(lines, own) if has] or lines[:1]
    return lines


def _line_near(
    power: Floats, bin_hz: float, nominal: float, least: float, excess: float
) -> Line | None:
    harmonics = np.arange(1, _HARMONICS + 1)
    harmonics = harmonics[harmonics * (nominal + _TOLERANCE_HZ) < (len(power) - 2) * bin_hz]
    if len(harmonics) == 0:
        return None
    reach = max(8, int(20 / bin_hz))
    around = np.rint(harmonics * nominal / bin_hz).astype(int) + np.arange(-reach, reach)[:, None]
    floor = np.maximum(median(power[np.clip(around, 1, len(power) - 1)]), least)
    trials = nominal + np.linspace(-_TOLERANCE_HZ, _TOLERANCE_HZ, 121)
    bins = trials[:, None] * harmonics / bin_hz
    heights = np.interp(bins, np.arange(len(power)), power) / floor
    heights_seen = np.where(heights > excess / 2, heights, 0)
    best = int(heights_seen.sum(axis=1).argmax())
    # The frequency wanders between the spans, so take the top of each harmonic's peak.
    nearest = np.rint(bins[best]).astype(int) + np.array([-1, 0, 1])[:, None]
    peaks = nearest[power[nearest].argmax(axis=0), np.arange(len(harmonics))]
    present = power[peaks] / floor > excess
    if not (power[peaks] / floor > 1.5 * excess)[:7].any():
        return None
    strongest = int((power[peaks] / floor * present)[:7].argmax())
    below, at, above = np.log(power[peaks[strongest] + np.array([-1, 0, 1])] + least)
    shift = np.clip(0.5 * (below - above) / min(below - 2 * at + above, -1e-9), -0.5, 0.5)
    hertz = (peaks[strongest] + shift) * bin_hz / harmonics[strongest]
    if abs(hertz - nominal) > _TOLERANCE_HZ + bin_hz / 4:
        return None
    return round(float(hertz), 4), tuple(int(k) for k in harmonics[present])


def _subtract(samples: Floats, residual: Floats, rate: float, line: Line) -> Floats:
    """Fit the line to each block of the residual, smooth the fits, and subtract them.

    The result is written over the residual, to spare a second array of that size.
    """
    hertz, harmonics = line
    size = min(round(_BLOCK_CYCLES * rate / hertz), len(samples))
    count = len(samples) // size
    local = (np.arange(size) - (size - 1) / 2) / size
    turns = 2 * np.pi * hertz * np.array(harmonics) * size / rate
    waves = np.exp(1j * turns[:, None] * local)
    design = np.vstack([waves.real, -waves.imag, local ** np.arange(3)[:, None]])
    fitting = np.linalg.solve(design @ design.T, design)[: 2 * len(harmonics)]
    fitting = np.ascontiguousarray(fitting.T, dtype=samples.dtype)

    blocks = residual[: count * size].reshape(count, size)
    probe = blocks[:: 1 + count // 32, :: 1 + size // 61]
    # Sferics, and what the template misses at the ramps, would leak into the fits.
    limit = 5 * float(spread((probe - probe.mean(axis=1, keepdims=True)).ravel()))
    fits = np.empty((count, fitting.shape[1]))
    level = np.full(size, 1 / size, dtype=samples.dtype)
    stride = max(1, _SMALL_PRODUCT // fitting.size)
    for at in range(0, count, 4 * stride):
        part = blocks[at : at + 4 * stride]
        part -= np.einsum("ij,j->i", part, level)[:, None]
        np.clip(part, -limit, limit, out=part)
        for row in range(0, len(part), stride):
            fits[at + row : at + row + stride] = part[row : row + stride] @ fitting

    carrier = np.exp(1j * np.arange(count + 1)[:, None] * turns)
    measured = (fits[:, : len(harmonics)] + 1j * fits[:, len(harmonics) :]) / carrier[:-1]
    amplitude, change = _track(measured, np.array(harmonics))
    terms = np.hstack([amplitude * carrier, change * carrier])
    shapes = np.vstack([waves, waves * local])
    amounts = np.hstack([terms.real, -terms.imag]).astype(samples.dtype)
    shapes = np.vstack([shapes.real, shapes.imag]).astype(samples.dtype)
    stride = max(1, _SMALL_PRODUCT // shapes.size)
    for at in range(0, count + 1, stride):
        span = slice(at * size, (at + stride) * size)
        hum = (amounts[at : at + stride] @ shapes).ravel()[: len(residual[span])]
        np.subtract(samples[span], hum, out=residual[span])
    return residual


def _track(measured: np.ndarray, harmonics: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth complex amplitudes and their change per block, for one block more than measured.

    All harmonics wander together, so the strongest sets the phase that the others follow.
    """
    count = len(measured)
    if count < 4:
        mean = np.tile(measured.mean(axis=0), (count + 1, 1))
        return mean, np.zeros_like(mean)
    lead = int((np.abs(measured[:, :7]) ** 2).sum(axis=0).argmax())
    blocks = np.arange(count)
    phase = np.zeros(count)
    for round_ in range(2):
        phase += np.unwrap(
            np.angle(_smooth(measured[:, [lead]] * np.exp(-1j * phase)[:, None])[:, 0])
        )
        if round_ == 0:
            phase = np.polyval(np.polyfit(blocks, phase, 1), blocks)
    wander = np.exp(1j * phase[:, None] * harmonics / harmonics[lead])
    amplitude = _smooth(measured / wander) * wander
    change = np.gradient(amplitude, axis=0)
    return np.vstack([amplitude, amplitude[-1] + change[-1]]), np.vstack([change, change[-1]])


def _smooth(series: np.ndarray) -> np.ndarray:
    """Each column smoothed as much as generalised cross-validation finds best."""
    count = len(series)
    spectrum = fft.dct(series, axis=0, norm="ortho")
    cutoffs = np.geomspace(0.2, 0.5 * count, 14)
    gains = 1 / (1 + (np.arange(count) / cutoffs[:, None]) ** 4)
    scores = (1 - gains) ** 2 @ np.abs(spectrum) ** 2 / (count - gains.sum(axis=1))[:, None] ** 2
    return fft.idct(spectrum * gains[scores.argmin(axis=0)].T, axis=0, norm="ortho")
