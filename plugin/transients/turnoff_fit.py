"""What a record's turn-offs say of its timing: the clock, lost samples, and the onset."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..types import Floats, Ints
from .clock import Clock, fit_clock
from .edges import Edges, Read, by_decay, smoothing, time_edges
from .lost_samples import in_file, mended_count
from .onset import BETWEEN_SAMPLES, Onset, aliasing, clipped_level, find_onset, jump_columns
from .timing import MOST_PPM, OFF, ON, Loss, Timing

_MOST_FOR_ONSET = 256
#: How far two crystals that run free differ as a rule, and at most.
FREE_PPM, _ORDINARY_PPM = 20.0, 300.0
# A clock that drifts by fewer samples than this over the whole record is right.
_LEAST_DRIFT = 0.01
# Over a drift of so many samples, it averages out where the edges fall between two.
_EVENED_OUT = 3.0


@dataclass(frozen=True)
class TurnOffs:
    #: With the clock, the lost samples and the start as they were measured.
    timing: Timing
    onset: Onset
    #: What the clock's error does to the middle of the record if its head is right, in samples.
    drift_error: float
    #: The rms by which the turn-offs wander about a steady clock; 0 unless that is plain.
    wander: float
    #: Whether the onset is known only to lie between two samples.
    bracketed: bool
    #: Whether the turn-offs at both ends of the record were found, and each by itself.
    throughout: bool
    #: Whether they stand so far above the calm that they cannot be a part of the hum.
    plain: bool
    #: From when to when, in seconds, a long run of them was not found.
    strayed: tuple[float, float] | None

    @property
    def sure(self) -> bool:
        """Whether they may overrule a stated start."""
        sharp = self.onset.error < 1 + self.timing.ramp(OFF) / 24
        return self.plain and sharp and not self.onset.faint


@dataclass(frozen=True, eq=False)
class _Line:
    """A clock through the marks on some edges, at no rate unless they show one."""

    clock: Clock
    rate: float
    #: Where the first on-time's mark would be.
    offset: float
    #: The column of each used row at which the line has its mark.
    marks: Floats


def fit_turn_offs(count: int, read: Read, rough: Timing, most: int = 0) -> TurnOffs | None:
    """Time the turn-offs that lie near where `rough` has them: all, or at most so many."""
    begins = rough.edges(mended_count(count, rough), OFF)
    numbers = np.arange(len(begins))
    if 0 < most < len(numbers):
        # In pairs, so that what alternates with the current cancels.
        pairs = np.rint(np.linspace(0, len(numbers) - 2, most // 2)).astype(np.int64)
        numbers = np.unique([pairs, pairs + 1])
    edges = time_edges(read, count, rough, numbers, in_file(begins[numbers], rough))
    if edges is None:
        return None
    jumps = jump_columns(edges.rows, edges.calm) if edges.group == 1 else None
    if jumps is None:
        line, onset, alias = _of_ramps(edges, rough, count)
    else:
        line, onset, alias = _of_jumps(replace(edges, marks=jumps), rough, count)

    ramp, clock = rough.ramp(OFF), line.clock
    # Hum that beats with the base frequency looks like a clock that is wildly out.
    most_ppm = MOST_PPM if edges.plain else _ORDINARY_PPM
    most_steps = len(clock.used) if edges.plain else int(edges.group == 1)
    if abs(line.rate) >= 1e-6 * most_ppm or len(clock.steps()) > most_steps:
        return None
    railed_before, railed = clipped_level(edges.rows)
    if railed_before:
        # The field leaves the rail at some time within the ramp.
        onset = Onset(onset.time - ramp / 3, float(np.hypot(onset.error, 1 + ramp / 3)))
    elif railed:
        onset = replace(onset, error=float(np.hypot(onset.error, 0.7)))
    lost = _losses(edges, line, onset, rough, count)
    timing = replace(rough, clock_ppm=round(1e6 * line.rate, 5), lost=lost)
    if clock.rate_error * count / 2 > smoothing(rough):
        return None
    drift_error = (clock.rate_error if line.rate else _unseen_rate(clock)) * count / 2
    found = edges.numbers[clock.used]
    return TurnOffs(
        starting_at(timing, line.offset + onset.time),
        onset,
        float(np.hypot(drift_error, alias)),
        clock.wander,
        jumps is not None and not railed,
        edges.group == 1 and found[0] <= 1 and found[-1] >= numbers[-1] - 1,
        edges.plain,
        _strayed(found, numbers, rough) if edges.group == 1 and edges.plain and not most else None,
    )


def starting_at(timing: Timing, start: float) -> Timing:
    """With this start, or the one a period later if the record begins after that on-time has."""
    too_early = start + timing.ramp(ON) < -0.999
    return replace(timing, start=round(start + 4 * timing.quarter * too_early, 5))


def _strayed(found: Floats, sought: Ints, timing: Timing) -> tuple[float, float] | None:
    bounds = np.concatenate([[-1], found, [len(sought)]])
    at = int(np.diff(bounds).argmax())
    if bounds[at + 1] - bounds[at] <= max(5, len(sought) / 8):
        return None
    first, last = np.clip(bounds[at : at + 2], 0, None) * 2 * timing.quarter / timing.sample_rate
    return float(first), float(last)


def _unseen_rate(clock: Clock) -> float:
    """The rms rate of a clock that shows none.

    Clocks are either locked or free, and free ones seldom agree as well as a clear edge tells.
    """
    error = max(clock.rate_error, 1e-15)
    odds = min(error / (1e-6 * FREE_PPM), 1) * np.exp(min(clock.rate / error, 10, key=abs) ** 2 / 2)
    return float(np.hypot(error, clock.rate) * np.sqrt(odds / (1 + odds)))


def _line(
    edges: Edges, timing: Timing, count: int, *, rounded: bool = False, drifts: bool = False
) -> _Line:
    due = (2 * edges.numbers + 1) * timing.stated_quarter
    late = edges.first + edges.marks - due
    clock = fit_clock(edges.numbers, due, late, resolution=float(rounded))
    due, late = due[clock.used], late[clock.used] + clock.lost
    drifts = drifts or (clock.drifts and abs(clock.rate) * count > _LEAST_DRIFT)
    if rounded:
        # Times that are rounded up fit the stated clock if they stay within one sample.
        drifts = bool(np.ptp(late) > 0.999 and abs(clock.rate) > 2 * clock.rate_error)
    rate = clock.rate if drifts else 0.0
    offset = float(np.mean(late - rate * due))
    marks = due * (1 + rate) + offset - clock.lost - edges.first[clock.used]
    return _Line(clock, rate, offset, marks)


def _of_ramps(edges: Edges, timing: Timing, count: int) -> tuple[_Line, Onset, float]:
    """The line, the onset from it, and how far aliasing may have tilted it, in samples."""
    ramp, line = timing.ramp(OFF), _line(edges, timing, count)
    rows, marks = edges.rows[line.clock.used][:_MOST_FOR_ONSET], line.marks[:_MOST_FOR_ONSET]
    onset = find_onset(rows, np.arange(rows.shape[1]) - marks[:, None], ramp, edges.calm)
    if onset is None:
        return line, Onset(timing.start - line.offset, 1 + ramp / 6), 0.0
    if not onset.sudden:
        return line, onset, 0.0
    alias = aliasing(rows, marks, ramp)
    left = alias * abs(np.exp(2j * np.pi * marks).mean())
    onset = replace(onset, error=float(np.hypot(onset.error, left)))
    if line.rate and abs(line.rate) * count < _EVENED_OUT:
        placed = by_decay(edges, onset.time, ramp, within=max(2 * alias, 0.1))
        if placed is not None:
            better = _line(replace(edges, marks=placed), timing, count, drifts=True)
            if better.clock.rate_error * count / 2 < left:
                return better, onset, 0.0
    return line, onset, left if line.rate else 0.0


def _of_jumps(edges: Edges, timing: Timing, count: int) -> tuple[_Line, Onset, float]:
    """The same where each mark lies midway between the two samples of a jump."""
    line, better = _line(edges, timing, count, rounded=True), None
    drift = abs(line.rate) * count
    # A clock that is a little slow hides in a jump that comes one sample after its time.
    hidden = not drift and abs(line.offset - timing.start - 0.5) < 0.01
    if hidden or 0 < drift < _EVENED_OUT:
        better = by_decay(edges, 0.0, timing.ramp(OFF), within=0.25)
    alias = BETWEEN_SAMPLES / max(1.0, drift) if drift or hidden else 0.0
    if better is not None:
        line, alias = _line(replace(edges, marks=better), timing, count), 0.0
    # Each jump brackets the onset, and together they narrow it down.
    middles = edges.marks[line.clock.used] - line.marks
    low, high = middles.min(), middles.max()
    if high - low > 0.999:
        # No onset fits them all, so the outermost are astray.
        low, high = np.sort(middles)[[len(middles) // 8, -1 - len(middles) // 8]]
    width, time = 1 - float(high - low), (low + high) / 2
    error = max(BETWEEN_SAMPLES * max(abs(width), 0.03), alias)
    return line, Onset(float(time), error), alias


def _losses(
    edges: Edges, line: _Line, onset: Onset, timing: Timing, count: int
) -> tuple[Loss, ...]:
    """Each step as a loss between the beginnings of two turn-offs, or of two groups of them."""
    used = line.clock.used
    begun = dict(zip(used.tolist(), edges.first[used] + line.marks + onset.time))
    wider = (edges.group - 1) * timing.quarter
    lost: list[Loss] = []
    for one, other, size in line.clock.steps():
        after = max(int(begun[one] - wider), lost[-1][1] if lost else 0)
        lost.append((after, min(max(int(begun[other] + wider), after, after - size), count), size))
    return tuple(lost)
