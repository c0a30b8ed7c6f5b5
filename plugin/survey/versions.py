"""Sorting out a folder's stacked files: one version of each survey, and no test of the probe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..formats.stacked.contents import TEM, StackedFile
from ..names import name_key, name_parts
from ..stacks.stack import Stack
from .naming import renamed, with_common_names, with_loops_told_apart
from .places import APART_M, at_other_collars, holes_apart_m, with_other_loops
from .probe_tests import find_probe_tests
from .ranking import Setting, Stage, ranked, stage_of
from .runs import (
    Run,
    common_stations,
    factor_between,
    is_copy,
    runs_of,
    share_records,
    share_values,
)
from .uses import PROBE_TEST, FileUse

# An editor drops a bad station or two at either end; more than this were never edited.
_TRIMMED_STATIONS, _TRIMMED_SHARE = 2, 0.1
# Runs of other names with which each is compared. More would make the work grow as a square.
_STRANGERS = 2


@dataclass
class Sorting:
    #: With only the rows to use, and the geometry of their other versions where they lack it.
    files: list[StackedFile] = field(default_factory=list)
    #: A stack for each file, hole and loop, also of the versions that were left out.
    located: list[tuple[Path, Stack]] = field(default_factory=list)
    uses: list[FileUse] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Whether the choice between versions might change, were their hole and loop known.
    wants_geometry: bool = False


@dataclass
class _Verdict:
    """What is used of a run, and the runs that stand for the rest."""

    rows: list[Stack]
    instead: list[Run] = field(default_factory=list)
    reason: str = ""


def sort_out(
    files: Sequence[StackedFile],
    *,
    least: bool = False,
    settings: Mapping[tuple[str, str], Setting] | None = None,
) -> Sorting:
    """The most processed version of each survey, or the least.

    `settings`, by the `name_key` of hole and loop, serve where no file has its geometry.
    """
    sorting = Sorting()
    files = with_common_names(files, sorting.warnings.append)
    tests = find_probe_tests(files)
    if len(tests) == len(files):
        sorting.warnings += [
            f"{file.name} seems to be a {PROBE_TEST}: {tests[file]}." for file in tests
        ]
        tests = {}
    runs = {file: runs_of(file) for file in files if file not in tests}
    surveys: dict[object, list[Run]] = {}
    known = dict(settings or {})
    for file, own in runs.items():
        for run in own:
            surveys.setdefault((run.names, run.measurement), []).append(run)
            if len(file.holes) == 1 and file.loops:
                known.setdefault(run.names, Setting(file.holes[0], file.loops[0]))
    verdicts: dict[Run, _Verdict] = {}
    for rivals in surveys.values():
        setting, warned = known.get(rivals[0].names), len(sorting.warnings)
        verdicts.update(_choose(ranked(rivals, setting, least=least), sorting.warnings))
        sorting.wants_geometry |= setting is None and len(sorting.warnings) > warned
    _choose_across_names(verdicts, sorting.warnings, least)

    lenders: dict[Path, list[Run]] = {}
    for run in sorted(verdicts, key=stage_of, reverse=True):
        for other in verdicts[run].instead:
            lenders.setdefault(other.file.path, []).append(run)
    for file in files:
        if file in tests:
            sorting.uses.append(
                FileUse(file.path, PROBE_TEST, False, tests[file], file.stacks[0].hole, 0)
            )
            sorting.warnings.append(f"{file.name} was left out as a {PROBE_TEST}: {tests[file]}.")
        else:
            _record(
                file, [verdicts[run] for run in runs[file]], lenders.get(file.path, []), sorting
            )
    sorting.files = with_loops_told_apart(sorting.files, sorting.warnings.append)
    for file in sorting.files:
        folders = [file.path, *(run.file.path for run in lenders.get(file.path, []))]
        sorting.located += [(path, run.rows[0]) for run in runs_of(file) for path in folders]
    return sorting


def _choose(runs: Sequence[Run], warnings: list[str]) -> dict[Run, _Verdict]:
    """Each run gives way to the earlier ones that hold its readings."""
    verdicts: dict[Run, _Verdict] = {}
    for run in runs:
        versions = [
            other
            for other, verdict in verdicts.items()
            if verdict.rows and (share_values(run, other) or _is_recorded_alike(run, other))
        ]
        verdicts[run] = _give_way(run, versions, warnings) if versions else _Verdict(run.rows)
    return verdicts


def _is_recorded_alike(run: Run, other: Run) -> bool:
    return share_records(run, other) and not with_other_loops(run.file, other.file)


def _give_way(run: Run, versions: Sequence[Run], warnings: list[str]) -> _Verdict:
    best, name = versions[0], run.file.name
    stage, best_stage = stage_of(run), stage_of(best)
    covered = {depth for other in versions for depth in common_stations(run, other)}
    rows = _new_rows(run, versions, covered)
    if is_copy(run, best):
        reason = f"the same values as {best.file.name}"
        pairs = zip(run.file.holes, best.file.holes) if run.file.format == best.file.format else ()
        if (apart := max((holes_apart_m(*pair) for pair in pairs), default=0)) > APART_M:
            warnings.append(
                f"{name} has {reason}, which was used, but puts the hole up to {apart:.0f} m away."
            )
    elif stage == best_stage:
        factor = factor_between(run, best)
        how = f"by a factor of {factor:.3g}" if abs(factor - 1) > 0.005 else "in some readings"
        how = "in polarity" if abs(factor + 1) <= 0.005 else how
        reason = f"a version of {best.file.name} that differs {how}"
        warnings.append(
            f"{name} and {best.file.name} are versions of one survey, equally processed, that "
            f"differ {how}. {best.file.name} was used; to use the other, choose it under Files."
        )
    else:
        if stage < best_stage:
            reason = (
                f"an earlier version of {best.file.name}: not {_steps(best_stage, stage, ' or ')}"
            )
        else:
            reason = f"a later version of {best.file.name}: {_steps(stage, best_stage, ' and ')}"
    kept = {round(row.station, 2) for row in rows}
    if dropped := sorted(run.stations.keys() - covered - kept):
        reason += f"; its stations at {_listed(dropped)} m had been edited out"
    if rows:
        reason += f"; its {len(rows)} further rows were used"
        if stage != best_stage:
            warnings.append(
                f"{name} has readings at {_listed(sorted(kept))} m that {best.file.name} lacks. "
                "They were used, though processed otherwise: check that their scale and sign match."
            )
    return _Verdict(rows, list(versions), reason)


def _new_rows(run: Run, versions: Sequence[Run], covered: set[float]) -> list[Stack]:
    """The rows that the other versions never had, as against those edited out of them."""
    others = [depth for depth in run.stations if depth not in covered]
    if stage_of(run) >= stage_of(versions[0]):
        days = {_day(row) for other in versions for row in other.rows}
        has_days = "" not in days
        return [
            row
            for row in run.rows
            if round(row.station, 2) not in covered or (has_days and _day(row) not in {*days, ""})
        ]
    days = {_day(row) for depth in covered for row in run.stations[depth]}
    sound = [depth for depth in others if not all(row.rejected for row in run.stations[depth])]
    beyond = {depth for depth in sound if not min(covered) < depth < max(covered)}
    if len(beyond) <= min(max(_TRIMMED_STATIONS, _TRIMMED_SHARE * len(covered)), len(covered) / 2):
        beyond = set()
    if len(sound) - len(beyond) > len(covered) / 2:
        # So many stations between the others are infill.
        beyond = set(sound)
    return [
        row
        for depth in sound
        for row in run.stations[depth]
        if depth in beyond or _day(row) not in days
    ]


def _choose_across_names(verdicts: dict[Run, _Verdict], warnings: list[str], least: bool) -> None:
    """Find versions whose hole or loop was renamed on the way."""
    used = [run for run, verdict in verdicts.items() if verdict.rows]
    used.sort(key=lambda run: (run.file.format == TEM, len(run.names[0])))
    alike: dict[object, list[Run]] = {}
    for run in sorted(used, key=stage_of, reverse=not least):
        lists = [
            alike.setdefault((run.measurement, mark), [])
            for mark in (run.date, frozenset(run.stations))
        ]
        for other in dict.fromkeys(other for found in lists for other in found[-_STRANGERS:]):
            if other.names == run.names or not _may_be_renamed(run, other):
                continue
            pair = f"{run.file.name} ({_title(run)}) and {other.file.name} ({_title(other)})"
            if _is_one_survey(run, other):
                warnings.append(f"{pair} hold the same readings. The second was used.")
                verdicts[run] = _Verdict(
                    [], [other], f"a version of {other.file.name} under another name"
                )
            else:
                warnings.append(
                    f"{pair} hold the same readings. Both were used: check their names."
                )
            break
        for found in lists if verdicts[run].rows else ():
            found.append(run)


def _may_be_renamed(run: Run, other: Run) -> bool:
    if run.file is other.file or len(common_stations(run, other)) < 0.8 * len(run.stations):
        return False
    is_elsewhere = at_other_collars(run.file, other.file) or with_other_loops(run.file, other.file)
    return not is_elsewhere and share_values(run, other, share=0.8)


def _is_one_survey(run: Run, other: Run) -> bool:
    """Names get corrected in processing. Of two plain copies, either name could be the true one."""
    if stage_of(run) != stage_of(other) or run.file.format != other.file.format:
        return True
    own, theirs = name_parts(run.rows[0].hole), name_parts(other.rows[0].hole)
    return run.names[1] == other.names[1] and own[: len(theirs)] == theirs


def _record(
    file: StackedFile, verdicts: Sequence[_Verdict], lenders: Sequence[Run], sorting: Sorting
) -> None:
    rows = {row for verdict in verdicts for row in verdict.rows}
    reasons = [verdict.reason for verdict in verdicts if verdict.reason]
    if rows and not reasons:
        reasons = ["the chosen version" if lenders else "the only version"]
    elif any(not verdict.reason for verdict in verdicts):
        used = sorted({row.component for row in rows})
        reasons = [f"only {' and '.join(used)}; the rest is {reasons[0]}"]
    if rows:
        kept = replace(file, stacks=[row for row in file.stacks if row in rows])
        for lender in lenders:
            kept, borrowed = _with_geometry_of(kept, lender)
            reasons += [f"its {borrowed} came from {lender.file.name}"] if borrowed else []
        sorting.files.append(kept)
    holes = ", ".join(dict.fromkeys(row.hole for row in file.stacks))
    reason = "; ".join(dict.fromkeys(reasons))
    sorting.uses.append(FileUse(file.path, file.format, bool(rows), reason, holes, len(rows)))


def _with_geometry_of(file: StackedFile, lender: Run) -> tuple[StackedFile, str]:
    """The file with what it lacks and another version has, and the words for that."""
    own, theirs = file.stacks[0], lender.rows[0]
    if len({row.hole for row in file.stacks}) > 1:
        return file, ""
    other = renamed(
        replace(lender.file, stacks=[]), {theirs.hole: own.hole}, {theirs.loop: own.loop}
    )
    holes = [hole for hole in other.holes if name_key(hole.name) == name_key(own.hole)]
    gains = {"hole": holes and not file.holes, "loop": other.loops and not file.loops}
    collar = other.collar_m if file.collar_m is None else file.collar_m
    file = replace(
        file,
        holes=file.holes or holes,
        loops=file.loops or other.loops,
        crs_text=file.crs_text or other.crs_text,
        collar_m=collar,
        course=file.course or other.course,
    )
    return file, " and ".join(name for name, gained in gains.items() if gained)


def _steps(later: Stage, earlier: Stage, joint: str) -> str:
    return joint.join(
        step for step, *done in zip(Stage._fields, later, earlier) if done == [True, False]
    )


def _day(row: Stack) -> str:
    return str(row.instrument.get("time", ""))[:10]


def _title(run: Run) -> str:
    return f"{run.rows[0].hole}, loop {run.rows[0].loop}"


def _listed(depths: Sequence[float]) -> str:
    if len(depths) > 4:
        return f"{depths[0]:g} to {depths[-1]:g}"
    return ", ".join(f"{depth:g}" for depth in depths)
