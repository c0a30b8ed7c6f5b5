"""Quality figures of a stack, and the reasons to look at a reading again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..names import name_key
from .stack import Decay, Stack

#: A window stands above the noise at this many standard errors.
SIGNIFICANT = 3.0
NO_HOLE = "not placed: no trajectory"
OUTSIDE = "not placed: not within the hole"
PAST_END = "placed past the end of the hole's survey"
OPPOSITE = "the primary has the opposite sign to theory"
#: The reasons that linking gives, and that stacking again does not judge.
OF_PLACEMENT = (NO_HOLE, OUTSIDE, PAST_END, OPPOSITE)
_NOISY = 3.0


def last_window_above_noise(decay: Decay) -> int | None:
    """The last window, from 1, that stands out together with the one before it; 0 if none."""
    if np.isnan(decay.errors).all():
        return None
    above = np.abs(decay.values) > SIGNIFICANT * decay.errors
    paired = above & np.append(True, above[:-1])
    return int(np.flatnonzero(paired)[-1]) + 1 if paired.any() else 0


def with_review(stack: Stack, reason: str) -> Stack:
    """The stack with one more reason to look at it."""
    if reason in stack.review:
        return stack
    return replace(stack, review=f"{stack.review}; {reason}" if stack.review else reason)


def without_review(stack: Stack, reasons: Sequence[str]) -> Stack:
    """The stack without reasons that are about to be judged again."""
    kept = "; ".join(reason for reason in stack.review.split("; ") if reason not in reasons)
    return stack if kept == stack.review else replace(stack, review=kept)


def flag_noisy(stacks: Sequence[Stack]) -> list[Stack]:
    """Mark the stacks whose late errors are far above the usual of their hole and component."""

    def group(stack: Stack) -> tuple[object, ...]:
        return name_key(stack.hole), stack.component, stack.units, len(stack.off_time.errors)

    late: dict[tuple[object, ...], list[float]] = {}
    for stack in stacks:
        late.setdefault(group(stack), []).append(float(stack.off_time.errors[-3:].mean()))
    usual = {key: np.median(errors) for key, errors in late.items() if len(errors) >= 5}
    flagged = []
    for stack in stacks:
        error, typical = stack.off_time.errors[-3:].mean(), usual.get(group(stack), np.inf)
        if typical > 0 and error > _NOISY * typical:
            stack = with_review(stack, f"late errors are {error / typical:.0f} times the usual")
        flagged.append(stack)
    return flagged
