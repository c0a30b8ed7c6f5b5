from __future__ import annotations

from typing import Any

from ...plugin.conductors.fitting import FitSettings, fit_plates
from ...plugin.conductors.quality import summary
from ...plugin.layers.plate_styles import style_alternatives, style_plates
from ...plugin.layers.plates import plates_layer
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.plates import (
    ALTERNATIVES,
    PLATES,
    POLYGONS,
    plates_of,
    stations,
    stations_in,
    write_modelled,
)


class FitPlates(Algorithm):
    """Fits a thin plate to each anomaly, with no starting guess, and finds its alternatives.

    It chooses the windows, allows for a smooth background, and leaves rejected rows out. Holes
    and loops that see the same conductor are fitted together.

    One hole seldom fixes a plate. The alternatives are equally likely plates that fit about as
    well, and `position_err_m` and the ranges of dip and conductance come from them. The nearest
    edge is known best. Read `fit_note` before you drill: it tells of a poor fit, a parameter at
    its bound, or a direction that is open.
    """

    TITLE, GROUP = "Fit plates", "plates"

    def define(self) -> list[Any]:
        depths = "With either depth, that stretch of each hole is fitted, not each anomaly."
        times = "Empty: the late windows in which the anomaly stands above the noise."
        count = (
            "Empty: one for each conductor. With fewer, the weaker anomalies are left out; any "
            "more are added to the strongest."
        )
        starts = "Your own plates, to improve. One is replaced where another fits clearly better."
        others = "Equally likely plates that fit about as well."
        modelled = "The plates' response, without the background."
        return [
            *stations_in(),
            p.number("FROM_M", "From depth (m)", depths),
            p.number("TO_M", "To depth (m)", depths),
            p.source(PLATES, "Plates to start from", starts, optional=True),
            p.number("COUNT", "Number of plates", count, low=1, high=20, whole=True),
            p.advanced(p.number("FROM_MS", "Fit from (ms)", times, low=0)),
            p.advanced(p.number("TO_MS", "Fit to (ms)", times, low=0)),
            p.advanced(
                p.number(
                    "SEED", "Seed", "The same seed gives the same plates.", 0, low=0, whole=True
                )
            ),
            p.sink(p.OUTPUT, "Plates", "That of the strongest anomaly is first.", kind=POLYGONS),
            p.sink(ALTERNATIVES, "Alternatives", others, kind=POLYGONS, optional=True),
            p.sink("MODELLED", "Modelled stacks", modelled, kind=p.POINTS, optional=True),
        ]

    def work(self, job: Job) -> None:
        stacks, gathered, frame = stations(job)
        settings = FitSettings(
            from_m=job.optional_number("FROM_M"),
            to_m=job.optional_number("TO_M"),
            from_ms=job.optional_number("FROM_MS"),
            to_ms=job.optional_number("TO_MS"),
            count=job.whole("COUNT") if job.given("COUNT") else None,
            starts=plates_of(job, PLATES, frame),
            seed=job.whole("SEED"),
        )
        fitted = fit_plates(gathered, settings, job.phase(0, 0.98), job.warn)
        plates = [one.plate for one in fitted]
        if frame.caution:
            job.info(frame.caution)
        for plate in plates:
            job.info(summary(plate))
            if plate.fit and plate.fit.fit_note:
                job.warn(f"{plate.name}: {plate.fit.fit_note}")
        alternatives = [other for one in fitted for other in one.alternatives]
        job.write_layer(p.OUTPUT, plates_layer(plates, frame), style_plates)
        job.write_layer(ALTERNATIVES, plates_layer(alternatives, frame), style_alternatives)
        # The fit has reported the rows that cannot be modelled.
        write_modelled(job, "MODELLED", stacks, gathered, plates, lambda _: None)
