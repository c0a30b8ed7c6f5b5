"""A run: the readings of one probe down one hole, as one file has them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..formats.stacked.contents import StackedFile
from ..names import name_key
from ..stacks.likeness import is_made_from, shared_values
from ..stacks.stack import Stack
from ..stacks.units import parse_unit
from ..types import Floats

_ACROSS = ("X", "Y", "U", "V")
# Stations compared by value. Editing may have changed some of them.
_SAMPLE = 6
# A receiver numbers each file from 1, so equal numbers prove something only at this many stations.
_NUMBERED_STATIONS = 8
_MOST_SHIFT_M = 5.0


@dataclass(frozen=True, eq=False)
class Run:
    """The axial rows of a file, or those across the hole, as either may be processed alone."""

    file: StackedFile
    rows: list[Stack]

    @cached_property
    def stations(self) -> dict[float, list[Stack]]:
        stations: dict[float, list[Stack]] = {}
        for row in self.rows:
            stations.setdefault(round(row.station, 2), []).append(row)
        return stations

    @cached_property
    def names(self) -> tuple[str, str]:
        """The `name_key` of its hole and its loop."""
        return name_key(self.rows[0].hole), name_key(self.rows[0].loop)

    @cached_property
    def measurement(self) -> object:
        """What no processing changes: the probe, B or dB/dt, and the base frequency."""
        row, unit = self.rows[0], parse_unit(self.rows[0].units)
        frequency = f"{row.base_frequency or 0:.3g}"
        return _probe(row.component), unit.kind if unit else row.units, frequency

    @cached_property
    def repeats(self) -> float:
        """The mean count of rows for a station and component, without the deleted ones."""
        kept = [(row.station, row.component) for row in self.rows if not row.rejected]
        return len(kept) / len(set(kept)) if kept else np.inf

    @cached_property
    def is_rolled(self) -> bool:
        """Whether it still has to be derotated."""
        return any(row.component in ("X", "Y") for row in self.rows)

    @property
    def date(self) -> str:
        return str(self.rows[0].instrument.get("date", ""))


def runs_of(file: StackedFile) -> list[Run]:
    groups: dict[object, list[Stack]] = {}
    for row in file.stacks:
        key = (row.hole, row.loop, _probe(row.component), row.units, row.base_frequency)
        groups.setdefault(key, []).append(row)
    return [Run(file, rows) for rows in groups.values()]


def common_stations(one: Run, other: Run) -> dict[float, float]:
    """For each station of one run the same of the other, whose depths may have been corrected."""
    shift = 0.0
    if not one.stations.keys() & other.stations.keys() and one.date == other.date:
        shift = min(other.stations) - min(one.stations)
    pairs = ((depth, round(depth + shift, 2)) for depth in sorted(one.stations))
    return {a: b for a, b in pairs if b in other.stations and abs(shift) <= _MOST_SHIFT_M}


def share_values(one: Run, other: Run, *, share: float = 1 / 3) -> bool:
    """Whether the values of one were made from those of the other, at that share of stations."""
    sample = _sample(one, other)
    needed = max(1, round(share * len(sample)))
    for own, theirs in sample:
        fewer, more = sorted((own, theirs), key=len)
        # A component that is nearly null has too few digits to tell.
        row = max(fewer, key=lambda row: np.abs(np.nan_to_num(row.off_time.values)).sum())
        needed -= is_made_from(row, more)
        if needed == 0:
            return True
    return False


def share_records(one: Run, other: Run) -> bool:
    """Whether the receiver's records show them to be the same readings, whatever their values.

    Time stamps do. Averages keep only the number of their first reading, and two averages of
    different choices of repeats differ in their counts of stacks.
    """
    pairs = [
        (rows, other.stations[at]) for at, rows in one.stations.items() if at in other.stations
    ]
    if not pairs or not one.date or one.date != other.date:
        return False
    mark = "time"
    if any(mark not in run.rows[0].instrument for run in (one, other)):
        mark = "reading"
        differ = any(own[0].transients_used != theirs[0].transients_used for own, theirs in pairs)
        if not differ or max(one.repeats, other.repeats) > 1 or len(pairs) < _NUMBERED_STATIONS:
            return False

    def marks(rows: Sequence[Stack]) -> set[object]:
        return {row.instrument.get(mark) for row in rows} - {None}

    return sum(bool(marks(own) & marks(theirs)) for own, theirs in pairs) >= 0.8 * len(pairs)


def is_copy(one: Run, other: Run) -> bool:
    """Whether their readings are the same, at the stations and windows that both have."""
    depths = one.stations.keys() & other.stations.keys()
    own, theirs = (
        sorted((row for depth in depths for row in run.stations[depth]), key=_place)
        for run in (one, other)
    )
    if not depths or list(map(_place, own)) != list(map(_place, theirs)):
        return False
    a, b = shared_values(own, theirs)
    return bool(a.size and np.allclose(a, b, 1e-4, 1e-6 * np.abs(a).max()))


def is_relabelled(run: Run, rolled: Run) -> bool:
    """Whether a run's U and V are only the X and Y of another, under new names."""
    sample = _sample(run, rolled)
    unturned = sum(
        all(is_made_from(row, [r for r in theirs if _axis(r) == _axis(row)]) for row in own[:2])
        for own, theirs in sample
    )
    return unturned > len(sample) / 2


def factor_between(one: Run, other: Run) -> float:
    """How many times stronger one run is than the other; negative if it is also flipped."""
    ratios = []
    for own, theirs in _sample(one, other):
        values = shared_values(own, theirs)
        a, b = (_means(rows, part) for rows, part in zip((own, theirs), values))
        if a.shape == b.shape and b.any():
            is_flipped = one.is_rolled == other.is_rolled and (a * b).sum() < 0
            ratios.append(np.linalg.norm(a) / np.linalg.norm(b) * (-1 if is_flipped else 1))
    return float(np.median(ratios)) if ratios else np.nan


def _probe(component: str) -> str:
    return "across" if component in _ACROSS else component


def _axis(row: Stack) -> str:
    return {"X": "U", "Y": "V"}.get(row.component, row.component)


def _place(row: Stack) -> tuple[float, str, bool]:
    return row.station, _axis(row), row.rejected


def _means(rows: Sequence[Stack], values: Floats) -> Floats:
    axes = np.array([_axis(row) for row in rows])
    return np.array([values[axes == axis].mean(axis=0) for axis in sorted(set(axes))])


def _sample(one: Run, other: Run) -> list[tuple[list[Stack], list[Stack]]]:
    """The rows of both at a few stations, spread down the hole."""
    pairs = list(common_stations(one, other).items())
    count = min(_SAMPLE, len(pairs))
    chosen = [pairs[(2 * n + 1) * len(pairs) // (2 * count)] for n in range(count)]
    return [(one.stations[a], other.stations[b]) for a, b in chosen]
