from __future__ import annotations

from typing import Any

from ...plugin.borehole.derotation import derotate, to_geographic
from ...plugin.borehole.polarity import report_polarity
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.stacks import input_stacks, roll_parameters, roll_settings, write_like_input


class Derotate(Algorithm):
    """Turns the X and Y of a probe that has rolled into U and V.

    Rows that are already U and V are never turned again. The log and the field `review` say
    where the method is unsound. Linked stations with all three components can be turned on to
    east, north and up.
    """

    TITLE, GROUP = "Derotate", "stacks"

    def define(self) -> list[Any]:
        frames = ["A, U, V", "East, north, up"]
        return [
            p.stacks_in(),
            *roll_parameters(p.METHOD),
            p.choice("FRAME", "Components", "The second needs linked stations.", frames),
            p.stacks_out("Derotated"),
        ]

    def work(self, job: Job) -> None:
        stacks = input_stacks(job)
        job.progress(0.3)
        turned = derotate(stacks, roll_settings(job, p.METHOD), job.warn)
        if turned == stacks:
            job.info("There are no X or Y rows, so nothing was derotated.")
        else:
            report_polarity(turned, job.warn)
        job.progress(0.6)
        write_like_input(job, to_geographic(turned, job.warn) if job.choice("FRAME") else turned)
