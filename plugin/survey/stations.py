"""The rules by which raw readings and stacked files become the stations of a survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..borehole.derotation import Derotation, derotate
from ..borehole.polarity import report_polarity
from ..names import name_key
from ..readings.reading import Reading
from ..readings.recipe import stack_reading
from ..readings.replay import add_step
from ..stacks.repeats import average_repeats, number_repeats
from ..stacks.stack import Stack
from ..transients.stacking.step import Stacking
from ..transients.steps import Correction, Denoising
from ..types import Warn
from .sorting import Sorting
from .uses import FileUse


def stack_by_default(reading: Reading, *, denoising: bool = True) -> Stack:
    """Denoised, corrected and stacked, each by its default method."""
    if denoising:
        reading = add_step(reading, Denoising())
    return stack_reading(add_step(reading, Correction()), Stacking())


def merged(raw: Sequence[Stack], sorting: Sorting, info: Warn) -> tuple[list[Stack], list[FileUse]]:
    """The stacks of raw records and of stacked files, and what became of the stacked files.

    A receiver's export repeats its raw records and is no second measurement: it gives way.
    """

    def key(stack: Stack) -> object:
        return name_key(stack.hole), name_key(stack.loop), stack.station, stack.component

    recorded, stacks = set(map(key, raw)), list(raw)
    uses = {use.path: use for use in sorting.uses}
    for file in sorting.files:
        kept = [stack for stack in file.stacks if key(stack) not in recorded]
        stacks += kept
        if count := len(file.stacks) - len(kept):
            reason = f"{count} stacked rows gave way to their raw records"
            info(f"{file.name}: {reason}.")
            uses[file.path] = replace(
                uses[file.path], used=bool(kept), reason=reason, rows=len(kept)
            )
    return number_repeats(stacks), list(uses.values())


def reduced(
    stacks: list[Stack], derotation: Derotation, info: Warn, warn: Warn, *, average: bool = True
) -> list[Stack]:
    """Derotated and averaged, where they need it, and checked for polarity."""
    turned = derotate(stacks, derotation, warn)
    if count := sum(
        new.component in ("U", "V") and new is not old for old, new in zip(stacks, turned)
    ):
        info(f"Applied: Derotate, by {derotation.method}, to {count} rows.")
        rolled = [stack for stack in stacks if stack.component in ("X", "Y")]
        by_tool = derotation.method != "primary pulse" and derotation.sensor_offset_deg is None
        if by_tool and any("sensor_offset" not in stack.instrument for stack in rolled):
            info("A file that states no sensor offset, such as a DMP2, was given none.")
    stacks = number_repeats(turned)
    # A raw repeat stays apart, so that the dock can show and restack it.
    from_files = [stack for stack in stacks if not stack.recipe]
    if average and any(stack.repeat > 1 for stack in from_files):
        averaged = average_repeats(from_files, warn)
        info(f"Applied: Average repeats, {len(from_files)} rows into {len(averaged)}.")
        stacks = [*(stack for stack in stacks if stack.recipe), *averaged]
    report_polarity(stacks, warn)
    return stacks
