"""Settling by the primary pulse what a file leaves in doubt about its own derotation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from statistics import median

from ..errors import BhtemError
from ..stacks.stack import Stack
from ..types import Warn
from .frame import DEROTATED_BY_NOTE
from .linking import with_theory
from .rolls import NEAR_AXIS_DEG, Derotation, sound_pulse_roll, tool_roll, typical_angle, wrapped

_FEWEST_STATIONS = 2
# A misfit of the roll this small is as good as none, and a note is overruled only by a greater.
_FITS_DEG = 15.0


def without_stale_notes(stacks: Sequence[Stack], warn: Warn) -> list[Stack]:
    """U and V that only a note vouches for become X and Y, if the pulse shows them to be so."""
    renamed = {}
    noted = [s for s in stacks if s.component in ("U", "V") and DEROTATED_BY_NOTE in s.instrument]
    for rows in _by_file(noted):
        rolls = _rolls(rows, Derotation())
        subject = f"{rows[0].source}: only a note says that it is derotated"
        if len(rolls) < _FEWEST_STATIONS:
            warn(f"{subject}, and the primary pulse cannot check that. It was believed.")
            continue
        as_it_is = median(abs(wrapped(by_pulse)) for by_pulse, _ in rolls)
        if_turned = median(abs(wrapped(by_pulse - by_tool)) for by_pulse, by_tool in rolls)
        if as_it_is > max(_FITS_DEG, 2 * if_turned):
            warn(f"{subject}, and the primary pulse shows that it is not. It was derotated.")
            renamed.update({row: _as_probe_axis(row) for row in rows})
        elif as_it_is > max(_FITS_DEG, if_turned / 2):
            warn(f"{subject}, and the primary pulse does not settle that. It was believed.")
    return [renamed.get(stack, stack) for stack in stacks]


def pending_offsets(
    stacks: Sequence[Stack], settings: Derotation, warn: Warn
) -> dict[Stack, float]:
    """For X and Y rows whose file states a sensor offset, how much of it is still to be applied.

    Some programs write there an offset that they have applied to the values already.
    """
    pending = {}
    for rows in _by_file(s for s in stacks if s.instrument.get("sensor_offset")):
        offset = float(rows[0].instrument["sensor_offset"])
        subject = f"{rows[0].source or rows[0].hole} states a sensor offset of {offset:g} degrees"
        is_pending = _is_pending(offset, _rolls(rows, settings))
        if is_pending is None:
            warn(
                f"{subject}, which was applied. It may have been applied before, and the primary "
                "pulse does not settle that. If so, give a sensor offset of 0."
            )
        elif not is_pending:
            warn(
                f"{subject}. The primary pulse shows it to be applied already, so it was not added."
            )
            offset = 0.0
        pending.update(dict.fromkeys(rows, offset))
    return pending


def _is_pending(offset: float, rolls: Sequence[tuple[float, float]]) -> bool | None:
    if len(rolls) < _FEWEST_STATIONS:
        return None
    needed, error = typical_angle([by_pulse - by_tool for by_pulse, by_tool in rolls])
    if_pending, if_applied = abs(wrapped(needed - offset)), abs(needed)
    nearer, further = sorted((if_pending, if_applied))
    if further < 2 * max(error, nearer) or nearer > _FITS_DEG:
        return None
    return if_pending < if_applied


def _by_file(stacks: Iterable[Stack]) -> list[list[Stack]]:
    files: dict[object, list[Stack]] = {}
    for stack in stacks:
        key = stack.hole, stack.source, stack.instrument.get("sensor_offset")
        files.setdefault(key, []).append(stack)
    return list(files.values())


def _rolls(rows: Sequence[Stack], settings: Derotation) -> list[tuple[float, float]]:
    """The roll by the pulse and by the tool, at each station where both are sound."""
    first, second = (
        {row.station: row for row in rows if row.component in names and not row.rejected}
        for names in (("X", "U"), ("Y", "V"))
    )
    rolls = []
    for station in first.keys() & second.keys():
        by_pulse = sound_pulse_roll(first[station], second[station])
        with suppress(BhtemError):
            by_tool, off_axis = tool_roll(first[station], settings)
            if by_pulse is not None and off_axis >= NEAR_AXIS_DEG[settings.method]:
                rolls.append((by_pulse, by_tool))
    return rolls


def _as_probe_axis(row: Stack) -> Stack:
    details = {key: value for key, value in row.instrument.items() if key != DEROTATED_BY_NOTE}
    step = "Found by the primary pulse not to be derotated"
    component = "X" if row.component == "U" else "Y"
    return with_theory(row.after(step, component=component, instrument=details))
