from __future__ import annotations

import math
from typing import Any

from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.decays import fit_all
from ..steps.stacks import input_stacks, write_like_input


class TimeConstants(Algorithm):
    """Fits each late decay, and says whether it is exponential, a power law or noise.

    Only an exponential decay gets a time constant, with its standard error. The fit uses the
    latest windows that stand above their errors and share a sign. Where a host response or a
    faster mode shares those windows, it is fitted too, and `fit_note` says so.
    """

    TITLE, GROUP = "Time constants", "stacks"

    def define(self) -> list[Any]:
        span = "With either time, one law is fitted to just the windows in that span."
        return [
            p.stacks_in(),
            p.number("FROM_MS", "Fit from (ms)", span, low=0),
            p.number("TO_MS", "Fit to (ms)", span, low=0),
            p.stacks_out("Time constants"),
        ]

    def work(self, job: Job) -> None:
        start, end = job.optional_number("FROM_MS"), job.optional_number("TO_MS")
        span = None if start is None and end is None else (start or 0.0, end or math.inf)
        write_like_input(job, fit_all(job, input_stacks(job), job.progress, span))
