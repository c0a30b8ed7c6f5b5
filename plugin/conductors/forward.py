"""The response of plates at linked stations, in the stations' own windows and units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..borehole.frame import component_axis
from ..borehole.loop import Loop
from ..errors import BhtemError
from ..stacks.stack import Decay, Site, Stack
from ..stacks.units import RATE, VOLTAGE, is_per_ampere, parse_unit
from ..types import Floats, Ints, Warn
from .plate import Plate
from .sheets import FINE, Detail, Sheets, loop_flux, modes_of, sheets_of, term_fields

UNCOUPLED = "The plates were taken as not coupled to each other: their responses simply add."

# A fit prepares the same rows many times.
_component_axis = lru_cache(maxsize=4096)(component_axis)

_MEASURED_ONLY = ("primary", "on_time", "noise", "last_window", "transients_used", "fit")
_UNMEASURED: dict[str, Any] = {**dict.fromkeys(_MEASURED_ONLY), "review": "", "recipe": ""}


@dataclass(frozen=True, eq=False)
class Sensor:
    """Where a row was read, and what turns a field there into its value."""

    point_m: Floats
    #: The component's direction, times the row's units in 1 pT/A, or in 1 pT/A per ms.
    gain: Floats
    is_coil: bool
    loop: Loop


def site_of(stack: Stack) -> Site:
    if stack.placement is None or stack.placement.site is None:
        raise BhtemError("they have no position. Run Link stations first")
    return stack.placement.site


def sensor_of(stack: Stack) -> Sensor:
    """Raises BhtemError, with the cure, for a row that cannot be modelled."""
    spot = stack.placement
    if spot is None or spot.site is None or not np.isfinite(spot.ground_m).all():
        raise BhtemError("they have no position. Run Link stations first")
    if spot.site.loop_m is None:
        raise BhtemError("they have no loop. Run Link stations with the loops")
    axis = _component_axis(stack.component, spot.azimuth or 0.0, spot.dip or 0.0)
    if axis is None:
        raise BhtemError(f"{stack.component or 'their component'} is not oriented. Run Derotate")
    # A volt for each square metre of coil is a tesla a second.
    unit = parse_unit(
        re.sub(r"(?i)V/\(?(A?)[ .*/]?m\^?[2\u00b2]\)?", r"T/s/\1", stack.units).rstrip("/")
    )
    if unit is None or unit.kind == VOLTAGE:
        raise BhtemError(
            f'their units, "{stack.units}", are not those of B or dB/dt. Give the coil area or '
            "the sensitivity in Normalise, or fill in the field units"
        )
    current = 1.0 if is_per_ampere(stack.units) else stack.current
    if not current or current < 0:
        raise BhtemError("their current is unknown. Give it in Normalise")
    size = 1e-9 if unit.kind == RATE else 1e-12
    gain = axis * current * (stack.instrument.get("tx_turns") or 1) * size / unit.size
    return Sensor(spot.ground_m, gain, unit.kind == RATE, Loop(stack.loop, spot.site.loop_m))


def usable_rows(stacks: Sequence[Stack], warn: Warn) -> list[Stack]:
    """The rows that can be modelled. Others are reported; it is an error if none is left."""
    usable, problems = [], Counter[tuple[str, str]]()
    for stack in stacks:
        try:
            sensor_of(stack)
            usable.append(stack)
        except BhtemError as error:
            problems[stack.hole, str(error)] += 1
    messages = [
        f"{hole}: {n} rows cannot be modelled, as {why}." for (hole, why), n in problems.items()
    ]
    if not usable:
        raise BhtemError(" ".join(messages[:3]) or "There are no rows to model. Restore some.")
    for message in messages:
        warn(message)
    for name, taken in (("ramp_ms", "as instant"), ("base_frequency", "as the only one")):
        for hole in dict.fromkeys(row.hole for row in usable if getattr(row, name) is None):
            warn(f"{hole}: {name} is empty, so the turn-off was taken {taken}. Fill it in.")
    for hole, turns in dict.fromkeys((row.hole, row.instrument.get("tx_turns")) for row in usable):
        if turns:
            warn(f"{hole}: the loop has {turns:g} turns, each taken to carry the stated current.")
    return usable


@dataclass(frozen=True, eq=False)
class Waveform:
    windows_ms: Floats
    ramp_ms: float
    #: Hertz; 0 for a single turn-off after a long on-time.
    base_frequency: float
    #: The share of the time for which the current is on.
    duty: float
    is_coil: bool

    def decays(self, currents: Floats, taus_ms: Floats) -> Floats:
        """The window means of modes, of shape (..., windows).

        `currents` are those after a sudden end to a steady current. The true one is bipolar,
        with linear ramps. A coil reads the rate of fall, per ms.
        """
        if self.ramp_ms:
            currents = currents * -np.expm1(-self.ramp_ms / taus_ms) * taus_ms / self.ramp_ms
        if self.base_frequency:
            half_period = 500 / self.base_frequency / taus_ms
            currents = currents * -np.expm1(-self.duty * half_period) / (1 + np.exp(-half_period))
        if not self.is_coil:
            currents = currents * taus_ms
        start, end = self.windows_ms.T
        widths, rates = np.maximum(end - start, 1e-6), -1 / taus_ms[..., None]
        # Stopping short of underflow is much quicker.
        fallen = np.exp(np.maximum(rates * np.maximum(start, 0), -300))
        return fallen * np.expm1(rates * widths) * (currents[..., None] / -widths)


@dataclass(frozen=True, eq=False)
class Spread:
    """Rows that share a loop and a waveform."""

    rows: Ints
    loop: Loop
    waveform: Waveform


class ForwardModel:
    """Linked stacks, prepared once so that each call is quick.

    The plates must be in the ground metres of the stacks. They are not coupled to each other.
    """

    def __init__(self, stacks: Sequence[Stack], warn: Warn) -> None:
        #: The rows that can be modelled, in their order.
        self.stacks = usable_rows(stacks, warn)
        sensors = [sensor_of(stack) for stack in self.stacks]
        points = np.array([sensor.point_m for sensor in sensors])
        self._points_m, where = np.unique(points, axis=0, return_inverse=True)
        self._point_of_row = where.ravel()
        self.station_count = len(self._points_m)
        self._gains = np.array([sensor.gain for sensor in sensors])
        #: What each row reads for 1 pT/A along it, or for a coil 1 pT/A per ms.
        self.gains = np.linalg.norm(self._gains, axis=1)
        groups: dict[tuple[object, ...], tuple[list[int], Loop, Waveform]] = {}
        for row, (stack, sensor) in enumerate(zip(self.stacks, sensors)):
            windows = stack.off_time.windows_ms
            duty = (stack.instrument.get("duty_cycle") or 50) / 100
            timing = (stack.ramp_ms or 0.0, stack.base_frequency or 0.0, duty, sensor.is_coil)
            key = (sensor.loop.vertices_m.tobytes(), windows.tobytes(), *timing)
            groups.setdefault(key, ([], sensor.loop, Waveform(windows, *timing)))[0].append(row)
        self.spreads = [Spread(np.array(rows), loop, wave) for rows, loop, wave in groups.values()]

    def values(self, plates: Sequence[Plate]) -> list[Floats]:
        """The response in the off-time windows of each of `stacks`."""
        by_row = {
            row: values
            for spread, table in zip(self.spreads, self.total(plates))
            for row, values in zip(spread.rows.tolist(), table[0])
        }
        return [by_row[row] for row in range(len(self.stacks))]

    def total(self, plates: Sequence[Plate]) -> list[Floats]:
        """`responses` for the plates together, as if they were one sheet."""
        totals: list[Floats] = [
            np.zeros((1, len(s.rows), len(s.waveform.windows_ms))) for s in self.spreads
        ]
        for plate in plates:
            for total, table in zip(totals, self.responses(sheets_of([plate]), FINE)):
                total += table
        return totals

    def modelled(self, plates: Sequence[Plate]) -> list[Stack]:
        """A copy of each of `stacks` with the plates' response in place of what was measured."""
        step = f"Modelled: {', '.join(plate.name for plate in plates)}, in free space, not coupled"
        return [
            replace(
                stack,
                off_time=Decay(stack.off_time.windows_ms, values, np.full(len(values), np.nan)),
                history=(step,),
                **_UNMEASURED,
            )
            for stack, values in zip(self.stacks, self.values(plates))
        ]

    def responses(self, sheets: Sheets, detail: Detail) -> list[Floats]:
        """For each of `spreads`, an array of shape (sheets, rows, windows)."""
        modes, taus, mode_gains = modes_of(sheets, detail)
        fields = term_fields(sheets, self._points_m, detail)
        gains = self._gains @ sheets.axes.swapaxes(1, 2)
        seen = (gains[:, :, None] @ fields[:, self._point_of_row])[:, :, 0]
        blocks: list[Floats] = []
        for spread in self.spreads:
            flux = (loop_flux(sheets, spread.loop, detail)[:, None] @ modes)[:, 0]
            terms = modes @ spread.waveform.decays(flux * mode_gains, taus)
            blocks.append(seen[:, spread.rows] @ terms)
        return blocks
