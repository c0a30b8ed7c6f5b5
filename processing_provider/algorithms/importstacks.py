from __future__ import annotations

from typing import Any

from ...plugin.layers.geometry.layout import layout_of
from ...plugin.stacks.repeats import number_repeats
from ...plugin.survey.naming import with_loops_told_apart
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.layout import write_layout
from ..steps.stacks import STACKED_SUFFIXES, read_stacked_files, report_stacked, write_stacks


class ImportStacks(Algorithm):
    """Reads Crone PEM and DMP2, and Maxwell or SMARTem .tem files, with their holes and loops.

    Values and units stay as they are. Z becomes A; X and Y become U and V only if the file says
    that they were derotated. Maxwell labels Crone's X and Y as U and V in any case, so prefer
    the PEM file where you have it. Every file is read as it is; Process survey also sorts out
    copies and versions.
    """

    TITLE, GROUP = "Import stacks", "stacks"

    def define(self) -> list[Any]:
        return [
            *p.files_or_folder("PEM, DMP2 or .tem files"),
            p.crs("CRS of the files' coordinates", "Empty: the one that the files state."),
            p.advanced(
                p.flag(
                    "AS_BOREHOLE",
                    "Take stations as depths",
                    "Also in files that say they are surface surveys.",
                )
            ),
            p.stacks_out("Stacks"),
            *p.layout_out(),
        ]

    def work(self, job: Job) -> None:
        paths = job.files(STACKED_SUFFIXES)
        files = read_stacked_files(job, paths, job.progress, job.flag("AS_BOREHOLE"))
        report_stacked(job, files)
        files = with_loops_told_apart(files, job.warn)
        layout = layout_of(files, job.crs(p.CRS), job.transforms, job.warn)
        for loop in layout.distinct_loops():
            loop.report_doubts(job.warn)
        write_stacks(job, number_repeats([stack for file in files for stack in file.stacks]), None)
        write_layout(job, layout)
