from __future__ import annotations

from typing import Any

from ...plugin.transients.steps import CORRECTION_TITLES, CORRECTIONS, Correction, parse_breaks
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.raw import apply_step

_DEFAULT = Correction()


class Correct(Algorithm):
    """Finds distorted transients and drift breaks, and replaces those transients.

    The automatic method flags only transients that stand out in shape, gain or offset, or that
    are clipped or dropped out. The published method replaces a fixed share of each drift segment
    wherever the correlation between transients is low.

    The field `replaced` lists the transients, counted from 1, each with its reason. A replaced
    transient is interpolated from its neighbours and never counts as new data.
    """

    TITLE, GROUP = "Correct", "raw"

    def define(self) -> list[Any]:
        breaks = 'After which transients, such as "12, 44", or "none". Empty: find them.'
        threshold = "How many standard deviations a transient must stand out by."
        share = "The share of each group that is replaced."
        least = "Nothing is replaced in a group whose mean coefficients all exceed this."
        special = [
            p.number("THRESHOLD", "Automatic: threshold", threshold, _DEFAULT.threshold, low=2),
            p.number("SHARE", "Correlation: share", share, _DEFAULT.share, low=0, high=0.5),
            p.number(
                "LEAST_CORRELATION",
                "Correlation: least",
                least,
                _DEFAULT.least_correlation,
                low=-1,
                high=1,
            ),
        ]
        return [
            p.readings_in(),
            p.choice(p.METHOD, "Method", "How distorted transients are found.", CORRECTION_TITLES),
            p.text("BREAKS", "Drift breaks", breaks),
            *map(p.advanced, special),
            p.readings_out("Corrected readings"),
        ]

    def work(self, job: Job) -> None:
        step = Correction(
            CORRECTIONS[job.choice(p.METHOD)],
            job.number("THRESHOLD"),
            job.number("SHARE"),
            job.number("LEAST_CORRELATION"),
            parse_breaks(job.text("BREAKS")),
        )
        readings = apply_step(job, step)
        replaced = sum(len(reading.replaced) for reading in readings)
        job.info(f"Replaced {replaced} transients in {len(readings)} readings.")
