"""Measuring a record's true timing, and weighing it against the stated one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..types import Floats
from ..wording import significant
from .edges import Read
from .lost_samples import mend
from .phases import follow_phase
from .recorder_faults import fill_missing
from .start import NO_SIGNAL, Start, opens_with_on_time, rough_start
from .timing import OFF, Timing
from .turnoff import early_turn_off, ends_in_step
from .turnoff_fit import FREE_PPM, TurnOffs, fit_turn_offs, starting_at

# So many turn-offs, spread over the record, may confirm a stated timing without the rest.
_SAMPLED, _HEAD_HALF_PERIODS = 16, 4
# The stated timing gives way at this many standard errors, and for no less than these samples.
_CONTRADICTED, _LEAST_SHIFT = 4.0, 0.02
# A start that seems only a little late must do so by so many.
_SURE = 40.0
# A current that falls this near to its stated time is that turn-off, and so has its sign.
# If no start is stated, it must be nearer to the head of the record.
_NEAR_MS, _NEAR_SAMPLES = 8.0, 2.0
# A clock that may have drifted by less than this, in samples, is taken as confirmed.
_NEGLIGIBLE = 0.03
# A clock that wanders by more samples than this is reported, and so is a start this vague.
_WANDER, _VAGUE = 0.2, 0.5

SIGN_RESTS = "the sign rests on taking the primary as positive"
_ELSEWHERE = "the current falls at another time than the stated one: correct start_ms"
_UNCONFIRMED = "the start was taken as sample 0, which the primary is too weak to confirm"
_OPENINGS = ("the start was", "the current falls", "the record has", "the turn-offs", "time zero")


@dataclass(frozen=True)
class Timed:
    timing: Timing
    #: What the user should know.
    notes: tuple[str, ...] = ()
    #: Whether the start, and so the sign, comes from the record alone.
    found: bool = False


def timing_of(count: int, read: Read, stated: Timing, *, start_given: bool, measure: bool) -> Timed:
    """The timing by which to cut a record. A clock that is stated is not measured again."""
    work = _measure if measure and stated.clock_ppm is None else _as_stated
    with np.errstate(invalid="ignore", over="ignore"):
        timed = work(count, read, stated, start_given=start_given)
    timing = timed.timing
    if timing.start and timing.uncertainty > _VAGUE:
        note = (
            f"time zero is uncertain by about {significant(timing.uncertainty / timing.per_ms, 2)} "
            "ms, as the turn-off is weak, gradual or clipped"
        )
        return replace(timed, notes=(*timed.notes, note))
    return timed


def _measure(count: int, read: Read, stated: Timing, *, start_given: bool) -> Timed:
    """The timing of a record of `count` samples. Unless `start_given`, it may begin anywhere."""
    if not stated.base_frequency:
        return Timed(stated)
    fit = fit_turn_offs(count, read, stated, _SAMPLED)
    if fit and not fit.timing.lost:
        if fit.timing.clock_ppm or fit.drift_error > _NEGLIGIBLE or not _agrees(fit, stated):
            fit = fit_turn_offs(count, read, replace(stated, clock_ppm=fit.timing.clock_ppm))
        if fit and fit.throughout and fit.sure and not fit.timing.lost and _is_near(fit, stated):
            timed = _against_stated(fit, stated)
            head = read(0, min(_head_length(timed.timing), count))
            on_time = start_given or opens_with_on_time(head, timed.timing)
            if on_time and ends_in_step(count, read, timed.timing):
                return _checked(len(head), _reader(head), timed)
    samples = read(0, count)
    return _checked(count, _reader(samples), _searched(samples, stated, start_given))


def _head_length(timing: Timing) -> int:
    return int(max(timing.start, 0) + 2 * _HEAD_HALF_PERIODS * timing.quarter) + 2


def _is_near(fit: TurnOffs, stated: Timing) -> bool:
    return abs(_shift(fit, stated)) < _NEAR_SAMPLES or _agrees(fit, stated)


def _as_stated(count: int, read: Read, stated: Timing, *, start_given: bool) -> Timed:
    """The stated timing, with notes on what the record says against it.

    A start that is not given must be found all the same.
    """
    timed = _measure(count, read, replace(stated, lost=()), start_given=start_given)
    true, notes = timed.timing, []
    ppm = 0.0 if true.clock_ppm is None else true.clock_ppm - (stated.clock_ppm or 0)
    drift = 1e-6 * abs(ppm) * count
    if drift > max(0.1, true.uncertainty):
        notes.append(f"the clocks differ by {significant(ppm)} ppm, which was not corrected")
    if true.lost and not stated.lost:
        notes.append(f"{_losses(true)}, which was not corrected")
    if timed.found and not start_given:
        stated = replace(stated, start=true.start, uncertainty=true.uncertainty)
        notes.append(timed.notes[0])
    elif assumed := [note for note in timed.notes if note in (NO_SIGNAL, _UNCONFIRMED)]:
        notes += assumed
    elif timed.found or _ELSEWHERE in timed.notes:
        notes.append(_ELSEWHERE)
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
    told = timed.found or NO_SIGNAL in timed.notes or _UNCONFIRMED in timed.notes
    return Start(timed.timing.start, timed.notes[0] if told else "")


def is_timing_note(note: str) -> bool:
    """Whether one of a reading's notes, which "; " parts, came from measuring its timing."""
    return note.startswith(_OPENINGS) or note in NO_SIGNAL.split("; ")


