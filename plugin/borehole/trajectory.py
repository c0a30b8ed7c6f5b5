"""The path of a hole, in ground metres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate

from ..errors import BhtemError
from ..types import Floats
from .frame import probe_axes

#: No hole is this long, so a greater depth is a dummy or a mistake.
LONGEST_M = 15_000.0

_PIECE_M, _PIECE_DEG = 10.0, 0.1
# A piece this short keeps the direction at a point in a line that has only vertices.
_TICK_M = 0.05
# A bend is spread over at most this length on either side of its vertex.
_BEND_M = 15.0
_VERTICAL = 1e-5


@dataclass(frozen=True, eq=False)
class Trajectory:
    name: str
    #: Along the hole, rising.
    depths_m: Floats
    #: Shape (n, 3): east, north, up.
    points_m: Floats
    #: What a wholly vertical hole has for an azimuth, which its U and V axes need.
    azimuth: float = 0.0

    def position(self, depths_m: ArrayLike) -> Floats:
        """Shape (..., 3). Beyond either end the hole runs straight on."""
        return interpolate.make_interp_spline(self.depths_m, self.points_m, k=1)(depths_m)

    def attitude(self, depths_m: ArrayLike) -> tuple[Floats, Floats]:
        """Azimuth and dip in degrees, the dip negative down."""
        lengths = np.diff(self.depths_m)
        chords = np.diff(self.points_m, axis=0) / lengths[:, None]
        inset = np.minimum(lengths / 2, _BEND_M)
        knots = np.column_stack([self.depths_m[:-1] + inset, self.depths_m[1:] - inset]).ravel()
        depths = np.atleast_1d(np.asarray(depths_m, dtype=float))
        east, north, up = (np.interp(depths, knots, np.repeat(part, 2)) for part in chords.T)
        azimuth, across = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        leaning = np.flatnonzero(np.hypot(*chords.T[:2]) > _VERTICAL)
        for index in np.flatnonzero(across <= _VERTICAL):
            azimuth[index] = self.azimuth
            if len(leaning):
                nearest = leaning[np.abs(self.depths_m[leaning] - depths[index]).argmin()]
                azimuth[index] = np.degrees(np.arctan2(*chords[nearest, :2]))
        return np.round(azimuth, 6) % 360, np.degrees(np.arctan2(up, across))


def heading(azimuth_deg: ArrayLike, dip_deg: ArrayLike) -> Floats:
    """The unit vector down the hole."""
    return -probe_axes(azimuth_deg, dip_deg)[..., 0, :]


def minimum_curvature(
    name: str, collar_m: ArrayLike, depths_m: Floats, azimuths_deg: Floats, dips_deg: Floats
) -> Trajectory:
    """Circular arcs between survey rows, the first of which is at the collar."""
    headings = heading(azimuths_deg, dips_deg)
    depths, points = [np.zeros(1)], [np.array([collar_m], dtype=float)]
    for top, bottom, first, last in zip(depths_m, depths_m[1:], headings, headings[1:]):
        length, sideways = bottom - top, last - first * (first @ last)
        turn = float(np.arctan2(np.linalg.norm(sideways), first @ last))
        if turn > np.radians(120):
            raise BhtemError(
                f"the hole turns by {np.degrees(turn):.0f} degrees between {top:g} and "
                f"{bottom:g} m. Check the sign of the dip and the azimuth there."
            )
        if turn < 1e-9:
            along = np.array([length])
            offsets = np.outer(along, first)
        else:
            pieces = max(length / _PIECE_M, min(np.degrees(turn) / _PIECE_DEG, 2 * length))
            along = np.linspace(0, length, int(pieces) + 2)[1:]
            angles, inward = turn * along / length, sideways / np.linalg.norm(sideways)
            arc = np.outer(np.sin(angles), first) + np.outer(2 * np.sin(angles / 2) ** 2, inward)
            offsets = length / turn * arc
        depths.append(top + along)
        points.append(points[-1][-1] + offsets)
    return Trajectory(name, np.concatenate(depths), np.vstack(points), float(azimuths_deg[0]))


def straight_segments(
    name: str, collar_m: ArrayLike, lengths_m: Floats, azimuths_deg: Floats, dips_deg: Floats
) -> Trajectory:
    steps = np.vstack([collar_m, lengths_m[:, None] * heading(azimuths_deg, dips_deg)])
    depths = np.append(0, np.cumsum(lengths_m))
    return Trajectory(name, depths, np.cumsum(steps, axis=0), float(azimuths_deg[0]))


def through_stations(
    name: str, depths_m: Floats, points_m: Floats, headings: Floats, azimuth: float = 0.0
) -> Trajectory:
    """A smooth path through known points. A heading that is NaN follows from the points."""
    unknown = np.isnan(headings.sum(axis=1))
    if len(depths_m) == 1:
        if unknown[0]:
            raise BhtemError("one point does not give the direction of the hole.")
        ends = np.vstack([points_m, points_m + headings])
        return Trajectory(name, depths_m + np.array([0, 1.0]), ends, azimuth)
    chords, lengths = np.linalg.norm(np.diff(points_m, axis=0), axis=1), np.diff(depths_m)
    if (np.abs(chords - lengths) > 0.05 * lengths + 1).any() or not chords.all():
        raise BhtemError("the stations' positions do not lie as far apart as their depths.")
    slopes = np.gradient(points_m, depths_m, axis=0, edge_order=2 if len(depths_m) > 2 else 1)
    curve = interpolate.CubicHermiteSpline(
        depths_m, points_m, np.where(unknown[:, None], slopes, headings)
    )
    between = [
        np.linspace(top, bottom, int((bottom - top) / _PIECE_M) + 2)
        for top, bottom in zip(depths_m, depths_m[1:])
    ]
    ticks = [depths_m[1:] - _TICK_M, depths_m + _TICK_M]
    depths = np.unique(np.round(np.concatenate([*between, *ticks]), 6))
    return Trajectory(name, depths, curve(depths), azimuth)
