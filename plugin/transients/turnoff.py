"""Whether the current turns off when the timing says, since every window counts from there."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..robust import median
from ..types import Floats
from ..wording import significant
from .timing import OFF, ON, Timing, polarities, span_changes

_HALF_PERIODS = 12
# The last third of this span is searched. The rest shows what noise and hum do without an edge.
_BEFORE_MS = 24.0
# In samples: a recorder's filter spreads an edge, and a start that was found can be late.
_SLACK = 3


def ends_in_step(count: int, read: Callable[[int, int], Floats], timing: Timing) -> bool:
    """Whether the last turn-ons are like the first.

    After the loss of a whole transient they are not, though every edge is still on time.
    """
    margin = int(min(8, timing.quarter / 4))
    length = int(timing.ramp(ON)) + 2 * margin
    first = np.rint(timing.edges(count, ON)).astype(np.int64) - margin
    if len(first) < 5:
        return True
    numbers = np.array([1, 2, len(first) - 2, len(first) - 1])
    rows = np.array([read(at, at + length) for at in first[numbers].tolist()], dtype=float)
    rows = (rows - rows.mean(axis=1, keepdims=True)) * polarities(len(first))[numbers, None]
    return bool((rows[0] + rows[1]) @ (rows[2] + rows[3]) > 0)


def early_turn_off(count: int, read: Callable[[int, int], Floats], timing: Timing) -> str:
    """A note if the ramp begins or ends before it should; else empty."""
    span = max(2, int(timing.ramp(OFF) / 6))
    before = int(min(_BEFORE_MS * timing.per_ms, 0.6 * timing.quarter))
    # A ramp that is longer than stated ends later, and must not pass for a short one.
    beyond = int(min(_BEFORE_MS / 4 * timing.per_ms, 0.3 * (timing.quarter - timing.ramp(OFF))))
    after = int(timing.ramp(OFF)) + span + max(_SLACK, beyond)
    edges = np.rint(timing.edges(count, OFF)[:_HALF_PERIODS]).astype(np.int64).tolist()
    rows = [read(edge - before, edge + after) for edge in edges if before <= edge <= count - after]
    if len(rows) < 3 or before < 6 * span:
        return ""
    with np.errstate(invalid="ignore", over="ignore"):
        signed = np.array(rows, dtype=float) * polarities(len(rows))[:, None]
        changes = np.abs(median(span_changes(signed, span)[:, 1:]))
    calm, searched = np.split(changes, [2 * before // 3 - span])
    if not searched.max() > 4 * calm.max():
        return ""
    places = span + 1 + len(calm) - before + np.arange(len(searched))
    lead, least = -places[searched > searched.max() / 2][0], span + _SLACK
    if lead >= least:
        return (
            f"the current falls about {significant(lead / timing.per_ms, 2)} ms before the "
            "off-time, so every window is late by that: correct start_ms"
        )
    # A conductor or a curved ramp leaves little slope at the end, so this threshold is lower.
    end = places[searched > searched.max() / 6][-1]
    if searched.max() > 8 * calm.max() and timing.ramp(OFF) - max(end, 0) >= least:
        # The spans still see an edge about half their length after it.
        length = max(end - span / 2, 0)
        return (
            f"the ramp lasts only about {significant(length / timing.per_ms, 2)} ms, so every "
            "window is late: correct ramp_ms"
        )
    return ""
