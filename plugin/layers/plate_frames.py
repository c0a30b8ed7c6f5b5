"""The ground metres that plates share with stations, and how they lie on the map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ..conductors.plate import Plate
from ..errors import BhtemError
from ..stacks.stack import Placement, Site, Stack
from ..types import Floats
from .ground import Crs, Ground, reproject, unit_m

# Positions that differ by less than this are the same.
SAME_M = 1.0


@dataclass(frozen=True, eq=False)
class Frame:
    #: The CRS whose coordinates, in metres, are the ground metres; invalid if there is none.
    ground_crs: Crs
    #: That of the layers.
    crs: Crs
    context: QgsCoordinateTransformContext

    @property
    def caution(self) -> str:
        """How coordinates in these metres differ from the layers'; empty if they do not."""
        if self.ground_crs != self.crs:
            ground = self.ground_crs.authid()
            origin = f"in {ground}" if ground else "from a point at the hole, with true north"
            return f"The coordinates are metres {origin}, and not those of {self.crs.authid()}."
        if unit_m(self.crs) != 1:
            return f"The coordinates are in metres, although {self.crs.authid()} is not."
        return ""

    def to_metres(self, xy: Floats, crs: Crs) -> Floats:
        """From the coordinates of any CRS."""
        return reproject(xy, crs, self.ground_crs, self.context) * self._unit_m(crs)

    def on_map(self, points_m: Floats) -> Floats:
        """Points of shape (n, 3) in the layers' coordinates."""
        xy = points_m[:, :2] / self._unit_m(self.crs)
        xy = reproject(xy, self.ground_crs, self.crs, self.context)
        return np.column_stack([xy, points_m[:, 2] / unit_m(self.crs)])

    def adopt(self, plate: Plate, ground_crs: Crs) -> Plate:
        """A plate that was given in the metres of another CRS, whose north may differ."""
        if not ground_crs.isValid() or ground_crs == self.ground_crs:
            return plate

        def moved(east: float, north: float) -> list[float]:
            xy = np.array([[east, north]]) / unit_m(ground_crs)
            return list(self.to_metres(xy, ground_crs)[0].tolist())

        east, north = moved(plate.east_m, plate.north_m)
        ahead = moved(plate.east_m, plate.north_m + 100)
        turn = math.degrees(math.atan2(ahead[0] - east, ahead[1] - north))
        fit = plate.fit
        for point in ("edge", "collar"):
            names = (f"{point}_east_m", f"{point}_north_m")
            x, y = (getattr(fit, name, None) for name in names)
            if fit and x is not None and y is not None:
                place: dict[str, Any] = dict(zip(names, moved(x, y)))
                fit = replace(fit, **place)
        direction = (plate.dip_direction + turn) % 360
        return replace(plate, east_m=east, north_m=north, dip_direction=direction, fit=fit)

    def gather(self, stacks: Sequence[Stack]) -> list[Stack]:
        """Stacks of the layer in these metres. In some CRSs each hole has metres of its own."""
        holes: dict[Site, list[Placement]] = {}
        for spot in _placements(stacks):
            holes.setdefault(spot.site, []).append(spot)  # type: ignore[arg-type]
        moved: dict[int, Placement] = {}
        for site, spots in holes.items():
            if site.crs and site.crs == self.ground_crs.authid():
                continue
            xy = self.to_metres(np.array([spot.position[:2] for spot in spots]), self.crs)
            shifts = xy - np.array([spot.ground_m[:2] for spot in spots])
            if np.ptp(shifts, axis=0).max() > SAME_M:
                raise BhtemError(
                    "The stations were moved or reprojected after they were linked. "
                    "Run Link stations again."
                )
            shift = np.append(shifts.mean(axis=0), 0)
            loop = None if site.loop_m is None else site.loop_m + shift
            new = Site(site.crs, site.path_m + np.append(shift, 0), loop)
            for spot in spots:
                east, north, _ = (spot.ground_m + shift).tolist()
                moved[id(spot)] = replace(spot, east_m=east, north_m=north, site=new)
        return [replace(s, placement=moved.get(id(s.placement), s.placement)) for s in stacks]

    def _unit_m(self, otherwise: Crs) -> float:
        return unit_m(self.ground_crs if self.ground_crs.isValid() else otherwise)


def frame_at(crs: Crs, near: Floats, context: QgsCoordinateTransformContext) -> Frame:
    """The ground metres around a point of a CRS."""
    return Frame(Ground(crs, near, context).local_crs or crs, crs, context)


def frame_of(stacks: Sequence[Stack], crs: Crs, context: QgsCoordinateTransformContext) -> Frame:
    """The metres of the first linked stack's hole. `crs` is that of the stacks' layer."""
    spot = next(iter(_placements(stacks)), None)
    if spot is None or spot.site is None:
        raise BhtemError("The stacks have no positions. Run Link stations first.")
    if spot.site.crs:
        return Frame(Crs(spot.site.crs), crs, context)
    place = np.array([spot.position[:2]])
    if np.abs(place * unit_m(crs) - spot.ground_m[:2]).max() < SAME_M:
        return Frame(crs, crs, context)
    around = Ground(crs, place[0], context)
    origin = around.from_metres(around.to_metres(place) - spot.ground_m[:2])
    return frame_at(crs, origin[0] if around.local_crs else place[0], context)


def _placements(stacks: Sequence[Stack]) -> list[Placement]:
    spots = [stack.placement for stack in stacks if stack.placement]
    return [spot for spot in spots if spot.site and np.isfinite(spot.ground_m).all()]