def _reader(samples: Floats) -> Read:
    return lambda start, stop: samples[start:stop]


def _shift(fit: TurnOffs, stated: Timing, quarters: int = 4) -> float:
    """How much later than stated the start is, but for whole multiples of so many transients."""
    cycle = quarters * fit.timing.quarter
    return (fit.timing.start - stated.start + cycle / 2) % cycle - cycle / 2


def _nearest(fit: TurnOffs, stated: Timing, quarters: int) -> TurnOffs:
    """The fit with its start moved by those multiples to the stated one."""
    start = stated.start + _shift(fit, stated, quarters)
    return replace(fit, timing=starting_at(fit.timing, start))


def _reach(timing: Timing) -> float:
    """How late a filter and conductive ground can make a turn-off seem, in samples."""
    return 3 + timing.ramp(OFF) / 6


def _searched(samples: Floats, stated: Timing, start_given: bool) -> Timed:
    """The timing of a record whose turn-offs may be anywhere."""
    count, read = len(samples), _reader(samples)
    if not np.isfinite(samples).all():
        samples = fill_missing(samples)[0]
    rough = follow_phase(samples, stated)
    near = fit_turn_offs(count, read, rough) if start_given else None
    if near and _is_near(near, stated):
        return _against_stated(near, stated)
    start, doubt = rough_start(mend(samples, rough), rough)
    fit = None if start is None else fit_turn_offs(count, read, replace(rough, start=start))
    fit = fit or near
    if fit is None:
        return _too_weak(count, stated, start, doubt, start_given)

    if start_given or (start == 0 and not fit.sure):
        # Hum and swing can make the on-times pass for the off-times.
        leeway = 0 if fit.sure else _CONTRADICTED * fit.onset.error + stated.ramp(OFF) / 2
        if abs(_shift(fit, stated, 1)) < _reach(stated) + leeway:
            return _against_stated(_nearest(fit, stated, 1), stated)
        if not fit.sure:
            kept = _too_weak(count, stated, start, doubt, start_given)
            return replace(kept, notes=(_ELSEWHERE,)) if start_given and fit.plain else kept
    # The on-time that begins near the stated start is the positive one, whatever its field.
    signed = _nearest(fit, stated, 2)
    within = min(_NEAR_MS * stated.per_ms, stated.quarter / 4) if start_given else 0
    if _is_near(signed, stated) or abs(_shift(signed, stated)) < within:
        return _against_stated(signed, stated)
    start = fit.timing.start % (4 * fit.timing.quarter)
    timing = replace(fit.timing, start=start, uncertainty=fit.onset.error)
    return Timed(timing, (_found(timing), *_remarks(fit, timing)), found=True)


def _too_weak(
    count: int, stated: Timing, start: float | None, doubt: float, start_given: bool
) -> Timed:
    """No turn-off could be timed, though the stack of all of them may show a start."""
    drift = min(1e-6 * FREE_PPM * count / 2, stated.quarter / 50)
    timing = replace(stated, uncertainty=drift)
    if start and start == stated.start:
        # It was found in this way before.
        return Timed(replace(timing, uncertainty=float(np.hypot(doubt, drift / 3))))
    if not start_given and start == 0 and doubt > _reach(stated):
        return Timed(timing, (_UNCONFIRMED,))
    if start_given or start == 0 or stated.half_periods(count) < 3:
        return Timed(timing)
    if start is None:
        return Timed(timing, (NO_SIGNAL,))
    timing = replace(timing, start=start, uncertainty=float(np.hypot(doubt, drift / 3)))
    return Timed(timing, (_found(timing),), found=True)


