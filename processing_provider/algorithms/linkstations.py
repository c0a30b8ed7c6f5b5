from __future__ import annotations

from typing import Any

from ...plugin.borehole.doubts import path_doubts
from ...plugin.borehole.polarity import report_polarity
from ...plugin.errors import BhtemError
from ...plugin.layers.geometry.holes import read_holes, report_doubts
from ...plugin.layers.geometry.linking import link
from ...plugin.layers.ground import source_crs
from ...plugin.layers.stacks import user_fields
from ...plugin.names import name_key
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.layout import loops_of_parameter
from ..steps.stacks import input_stacks, write_stacks


class LinkStations(Algorithm):
    """Places each station on its hole, and works out the loop's field along its component.

    The output is in the CRS of the trajectories. A station with no hole, or past its end, is
    reported and kept with no position. The log warns where the measured primary has the opposite
    sign to the loop's field.
    """

    TITLE, GROUP = "Link stations", "geometry"

    def define(self) -> list[Any]:
        holes = "3D lines with the holes' names, as from Desurvey or Import stacks."
        loops = "Lines, polygons, a table of vertices or a .tx file; matched by name."
        beyond = "Stations up to this far past the end of a hole are placed straight on."
        return [
            p.stacks_in(),
            p.source(p.TRAJECTORIES, "Trajectories", holes, kind=p.LINES),
            p.source(p.LOOPS, "Loops", loops, optional=True),
            p.advanced(p.number("EXTEND", "Extend holes by (m)", beyond, 0, low=0)),
            p.stacks_out("Stations", p.POINTS),
        ]

    def work(self, job: Job) -> None:
        stacks, lines = input_stacks(job), job.source(p.TRAJECTORIES)
        crs = source_crs(lines)
        holes = read_holes(lines, {name_key(s.hole) for s in stacks}, job.transforms, job.warn)
        report_doubts(holes, job.warn)
        job.warn_each(
            (f"Hole {h.trajectory.name}", doubt)
            for h in holes
            for doubt in path_doubts(h.trajectory)
        )
        loops = loops_of_parameter(job, p.LOOPS, crs) if job.given(p.LOOPS) else []
        if job.given(p.LOOPS) and not loops:
            job.warn("The loop layer has no loop, so there is no theoretical primary.")
        linked = link(stacks, holes, loops, crs, job.progress, job.warn, job.number("EXTEND"))
        report_polarity(linked, job.warn)
        placed = sum(stack.placement is not None for stack in linked)
        if not holes and not lines.featureCount():
            raise BhtemError(f"{lines.sourceName()} has no holes. Make them with Desurvey.")
        job.info(f"Placed {placed} of {len(linked)} rows.")
        write_stacks(job, linked, crs, user_fields(job.source(p.INPUT).fields()))
