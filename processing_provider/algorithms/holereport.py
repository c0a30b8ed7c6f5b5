from __future__ import annotations

from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.figures.survey import surveys_of
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.stacks import input_stacks


class HoleReport(Algorithm):
    """Writes a PDF with pages for each hole and loop: section, plan, profiles and time constants.

    The last pages list the processing that was applied, the readings worth a second look, and
    the decay at every station.
    """

    TITLE, GROUP = "Hole report", "survey"

    def define(self) -> list[Any]:
        return [p.stacks_in(), p.file_out(p.OUTPUT, "Report", "A4 pages.", "PDF files (*.pdf)")]

    def work(self, job: Job) -> None:
        from ...plugin.figures.hole_report import write_hole_report

        stacks, path = input_stacks(job), job.output_file(p.OUTPUT)
        if path.suffix.lower() != ".pdf":
            raise BhtemError(f"{path.name}: the report is a PDF. End its name with .pdf.")
        surveys = surveys_of(stacks)
        if not surveys:
            raise BhtemError("No row has a station. Give the stations in the index table.")
        if missing := len(stacks) - sum(len(survey.stacks) for survey in surveys):
            job.warn(f"{missing} rows have no station, and are not in the report.")
        write_hole_report(path, surveys, job.progress)
