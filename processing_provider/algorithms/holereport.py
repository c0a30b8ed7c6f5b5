from __future__ import annotations

from typing import Any

from ...plugin.errors import BhtemError
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.inputs import Inputs
from ..framework.job import Job


class HoleReport(Algorithm):
    """Writes a PDF for the client, with a chapter for each hole and loop.

    A chapter opens with a title block, the anomalies, and any plates and proposed holes with
    their errors and warnings. Then come the plan, the section, the profiles, the primary, the
    time constants, and the plates' response over the measured one. The last pages list the notes
    on the readings, the processing, and the decay at every station.
    """

    TITLE, GROUP = "Hole report", "survey"

    def define(self) -> list[Any]:
        plates = "From Fit plates or Import plates. Each is shown with the holes near it."
        alternatives = "From Fit plates. They are drawn faintly in the plan and the section."
        proposed = "From Propose a hole, or any named 3D lines."
        geology = "A table of hole, from and to, for a strip beside the profiles, in its colours."
        field = "Text or numbers. Empty: the one that the layer is styled by, or else the rock."
        stated = "For the title block. Empty: what the files say."
        return [
            p.stacks_in(),
            p.source("PLATES", "Plates", plates, optional=True),
            p.source("ALTERNATIVES", "Alternatives", alternatives, optional=True),
            p.source("PROPOSED", "Proposed holes", proposed, kind=p.LINES, optional=True),
            p.source("GEOLOGY", "Geology or assays", geology, optional=True),
            p.field("GEOLOGY_FIELD", "Field of the strip", field, parent="GEOLOGY"),
            p.text("CLIENT", "Client", stated),
            p.text("PROPERTY", "Property", stated),
            p.file_out(p.OUTPUT, "Report", "A4 pages.", "PDF files (*.pdf)"),
        ]

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """A layer's style may be read only here, before the work moves to another thread."""
        from ...plugin.layers.intervals import strip_style

        inputs = Inputs(self, parameters, context, feedback)
        layer = self.parameterAsVectorLayer(parameters, "GEOLOGY", context)
        self._strip_style = strip_style(layer, next(iter(inputs.field_names("GEOLOGY_FIELD")), ""))
        return True

    def work(self, job: Job) -> None:
        from ...plugin.figures.reports.holes import write_hole_report
        from ..steps.chapters import Chapters

        chapters, path = Chapters(job, *self._strip_style), job.output_file(p.OUTPUT)
        if path.suffix.lower() != ".pdf":
            raise BhtemError(f"{path.name}: the report is a PDF. End its name with .pdf.")
        write_hole_report(path, chapters.loaders(), job.progress, chapters.warn)
        chapters.warn_of_unused()
