"""A ramp that is longer than stated. All transients share it, so only their stack betrays it."""

from __future__ import annotations

import numpy as np

from ..record import Record
from ..residual import stacked_samples
from ..timing import OFF

_LONGEST_MS = 6.0
# A sensor's own filter rounds an edge over a few samples.
_SHORTEST_SPAN = 3


def hidden_ramp_ms(record: Record) -> float | None:
    """How much of a ramp the off-time opens with; None if it opens with a decay.

    Over three equal spans a decay falls by like factors. A ramp holds for two and then ends:
    in its level for a coil, and in its slope for a magnetometer.
    """
    part, per_ms = record.transients[OFF], record.timing.per_ms
    longest = int(min(_LONGEST_MS * per_ms / 2, part.length / 4))
    if longest <= _SHORTEST_SPAN:
        return None
    head = stacked_samples(record, slice(3 * longest + 1))
    spans = np.arange(_SHORTEST_SPAN, longest + 1)
    edges = np.arange(4)[:, None] * spans
    least = max(0.15 * np.abs(head).max(), 20 * record.noise / np.sqrt(record.half_periods))
    levels = np.diff(np.append(0, np.cumsum(head))[edges], axis=0) / spans
    for sizes in (levels, np.diff(head[edges], axis=0)):
        first, second, third = sizes * np.sign(sizes[0])
        ends = (first > least) & (second > 0.75 * first) & (np.abs(third) < 0.25 * second)
        if ends.any():
            return float(2 * spans[np.where(ends, second - np.abs(third), 0).argmax()] / per_ms)
    return None
