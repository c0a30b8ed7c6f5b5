"""From the X and Y of a probe that has rolled to U and V, and on to east, north and up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import BhtemError, about
from ..stacks.review import with_review
from ..stacks.stack import Stack
from ..stacks.weighted_sums import combine, grouped, partner
from ..types import Floats, Warn
from .frame import COMPONENTS, GEOGRAPHIC, probe_axes
from .linking import check_polarity, in_probe_frame, loop_field, with_theory
from .trajectory import heading

METHODS = ("accelerometer", "magnetometer", "primary pulse")

# A reference within this angle of the hole's axis says little about the roll.
_NEAR_AXIS_DEG = {"accelerometer": 5.0, "magnetometer": 10.0, "primary pulse": 12.0}
_SAME_ROLL_DEG = 10.0
_OFFSET_WORTH_A_WORD_DEG = 5.0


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


def derotate(stacks: Sequence[Stack], settings: Derotation, warn: Warn) -> list[Stack]:
    """Turn X into U and Y into V. Other rows, and those that cannot be turned, stay as they are."""
    turned: dict[Stack, Stack] = {}
    problems, misfits = _Problems(), []
    for station in grouped([s for s in stacks if s.component in ("X", "Y")], by_component=False):
        for rows in _by_roll(station):
            xs, ys = ([row for row in rows if row.component == name] for name in "XY")
            for row in rows:
                try:
                    if not (xs and ys):
                        raise BhtemError("X or Y is missing")
                    x, y = (row, partner(row, xs, ys)) if row in xs else (partner(row, ys, xs), row)
                    turned[row], misfit = _turn(row, x, y, settings, problems)
                    misfits += [(row.hole, misfit)] if misfit is not None else []
                except BhtemError as error:
                    problems.add(row, f"not derotated: {error}")
                    turned[row] = with_review(row, f"not derotated: {error}")
    problems.report(warn)
    _report_offset(misfits, warn)
    checked = dict(zip(turned, check_polarity(list(turned.values()), warn)))
    return [checked.get(stack, stack) for stack in stacks]


def to_geographic(stacks: Sequence[Stack], warn: Warn) -> list[Stack]:
    """Turn A, U and V into E, N and UP, at every placed station that has all three."""
    turned, problems = {}, _Problems()
    for rows in grouped([s for s in stacks if s.component in COMPONENTS], by_component=False):
        parts = {name: [row for row in rows if row.component == name] for name in COMPONENTS}
        for row in rows:
            spot = row.placement
            if spot is None or spot.azimuth is None or spot.dip is None or not all(parts.values()):
                why = "the station is not linked" if all(parts.values()) else "A, U or V is missing"
                problems.add(row, f"not rotated to east, north and up: {why}")
                continue
            own = parts[row.component]
            trio = [row if part is own else partner(row, own, part) for part in parts.values()]
            axis = {"A": 2, "U": 1, "V": 0}[row.component]
            mixed = combine(row, trio, probe_axes(spot.azimuth, spot.dip)[:, axis])
            step = "Rotated to east, north and up"
            turned[row] = with_theory(mixed.after(step, component=GEOGRAPHIC[axis]))
    problems.report(warn)
    return [turned.get(stack, stack) for stack in stacks]


class _Problems:
    """Gathers one warning for each hole and cause."""

    def __init__(self) -> None:
        self.stations: dict[tuple[str, str], set[float]] = {}

    def add(self, row: Stack, problem: str) -> None:
        self.stations.setdefault((row.hole, problem), set()).add(row.station)

    def report(self, warn: Warn) -> None:
        for (hole, problem), depths in self.stations.items():
            warn(f"{hole}, {len(depths)} stations from {min(depths):g} m: {problem}.")


def _tool(row: Stack, name: str) -> Floats | None:
    """A three-axis sensor's reading, if the tool had that sensor."""
    with about("its tool data"):
        try:
            vector = np.array(row.instrument.get(name, [0, 0, 0]), dtype=float).reshape(3)
        except (TypeError, ValueError) as error:
            raise BhtemError("they are damaged") from error
    low, high = (0.8, 1.2) if name == "gravity" else (0.1, np.inf)
    return vector if low < np.linalg.norm(vector) < high else None


