from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.formats.stacked.export import tem_groups, write_stacks_csv, write_tem
from ...plugin.layers.ground import source_crs
from ...plugin.stacks.stack import Stack
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.stacks import input_stacks


class ExportStacks(Algorithm):
    """Writes stacks as a Maxwell .tem file, with their hole and loop, or as CSV.

    Link the stations first, so that they carry their geometry. One .tem file holds one hole,
    loop and set of windows; any others go into numbered files beside it, which the log names.
    A number that another file has taken is passed over. Rejected rows are left out of a .tem
    file, and flagged in a CSV file.
    """

    TITLE, GROUP = "Export stacks", "stacks"

    def define(self) -> list[Any]:
        kinds = "Maxwell files (*.tem);;CSV files (*.csv)"
        return [p.stacks_in(), p.file_out(p.OUTPUT, "File", "Its ending sets the format.", kinds)]

    def work(self, job: Job) -> None:
        stacks, path = input_stacks(job), job.output_file(p.OUTPUT)
        if path.suffix.lower() == ".csv":
            write_stacks_csv(path, stacks)
        elif path.suffix.lower() == ".tem":
            _write_tem_files(job, stacks, path)
        else:
            raise BhtemError(f"{path.name}: only .tem and .csv can be written. Change the ending.")


def _write_tem_files(job: Job, stacks: list[Stack], path: Path) -> None:
    kept = [stack for stack in stacks if not stack.rejected and math.isfinite(stack.station)]
    if not kept:
        raise BhtemError("Every row is rejected or has no station. Restore some, or write CSV.")
    if len(kept) < len(stacks):
        job.warn(f"{len(stacks) - len(kept)} rows are rejected or have no station: left out.")
    groups, crs = tem_groups(kept), source_crs(job.source(p.INPUT))
    for number, group in enumerate(groups, 1):
        job.progress(number / len(groups))
        if number == 1:
            own = path
            write_tem(own, group)
        else:
            own = job.output_beside(p.OUTPUT, partial(write_tem, stacks=group))
            job.warn(f"{group[0].label} and its like need their own header: see {own.name}.")
        sites = [stack.placement.site for stack in group if stack.placement]
        if not sites or sites[0] is None or sites[0].loop_m is None:
            job.warn(f"{own.name} lacks its hole or loop. Run Link stations with both first.")
        elif crs.isValid() and sites[0].crs != crs.authid():
            frame = sites[0].crs or "ground metres, not in the layer's coordinates"
            job.warn(f"{own.name}: its positions are in {frame}.")
