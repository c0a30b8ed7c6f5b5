"""Replaced transients, as linear interpolation between sound ones of the same kind and sign."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict

import numpy as np

from ...errors import BhtemError
from ...types import Floats, Ints
from ..matrices import Matrix, weights_matrix
from ..record import Record
from ..timing import first_samples


def segment_numbers(record: Record, kind: int) -> Ints:
    """The drift segment in which each row of one kind lies."""
    return np.searchsorted(record.breaks, 2 * np.arange(record.half_periods) + kind, side="right")


def donors(record: Record, kind: int) -> dict[int, tuple[int, int, float]]:
    """For each replaced row, the two rows it is drawn from and the second one's share.

    They are its nearest sound neighbours in its drift segment, both on one side if need be.
    """
    sound, segments = record.sound(kind), segment_numbers(record, kind)
    groups = list(zip(segments.tolist(), [0, 1] * len(sound)))
    alike, near = defaultdict(list), defaultdict(list)
    for row in np.flatnonzero(sound).tolist():
        alike[row % 2].append(row)
        near[groups[row]].append(row)
    found = {}
    for row in np.flatnonzero(~sound).tolist():
        pool = near[groups[row]] if len(near[groups[row]]) >= 2 else alike[row % 2]
        if len(pool) == 0:
            raise BhtemError(
                "all transients of one polarity are replaced. Restore some, or record it again."
            )
        upper = min(max(bisect_left(pool, row), 1), len(pool) - 1)
        first, second = pool[max(upper - 1, 0)], pool[upper]
        found[row] = (first, second, (row - first) / (second - first) if second > first else 0.0)
    return found


def replacement_matrix(record: Record, kind: int) -> Matrix:
    """The matrix that turns the rows of one kind into the corrected rows."""
    entries = [(row, row, 1.0) for row in np.flatnonzero(record.sound(kind)).tolist()]
    for row, (first, second, share) in donors(record, kind).items():
        entries += [(row, first, 1 - share), (row, second, share)]
    rows, columns, values = zip(*entries)
    return weights_matrix(values, rows, columns, (record.half_periods, record.half_periods))


def assemble(record: Record, corrected: bool = True) -> Floats:
    """The whole record again, sample for sample, as the steps have left it."""
    if record.source is None:
        raise ValueError("this record has dropped its samples; replay it whole")
    samples = np.array(record.source, dtype=float)
    timing = record.timing
    for kind, part in record.transients.items():
        first, _, length = timing.bodies(record.count, kind)
        for start, row in zip(first, part.samples()):
            samples[start : start + length] = row
        if corrected and timing.base_frequency:
            heads, _ = first_samples(timing.edges(record.count, kind))
            # The record may begin within the first ramp.
            heads = np.maximum(heads, 0)
            ends, _ = first_samples(timing.edges(record.count, kind) + timing.quarter)
            for index, (one, other, share) in donors(record, kind).items():
                offsets = np.arange(heads[index], min(ends[index], len(samples))) - first[index]
                left, right = (
                    samples[np.clip(first[row] + offsets, heads[row], ends[row] - 1)]
                    for row in (one, other)
                )
                samples[first[index] + offsets] = left + share * (right - left)
    return samples
