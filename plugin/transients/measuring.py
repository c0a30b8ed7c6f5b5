"""Measuring a record's true timing, and weighing it against the stated one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..types import Floats
from .clock import fit_clock
from .edges import Edges, Read, time_edges
from .lost_samples import in_file, mend, mended_count
from .onset import BETWEEN_SAMPLES, Onset, aliasing, clipped_level, find_onset, jump_columns
from .phases import follow_phase
from .recorder_faults import fill_missing
from .start import NO_SIGNAL, Start, plainly_starts_on_time, rough_start
from .timing import OFF, ON, Loss, Timing
from .turnoff import early_turn_off

# So many turn-offs, spread over the record, may confirm a stated timing without the rest.
_SAMPLED = 16
_MOST_FOR_ONSET = 256
# The stated timing gives way at this many standard errors, and for no less than these samples.
_CONTRADICTED, _LEAST_DRIFT, _LEAST_SHIFT = 4.0, 0.01, 0.02
# A current that falls this near to its stated time is that turn-off, and so has its sign.
_NEAR_MS = 8.0
# What is assumed of a clock that cannot be measured: two ordinary crystals.
_UNKNOWN_PPM = 20.0
# A clock that may have drifted by less than this, in samples, is taken as confirmed.
_NEGLIGIBLE = 0.03

SIGN_RESTS = "the sign rests on taking the primary as positive"
_OPENINGS = ("the start was", "the current falls", "the record has", "the turn-offs", "time zero")


@dataclass(frozen=True)
class Timed:
    timing: Timing
    #: What the user should know.
    notes: tuple[str, ...] = ()
    #: Whether the start, and so the sign, comes from the record alone.
    found: bool = False


@dataclass(frozen=True)
class _Fit:
    """What the turn-offs say."""

    #: With the clock, the lost samples and the start as they were measured.
    timing: Timing
    onset: Onset
    #: The error that the clock's own gives the middle of the record, counted from its head.
    drift_error: float
    #: The rms of the turn-offs about a steady clock.
    scatter: float
    #: Whether the edges show no fractions of a sample.
    blind: bool
    #: Whether every turn-off that was sought at the two ends of the record was found.
    throughout: bool


def timing_of(count: int, read: Read, stated: Timing, *, start_given: bool, measure: bool) -> Timed:
    """The timing by which to cut a record. A clock that is stated is not measured again."""
    work = _measure if measure and stated.clock_ppm is None else _as_stated
    with np.errstate(invalid="ignore", over="ignore"):
        return work(count, read, stated, start_given=start_given)


def _measure(count: int, read: Read, stated: Timing, *, start_given: bool) -> Timed:
    """The timing of a record of `count` samples. Unless `start_given`, it may begin anywhere."""
    if not stated.base_frequency:
        return Timed(stated)
    if start_given or plainly_starts_on_time(count, read, stated):
        fit = _fit(count, read, stated, _SAMPLED)
        if fit and fit.throughout and not (fit.timing.clock_ppm or fit.timing.lost):
            timed = _against_stated(fit, stated)
            if timed.timing.start == stated.start and not timed.notes:
                return _checked(count, read, timed)
    samples = read(0, count)
    if not np.isfinite(samples).all():
        samples = fill_missing(samples)[0]
    return _checked(count, _reader(samples), _measured(samples, stated, start_given))


def _as_stated(count: int, read: Read, stated: Timing, *, start_given: bool) -> Timed:
    """The stated timing, with notes on what the record says against it.

    A start that is not given must be found all the same.
    """
    timed = _measure(count, read, replace(stated, lost=()), start_given=start_given)
    true, notes = timed.timing, []
    ppm = 0.0 if true.clock_ppm is None else true.clock_ppm - (stated.clock_ppm or 0)
    drift = 1e-6 * abs(ppm) * count
    if drift > max(0.1, true.uncertainty):
        notes.append(f"the clocks differ by {ppm:.3g} ppm, which was not corrected")
    if true.lost and not stated.lost:
        notes.append(f"{_losses(true)}, which was not corrected")
    if timed.found and not start_given:
        stated = replace(stated, start=true.start, uncertainty=true.uncertainty)
        notes.append(timed.notes[0])
    elif NO_SIGNAL in timed.notes:
        notes.append(NO_SIGNAL)
    elif timed.found:
        notes.append("the current does not turn off at the stated time: correct start_ms")
    timed = Timed(stated, tuple(notes), timed.found and not start_given)
    # Under a clock that drifts, the turn-offs would seem early for no fault of the start.
    return timed if drift > _reach(stated) else _checked(count, read, timed)


def find_start(samples: Floats, timing: Timing) -> Start:
    """Where the first positive on-time begins.

    A record that begins with an on-time is taken to begin with the positive one, as receivers
    do, whatever the sign of its field. In any other record one component cannot tell the
    polarity of the current, so the on-time with a positive field is taken, and noted.
    """
    samples = np.asarray(samples).ravel()
    samples = samples if samples.dtype == np.float32 else samples.astype(float, copy=False)
    stated = Timing(timing.sample_rate, timing.base_frequency, timing.ramp_ms, timing.ramp_on_ms)
    timed = timing_of(len(samples), _reader(samples), stated, start_given=False, measure=True)
    told = timed.found or NO_SIGNAL in timed.notes
    return Start(timed.timing.start, timed.notes[0] if told else "")


def is_timing_note(note: str) -> bool:
    """Whether one of a reading's notes, which "; " parts, came from measuring its timing."""
    return note.startswith(_OPENINGS) or note in NO_SIGNAL.split("; ")


