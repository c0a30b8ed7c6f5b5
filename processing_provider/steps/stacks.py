"""The steps on stacks, which the single algorithms and Process survey share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsField, QgsWkbTypes

from ...plugin.borehole import rolls
from ...plugin.errors import BhtemError
from ...plugin.formats.stacked.contents import StackedFile
from ...plugin.formats.stacked.dmp2 import read_dmp2
from ...plugin.formats.stacked.pem import read_pem
from ...plugin.formats.stacked.tem import read_tem
from ...plugin.layers.ground import Crs, source_crs
from ...plugin.layers.stacks import read_stacks, stacks_layer, user_fields
from ...plugin.layers.styles import style_stations
from ...plugin.parallel import each
from ...plugin.stacks.stack import Stack
from ...plugin.survey.uses import labels_of
from ...plugin.types import Progress
from ..framework import parameters as p
from ..framework.job import Job

_READERS = {".pem": read_pem, ".stp": read_pem, ".dmp2": read_dmp2, ".tem": read_tem}
STACKED_SUFFIXES = tuple(_READERS)


def read_stacked(path: Path, *, as_borehole: bool = False) -> StackedFile:
    if path.suffix.lower() not in _READERS:
        raise BhtemError(f"{path.name}: stacks are read only from .PEM, .dmp2 and .tem files.")
    return _READERS[path.suffix.lower()](path, as_borehole=as_borehole)


def read_stacked_files(
    job: Job,
    paths: Sequence[Path],
    progress: Progress,
    as_borehole: bool = False,
    failures: dict[Path, str] | None = None,
) -> list[StackedFile]:
    """Their warnings are left to `report_stacked`. `failures` gets why any could not be read."""
    if not paths:
        raise BhtemError("No stacked files were found. Choose .PEM, .dmp2 or .tem files.")
    labels = labels_of(paths, job.file(p.FOLDER))

    def read(path: Path) -> StackedFile:
        try:
            file = read_stacked(path, as_borehole=as_borehole)
        except BhtemError as error:
            problem = str(error).removeprefix(f"{path.name}: ")
            if failures is not None:
                failures[path] = problem
            raise BhtemError(f"{labels[path]}: {problem}") from error
        if labels[path] == path.name:
            return file
        return replace(file, stacks=[replace(stack, source=labels[path]) for stack in file.stacks])

    return list(each(read, paths, progress, job.warn))


def report_stacked(job: Job, files: Sequence[StackedFile]) -> None:
    job.warn_each((file.name, warning) for file in files for warning in file.warnings)
    job.info(f"Imported {sum(len(file.stacks) for file in files)} stacks from {len(files)} files.")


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
            [method.capitalize() for method in rolls.METHODS],
        ),
        p.number(
            "SENSOR_OFFSET",
            "Sensor offset (degrees)",
            "Added to the tool's roll. Empty: the angle that each file states, unless the "
            "primary pulse shows it to be applied already.",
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


def roll_settings(job: Job, name: str) -> rolls.Derotation:
    angles = map(job.optional_number, ("SENSOR_OFFSET", "INCLINATION", "DECLINATION"))
    return rolls.Derotation(rolls.METHODS[job.choice(name)], *angles)
