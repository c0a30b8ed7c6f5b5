from __future__ import annotations

from pathlib import Path
from typing import Any

from ...plugin.conductors.plate import Plate, plate_from_corners
from ...plugin.errors import BhtemError, about
from ...plugin.formats.geometry.dxf import read_faces
from ...plugin.formats.geometry.pte import read_pte
from ...plugin.layers.ground import Crs, is_world_map, unit_m
from ...plugin.layers.plate_frames import Frame
from ...plugin.layers.plate_styles import style_plates
from ...plugin.layers.plates import plates_layer
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.plates import MAXWELL, POLYGONS


class ImportPlates(Algorithm):
    """Reads plates from Maxwell .pte files, and rectangular faces from DXF files.

    Neither kind of file states its CRS, so give it. A DXF file holds no conductance: fill in
    `conductance_s`, or let Fit plates start from the shape. For the same decay, Maxwell's
    conductance is about 1.3 times ours; it is imported unchanged.
    """

    TITLE, GROUP = "Import plates", "plates"

    def define(self) -> list[Any]:
        crs = "The files' projected CRS. Empty: that of whatever stations they are used with."
        return [
            *p.files_or_folder(".pte or .dxf files"),
            p.crs("CRS", crs),
            p.sink(p.OUTPUT, "Plates", "A 3D rectangle for each plate.", kind=POLYGONS),
        ]

    def work(self, job: Job) -> None:
        crs, paths = job.crs(p.CRS), job.files((".pte", ".dxf"))
        if is_world_map(crs):
            raise BhtemError(f"{crs.authid()} is not in ground metres. Give the files' own CRS.")
        plates = []
        for index, path in enumerate(paths):
            job.progress(index / len(paths))
            with job.skipping(len(paths) > 1):
                plates += _read(job, path, crs)
        if not plates:
            raise BhtemError("No plates were found. Choose Maxwell .pte files or DXF files.")
        if not crs.isValid():
            job.warn("The files state no CRS. Give one to put the plates on the map.")
        if any(plate.conductance_s for plate in plates):
            job.info(MAXWELL)
        job.info(f"Imported {len(plates)} plates.")
        job.write_layer(
            p.OUTPUT, plates_layer(plates, Frame(crs, crs, job.transforms)), style_plates
        )


def _read(job: Job, path: Path, crs: Crs) -> list[Plate]:
    if path.suffix.lower() == ".pte":
        if unit_m(crs) != 1:
            job.warn(f"{path.name} was taken to be in metres, although the CRS is not.")
        return read_pte(path, job.warn)
    if path.suffix.lower() != ".dxf":
        raise BhtemError(f"{path.name}: plates are read only from .pte and .dxf files.")
    faces, plates = read_faces(path, job.warn), []
    for name, corners in faces:
        with job.skipping(len(faces) > 1), about(path.name):
            plates.append(plate_from_corners(name, corners * unit_m(crs)))
    job.warn(f"{path.name} holds no conductances. Fill in conductance_s to model its plates.")
    return plates
