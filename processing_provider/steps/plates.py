"""What the algorithms on plates share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessing

from ...plugin.borehole.trajectory import Trajectory
from ...plugin.conductors.forward import UNCOUPLED, ForwardModel
from ...plugin.conductors.plate import Plate
from ...plugin.layers.geometry.holes import Hole
from ...plugin.layers.geometry.linking import loop_of
from ...plugin.layers.ground import Ground, source_crs
from ...plugin.layers.plate_frames import Frame, frame_of
from ...plugin.layers.plate_styles import style_modelled
from ...plugin.layers.plates import read_plates
from ...plugin.layers.stacks import stacks_layer
from ...plugin.names import name_key
from ...plugin.stacks.stack import Site, Stack
from ...plugin.types import Warn
from ..framework import parameters as p
from ..framework.job import Job
from .layout import loops_of_parameter
from .stacks import input_stacks

PLATES, ALTERNATIVES = "PLATES", "ALTERNATIVES"
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
MAXWELL = (
    "For the same decay, Maxwell's ribbons need a conductance about 1.3 times ours. "
    "The numbers were not converted."
)


def stations_in() -> list[Any]:
    """What `stations` reads."""
    loops = "Only where the stations were linked without their loops, or to use others."
    return [
        p.source(p.INPUT, "Stations", "The output of Process survey or Link stations."),
        p.source(p.LOOPS, "Loops", loops, optional=True),
    ]


def stations(job: Job) -> tuple[list[Stack], list[Stack], Frame]:
    """The stacks as they are, the same in one frame of ground metres, and that frame."""
    stacks = input_stacks(job)
    frame = frame_of(stacks, source_crs(job.source(p.INPUT)), job.transforms)
    gathered = frame.gather(stacks)
    return stacks, _with_loops(job, gathered, frame) if job.given(p.LOOPS) else gathered, frame


def plates_of(job: Job, name: str, frame: Frame) -> list[Plate]:
    """Those of a parameter; none if it was skipped."""
    return read_plates(job.source(name), frame, job.warn) if job.given(name) else []


def write_modelled(
    job: Job,
    name: str,
    stacks: Sequence[Stack],
    gathered: Sequence[Stack],
    plates: Sequence[Plate],
    warn: Warn,
) -> None:
    """The plates' response, in rows that are placed as `stacks` are."""
    model, original = ForwardModel(gathered, warn), dict(zip(gathered, stacks))
    modelled = [
        replace(row, placement=original[measured].placement)
        for measured, row in zip(model.stacks, model.modelled(plates))
    ]
    if len(plates) > 1:
        job.info(UNCOUPLED)
    job.write_layer(name, stacks_layer(modelled, source_crs(job.source(p.INPUT))), style_modelled)


def _with_loops(job: Job, stacks: Sequence[Stack], frame: Frame) -> list[Stack]:
    loops = loops_of_parameter(job, p.LOOPS, frame.crs)
    alone = len({name_key(stack.loop) for stack in stacks}) == 1
    sites: dict[tuple[Site, str], Site] = {}
    looped = []
    for stack in stacks:
        spot = stack.placement
        if spot is None or spot.site is None:
            looped.append(stack)
            continue
        if (spot.site, stack.loop) not in sites:
            path = spot.site.path_m
            ground = Ground(frame.ground_crs, path[0], job.transforms, trusted=True)
            hole = Hole(Trajectory(stack.hole, path[:, 3], path[:, :3]), ground)
            placed = [
                loop if loop.crs.isValid() else replace(loop, crs=frame.crs) for loop in loops
            ]
            loop = loop_of(stack, hole, placed, alone, job.warn)
            own = replace(spot.site, loop_m=loop.vertices_m) if loop else spot.site
            sites[spot.site, stack.loop] = own
        looped.append(replace(stack, placement=replace(spot, site=sites[spot.site, stack.loop])))
    return looped