def _by_roll(rows: Iterable[Stack]) -> list[list[Stack]]:
    """A station's rows, apart if the probe was lowered to it more than once."""
    visits: list[tuple[float, list[Stack]]] = []
    for row in rows:
        gravity = _tool(row, "gravity")
        steep = gravity is None or np.hypot(*gravity[1:]) < 0.05
        roll = 0.0 if gravity is None or steep else accelerometer_roll(gravity.tolist())
        same = [found for at, found in visits if abs(_wrapped(at - roll)) < _SAME_ROLL_DEG]
        if same:
            same[0].append(row)
        else:
            visits.append((roll, [row]))
    return [found for _, found in visits]


def _turn(
    row: Stack, x: Stack, y: Stack, settings: Derotation, problems: _Problems
) -> tuple[Stack, float | None]:
    """The turned row, and by how much the primary pulse would have turned it further."""
    by_pulse = _pulse_roll(x, y)
    if settings.method == "primary pulse":
        if by_pulse is None:
            raise BhtemError("it needs a measured primary, and stations linked to their loop")
        (roll, off_axis), offset = by_pulse, 0.0
    else:
        roll, off_axis = _tool_roll(row, settings)
        stated = float(row.instrument.get("sensor_offset") or 0)
        offset = stated if settings.sensor_offset_deg is None else settings.sensor_offset_deg
    cos, sin = np.cos(np.radians(roll + offset)), np.sin(np.radians(roll + offset))
    component, weights = ("U", (cos, -sin)) if row is x else ("V", (sin, cos))
    detail = f", sensor offset {offset:g} degrees" if offset else ""
    turned = combine(row, (x, y), np.array(weights)).after(
        f"Derotated by {settings.method}{detail}",
        component=component,
        instrument={**row.instrument, "angle_used": round((roll + offset) % 360, 4)},
    )
    if off_axis < _NEAR_AXIS_DEG[settings.method]:
        cause = {
            "accelerometer": "the hole is nearly vertical",
            "magnetometer": "the Earth's field runs nearly along the hole",
            "primary pulse": "the primary across the hole is weak",
        }[settings.method]
        problems.add(row, f"the roll is unsound, as {cause}; try another method")
        turned = with_review(turned, f"the roll is unsound, as {cause}")
    sound = by_pulse is not None and by_pulse[1] > 2 * _NEAR_AXIS_DEG["primary pulse"]
    misfit = _wrapped(by_pulse[0] - roll - offset) if by_pulse and sound else None
    return with_theory(turned), misfit


def _tool_roll(row: Stack, settings: Derotation) -> tuple[float, float]:
    """The roll, and the angle between the hole and what the roll is measured against."""
    vector = _tool(row, "gravity" if settings.method == "accelerometer" else "magnetic")
    if vector is None:
        raise BhtemError(f"the file has no {settings.method} data; try the primary pulse")
    if settings.method == "accelerometer":
        return accelerometer_roll(vector.tolist()), _angles(vector)[1]
    if row.placement is None or None in (settings.inclination_deg, settings.declination_deg):
        raise BhtemError("it needs linked stations, and the field's inclination and declination")
    earth = heading(settings.declination_deg or 0.0, -(settings.inclination_deg or 0.0))
    bearing, off_axis = _angles(in_probe_frame(row.placement, earth))
    return (bearing + accelerometer_roll((-vector).tolist())) % 360, off_axis


def _pulse_roll(x: Stack, y: Stack) -> tuple[float, float] | None:
    field = loop_field(x.placement)
    if field is None or x.placement is None or x.primary is None or y.primary is None:
        return None
    bearing, off_axis = _angles(in_probe_frame(x.placement, field))
    return float(bearing - np.degrees(np.arctan2(y.primary, x.primary))) % 360, off_axis


def _angles(vector: Floats) -> tuple[float, float]:
    """A vector's bearing about its first axis, and its angle from that axis."""
    along, first, second = vector
    bearing, off_axis = np.arctan2([second, np.hypot(first, second)], [first, abs(along)])
    return float(np.degrees(bearing)), float(np.degrees(off_axis))


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180


def _report_offset(misfits: Sequence[tuple[str, float]], warn: Warn) -> None:
    for hole in dict(misfits):
        angles = np.array([angle for name, angle in misfits if name == hole])
        middle = np.degrees(np.angle(np.exp(1j * np.radians(angles)).mean()))
        typical = _wrapped(middle + float(np.median([_wrapped(a - middle) for a in angles])))
        if len(angles) >= 6 and abs(typical) > _OFFSET_WORTH_A_WORD_DEG:
            warn(
                f"{hole}: the primary pulse puts the roll {typical:+.0f} degrees from the tool's. "
                "If the loop and the hole are right, add that to the sensor offset."
            )
