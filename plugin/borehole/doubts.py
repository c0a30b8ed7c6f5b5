"""Shapes that no real hole or loop has. Each doubt is a clause that says where, and the cure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..types import Bools, Floats
from .trajectory import Trajectory

# Steered holes turn by less than this, and surveys scatter by less than the first term.
_TURN_DEG, _TURN_DEG_PER_M, _LARGEST_TURN_DEG = 5.0, 0.25, 45.0
_SLIP_DEG = 8.0
_STRETCH_M = 30.0
# A walked loop overlaps itself a little where it closes. That lobe is under this share.
_SMALL_LOBE = 0.02
_MOST_SIDES = 1000
_FAR_M = 10_000.0
_CLIFF_M, _ABOVE_SEA_M = 30.0, 15.0


def turn_deg(first: Floats, second: Floats) -> Floats:
    """The angle between unit vectors."""
    return np.degrees(np.arccos(np.clip((first * second).sum(axis=-1), -1, 1)))


def is_sign_slip(first: Floats, second: Floats) -> Bools:
    """Whether two headings differ plainly, and would agree if one dip had the other sign."""
    turn = turn_deg(first, second)
    return (turn > _SLIP_DEG) & (turn_deg(first, second * [1, 1, -1]) < turn / 3)


def is_dogleg(first: Floats, second: Floats, apart_m: Floats | float) -> Bools:
    """Whether no hole turns from one heading to the other in that length."""
    allowed = np.minimum(_TURN_DEG + _TURN_DEG_PER_M * apart_m, _LARGEST_TURN_DEG)
    return (turn_deg(first, second) > allowed) | is_sign_slip(first, second)


def path_doubts(path: Trajectory) -> list[str]:
    """Doglegs, whether the path has them as corners or as short arcs."""
    chords, middles = np.diff(path.points_m, axis=0), (path.depths_m[1:] + path.depths_m[:-1]) / 2
    headings = chords / np.maximum(np.linalg.norm(chords, axis=1), 1e-12)[:, None]
    later = np.minimum(np.searchsorted(middles, middles + _STRETCH_M), len(middles) - 1)
    bent = np.flatnonzero(is_dogleg(headings, headings[later], middles[later] - middles))
    if len(bent) == 0:
        return []
    first = bent[turn_deg(headings, headings[later])[bent].argmax()]
    last = later[first]
    return [
        f"it turns by {turn_deg(headings[first], headings[last]):.0f} degrees between "
        f"{middles[first]:.0f} and {middles[last]:.0f} m, a dogleg that no drill makes. Check the "
        "azimuth and the sign of the dip there"
    ]


def loop_doubts(vertices_m: Floats, places: Sequence[str] = ()) -> list[str]:
    """`places` name the vertices, such as "row 5". An elevation may be NaN."""
    kept = np.flatnonzero((vertices_m != np.roll(vertices_m, -1, axis=0))[:, :2].any(axis=1))
    if len(kept) < 3:
        return []
    names = np.array([places[index] if places else f"corner {index + 1}" for index in kept])
    plan, z = vertices_m[kept, :2] - vertices_m[0, :2], vertices_m[kept, 2]
    doubts = []
    if (far := _far_corners(plan)).any():
        doubts.append(f"{_subject(names[far])} far from the other corners. Check x and y there")
    elif crossing := _crossing(plan):
        doubts.append(
            f"it crosses itself, on the sides that start at {_listed(names[list(crossing)])}. "
            "Unless it is a figure of eight, list the corners in their order along the wire"
        )
    elif abs(_swept(plan).sum()) < 0.005 * _span(plan) ** 2 and not np.ptp(z) > _CLIFF_M:
        doubts.append("its corners lie on one line. Give those of the whole loop")
    others = np.abs(z[np.isfinite(z) & (z != 0)])
    if (z == 0).any() and len(others) and others.min() > _ABOVE_SEA_M:
        doubts.append(
            f"{_subject(names[z == 0])} at elevation 0, far from the other corners. Give the "
            "true elevation"
        )
    elif (steep := _spikes(plan, z)).any():
        doubts.append(
            f"{_subject(names[steep])} far above or below the corners on either side. Check the "
            "elevation"
        )
    if 0 < (blank := np.isnan(z)).sum() < len(z):
        doubts.append(
            f"no elevation is given at {_listed(names[blank])}, so the wire is taken to slope "
            "evenly there. Give the true elevation"
        )
    return doubts


def _listed(names: np.ndarray) -> str:
    return " and ".join(names[:4]) + (" and others" if len(names) > 4 else "")


def _subject(names: np.ndarray) -> str:
    return f"{_listed(names)} {'lies' if len(names) == 1 else 'lie'}"


def _span(plan: Floats) -> float:
    return float(np.linalg.norm(np.ptp(plan, axis=0)))


def _apart(plan: Floats, one: int, other: int) -> Floats:
    """For each corner, the distance between those that many places on from it."""
    return np.linalg.norm(np.roll(plan, -one, axis=0) - np.roll(plan, -other, axis=0), axis=1)


def _far_corners(plan: Floats) -> Bools:
    """Those to which the wire runs out and straight back, and those in another district."""
    out = np.minimum(_apart(plan, -1, 0), _apart(plan, 0, 1))
    away = np.linalg.norm(plan - np.median(plan, axis=0), axis=1)
    lone = (out > (2 if len(plan) > 3 else 10) * _apart(plan, -1, 1)) & (out > np.median(away))
    return lone | (away > max(_FAR_M, 10 * np.median(away)))


def _spikes(plan: Floats, z: Floats) -> Bools:
    """Corners to which the wire would climb, from both sides, more steeply than ground stands.

    That is 45 degrees in mountains, and less where all other corners are nearly level.
    """
    known = z[np.isfinite(z)]
    relief = np.sort(np.abs(known - np.median(known)))[-2] if len(known) > 3 else np.inf
    rises, runs = zip(*((z - np.roll(z, -side), _apart(plan, 0, side)) for side in (-1, 1)))
    steep = [
        np.abs(rise) > np.maximum(_CLIFF_M, np.clip(10 * relief, 0.4 * run, run))
        for rise, run in zip(rises, runs)
    ]
    return steep[0] & steep[1] & (rises[0] * rises[1] > 0)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _swept(plan: Floats) -> Floats:
    """The signed area between each side and the origin."""
    return _cross(plan, np.roll(plan, -1, axis=0)) / 2


def _crossing(plan: Floats) -> tuple[int, int] | None:
    """Two sides that meet, and so cut the loop into two lobes of which neither is small."""
    stride = -(-len(plan) // _MOST_SIDES)
    plan = plan[::stride]
    sides, swept = np.roll(plan, -1, axis=0) - plan, _swept(plan)
    for one in range(len(plan) - 2):
        others = np.arange(one + 2, len(plan) - (one == 0))
        skew, offsets = _cross(sides[one], sides[others]), plan[others] - plan[one]
        skew = np.where(skew != 0, skew, np.nan)
        shares = np.array([_cross(offsets, sides[others]), _cross(offsets, sides[one])]) / skew
        for index in np.flatnonzero((np.abs(shares - 0.5) <= 0.5).all(axis=0)):
            other, point = others[index], plan[one] + shares[0, index] * sides[one]
            lobe = _swept(np.vstack([point, plan[one + 1 : other + 1]])).sum()
            smaller, larger = sorted([abs(lobe), abs(swept.sum() - lobe)])
            if smaller > _SMALL_LOBE * larger:
                return one * stride, int(other) * stride
    return None
