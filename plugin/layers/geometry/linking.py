"""Matching stacks to their holes and loops, across CRSs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...borehole.linking import place_stacks, unplaced
from ...borehole.loop import Loop
from ...errors import BhtemError
from ...names import name_key
from ...stacks.review import NO_HOLE
from ...stacks.stack import Stack
from ...types import Progress, Warn
from ..ground import Crs
from .holes import Hole
from .loops import MapLoop


def link(
    stacks: Sequence[Stack],
    holes: Sequence[Hole],
    loops: Sequence[MapLoop],
    crs: Crs,
    progress: Progress,
    warn: Warn,
    beyond_m: float = 0.0,
) -> list[Stack]:
    """The stacks placed in `crs`. One that cannot be is reported, and kept with no position."""
    by_name = {name_key(hole.trajectory.name): hole for hole in holes}
    groups: dict[tuple[str, str], list[Stack]] = {}
    for stack in stacks:
        groups.setdefault((name_key(stack.hole), name_key(stack.loop)), []).append(stack)
    alone = len({loop for _, loop in groups}) == 1
    linked: dict[Stack, Stack] = {}
    for index, ((key, _), rows) in enumerate(groups.items()):
        progress(index / len(groups))
        hole = by_name.get(key)
        if hole is None:
            warn(
                f'Hole "{rows[0].hole}" has no trajectory, so its {len(rows)} rows were not '
                "placed. Check its name, or make its trajectory with Desurvey."
            )
            linked.update({row: unplaced(row, NO_HOLE) for row in rows})
            continue
        loop = loop_of(rows[0], hole, loops, alone, warn)
        name = hole.ground.name
        placed = place_stacks(rows, hole.trajectory, loop, warn, crs=name, beyond_m=beyond_m)
        points = [row.placement.ground_m for row in placed if row.placement]
        on_map = iter(hole.on_map(np.array(points).reshape(-1, 3), crs).tolist())
        for row, new in zip(rows, placed):
            spot = new.placement and replace(new.placement, position=tuple(next(on_map)))
            linked[row] = replace(new, placement=spot)
    return [linked[stack] for stack in stacks]


def loop_of(
    stack: Stack, hole: Hole, loops: Sequence[MapLoop], alone: bool, warn: Warn
) -> Loop | None:
    """The loop of that name and hole; or the only loop, if the stacks too know of only one."""
    if not loops:
        return None
    named = [loop for loop in loops if name_key(loop.name) == name_key(stack.loop)]
    named = [loop for loop in named if name_key(loop.hole) == name_key(stack.hole)] or named
    if not named and len(loops) == 1 and alone:
        named = list(loops)
        if stack.loop and named[0].name:
            warn(f'{stack.hole}: there is no loop "{stack.loop}", so "{named[0].name}" was used.')
    try:
        if not named:
            raise BhtemError(f'no loop is named "{stack.loop}". Give one, or correct the name.')
        if len(named) > 1:
            raise BhtemError(f'{len(named)} loops are named "{stack.loop}". Give it exactly one.')
        return named[0].beside(hole, warn)
    except BhtemError as error:
        warn(f"{stack.hole} gets no theoretical primary: {error}")
        return None
