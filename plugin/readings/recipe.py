"""Stacking a reading, and the recipe by which a stack can be made again."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, replace

from ..errors import BhtemError, about
from ..stacks.review import with_review
from ..stacks.stack import Stack
from ..transients.record import Record
from ..transients.stacking.step import Stacking, stack_record
from ..transients.steps import steps_from_json, steps_to_json
from ..transients.timing import Timing
from .reading import Reading
from .replay import replay, turn_for

#: Version 2 added the clock, the lost samples and the uncertainty to the timing.
VERSION = 2


@dataclass(frozen=True)
class Recipe:
    """Of the reading, only the file, the timing and the steps are kept."""

    reading: Reading
    stacking: Stacking
    #: What the stack has since been multiplied by.
    factor: float = 1.0

    def to_json(self) -> str:
        reading = self.reading
        return json.dumps(
            {
                "format_version": VERSION,
                **{name: getattr(reading, name) for name in ("file", "fingerprint", "channel")},
                "note": reading.note,
                "timed_by": reading.timed_by,
                "timing": asdict(reading.timing),
                "steps": json.loads(steps_to_json(reading.steps)),
                "stacking": asdict(self.stacking),
                "factor": self.factor,
            }
        )

    @staticmethod
    def from_json(text: str) -> Recipe:
        try:
            stored = json.loads(text)
            if stored["format_version"] > VERSION:
                raise BhtemError("a later release stacked it. Update the Borehole TEM plugin.")
            reading = Reading(
                str(stored["file"]),
                str(stored["fingerprint"]),
                Timing(**stored["timing"]),
                str(stored["channel"]),
                steps=steps_from_json(stored["steps"]),
                note=str(stored["note"]),
                timed_by=str(stored.get("timed_by", "")),
            )
            stacking = Stacking(**{"edition": 1, **stored["stacking"]})
            return Recipe(reading, stacking, float(stored["factor"]))
        except (ValueError, TypeError, KeyError) as error:
            raise BhtemError("the field recipe is damaged. Stack the reading again.") from error


def stack_reading(reading: Reading, settings: Stacking, record: Record | None = None) -> Stack:
    """The stack of a reading, or of its `record` if that is at hand."""
    record = record or replay(reading)
    with about(reading.name), turn_for(record):
        stack = stack_record(record, settings)
    stack = replace(
        stack,
        hole=reading.hole,
        loop=reading.loop,
        station=math.nan if reading.station is None else reading.station,
        component=reading.component,
        repeat=reading.repeat,
        units=reading.units,
        current=reading.current,
        source=reading.name,
        recipe=Recipe(reading, settings).to_json(),
        extra=reading.extra,
    )
    return with_review(stack, reading.note)
