from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qgis.core import QgsWkbTypes

from ...plugin.formats.geometry.holes import COLLARS, SURVEYS, Reckoning, read_dad
from ...plugin.formats.text.tables import Column, Table
from ...plugin.layers.geometry.collars import Collars, desurvey, points_of
from ...plugin.layers.geometry.holes import holes_layer
from ...plugin.layers.ground import Crs, sidecar_crs, source_crs, unit_m
from ...plugin.layers.styles import style_trajectories
from ...plugin.layers.tables import table_from_source
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.layout import DIP_CONVENTION, dip_convention, first_valid

_FIELDS = {
    "COLLAR": ("hole", "x", "y", "z", "length"),
    "SURVEY": ("hole", "depth", "azimuth", "dip"),
}


class Desurvey(Algorithm):
    """Draws holes as 3D lines from their collars and surveys, by minimum curvature.

    Azimuths count from the north of the CRS. A hole with no survey takes the direction of its
    collar row, or is vertical. A unit in a heading, such as "depth (ft)", is honoured. M is
    always metres along the hole.
    """

    TITLE, GROUP = "Desurvey", "geometry"

    def define(self) -> list[Any]:
        collars = "A point layer, or a table with hole, x, y, z and perhaps length."
        surveys = "A table with hole, depth, azimuth and dip, or a Crone .DAD file."
        unit = "For depths and lengths whose heading states none."
        units = ["That of the CRS", "Metres", "Feet"]
        unknown = "For a hole whose end no table gives."
        fields = [
            p.field(
                f"{table}_{name.upper()}",
                f"{table.capitalize()}s: {name}",
                "Empty: found by its usual names.",
                parent=f"{table}S",
            )
            for table, names in _FIELDS.items()
            for name in names
        ]
        return [
            p.source("COLLARS", "Collars", collars),
            p.source("SURVEYS", "Surveys", surveys, optional=True),
            dip_convention(),
            p.crs("CRS of the collars", "Empty: that of the layer, or of a .prj file beside it."),
            p.choice("DEPTH_UNIT", "Unit of depths", unit, units),
            p.advanced(p.number("UNKNOWN_LENGTH", "Unknown length (m)", unknown, 1000, low=1)),
            *map(p.advanced, fields),
            p.sink(p.OUTPUT, "Trajectories", "A line for each hole.", kind=p.LINES),
        ]

    def work(self, job: Job) -> None:
        collars = _collars(job)
        if not collars.crs.isValid():
            job.warn("The collars have no CRS, so they were taken as metres. Give one to map them.")
        depth_unit = (unit_m(collars.crs), 1.0, 0.3048)[job.choice("DEPTH_UNIT")]
        if job.choice("DEPTH_UNIT") == 0 and depth_unit != 1:
            job.warn("The CRS is in feet, so depths were taken as feet. If not, set their unit.")
        reckoning = Reckoning(job.choice(DIP_CONVENTION), depth_unit, job.number("UNKNOWN_LENGTH"))
        holes = desurvey(collars, _surveys(job), reckoning, job.transforms, job.progress, job.warn)
        job.info(f"Desurveyed {len(holes)} holes.")
        job.write_layer(p.OUTPUT, holes_layer(holes, collars.crs), style_trajectories)


def _chosen(job: Job, table: str, columns: Sequence[Column]) -> list[Column]:
    return [
        replace(column, chosen=job.text(f"{table}_{column.name.upper()}"))
        if column.name in _FIELDS[table]
        else column
        for column in columns
    ]


def _collars(job: Job) -> Collars:
    columns, path = _chosen(job, "COLLAR", COLLARS), job.text_file("COLLARS")
    if path is not None:
        crs = first_valid(job.crs(p.CRS), job.layer_crs("COLLARS"), sidecar_crs(path))
        return Collars(job.table("COLLARS", columns), crs)
    source = job.source("COLLARS")
    own: Crs = source_crs(source)
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry or columns[1].chosen:
        return Collars(job.table("COLLARS", columns), first_valid(job.crs(p.CRS), own))
    if own.isValid() and job.crs(p.CRS).isValid() and own != job.crs(p.CRS):
        job.warn(f"The collars are points in {own.authid()}, so that CRS was used.")
    table = table_from_source(source, [c for c in columns if c.name not in "xy"], job.warn)
    return Collars(table, first_valid(own, job.crs(p.CRS)), points_of(source))


def _surveys(job: Job) -> Table | None:
    if not job.given("SURVEYS"):
        return None
    path = job.text_file("SURVEYS")
    if path is not None and path.suffix.lower() == ".dad":
        return read_dad(path, job.warn)
    return job.table("SURVEYS", _chosen(job, "SURVEY", SURVEYS))
