"""A run: the readings of one probe down one hole, as one file has them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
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
# Depths are corrected for the counter's zero and the cable's stretch, by no more than this.
_MOST_SHIFT_M = 20.0
_NEARLY_ALL = 0.8

#: The rows of two runs at one station.
_Pair = tuple[list[Stack], list[Stack]]


@dataclass(frozen=True, eq=False)
class Run:
    """The axial rows of a file, or those across the hole, as either may be processed alone."""

    file: StackedFile
    rows: list[Stack]
    #: What `common_stations` has found.
    pairings: dict[Run, dict[float, float]] = field(default_factory=dict, repr=False)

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

    @property
    def probe(self) -> str:
        return _probe(self.rows[0].component)

    @cached_property
    def measurement(self) -> object:
        """What no processing changes: the probe, B or dB/dt, and the base frequency."""
        row, unit = self.rows[0], parse_unit(self.rows[0].units)
        return self.probe, unit.kind if unit else row.units, f"{row.base_frequency or 0:.3g}"

    @cached_property
    def numbers(self) -> dict[int, float]:
        """The station of each of the receiver's reading numbers."""
        texts = {str(row.instrument.get("reading")): row.station for row in self.rows}
        return {int(text): round(at, 2) for text, at in texts.items() if text.isdecimal()}

    @cached_property
    def is_distinctive(self) -> bool:
        """Whether its values tell its stations apart. Those of a model with no noise may not."""
        rows = list(self.stations.values())
        return len(rows) > 1 and not _are_alike((rows[len(rows) // 2 - 1], rows[len(rows) // 2]))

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
    if other not in one.pairings:
        pairing = {depth: depth for depth in sorted(one.stations.keys() & other.stations.keys())}
        for moved in _moved_pairings(one, other):
            is_fuller = len(moved) > len(pairing) and one.is_distinctive
            if is_fuller and _agree(_sample(one, other, moved), _NEARLY_ALL):
                pairing = moved
        one.pairings[other] = pairing
    return one.pairings[other]


def share_values(one: Run, other: Run, *, share: float = 1 / 3) -> bool:
    """Whether the values of one were made from those of the other, at that share of stations."""
    return _agree(_sample(one, other), share)


def is_merged_from(average: Run, part: Run, runs: Sequence[Run]) -> bool:
    """Whether a run is the average of `part` with other runs, as of two days at one station."""
    # Of two single readings and their mean, each is a sum of the others; the counts tell which.
    counts = [max(row.transients_used or 0 for row in run.rows) for run in (average, part)]
    if average.repeats > 1 or (part.repeats <= 1 and counts[0] <= counts[1]):
        return False
    others = [run for run in runs if run not in (average, part)]
    needed = explained = 0
    for own, theirs in _sample(average, part):
        depth, windows = round(theirs[0].station, 2), theirs[0].off_time.windows_ms
        rest: list[Stack] = []
        for other in others:
            rows = other.stations.get(depth, [])
            is_usable = rows and np.array_equal(rows[0].off_time.windows_ms, windows)
            if is_usable and not any(_are_alike((rows, known)) for known in (theirs, rest)):
                rest += rows
        if rest and not is_made_from(_strongest(own), rest):
            needed += 1
            explained += is_made_from(_strongest(own), [*theirs, *rest])
    return explained > needed / 2


def is_first_part(one: Run, other: Run) -> bool:
    """Whether a run was copied off the receiver before the other's last readings were made."""
    if not 0 < len(one.numbers) < len(other.numbers) or len(one.rows) >= len(other.rows):
        return False
    last = max(one.numbers)
    if one.numbers != {number: at for number, at in other.numbers.items() if number <= last}:
        return False
    early = {str(number) for number in one.numbers}
    rows = [row for row in other.rows if row.instrument.get("reading") in early]
    return is_copy(one, Run(other.file, rows))


def share_records(one: Run, other: Run) -> bool:
    """Whether the receiver's records show them to be the same readings, whatever their values.

    Time stamps do. Averages keep only the number of their first reading, and two averages of
    different choices of repeats differ in their counts of stacks, and only where those do.
    """
    pairs = [
        (rows, other.stations[at]) for at, rows in one.stations.items() if at in other.stations
    ]
    if not pairs or not one.date or one.date != other.date:
        return False
    mark = "time"
    if any(mark not in run.rows[0].instrument for run in (one, other)):
        mark = "reading"
        if max(one.repeats, other.repeats) > 1 or len(pairs) < _NUMBERED_STATIONS:
            return False
        unedited = [(a, b) for a, b in pairs if a[0].transients_used == b[0].transients_used]
        if len(unedited) == len(pairs) or (unedited and not _agree(unedited[:_SAMPLE], 1 / 3)):
            return False

    def marks(rows: Sequence[Stack]) -> set[object]:
        return {row.instrument.get(mark) for row in rows} - {None}

    return sum(bool(marks(own) & marks(theirs)) for own, theirs in pairs) >= _NEARLY_ALL * len(
        pairs
    )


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


def _sample(one: Run, other: Run, pairing: Mapping[float, float] | None = None) -> list[_Pair]:
    """The rows of both at a few stations, spread down the hole."""
    pairs = sorted((pairing or common_stations(one, other)).items())
    count = min(_SAMPLE, len(pairs))
    chosen = [pairs[(2 * n + 1) * len(pairs) // (2 * count)] for n in range(count)]
    return [(one.stations[a], other.stations[b]) for a, b in chosen]


def _moved_pairings(one: Run, other: Run) -> Iterator[dict[float, float]]:
    """Stations paired by their readings' numbers, and by their order from the top and the end."""
    own, theirs = sorted(one.stations), sorted(other.stations)
    numbered = [(at, other.numbers[n]) for n, at in one.numbers.items() if n in other.numbers]
    for pairs in (numbered, zip(own, theirs), zip(own[::-1], theirs[::-1])):
        pairing = {a: b for a, b in pairs if abs(a - b) <= _MOST_SHIFT_M}
        if sum(a != b for a, b in pairing.items()) > len(pairing) / 2:
            yield pairing


def _agree(pairs: Sequence[_Pair], share: float) -> bool:
    """Whether that share of the pairs are alike. It stops as soon as that is settled."""
    needed = max(1, round(share * len(pairs)))
    for done, pair in enumerate(pairs, 1):
        needed -= _are_alike(pair)
        if not 0 < needed <= len(pairs) - done:
            break
    return needed == 0


def _are_alike(pair: _Pair) -> bool:
    fewer, more = sorted(pair, key=len)
    return bool(fewer) and is_made_from(_strongest(fewer), more)


def _strongest(rows: Sequence[Stack]) -> Stack:
    """A component that is nearly null has too few digits to tell."""
    return max(rows, key=lambda row: np.abs(np.nan_to_num(row.off_time.values)).sum())
