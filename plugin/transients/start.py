"""Finding, to a sample or a few, where the first positive on-time begins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import linear
from ..robust import median, spread
from ..types import Floats
from .halverson import halverson_weights, triples
from .timing import OFF, ON, Timing, polarities, span_changes, take_rows

# An edge is believed at this many standard deviations, and is sharp enough at the second.
_BELIEVED, _SHARP = 7.0, 20.0
# An edge is sought this far back from its steepest part, in case a ramp was not declared.
_LOOK_BACK_MS = 3.0
_HELD_BACK = 0.15
NO_SIGNAL = "no transmitter signal was found; the start was taken as sample 0"


@dataclass(frozen=True)
class Start:
    #: In samples from the head of the record.
    sample: float
    #: What the user should know; empty if the record plainly begins with an on-time.
    note: str = ""


def rough_start(samples: Floats, timing: Timing) -> tuple[float | None, float]:
    """The start and its error in samples; None if no transmitter shows.

    It is 0 if the record begins with an on-time of either sign.
    """
    half = 2 * timing.quarter
    count = int((len(samples) - 1) // half)
    if count < 3:
        return None, 0.0
    positions = np.arange(count) * half
    rows = take_rows(samples, np.rint(positions).astype(np.int64), int(half))
    folds = _folds(rows)
    if not np.isfinite(folds).all():
        finite = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
        return rough_start(finite, timing)
    edge, scale = _strongest_edge(folds, timing)
    if edge is None or not _repeats(samples, positions + edge, scale):
        return None, 0.0
    onset, aligned = _onset(samples, positions, edge, scale, timing)
    kind, sign = _kind_after(folds.mean(axis=0), onset, timing, aligned)
    start, error = onset - kind * timing.quarter, max(1.0, scale / 4)
    if aligned and abs(start - half * round(start / half)) < 0.5:
        return 0.0, error
    return round(float((start + (half if sign < 0 else 0)) % (2 * half)), 3), error


def opens_with_on_time(head: Floats, timing: Timing) -> bool:
    """For a record that is known to begin with a transient: whether that is an on-time."""
    half = 2 * timing.quarter
    first = np.rint(np.arange((len(head) - 1) // half) * half).astype(np.int64)
    fold = _folds(take_rows(head, first, int(half))).mean(axis=0)
    return bool(np.isfinite(fold).all()) and _kind_after(fold, 0.0, timing, True)[0] == ON


def _finest(timing: Timing) -> int:
    """The ramp; but a long one would leave no calm by which to judge the noise."""
    ramp = timing.ramp(OFF)
    return max(2, int(ramp if ramp < timing.quarter / 6 else timing.quarter / 24))


def _folds(rows: Floats) -> Floats:
    """The stacked half period from each half of the record; a burst shows in only one."""
    middle = len(rows) // 4 * 2
    parts = (rows,) if middle < 3 else (rows[:middle], rows[middle:])
    with np.errstate(invalid="ignore", over="ignore"):
        return np.array(
            [np.einsum("i,ij->j", halverson_weights(len(p)).astype(p.dtype), p) for p in parts],
            dtype=float,
        )


def _strongest_edge(folds: Floats, timing: Timing) -> tuple[int | None, int]:
    """The biggest jump between neighbouring spans, at the finest scale that shows it well."""
    length = folds.shape[1]
    best: tuple[float, int | None, int] = (_BELIEVED, None, 0)
    scale = min(_finest(timing), length // 4)
    while scale <= length // 4:
        # The next half period is the negative of this one.
        wrapped = np.hstack([-folds[:, -scale:], folds, -folds[:, :scale]])
        jumps = span_changes(wrapped, scale)[:, :length]
        agreed = np.minimum(np.abs(jumps[0]), np.abs(jumps[-1])) * (jumps[0] * jumps[-1] > 0)
        noise = float(spread((jumps[0] + jumps[-1])[:: 1 + length // 1000] / 2))
        edge = int(agreed.argmax())
        strength = agreed[edge] / max(noise, 1e-9 * agreed[edge], 1e-300)
        if strength > best[0]:
            best = (strength, edge, scale)
        if best[0] >= _SHARP:
            break
        scale *= 4
    return best[1], best[2]


def _around(samples: Floats, centres: Floats, before: int, after: int) -> tuple[Floats, Floats]:
    """The samples about each centre that has them, with the current's sign, and their offsets."""
    first = np.rint(centres).astype(np.int64) - before
    inside = (first >= 0) & (first + before + after <= len(samples))
    rows = take_rows(samples, first[inside], before + after).astype(float)
    return rows * polarities(len(centres))[inside, None], (first - centres)[inside]


def _repeats(samples: Floats, centres: Floats, scale: int) -> bool:
    """Whether the jump comes back with the current, as a chance burst does not."""
    rows, _ = _around(samples, centres, scale, scale)
    jumps = rows[:, scale:].mean(axis=1) - rows[:, :scale].mean(axis=1)
    if len(jumps) < 6:
        return True
    estimates = triples(jumps * polarities(len(jumps)))
    centre = median(estimates)
    return bool(abs(centre) * np.sqrt(len(jumps)) > 6 * spread(estimates - centre))


