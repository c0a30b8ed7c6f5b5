from __future__ import annotations

from typing import Any

from ...plugin.readings.exporting import export_samples, name_and_index
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.raw import each_reading


class ExportTransients(Algorithm):
    """Writes the samples of each reading as its steps have left them, with a readings.csv.

    The folder imports again as it is. Stack the readings themselves, though: in an exported file
    a replaced transient looks like data, so the errors of its stack come out a little small.
    """

    TITLE, GROUP = "Export transients", "raw"

    def define(self) -> list[Any]:
        return [
            p.readings_in(),
            p.choice("FORMAT", "Format", "CSV is far larger and slower.", ["numpy .npy", "CSV"]),
            p.folder_out("Folder", "Not the folder of the raw files."),
        ]

    def work(self, job: Job) -> None:
        folder, suffix = job.output_folder(p.FOLDER), (".npy", ".csv")[job.choice("FORMAT")]
        exported = each_reading(job, lambda row: (row, export_samples(row, folder, suffix)))
        name_and_index(exported, folder)
        job.keep_users_own(p.FOLDER, ["readings.csv"], unless="format_version")
        job.info(f"Exported {len(exported)} readings.")
