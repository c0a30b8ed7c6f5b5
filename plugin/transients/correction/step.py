"""The correction step: decide which transients are distorted, and where the drift breaks."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...errors import BhtemError
from ...types import Floats, Ints
from ..baseline.narrow_noise import find_narrow_noise
from ..record import CLIPPED, MISSING, Record
from ..steps import CORRECTIONS, Correction
from ..timing import OFF, ON
from .drift import find_breaks, level_noise
from .outliers import inspect
from .replacement import segment_numbers

BREAK, CORRELATION, BY_USER = "drift break", "low correlation", "rejected by the user"
#: With fewer half periods there is no telling which one is odd.
FEWEST_HALF_PERIODS = 6
_RUN = 5


def correct(record: Record, settings: Correction | None = None) -> Record:
    """Find the distorted transients. The last of the result's `steps` lists them."""
    settings = settings or Correction()
    if settings.method not in CORRECTIONS:
        raise BhtemError(f'"{settings.method}" is not one of: {", ".join(CORRECTIONS)}.')
    if record.half_periods < FEWEST_HALF_PERIODS:
        return apply_correction(record, replace(settings, breaks=(), replaced=()))
    reasons, breaks, jumps = _inspect(record, settings.threshold)
    if settings.breaks is not None:
        if max(settings.breaks, default=0) > 2 * record.half_periods:
            raise BhtemError(
                f"a drift break lies past its {2 * record.half_periods} transients. Correct it."
            )
        breaks = sorted({n for n in settings.breaks if 0 < n < 2 * record.half_periods})
        jumps = []
    if settings.method == "correlation":
        reasons = _worst_by_correlation(replace(record, breaks=tuple(breaks)), settings)
    decided = replace(
        settings,
        breaks=tuple(breaks),
        jumps=tuple(jumps),
        replaced=tuple((index + 1, reason) for index, reason in sorted(reasons.items())),
    )
    return apply_correction(record, decided)


def apply_correction(record: Record, step: Correction) -> Record:
    """Apply decisions that are already made."""
    count = 2 * record.half_periods
    if any(not 1 <= number <= count for number, _ in step.replaced):
        raise BhtemError(f"a replaced transient is not among the {count} that it has.")
    replaced = {**record.replaced, **{number - 1: reason for number, reason in step.replaced}}
    for number in step.restored:
        if record.faults.get(number - 1) != MISSING:
            replaced.pop(number - 1, None)
    breaks = record.breaks if step.breaks is None else tuple(sorted(step.breaks))
    return replace(record, replaced=replaced, breaks=breaks, steps=(*record.steps, step))


def worst_share(correlations: Floats, share: float, least: float) -> Ints:
    """The published rule (Dai and others, 2019) on one group's matrix of coefficients."""
    count = len(correlations)
    means = (correlations.sum(axis=1) - np.diag(correlations)) / (count - 1)
    worst = 0 if (means > least).all() else min(int(share * count + 1e-9) + 1, count - 2)
    return np.argsort(means, kind="stable")[:worst]


def _worst_by_correlation(record: Record, settings: Correction) -> dict[int, str]:
    reasons = {}
    for kind, part in record.transients.items():
        groups = 2 * segment_numbers(record, kind) + np.arange(record.half_periods) % 2
        for group in np.unique(groups):
            rows = np.flatnonzero((groups == group) & record.sound(kind))
            if len(rows) >= 3:
                matrix = part.correlations(rows)
                worst = rows[worst_share(matrix, settings.share, settings.least_correlation)]
                reasons.update({2 * int(row) + kind: CORRELATION for row in worst})
    return reasons


def _inspect(record: Record, threshold: float) -> tuple[dict[int, str], list[int], list[int]]:
    reasons, turns, narrow = {}, None, find_narrow_noise(record)
    shape = (record.half_periods, 2)
    levels, errors, sound = np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool)
    for kind in (ON, OFF):
        faults = {index // 2: why for index, why in record.faults.items() if index % 2 == kind}
        for polarity in (0, 1):
            clipped = [row for row, why in faults.items() if why == CLIPPED and row % 2 == polarity]
            if len(clipped) > record.half_periods / 4:
                # The signal itself overloads the receiver. No replacement mends that, and the
                # stack reports it.
                faults = {row: why for row, why in faults.items() if row not in clipped}
        usable = record.sound(kind)
        usable[list(faults)] = False
        if usable.sum() < 3:
            raise BhtemError("nearly all of its transients are faulty. Record it again.")
        part = (record.scatter or record.transients)[kind]
        found = inspect(part, usable, threshold, narrow.taps if len(narrow.poles) else None)
        if found.turns is None and (turns is not None or _holds_a_run(found.reasons)):
            # Narrow noise at an even harmonic of the base drifts in each part of the transient.
            found = inspect(part, usable, threshold, narrow.taps)
        turns = found.turns
        odd = found.reasons
        # If all of one polarity stand out, none is typical, and there is nothing to mend them from.
        if len({row % 2 for row in np.flatnonzero(usable).tolist() if row not in odd}) < 2:
            odd = {}
        for row, why in {**odd, **faults}.items():
            reasons[2 * row + kind] = why
            usable[row] = False
        usable &= ~found.struck
        levels[:, kind], sound[:, kind] = found.levels, usable
        errors[:, kind] = max(level_noise(found.levels, usable), found.resolution)
    if turns is None:
        breaks, jumps = find_breaks(np.flatnonzero(sound), levels[sound], errors[sound])
    else:
        breaks, jumps = [2 * row + OFF for row in turns], []
    for index in breaks:
        for holder in (index - 1, index):
            if holder in reasons and holder not in record.faults:
                reasons[holder] = BREAK
                break
    return reasons, breaks, jumps


def _holds_a_run(rows: Collection[int]) -> bool:
    return any(all(row + later in rows for later in range(_RUN)) for row in rows)
