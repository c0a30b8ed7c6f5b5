"""Versions whose hole, loop, units or frequency were corrected on the way."""

from __future__ import annotations

from collections.abc import Sequence

from ..formats.stacked.contents import TEM
from ..names import name_parts
from .places import are_elsewhere
from .ranking import stage_of
from .runs import Run, common_stations, share_values
from .versions import Verdict, give_way

# Runs of other holes with which each is compared, for each reason to suspect them. Comparing all
# would make the work grow as a square.
_STRANGERS, _NEIGHBOURS = 2, 3
_NEARLY_ALL = 0.8


def choose_across_names(verdicts: dict[Run, Verdict], warnings: list[str], least: bool) -> None:
    """Let the used runs give way to their versions under other headings."""
    used = [run for run, verdict in verdicts.items() if verdict.rows]
    neighbours = _neighbours(used)
    used.sort(key=lambda run: (run.file.format == TEM, len(run.names[0])))
    alike: dict[object, list[Run]] = {}
    kept: set[Run] = set()
    for run in sorted(used, key=stage_of, reverse=not least):
        of_hole, of_day, of_depths = (
            alike.setdefault((run.probe, mark), [])
            for mark in (run.names[:1], run.date, frozenset(run.stations))
        )
        near = [other for other in neighbours[run] if other in kept]
        suspects = dict.fromkeys([*of_hole, *near, *of_day[-_STRANGERS:], *of_depths[-_STRANGERS:]])
        twins = [other for other in suspects if _hold_the_same(run, other)]
        versions = [other for other in twins if _is_one_survey(run, other)]
        if versions:
            warnings.append(f"{_pair(run, versions[0])}. The second was used.")
            verdict = give_way(run, versions, warnings)
            verdict.rows = [row for row in verdict.rows if row in verdicts[run].rows]
            verdict.reason += f", and headed {_heading(run, versions[0])}"
            verdicts[run] = verdict
        elif twins and not are_elsewhere(run.file, twins[0].file):
            warnings.append(f"{_pair(run, twins[0])}. Both were used: check their headings.")
        if verdicts[run].rows:
            kept.add(run)
            for found in (of_hole, of_day, of_depths):
                found.append(run)


def _neighbours(runs: Sequence[Run]) -> dict[Run, list[Run]]:
    """For each run, those of its probe that lie next to it in the folder."""
    ordered = sorted(runs, key=lambda run: (run.probe, run.file.path))
    return {
        run: [
            other
            for other in ordered[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1]
            if other.probe == run.probe
        ]
        for at, run in enumerate(ordered)
    }


def _hold_the_same(run: Run, other: Run) -> bool:
    if run.file is other.file or (run.names, run.measurement) == (other.names, other.measurement):
        return False
    fewest = min(len(run.stations), len(other.stations))
    return len(common_stations(run, other)) >= _NEARLY_ALL * fewest and share_values(
        run, other, share=_NEARLY_ALL
    )


def _is_one_survey(run: Run, other: Run) -> bool:
    """Headings get corrected in processing. Of two plain copies, either could be the true one."""
    if stage_of(run) != stage_of(other) or run.file.format != other.file.format:
        return run.is_distinctive or other.is_distinctive
    own, theirs = name_parts(run.rows[0].hole), name_parts(other.rows[0].hole)
    has_suffix = len(own) > len(theirs) and own[: len(theirs)] == theirs
    is_alike = (run.names[1], run.measurement) == (other.names[1], other.measurement)
    return has_suffix and is_alike and not are_elsewhere(run.file, other.file)


def _pair(run: Run, other: Run) -> str:
    return (
        f"{run.file.name} ({_heading(run, other)}) and {other.file.name} "
        f"({_heading(other, run)}) hold the same readings"
    )


def _heading(run: Run, other: Run) -> str:
    """With the units and frequency, where they are not the other's."""
    row = run.rows[0]
    names = f"{row.hole}, loop {row.loop}"
    if run.measurement == other.measurement:
        return names
    frequency = f"{row.base_frequency:.3g} Hz" if row.base_frequency else "no frequency"
    return f"{names}, {row.units}, {frequency}"
