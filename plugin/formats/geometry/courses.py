"""From the rows of one hole to its course, with a doubt for each row that cannot be right."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...borehole.doubts import is_dogleg, is_sign_slip, turn_deg
from ...borehole.trajectory import LONGEST_M, heading
from ...dummies import is_plain_dummy
from ...errors import BhtemError
from ...types import Floats
from ..text.tables import Row
from .holes import DIP_CONVENTIONS, Reckoning, length_m

_CHECK = "Check the azimuth and the sign of the dip"
_NO_DIP = (-99, -99.9, -99.99)
# A flatter hole may truly pass from down to up between two rows.
_STEEP_DEG = 15.0
# The last survey may lie a little past a length that was rounded, or only planned.
_OVERRUN = 1.2


@dataclass(frozen=True, eq=False)
class Course:
    """A hole's survey from the collar to its end, the dip negative down."""

    depths_m: Floats
    azimuths: Floats
    dips: Floats
    #: What had to be assumed, worded for many holes.
    notes: tuple[str, ...]
    #: Clauses that each name a row.
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Shot:
    place: str
    depth_m: float
    #: Azimuth and dip.
    angles: tuple[float, float]
    heading: Floats


def course_of(collar: Row, surveys: Sequence[Row], reckoning: Reckoning) -> Course:
    notes, doubts, deepest, open_ended = [], [], 0.0, False
    by_depth: dict[float, _Shot] = {}
    for row in surveys:
        stated = length_m(row, "depth", reckoning.depth_unit_m)
        depth = round(stated or 0.0, 6)
        if depth < 0 and not is_plain_dummy(depth):
            raise BhtemError(f"{row.place}: the depth is negative. Give it along the hole.")
        if not 0 <= depth <= LONGEST_M:
            notes.append("have a dummy depth, whose row was left out")
            open_ended = True
            continue
        deepest, shot = max(deepest, depth), _shot(row, depth, reckoning)
        if stated is None or shot is None:
            doubts.append(f"{row.place} lacks its depth, azimuth or dip, and was left out")
        elif by_depth.setdefault(depth, shot).angles != shot.angles:
            raise BhtemError(f"{row.place}: another row has this depth too. Remove one of them.")
    shots = _without_runs([by_depth[depth] for depth in sorted(by_depth)], doubts)
    shots = _without_slips(shots, doubts)
    angles = {s.depth_m: s.angles for s in _from_the_collar(collar, shots, reckoning, doubts)}
    if not angles:
        notes.append("have no survey and were taken as vertical")
        angles[0.0] = (0.0, -90.0)
    angles.setdefault(0.0, angles[min(angles)])
    length = length_m(collar, "length", reckoning.depth_unit_m)
    if length and not is_plain_dummy(length) and not deepest / _OVERRUN <= length <= LONGEST_M:
        doubts.append(
            f"its length in {collar.place} is {length:g} m, and its survey ends at {deepest:g} m. "
            "Check both, and their units"
        )
    if length is None or not 0 < length <= LONGEST_M:
        length = deepest
        if (open_ended or deepest == 0) and deepest < reckoning.unknown_length_m:
            length = reckoning.unknown_length_m
            notes.append(f"have no known end and were drawn {length:g} m long")
    if max(length, deepest) > max(angles) + 1e-3:
        angles[max(length, deepest)] = angles[max(angles)]
    depths = sorted(angles)
    azimuths, dips = np.array([angles[depth] for depth in depths]).T
    return Course(np.array(depths), azimuths, dips, tuple(dict.fromkeys(notes)), tuple(doubts))


def _shot(row: Row, depth_m: float, reckoning: Reckoning) -> _Shot | None:
    """None if an angle that matters is blank, or a dummy."""
    stated, azimuth = _angle(row, "dip"), _angle(row, "azimuth")
    if stated is None or stated in _NO_DIP:
        return None
    dip = (stated, -stated, stated - 90)[reckoning.dip_convention]
    if abs(dip) > 90 + 1e-6:
        convention = DIP_CONVENTIONS[reckoning.dip_convention].lower()
        raise BhtemError(
            f'{row.place}: a dip of {stated:g} is impossible under "{convention}". Correct it, or '
            "choose another dip convention."
        )
    if azimuth is None:
        if abs(dip) != 90:
            return None
        azimuth = 0.0
    if abs(azimuth) > 720:
        raise BhtemError(f"{row.place}: an azimuth of {azimuth:g} is impossible. Correct it.")
    return _Shot(row.place, depth_m, (azimuth % 360, dip), heading(azimuth, dip))


