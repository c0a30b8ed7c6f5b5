from __future__ import annotations

from typing import Any

from ...plugin.errors import about
from ...plugin.formats.index import WINDOWS
from ...plugin.layers.readings import user_fields
from ...plugin.readings.recipe import stack_reading
from ...plugin.stacks.windows import SCHEMES, check_windows
from ...plugin.transients.stacking.step import Stacking
from ...plugin.transients.steps import STACKING_TITLES, STACKINGS
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.raw import each_reading, reviewed
from ..steps.stacks import write_stacks


class StackReadings(Algorithm):
    """Averages the transients of each reading into windows, each with a standard error.

    Halverson's weights cancel offset and linear drift. The robust form also gives sferics and
    probe movement little weight, and keeps out narrow noise such as that of a swinging probe or a
    pump. The off-time goes into ch01, ch02 and so on; the on-time is stacked apart, and gives the
    measured primary. Time zero is the end of the turn-off ramp.

    The log, and the field `review`, name the readings that are worth a second look.
    """

    TITLE, GROUP = "Stack", "raw"

    def define(self) -> list[Any]:
        schemes = ["SMARTem standard", "Crone", "Log-spaced"]
        own = "Columns start_ms and end_ms. It replaces the scheme; windows may overlap."
        return [
            p.readings_in(),
            p.choice(p.METHOD, "Method", "The mean does not cancel drift.", STACKING_TITLES),
            p.choice("SCHEME", "Windows", "All that end inside the off-time are used.", schemes),
            p.advanced(
                p.number(
                    "WINDOW_COUNT",
                    "Log-spaced windows",
                    "How many.",
                    30,
                    low=1,
                    high=500,
                    whole=True,
                )
            ),
            p.source("WINDOWS", "Own windows", own, optional=True),
            p.stacks_out("Stacks"),
        ]

    def work(self, job: Job) -> None:
        windows = None
        if job.given("WINDOWS"):
            table = job.table("WINDOWS", WINDOWS)
            windows = tuple((row.number("start_ms"), row.number("end_ms")) for row in table)
            with about(table.source):
                check_windows(windows)
        method, scheme = STACKINGS[job.choice(p.METHOD)], SCHEMES[job.choice("SCHEME")]
        settings = Stacking(method, scheme, job.whole("WINDOW_COUNT"), windows)
        stacks = each_reading(job, lambda reading: stack_reading(reading, settings))
        write_stacks(job, reviewed(job, stacks), None, user_fields(job.source(p.INPUT).fields()))
