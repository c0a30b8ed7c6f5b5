"""Scaling stacks for current, coil area, units and polarity, and shifting their stations."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace

from ..errors import BhtemError, about
from .stack import Decay, Stack
from .units import FIELD, RATE, VOLTAGE, Unit, is_per_ampere, parse_unit


@dataclass(frozen=True)
class Normalising:
    per_ampere: bool = True
    #: The true current in amperes, where the recorded one is wrong or missing.
    current: float | None = None
    #: The true effective area of the coil. It also turns volts into dB/dt.
    coil_area_m2: float | None = None
    #: A magnetometer's millivolts per nanotesla, which turns volts into B.
    sensitivity: float | None = None
    #: The units wanted, such as `pT` or `nT/s`; empty to keep them.
    units: str = ""
    flip: bool = False
    station_shift_m: float = 0.0
    #: The components to which area, sensitivity and flip apply; empty for all.
    components: tuple[str, ...] = ()


def normalise(stack: Stack, settings: Normalising) -> Stack:
    with about(stack.label):
        if not settings.components or stack.component in settings.components:
            stack = _for_sensor(stack, settings)
        stack = _in_units(_for_current(stack, settings), settings.units)
    if shift := settings.station_shift_m:
        # The old position is no longer true.
        step = f"Stations shifted by {shift:g} m"
        stack = stack.after(step, station=stack.station + shift, placement=None)
    return stack


def scaled(stack: Stack, factor: float) -> Stack:
    """All that is in the stack's units, multiplied."""

    def decay(part: Decay) -> Decay:
        return replace(part, values=part.values * factor, errors=part.errors * abs(factor))

    fit = stack.fit
    return replace(
        stack,
        off_time=decay(stack.off_time),
        on_time=stack.on_time and decay(stack.on_time),
        primary=stack.primary and stack.primary * factor,
        noise=stack.noise and stack.noise * abs(factor),
        fit=fit and replace(fit, amplitude=fit.amplitude and fit.amplitude * factor),
        recipe=stack.recipe and _scaled_recipe(stack.recipe, factor),
    )


def _scaled_recipe(recipe: str, factor: float) -> str:
    """A recipe keeps what its stack was multiplied by, so that stacking again gives the same."""
    try:
        stored = json.loads(recipe)
        return json.dumps({**stored, "factor": stored["factor"] * factor})
    except (ValueError, TypeError, KeyError) as error:
        raise BhtemError("the field recipe is damaged. Stack the reading again.") from error


def _known_unit(text: str) -> Unit:
    unit = parse_unit(text)
    if unit is None:
        raise BhtemError(f'the units "{text}" are unknown. Use such as pT, nT/s, mV or pT/A.')
    return unit


def _for_sensor(stack: Stack, settings: Normalising) -> Stack:
    area, sensitivity = settings.coil_area_m2, settings.sensitivity
    if area and sensitivity:
        raise BhtemError("a sensor is a coil or a magnetometer. Give its area or its sensitivity.")
    if area:
        unit, recorded = _known_unit(stack.units), stack.instrument.get("coil_area")
        if unit.kind == VOLTAGE:
            factor, unit = unit.size * 1e9 / area, Unit(RATE, "n", unit.per_ampere)
        elif unit.kind == RATE and isinstance(recorded, (int, float)) and recorded > 0:
            factor = recorded / area
        else:
            raise BhtemError("it is not in volts and states no coil area. Leave the area empty.")
        stack = scaled(stack, factor).after(
            f"Scaled for a coil area of {area:g} m2",
            units=str(unit),
            instrument={**stack.instrument, "coil_area": area},
        )
    if sensitivity:
        unit = _known_unit(stack.units)
        if unit.kind != VOLTAGE:
            raise BhtemError("it is not in volts. Leave the sensitivity empty.")
        stack = scaled(stack, unit.size * 1e3 / sensitivity).after(
            f"Scaled for {sensitivity:g} mV/nT", units=str(Unit(FIELD, "n", unit.per_ampere))
        )
    return scaled(stack, -1.0).after("Polarity flipped") if settings.flip else stack


def _for_current(stack: Stack, settings: Normalising) -> Stack:
    divided = is_per_ampere(stack.units)
    if settings.current:
        if divided and not stack.current:
            raise BhtemError("it is per ampere of an unknown current. Leave the current empty.")
        factor = (stack.current or 1) / settings.current if divided else 1.0
        step = f"Current set to {settings.current:g} A"
        stack = scaled(stack, factor).after(step, current=settings.current)
    if divided or not (settings.per_ampere or is_per_ampere(settings.units)):
        return stack
    if not stack.current or stack.current < 0:
        raise BhtemError("its current is unknown. Give the current, or do not divide by it.")
    units = f"{stack.units or '1'}/A"
    return scaled(stack, 1 / stack.current).after("Divided by the current", units=units)


def _in_units(stack: Stack, units: str) -> Stack:
    if not units:
        return stack
    now = _known_unit(stack.units)
    wanted = replace(_known_unit(units), per_ampere=now.per_ampere)
    if now.kind != wanted.kind:
        raise BhtemError(
            f"{now} cannot be turned into {wanted}. Volts need a coil area or a sensitivity; "
            "B and dB/dt are different measurements."
        )
    if now == wanted:
        return stack
    return scaled(stack, now.size / wanted.size).after(f"Converted to {wanted}", units=str(wanted))
