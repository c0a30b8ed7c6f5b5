"""The robust average of repeated readings, with errors from their scatter."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..names import name_key
from ..types import Floats, Warn
from .independent import each_once, of_one_polarity
from .review import last_window_above_noise, with_review
from .stack import Stack
from .weighted_sums import combine, current_factor, grouped, is_sound

_BIWEIGHT = 6.0
# A few repeats may agree by chance, so the usual scatter of the hole counts as this many more.
_BORROWED, _FEWEST_STATIONS = 2, 5
_OPPOSED = "a repeat of the opposite polarity stood out and was left out"

#: A stack, or a reading: any record with a hole, loop, station, component and repeat.
Repeated = TypeVar("Repeated", bound=Any)


def average_repeats(stacks: Sequence[Stack], warn: Warn) -> list[Stack]:
    """One stack for each station and component.

    Rejected and overloaded repeats are left out. Where there are no others, they are averaged
    and the result keeps the flag. A reading counts once, and opposite polarities never mix.
    """
    groups = _independent([_usable(rows, warn) for rows in grouped(stacks)], warn)
    scatters: dict[object, list[Floats]] = {}
    with warnings.catch_warnings():
        # A window may be missing in every repeat.
        warnings.filterwarnings("ignore", "All-NaN|Mean of empty|Degrees of freedom")
        for rows in groups:
            if len(rows) > 1:
                scatter = np.nanstd(_values(rows), axis=0, ddof=1)
                scatters.setdefault(_family(rows[0]), []).append(scatter)
        usual = {
            family: 1.15 * np.nan_to_num(np.nanmedian(found, axis=0))
            for family, found in scatters.items()
            if len(found) >= _FEWEST_STATIONS
        }
        averaged = [_average(rows, usual.get(_family(rows[0]))) for rows in groups]
    spelling: dict[str, str] = {}
    averaged = number_repeats(
        [
            replace(
                row,
                hole=spelling.setdefault("hole" + name_key(row.hole), row.hole),
                loop=spelling.setdefault("loop" + name_key(row.loop), row.loop),
            )
            for row in averaged
        ]
    )
    for hole in sorted({row.hole for row in averaged if row.repeat > 1 and row.station >= 0}):
        warn(
            f"{hole}: some repeats differ in windows, waveform, units or coil area, and were "
            "averaged apart. If they are versions of one survey, import only the one you want."
        )
    return averaged


def _family(stack: Stack) -> object:
    windows = stack.off_time.windows_ms.tobytes()
    return name_key(stack.hole), name_key(stack.loop), stack.component, stack.units, windows


def _usable(rows: list[Stack], warn: Warn) -> list[Stack]:
    kept = [r for r in rows if is_sound(r)] or [r for r in rows if not r.rejected] or rows
    if not is_sound(kept[0]):
        flag = "rejected" if kept[0].rejected else "overloaded"
        warn(f"{kept[0].label}: every repeat is {flag}, and so is their average.")
    return kept


def _independent(groups: Sequence[list[Stack]], warn: Warn) -> list[list[Stack]]:
    """Each group without repeats of the other polarity, and with each reading once."""
    opposed: dict[str, list[Stack]] = {}
    copies: Counter[str] = Counter()
    result = []
    for rows in groups:
        agreeing = of_one_polarity(rows)
        once = each_once(agreeing)
        copies[rows[0].hole] += len(agreeing) - len(once)
        if len(agreeing) < len(rows):
            opposed.setdefault(rows[0].hole, []).extend(r for r in rows if r not in agreeing)
            once = [with_review(row, _OPPOSED) for row in once]
        result.append(once)
    for left_out in opposed.values():
        warn(
            f"{len(left_out)} repeats have the opposite polarity to others of their station, and "
            f"were left out; the first is {left_out[0].label}. "
            "Check which are right, and flip the others with Normalise."
        )
    for hole, count in (+copies).items():
        warn(
            f"{hole}: {count} rows are copies or versions of other readings, and were not counted."
        )
    return result


def _values(rows: Sequence[Stack]) -> Floats:
    return np.array([row.off_time.values * current_factor(row, rows[0]) for row in rows])


def _average(rows: Sequence[Stack], usual: Floats | None) -> Stack:
    if len(rows) == 1:
        return rows[0]
    values = _values(rows)
    counts = [row.transients_used or 0 for row in rows]
    prior = np.array(counts if all(counts) else [1] * len(rows), dtype=float)[:, None]
    weights = prior * np.isfinite(values)
    if len(rows) >= 3:
        weights = weights * _trust(values, usual, [row.off_time.errors for row in rows])
    shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
    stack = combine(rows[0], rows, shares)
    squares = (shares**2).sum(axis=0)
    freedom = np.maximum(1 / np.maximum(squares, 1e-300) - 1, 0) * (squares > 0)
    deviations = np.nan_to_num(values - stack.off_time.values)
    total = (shares * deviations**2).sum(axis=0) * (freedom + 1)
    if usual is not None:
        total, freedom = total + _BORROWED * usual**2, freedom + _BORROWED
    scatter = np.sqrt(total / np.where(freedom > 0.2, freedom, np.nan) * squares)
    off_time = replace(stack.off_time, errors=np.fmax(scatter, stack.off_time.errors))
    stack = stack.after(
        "Averaged repeats",
        off_time=off_time,
        last_window=last_window_above_noise(off_time),
        transients_used=sum(counts) or None,
        source="; ".join(dict.fromkeys(row.source for row in rows)),
        instrument={**stack.instrument, "repeats_averaged": len(rows)},
    )
    # Early on the signal is far above the noise, so repeats that differ there are at fault.
    early = np.nanmedian(
        np.ptp(values[:, :5], axis=0) / (np.abs(values[:, :5]).max(axis=0) + 1e-300)
    )
    lost = (shares < 0.2 * prior / prior.sum()).mean(axis=1) > 0.5
    if lost.any():
        return with_review(stack, "a repeat stood out and was left out")
    if early > 0.5 and usual is not None and (np.ptp(values, axis=0) > 10 * usual).mean() > 0.5:
        return with_review(stack, "its repeats disagree")
    return stack


def _trust(values: Floats, usual: Floats | None, errors: Sequence[Floats]) -> Floats:
    """Tukey's weights about the median. A repeat that is mostly astray loses them all."""
    distances = np.abs(values - np.nanmedian(values, axis=0))
    # With an odd count one distance is zero, so the median of the distances is too low.
    own = 1.4826 * np.nanmedian(distances, axis=0) * len(values) / (len(values) - 1.5)
    scale = np.fmax(np.fmax(own, np.nanmedian(errors, axis=0)), 0 if usual is None else usual)
    scores = np.nan_to_num(distances / np.maximum(scale, 1e-150)) / _BIWEIGHT
    trust = (1 - np.minimum(scores, 1) ** 2) ** 2
    astray = np.median(trust, axis=1) < 0.3
    return np.where(astray[:, None] & (trust[~astray].sum(axis=0) > 0), 0, trust)


def number_repeats(rows: Sequence[Repeated]) -> list[Repeated]:
    """Count from 1 the rows that share a hole, loop, station and component."""
    seen: dict[tuple[object, ...], int] = {}
    numbered = []
    for row in rows:
        key = (name_key(row.hole), name_key(row.loop), repr(row.station), row.component)
        seen[key] = seen.get(key, 0) + 1
        numbered.append(replace(row, repeat=seen[key]))
    return numbered
