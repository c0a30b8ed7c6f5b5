"""Timing each turn-off of a record against the others, whatever its shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..robust import median, spread
from ..types import Floats, Ints
from .timing import OFF, ON, Timing

#: Gives the samples of a record from one index up to another.
Read = Callable[[int, int], Floats]

# Half the length of the smoothing kernel, in its standard deviations.
_SUPPORT = 4.5
_SEARCH_MS = 3.0
# This much of the on-time shows what noise and hum do without an edge.
_CALM_MS = 12.0
# An edge must be so many times the scatter between edges, and the most that the calm shows.
_CLEAR, _CONTRAST, _PLAIN = 5.0, 2.5, 6.0
# Samples that a filter spoils after a corner, and those of the decay that help to time it.
_CORNER, _DECAY = 6, 72


@dataclass(frozen=True, eq=False)
class Edges:
    """The samples about some turn-offs, with the sign of the current."""

    rows: Floats
    #: The half period of each row.
    numbers: Floats
    #: Where in the file each row begins.
    first: Floats
    #: The column of each row at which one and the same feature of the edge lies.
    marks: Floats
    #: How many turn-offs were averaged in each row.
    group: int
    #: So many columns lie before any edge that was sought.
    calm: int
    #: Whether the edge stands so far above the calm that it cannot be a part of the hum.
    plain: bool


def smoothing(timing: Timing) -> float:
    """The standard deviation of the Gaussian through which edges are seen, in samples."""
    return min(max(3.0, timing.ramp(OFF) / 3), timing.quarter / 10)


def time_edges(
    read: Read, count: int, timing: Timing, numbers: Ints, expected: Floats
) -> Edges | None:
    """Find the turn-offs that are expected to begin at some positions; None if they don't show.

    Turn-offs that are too weak to time alone are timed in groups.
    """
    ramp, width = timing.ramp(OFF), smoothing(timing)
    search = int(min(1.5 * ramp + _SEARCH_MS * timing.per_ms + 4, timing.quarter / 5))
    margin = int(np.ceil(_SUPPORT * width))
    room = timing.quarter - timing.ramp(ON) + ramp / 2 - search - margin
    calm = int(max(min(max(_CALM_MS * timing.per_ms, 4 * margin), 0.6 * room), 0))
    before, after = calm + search + margin, search + margin + 1
    first = np.rint(expected + ramp / 2).astype(np.int64) - before
    inside = (first >= 0) & (first + before + after <= count)
    if inside.sum() < 3 or width < 1.5:
        return None
    numbers, first = numbers[inside], first[inside]
    rows = np.array([read(at, at + before + after) for at in first.tolist()], dtype=float)
    sound = np.isfinite(rows).all(axis=1)
    rows, numbers, first = rows[sound], numbers[sound], first[sound]
    rows -= rows[:, :1]
    rows *= 1 - 2 * (numbers[:, None] % 2)
    for group in (1, 4, 16):
        if len(rows) < 3 * group:
            break
        pooled = [_pooled(values, group) for values in (rows, numbers, first)]
        if found := _marks(pooled[0], ramp, width, calm):
            kept, marks, contrast = found
            plain = contrast > _PLAIN
            return Edges(
                pooled[0][kept],
                pooled[1][kept],
                pooled[2][kept],
                marks,
                group,
                calm + margin // 2,
                plain,
            )
    return None


def calm_noise(rows: Floats) -> float:
    """The white noise of one sample, from the heads of the rows."""
    return float(spread(np.diff(rows[:64, :32], 2, axis=1).ravel())) / np.sqrt(6)


def by_decay(edges: Edges, onset: float, ramp: float, *, within: float) -> Floats | None:
    """The marks as the smooth parts of the rows place them, if those do so `within` some samples.

    Where a sudden edge seems to lie depends on where it falls between two samples. The decay
    after it has no such fault. `onset` counts from the marks.
    """
    rows, marks = edges.rows, edges.marks
    last = int(min(onset + ramp + _DECAY, rows.shape[1] - marks.max() - 3))
    times = np.arange(int(max(onset - _DECAY / 2, 2 - marks.min())), last)
    since = times - onset
    smooth = np.ones(len(times), dtype=bool)
    for corner in (0, ramp):
        smooth &= (since < corner - _CORNER + 2) | (since > corner + _CORNER)
    if (since > ramp + _CORNER).sum() < 8:
        return None
    columns, part = marks.astype(np.int64)[:, None] + times, marks[:, None] % 1
    below, at, above, beyond = (np.take_along_axis(rows, columns + k, axis=1) for k in range(-1, 3))
    bend = (2 - part) * (below - 2 * at + above) + (1 + part) * (at - 2 * above + beyond)
    aligned = at + part * (above - at) - part * (1 - part) / 6 * bend
    usual = aligned.mean(axis=0)
    # An offset, a drift and a change of the current are no shift.
    others = np.linalg.qr(np.array([np.ones(len(times)), since, usual]).T[smooth])[0]
    slope = np.gradient(usual)[smooth]
    slope -= others @ (others.T @ slope)
    noise = calm_noise(rows)
    power = float(slope @ slope)
    # The mean's own noise has a slope too.
    if power <= max(
        (noise / within) ** 2, 10 * noise**2 * len(slope) / len(rows), 1e-12 * usual.var()
    ):
        return None
    moved = marks - (aligned - usual)[:, smooth] @ slope / power
    # Over whole periods, in which steady hum cancels.
    places, numbers = edges.first + moved, edges.numbers
    periods = 2 * (places[2:] - places[:-2]) / (numbers[2:] - numbers[:-2])
    return moved if spread(periods - median(periods)) < within * np.sqrt(2) else None


def _pooled(values: Floats | Ints, group: int) -> Floats:
    whole = values[: len(values) // group * group]
    return whole.reshape(-1, group, *values.shape[1:]).mean(axis=1)


def _kernels(offsets: Floats, order: int) -> list[Floats]:
    """A Gaussian's derivatives of one order and the next two, but for their signs."""
    kernels = [np.exp(-0.5 * offsets**2)]
    kernels.append(offsets * kernels[0])
    for degree in range(1, order + 2):
        kernels.append(offsets * kernels[-1] - degree * kernels[-2])
    return kernels[order:]