def _reader(samples: Floats) -> Read:
    return lambda start, stop: samples[start:stop]


def _reach(timing: Timing) -> float:
    """How late a filter and conductive ground can make a turn-off seem, in samples."""
    return 3 + timing.ramp(OFF) / 6


def _measured(samples: Floats, stated: Timing, start_given: bool) -> Timed:
    count, read = len(samples), _reader(samples)
    rough = follow_phase(samples, stated)
    near = _fit(count, read, rough) if start_given else None
    if near and abs(near.timing.start - stated.start) < _reach(stated) + 2 * near.onset.error:
        return _against_stated(near, stated)
    start, doubt = rough_start(mend(samples, rough), rough)
    fit = None if start is None else _fit(count, read, replace(rough, start=start))
    fit = fit or near
    if fit is None:
        return _too_weak(count, stated, start, doubt, start_given)

    half = 2 * fit.timing.quarter
    shift = (fit.timing.start - stated.start + half / 2) % half - half / 2
    limit = _reach(stated) + 2 * fit.onset.error
    if start_given:
        limit = max(limit, min(_NEAR_MS * stated.per_ms, stated.quarter / 4))
    if abs(shift) < limit:
        moved = starting_at(fit.timing, stated.start + shift)
        return _against_stated(replace(fit, timing=moved), stated, shift)
    timing = replace(fit.timing, start=fit.timing.start % (2 * half), uncertainty=fit.onset.error)
    return Timed(timing, (_found(timing), *_remarks(fit, timing)), found=True)


def _too_weak(
    count: int, stated: Timing, start: float | None, doubt: float, start_given: bool
) -> Timed:
    """No turn-off could be timed, though the stack of all of them may show a start."""
    drift = min(1e-6 * _UNKNOWN_PPM * count / 2, stated.quarter / 50)
    timing = replace(stated, uncertainty=drift)
    if start_given or start == 0 or stated.half_periods(count) < 3:
        return Timed(timing)
    if start is None:
        return Timed(timing, (NO_SIGNAL,))
    timing = replace(timing, start=start, uncertainty=float(np.hypot(doubt, drift / 3)))
    return Timed(timing, (_found(timing),), found=True)


