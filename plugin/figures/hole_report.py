"""A PDF with a set of pages for each hole and loop."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ..types import Progress
from .canvas import LIGHT, draw_message, new_figure, plain
from .decay import describe_fit
from .profiles import UNFITTED, draw_profiles, draw_time_constants
from .section import UNLINKED, draw_plan, draw_section
from .survey import Survey

_A4_IN = (8.27, 11.69)
_COLUMNS, _LINES = 104, 74


def write_hole_report(path: Path, surveys: Sequence[Survey], progress: Progress) -> None:
    with PdfPages(
        path, metadata={"Title": "Borehole TEM report", "Creator": "Borehole TEM"}
    ) as pdf:
        for index, survey in enumerate(surveys):
            for number, page in enumerate(_pages(survey)):
                progress((index + min(number / 5, 1)) / len(surveys))
                pdf.savefig(page)


def _page() -> Figure:
    page = new_figure(*_A4_IN)
    # Printers cannot reach the edge of the paper.
    if hasattr(page, "get_layout_engine"):
        page.get_layout_engine().set(w_pad=0.15, h_pad=0.15)
    return page


def _pages(survey: Survey) -> Iterator[Figure]:
    page = _page()
    if survey.site is None:
        draw_message(page, f"{survey.title}\n\n{UNLINKED}", LIGHT)
    else:
        above, below = page.subfigures(2, 1)
        draw_section(above, survey, survey.site, LIGHT)
        draw_plan(below, survey, survey.site, LIGHT)
    yield page
    count = max(len(stack.off_time.values) for stack in survey.stacks)
    for choice in (survey, replace(survey, windows=(count - count // 3, count), logarithmic=False)):
        page = _page()
        draw_profiles(page, choice, LIGHT)
        yield page
    page = _page()
    if any(stack.fit for stack in survey.stacks):
        draw_time_constants(page, survey, LIGHT)
    else:
        draw_message(page, f"{survey.title}\n\n{UNFITTED}", LIGHT)
    yield page
    lines = [
        part
        for line in _account(survey)
        for part in textwrap.wrap(line, _COLUMNS, subsequent_indent="      ") or [""]
    ]
    for at in range(0, len(lines), _LINES):
        page = Figure(_A4_IN)
        page.text(0.07, 0.955, plain(survey.title[:70]), fontsize=12, fontweight="bold")
        page.text(
            0.07,
            0.935,
            plain("\n".join(lines[at : at + _LINES])),
            va="top",
            fontsize=8,
            linespacing=1.35,
        )
        yield page


def _account(survey: Survey) -> Iterator[str]:
    stacks, depths = survey.stacks, survey.depths_m
    yield (
        f"{len(stacks)} rows at {len(depths)} stations from {depths[0]:g} to {depths[-1]:g} m, in "
        f"{survey.units}; {sum(stack.rejected for stack in stacks)} rejected."
    )
    sources = sorted({name for stack in stacks for name in stack.source.split("; ") if name})
    more = f" and {len(sources) - 6} more" if len(sources) > 6 else ""
    yield f"From: {', '.join(sources[:6])}{more}"
    yield from ("", "PROCESSING APPLIED")
    for step, count in Counter(step for stack in stacks for step in stack.history).items():
        yield f"  {step} ({count} rows)"
    yield from ("", "WORTH A SECOND LOOK")
    doubts = [stack for stack in stacks if stack.review or stack.overload]
    for stack in doubts:
        yield f"  {stack.station:g} m, {stack.component}: {stack.review or 'overloaded'}"
    if not doubts:
        yield "  Nothing was flagged."
    yield from ("", "DECAYS") if any(stack.fit for stack in stacks) else ()
    for depth in depths:
        fits = [
            f"{s.component} {describe_fit(s.fit)}"
            for s in survey.at(depth)
            if s.fit and not s.rejected
        ]
        if fits:
            yield f"  {depth:g} m:   {';   '.join(fits)}"