def _onset(
    samples: Floats, positions: Floats, edge: int, scale: int, timing: Timing
) -> tuple[float, bool]:
    """Where the edge leaves the flat before it, and whether that is a whole quarter from 0."""
    look_back = max(2 * max(timing.ramp(ON), timing.ramp(OFF)), _LOOK_BACK_MS * timing.per_ms)
    before = int(min(look_back + 3 * scale, 0.6 * timing.quarter))
    rows, offsets = _around(samples, positions + edge, before, scale + 3)
    flat = max(1, before // 4)
    rows -= median(rows[:, :flat].T)[:, None]
    # A sferic in one row must not pass for the edge, which every row has.
    usual = median(rows)
    astray = np.abs(rows - usual) - np.abs(np.gradient(usual))
    rows = np.where(astray > 5 * spread((rows - usual).ravel()), usual, rows)
    # Where a transient is no whole number of samples, the rows sample the edge at many phases.
    grid = max(0.25, scale / 32)
    bins = np.rint((offsets[:, None] + np.arange(rows.shape[1])) / grid).astype(np.int64).ravel()
    counts = np.bincount(bins - bins.min())
    values = np.bincount(bins - bins.min(), rows.ravel())[counts > 0] / counts[counts > 0]
    times = edge + (np.flatnonzero(counts) + bins.min()) * grid

    risen = np.abs(values) >= 0.5 * np.abs(values).max()
    halfway = times[risen.argmax()]
    kept = times <= halfway + max(2, scale / 4)
    times, values = times[kept], values[kept]
    variance = float(spread(np.diff(values))) ** 2 / 2
    whole = round(halfway / timing.quarter) * timing.quarter

    # A jump between the two samples about a whole quarter needs no fit.
    rises = np.abs(np.diff(values))
    if abs(times[1:][rises.argmax()] - whole) < 1e-6 and rises.max() > 0.8 * np.ptp(values):
        return whole, True
    steps = times[(times > times[0]) & (times <= halfway + scale / 4)][-128:]
    onset, misfit = _best_onset(times, values, steps, jump=True)
    bends = np.linspace(times[0], halfway, 48)
    bend, _ = _best_onset(times, values, bends, jump=False)
    bends = bend + np.linspace(-1, 1, 33) * (bends[1] - bends[0])
    bend, bend_misfit = _best_onset(times, values, bends, jump=False)
    jump = misfit + 10 * variance < bend_misfit or halfway - bend < 1.5
    if not jump:
        onset, misfit = bend, bend_misfit
    _, whole_misfit = _best_onset(times, values, np.array([whole]), jump=jump)
    # A sensor lags by most of a sample, and conductive ground holds the field as a ramp begins.
    held_back = -0.3 < onset - whole < 1.2 + _HELD_BACK * timing.ramp(OFF)
    as_good = whole_misfit < 1.2 * misfit + 20 * variance and abs(halfway - whole) < before
    if held_back or as_good:
        return whole, True
    return onset, False


def _best_onset(
    times: Floats, values: Floats, onsets: Floats, *, jump: bool
) -> tuple[float, float]:
    """The onset of a jump and a slope, or else of a parabola, that fits best; and its misfit."""
    if len(onsets) == 0:
        return float(times[0]), np.inf
    after = (times - onsets[:, None]) / (times[-1] - times[0])
    rise = np.maximum(after, 0)
    design = np.stack([np.ones_like(rise), rise, after > -1e-9 if jump else rise**2], axis=1)
    normal = design @ design.transpose(0, 2, 1) + 1e-12 * np.eye(3)
    amounts = linear.solve(normal, design @ values[:, None])
    misfits = (((amounts * design).sum(axis=1) - values) ** 2).sum(axis=1)
    return float(onsets[misfits.argmin()]), float(misfits.min())


def _kind_after(fold: Floats, onset: float, timing: Timing, aligned: bool) -> tuple[int, float]:
    """Whether the edge opens an ON or an OFF transient, and the field's sign in that on-time."""
    period = np.concatenate([fold, -fold])
    length = int(timing.quarter) - 1
    head = round(onset) % len(period)
    both = np.concatenate([period, period])
    pair = np.array([both[at : at + length] for at in (head, head + round(timing.quarter))])
    size = max(1, length // 200)
    pair = pair[:, : length // size * size].reshape(2, -1, size).mean(axis=2)
    levels = pair[:, -max(1, pair.shape[1] // 5) :].mean(axis=1)
    peaks = np.abs(pair).max(axis=1)
    high = int(np.abs(levels).argmax())
    shapes = pair - levels[:, None]
    norms = np.linalg.norm(shapes, axis=1)
    if abs(levels[high]) > max(0.2 * peaks[high], 1.5 * abs(levels[1 - high])):
        # A magnetometer holds the primary all through the on-time.
        on, sign = high, levels[high]
    elif abs(shapes[0] @ shapes[1]) > 0.5 * norms.prod() and norms.min() > 0.05 * norms.max():
        # A coil's off-time is the negative of the on-time before it. Its primary is the pulse
        # at turn-off.
        on = int(shapes[0] @ shapes[1] > 0)
        sign = -shapes[on][np.abs(shapes[on]).argmax()]
    else:
        on = round(onset / timing.quarter) % 2 if aligned else int(peaks.argmin())
        sign = shapes[1 - on][np.abs(shapes[1 - on]).argmax()] * (-1 if on else 1)
    # If the second of the pair is the on-time, the one before the edge is its negative.
    return (ON, float(sign)) if on == 0 else (OFF, -float(sign))
