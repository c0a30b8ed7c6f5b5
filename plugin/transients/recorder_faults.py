"""Faults of the recorder, which only the raw samples show: clipping and dropouts."""

from __future__ import annotations

import numpy as np

from ..types import Bools, Floats

_CLIPPED_SAMPLES = 3
_PROBES_PER_ROW = 750


def clipped_rows(rows: Floats, extremes: Floats, rails: Floats) -> Bools:
    """Rows that rest on the lowest or highest value of the whole record.

    `extremes` holds each row's lowest and highest value, and `rails` the record's.
    """
    clipped = np.zeros(len(rows), dtype=bool)
    for side, rail in enumerate(rails):
        reaching = np.flatnonzero(extremes[side] == rail)
        for row in reaching:
            on_rail = np.count_nonzero(rows[row] == rail)
            if on_rail >= _CLIPPED_SAMPLES:
                # Coarsely digitised noise repeats its extreme too, but less than the next value.
                others = np.abs(rows[row][rows[row] != rail] - rail)
                clipped[row] |= on_rail > 2 * np.count_nonzero(others == others.min(initial=np.inf))
    return clipped


def dropout_rows(rows: Floats) -> Bools:
    """Rows in which the signal stands still for longer than their noise would allow."""
    probes = rows[:, :: max(1, rows.shape[1] // _PROBES_PER_ROW)].copy()
    still = probes[:, 1:] == probes[:, :-1]
    if not still.any():
        return np.zeros(len(rows), dtype=bool)
    chance = max(float(np.median(still.mean(axis=1))), 1e-3)
    if chance > 0.7:
        return np.zeros(len(rows), dtype=bool)
    run = int(np.ceil(np.log(1e-6 / still.size) / np.log(chance)))
    counts = np.cumsum(np.pad(still, ((0, 0), (1, 0))), axis=1)
    stood = (counts[:, run:] - counts[:, :-run] == run).any(axis=1)
    # What most transients do is the signal's own shape.
    return stood & (stood.mean() < 0.5)


def fill_missing(samples: Floats) -> tuple[Floats, Bools]:
    """A copy with lines drawn across the samples that are not numbers, and where those were."""
    missing = ~np.isfinite(samples)
    filled = samples.copy()
    if not missing.all():
        known = np.flatnonzero(~missing)
        filled[missing] = np.interp(np.flatnonzero(missing), known, samples[known])
    return filled, missing
