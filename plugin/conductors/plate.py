"""A conductor as a thin rectangle, in ground metres."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import BhtemError
from ..types import Floats
from .modes import tau_ms_per_siemens

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_PLACE = ("east_m", "north_m", "elevation_m", "dip", "dip_direction", "plunge")
#: The numbers that make a plate.
NUMBERS = (*_PLACE, "length_m", "depth_extent_m", "conductance_s")


@dataclass(frozen=True)
class PlateFit:
    """How well a plate fits, and how well it is known. An alternative has no errors or ranges."""

    #: The rms of the residual over that of the anomaly, both without the background.
    misfit: float
    #: The rms distance from the centre to those of the alternatives.
    position_err_m: float | None = None
    dip_min: float | None = None
    dip_max: float | None = None
    conductance_min_s: float | None = None
    conductance_max_s: float | None = None
    #: The point of the plate's edge that is nearest to the hole, and its rms distance from the
    #: edges of the alternatives.
    edge_east_m: float | None = None
    edge_north_m: float | None = None
    edge_elevation_m: float | None = None
    edge_err_m: float | None = None
    #: From that point to the hole, and the depth along the hole there.
    edge_distance_m: float | None = None
    edge_depth_m: float | None = None
    #: The hole with the strongest anomaly, and the stations and times that were fitted in it.
    hole: str = ""
    from_m: float | None = None
    to_m: float | None = None
    from_ms: float | None = None
    to_ms: float | None = None
    #: That hole's collar, which tells where the ground is.
    collar_east_m: float | None = None
    collar_north_m: float | None = None
    collar_elevation_m: float | None = None
    #: All the holes and loops that were fitted together, in words.
    fitted_to: str = ""
    #: Why the plate should not be trusted as it stands; empty if there is no reason.
    fit_note: str = ""


@dataclass(frozen=True)
class Plate:
    name: str
    #: The centre.
    east_m: float
    north_m: float
    elevation_m: float
    #: Degrees below the horizontal, towards `dip_direction`, which is clockwise from north.
    dip: float
    dip_direction: float
    #: Degrees by which the length is turned, in the plane, from the strike towards down dip.
    plunge: float
    length_m: float
    depth_extent_m: float
    #: None where only the shape is known, as from a DXF file.
    conductance_s: float | None
    fit: PlateFit | None = None
    #: The name of the plate to which this is an alternative; empty if it is none.
    alternative_of: str = ""

    def __post_init__(self) -> None:
        for name in NUMBERS:
            value = getattr(self, name)
            if value is None and name == "conductance_s":
                continue
            if value is None or not math.isfinite(value):
                raise BhtemError(f'plate "{self.name}" has no {name}. Fill it in.')
            if value <= 0 and name not in _PLACE:
                raise BhtemError(f'plate "{self.name}" has {name} {value:g}. Make it positive.')

    @property
    def centre_m(self) -> Floats:
        return np.array([self.east_m, self.north_m, self.elevation_m], dtype=float)

    @property
    def axes(self) -> Floats:
        """Unit vectors as rows: along the length, down the depth extent, and their product."""
        return plate_axes(self.dip, self.dip_direction, self.plunge)

    @property
    def normal(self) -> Floats:
        """The unit vector out of the upper face."""
        return -self.axes[2]

    @property
    def half_sides_m(self) -> Floats:
        return np.array([self.length_m, self.depth_extent_m]) / 2

    @property
    def corners_m(self) -> Floats:
        """Shape (4, 3), in order around the plate, the top edge first."""
        return self.centre_m + (_CORNERS * self.half_sides_m) @ self.axes[:2]

    @property
    def tau_ms(self) -> float | None:
        """The time constant of the slowest mode."""
        if self.conductance_s is None:
            return None
        return self.conductance_s * tau_ms_per_siemens(self.length_m, self.depth_extent_m)

    def nearest_edge(self, points_m: Floats) -> Floats:
        """For points of shape (n, 3), the nearest points on the plate's edge."""
        half, axes = self.half_sides_m, self.axes[:2]
        inside = np.clip((points_m - self.centre_m) @ axes.T, -half, half)
        rows, side = np.arange(len(inside)), (half - np.abs(inside)).argmin(axis=1)
        inside[rows, side] = np.copysign(half[side], inside[rows, side])
        return self.centre_m + inside @ axes


def plate_axes(dip: float, dip_direction: float, plunge: float) -> Floats:
    """See `Plate.axes`."""
    down, towards, turn = np.radians([dip, dip_direction, plunge])
    east, north = np.sin(towards), np.cos(towards)
    strike = np.array([north, -east, 0])
    slope = np.array([east * np.cos(down), north * np.cos(down), -np.sin(down)])
    along = strike * np.cos(turn) + slope * np.sin(turn)
    across = slope * np.cos(turn) - strike * np.sin(turn)
    return np.array([along, across, np.cross(along, across)])


def plate_from_axes(
    name: str, centre_m: Floats, axes: Floats, sides_m: ArrayLike, conductance_s: float | None
) -> Plate:
    """The plate whose sides run along the first two rows of `axes`.

    The side that is nearer to level becomes the length, so the plunge is within 45 degrees.
    """
    normal = np.cross(axes[0], axes[1])
    east, north, up = normal if normal[2] >= 0 else -normal
    dip = math.degrees(math.atan2(math.hypot(east, north), up))
    if dip < 1e-6:
        east, north = -axes[0, 1], axes[0, 0]
    direction = math.degrees(math.atan2(east, north)) % 360
    strike, slope, _ = plate_axes(dip, direction, 0)
    quarters, plunge = divmod(math.degrees(math.atan2(axes[0] @ slope, axes[0] @ strike)) + 45, 90)
    length, extent = np.roll(sides_m, int(quarters)).tolist()
    x, y, z = centre_m.tolist()
    return Plate(name, x, y, z, dip, direction, plunge - 45, length, extent, conductance_s)


def plate_from_corners(name: str, corners_m: Floats, conductance_s: float | None = None) -> Plate:
    """The rectangle nearest to four corners, given in order around it."""
    if len(corners_m) != 4:
        raise BhtemError(f'"{name}" has {len(corners_m)} corners. A plate is a rectangle.')
    centre = corners_m.mean(axis=0)
    sides = _CORNERS.T @ (corners_m - centre) / 2
    left, _, right = np.linalg.svd(sides, full_matrices=False)
    axes = left @ right
    lengths = (sides * axes).sum(axis=1)
    off = np.linalg.norm(centre + (_CORNERS * lengths / 2) @ axes - corners_m, axis=1).max()
    if off >= 0.05 * lengths.min():
        raise BhtemError(f'"{name}" is not a rectangle. Give four corners in order around one.')
    return plate_from_axes(name, centre, axes, lengths, conductance_s)
