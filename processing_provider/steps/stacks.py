"""The steps on stacks, which the single algorithms and Process survey share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsField, QgsWkbTypes

from ...plugin.borehole import derotation
from ...plugin.errors import BhtemError
from ...plugin.formats.stacked.contents import StackedFile
from ...plugin.formats.stacked.pem import read_pem
from ...plugin.formats.stacked.tem import read_tem
from ...plugin.layers.ground import Crs, source_crs
from ...plugin.layers.stacks import read_stacks, stacks_layer, user_fields
from ...plugin.layers.styles import style_stations
from ...plugin.parallel import each
from ...plugin.stacks.stack import Stack
from ...plugin.types import Progress
from ..framework import parameters as p
from ..framework.job import Job

STACKED_SUFFIXES = (".pem", ".tem", ".stp")


def read_stacked_files(
    job: Job, paths: Sequence[Path], progress: Progress, as_borehole: bool = False
) -> list[StackedFile]:
    if not paths:
        raise BhtemError("No stacked files were found. Choose Crone .PEM or Maxwell .tem files.")

    def read(path: Path) -> StackedFile:
        if path.suffix.lower() not in STACKED_SUFFIXES:
            raise BhtemError(f"{path.name}: stacks are read only from .PEM and .tem files.")
        reader = read_tem if path.suffix.lower() == ".tem" else read_pem
        return reader(path, as_borehole=as_borehole)

    files = list(each(read, paths, progress, job.warn))
    job.warn_each((file.name, warning) for file in files for warning in file.warnings)
    job.info(f"Imported {sum(len(file.stacks) for file in files)} stacks from {len(files)} files.")
    return files


def input_stacks(job: Job) -> list[Stack]:
    return read_stacks(job.source(p.INPUT), job.warn)


def write_stacks(
    job: Job, stacks: Sequence[Stack], crs: Crs | None, more_fields: Iterable[QgsField] = ()
) -> None:
    job.write_layer(p.OUTPUT, stacks_layer(stacks, crs, more_fields), style_stations)


def write_like_input(job: Job, stacks: Sequence[Stack]) -> None:
    """Write OUTPUT with the CRS and the user's own fields of INPUT."""
    source = job.source(p.INPUT)
    placed = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    write_stacks(job, stacks, source_crs(source) if placed else None, user_fields(source.fields()))


def roll_parameters(name: str) -> list[Any]:
    """What `roll_settings` reads."""
    return [
        p.choice(
            name,
            "Find the probe's roll by",
            "The accelerometer fails in a near-vertical hole. The magnetometer needs linked "
            "stations and the Earth's field. The primary pulse needs stations linked to their "
            "loop, and fails beside a strong conductor.",
            [method.capitalize() for method in derotation.METHODS],
        ),
        p.number(
            "SENSOR_OFFSET",
            "Sensor offset (degrees)",
            "Added to the tool's roll. Empty: the angle that each file states.",
            low=-360,
            high=360,
        ),
        *(
            p.advanced(p.number(name, label, f"For the magnetometer; {sense}.", low=-top, high=top))
            for name, label, sense, top in (
                ("INCLINATION", "Field inclination (degrees)", "positive is down", 90),
                ("DECLINATION", "Field declination (degrees)", "east of the map's north", 180),
            )
        ),
    ]


def roll_settings(job: Job, name: str) -> derotation.Derotation:
    angles = map(job.optional_number, ("SENSOR_OFFSET", "INCLINATION", "DECLINATION"))
    return derotation.Derotation(derotation.METHODS[job.choice(name)], *angles)
