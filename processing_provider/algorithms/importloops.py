from __future__ import annotations

from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.layers.geometry.loops import MapLoop, loops_layer
from ...plugin.layers.styles import style_loops
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.layout import first_valid, loops_of_file, loops_of_parameter


class ImportLoops(Algorithm):
    """Makes a loop layer from lines, polygons, points, a table of vertices or SMARTem .tx files.

    The current flows in the order of the vertices, and the arrows show it. A .tx file lists its
    vertices against the current, and is turned round. A GPX, KML or DXF file may hold the loop as
    waypoints, as a track in several segments or as loose lines. The log warns of a loop that
    crosses itself, and of a corner that lies far from the others.
    """

    TITLE, GROUP = "Import loops", "geometry"

    def define(self) -> list[Any]:
        layer = "Lines, polygons, points, or a table with x, y, z and perhaps loop and order."
        return [
            p.source(p.INPUT, "Layer or table", layer, optional=True),
            *p.files_or_folder(".tx files"),
            p.crs("CRS", "Of the output, and of vertices that state none."),
            p.flag("REVERSE", "Reverse the current", "If the arrows point the wrong way."),
            p.sink(p.OUTPUT, "Loops", "A closed line for each loop.", kind=p.LINES),
        ]

    def work(self, job: Job) -> None:
        crs = job.crs(p.CRS)
        loops: list[MapLoop] = loops_of_parameter(job, p.INPUT, crs) if job.given(p.INPUT) else []
        from_files = job.given(p.FILES) or job.given(p.FOLDER) or not job.given(p.INPUT)
        paths = job.files((".tx",)) if from_files else []
        for index, path in enumerate(paths):
            job.progress(index / len(paths))
            with job.skipping():
                loops += loops_of_file(job, path, crs)
        if not loops:
            raise BhtemError("No loop could be read: see the log. Choose a layer or .tx files.")
        for loop in loops:
            loop.report_doubts(job.warn)
        if job.flag("REVERSE"):
            loops = [loop.reversed() for loop in loops]
        crs = first_valid(crs, *(loop.crs for loop in loops))
        job.write_layer(p.OUTPUT, loops_layer(loops, crs, job.transforms), style_loops)
