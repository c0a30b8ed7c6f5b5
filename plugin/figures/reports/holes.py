"""The hole report: a PDF with a chapter for each hole and loop.

One chapter is in memory at a time. Each is loaded twice: first to count its pages, then to draw.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import QuadMesh

from ...decays.anomalies import Anomaly, find_anomalies
from ...types import Progress, Warn
from ..canvas import LIGHT
from ..fonts import fit_fonts
from ..primary import draw_primary, has_primary
from ..profiles import draw_panels, draw_profiles
from ..section import draw_plans, draw_section
from ..tau import draw_time_constants, station_fits
from . import account, findings, pages
from .chapter import Chapter
from .modelled import modelled_over_measured
from .pages import Block, drawing, heading, paragraph
from .wording import listed, span

_CONTENTS = ["Hole, loop and frequency", "Date", "Stations (m)", "Anomalies (m)", "Plates", "Page"]
_PROJECTED = (
    "Everything is projected on the plane of the section, so a plate or a proposed hole that seems "
    "to cross the hole may lie beside it. Check the plan."
)
#: The share of the work that counting the pages takes.
_PLANNING = 0.1


def write_hole_report(
    path: Path, loaders: Sequence[Callable[[], Chapter]], progress: Progress, warn: Warn
) -> None:
    """`warn` may be told the same thing more than once."""
    anomalies: list[Sequence[Anomaly]] = []
    entries, counts, customers = [], [], []
    for index, load in enumerate(loaders):
        progress(_PLANNING * index / len(loaders))
        chapter = load()
        anomalies.append(find_anomalies(chapter.survey.stacks))
        chapter = _marked(chapter, anomalies[-1])
        entries.append(_entry(chapter))
        counts.append(len(pages.paginate(_blocks(chapter, warn))))
        customers.append(chapter.customer)
    client, property_name = (listed(names) for names in zip(*customers))
    contents = _contents(entries, counts, client, property_name) if len(loaders) > 1 else []
    total = len(contents) + sum(counts)

    def every_page() -> Iterator[tuple[Sequence[Block], str, Sequence[str]]]:
        for blocks in contents:
            yield blocks, "Contents", (client, property_name)
        for load, found in zip(loaders, anomalies):
            chapter = _marked(load(), found)
            for blocks in pages.paginate(_blocks(chapter, warn)):
                yield blocks, chapter.survey.title, chapter.customer

    with PdfPages(
        path, metadata={"Title": "Borehole TEM report", "Creator": "Borehole TEM"}
    ) as pdf:
        for number, (blocks, title, customer) in enumerate(every_page(), 1):
            progress(_PLANNING + (1 - _PLANNING) * (number - 1) / total)
            page = pages.paint_page(blocks)
            foot = ("Borehole TEM report", f"Page {number} of {total}")
            page.frame((title, listed(customer)), foot)
            _save(pdf, page.figure, warn)


def _save(pdf: Any, figure: Any, warn: Warn) -> None:
    # Until the file is closed, matplotlib keeps a raster of the whole page for each colour bar
    # that it rasterises.
    for mesh in figure.findobj(QuadMesh):
        mesh.set(rasterized=False, edgecolor="face", linewidth=0.3)
    if lacking := fit_fonts(figure):
        warn(lacking)
    pdf.savefig(figure)


def _marked(chapter: Chapter, anomalies: Sequence[Anomaly]) -> Chapter:
    return replace(chapter, survey=replace(chapter.survey, anomalies=anomalies))


def _entry(chapter: Chapter) -> list[str]:
    """Its row in the contents, without the page."""
    survey = chapter.survey
    return [
        survey.title,
        chapter.stated("date"),
        span(survey.depths_m, count=6),
        listed(f"{one.peak_m:g}" for one in survey.anomalies) or "none",
        listed(plate.name for plate in chapter.plates),
    ]


def _contents(
    entries: Sequence[Sequence[str]], counts: Sequence[int], client: str, property_name: str
) -> list[list[Block]]:
    def paginated(own_pages: int) -> list[list[Block]]:
        firsts = own_pages + 1 + np.cumsum([0, *counts])
        # Blanks of a digit's width keep the layout the same whatever the numbers.
        rows = [[*entry, str(first).rjust(5, "\u2007")] for entry, first in zip(entries, firsts)]
        return pages.paginate(
            [
                *paragraph("Borehole TEM report", pages.TITLE),
                *pages.facts([("Client", client), ("Property", property_name)]),
                *heading("Contents"),
                *pages.table(_CONTENTS, rows),
            ]
        )

    return paginated(len(paginated(0)))


def _blocks(chapter: Chapter, warn: Warn) -> Iterator[Block]:
    survey = chapter.survey

    yield from findings.title_block(chapter)
    yield from findings.anomaly_list(survey.anomalies)
    yield from findings.plate_list(chapter)
    yield from findings.proposal_list(chapter)
    if (site := survey.site) is not None:
        yield from drawing(0.33, draw_plans, survey, site, LIGHT, chapter.targets)
        (section,) = drawing(0.52, draw_section, survey, site, LIGHT, chapter.targets)
        if chapter.plates or chapter.proposals:
            yield from (replace(section, leads=True), *paragraph(_PROJECTED, pages.ASIDE))
        else:
            yield section
    yield from drawing(1, draw_profiles, survey, LIGHT)
    for name in survey.components:
        yield from drawing(1, draw_panels, replace(survey, components=(name,)), LIGHT)
    if has_primary(survey):
        yield from drawing(0.5, draw_primary, survey, LIGHT)
    if station_fits(survey):
        yield from drawing(0.5, draw_time_constants, survey, LIGHT)
    yield from modelled_over_measured(chapter, warn)
    yield from account.reading_notes(survey)
    yield from account.processing(survey)
    yield from account.decay_table(survey)
