"""Putting back the samples that a recorder lost, so that the record runs evenly again."""

from __future__ import annotations

import numpy as np

from ..errors import BhtemError
from ..types import Floats, Ints
from .timing import Timing


def mended_count(count: int, timing: Timing) -> int:
    """The length of a record with its lost samples."""
    return count + sum(size for _, _, size in timing.lost)


def doubtful_spans(timing: Timing) -> list[tuple[int, int]]:
    """The spans of the mended record somewhere in which samples were lost."""
    spans, added = [], 0
    for after, before, size in timing.lost:
        spans.append((after + added, before + added + size))
        added += size
    return spans


def in_file(positions: Floats, timing: Timing) -> Floats:
    """Where positions in the mended record lie in the file."""
    middles = [(first + last) / 2 for first, last in doubtful_spans(timing)]
    added = np.cumsum([0, *(size for _, _, size in timing.lost)])
    return positions - added[np.searchsorted(middles, positions)]


def doubtful_transients(timing: Timing, count: int) -> Ints:
    """Those of a mended record of `count` samples that cannot be trusted."""
    first = timing.start + np.arange(2 * timing.half_periods(count)) * timing.quarter
    touched = np.zeros(len(first), dtype=bool)
    for start, stop in doubtful_spans(timing):
        touched |= (first + 1 < stop) & (first + timing.quarter > start + 1)
    return np.flatnonzero(touched)


def mend(samples: Floats, timing: Timing) -> Floats:
    """The record with each doubtful span at its true length.

    The span is filled from the nearest sound period. That is no data, but it keeps the
    waveform whole for the steps that fold the record.
    """
    if not timing.lost:
        return samples
    spans = doubtful_spans(timing)
    ends = [0, *(end for after, before, _ in timing.lost for end in (after, before)), len(samples)]
    if (np.diff(ends) < 0).any() or any(stop < start for start, stop in spans):
        raise BhtemError("its list of lost samples does not fit the file. Import it again.")
    parts = []
    for number, (start, stop) in enumerate([*spans, (0, 0)]):
        parts += [samples[ends[2 * number] : ends[2 * number + 1]]]
        parts += [np.full(stop - start, np.nan, samples.dtype)]
    mended = np.concatenate(parts)
    wanting = np.concatenate([np.arange(*span, dtype=np.int64) for span in spans])
    period = 4 * timing.quarter
    for periods in range(1, int(len(mended) / period) + 1):
        for shift in (-round(periods * period), round(periods * period)):
            inside = wanting[(wanting + shift >= 0) & (wanting + shift < len(mended))]
            mended[inside] = mended[inside + shift]
            wanting = wanting[np.isnan(mended[wanting])]
        if len(wanting) == 0:
            break
    return mended
