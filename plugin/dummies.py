"""Numbers such as -9999 and -1e32, which stand for "no value" although no header says so."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from .types import Bools, Floats

#: No measurement is this large, in any unit.
_ABSURD = 0.99e20
_NINES = [10.0**digits - part for digits in range(3, 10) for part in (1, 0.1, 0.01, 0.001)]
_LARGE = [*_NINES, *(10.0**power for power in range(9, 20)), 2**15 - 1, 2**31 - 1]
_OTHERS = [-99, -99.9, -99.99, -999.25, -8888, -88888, -7777, 2047.5]
_OTHERS += [-(2**15), 2**16 - 1, 2**32 - 1]
# These are common as true values, so they count only if far outside the range of all others.
_ROUND = np.array([0, -1, -1e3, -1e4, -1e5])
_FAR, _ENOUGH = 10, 20
# In single precision, since many grids are.
_USUAL = np.array([*_LARGE, *np.negative(_LARGE), *_OTHERS], dtype=np.float32)
_NEAR = 20
_NEIGHBOURS = np.arange(-4, 4)


def find_dummies(values: ArrayLike) -> list[float]:
    """The dummies among values that lie in order, along one axis or several.

    A usual dummy such as -9999 can also be a true value. It is taken as one where it fits in
    with its neighbours.
    """
    values = np.atleast_1d(np.asarray(values, dtype=float))
    absurd, usual = np.isfinite(values) & (np.abs(values) > _ABSURD), _is_usual(values)
    ordinary = np.isfinite(values) & ~absurd & ~usual
    found = [code for code in np.unique(values[usual]) if _stands_out(code, values, ordinary)]
    found += _far_outside(values[ordinary])
    return [float(code) for code in (*np.unique(values[absurd]), *found)]


def blanked(values: ArrayLike, dummies: Collection[float]) -> Floats:
    """The values, with NaN for each of the dummies."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isin(values, list(dummies)), np.nan, values) if dummies else values


def dummy_note(dummies: Collection[float]) -> str:
    """A clause for the log; empty if there are no dummies."""
    if not dummies:
        return ""
    listed = " and ".join(f"{code:.7g}" for code in sorted(dummies)[:5])
    return f"{listed} was taken as a dummy for no value, and left blank"


def is_plain_dummy(value: float) -> bool:
    """For a lone elevation or angle, which has no neighbours to judge it by."""
    return abs(value) > _ABSURD or (not -999 < value < 9999 and bool(_is_usual(np.array(value))))


def _is_usual(values: Floats) -> Bools:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.isin(values.astype(np.float32), _USUAL)


def _far_outside(values: Floats) -> list[float]:
    """Such as the zeros around a survey of the total field."""
    found = []
    for code in np.intersect1d(_ROUND, [values.min(), values.max()] if len(values) else []):
        others = values[values != code]
        far = len(others) > 0 and np.abs(others - code).min() > _FAR * np.ptp(others)
        if far and len(np.unique(others)) >= _ENOUGH:
            found.append(code)
    return found


def _stands_out(code: float, values: Floats, ordinary: Bools) -> bool:
    hits, others = values == code, values[ordinary]
    if len(others) == 0:
        return is_plain_dummy(code)
    near = others[np.abs(others - code) <= _NEAR]
    if np.count_nonzero(near == np.rint(near)) >= hits.sum():
        # Whole numbers that pass through this range hit it by chance.
        return False
    for axis in range(values.ndim):
        along, known, marked = (np.moveaxis(a, axis, -1).ravel() for a in (values, ordinary, hits))
        places = np.unique(np.cumsum(known)[marked])
        around = along[known][np.clip(places[:, None] + _NEIGHBOURS, 0, len(others) - 1)]
        jump = np.median(np.abs(around[:, 3:5] - code).min(axis=1))
        step = np.median(np.abs(np.diff(around)).mean(axis=1))
        if jump > 0.05 * abs(code) and (hits.sum() >= 3 or jump > 3 * step):
            return True
    return False
