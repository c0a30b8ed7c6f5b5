"""The A, U, V axes of a probe. Vectors are (east, north, up)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..types import Floats

COMPONENTS = ("A", "U", "V")
GEOGRAPHIC = ("E", "N", "UP")
#: Set in `Stack.instrument` where only a note in its file says that a row is U or V.
DEROTATED_BY_NOTE = "derotated_by_note"


def probe_axes(azimuth_deg: ArrayLike, dip_deg: ArrayLike) -> Floats:
    """Unit vectors A, U and V as the rows of an array of shape (..., 3, 3).

    Azimuth is clockwise from north and dip is negative down. A points back to the collar,
    U upward across the hole in its vertical plane, and V = A x U to the left.
    """
    azimuth, dip = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(dip_deg))
    east, north = np.sin(azimuth), np.cos(azimuth)
    along = np.stack([-np.cos(dip) * east, -np.cos(dip) * north, -np.sin(dip)], axis=-1)
    up = np.stack([-np.sin(dip) * east, -np.sin(dip) * north, np.cos(dip)], axis=-1)
    return np.stack([along, up, np.cross(along, up)], axis=-2)


def component_axis(component: str, azimuth_deg: float, dip_deg: float) -> Floats | None:
    """The unit vector of a component; None for one that is not oriented, such as X."""
    if component in COMPONENTS:
        return probe_axes(azimuth_deg, dip_deg)[COMPONENTS.index(component)]
    return np.eye(3)[GEOGRAPHIC.index(component)] if component in GEOGRAPHIC else None
