"""Placing the stations of one hole and loop, and checking their primary against theory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..stacks.review import OF_PLACEMENT, OPPOSITE, OUTSIDE, with_review, without_review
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
    along = np.linspace(top, max(bottom, depths.max()), _OUTLINE_POINTS)
    outline = np.column_stack([hole.position(along), along])
    site = Site(crs, outline, None if loop is None else loop.vertices_m)
    placed = []
    for stack, on, point, azimuth, dip in zip(
        stacks, inside, hole.position(depths).tolist(), *hole.attitude(depths)
    ):
        east, north, up = point
        spot = Placement((east, north, up), azimuth, dip, None, east, north, up, site)
        stack = unplaced(stack, "" if on else OUTSIDE)
        placed.append(with_theory(replace(stack, placement=spot)) if on else stack)
    return check_polarity(placed, warn)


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
    """The stack with the theoretical primary along its present component."""
    spot, field = stack.placement, loop_field(stack.placement)
    if spot is None:
        return stack
    axis = component_axis(stack.component, spot.azimuth or 0.0, spot.dip or 0.0)
    theory = None if field is None or axis is None else float(axis @ field)
    return replace(stack, placement=replace(spot, primary_theory=theory))


def check_polarity(stacks: Sequence[Stack], warn: Warn) -> list[Stack]:
    """Mark and report the stacks whose measured primary plainly opposes the loop's field."""
    checked = []
    tally: dict[tuple[str, str, str], list[bool]] = {}
    for stack in stacks:
        stack, field = without_review(stack, (OPPOSITE,)), loop_field(stack.placement)
        theory = stack.placement.primary_theory if stack.placement else None
        known = field is not None and theory and stack.primary and not stack.rejected
        if known and abs(theory or 0) > _TELLING * np.linalg.norm(np.asarray(field)):
            opposite = (theory or 0) * (stack.primary or 0) < 0
            tally.setdefault((stack.hole, stack.loop, stack.component), []).append(opposite)
            stack = with_review(stack, OPPOSITE) if opposite else stack
        checked.append(stack)
    for (hole, loop, component), signs in tally.items():
        if any(signs):
            cure = (
                "Reverse the loop, or flip the polarity with Normalise, whichever is wrong."
                if np.mean(signs) > 0.8
                else "A strong conductor can do that; so can a reading of the wrong polarity."
            )
            warn(
                f"{hole}, loop {loop}, {component}: the measured primary has the opposite sign to "
                f"the loop's field in {sum(signs)} of {len(signs)} rows. {cure}"
            )
    return checked
