"""The primary down the hole: measured, in theory, and their difference."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..borehole.primary import compare_primaries
from .canvas import Theme
from .depth_axes import WHOLE, Area, Sheet, mark_stations, scale_linearly
from .survey import Survey

NO_PRIMARY = "These rows have no measured primary, and no loop from which to work one out."


def has_primary(survey: Survey) -> bool:
    """Whether there is anything to draw."""
    return any(
        stack.primary is not None or (stack.placement and stack.placement.primary_theory)
        for stack in survey.shown
    )


def draw_primary(figure: Any, survey: Survey, theme: Theme, area: Area = WHOLE) -> list[Any]:
    """Axes for each component, and last, if theory is known, those of the differences."""
    rows = sorted((row for row in survey.shown if not row.rejected), key=lambda row: row.station)
    found, depths = compare_primaries(rows), np.array([row.station for row in rows])
    percent = 100 * found.difference
    compared = bool(np.isfinite(percent).any())
    key = ["\u25cf measured" if np.isfinite(found.measured).any() else "none was measured"]
    if np.isfinite(found.theory).any():
        key.append("\u2014 theory, scaled to fit" if found.scaled_to_fit else "\u2014 theory")
    else:
        key.append("theory needs a loop, and components that are oriented")
    if compared:
        key.append("difference: % of the total field")
    sheet = Sheet(figure, survey, theme, area)
    widths = [1.0] * len(survey.components) + [1.2] * compared
    (line,) = sheet.axes("primary", widths, key=key, quantity=f"primary ({survey.units})")
    bottom, top = survey.depth_limits
    in_view = (top <= depths) & (depths <= bottom)
    for axes, name in zip(line, survey.components):
        own = np.array([row.component == name for row in rows], dtype=bool)
        dots = {"color": theme.colour(survey.colour_index(name)), "marker": "o", "markersize": 2.5}
        axes.plot(found.measured[own], depths[own], linestyle="", **dots)
        axes.plot(found.theory[own], depths[own], color=theme.ink, linewidth=0.8)
        scale_linearly(axes, np.append(found.measured[own & in_view], found.theory[own & in_view]))
        mark_stations(axes, [row for row in survey.shown if row.component == name], theme)
        sheet.name(axes, name)
        axes.title.set_color(dots["color"])
        if compared:
            line[-1].plot(percent[own], depths[own], linewidth=0.8, **dots)
    if compared:
        # Five percent each way are always in view, so that a good match looks like one.
        scale_linearly(line[-1], np.append(percent[in_view], [-5, 5]))
        mark_stations(line[-1], (), theme)
        sheet.name(line[-1], "Difference (%)")
    return line
