from __future__ import annotations

from typing import Any

from ...plugin.names import component_name
from ...plugin.parallel import each, in_turn
from ...plugin.stacks.normalising import Normalising, normalise
from ...plugin.stacks.stack import Stack
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.stacks import input_stacks, write_like_input


class Normalise(Algorithm):
    """Scales stacks for current and sensor, converts units, flips polarity and shifts stations.

    By default it divides by the current. Rows that are already per ampere are not divided
    again. Shifted stations lose their positions: link them again.
    """

    TITLE, GROUP = "Normalise", "stacks"

    def define(self) -> list[Any]:
        area = "Rescales dB/dt from the area that the file states, or turns volts into nT/s."
        only = 'Such as "U, V". Limits the area, the sensitivity and the flip. Empty: all.'
        return [
            p.stacks_in(),
            p.flag("PER_AMPERE", "Divide by the current", "The units gain /A.", True),
            p.number("CURRENT", "True current (A)", "Replaces the recorded current.", low=1e-6),
            p.number("COIL_AREA", "True coil area (m2)", area, low=1e-6),
            p.number("SENSITIVITY", "Magnetometer (mV/nT)", "Turns volts into nT.", low=1e-9),
            p.text("UNITS", "Units", "Such as pT, nT/s or uV. Empty: as they are."),
            p.flag("FLIP", "Flip the polarity", "Also of the measured primary."),
            p.text("COMPONENTS", "Only for components", only),
            p.number("STATION_SHIFT", "Shift stations by (m)", "Positive is deeper.", 0),
            p.stacks_out("Normalised"),
        ]

    def work(self, job: Job) -> None:
        settings = Normalising(
            job.flag("PER_AMPERE"),
            job.optional_number("CURRENT"),
            job.optional_number("COIL_AREA"),
            job.optional_number("SENSITIVITY"),
            job.text("UNITS"),
            job.flag("FLIP"),
            job.number("STATION_SHIFT"),
            tuple(map(component_name, job.words("COMPONENTS"))),
        )
        stacks = input_stacks(job)
        for name in set(settings.components) - {stack.component for stack in stacks}:
            job.warn(f"There is no component {name}. Check the list of components.")
        if settings.station_shift_m and any(stack.placement for stack in stacks):
            job.warn("The shifted stations have no positions now. Run Link stations again.")

        def work(stack: Stack) -> Stack:
            with in_turn:
                return normalise(stack, settings)

        write_like_input(job, list(each(work, stacks, job.progress, job.warn)))
