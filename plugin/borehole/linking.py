"""Placing the stations of one hole and loop, and checking their primary against theory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..stacks.review import OF_PLACEMENT, OPPOSITE, OUTSIDE, PAST_END, with_review, without_review
from ..stacks.stack import Placement, Site, Stack
from ..types import Floats, Warn
from .frame import component_axis, probe_axes
from .loop import Loop, primary_field
from .trajectory import Trajectory

# Depths are rounded in files, so a station may pass the end by this much.
_SLACK_M = 0.5
_OUTLINE_POINTS = 16
# Below this share of the whole field, a small error of direction turns a component's sign.
_TELLING = 0.3


def unplaced(stack: Stack, reason: str = "") -> Stack:
    stack = without_review(replace(stack, placement=None), OF_PLACEMENT)
    return with_review(stack, reason)


def place_stacks(
    stacks: Sequence[Stack],
    hole: Trajectory,
    loop: Loop | None,
    warn: Warn,
    *,
    crs: str = "",
    beyond_m: float = 0.0,
) -> list[Stack]:
    """The stacks with positions in the hole's own metres. `crs` names those, if anything does."""
    depths = np.array([stack.station for stack in stacks])
    top, bottom = hole.depths_m[[0, -1]]
    inside = (depths >= top - _SLACK_M) & (depths <= bottom + beyond_m + _SLACK_M)
    if not inside.all():
        listed = ", ".join(f"{depth:g}" for depth in np.unique(depths[~inside])[:8])
        warn(
            f"{hole.name}: {np.count_nonzero(~inside)} rows have no depth or lie past the end of "
            f"the hole at {bottom:g} m, and were not placed ({listed.replace('nan', 'empty')}). "
            "Check their depths, or lengthen the hole."
        )
    depths = np.where(inside, depths, top)
    past = depths > bottom + _SLACK_M
    if past.any():
        warn(
            f"{hole.name}: its survey ends at {bottom:g} m, so the stations down to "
            f"{depths.max():g} m were placed on the line of its last segment."
        )
    along = np.linspace(top, max(bottom, depths.max()), _OUTLINE_POINTS)
    outline = np.column_stack([hole.position(along), along])
    site = Site(crs, outline, None if loop is None else loop.vertices_m)
    placed = []
    reasons = np.where(inside, np.where(past, PAST_END, ""), OUTSIDE).tolist()
    for stack, reason, point, azimuth, dip in zip(
        stacks, reasons, hole.position(depths).tolist(), *hole.attitude(depths)
    ):
        east, north, up = point
        spot = Placement((east, north, up), azimuth, dip, None, east, north, up, site)
        stack = unplaced(stack, reason)
        placed.append(with_theory(replace(stack, placement=spot)) if reason != OUTSIDE else stack)
    return placed


def loop_field(placement: Placement | None) -> Floats | None:
    """The loop's field at a station in pT/A: east, north and up. None if it is not known."""
    if placement is None or placement.site is None or placement.site.loop_m is None:
        return None
    field = primary_field(Loop("", placement.site.loop_m), placement.ground_m)
    return field if np.isfinite(field).all() else None


def in_probe_frame(placement: Placement, vector: Floats) -> Floats:
    """A vector's A, U and V at a station."""
    return probe_axes(placement.azimuth or 0.0, placement.dip or 0.0) @ vector


def with_theory(stack: Stack) -> Stack:
    """The stack with the theoretical primary along its present component.

    It is marked if its measured primary plainly opposes that.
    """
    spot, field = stack.placement, loop_field(stack.placement)
    if spot is None:
        return stack
    axis = component_axis(stack.component, spot.azimuth or 0.0, spot.dip or 0.0)
    theory = None if field is None or axis is None else float(axis @ field)
    stack = replace(stack, placement=replace(spot, primary_theory=theory))
    is_opposite = (theory or 0) * (stack.primary or 0) < 0 and sign_of_primary(stack) < 0
    return with_review(stack, OPPOSITE) if is_opposite else without_review(stack, (OPPOSITE,))


def sign_of_primary(stack: Stack) -> int:
    """1 if the measured primary has the sign of theory, -1 if not, 0 if the row cannot tell."""
    theory = stack.placement.primary_theory if stack.placement else None
    if not theory or not stack.primary or stack.rejected:
        return 0
    field = loop_field(stack.placement)
    if field is None or abs(theory) <= _TELLING * np.linalg.norm(field):
        return 0
    return 1 if theory * stack.primary > 0 else -1
