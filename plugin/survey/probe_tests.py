"""Telling a test of the probe at the surface from a survey of the hole."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..formats.stacked.contents import StackedFile
from ..names import name_key
from ..types import Warn

_MOST_STATIONS = 8
_SHALLOW_M = 50.0
# The receiver's set of gates for timing the primary pulse ends 0.1 ms after the ramp.
_PULSE_GATES_END_MS = 0.15
_NAMED = re.compile(r"(?<![a-z])(pp|soa)(xy|z|test)?(?![a-z])|(pp|soa)$")
# No one sign is proof: short surveys start at the collar too, and dumps are mislabelled.
_ENOUGH = 4


def find_probe_tests(files: Sequence[StackedFile], warn: Warn) -> dict[StackedFile, str]:
    """The files that are tests, each with the signs that show it."""
    by_hole: dict[str, list[StackedFile]] = {}
    for file in files:
        by_hole.setdefault(name_key(file.stacks[0].hole), []).append(file)
    tests = {}
    for own in by_hole.values():
        for file in own:
            if _count(file) > _MOST_STATIONS:
                continue
            signs = _signs(file, [other for other in own if other is not file])
            if sum(signs.values()) >= _ENOUGH:
                tests[file] = ", ".join([sign for sign, weight in signs.items() if weight][:4])
            elif _is_named(file):
                warn(
                    f"{file.name} is named as a test of the probe, but reads like a survey and "
                    "was taken as one. If it is a test, move it out of the folder."
                )
    return tests


def _count(file: StackedFile) -> int:
    return len({stack.station for stack in file.stacks})


def _is_named(file: StackedFile) -> bool:
    return bool(
        _NAMED.search(file.path.stem.casefold().replace(file.stacks[0].hole.casefold(), " "))
    )


def _signs(file: StackedFile, others: Sequence[StackedFile]) -> dict[str, int]:
    """The weight of each sign; 0 where it is absent."""
    first, depths = file.stacks[0], [stack.station for stack in file.stacks]
    is_lesser = any(_count(other) > _count(file) for other in others)
    for_pulse = first.ramp_ms and first.off_time.windows_ms.max() < _PULSE_GATES_END_MS
    is_bare = not file.holes and file.collar_m is None and max(depths) <= _SHALLOW_M
    return {
        "its gates are those for timing the primary pulse": _ENOUGH * bool(for_pulse),
        "it is named as one": (2 + is_lesser) * _is_named(file),
        "it is labelled a surface survey": file.labelled_surface,
        "its stations start at the collar": min(depths) < 5,
        "it has a few shallow stations and no hole": is_bare and bool(others),
        "the primary is the same at every station": _is_unmoved(file),
        "the survey reads quite otherwise there": any(_contradicts(file, o) for o in others),
    }


def _is_unmoved(file: StackedFile) -> bool:
    primaries = {(stack.station, stack.component): stack.primary or 0.0 for stack in file.stacks}
    squares: dict[float, float] = {}
    for (station, _), primary in primaries.items():
        squares[station] = squares.get(station, 0.0) + primary**2
    sizes = np.sqrt(list(squares.values()))
    return bool(np.ptp(sizes) < 0.05 * sizes.max())


def _contradicts(file: StackedFile, survey: StackedFile) -> bool:
    """Whether the axial decays are of quite another size at a station that both have."""
    own, theirs = (
        {
            (stack.station, stack.units, name_key(stack.loop)): np.abs(
                np.nan_to_num(stack.off_time.values[-15:])
            ).mean()
            for stack in one.stacks
            if stack.component == "A"
        }
        for one in (file, survey)
    )
    return any(own[key] > 5 * theirs[key] for key in own.keys() & theirs.keys())
