"""Removing the hum of power lines and machines, with its harmonics and its wandering frequency.

It is found and fitted in what is left once the transmitter's own signal is taken out, so the
removal cannot eat that signal.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ... import linear
from ...parallel import in_turn
from ...robust import median, spread
from ...types import Floats
from ..matrices import coarse, product, subtract_product
from ..residual import Signal, coarse_residual
from ..steps import is_mains
from ..timing import Timing
from .search import Line, find_lines
from .wander import track

#: A frequency in Hz, and the rms of the hum that may be left there in the stack.
Hum = tuple[float, float]

_SEARCH_SECONDS, _SEARCH_SPANS = 2.0, 4
_BLOCK_CYCLES = 6
# A machine is followed only where it has time to wander. Elsewhere the stack keeps it out better.
_FEWEST_CYCLES, _MACHINE_SECONDS = 72, 20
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
    machines: bool = True,
    weighted: bool = True,
) -> tuple[Floats, tuple[Line, ...], list[Hum]]:
    """The samples without mains, the lines removed, and what may be left of them.

    Given `lines`, none are sought. With `machines`, sharp lines at other frequencies go too.
    If `weighted`, the disturbed parts of a short record count less.
    """
    rate = timing.sample_rate
    too_short = len(samples) / rate < _BLOCK_CYCLES / min(nominal_hz)
    too_few = timing.base_frequency and timing.half_periods(len(samples)) < 4
    if too_short or too_few or (lines is not None and not lines):
        return samples, (), []
    if lines is None:
        least = 1e-6 * float(np.abs(samples[::997]).max())
        spans = _search_spans(samples, timing)
        seconds = len(samples) / rate
        slowest = _FEWEST_CYCLES / seconds if machines and seconds > _MACHINE_SECONDS else np.inf
        with in_turn:
            lines = find_lines(spans, rate, nominal_hz, least, timing.base_frequency, slowest)
    left = []
    for line in lines:
        samples, hum = _subtract(samples, timing, line, weighted)
        left += hum
    return samples, tuple(lines), left


def mains_in_passband(lines: Sequence[Line], timing: Timing, count: int) -> float | None:
    """A line's frequency so near an odd harmonic of the transmitter that no stack removes it."""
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
    waves = np.exp(2j * np.pi * hertz * size / rate * local) ** np.array(harmonics)[:, None]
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
    # A machine wanders faster than a grid, and more of it falls on the harmonics than the fit sees.
    doubts = followed.doubts.ravel() / np.sqrt(2) * (1 if is_mains(hertz) else 2)
    left = zip(passed.ravel().tolist(), doubts.tolist())
    return subtract_product(samples, amounts, shapes), list(left)


def _clipped_fits(blocks: Floats, design: Floats, wanted: int) -> Floats:
    """The first amounts of the design's rows in each block, which is overwritten."""
    inverse = linear.inverse(design @ design.T)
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
        fits = linear.solve(normal, np.einsum("bp,pbi->bi", weights, moments)[..., None])[..., 0]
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
