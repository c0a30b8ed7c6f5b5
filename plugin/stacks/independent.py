"""Which repeats of a station may be averaged: each reading once, and all of one polarity."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..types import Floats
from .likeness import is_made_from
from .stack import Stack

# Cosines between two decays. Noise alone does not reach the first; with opposite primaries the
# second will do.
_OPPOSITE, _OPPOSITE_WITH_PRIMARY = -0.8, -0.5


def of_one_polarity(rows: Sequence[Stack]) -> list[Stack]:
    """All rows, unless some oppose others.

    Then those whose primary has the sign of theory, else the majority, else the first's side.
    """
    # Roots keep the first window from deciding alone.
    shapes = np.array([_roots(row) for row in rows])
    primaries = np.array([row.primary or 0.0 for row in rows])
    bound = np.where(np.outer(primaries, primaries) < 0, _OPPOSITE_WITH_PRIMARY, _OPPOSITE)
    opposite = shapes @ shapes.T < bound
    if not opposite.any():
        return list(rows)
    against = opposite[opposite.any(axis=1).argmax()]
    sides = (
        [row for row, is_against in zip(rows, against) if is_against == side]
        for side in (False, True)
    )
    return max(sides, key=lambda side: (_support(side), len(side)))


def each_once(rows: Sequence[Stack]) -> list[Stack]:
    """The rows without copies, multiples and averages of the others."""
    origins: dict[object, list[Stack]] = {}
    for row in rows:
        origins.setdefault((row.source, row.history), []).append(row)
    kept: list[Stack] = []
    # Repeats go before their average.
    for own in sorted(origins.values(), key=len, reverse=True):
        for row in own:
            number = row.instrument.get("reading")
            suspects = [
                other
                for other in kept
                if other not in own or (number and other.instrument.get("reading") == number)
            ]
            values = row.off_time.values
            is_copy = any(np.array_equal(values, other.off_time.values, True) for other in kept)
            if not is_copy and not is_made_from(row, suspects):
                kept.append(row)
    return sorted(kept, key=rows.index)


def _roots(row: Stack) -> Floats:
    """The signed roots of the values, as a unit vector."""
    values = np.nan_to_num(row.off_time.values)
    return np.sign(values) * np.sqrt(np.abs(values) / (np.abs(values).sum() or 1.0))


def _support(rows: Sequence[Stack]) -> float:
    """1 if the rows' primary has the sign of theory, -1 if not, and 0 if that is unknown."""
    products = [(r.primary or 0) * (r.placement.primary_theory or 0) for r in rows if r.placement]
    return float(np.sign(sum(products)))