def _fit(count: int, read: Read, rough: Timing, most: int | None = None) -> _Fit | None:
    """Time the turn-offs that lie near where `rough` has them: all, or at most so many."""
    begins = rough.edges(mended_count(count, rough), OFF)
    numbers = np.arange(len(begins))
    if most and len(numbers) > most:
        # In pairs, so that what alternates with the current cancels.
        pairs = np.rint(np.linspace(0, len(numbers) - 2, most // 2)).astype(np.int64)
        numbers = np.unique([pairs, pairs + 1])
    edges = time_edges(read, count, rough, numbers, in_file(begins[numbers], rough))
    if edges is None:
        return None
    ramp, quarter = rough.ramp(OFF), rough.stated_quarter
    railed_before, railed = clipped_level(edges.rows)
    jumps = jump_columns(edges.rows, edges.calm) if edges.group == 1 else None
    due = (2 * edges.numbers + 1) * quarter
    late = edges.first + (edges.marks if jumps is None else jumps) - due
    clock = fit_clock(due, late, resolution=0.0 if jumps is None else 1.0)
    due, late = due[clock.used], late[clock.used] + clock.lost
    drift = abs(clock.rate) * count
    drifts = abs(clock.rate) > _CONTRADICTED * clock.rate_error and drift > _LEAST_DRIFT
    if jumps is not None:
        # Times that are rounded up fit the stated clock if they stay within one sample.
        drifts = bool(np.ptp(late) > 0.999 and abs(clock.rate) > 2 * clock.rate_error)
    rate = clock.rate if drifts else 0.0
    offset = float(np.mean(late - rate * due))

    drift_error = float(np.hypot(clock.rate_error, clock.rate - rate)) * count / 2
    if jumps is not None:
        width = 1 / max(1.0, drift) if drifts else max(1 - float(np.ptp(late)), 0.03)
        onset = Onset(0.0, BETWEEN_SAMPLES * width)
    else:
        marks = due * (1 + rate) + offset - clock.lost - edges.first[clock.used]
        rows, marks = edges.rows[clock.used][:_MOST_FOR_ONSET], marks[:_MOST_FOR_ONSET]
        fitted = find_onset(rows, np.arange(rows.shape[1]) - marks[:, None], ramp, edges.calm)
        onset = fitted or Onset(rough.start - offset, 1 + ramp / 6)
        if onset.delay > 1:
            # It averages out where the edges fall all over the interval between samples.
            alias = aliasing(rows, marks, ramp) * abs(np.exp(2j * np.pi * marks).mean())
            onset = replace(onset, error=float(np.hypot(onset.error, alias)))
            drift_error = float(np.hypot(drift_error, alias * drifts))
    if railed_before:
        # The field leaves the rail at some time within the ramp.
        onset = Onset(onset.time - ramp / 3, float(np.hypot(onset.error, ramp / 3)))
    elif railed:
        onset = replace(onset, error=float(np.hypot(onset.error, 1.0)))
    begun = due * (1 + rate) + offset + onset.time - clock.lost
    lost = _between(edges, dict(zip(clock.used.tolist(), begun)), clock.steps(), rough, count)
    timing = replace(rough, clock_ppm=round(1e6 * rate, 5), lost=lost)
    found = edges.numbers[clock.used]
    return _Fit(
        starting_at(timing, offset + onset.time),
        onset,
        drift_error,
        clock.scatter,
        jumps is not None,
        edges.group == 1 and found[0] <= 1 and found[-1] >= numbers[-1] - 1,
    )


def _between(
    edges: Edges,
    begun: dict[int, float],
    steps: list[tuple[int, int, int]],
    timing: Timing,
    count: int,
) -> tuple[Loss, ...]:
    """Each step as a loss between the beginnings of two turn-offs, or of two groups of them."""
    wider = (edges.group - 1) * timing.quarter
    lost: list[Loss] = []
    for one, other, size in steps:
        after = max(int(begun[one] - wider), lost[-1][1] if lost else 0)
        lost.append((after, min(max(int(begun[other] + wider), after - size), count), size))
    return tuple(lost)


def starting_at(timing: Timing, start: float) -> Timing:
    """With this start, or the one a period later if the record begins after that on-time has."""
    too_early = start + timing.ramp(ON) < -0.999
    return replace(timing, start=round(start + 4 * timing.quarter * too_early, 5))


def _against_stated(fit: _Fit, stated: Timing, shift: float | None = None) -> Timed:
    """Keep the stated start unless the record, which has it `shift` later, contradicts it."""
    onset, period = fit.onset, 4 * fit.timing.quarter
    if shift is None:
        shift = (fit.timing.start - stated.start + period / 2) % period - period / 2
    allowed = max(_CONTRADICTED * onset.error, _LEAST_SHIFT)
    if fit.blind:
        allowed = 2 * onset.error + 0.01
    delayed = 0 < shift < min(onset.delay + allowed, _reach(stated))
    if delayed or -allowed <= shift <= max(allowed, min(onset.hidden_delay, _reach(stated))):
        doubt = 0.0
        if fit.blind:
            doubt = onset.error if fit.timing.clock_ppm or shift > 0.499 else 0.0
        elif fit.timing.clock_ppm or fit.drift_error > _NEGLIGIBLE:
            doubt = fit.drift_error
        unexplained = abs(shift) - (onset.delay if shift > 0 else 0)
        if not fit.blind and unexplained > max(3 * onset.error, _LEAST_SHIFT):
            doubt = max(doubt, unexplained / 2)
        if stated.start and abs(shift) < 0.2 * onset.error:
            # So near an agreement is no chance: the start was itself measured.
            doubt = max(doubt, onset.error)
        timing = replace(fit.timing, start=stated.start, uncertainty=doubt)
        return Timed(timing, _remarks(fit, timing))
    timing, notes = replace(fit.timing, uncertainty=onset.error), []
    if abs(shift) > _reach(stated):
        notes.append(
            f"the current falls about {abs(shift) / stated.per_ms:.2g} ms "
            f"{'before' if shift < 0 else 'after'} the stated off-time, and the transients were "
            "cut there: check start_ms"
        )
    return Timed(timing, (*notes, *_remarks(fit, timing)))


def _found(timing: Timing) -> str:
    doubt = f" to about {timing.uncertainty / timing.per_ms:.2g} ms"
    return (
        f"the start was found at {timing.start / timing.per_ms:.3f} ms"
        f"{doubt if timing.uncertainty > 0.5 else ''}, and {SIGN_RESTS}"
    )


def _losses(timing: Timing) -> str:
    """In words, the first three one by one."""
    told = [
        f"{abs(size)} sample{'s' if abs(size) > 1 else ''} {'lost' if size > 0 else 'too many'} "
        f"near {(after + before) / 2 / timing.sample_rate:.3g} s"
        for after, before, size in timing.lost[:3]
    ]
    more = f" and at {len(timing.lost) - 3} more places" if timing.lost[3:] else ""
    return f"the record has {', '.join(told)}{more}"


def _remarks(fit: _Fit, timing: Timing) -> tuple[str, ...]:
    notes = []
    if timing.lost:
        notes.append(f"{_losses(timing)}, so the transients there were replaced")
    return tuple(notes)


def _checked(count: int, read: Read, timed: Timed) -> Timed:
    """With a note if the turn-off is still not where the timing has it."""
    if timed.timing.lost:
        samples = mend(read(0, count), timed.timing)
        count, read = len(samples), _reader(samples)
    note = early_turn_off(count, read, timed.timing)
    return replace(timed, notes=(*timed.notes, note)) if note else timed
