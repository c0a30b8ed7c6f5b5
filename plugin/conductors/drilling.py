"""The straight hole that is likeliest to hit a conductor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..borehole.trajectory import Trajectory, heading, straight_segments
from ..errors import BhtemError
from ..types import Floats, Progress, no_progress
from .plate import Plate

# A hole goes this far past its last hit, to leave room for a probe.
_OVERSHOOT_M = 25.0
# Among holes that hit about as often, these are the rewards for hitting the best plate, for
# hitting the middle and for hitting squarely, and the price of a kilometre, as shares of hits.
_ITSELF, _MIDDLE, _SQUARELY, _KILOMETRE = 0.05, 0.06, 0.03, 0.03
# A smaller share of hits is partly luck: the best of many holes, on few alternatives.
_SURE = 0.8
_AIMS_ACROSS, _COLLARS_ACROSS = (-0.6, -0.3, 0, 0.3, 0.6), 21


@dataclass(frozen=True)
class Limits:
    #: Negative is down.
    steepest_dip: float = -90.0
    flattest_dip: float = -45.0
    longest_m: float = 1500.0
    #: Between the hole and a plate. A more glancing hit does not count.
    least_angle: float = 30.0

    def __post_init__(self) -> None:
        if self.steepest_dip > self.flattest_dip:
            raise BhtemError(
                f"The steepest dip, {self.steepest_dip:g}, is above the flattest, "
                f"{self.flattest_dip:g}. Negative is down."
            )


@dataclass(frozen=True, eq=False)
class Proposal:
    #: The name of the plate.
    plate: str
    collar_m: Floats
    azimuth: float
    dip: float
    length_m: float
    #: The share of the alternatives that it hits; None if there are none.
    hit_share: float | None
    #: Where it hits the plate itself, or else the median of the alternatives; and at what angle.
    hit_depth_m: float
    hit_angle: float
    #: The shallowest and the deepest of all its hits.
    hit_from_m: float
    hit_to_m: float
    hits_plate: bool

    def __str__(self) -> str:
        east, north, up = self.collar_m
        share = (
            "" if self.hit_share is None else f" It hits {self.hit_share:.0%} of the alternatives."
        )
        return (
            f"collar {east:.0f} E, {north:.0f} N, {up:.0f} m; azimuth {self.azimuth:05.1f}, dip "
            f"{self.dip:.1f}, {self.length_m:.0f} m long; {self.plate} is expected at "
            f"{self.hit_depth_m:.0f} m ({self.hit_from_m:.0f} to {self.hit_to_m:.0f}), at "
            f"{self.hit_angle:.0f} degrees.{share}"
        )

    def trajectory(self, name: str) -> Trajectory:
        course = np.array([[self.length_m], [self.azimuth], [self.dip]])
        return straight_segments(name, self.collar_m, *course)


def with_alternatives(
    plates: Sequence[Plate], alternatives: Sequence[Plate]
) -> list[tuple[Plate, list[Plate]]]:
    """Each plate with its own. An alternative that names no plate goes to the nearest."""
    main = [plate for plate in plates if not plate.alternative_of]
    others = list(dict.fromkeys(alternatives))
    others += [plate for plate in plates if plate.alternative_of and plate not in others]
    if not main:
        # Only alternatives were given, so the first of each plate stands for it.
        main = list({plate.alternative_of: plate for plate in reversed(plates)}.values())[::-1]
    groups: list[tuple[Plate, list[Plate]]] = [(plate, []) for plate in main]
    for other in others:
        named = [
            g for g in groups if other.alternative_of in ("", g[0].alternative_of or g[0].name)
        ]
        if named:
            min(named, key=lambda g: math.dist(g[0].centre_m, other.centre_m))[1].append(other)
    return groups


def doubts(hole: Proposal, plate: Plate) -> list[str]:
    """Reasons not to drill a hole as it stands, as sentences."""
    notes = []
    if hole.hit_share is None:
        notes.append(f"{plate.name} has no alternatives, so the chance of a hit is unknown.")
    elif hole.hit_share < _SURE:
        most = "most" if hole.hit_share < 0.5 else "many"
        notes.append(
            f"It misses {most} of the alternatives. It was chosen to suit them, so its true "
            "chance is lower still."
        )
    if not hole.hits_plate:
        notes.append(f"It misses {plate.name} itself.")
    if plate.fit and plate.fit.fit_note:
        notes.append(f"{plate.name} is in doubt. {plate.fit.fit_note}")
    return notes


def ground_near(plate: Plate, radius_m: float) -> Floats:
    """Level ground around the collar of the hole that a plate was fitted to."""
    fit = plate.fit
    collar = (fit.collar_east_m, fit.collar_north_m, fit.collar_elevation_m) if fit else (None,)
    if None in collar:
        raise BhtemError(
            f"{plate.name} was not fitted to a hole, so the ground is unknown. "
            "Give points or an area for the collar, with elevations."
        )
    across = np.linspace(-1, 1, _COLLARS_ACROSS)
    grid = np.array([(x, y, 0) for x in across for y in across if math.hypot(x, y) <= 1])
    return np.array(collar) + radius_m * grid


def propose_hole(
    plate: Plate,
    alternatives: Sequence[Plate],
    collars_m: Floats,
    limits: Limits,
    progress: Progress = no_progress,
) -> Proposal | None:
    """The best hole from any of the collars; None if none hits within the limits."""
    targets = _Targets([plate, *alternatives])
    spots = [(x, y) for x in _AIMS_ACROSS for y in _AIMS_ACROSS]
    on_plate = plate.centre_m + (spots * plate.half_sides_m) @ plate.axes[:2]
    aims = np.vstack([on_plate, targets.centres_m, targets.centres_m.mean(axis=0)])
    weights = np.array(
        [_ITSELF, *[1 / len(alternatives)] * len(alternatives)] if alternatives else [1]
    )
    best, most = None, -np.inf
    for index, collar in enumerate(collars_m):
        progress(index / len(collars_m))
        east, north, up = (aims - collar).T
        azimuths = np.round(np.degrees(np.arctan2(east, north)), 1) % 360
        dips = np.round(np.degrees(np.arctan2(up, np.hypot(east, north))), 1)
        dips = np.clip(dips, limits.steepest_dip, limits.flattest_dip)
        depths, angles, middles = targets.hits(collar, heading(azimuths, dips), limits)
        hit = np.isfinite(depths)
        worth = (hit * (1 + _MIDDLE * middles + _SQUARELY * np.sin(angles))) @ weights
        worth -= _KILOMETRE * np.nan_to_num(depths).max(axis=1) / 1000
        worth[~hit.any(axis=1)] = -np.inf
        at = worth.argmax()
        if worth[at] > most:
            most, best = worth[at], (collar, azimuths[at], dips[at], depths[at], angles[at])
    return None if best is None else _proposal(plate.name, *best, limits)


class _Targets:
    def __init__(self, plates: Sequence[Plate]) -> None:
        self.centres_m = np.array([plate.centre_m for plate in plates])
        self.axes = np.array([plate.axes for plate in plates])
        self.half_sides_m = np.array([plate.half_sides_m for plate in plates])

    def hits(self, collar_m: Floats, headings: Floats, limits: Limits) -> tuple[Floats, ...]:
        """By heading and plate: the depth of a hit or NaN, its angle, and how central it is."""
        start = (self.axes @ (collar_m - self.centres_m)[..., None])[..., 0]
        course = np.tensordot(headings, self.axes, axes=(1, 2))
        angles = np.arcsin(np.minimum(np.abs(course[..., 2]), 1))
        depths = -start[:, 2] / np.where(angles > 0, course[..., 2], 1e-12)
        places = start[:, :2] + depths[..., None] * course[..., :2]
        middles = 1 - np.abs(places / self.half_sides_m).max(axis=-1)
        hit = (middles >= 0) & (depths > 0) & (depths <= limits.longest_m)
        hit &= angles >= np.radians(limits.least_angle)
        return np.where(hit, depths, np.nan), angles, np.maximum(middles, 0)


def _proposal(
    name: str,
    collar_m: Floats,
    azimuth: float,
    dip: float,
    depths_m: Floats,
    angles: Floats,
    limits: Limits,
) -> Proposal:
    """The arrays have the plate itself first, and then its alternatives."""
    hit = np.isfinite(depths_m)
    shown = [0] if hit[0] else np.flatnonzero(hit)
    first, last = float(depths_m[hit].min()), float(depths_m[hit].max())
    return Proposal(
        name,
        collar_m,
        float(azimuth) if abs(dip) < 90 else 0.0,
        float(dip),
        min(5 * math.ceil((last + _OVERSHOOT_M) / 5), limits.longest_m),
        float(hit[1:].mean()) if len(hit) > 1 else None,
        float(np.median(depths_m[shown])),
        float(np.degrees(np.median(angles[shown]))),
        first,
        last,
        bool(hit[0]),
    )
