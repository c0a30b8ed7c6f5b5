"""Sorting out a folder's stacked files: one version of each survey, and no test of the probe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..formats.stacked.contents import StackedFile
from ..names import name_key
from ..stacks.stack import Stack
from .aliases import choose_across_names
from .naming import renamed, with_common_names, with_holes_told_apart, with_loops_told_apart
from .probe_tests import find_probe_tests
from .ranking import Setting, ranked, stage_of
from .runs import Run, runs_of
from .uses import PROBE_TEST, FileUse
from .versions import Verdict, choose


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
    tests = find_probe_tests(files, sorting.warnings.append)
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
    verdicts: dict[Run, Verdict] = {}
    for rivals in surveys.values():
        setting, warned = known.get(rivals[0].names), len(sorting.warnings)
        verdicts.update(choose(ranked(rivals, setting, least=least), sorting.warnings))
        sorting.wants_geometry |= setting is None and len(sorting.warnings) > warned
    choose_across_names(verdicts, sorting.warnings, least)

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
    sorting.files = with_holes_told_apart(sorting.files, sorting.warnings.append)
    sorting.files = with_loops_told_apart(sorting.files, sorting.warnings.append)
    for file in sorting.files:
        folders = [file.path, *(run.file.path for run in lenders.get(file.path, []))]
        sorting.located += [(path, run.rows[0]) for run in runs_of(file) for path in folders]
    # Both probes of a file may have had the same said of them.
    sorting.warnings = list(dict.fromkeys(sorting.warnings))
    return sorting


def _record(
    file: StackedFile, verdicts: Sequence[Verdict], lenders: Sequence[Run], sorting: Sorting
) -> None:
    rows = {row for verdict in verdicts for row in verdict.rows}
    reasons = [verdict.reason for verdict in verdicts if verdict.reason]
    if rows and not reasons:
        reasons = ["the chosen version" if lenders else "the only version"]
    elif any(not verdict.reason for verdict in verdicts) and not all(v.rows for v in verdicts):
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
