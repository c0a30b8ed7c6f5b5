"""Windows and time constants against depth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import cm, colormaps, colors, ticker
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ..stacks.stack import EXPONENTIAL, NOISE, POWER, Stack
from ..stacks.weighted_sums import current_factor
from ..types import Floats
from .canvas import NORMAL, SMALL, Theme, add_colour_bar, dress, plain, set_title, size_in
from .survey import Survey

UNFITTED = "No decay has been fitted yet. Run Time constants."


def ramp(theme: Theme) -> Any:
    """Early to late, and short to long."""
    return colors.ListedColormap(colormaps["plasma"](np.linspace(*theme.ramp, 128)))


def draw_profiles(figure: Any, survey: Survey, theme: Theme) -> list[Any]:
    """A panel for each component. Lines join the means of the repeats that are not rejected."""
    panels = _panels(figure, survey, theme)
    chosen = slice(survey.windows[0] - 1, survey.windows[1])
    times = np.concatenate([[], *(stack.off_time.centres_ms[chosen] for stack in survey.shown)])
    times = times[times > 0] if (times > 0).any() else np.ones(1)
    scale = cm.ScalarMappable(colors.LogNorm(times.min() / 1.05, times.max() * 1.05), ramp(theme))
    for axes, component in zip(panels, survey.components):
        rows = [stack for stack in survey.shown if stack.component == component]
        drawn = []
        for alike in _by_windows([row for row in rows if not row.rejected]):
            depths, values = _means(alike, chosen)
            tints = scale.to_rgba(alike[0].off_time.centres_ms[chosen].clip(times.min()))
            lines = [np.column_stack([column, depths]) for column in values.T]
            axes.add_collection(LineCollection(lines, colors=tints, linewidths=0.8), autolim=False)
            if len(depths) == 1:
                axes.scatter(values[0], np.repeat(depths, len(tints)), 8, tints)
            drawn.append(values)
        _scale_values(axes, drawn, survey.logarithmic, size_in(figure)[0] / len(panels))
        dress(axes, theme, survey.units, "Depth (m)" if axes is panels[0] else "")
        axes.axvline(0, color=theme.faint, linewidth=0.6, zorder=0)
        _mark_stations(axes, rows, theme)
    width, height = size_in(figure)
    place = {"location": "bottom", "aspect": 50} if height > 0.6 * width else {}
    add_colour_bar(figure, scale, panels, "Window (ms)", theme, **place)
    return panels


def draw_time_constants(figure: Any, survey: Survey, theme: Theme) -> list[Any]:
    """Stations with no time constant are marked along the left edge."""
    panels = _panels(figure, survey, theme)
    fitted = [(s, s.fit) for s in survey.shown if s.fit and not s.rejected]
    taus = [fit.tau_ms for _, fit in fitted if fit.tau_ms] or [1.0]
    marks = {POWER: ("^", 0.06, "power law"), NOISE: ("x", 0.14, "noise")}
    for axes, component in zip(panels, survey.components):
        own = [(stack.station, fit) for stack, fit in fitted if stack.component == component]
        colour = theme.colour(survey.colour_index(component))
        points = [
            (at, fit.tau_ms, fit.tau_err_ms or 0)
            for at, fit in own
            if fit.decay == EXPONENTIAL and fit.tau_ms
        ]
        depths, tau, errors = np.array(points).reshape(-1, 3).T
        axes.hlines(
            depths, np.maximum(tau - errors, tau / 100), tau + errors, colour, linewidth=0.9
        )
        axes.plot(tau, depths, "o", color=colour, markersize=3)
        for law, (marker, x, _) in marks.items():
            at = [station for station, fit in own if fit.decay == law]
            axes.plot(
                [x] * len(at),
                at,
                marker,
                color=theme.faint,
                markersize=4,
                transform=axes.get_yaxis_transform(),
            )
        axes.set_xscale("log")
        low, high = min(taus) / 1.4, max(taus) * 1.4
        axes.set_xlim(low / (high / low) ** 0.22, high)
        dress(axes, theme, "Tau (ms)", "Depth (m)" if axes is panels[0] else "")
    panels[0].set_ylim(*survey.depth_limits)
    key = "\u25cf tau and its standard error    \u25b2 power law    \u00d7 noise"
    figure.supxlabel(key, color=theme.ink, fontsize=SMALL)
    return panels


def depth_cursors(panels: Sequence[Any], theme: Theme) -> list[Line2D]:
    """Lines to move with `set_ydata`."""
    return [
        axes.add_artist(
            Line2D(
                [0, 1],
                [np.nan] * 2,
                color=theme.cursor,
                linewidth=1.1,
                transform=axes.get_yaxis_transform(),
            )
        )
        for axes in panels
    ]


def _panels(figure: Any, survey: Survey, theme: Theme) -> list[Any]:
    set_title(figure, survey.title, theme)
    panels = list(figure.subplots(1, len(survey.components), sharey=True, squeeze=False)[0])
    for axes, component in zip(panels, survey.components):
        axes.set_title(plain(component), color=theme.ink, fontsize=NORMAL, fontweight="bold", pad=3)
    panels[0].set_ylim(*survey.depth_limits)
    return panels


def _by_windows(rows: Sequence[Stack]) -> list[list[Stack]]:
    groups: dict[bytes, list[Stack]] = {}
    for row in rows:
        groups.setdefault(row.off_time.windows_ms.round(3).tobytes(), []).append(row)
    return list(groups.values())


def _means(rows: Sequence[Stack], chosen: slice) -> tuple[Floats, Floats]:
    depths, first, index = np.unique([row.station for row in rows], True, True)
    values = np.array(
        [
            row.off_time.values[chosen] * current_factor(row, rows[first[at]])
            for row, at in zip(rows, index)
        ]
    )
    sums, counts = np.zeros((2, len(depths), values.shape[1]))
    np.add.at(sums, index, np.nan_to_num(values))
    np.add.at(counts, index, np.isfinite(values))
    return depths, sums / np.where(counts > 0, counts, np.nan)


def _scale_values(axes: Any, tables: Sequence[Floats], logarithmic: bool, width_in: float) -> None:
    values = np.concatenate([[0.0], *(table[np.isfinite(table)] for table in tables)])
    size = np.abs(values).max() or 1.0
    room = max(2.0, (width_in - 0.35) * 3.6)
    if not logarithmic:
        axes.set_xlim(values.min() - 0.05 * size, values.max() + 0.05 * size)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(max(2, int(0.7 * room))))
        return
    # The linear part holds the weakest fifth of the values, which are mostly noise.
    knee = np.ceil(np.log10(max(np.quantile(np.abs(values), 0.2), 1e-6 * size)))
    axes.set_xscale("symlog", linthresh=10**knee, linscale=0.9)
    low, high = min(1.5 * values.min(), -(10**knee) / 2), max(1.5 * values.max(), 10**knee / 2)
    axes.set_xlim(low, high)
    decades = sum(1 + max(np.log10(abs(end)) - knee, -0.5) for end in (low, high))
    step = int(np.ceil(decades / room))
    ticks = 10 ** np.arange(knee + step - 1, np.log10(1.5 * size), step)
    axes.xaxis.set_major_locator(ticker.FixedLocator([*-ticks[::-1], 0, *ticks]))


def _mark_stations(axes: Any, rows: Sequence[Stack], theme: Theme) -> None:
    """A tick for each station on the right edge; a diamond where one deserves a second look."""
    edge = {
        "transform": axes.get_yaxis_transform(),
        "linestyle": "",
        "scaley": False,
        "scalex": False,
    }
    for marker, colour, depths in (
        (0, theme.faint, {row.station for row in rows}),
        ("D", theme.series[1], {row.station for row in rows if row.review or row.overload}),
        ("x", theme.ink, {row.station for row in rows if row.rejected}),
    ):
        at = 1 if marker == 0 else 0.97
        axes.plot(
            [at] * len(depths), list(depths), marker=marker, color=colour, markersize=3, **edge
        )
