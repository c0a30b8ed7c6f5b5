"""The probe's roll: from its orientation tool, and from the primary pulse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import BhtemError, about
from ..stacks.stack import Stack
from ..types import Floats, Warn
from .linking import in_probe_frame, loop_field
from .trajectory import heading

METHODS = ("accelerometer", "magnetometer", "primary pulse")
#: A reference within this angle of the hole's axis says little about the roll.
NEAR_AXIS_DEG = {"accelerometer": 5.0, "magnetometer": 10.0, "primary pulse": 12.0}

# Errors in the loop and the hole alone turn the primary by a few degrees.
_PULSE_ERROR_DEG = 2.0
_OTHER_DIP_DEG = 5.0


@dataclass(frozen=True)
class Derotation:
    method: str = "accelerometer"
    #: Added to the tool's roll. None: what each file states.
    sensor_offset_deg: float | None = None
    #: Of the Earth's field, for the magnetometer: positive down, and east of the map's north.
    inclination_deg: float | None = None
    declination_deg: float | None = None


def accelerometer_roll(gravity: Sequence[float]) -> float:
    """Degrees, from a Crone tool's gravity along (x), and across (y, z) the probe."""
    return float(-np.degrees(np.arctan2(gravity[1], gravity[2])) % 360)


def tool_vector(row: Stack, name: str) -> Floats | None:
    """A three-axis sensor's reading, if the tool had that sensor."""
    with about("its tool data"):
        try:
            vector = np.array(row.instrument.get(name, [0, 0, 0]), dtype=float).reshape(3)
        except (TypeError, ValueError) as error:
            raise BhtemError("they are damaged") from error
    low, high = (0.8, 1.2) if name == "gravity" else (0.1, np.inf)
    return vector if low < np.linalg.norm(vector) < high else None


def tool_roll(row: Stack, settings: Derotation) -> tuple[float, float]:
    """The roll, and the angle between the hole and what the roll is measured against."""
    vector = tool_vector(row, "gravity" if settings.method == "accelerometer" else "magnetic")
    if vector is None:
        raise BhtemError(f"the file has no {settings.method} data; try the primary pulse")
    if settings.method == "accelerometer":
        return accelerometer_roll(vector.tolist()), _angles(vector)[1]
    if row.placement is None or None in (settings.inclination_deg, settings.declination_deg):
        raise BhtemError("it needs linked stations, and the field's inclination and declination")
    earth = heading(settings.declination_deg or 0.0, -(settings.inclination_deg or 0.0))
    bearing, off_axis = _angles(in_probe_frame(row.placement, earth))
    return (bearing + accelerometer_roll((-vector).tolist())) % 360, off_axis


def report_dips(stacks: Sequence[Stack], warn: Warn) -> None:
    """Warn where the probe's accelerometer shows that the stacks were linked to a wrong hole."""
    dips: dict[str, list[tuple[float, float]]] = {}
    for row in stacks:
        gravity = tool_vector(row, "gravity")
        if gravity is not None and row.placement and row.placement.dip is not None:
            measured = -np.degrees(np.arctan2(gravity[0], np.hypot(*gravity[1:])))
            dips.setdefault(row.hole, []).append((measured, row.placement.dip))
    for hole, pairs in dips.items():
        measured, surveyed = np.array(pairs).T
        if np.median(np.abs(measured - surveyed)) > _OTHER_DIP_DEG:
            warn(
                f"{hole}: the probe measured a dip of about {np.median(measured):.0f} degrees, but "
                f"the hole's survey has {np.median(surveyed):.0f}. Check that it is this hole's, "
                "and its dip convention."
            )


def pulse_roll(x: Stack, y: Stack) -> tuple[float, float] | None:
    """As `tool_roll`; None without a measured primary and a loop."""
    field = loop_field(x.placement)
    if field is None or x.placement is None or x.primary is None or y.primary is None:
        return None
    bearing, off_axis = _angles(in_probe_frame(x.placement, field))
    return float(bearing - np.degrees(np.arctan2(y.primary, x.primary))) % 360, off_axis


def sound_pulse_roll(x: Stack, y: Stack) -> float | None:
    """The roll by the primary pulse, where that is fit to check another."""
    found = pulse_roll(x, y)
    return found[0] if found and found[1] > 2 * NEAR_AXIS_DEG["primary pulse"] else None


def wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180


def typical_angle(angles: Sequence[float]) -> tuple[float, float]:
    """The median of angles that the primary pulse gave, and its standard error."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(angles)).mean()))
    offsets = np.array([wrapped(angle - middle) for angle in angles])
    spread = 1.4826 * np.median(np.abs(offsets - np.median(offsets)))
    error = np.hypot(_PULSE_ERROR_DEG, spread / np.sqrt(len(angles)))
    return wrapped(middle + float(np.median(offsets))), float(error)


def _angles(vector: Floats) -> tuple[float, float]:
    """A vector's bearing about its first axis, and its angle from that axis."""
    along, first, second = vector
    bearing, off_axis = np.arctan2([second, np.hypot(first, second)], [first, abs(along)])
    return float(np.degrees(bearing)), float(np.degrees(off_axis))
