"""How far each run of a hole has been processed, and so which version to prefer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..borehole.derotation import Derotation, derotate
from ..borehole.linking import place_stacks, sign_of_primary
from ..borehole.loop import Loop, is_clockwise
from ..borehole.primary import compare_primaries
from ..borehole.trajectory import Trajectory
from ..formats.stacked.contents import DMP2, PEM, TEM
from ..names import natural_order
from .runs import Run, factor_between, is_copy, is_first_part, is_merged_from, is_relabelled

#: Versions whose sizes differ by less than this share were not scaled.
SAME_SCALE = 0.005
_CHECKED_STATIONS = 5
_SET_ASIDE = ("backup", "bak", "copy", "old", "temp")
# A primary further than this factor from theory says nothing for one coil area or another.
_FAR_FROM_THEORY = 1.5


@dataclass(frozen=True)
class Setting:
    """A hole and its loop, in the same metres."""

    hole: Trajectory
    loop: Loop


class Stage(NamedTuple):
    """The steps that a run has been through, the weightiest first."""

    derotated: bool
    averaged: bool
    #: Whether it has left the receiver's own format.
    converted: bool


def stage_of(run: Run) -> Stage:
    return Stage(not run.is_rolled, run.repeats <= 1, run.file.format != DMP2)


def ranked(runs: Sequence[Run], setting: Setting | None, *, least: bool = False) -> list[Run]:
    """Runs of one hole, loop and probe, the most processed first; or the least.

    `setting` serves for files that have no geometry.
    """
    if len(runs) == 1:
        return list(runs)
    rolled = [run for run in runs if run.is_rolled]

    def weighed(run: Run) -> tuple[bool, int, int, float]:
        """What decides between runs of one stage. Most are copies, for which nothing need."""
        peers = [other for other in runs if stage_of(other) == stage_of(run) and other is not run]
        if all(is_copy(run, other) for other in peers):
            return False, 0, 0, 0.0
        merges = any(is_merged_from(run, other, runs) for other in peers)
        sign, nearness = _against_theory(run, setting)
        if not any(abs(abs(factor_between(run, other)) - 1) > SAME_SCALE for other in peers):
            nearness = 0.0
        earlier = [other for other in runs if stage_of(other) < stage_of(run)]
        borne_out = any(abs(factor_between(run, other) - 1) < 0.01 for other in earlier)
        return merges, sign, borne_out, nearness

    def key(run: Run) -> tuple[object, ...]:
        file, (merges, sign, borne_out, nearness) = run.file, weighed(run)
        # Maxwell calls X and Y "U" and "V", and drops the tool data by which to derotate them.
        is_mislabelled = not run.is_rolled and any(is_relabelled(run, other) for other in rolled)
        order: tuple[float, ...]
        if least:
            order = (
                file.format == TEM,
                *stage_of(run),
                merges,
                file.corrections,
                sign,
                -len(run.rows),
            )
        else:
            order = tuple(
                -float(merit)
                for merit in (
                    *stage_of(run),
                    merges,
                    sign,
                    file.corrections,
                    borne_out,
                    nearness,
                    not any(is_first_part(run, other) for other in runs),
                    file.format == PEM,
                    len(file.holes) + len(file.loops) + bool(file.crs_text),
                    len(run.stations),
                    -run.repeats,
                )
            )
        # Where content cannot choose, names may.
        words = re.findall("[a-z]+", file.path.as_posix().lower())
        set_aside = sum(word in _SET_ASIDE for word in words) - words.count("final")
        return is_mislabelled, order, set_aside, len(file.path.parts), natural_order(str(file.path))

    return sorted(runs, key=key)


def is_listed_backwards(runs: Sequence[Run], setting: Setting) -> bool:
    """Whether a loop runs against both Crone's convention and the primary of its readings."""
    if not is_clockwise(setting.loop.vertices_m):
        return False
    return {_against_theory(run, setting)[0] for run in runs} - {0} == {-1}


def _against_theory(run: Run, setting: Setting | None) -> tuple[int, float]:
    """Whether the primary has the sign of theory (1, 0 or -1), and how near it is in size."""
    own = [hole for hole in run.file.holes if hole.name == run.rows[0].hole]
    if own and run.file.loops:
        setting = Setting(own[0], run.file.loops[0])
    if setting is None:
        return 0, 0.0
    depths = sorted(run.stations)
    rows = {
        (depth, row.component): row
        for depth in depths[:: max(1, len(depths) // _CHECKED_STATIONS)]
        for row in run.stations[depth]
    }
    placed = place_stacks(list(rows.values()), setting.hole, setting.loop, _ignore)
    placed = derotate(placed, Derotation(), _ignore)
    telling = {row: sign for row in placed if (sign := sign_of_primary(row))}
    if not telling:
        return 0, 0.0
    primaries = compare_primaries(list(telling))
    misfit = abs(np.median(np.log(np.abs(primaries.measured / primaries.theory))))
    if primaries.scaled_to_fit or not misfit < np.log(_FAR_FROM_THEORY):
        misfit = np.log(_FAR_FROM_THEORY)
    return round(np.mean(list(telling.values()))), -round(misfit, 3)


def _ignore(_: str) -> None:
    """The version that is used is placed and derotated again, and warned of then."""