def _angle(row: Row, name: str) -> float | None:
    """None for a blank, a word such as NR, or a dummy. A mistyped number is refused."""
    if not re.search("[0-9]", row.text(name)) or row.text(name).startswith("#"):
        return None
    angle = row.optional(name)
    return None if angle is None or is_plain_dummy(angle) or 999 <= angle < 1000 else angle


def _clash(one: _Shot, other: _Shot) -> bool:
    return bool(is_dogleg(one.heading, other.heading, abs(one.depth_m - other.depth_m)))


def _dogleg(shot: _Shot, other: _Shot) -> str:
    return (
        f"{shot.place} makes a dogleg of {turn_deg(shot.heading, other.heading):.0f} degrees "
        f"between {min(shot.depth_m, other.depth_m):g} and {max(shot.depth_m, other.depth_m):g} m"
    )


def _without_runs(shots: list[_Shot], doubts: list[str]) -> list[_Shot]:
    """Leave out several rows together whose sign slipped, if most have the other sign."""
    flips = [
        bool(is_sign_slip(one.heading, other.heading)) and abs(one.angles[1]) > _STEEP_DEG
        for one, other in zip(shots, shots[1:])
    ]
    flipped = np.cumsum([False, *flips]) % 2 == 1
    slipped = flipped if 2 * flipped.sum() < len(shots) else ~flipped
    if not 2 <= slipped.sum() < len(shots) / 2:
        return shots
    doubts += [
        f"{shot.place} makes a dogleg, as its dip has the other sign than most, and was left out. "
        f"{_CHECK}"
        for shot in compress(shots, slipped)
    ]
    return list(compress(shots, ~slipped))


def _without_slips(shots: list[_Shot], doubts: list[str]) -> list[_Shot]:
    """Leave out a lone row that the two beside it outvote. Any other dogleg is only reported."""
    kept: list[_Shot] = []
    for index, shot in enumerate(shots):
        above, below = kept[-2:], shots[index + 1 : index + 3]
        if above and below:
            voters = [above[-1], below[0]]
            outvoted = all(_clash(shot, voter) for voter in voters)
        else:
            # At an end a true bend looks the same, so only a slipped sign counts.
            voters = below or above[::-1]
            outvoted = len(voters) == 2 and bool(is_sign_slip(shot.heading, voters[0].heading))
        if outvoted and not _clash(*voters):
            doubts.append(f"{_dogleg(shot, voters[0])}, and was left out. {_CHECK}")
            continue
        if kept and _clash(kept[-1], shot):
            doubts.append(f"{_dogleg(shot, kept[-1])}. {_CHECK}, there and in {kept[-1].place}")
        kept.append(shot)
    return kept


def _from_the_collar(
    collar: Row, shots: list[_Shot], reckoning: Reckoning, doubts: list[str]
) -> list[_Shot]:
    """The shots after the collar's own direction, if that is needed and agrees with them."""
    needed = not shots or shots[0].depth_m > 0
    try:
        first = _shot(collar, 0.0, reckoning)
    except BhtemError:
        if needed:
            raise
        return shots
    if first is None:
        if needed and _angle(collar, "dip") is not None:
            doubts.append(f"{collar.place} lacks an azimuth or a true dip, so neither was used")
        return shots
    # A planned direction may miss the one drilled by as much as a hole turns in this length.
    if shots and is_dogleg(first.heading, shots[0].heading, max(shots[0].depth_m, 30.0)):
        doubts.append(
            f"the collar's direction in {collar.place} is "
            f"{turn_deg(first.heading, shots[0].heading):.0f} degrees from that of its survey in "
            f"{shots[0].place}, and was not used. {_CHECK} in both"
        )
        return shots
    return [first, *shots] if needed else shots
