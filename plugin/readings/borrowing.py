"""Components that were recorded together share one clock, so the clearest times them all."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..transients.measuring import SIGN_RESTS, is_timing_note
from ..transients.turnoff_fit import starting_at
from .reading import Reading

# A receiver that writes a file for each component names them by the time of the reading.
_STAMPED = re.compile(r"(?i)(.*_[0-9]{8}_[0-9.]+)_[a-z]+_[0-9]+_([0-9]+)")
# Time zero that is known to so many samples is good enough, unless another's is far better.
_GOOD_ENOUGH, _FAR_BETTER = 0.03, 2.0


def share_timing(readings: Sequence[Reading]) -> list[Reading]:
    """The readings, of which the weak ones have the timing of the best recorded with them."""
    best: dict[object, Reading] = {}
    measured = [reading for reading in readings if reading.timing.clock_ppm is not None]
    for reading in sorted(measured, key=lambda reading: reading.timing.uncertainty):
        best.setdefault(_recording(reading), reading)
    return [_borrowed(reading, best.get(_recording(reading), reading)) for reading in readings]


def _recording(reading: Reading) -> object:
    path, timing = Path(reading.file), reading.timing
    stamped = _STAMPED.fullmatch(path.stem)
    name = stamped.groups() if stamped else path.name
    return path.parent, name, timing.sample_rate, timing.base_frequency, timing.ramp_ms


def _borrowed(reading: Reading, lender: Reading) -> Reading:
    own, other = reading.timing, lender.timing
    if lender is reading:
        return reading
    name = lender.component or lender.channel or lender.name
    signed_by_lender = f"the sign rests on taking the primary of {name} as positive"
    if own.uncertainty > max(_GOOD_ENOUGH, _FAR_BETTER * other.uncertainty) or (
        own.uncertainty and own.clock_ppm is None
    ):
        notes = [note for note in reading.note.split("; ") if not is_timing_note(note)]
        notes += [note for note in lender.note.split("; ") if is_timing_note(note)]
        note = "; ".join(filter(None, notes)).replace(SIGN_RESTS, signed_by_lender)
        return replace(
            reading, timing=other, transients=lender.transients, note=note, timed_by=name
        )
    if SIGN_RESTS in reading.note and SIGN_RESTS in lender.note:
        # One current drove them all, so only one of their primaries may be taken as positive.
        halves = round((other.start - own.start) / (2 * own.quarter))
        timing = starting_at(own, own.start + halves * 2 * own.quarter)
        found, _, _ = lender.note.partition(SIGN_RESTS)
        notes = [note for note in reading.note.split("; ") if SIGN_RESTS not in note]
        note = "; ".join([*notes, found.rpartition("; ")[2] + signed_by_lender])
        return replace(reading, timing=timing, transients=lender.transients, note=note)
    return reading