def _agrees(fit: TurnOffs, stated: Timing) -> bool:
    """Whether the stated start may be right."""
    onset, shift = fit.onset, _shift(fit, stated)
    error = float(np.hypot(onset.error, fit.drift_error if fit.timing.clock_ppm else 0))
    allowed = max(_CONTRADICTED * error, _LEAST_SHIFT, min(onset.delay, 2) / 4)
    if onset.faint:
        allowed = max(allowed, 2 + stated.ramp(OFF) / 2)
    if fit.bracketed:
        return abs(shift) <= 2 * error + _LEAST_SHIFT
    # Ground that answers within a sample leaves no trace but a delay.
    hidden = max(onset.hidden_delay, min(_SURE * onset.error, _NEAR_SAMPLES))
    latest = min(max(onset.delay + allowed, hidden), _reach(stated))
    return -allowed <= shift <= max(allowed, latest)


def _against_stated(fit: TurnOffs, stated: Timing) -> Timed:
    """Keep the stated start unless the record contradicts it."""
    shift = _shift(fit, stated)
    if _agrees(fit, stated) or not fit.sure:
        timing = replace(fit.timing, start=stated.start, uncertainty=_doubt(fit, stated, shift))
        return Timed(timing, _remarks(fit, timing))
    timing, notes = replace(fit.timing, uncertainty=fit.onset.error), []
    if abs(shift) > _reach(stated):
        notes.append(
            f"the current falls about {significant(abs(shift) / stated.per_ms, 2)} ms "
            f"{'before' if shift < 0 else 'after'} the stated off-time, and the transients were "
            "cut there: check start_ms"
        )
    return Timed(timing, (*notes, *_remarks(fit, timing)))


def _doubt(fit: TurnOffs, stated: Timing, shift: float) -> float:
    """The uncertainty of a stated start that is kept."""
    onset = fit.onset
    doubts = [fit.drift_error if fit.timing.clock_ppm or fit.drift_error > _NEGLIGIBLE else 0.0]
    unexplained = abs(shift) - (onset.delay if shift > 0 else min(onset.delay, 2) / 4)
    if unexplained > max(3 * onset.error, _LEAST_SHIFT):
        doubts.append(unexplained / 2)
    if abs(stated.start - round(stated.start)) > 1e-6:
        # A start between two samples was itself measured, and is no surer than the record.
        doubts.append(onset.error)
    return max(doubts)


def _found(timing: Timing) -> str:
    return f"the start was found at {timing.start / timing.per_ms:.3f} ms, and {SIGN_RESTS}"


def _losses(timing: Timing) -> str:
    """In words, the first three one by one."""
    told = [
        f"{abs(size)} sample{'s' if abs(size) > 1 else ''} {'lost' if size > 0 else 'too many'} "
        f"near {significant((after + before) / 2 / timing.sample_rate)} s"
        for after, before, size in timing.lost[:3]
    ]
    more = f" and at {len(timing.lost) - 3} more places" if timing.lost[3:] else ""
    return f"the record has {', '.join(told)}{more}"


def _remarks(fit: TurnOffs, timing: Timing) -> tuple[str, ...]:
    notes = []
    if timing.lost:
        notes.append(f"{_losses(timing)}, so the transients there were replaced")
    if fit.strayed:
        notes.append(
            "the turn-offs from {:.3g} to {:.3g} s are not in their places: samples may be lost, "
            "or the transmitter stopped".format(*fit.strayed)
        )
    if fit.wander > _WANDER:
        notes.append(
            f"the turn-offs wander by {significant(fit.wander / timing.per_ms, 2)} ms about a "
            "steady clock, which widens the errors"
        )
    return tuple(notes)


def _checked(count: int, read: Read, timed: Timed) -> Timed:
    """With a note if the turn-off is still not where the timing has it."""
    if timed.timing.lost:
        samples = mend(read(0, count), timed.timing)
        count, read = len(samples), _reader(samples)
    note = early_turn_off(count, read, timed.timing)
    return replace(timed, notes=(*timed.notes, note)) if note else timed
