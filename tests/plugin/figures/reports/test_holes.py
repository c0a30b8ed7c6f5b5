"""The hole report without QGIS, so that it is also drawn with the oldest libraries."""

import re

import trials

from bhtem.plugin.conductors.plate import Plate
from bhtem.plugin.figures.reports.chapter import Chapter, Grid, with_targets
from bhtem.plugin.figures.reports.holes import write_hole_report
from bhtem.plugin.figures.survey import surveys_of
from bhtem.plugin.types import no_progress


def test_no_page_holds_a_raster_for_matplotlib_to_keep(tmp_path):
    (survey,) = surveys_of(stack for stack in trials.linked_hole(6, 4) if stack.component == "A")
    shape = Plate("From a DXF", *survey.stacks[3].placement.ground_m, 50, 70, 0, 120, 80, None)
    chapter = with_targets(Chapter(survey, Grid("a mine grid")), [(shape, [])], [])
    assert chapter.plates == [shape]
    warnings = []
    write_hole_report(tmp_path / "report.pdf", [lambda: chapter], no_progress, warnings.append)
    data = (tmp_path / "report.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", data)) >= 5
    assert b"/Subtype /Image" not in data
    assert warnings == []
