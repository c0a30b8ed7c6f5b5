"""A ring of wire: a conductor that is no plate, and whose response has a closed form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..borehole.loop import MU0_OVER_4PI, Loop, primary_field
from ..conductors.plate import plate_axes
from ..types import Floats


@dataclass(frozen=True, eq=False)
class Ring:
    centre_m: Floats
    dip: float
    dip_direction: float
    radius_m: float
    #: The radius of the wire.
    wire_m: float

    @property
    def axes(self) -> Floats:
        """As a plate's."""
        return plate_axes(self.dip, self.dip_direction, 0)

    @property
    def wire(self) -> Loop:
        return Loop("ring", self.centre_m + self.radius_m * self._circle())

    def first_current(self, loop: Loop) -> float:
        """For each ampere that the loop loses: the current that keeps the flux through the ring."""
        # Rings of equal area sample the flux.
        radii = self.radius_m * np.sqrt((np.arange(8) + 0.5) / 8)[:, None, None]
        across = primary_field(loop, self.centre_m + radii * self._circle()) @ self.axes[2]
        per_metre = 4 * np.pi * MU0_OVER_4PI * (np.log(8 * self.radius_m / self.wire_m) - 2)
        return float(np.pi * self.radius_m * across.mean() / per_metre)

    def crossing(self, collar_m: Floats, heading: Floats) -> tuple[float, float]:
        """The depth where a straight hole meets the ring's plane, and how far from its centre."""
        depth = (self.centre_m - collar_m) @ self.axes[2] / (heading @ self.axes[2])
        return float(depth), float(np.linalg.norm(collar_m + depth * heading - self.centre_m))

    def _circle(self) -> Floats:
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)]) @ self.axes[:2]
