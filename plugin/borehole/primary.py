"""The measured primary beside the loop's field in free space."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..stacks.stack import Stack
from ..stacks.units import FIELD, RATE, is_per_ampere, parse_unit
from ..types import Floats
from .linking import loop_field


@dataclass(frozen=True, eq=False)
class Primaries:
    """A value for each stack, in the stacks' units; NaN where it is unknown."""

    measured: Floats
    theory: Floats
    #: The size of the whole theoretical field.
    total: Floats
    #: Whether theory was scaled to the data, for want of the units, the current or the ramp.
    scaled_to_fit: bool

    @property
    def difference(self) -> Floats:
        """Measured less theory, as a share of the total field."""
        return (self.measured - self.theory) / self.total


def compare_primaries(stacks: Sequence[Stack]) -> Primaries:
    """For the stacks of one survey. Scaling to fit never turns a sign, so polarity still shows."""
    measured = np.array([stack.primary for stack in stacks], dtype=float)
    theory = np.array([s.placement and s.placement.primary_theory for s in stacks], dtype=float)
    places = {stack.station: stack.placement for stack in stacks if stack.placement}
    fields = {depth: loop_field(place) for depth, place in places.items()}
    sizes = {depth: np.linalg.norm(field) for depth, field in fields.items() if field is not None}
    total = np.array([sizes.get(stack.station) or None for stack in stacks], dtype=float)
    factors = np.array([_factor(stack) for stack in stacks], dtype=float)
    both = np.isfinite(measured) & np.isfinite(theory)
    unknown = bool(np.isnan(factors[both]).all() and (measured * theory)[both].any())
    if unknown:
        factors[:] = np.abs(measured[both]).sum() / np.abs(theory[both]).sum()
    return Primaries(measured, theory * factors, total * factors, unknown)


def _factor(stack: Stack) -> float | None:
    """From pT/A to the stack's units. A coil sees the field over the length of a linear ramp."""
    unit = parse_unit(stack.units)
    current = 1.0 if is_per_ampere(stack.units) else stack.current
    if unit is None or not current:
        return None
    factor = 1e-12 * current / unit.size
    if unit.kind == RATE and stack.ramp_ms:
        return factor / (1e-3 * stack.ramp_ms)
    return factor if unit.kind == FIELD else None
