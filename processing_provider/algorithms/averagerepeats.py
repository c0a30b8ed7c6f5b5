from __future__ import annotations

from typing import Any

from ...plugin.stacks.repeats import average_repeats
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.stacks import input_stacks, write_like_input


class AverageRepeats(Algorithm):
    """Averages the repeats of each station and component, with errors from their scatter.

    Rejected and overloaded repeats are left out, and one that stands apart from the others gets
    little weight. A reading counts once, however many copies of it there are, and repeats of
    opposite polarity are never mixed. XY and Z files of one hole merge. Derotate first, as the
    probe may have rolled between repeats; fit time constants afterwards.
    """

    TITLE, GROUP = "Average repeats", "stacks"

    def define(self) -> list[Any]:
        return [p.stacks_in(), p.stacks_out("Averaged")]

    def work(self, job: Job) -> None:
        stacks = input_stacks(job)
        job.progress(0.3)
        averaged = average_repeats(stacks, job.warn)
        job.info(f"Averaged {len(stacks)} rows into {len(averaged)}.")
        job.progress(0.8)
        write_like_input(job, averaged)
