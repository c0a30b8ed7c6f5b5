from __future__ import annotations

from typing import Any

from ...plugin.errors import BhtemError
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.plates import PLATES, plates_of, stations, stations_in, write_modelled


class ModelPlates(Algorithm):
    """Works out the response of thin plates at linked stations, in their windows and units.

    It uses each row's current, ramp and base frequency, for B or dB/dt. The plates lie in free
    space and are not coupled to each other, so their responses add. Only the off-time is
    modelled. A plate is taken from the numbers in its row, so edit those to move it.
    """

    TITLE, GROUP = "Model plates", "plates"

    def define(self) -> list[Any]:
        plates = p.source(PLATES, "Plates", "The output of Fit plates or Import plates.")
        stacks, loops = stations_in()
        return [stacks, plates, loops, p.stacks_out("Modelled stacks", p.POINTS)]

    def work(self, job: Job) -> None:
        stacks, gathered, frame = stations(job)
        plates = plates_of(job, PLATES, frame)
        rivals = [plate.alternative_of for plate in plates if plate.alternative_of]
        if len(set(rivals)) < len(rivals):
            raise BhtemError(
                "These are alternatives to one plate, and their responses must not be added. "
                "Select one of them."
            )
        write_modelled(job, p.OUTPUT, stacks, gathered, plates, job.warn)
