"""Going back from a stack to its raw reading: to look at each step, and to overrule one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..decays.timeconstant import fit_stack
from ..stacks.normalising import scaled
from ..stacks.review import OF_PLACEMENT, with_review
from ..stacks.stack import Decay, Stack
from ..transients.correction.replacement import assemble
from ..transients.correction.step import BY_USER
from ..transients.residual import Signal
from ..transients.stacking.step import stack_record
from ..transients.steps import Correction
from ..transients.timing import Timing
from ..types import Floats, Progress, no_progress
from .recipe import Recipe, stack_reading
from .replay import found, stages

RAW, DENOISED, CORRECTED = "Raw", "Denoised", "Corrected"
_MEASURED = (
    "off_time",
    "on_time",
    "primary",
    "noise",
    "transients_used",
    "last_window",
    "overload",
    "review",
    "recipe",
)


@dataclass(frozen=True, eq=False)
class Stage:
    """In the stack's present units."""

    name: str
    samples: Floats
    #: The same without the waveform that repeats with the current.
    residual: Floats
    decay: Decay


@dataclass(frozen=True, eq=False)
class Inspection:
    title: str
    units: str
    timing: Timing
    transients: int
    stages: list[Stage]
    #: Why each was replaced, by transient counted from 1.
    replaced: dict[int, str]
    #: The drift changes after these.
    breaks: tuple[int, ...]
    #: The component whose timing it borrows, if any.
    timed_by: str = ""

    @property
    def clock(self) -> str:
        """The measured timing, in a few words."""
        timing = self.timing
        if timing.clock_ppm is None:
            return "Timing as stated" if timing.base_frequency else ""
        parts = [f"Clock {timing.clock_ppm:+.3g} ppm" if timing.clock_ppm else "Clock 0 ppm"]
        if self.timed_by:
            parts.append(f"from {self.timed_by}")
        if lost := sum(max(size, 0) for _, _, size in timing.lost):
            parts.append(f"{lost} lost sample{'s' if lost > 1 else ''}")
        return ", ".join(parts)


def inspect_stack(
    stack: Stack, near: Sequence[Path] = (), progress: Progress = no_progress
) -> Inspection:
    """Replay the steps. Those of one kind that follow each other show as one."""
    recipe = Recipe.from_json(stack.recipe)
    reading, shown = found(recipe.reading, near), []
    names = [RAW, *(CORRECTED if isinstance(s, Correction) else DENOISED for s in reading.steps)]
    for index, record in enumerate(stages(reading)):
        progress(index / len(names))
        if names[index + 1 : index + 2] != [names[index]]:
            samples = assemble(record, corrected=index > 0) * recipe.factor
            decay = scaled(stack_record(record, recipe.stacking), recipe.factor).off_time
            residual = Signal(samples, record.timing).residual().astype(np.float32)
            shown.append(Stage(names[index], samples.astype(np.float32), residual, decay))
    count = 2 * record.half_periods if record.timing.base_frequency else 1
    replaced = {index + 1: why for index, why in sorted(record.replaced.items())}
    return Inspection(
        reading.name,
        stack.units,
        record.timing,
        count,
        shown,
        replaced,
        record.breaks,
        reading.timed_by,
    )


def overruled(stack: Stack, transient: int, reject: bool, near: Sequence[Path] = ()) -> Stack:
    """The stack made again with one transient, counted from 1, rejected or restored."""
    recipe = Recipe.from_json(stack.recipe)
    step = Correction(
        "manual", replaced=((transient, BY_USER),) * reject, restored=(transient,) * (not reject)
    )
    reading = found(recipe.reading, near)
    new = scaled(
        stack_reading(replace(reading, steps=(*reading.steps, step)), recipe.stacking),
        recipe.factor,
    )
    for reason in OF_PLACEMENT:
        new = with_review(new, reason) if reason in stack.review else new
    history = tuple(dict.fromkeys((*stack.history, step.describe())))
    stack = replace(stack, history=history, **{name: getattr(new, name) for name in _MEASURED})
    return fit_stack(stack, stack.fit.span_ms) if stack.fit else stack
