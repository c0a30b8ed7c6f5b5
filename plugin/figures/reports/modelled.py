"""The hole report's pages that show how well the plates explain the readings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Optional

from ...conductors.comparison import Comparison
from ...conductors.plate import Plate
from ...errors import BhtemError
from ...types import Warn
from ..canvas import LIGHT
from ..profiles import draw_panels
from ..survey import Survey, in_order
from .chapter import Chapter, fitted_in
from .pages import Block, drawing, heading, paragraph
from .wording import listed, span

#: The depths and the times of a fit, as `Comparison` takes them.
Limits = tuple[Optional[float], Optional[float], Optional[float], Optional[float]]
_ROWS_ON_A_PAGE = 3


def modelled_over_measured(chapter: Chapter, warn: Warn) -> Iterator[Block]:
    """A page for each stretch of the hole that was fitted; if none was, one for all of it."""
    survey, plates = chapter.survey, [plate for plate in chapter.plates if plate.conductance_s]
    stretches: list[Limits] = [
        (plate.fit.from_m, plate.fit.to_m, plate.fit.from_ms, plate.fit.to_ms)
        for plate in plates
        if plate.fit and fitted_in(plate, survey)
    ]
    for limits in dict.fromkeys(stretches or [(None, None, None, None)]) if plates else ():
        try:
            yield from _stretch(survey, plates, Comparison(survey.stacks, *limits))
        except BhtemError as error:
            warn(f"{survey.title}: the plates' response is not drawn over the profiles. {error}")


def _stretch(survey: Survey, plates: Sequence[Plate], comparison: Comparison) -> list[Block]:
    modelled = comparison.with_background(plates)
    depths = [stack.station for stack in modelled]
    windows = [int(at) + 1 for profiles in comparison.profiles for at in profiles.windows]
    margin = 0.02 * (max(depths) - min(depths))
    view = replace(
        survey,
        modelled=modelled,
        windows=(min(windows), max(windows)),
        zoom_m=(min(depths) - margin, max(depths) + margin),
    )
    caption = (
        f"The dashed lines are the response of {listed(plate.name for plate in plates)} with a "
        f"smooth background. With this loop, in these windows, {comparison.misfit(plates):.0%} of "
        "the anomaly is unexplained."
    )
    title = f"Modelled over measured, {span(depths, 'm', 6)}"
    blocks = [replace(block, leads=True) for block in (*heading(title), *paragraph(caption))]
    names = in_order(stack.component for stack in modelled)
    for at in range(0, len(names), _ROWS_ON_A_PAGE):
        some = replace(view, components=names[at : at + _ROWS_ON_A_PAGE])
        blocks += drawing(0.88, draw_panels, some, LIGHT)
    return blocks
