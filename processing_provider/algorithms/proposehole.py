from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessing

from ...plugin.conductors.drilling import (
    Limits,
    Proposal,
    doubts,
    ground_near,
    propose_hole,
    with_alternatives,
)
from ...plugin.conductors.plate import Plate
from ...plugin.errors import BhtemError
from ...plugin.layers.geometry.proposals import collar_sites, proposals_layer
from ...plugin.layers.plate_styles import style_proposed
from ...plugin.layers.plates import frame_of_plates
from ...plugin.types import Floats, Progress
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.plates import ALTERNATIVES, PLATES, plates_of

COLLARS = "COLLARS"


class ProposeHole(Algorithm):
    """Proposes, for each plate, the straight hole that hits most of its alternatives.

    The row gives the collar, azimuth, dip and length, the share of the alternatives that the hole
    hits at a good angle, and the depth of the hit. Of holes that hit about as many, a central,
    square and short one is taken. The output is an ordinary trajectory layer.

    The share is the chance of a hit only as far as the conductor is like a plate. Real holes
    wander, and that is not allowed for.
    """

    TITLE, GROUP = "Propose a hole", "plates"

    def define(self) -> list[Any]:
        usual, shapes = Limits(), QgsProcessing.SourceType.TypeVectorAnyGeometry
        others = "From the same run of Fit plates. Without them the chance of a hit is unknown."
        collars = (
            "Drill pads, a tunnel's line or an area, with Z or a field of elevations. Empty: level "
            "ground around the surveyed hole's collar."
        )
        flattest = (
            f"Negative is down. Empty: {usual.flattest_dip:g}; or any, if no such hole hits from "
            "the collars that you gave."
        )
        radius = (
            "How far from the surveyed hole's collar the new one may be, if you give no collars."
        )
        angle = "Between the hole and a plate. A more glancing hit does not count."
        return [
            p.source(PLATES, "Plates", "The output of Fit plates or Import plates."),
            p.source(ALTERNATIVES, "Alternatives", others, optional=True),
            p.source(COLLARS, "Possible collars", collars, kind=shapes, optional=True),
            p.number("RADIUS_M", "Distance from the surveyed collar (m)", radius, 300, low=0),
            p.number(
                "STEEPEST_DIP",
                "Steepest dip",
                "Negative is down.",
                usual.steepest_dip,
                low=-90,
                high=90,
            ),
            p.number("FLATTEST_DIP", "Flattest dip", flattest, low=-90, high=90),
            p.number("LONGEST_M", "Longest hole (m)", "No hole is longer.", usual.longest_m, low=1),
            p.advanced(
                p.number(
                    "LEAST_ANGLE", "Least angle of a hit", angle, usual.least_angle, low=0, high=90
                )
            ),
            p.sink(
                p.OUTPUT,
                "Proposed holes",
                "A 3D line for each plate; M is its depth.",
                kind=p.LINES,
            ),
        ]

    def work(self, job: Job) -> None:
        frame = frame_of_plates(job.source(PLATES), job.transforms)
        plates = plates_of(job, PLATES, frame)
        targets = with_alternatives(plates, plates_of(job, ALTERNATIVES, frame))
        sites = collar_sites(job.source(COLLARS), frame, job.warn) if job.given(COLLARS) else None
        holes = []
        for index, (plate, others) in enumerate(targets):
            with job.skipping(len(targets) > 1):
                progress = job.phase(index / len(targets), (index + 1) / len(targets))
                hole, notes = _propose(job, plate, others, sites, progress)
                name, note = f"Proposed {index + 1}", " ".join([*notes, frame.caution]).strip()
                job.info(f"{name}: {hole}")
                if note:
                    job.warn(f"{name}: {note}")
                holes.append((name, hole, note))
        if not holes:
            raise BhtemError("No hole can be proposed; the log says why for each plate.")
        job.write_layer(p.OUTPUT, proposals_layer(holes, frame), style_proposed)


def _propose(
    job: Job, plate: Plate, others: list[Plate], sites: Floats | None, progress: Progress
) -> tuple[Proposal, list[str]]:
    """The hole, and the reasons to doubt it."""
    flattest, notes = job.optional_number("FLATTEST_DIP"), []
    limits = Limits(
        job.number("STEEPEST_DIP"),
        max(Limits().flattest_dip, job.number("STEEPEST_DIP")) if flattest is None else flattest,
        job.number("LONGEST_M"),
        job.number("LEAST_ANGLE"),
    )
    if sites is None:
        collars = ground_near(plate, job.number("RADIUS_M"))
        job.info(f"{plate.name}: the ground was taken as level with the surveyed collar.")
    else:
        collars = sites.copy()
        if np.isnan(sites).any():
            collars[np.isnan(sites[:, 2]), 2] = ground_near(plate, 0)[0, 2]
            notes.append("Collars with no elevation were put level with the surveyed collar.")
    hole = propose_hole(plate, others, collars, limits, progress)
    if hole is None and flattest is None and sites is not None:
        hole = propose_hole(plate, others, collars, replace(limits, flattest_dip=90), progress)
        notes.append(f"No hole steeper than {limits.flattest_dip:g} hits, so any dip was allowed.")
    if hole is None:
        raise BhtemError(
            f"No hole from these collars hits {plate.name} at {limits.least_angle:g} degrees or "
            "more. Allow other dips or a longer hole, or give other collars."
        )
    return hole, [*notes, *doubts(hole, plate)]
