"""Reading and writing holes and loops, which the single algorithms and Process survey share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsWkbTypes

from ...plugin.errors import BhtemError
from ...plugin.formats.geometry.holes import COLLARS, DIP_CONVENTIONS, SURVEYS, Reckoning, read_dad
from ...plugin.formats.geometry.loops import VERTICES
from ...plugin.formats.index import tables_named
from ...plugin.formats.text.tables import Table
from ...plugin.layers.geometry.collars import Collars, desurvey
from ...plugin.layers.geometry.holes import Hole, holes_layer
from ...plugin.layers.geometry.layout import Layout
from ...plugin.layers.geometry.loops import (
    MapLoop,
    loop_from_tx,
    loops_from_shapes,
    loops_from_table,
    loops_layer,
)
from ...plugin.layers.ground import Crs, sidecar_crs, source_crs
from ...plugin.layers.styles import style_loops, style_trajectories
from ...plugin.layers.tables import TEXT_SUFFIXES, open_layer, table_from_source
from ...plugin.types import no_progress
from ..framework import parameters as p
from ..framework.job import Job

DIP_CONVENTION = "DIP_CONVENTION"
_SHAPES = (".gpkg", ".shp", ".geojson")


def dip_convention() -> Any:
    return p.choice(
        DIP_CONVENTION,
        "Dip convention",
        "How the survey table states a dip. Holes do go up, so it is never guessed.",
        DIP_CONVENTIONS,
    )


def write_layout(job: Job, layout: Layout) -> None:
    job.write_layer(p.TRAJECTORIES, holes_layer(layout.holes, layout.crs), style_trajectories)
    job.write_layer(p.LOOPS, loops_layer(layout.loops, layout.crs, job.transforms), style_loops)


def loops_of_parameter(job: Job, name: str, crs: Crs) -> list[MapLoop]:
    """`crs` is that of vertices which state none."""
    path = job.text_file(name)
    return loops_of_file(job, path, crs) if path else _loops_of_source(job, job.source(name), crs)


def loops_of_file(job: Job, path: Path, crs: Crs) -> list[MapLoop]:
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return _loops_of_source(job, open_layer(path), crs)
    crs = first_valid(sidecar_crs(path), crs)
    if path.suffix.lower() == ".tx":
        return [loop_from_tx(path, crs)]
    return loops_from_table(job.table_file(path, VERTICES), crs)


def add_tables(job: Job, layout: Layout, folder: Path, given: Crs) -> None:
    """Add the holes and loops of the tables in a folder, where their names are new."""
    for path in tables_named(folder, ".*collar.*"):
        with job.skipping():
            crs = first_valid(given, sidecar_crs(path), layout.crs)
            layout.add(_holes_beside(job, path, crs))
            layout.crs = first_valid(layout.crs, crs)
    tables = tables_named(folder, ".*loop.*") + tables_named(folder, ".*loop.*", _SHAPES)
    for path in tables + tables_named(folder, ".*", (".tx",)):
        with job.skipping():
            layout.add(loops=loops_of_file(job, path, layout.crs))


def first_valid(*systems: Crs) -> Crs:
    return next((crs for crs in systems if crs.isValid()), Crs())


def _holes_beside(job: Job, collars: Path, crs: Crs) -> list[Hole]:
    folder = collars.parent
    named = [
        path for path in tables_named(folder, ".*survey.*") if "collar" not in path.stem.lower()
    ]
    paths = tables_named(folder, "surveys?") or named or tables_named(folder, ".*", (".dad",))
    if len({path.stem for path in paths}) > 1:
        raise BhtemError(
            f"{folder} has several survey tables ({', '.join(path.name for path in paths)}). "
            "Merge them into surveys.csv."
        )
    surveys: Table | None = None
    convention = job.choice(DIP_CONVENTION)
    if paths and paths[0].suffix.lower() == ".dad":
        surveys, convention = read_dad(paths[0], job.warn), 0
    elif paths:
        surveys = job.table_file(paths[0], SURVEYS)
    if not crs.isValid():
        job.warn(f"{collars.name} has no CRS, so it was taken as metres. Give one to map it.")
    table = Collars(job.table_file(collars, COLLARS), crs)
    holes = desurvey(table, surveys, Reckoning(convention), job.transforms, no_progress, job.warn)
    job.info(f"Desurveyed {len(holes)} holes; dips: {DIP_CONVENTIONS[convention].lower()}.")
    return holes


def _loops_of_source(job: Job, source: Any, crs: Crs) -> list[MapLoop]:
    kinds = QgsWkbTypes.GeometryType
    if QgsWkbTypes.geometryType(source.wkbType()) in (kinds.NullGeometry, kinds.PointGeometry):
        table = table_from_source(source, VERTICES, job.warn)
        return loops_from_table(table, first_valid(source_crs(source), crs))
    return loops_from_shapes(source, job.warn)
