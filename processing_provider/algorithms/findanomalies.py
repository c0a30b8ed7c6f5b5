from __future__ import annotations

from typing import Any

from ...plugin.layers.ground import source_crs
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.decays import anomalies_out, write_anomalies
from ..steps.stacks import input_stacks


class FindAnomalies(Algorithm):
    """Lists the local anomalies of each hole, apart from its smooth background.

    Each has its range of depths, its peak, its kind (off-hole, in-hole or edge), its time
    constant and its strength over the noise. The stacks need no fit. Link them first to get the
    anomalies on the map.
    """

    TITLE, GROUP = "Find anomalies", "stacks"

    def define(self) -> list[Any]:
        return [p.stacks_in(), anomalies_out(p.OUTPUT, optional=False)]

    def work(self, job: Job) -> None:
        crs = source_crs(job.source(p.INPUT))
        write_anomalies(job, input_stacks(job), crs, job.progress, p.OUTPUT)
