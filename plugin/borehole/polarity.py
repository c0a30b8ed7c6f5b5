"""What the signs of the measured primary say about the loop, the probe and the roll."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..names import name_key
from ..stacks.review import OPPOSITE
from ..stacks.stack import Stack
from ..types import Warn
from .linking import sign_of_primary
from .primary import compare_primaries

_FEWEST_STATIONS = 2
_NEARLY_ALL = 0.8
# A conductor or a wrong coil area does not change the primary by this factor.
_UNLIKE = 30
_ACROSS = ("U", "V")


@dataclass(frozen=True)
class _Evidence:
    """The rows of one component whose sign can be judged."""

    rows: list[Stack]

    @property
    def opposed(self) -> list[Stack]:
        return [row for row in self.rows if OPPOSITE in row.review]

    @property
    def is_reversed(self) -> bool:
        stations = {row.station for row in self.opposed}
        return len(stations) >= _FEWEST_STATIONS and self._share > _NEARLY_ALL

    @property
    def is_right(self) -> bool:
        return self._share < 1 - _NEARLY_ALL

    @property
    def _share(self) -> float:
        return len(self.opposed) / len(self.rows)


def report_polarity(stacks: Sequence[Stack], warn: Warn) -> None:
    """Warn of linked stacks whose primary opposes theory, with the cause that all of them fit."""
    surveys: dict[tuple[str, str], dict[str, _Evidence]] = {}
    doubted = {(name_key(s.hole), name_key(s.loop)) for s in stacks if OPPOSITE in s.review}
    for stack in stacks:
        key = name_key(stack.hole), name_key(stack.loop)
        if key in doubted and sign_of_primary(stack):
            surveys.setdefault(key, {}).setdefault(stack.component, _Evidence([])).rows.append(
                stack
            )
    for components in surveys.values():
        for name, evidence in components.items():
            if opposed := evidence.opposed:
                warn(
                    f"{opposed[0].hole}, loop {opposed[0].loop}, {name}: the measured primary has "
                    f"the opposite sign to the loop's field in {len(opposed)} of "
                    f"{len(evidence.rows)} rows. {_advice(name, components)}"
                )


def _advice(name: str, components: dict[str, _Evidence]) -> str:
    own = components[name]
    if not own.is_reversed:
        depths = sorted({row.station for row in own.opposed})
        listed = ", ".join(f"{depth:g}" for depth in depths[:6]) + (", ..." if depths[6:] else "")
        causes = "a wrong roll, a strong conductor" if name in _ACROSS else "a strong conductor"
        return (
            f"That is too little to blame the loop. Look at {listed} m for {causes} or a reading "
            "of the wrong polarity."
        )
    primaries = compare_primaries(own.opposed)
    with np.errstate(all="ignore"):
        size = np.median(np.abs(primaries.measured / primaries.theory))
    if size > _UNLIKE or size < 1 / _UNLIKE:
        return "Its size is far from theory too. Check the collar, the loop and their CRS first."
    if all(row.placement and (row.placement.dip or 0) > 0 for row in own.opposed):
        return "The hole runs upward. Check the sign of its dips first, then the loop's direction."
    others = [evidence for other, evidence in components.items() if other != name]
    has_axial = any(other not in _ACROSS for other in components)
    if has_axial and all(evidence.is_reversed for evidence in others):
        if others:
            return "So it is in every component. Reverse the loop: it seems listed backwards."
        return "Reverse the loop, or flip the polarity with Normalise, whichever is wrong."
    if name in _ACROSS and not ("A" in components and components["A"].is_reversed):
        return (
            "Suspect the roll first: the sensor offset, or X and Y that were never derotated. "
            "Then check the polarity of X and Y."
        )
    if any(evidence.is_right for evidence in others):
        return f"Another component agrees with the loop, so flip {name} with Normalise."
    return (
        f"The other components do not settle it. Check the loop's direction, and {name}'s polarity."
    )
