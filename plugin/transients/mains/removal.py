"""Finding and removing the hum of power lines: its harmonics and its wandering frequency.

Both work on what is left once the transmitter's own signal is taken out, so the removal
cannot eat that signal.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg, special

from ...parallel import in_turn
from ...robust import median, spread
from ...types import Floats
from ..matrices import coarse, product, subtract_product
from ..residual import Signal, coarse_residual
from ..timing import Timing
from .wander import track

#: A fundamental in Hz and the harmonics of it that are present.
Line = tuple[float, tuple[int, ...]]
#: A frequency in Hz, and the rms of the hum that may be left there in the stack.
Hum = tuple[float, float]

_TOLERANCE_HZ = 0.6
_HARMONICS = 40
_SEARCH_SECONDS, _SEARCH_SPANS = 2.0, 4
_FALSE_ALARM = 1e-5
_BLOCK_CYCLES = 6
# A longer record is followed in blocks of twice that, which is quicker and as good.
_LONG_SECONDS = 60
_FEW_BLOCKS, _REWEIGHTINGS = 150, 5
_PER_CYCLE = 3.5
# Hum leaks into the stack only at odd harmonics of the transmitter that lie this near.
_LEAKING_HZ = 1.5


def remove_mains(
    samples: Floats,
    timing: Timing,
    *,
    nominal_hz: Sequence[float] = (50.0, 60.0),
    lines: Sequence[Line] | None = None,
    weighted: bool = True,
) -> tuple[Floats, tuple[Line, ...], list[Hum]]:
    """The samples without mains, the lines removed, and what may be left of them.

    Given `lines`, none are sought. If `weighted`, the disturbed parts of a short record count less.
    """
    rate = timing.sample_rate
    too_short = len(samples) / rate < _BLOCK_CYCLES / min(nominal_hz)
    too_few = timing.base_frequency and timing.half_periods(len(samples)) < 4
    if too_short or too_few or (lines is not None and not lines):
        return samples, (), []
    if lines is None:
        least = 1e-6 * float(np.abs(samples[::997]).max())
        spans = _search_spans(samples, timing)
        with in_turn:
            lines = find_mains(spans, rate, nominal_hz, least, timing.base_frequency)
    left = []
    for line in lines:
        samples, hum = _subtract(samples, timing, line, weighted)
        left += hum
    return samples, tuple(lines), left


def mains_in_passband(lines: Sequence[Line], timing: Timing, count: int) -> float | None:
    """A mains frequency so near an odd harmonic of the transmitter that no stack removes it."""
    base = timing.base_frequency
    for hertz, harmonics in lines if base else ():
        for harmonic in harmonics[:3]:
            distance = abs((hertz * harmonic) % (2 * (base or 0)) - (base or 0))
            if distance < timing.sample_rate / count:
                return hertz * harmonic
    return None


def _search_spans(samples: Floats, timing: Timing) -> Floats:
    """A few spans of the record without the transmitter's signal, a row each."""
    size = min(len(samples), fft.next_fast_len(int(_SEARCH_SECONDS * timing.sample_rate), True))
    starts = np.linspace(0, len(samples) - size, min(_SEARCH_SPANS, len(samples) // size))
    signal = Signal(samples, timing)
    return np.array([signal.residual(int(at), int(at) + size) for at in starts])


def find_mains(
    spans: Floats,
    rate: float,
    nominal_hz: Sequence[float],
    least_amplitude: float = 0.0,
    base: float | None = None,
) -> list[Line]:
    """The mains lines that stand above the noise in spans of a record, a row each."""
    factor = max(1, int(rate / (2.4 * (_HARMONICS + 1) * max(nominal_hz))))
    spans, rate = coarse(spans, factor), rate / factor
    count, size = spans.shape
    taper = 0.5 - 0.5 * np.cos(np.arange(size, dtype=np.float32) * np.float32(2 * np.pi / size))
    top = min(size // 2, int((_HARMONICS + 1) * max(nominal_hz) * size / rate))
    spectra = fft.rfft((spans - spans.mean(axis=1, keepdims=True)) * taper)[:, :top]
    power = (np.abs(spectra).astype(float) ** 2).mean(axis=0)
    own = _without_comb(power, base * size / rate) if base else power
    least = max((least_amplitude * size / 4) ** 2, 1e-300)
    excess = special.gammainccinv(count, _FALSE_ALARM) / special.gammainccinv(count, 0.5)
    lines = []
    for nominal in nominal_hz:
        line = _line_near(own, power, rate / size, nominal, least, excess)
        if line is not None:
            lines.append(line)
    if len(lines) == 2:
        # 300 Hz is a harmonic of both. A grid counts only if it has a line of its own.
        own = [any(k * round(hertz, -1) % 300 for k in harmonics) for hertz, harmonics in lines]
        lines = [line for line, has in zip(lines, own) if has] or lines[:1]
    return lines


def _without_comb(power: Floats, base_bins: float) -> Floats:
    """The spectrum without what a sagging current or a drifting clock leaves of the signal.

    That lies on all odd harmonics of the base alike, while mains stands out from its neighbours.
    """
    if base_bins < 3 or len(power) < 8 * base_bins:
        return power
    centres = np.rint(np.arange(base_bins, len(power) - 3, 2 * base_bins)).astype(int)
    teeth = centres[:, None] + np.arange(-2, 3)
    heights = np.pad(power[teeth].max(axis=1), 2, mode="reflect")
    # Both sides, as the teeth of a waveform with ramps are high and low in pairs.
    beside = np.minimum(
        np.maximum(heights[:-4], heights[1:-3]), np.maximum(heights[3:-1], heights[4:])
    )
    teeth = teeth[heights[2:-2] < 4 * beside]
    between = np.minimum(teeth[:, 2] + round(base_bins / 2 + 1.5), len(power) - 1)
    power = power.copy()
    power[teeth] = np.minimum(power[teeth], power[between][:, None])
    return power


def _line_near(
    power: Floats, background: Floats, bin_hz: float, nominal: float, least: float, excess: float
) -> Line | None:
    harmonics = np.arange(1, _HARMONICS + 1)
    harmonics = harmonics[harmonics * (nominal + _TOLERANCE_HZ) < (len(power) - 2) * bin_hz]
    if len(harmonics) == 0:
        return None
    reach = max(8, int(20 / bin_hz))
    around = np.rint(harmonics * nominal / bin_hz).astype(int) + np.arange(-reach, reach)[:, None]
    floor = np.maximum(median(background[np.clip(around, 1, len(power) - 1)]), least)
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


def _subtract(
    samples: Floats, timing: Timing, line: Line, weighted: bool
) -> tuple[Floats, list[Hum]]:
    """Fit the line to each block of the residual, smooth the fits, and subtract them.

    The fit needs only a few samples in each cycle of the highest harmonic.
    """
    (hertz, harmonics), rate = line, timing.sample_rate
    most = max(1, int(rate / (_PER_CYCLE * hertz * max(harmonics))))
    residual, factor = coarse_residual(samples, timing, most)
    cycles = _BLOCK_CYCLES * (2 if len(samples) > _LONG_SECONDS * rate else 1)
    size = min(round(cycles * rate / hertz / factor), len(residual)) * factor
    count = len(samples) // size
    local = (np.arange(size) - (size - 1) / 2) / size
    turns = 2 * np.pi * hertz * np.array(harmonics) * size / rate
    waves = np.exp(1j * turns[:, None] * local)
    design = coarse(np.vstack([waves.real, -waves.imag, np.ones(size), local, local**2]), factor)
    blocks = residual[: count * size // factor].reshape(count, -1)
    blocks -= np.einsum("ij->i", blocks)[:, None] / blocks.shape[1]
    if weighted and count <= _FEW_BLOCKS:
        fits = _weighted_fits(blocks, design, 4 * cycles)[:, : 2 * len(harmonics)]
    else:
        fits = _clipped_fits(blocks, design, 2 * len(harmonics))
    carrier = np.exp(1j * np.arange(count + 1)[:, None] * turns)
    measured = (fits[:, : len(harmonics)] + 1j * fits[:, len(harmonics) :]) / carrier[:-1]
    passed = _nearest_passed(hertz * np.array(harmonics), timing.base_frequency)
    offsets = (passed - hertz * np.array(harmonics)[:, None]) * size / rate
    with in_turn:
        followed = track(measured, np.array(harmonics), offsets, size / rate)
    # The change of a harmonic inside a block counts only where it shows against the noise.
    noise = float(spread(np.diff(samples[len(samples) // 2 :][:512]))) / np.sqrt(2)
    sloping = np.abs(followed.change).mean(axis=0) > 0.1 * noise
    terms = np.hstack([followed.amplitude * carrier, (followed.change * carrier)[:, sloping]])
    shapes = np.vstack([waves, waves[sloping] * local])
    amounts = np.hstack([terms.real, -terms.imag]).astype(samples.dtype)
    shapes = np.vstack([shapes.real, shapes.imag]).astype(samples.dtype)
    left = zip(passed.ravel().tolist(), (followed.doubts.ravel() / np.sqrt(2)).tolist())
    return subtract_product(samples, amounts, shapes), list(left)


def _clipped_fits(blocks: Floats, design: Floats, wanted: int) -> Floats:
    """The first amounts of the design's rows in each block, which is overwritten."""
    # Unlike `solve`, this wakes none of LAPACK's threads.
    inverse = linalg.cho_solve(linalg.cho_factor(design @ design.T), np.eye(len(design)))
    # Sferics, and what the template misses at the ramps, would leak into the fits.
    limit = 5 * float(
        spread(blocks[:: 1 + len(blocks) // 32, :: 1 + blocks.shape[1] // 61].ravel())
    )
    np.maximum(np.minimum(blocks, limit, out=blocks), -limit, out=blocks)
    return product(blocks, np.ascontiguousarray((inverse[:wanted] @ design).T, dtype=blocks.dtype))


def _weighted_fits(blocks: Floats, design: Floats, pieces: int) -> Floats:
    """The amounts of the design's rows, with each piece of a block weighed by its misfit.

    A short record has too few blocks for sferics and movements to average out.
    """
    edges = np.linspace(0, blocks.shape[1], min(pieces, blocks.shape[1] // 3) + 1).astype(int)
    # A bend in the drift takes more than a parabola.
    local = np.linspace(-1, 1, blocks.shape[1])
    design = np.vstack([design, local**3, local**4])
    spans = [slice(*ends) for ends in zip(edges, edges[1:])]
    products = np.array([design[:, span] @ design[:, span].T for span in spans])
    moments = np.array([blocks[:, span] @ design[:, span].T for span in spans])
    weights = np.ones((len(blocks), len(spans)))
    for _ in range(_REWEIGHTINGS):
        normal = np.einsum("bp,pij->bij", weights, products) * (1 + 1e-12 * np.eye(len(design)))
        fits = np.linalg.solve(normal, np.einsum("bp,pbi->bi", weights, moments)[..., None])[..., 0]
        squares = (blocks - product(fits, design)) ** 2
        misfits = np.add.reduceat(squares, edges[:-1], axis=1) / np.diff(edges)
        usual = 1.5 * float(median(misfits.ravel())) + 1e-200
        weights = np.maximum(usual / np.maximum(misfits, usual), 1e-3) ** 2
    return fits


def _nearest_passed(hertz: Floats, base: float | None) -> Floats:
    """Shape (frequencies, 0 to 2): the odd harmonics of the base that each may leak into."""
    if base is None:
        return np.zeros((len(hertz), 0))
    below = hertz - (hertz - base) % (2 * base)
    if base < _LEAKING_HZ:
        return np.column_stack([below, below + 2 * base])
    nearest = np.where(hertz - below < base, below, below + 2 * base)
    return nearest[:, None][:, : int(np.abs(nearest - hertz).min() < _LEAKING_HZ)]
