"""Which runs are versions of which, and what is used of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..formats.stacked.contents import TEM
from ..names import name_parts
from ..stacks.stack import Stack
from .places import APART_M, at_other_collars, holes_apart_m, with_other_loops
from .ranking import Stage, stage_of
from .runs import Run, common_stations, factor_between, is_copy, share_records, share_values

# An editor drops a bad station or two at either end; more than this were never edited.
_TRIMMED_STATIONS, _TRIMMED_SHARE = 2, 0.1
# Runs of other names with which each is compared. More would make the work grow as a square.
_STRANGERS = 2
_SAME_SCALE = 0.005


@dataclass
class Verdict:
    """What is used of a run, and the runs that stand for the rest."""

    rows: list[Stack]
    instead: list[Run] = field(default_factory=list)
    reason: str = ""


def choose(runs: Sequence[Run], warnings: list[str]) -> dict[Run, Verdict]:
    """Each run gives way to the earlier ones that hold its readings."""
    verdicts: dict[Run, Verdict] = {}
    for run in runs:
        versions = [
            other
            for other, verdict in verdicts.items()
            if verdict.rows and (share_values(run, other) or _is_recorded_alike(run, other))
        ]
        verdicts[run] = _give_way(run, versions, warnings) if versions else Verdict(run.rows)
    return verdicts


def _is_recorded_alike(run: Run, other: Run) -> bool:
    return share_records(run, other) and not with_other_loops(run.file, other.file)


def _give_way(run: Run, versions: Sequence[Run], warnings: list[str]) -> Verdict:
    name, best = run.file.name, versions[0]
    covered = {depth for other in versions for depth in common_stations(run, other)}
    rows, reason = _new_rows(run, versions, covered), _relation(run, best, warnings)
    kept = {round(row.station, 2) for row in rows}
    dropped = [depth for depth in sorted(run.stations) if depth not in covered | kept]
    if dropped:
        reason += f"; its stations at {_listed(dropped)} m had been edited out"
    if any(not row.rejected for depth in dropped for row in run.stations[depth]):
        warnings.append(
            f"{name} has stations at {_listed(dropped)} m that {best.file.name} lacks. They were "
            "taken to have been edited out, and were not used."
        )
    if rows:
        reason += f"; its {len(rows)} further rows were used"
    if rows and not is_copy(run, best):
        warnings.append(
            f"{name} has readings at {_listed(sorted(kept))} m that {best.file.name} lacks. They "
            "were used, though processed otherwise: check that their scale and sign match."
        )
    return Verdict(rows, list(versions), reason)


def _relation(run: Run, best: Run, warnings: list[str]) -> str:
    """What a run is to the version that is used. A close choice gets a warning."""
    name, other = run.file.name, best.file.name
    stage, best_stage = stage_of(run), stage_of(best)
    if is_copy(run, best):
        pairs = zip(run.file.holes, best.file.holes) if run.file.format == best.file.format else ()
        if (apart := max((holes_apart_m(*pair) for pair in pairs), default=0)) > APART_M:
            warnings.append(
                f"{name} has the same values as {other}, which was used, but puts the hole up to "
                f"{apart:.0f} m away."
            )
        return f"the same values as {other}"
    if stage < best_stage:
        return f"an earlier version of {other}: not {_steps(best_stage, stage, ' or ')}"
    if stage > best_stage:
        return f"a later version of {other}: {_steps(stage, best_stage, ' and ')}"
    factor = factor_between(run, best)
    how = "in some readings"
    if abs(factor + 1) <= _SAME_SCALE:
        how = "in polarity"
    elif abs(factor - 1) > _SAME_SCALE:
        how = f"by a factor of {factor:.3g}"
    warnings.append(
        f"{name} and {other} are versions of one survey, equally processed, that differ {how}. "
        f"{other} was used; to use the other, choose it under Files."
    )
    return f"a version of {other} that differs {how}"


def _new_rows(run: Run, versions: Sequence[Run], covered: set[float]) -> list[Stack]:
    """The rows that the other versions never had, as against those edited out of them."""
    if stage_of(run) >= stage_of(versions[0]):
        days = {_day(row) for other in versions for row in other.rows}
        has_days = "" not in days
        return [
            row
            for row in run.rows
            if round(row.station, 2) not in covered or (has_days and _day(row) not in {*days, ""})
        ]
    days = {_day(row) for depth in covered for row in run.stations[depth]}
    others = {depth: rows for depth, rows in run.stations.items() if depth not in covered}
    sound = [depth for depth, rows in others.items() if not all(row.rejected for row in rows)]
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


def choose_across_names(verdicts: dict[Run, Verdict], warnings: list[str], least: bool) -> None:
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
                verdicts[run] = Verdict(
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
