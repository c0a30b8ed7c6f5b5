from __future__ import annotations

import math
from typing import Any

from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.decays import fit_all
from ..steps.stacks import input_stacks, write_like_input


class TimeConstants(Algorithm):
    """Finds the time constant of each station, from all its components together.

    `station_tau_ms` is the station's, and `tau_ms` is a component's own where its data bear one
    out. Both come with a standard error. A decay with no time constant is `power` (host rock),
    `slow` (too long for the off-time; `tau_min_ms` is a lower bound), `early` (only the first
    windows) or `noise`. Give it whole holes, since neighbouring stations help to tell these apart.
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
