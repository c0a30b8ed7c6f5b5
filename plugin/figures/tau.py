"""Time constants against depth."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker

from ..stacks.stack import EARLY, NOISE, POWER, SLOW, DecayFit
from .canvas import SMALL, Theme, dress, rounded
from .depth_axes import WHOLE, Area, Sheet
from .survey import Survey

UNFITTED = "No decay has been fitted yet. Run Time constants."
#: From left to right in the lane of stations that have no tau.
_MARKS = {NOISE: "x", EARLY: "_", POWER: "^", SLOW: ">"}
_LANE_IN = 1.75


def draw_time_constants(figure: Any, survey: Survey, theme: Theme, area: Area = WHOLE) -> list[Any]:
    """The result is the axes of tau, and the lane beside them for the stations that have none."""
    fitted = [(s, s.fit) for s in survey.shown if s.fit and not s.rejected]
    stations = station_fits(survey)
    sheet = Sheet(figure, survey, theme, area)
    lane_in = min(_LANE_IN, 0.42 * sheet.size_in[0])
    key = ["\u25cf station, with its standard error", "\u25cb one component"]
    if any(fit.decay == SLOW for fit in stations.values()):
        key.append("slow: tau is over this many ms")
    widths = [max(sheet.size_in[0] - lane_in - 0.7, 0.5), lane_in]
    ((axes, lane),) = sheet.axes("time constants", widths, key=key)
    taus = []
    for name in survey.components:
        own = [(fit.tau_ms, s.station) for s, fit in fitted if s.component == name and fit.tau_ms]
        look = {"color": theme.colour(survey.colour_index(name)), "markeredgewidth": 0.8}
        axes.plot(*np.reshape(own, (-1, 2)).T, "o", markersize=5, fillstyle="none", **look)
        taus += [tau for tau, _ in own]
    points = [(at, fit.tau_ms, fit.tau_err_ms or 0) for at, fit in stations.items() if fit.tau_ms]
    depths, tau, errors = np.reshape(points, (-1, 3)).T
    axes.hlines(depths, np.maximum(tau - errors, tau / 100), tau + errors, theme.ink, linewidth=0.9)
    axes.plot(tau, depths, "o", color=theme.ink, markersize=3, label="station")
    taus += tau.tolist()
    axes.set_xscale("log")
    axes.set_xlim(min(taus, default=1) / 1.5, max(taus, default=10) * 1.5)
    dress(axes, theme, y=axes.get_ylabel())
    if taus:
        _name_components(axes, survey, theme)
    else:
        axes.xaxis.set_major_locator(ticker.NullLocator())
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    sheet.name(axes, "Tau (ms)" if taus else "No tau was measured")
    _fill_lane(lane, stations, theme)
    sheet.name(lane, "No tau")
    return [axes, lane]


def station_fits(survey: Survey) -> dict[float, DecayFit]:
    """By depth. Where no station's fit was stored, its best determined row stands for it."""
    return _station_fits([(s.station, s.fit) for s in survey.shown if s.fit and not s.rejected])


def _station_fits(fits: list[tuple[float, DecayFit]]) -> dict[float, DecayFit]:
    def doubt(fit: DecayFit) -> float:
        return (fit.tau_err_ms or 0) / fit.tau_ms if fit.tau_ms else 10.0 + (fit.decay == NOISE)

    pairs = sorted(((at, fit.of_station) for at, fit in fits), key=lambda pair: -doubt(pair[1]))
    return dict(sorted(dict(pairs).items()))


def _name_components(axes: Any, survey: Survey, theme: Theme) -> None:
    """In their colours, over the left corner."""
    for index, name in enumerate(survey.components):
        axes.annotate(
            name[:2].replace("$", ""),
            (0, 1),
            (10 * index, 3),
            xycoords="axes fraction",
            textcoords="offset points",
            color=theme.colour(survey.colour_index(name)),
            fontsize=SMALL,
            fontweight="bold",
        )


def _fill_lane(lane: Any, stations: dict[float, DecayFit], theme: Theme) -> None:
    """A column for each reason, which is written at its foot."""
    for column, (law, marker) in enumerate(_MARKS.items()):
        depths = [at for at, fit in stations.items() if fit.decay == law]
        colour = theme.series[1] if law == SLOW else theme.faint
        look = {"color": colour, "markersize": 4, "linestyle": "", "label": law}
        lane.plot([column] * len(depths), depths, marker=marker, **look)
    lane.set_xlim(-0.5, len(_MARKS))
    lane.xaxis.set_major_locator(ticker.FixedLocator(range(len(_MARKS))))
    lane.xaxis.set_major_formatter(ticker.FixedFormatter(list(_MARKS)))
    lane.tick_params(axis="x", labelsize=SMALL - 1)
    bottom, top = lane.get_ylim()
    line_m = (bottom - top) * SMALL / 72 * lane.figure.dpi / lane.bbox.height
    free_m = top
    for at, fit in stations.items():
        if fit.decay == SLOW and fit.tau_min_ms and free_m <= at <= bottom:
            bound = rounded(fit.tau_min_ms, 2)
            lane.text(len(_MARKS) - 0.8, at, bound, va="center", color=theme.ink, size=SMALL - 1)
            free_m = at + line_m
