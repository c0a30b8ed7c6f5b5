"""The rough course of the clock: where in its period the current is, all through a record."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft

from ..robust import median, spread
from ..types import Bools, Floats
from .clock import fit_clock
from .matrices import coarse
from .timing import MOST_PPM, OFF, Loss, Timing, polarities

_FEWEST_BLOCKS = 32


def follow_phase(samples: Floats, timing: Timing) -> Timing:
    """The timing with its clock and lost samples to about a third of a ramp, if edges show them.

    Each half period is matched with the usual one over a whole period, so that a loss of any
    length is seen. Whole periods that are lost cannot be, and do no harm.
    """
    half = 2 * timing.stated_quarter
    block = max(1, int(min(max(4, timing.ramp(OFF) / 3), half / _FEWEST_BLOCKS)))
    if len(samples) < 6 * half:
        return timing
    rows, clear = _edges_only(samples, half, block)
    size = half / rows.shape[1]
    lags, fits = _lateness(rows)
    late = lags * size
    # A record may also hold a few samples too many.
    steps = (np.diff(late) - half / 8) % (-2 * half) + half / 8
    usual = float(median((steps + half) % (2 * half) - half))
    kept = np.flatnonzero(_in_runs(np.abs(steps - usual) < 1.5 * size, fits > 0.8 * median(fits)))
    if len(kept) < max(4, 0.6 * len(rows)):
        return timing
    expected = usual * np.diff(kept)
    steps = (np.diff(late[kept]) - expected - half / 8) % (-2 * half) + half / 8 + expected
    late, middles = np.append(0, np.cumsum(steps)), (kept + 0.5) * half
    clock = fit_clock(kept.astype(float), middles - late, late, resolution=size / 2)
    if abs(clock.rate) >= 1e-6 * MOST_PPM:
        return timing
    lost = [(int(middles[one]), int(middles[other]), count) for one, other, count in clock.steps()]
    # Where hum hides some edges, a turn-on may be matched with a turn-off.
    lost = lost if clear else []
    return replace(timing, clock_ppm=1e6 * clock.rate, lost=_true_losses(lost, 2 * half, 2 * size))


def _true_losses(lost: list[Loss], period: float, tolerance: float) -> tuple[Loss, ...]:
    """Without the runs that add up to whole periods, as those to and from a false match do."""
    kept: list[Loss] = []
    for loss in lost:
        kept.append(loss)
        totals = np.cumsum([count for _, _, count in kept[::-1]])
        whole = (totals > period / 2) & (
            np.abs(totals - period * np.rint(totals / period)) < tolerance
        )
        if whole.any():
            del kept[-1 - int(whole.argmax()) :]
    return tuple(kept)


def _edges_only(samples: Floats, half: float, block: int) -> tuple[Floats, bool]:
    """The changes that stand out in each half period, signed, and whether they do so by far."""
    means = coarse(samples, block)
    pairs = means[1:] + means[:-1]
    changes = np.pad(pairs[3:] - pairs[:-3], 2)
    length = fft.next_fast_len(int(half / block))
    count = int(len(samples) // half)
    at = np.arange(count * length) * (half / length / block)
    if length * block == half:
        rows = changes[: count * length].reshape(count, length).astype(np.float32)
    else:
        rows = np.interp(at, np.arange(len(changes)), changes).reshape(count, length)
    sizes = np.abs(rows)
    # Without the noise and hum below, and with no sferic that outweighs an edge.
    least = 2.5 * float(spread(rows.ravel()[:: 1 + rows.size // 2000]))
    most = max(float(median(sizes.max(axis=1))), least, 1e-30)
    sizes = (np.clip(sizes, least, most) - least) / most
    return (np.copysign(sizes, rows) * polarities(count)[:, None]).astype(
        np.float32
    ), most > 2.5 * least


def _lateness(rows: Floats) -> tuple[Floats, Floats]:
    """By how many columns each row lags behind the usual one, and how well it then fits."""
    length = rows.shape[1]
    # A period is a row and then its negative, so it has only odd harmonics.
    spectra = fft.rfft(np.hstack([rows, -rows]))
    turns = (2 * np.pi / (2 * length) * np.arange(spectra.shape[1])).astype(np.float32)

    def matched(some: Floats, template: Floats) -> tuple[Floats, Floats]:
        fits = fft.irfft(some * template.conj(), 2 * length)
        best = fits.argmax(axis=1)
        near = (best[:, None] + [-1, 0, 1]) % (2 * length)
        below, top, above = np.take_along_axis(fits, near, axis=1).T
        return best + (below - above) / np.minimum(2 * (below - 2 * top + above), -1e-30), top

    some = spectra[np.unique(np.linspace(0, len(rows) - 1, 12).astype(int))]
    # The row of middling power is the least likely to be spoilt.
    power = (np.abs(some) ** 2).sum(axis=1)
    lags, _ = matched(some, some[np.argsort(power)[len(some) // 3]])
    template = (some * np.exp(1j * lags.astype(np.float32)[:, None] * turns)).mean(axis=0)
    return matched(spectra, template.astype(spectra.dtype))


def _in_runs(agree: Bools, good: Bools) -> Bools:
    """Given which neighbours agree, the rows among three that do, or among two good ones."""
    triples = np.convolve(agree[1:] & agree[:-1], [1, 1, 1])
    return triples + np.convolve(agree & good[1:] & good[:-1], [1, 1]) > 0
