"""Which runs are versions of which, and what is used of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..stacks.stack import Stack
from ..stacks.weighted_sums import current_factor
from ..wording import significant
from .places import APART_M, are_elsewhere, holes_apart_m, with_other_loops
from .ranking import SAME_SCALE, Stage, stage_of
from .runs import (
    Run,
    common_stations,
    factor_between,
    is_copy,
    is_first_part,
    is_merged_from,
    share_records,
    share_values,
)

# An editor drops a bad station or two at either end; more than this were never edited.
_TRIMMED_STATIONS, _TRIMMED_SHARE = 2, 0.1
# A hole that is read again comes out the same to within this share.
_REPEATABLE = 0.1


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
        used = [other for other, verdict in verdicts.items() if verdict.rows]
        versions = [other for other in used if _are_versions(run, other)]
        if versions:
            verdicts[run] = give_way(run, versions, warnings)
        elif whole := [other for other in used if is_merged_from(other, run, runs)]:
            relation = f"averaged with other files into {whole[0].file.name}"
            verdicts[run] = give_way(run, whole, warnings, relation)
        elif parts := [other for other in used if is_merged_from(run, other, runs)]:
            relation = "the average of " + " and ".join(part.file.name for part in parts)
            verdicts[run] = give_way(run, parts, warnings, relation)
        else:
            verdicts[run] = Verdict(run.rows, reason=_read_again(run, used, warnings))
    return verdicts


def _are_versions(run: Run, other: Run) -> bool:
    if share_values(run, other):
        return True
    return share_records(run, other) and not with_other_loops(run.file, other.file)


def _read_again(run: Run, used: Sequence[Run], warnings: list[str]) -> str:
    """What a run is to others with its stations. Their average may need a second look."""
    for other in used:
        depths = sorted(common_stations(run, other))
        if not depths or are_elsewhere(run.file, other.file):
            continue
        factor = factor_between(run, other) * current_factor(run.rows[0], other.rows[0])
        doubt = ""
        if run.rows[0].units == other.rows[0].units and abs(factor - 1) > _REPEATABLE:
            doubt = f"they differ by a factor of {significant(factor)}"
        elif stage_of(run).averaged < stage_of(other).averaged:
            doubt = "only the first has repeats, and may have been rejected in editing the second"
        if doubt:
            warnings.append(
                f"{run.file.name} and {other.file.name} hold separate readings at "
                f"{_listed(depths)} m. Both were used, but {doubt}. To use one alone, choose it "
                "under Files."
            )
        return f"separate readings at {len(depths)} stations that {other.file.name} has too"
    return ""


def give_way(run: Run, versions: Sequence[Run], warnings: list[str], relation: str = "") -> Verdict:
    """What is left of a run when its versions are used."""
    name, best = run.file.name, versions[0]
    covered = {depth for other in versions for depth in common_stations(run, other)}
    rows, reason = _new_rows(run, versions, covered), relation or _relation(run, best, warnings)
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
    shift = max(abs(own - theirs) for own, theirs in common_stations(run, best).items())
    if shift:
        warnings.append(
            f"{name} has the readings of {other}, which was used, at depths that differ by up to "
            f"{shift:.1f} m. Check which depths are right."
        )
        return f"a version of {other} with other depths"
    if is_first_part(run, best):
        return f"the first part of {other}"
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
    if abs(factor + 1) <= SAME_SCALE:
        how = "in polarity"
    elif abs(factor - 1) > SAME_SCALE:
        how = f"by a factor of {significant(factor)}"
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


def _steps(later: Stage, earlier: Stage, joint: str) -> str:
    return joint.join(
        step for step, *done in zip(Stage._fields, later, earlier) if done == [True, False]
    )


def _day(row: Stack) -> str:
    return str(row.instrument.get("time", ""))[:10]


def _listed(depths: Sequence[float]) -> str:
    if len(depths) > 4:
        return f"{depths[0]:g} to {depths[-1]:g}"
    return ", ".join(f"{depth:g}" for depth in depths)
