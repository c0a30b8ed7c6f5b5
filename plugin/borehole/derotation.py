"""From the X and Y of a probe that has rolled to U and V, and on to east, north and up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..errors import BhtemError
from ..stacks.review import with_review
from ..stacks.stack import Stack
from ..stacks.weighted_sums import combine, grouped, partner
from ..types import Warn
from .claims import pending_offsets, without_stale_notes
from .frame import COMPONENTS, GEOGRAPHIC, probe_axes
from .linking import with_theory
from .rolls import (
    NEAR_AXIS_DEG,
    Derotation,
    accelerometer_roll,
    pulse_roll,
    sound_pulse_roll,
    tool_roll,
    tool_vector,
    typical_angle,
    wrapped,
)

_SAME_ROLL_DEG = 10.0
_OFFSET_WORTH_A_WORD_DEG = 5.0


def derotate(stacks: Sequence[Stack], settings: Derotation, warn: Warn) -> list[Stack]:
    """Turn X into U and Y into V. Other rows, and those that cannot be turned, stay as they are."""
    stacks = without_stale_notes(stacks, warn)
    rolled = [stack for stack in stacks if stack.component in ("X", "Y")]
    if settings.method == "primary pulse":
        offsets = {}
    elif settings.sensor_offset_deg is None:
        offsets = pending_offsets(rolled, settings, warn)
    else:
        offsets = dict.fromkeys(rolled, settings.sensor_offset_deg)
    turned: dict[Stack, Stack] = {}
    problems = _Problems()
    misfits: dict[str, list[float]] = {}
    for station in grouped(rolled, by_component=False):
        for rows in _by_roll(station):
            xs, ys = ([row for row in rows if row.component == name] for name in "XY")
            for row in rows:
                try:
                    if not (xs and ys):
                        raise BhtemError("X or Y is missing")
                    x, y = (row, partner(row, xs, ys)) if row in xs else (partner(row, ys, xs), row)
                    turned[row] = _turn(row, x, y, settings, offsets.get(row, 0.0), problems)
                except BhtemError as error:
                    problems.add(row, f"not derotated: {error}")
                    turned[row] = with_review(row, f"not derotated: {error}")
                    continue
                if (by_pulse := sound_pulse_roll(x, y)) is not None:
                    misfit = by_pulse - turned[row].instrument["angle_used"]
                    misfits.setdefault(row.hole, []).append(misfit)
    problems.report(warn)
    _report_offset(misfits, warn)
    return [turned.get(stack, stack) for stack in stacks]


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


def _by_roll(rows: Iterable[Stack]) -> list[list[Stack]]:
    """A station's rows, apart if the probe was lowered to it more than once."""
    visits: list[tuple[float, list[Stack]]] = []
    for row in rows:
        gravity = tool_vector(row, "gravity")
        steep = gravity is None or np.hypot(*gravity[1:]) < 0.05
        roll = 0.0 if gravity is None or steep else accelerometer_roll(gravity.tolist())
        same = [found for at, found in visits if abs(wrapped(at - roll)) < _SAME_ROLL_DEG]
        if same:
            same[0].append(row)
        else:
            visits.append((roll, [row]))
    return [found for _, found in visits]


def _turn(
    row: Stack, x: Stack, y: Stack, settings: Derotation, offset: float, problems: _Problems
) -> Stack:
    found = pulse_roll(x, y) if settings.method == "primary pulse" else tool_roll(row, settings)
    if found is None:
        raise BhtemError("it needs a measured primary, and stations linked to their loop")
    roll, off_axis = found
    cos, sin = np.cos(np.radians(roll + offset)), np.sin(np.radians(roll + offset))
    component, weights = ("U", (cos, -sin)) if row is x else ("V", (sin, cos))
    detail = f", sensor offset {offset:g} degrees" if offset else ""
    turned = combine(row, (x, y), np.array(weights)).after(
        f"Derotated by {settings.method}{detail}",
        component=component,
        instrument={**row.instrument, "angle_used": round((roll + offset) % 360, 4)},
    )
    if off_axis < NEAR_AXIS_DEG[settings.method]:
        cause = {
            "accelerometer": "the hole is nearly vertical",
            "magnetometer": "the Earth's field runs nearly along the hole",
            "primary pulse": "the primary across the hole is weak",
        }[settings.method]
        problems.add(row, f"the roll is unsound, as {cause}; try another method")
        turned = with_review(turned, f"the roll is unsound, as {cause}")
    return with_theory(turned)


def _report_offset(misfits: Mapping[str, Sequence[float]], warn: Warn) -> None:
    for hole, angles in misfits.items():
        typical, _ = typical_angle(angles)
        if len(angles) >= 6 and abs(typical) > _OFFSET_WORTH_A_WORD_DEG:
            warn(
                f"{hole}: the primary pulse puts the roll {typical:+.0f} degrees from the tool's. "
                "If the loop and the hole are right, add that to the sensor offset."
            )
