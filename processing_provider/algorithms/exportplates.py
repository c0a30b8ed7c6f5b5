from __future__ import annotations

from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.formats.geometry.dxf import write_faces
from ...plugin.formats.geometry.pte import write_pte
from ...plugin.layers.ground import is_world_map, unit_m
from ...plugin.layers.plate_frames import Frame
from ...plugin.layers.plates import frame_of_plates
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.plates import MAXWELL, plates_of


class ExportPlates(Algorithm):
    """Writes plates as a Maxwell .pte file, or as DXF faces for mine software.

    A DXF file has one face for each plate, on a layer of its name. For the same decay, Maxwell
    needs a conductance about 1.3 times ours; it is written unchanged.
    """

    TITLE, GROUP = "Export plates", "plates"

    def define(self) -> list[Any]:
        kinds = "Maxwell plate files (*.pte);;DXF files (*.dxf)"
        return [
            p.source(p.INPUT, "Plates", "Plates or alternatives."),
            p.crs("CRS", "A projected CRS for the file. Empty: the layer's."),
            p.file_out(p.OUTPUT, "File", "Its ending sets the format.", kinds),
        ]

    def work(self, job: Job) -> None:
        own = frame_of_plates(job.source(p.INPUT), job.transforms)
        crs = job.crs(p.CRS) if job.given(p.CRS) else own.crs
        if is_world_map(crs):
            if job.given(p.CRS) or not own.ground_crs.authid():
                raise BhtemError(f"{crs.authid()} is not in ground metres. Give a projected CRS.")
            crs = own.ground_crs
        frame = Frame(crs, crs, job.transforms)
        plates, path = plates_of(job, p.INPUT, frame), job.output_file(p.OUTPUT)
        if path.suffix.lower() == ".dxf":
            write_faces(path, [(plate.name, frame.on_map(plate.corners_m)) for plate in plates])
        elif path.suffix.lower() == ".pte":
            write_pte(path, plates, job.warn)
            job.info(MAXWELL)
            if unit_m(crs) != 1:
                job.warn(f"{path.name} is in metres, although the CRS is not.")
        else:
            raise BhtemError(f"{path.name}: only .pte and .dxf can be written. Change the ending.")
        job.info(f"Wrote {len(plates)} plates in {crs.authid() or 'their own coordinates'}.")
