"""Where the transients lie in a record.

The current is bipolar at 50% duty: +on, off, -on, off. Each quarter of the period is a
transient. It opens with a ramp; the rest is its *body*, on which all the work is done.
Transients are counted from 0, so even ones are on-time and odd ones off-time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import BhtemError
from ..types import Floats, Ints

ON, OFF = 0, 1
_SHORTEST_BODY = 8
# Positions closer than this to a sample lie on it: 1.5 ms x 24 kHz is not exactly 36.
_ROUNDING = 1e-6
#: Beyond this, it is the base frequency that is wrong, and not a clock.
MOST_PPM = 2e4

#: Samples that the recorder lost: between which two of the file's samples, and how many.
#: A negative number means that it wrote so many too many.
Loss = tuple[int, int, int]


@dataclass(frozen=True)
class Timing:
    """With no base frequency, the record is one single decay."""

    sample_rate: float
    base_frequency: float | None = None
    #: The turn-off ramp, which opens each off-time.
    ramp_ms: float = 0.0
    #: The turn-on ramp, if it differs.
    ramp_on_ms: float | None = None
    #: Where the first positive on-time begins, in samples; need not be whole.
    start: float = 0.0
    #: How much longer than stated the period is, by the receiver's clock; None if not known.
    clock_ppm: float | None = None
    #: The standard error of time zero, in samples. It widens the errors of a stack.
    uncertainty: float = 0.0
    #: Positions in this class count as if these samples had been put back.
    lost: tuple[Loss, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.sample_rate <= limits.SAMPLE_RATE_HZ:
            raise BhtemError(f"the sample rate is {self.sample_rate:g} Hz. Give the true rate.")
        if self.base_frequency is not None and not 1e-6 < self.base_frequency < math.inf:
            raise BhtemError(
                f"the base frequency is {self.base_frequency:g} Hz. Give the true frequency, "
                "or leave it empty for a single decay."
            )
        # The record may begin within the first ramp, but not within the body after it.
        first_body = self.start + self.ramp(ON) + 1 - 2 * _ROUNDING
        lengths = (self.ramp(ON), self.ramp(OFF), first_body if self.base_frequency else self.start)
        if not all(0 <= value < 1e15 for value in (*lengths, self.uncertainty)):
            raise BhtemError("a ramp or the start is negative or absurd. Give its true length.")
        if not abs(self.clock_ppm or 0) < MOST_PPM:
            raise BhtemError(
                f"the clock is out by {self.clock_ppm:g} ppm. Give the true base frequency instead."
            )
        # JSON gives lists, and a timing must serve as a key.
        lost = tuple((int(after), int(before), int(count)) for after, before, count in self.lost)
        object.__setattr__(self, "lost", lost)
        if self.base_frequency and self.quarter - max(map(self.ramp, (ON, OFF))) < _SHORTEST_BODY:
            raise BhtemError(
                f"a transient has {self.quarter:.4g} samples, and fewer than {_SHORTEST_BODY} are "
                "left after the ramp. Check the sample rate, the base frequency and that the ramp "
                "is in milliseconds."
            )

    @property
    def quarter(self) -> float:
        """Samples per transient; need not be whole."""
        return self.stated_quarter * (1 + 1e-6 * (self.clock_ppm or 0))

    @property
    def stated_quarter(self) -> float:
        """The same if the clocks agreed, and so alike for all readings of a survey."""
        return self.sample_rate / (4 * self.base_frequency) if self.base_frequency else math.inf

    @property
    def per_ms(self) -> float:
        return self.sample_rate / 1000

    def ramp(self, kind: int) -> float:
        """Samples in the ramp that opens an ON or OFF transient."""
        own = kind == ON and self.ramp_on_ms is not None
        return float((self.ramp_on_ms or 0.0) if own else self.ramp_ms) * self.per_ms

    def half_periods(self, count: int) -> int:
        """How many whole half periods a record of `count` samples holds."""
        if self.base_frequency is None:
            return 1
        return max(0, math.floor((count - self.start) / (2 * self.quarter) + _ROUNDING))

    def edges(self, count: int, kind: int) -> Floats:
        """Where each transient of one kind begins, in samples."""
        if self.base_frequency is None:
            return np.array([self.start])
        return self.start + (2 * np.arange(self.half_periods(count)) + kind) * self.quarter

    def bodies(self, count: int, kind: int) -> tuple[Ints, Floats, int]:
        """Each body's first sample, how far that lags behind time zero, and their length."""
        first, lags = first_samples(self.edges(count, kind) + self.ramp(kind))
        if self.base_frequency is None:
            length = count - int(first[0])
        else:
            # A start that was measured may be a sample out; keep clear of the next ramp.
            guard = 1 if self.start or self.clock_ppm else 0
            length = math.floor(self.quarter - self.ramp(kind) + _ROUNDING) - guard
        if len(first) == 0 or length < _SHORTEST_BODY - 1:
            raise BhtemError(
                f"its {count} samples hold no whole transient. The file may be cut short; "
                "if not, check the sample rate and the base frequency."
            )
        return first, lags, length


def first_samples(positions: Floats) -> tuple[Ints, Floats]:
    """The first sample at or after each position, and its distance from it."""
    first = np.ceil(positions - _ROUNDING).astype(np.int64)
    lags = first - positions
    return first, np.where(lags < _ROUNDING, 0.0, lags)


def take_rows(samples: Floats, first: Ints, length: int) -> Floats:
    """`length` samples from each of `first`: a read-only view if those are evenly spaced."""
    steps = first[1:] - first[:-1]
    even = len(steps) and steps[0] > 0 and (steps == steps[0]).all()
    if even and samples.flags.c_contiguous:
        size = samples.itemsize
        strides = (int(steps[0]) * size, size)
        rows: Floats = np.ndarray(
            (len(first), length), samples.dtype, samples, first[0] * size, strides
        )
        rows.flags.writeable = False
        return rows
    return np.lib.stride_tricks.sliding_window_view(samples, length)[first]


def polarities(half_periods: int) -> Floats:
    """The sign of the current in each half period."""
    return 1.0 - 2.0 * (np.arange(half_periods) % 2)


def span_changes(rows: Floats, span: int) -> Floats:
    """Along each row, the sum of `span` samples less that of the `span` before them.

    The first is at sample `span`, and the last is `span` from the end.
    """
    sums = np.zeros((len(rows), rows.shape[1] + 1))
    np.cumsum(rows, axis=1, out=sums[:, 1:])
    return sums[:, 2 * span :] - 2 * sums[:, span:-span] + sums[:, : -2 * span]
