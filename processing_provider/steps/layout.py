"""Reading and writing holes and loops, which the single algorithms and Process survey share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...plugin.formats.geometry.holes import DIP_CONVENTIONS
from ...plugin.formats.geometry.loops import VERTICES
from ...plugin.layers.geometry.holes import holes_layer
from ...plugin.layers.geometry.layout import Layout
from ...plugin.layers.geometry.loops import (
    MapLoop,
    loop_from_tx,
    loops_from_table,
    loops_layer,
)
from ...plugin.layers.geometry.shapes import DRAWING_SUFFIXES, layers_of_file, loops_from_layers
from ...plugin.layers.ground import Crs, sidecar_crs
from ...plugin.layers.styles import style_loops, style_trajectories
from ...plugin.layers.tables import TEXT_SUFFIXES
from ..framework import parameters as p
from ..framework.job import Job

DIP_CONVENTION = "DIP_CONVENTION"


def dip_convention() -> Any:
    return p.choice(
        DIP_CONVENTION,
        "Dip convention",
        "How the survey table states a dip. Holes do go up, so it is never guessed.",
        DIP_CONVENTIONS,
    )


def write_layout(job: Job, layout: Layout) -> None:
    job.write_layer(
        p.TRAJECTORIES, holes_layer(layout.holes.values(), layout.crs), style_trajectories
    )
    job.write_layer(
        p.LOOPS, loops_layer(layout.distinct_loops(), layout.crs, job.transforms), style_loops
    )


def whole_file(job: Job, name: str) -> Path | None:
    """The file behind a layer parameter, if it is one that the plugin reads itself, and whole."""
    value = job.parameters[name]
    is_drawing = isinstance(value, str) and Path(value).suffix.lower() in DRAWING_SUFFIXES
    return job.location(name) if is_drawing else job.text_file(name)


def loops_of_parameter(job: Job, name: str, crs: Crs) -> list[MapLoop]:
    """`crs` is that of vertices which state none."""
    path = whole_file(job, name)
    if path is None:
        return loops_from_layers([job.source(name)], crs, job.warn)
    return loops_of_file(job, path, crs)


def loops_of_file(job: Job, path: Path, crs: Crs) -> list[MapLoop]:
    crs = first_valid(sidecar_crs(path), crs)
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return loops_from_layers(layers_of_file(path), crs, job.warn)
    if path.suffix.lower() == ".tx":
        return [loop_from_tx(path, crs)]
    return loops_from_table(job.table_file(path, VERTICES), crs)


def first_valid(*systems: Crs) -> Crs:
    return next((crs for crs in systems if crs.isValid()), Crs())