def _hum(rows: Floats, width: float, order: int, calm: int) -> float:
    """The rms of what a kernel finds in the calm of the usual row."""
    if calm < 4:
        return 0.0
    margin = int(np.ceil(_SUPPORT * width))
    kernel = _kernels(np.arange(-margin, margin + 1) / width, order)[0]
    places = np.unique(np.linspace(0, calm - 1, 13).astype(np.int64))
    spans = rows[:: 1 + len(rows) // 32, places[:, None] + np.arange(len(kernel))]
    return float(median((spans @ (kernel - kernel.mean())).std(axis=1)))


def _marks(rows: Floats, ramp: float, width: float, calm: int) -> tuple[Ints, Floats, float] | None:
    """The rows that show the edge, the column at which its smoothed slope peaks, and its contrast.

    That peak does not move with the size of the current. A pulse may show better in the
    curvature than in the slope.
    """
    margin = int(np.ceil(_SUPPORT * width))
    usual, taps = median(rows - rows.mean(axis=1, keepdims=True)), np.arange(-margin, margin + 1)
    best = (_CONTRAST, 0, 0)
    for order in (1, 2):
        kernel = _kernels(taps / width, order)[0]
        sizes = np.abs(np.correlate(usual, kernel - kernel.mean(), "valid"))
        peak = calm + int(sizes[calm:].argmax())
        # Where a long ramp leaves little room, the edge itself reaches into the calm.
        hum = sizes[: max(min(calm, int(peak - ramp - 3 * width)), 0)].max(initial=0)
        contrast = sizes[peak] / max(hum, 1e-4 * sizes[peak], 1e-300)
        # The slope serves better unless hum rules it.
        if contrast > best[0] * (3 if best[1] else 1) and calm < peak < len(sizes) - 1:
            best = (contrast, order, peak + margin)
    contrast, order, peak = best
    if not order:
        return None
    reach = margin + int(2 * width)
    columns = np.arange(max(peak - reach, 0), min(peak + reach + 1, rows.shape[1]))
    near = rows[:, columns] - rows[:, columns].mean(axis=1, keepdims=True)
    marks = np.full(len(rows), float(peak))
    for _ in range(6):
        kernels = _kernels((columns - marks[:, None]) / width, order)
        sizes, slopes, bends = (np.einsum("ij,ij->i", kernel, near) for kernel in kernels)
        bend = float(median(bends))
        if bend == 0:
            return None
        # Newton's method, kept from the leaps that noise would make it take.
        moves = np.clip(-slopes / (bend * np.clip(bends / bend, 0.6, 2)), -0.7, 0.7)
        marks += width * moves
        if np.abs(moves).max() < 0.01:
            break
    size = float(median(sizes))
    # Marks that follow a hum rather than the edge are alike too, but then so is the calm.
    quiet = max(min(calm, int(peak - margin - ramp - 3 * width)), 0)
    noise = max(float(spread(sizes - size)), _hum(rows, width, order, quiet))
    alike = np.abs(sizes - size) < min(0.3 * abs(size) + 3 * noise, 0.6 * abs(size))
    kept = np.flatnonzero(alike & (np.abs(moves) < 0.05) & (np.abs(marks - peak) < 2.5 * width))
    if abs(size) < _CLEAR * noise or len(kept) < max(3, len(rows) / 2):
        return None
    # With little calm to judge by, only the likeness of the rows tells an edge from hum.
    contrast = min(contrast, abs(size) / max(noise * (3 if quiet < margin else 1.3), 1e-300))
    return kept, marks[kept], contrast
