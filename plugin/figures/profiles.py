"""Windows against depth: all on one scale, or in panels from early to late."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import cm, colors, ticker
from matplotlib.collections import LineCollection

from ..borehole.profiles import Profile, profiles_of
from ..stacks.stack import Stack
from ..types import Floats
from .canvas import SMALL, Theme, dress_colour_bar, ramp, rounded
from .depth_axes import WHOLE, Area, Sheet, mark_stations, scale_linearly, set_value_ticks
from .survey import Survey

_PANEL_IN, _MOST_PANELS = 1.15, 5
_DASHED, _DOTTED = (0, (4, 2)), (0, (1, 1.5))


@dataclass(frozen=True, eq=False)
class Panel:
    """Axes that show some windows of one component."""

    axes: Any
    component: str
    #: The centres of all the component's windows, and a colour for each.
    times_ms: Floats
    colours: Floats
    #: The indexes of those that are drawn.
    windows: range

    def trace(self, profile: Profile, style: Any = "solid") -> Any:
        """A line for each window. One of other times counts as the nearest of the panel's own."""
        nearest = np.abs(profile.times_ms[:, None] - self.times_ms).argmin(axis=1)
        drawn = np.flatnonzero(np.isin(nearest, self.windows))
        lines = [np.column_stack([profile.values[:, at], profile.depths_m]) for at in drawn]
        look = {"colors": self.colours[nearest[drawn]], "linestyles": [style], "linewidths": 0.9}
        return self.axes.add_collection(LineCollection(lines, **look), autolim=False)


def draw_profiles(figure: Any, survey: Survey, theme: Theme, area: Area = WHOLE) -> list[Panel]:
    """A panel for each component. Lines join the means of the repeats that are not rejected."""
    sheet = Sheet(figure, survey, theme, area)
    quantity = _quantity(survey, "logarithmic" if survey.logarithmic else "linear")
    widths = [1] * len(survey.components)
    (line,) = sheet.axes(
        _subject(survey), widths, key=_key(survey), quantity=quantity, right_in=0.5
    )
    ranges = {name: survey.window_range(name) for name in survey.components}
    drawn = np.concatenate([survey.times_ms(name)[own] for name, own in ranges.items()])
    drawn = drawn[drawn > 0] if (drawn > 0).any() else np.ones(1)
    scale = cm.ScalarMappable(colors.LogNorm(drawn.min() / 1.05, drawn.max() * 1.05), ramp(theme))
    panels = []
    for axes, (name, own) in zip(line, ranges.items()):
        times = survey.times_ms(name)
        # The late windows are nearly as dark as the ink of the modelled curves.
        tints = scale.to_rgba(times.clip(drawn.min()), 1.0 if survey.modelled is None else 0.55)
        panels.append(Panel(axes, name, times, tints, own))
        part = f", {own[0] + 1}\u2013{own[-1] + 1} of {len(times)}"
        sheet.name(axes, name if len(own) == len(times) else name + part)
        values = _fill(panels[-1], survey, theme)
        (_scale_logarithmically if survey.logarithmic else scale_linearly)(axes, values)
    box, inch = line[-1].get_position(), 1 / figure.get_figwidth()
    left = box.x1 + (0.22 if survey.anomalies else 0.07) * inch
    bar = figure.colorbar(scale, cax=figure.add_axes([left, box.y0, 0.07 * inch, box.height]))
    dress_colour_bar(bar, theme)
    bar.ax.set_title("ms", color=theme.ink, fontsize=SMALL, pad=3, y=1, loc="left")
    return panels


def draw_panels(figure: Any, survey: Survey, theme: Theme, area: Area = WHOLE) -> list[Panel]:
    """A row for each component: groups of numbered windows, each on a linear scale of its own."""
    sheet = Sheet(figure, survey, theme, area)
    ranges = {name: survey.window_range(name) for name in survey.components}
    sizes = [len(own) for own in ranges.values()]
    room = int((sheet.size_in[0] - 0.6 - 0.5 * bool(survey.strip)) / _PANEL_IN)
    count = min(max(room, 2), _MOST_PANELS, min(sizes), max(max(sizes) // 2, 1))
    quantity = _quantity(survey, "linear")
    grid = sheet.axes(
        _subject(survey), [1] * count, rows=len(ranges), key=_key(survey), quantity=quantity
    )
    panels = []
    for line, (name, own) in zip(grid, ranges.items()):
        times = survey.times_ms(name)
        tints = colors.to_rgba_array([theme.colour(index) for index in range(len(times))])
        for axes, group in zip(line, np.array_split(own, count)):
            panel = Panel(axes, name, times, tints, range(group[0], group[-1] + 1))
            start, end = (rounded(time, 2) for time in times[group[[0, -1]]])
            span = f"{start}\u2013{end}" if len(group) > 1 else start
            sheet.name(axes, f"{name}, {span} ms")
            scale_linearly(axes, _fill(panel, survey, theme))
            _number_traces(panel, survey, theme)
            panels.append(panel)
    return panels


def draw_modelled(panels: Sequence[Panel], modelled: Sequence[Stack], ink: str) -> list[Any]:
    """Dashed lines over the measured ones. The result is the artists."""
    profiles = {name: profiles_of(modelled, name) for name in {p.component for p in panels}}
    curves = [panel.trace(one, _DASHED) for panel in panels for one in profiles[panel.component]]
    for curve in curves:
        curve.set(color=ink, linewidth=0.7, zorder=2.5)
    return curves


def _subject(survey: Survey) -> str:
    return "chosen windows" if survey.windows else "windows with signal"


def _quantity(survey: Survey, scale: str) -> str:
    return f"response ({survey.units}), {scale}"


def _key(survey: Survey) -> list[str]:
    key = ["dashed: modelled"] if survey.modelled is not None else []
    return [*key, f"dotted: {survey.overlay.name}"] if survey.overlay else key


def _fill(panel: Panel, survey: Survey, theme: Theme) -> Floats:
    """Draw the traces. The result is the measured values in view, which set the scale."""
    bottom, top = survey.depth_limits
    other = profiles_of(survey.overlay.stacks, panel.component) if survey.overlay else []
    points = [np.zeros((0, 2))]
    for profiles, style in ((survey.profiles[panel.component], "solid"), (other, _DOTTED)):
        for profile in profiles:
            lines = panel.trace(profile, style)
            own = [path.vertices for path in lines.get_paths()]
            if own and len(profile.depths_m) == 1:
                panel.axes.scatter(*np.vstack(own).T, 8, lines.get_edgecolor())
            points += own
    draw_modelled([panel], survey.modelled or (), theme.ink)
    mark_stations(panel.axes, [s for s in survey.stacks if s.component == panel.component], theme)
    values, depths = np.vstack(points).T
    return values[(top <= depths) & (depths <= bottom) & np.isfinite(values)]


def _number_traces(panel: Panel, survey: Survey, theme: Theme) -> None:
    """Each number goes where its trace is furthest from the others, and from other numbers."""
    own = [p for p in survey.profiles[panel.component] if len(p.times_ms) == len(panel.times_ms)]
    if not own:
        return
    axes, profile = panel.axes, max(own, key=lambda one: len(one.depths_m))
    bottom, top = survey.depth_limits
    margin = 0.04 * (bottom - top)
    ends = np.clip(profile.depths_m[[0, -1]], top + margin, bottom - margin)
    depths = np.linspace(ends[0], ends[1], 60)
    values = np.array(
        [np.interp(depths, profile.depths_m, profile.values[:, at]) for at in panel.windows]
    )
    spots = np.stack([values, np.broadcast_to(depths, values.shape)], axis=-1)
    inches = axes.transData.transform(spots.reshape(-1, 2)).reshape(spots.shape) / axes.figure.dpi
    edges = axes.bbox.intervalx[:, None] / axes.figure.dpi
    taken = np.full((1, 2), np.inf)
    for index, window in enumerate(panel.windows):
        here = inches[index]
        others = np.vstack([np.delete(inches[..., 0], index, axis=0), edges + 0 * depths])
        apart = np.fmin.reduce(np.abs(others - here[:, 0]), axis=0)
        crowded = (np.abs(here[:, None] - taken).max(axis=2) < 0.16).any(axis=1)
        score = np.nan_to_num(apart - crowded, nan=-np.inf)
        best = score.argmax()
        if np.isfinite(score[best]):
            taken = np.vstack([taken, here[best]])
            axes.text(
                *spots[index, best],
                str(window + 1),
                ha="center",
                va="center",
                fontsize=SMALL - 0.5,
                color=panel.colours[window],
                bbox={"facecolor": theme.paper, "linewidth": 0, "pad": 0.4, "alpha": 0.85},
                clip_on=True,
            )


def _scale_logarithmically(axes: Any, values: Floats) -> None:
    values = np.append(values, 0.0)
    size = np.abs(values).max() or 1.0
    # The linear part holds the weakest fifth of the values, which are mostly noise.
    knee = np.ceil(np.log10(max(np.quantile(np.abs(values), 0.2), 1e-6 * size)))
    axes.set_xscale("symlog", linthresh=10**knee, linscale=0.9)
    low, high = min(1.5 * values.min(), -(10**knee) / 2), max(1.5 * values.max(), 10**knee / 2)
    axes.set_xlim(low, high)
    decades = sum(1 + max(np.log10(abs(end)) - knee, -0.5) for end in (low, high))
    step = int(np.ceil(decades / max(2.0, 2.6 * axes.bbox.width / axes.figure.dpi)))
    above, below = (
        10 ** np.arange(np.floor(np.log10(end)), knee - 0.5, -step) for end in (high, -low)
    )
    set_value_ticks(axes, [0, *above, *-below])
    # A tick for each decade, of which only some have room for a number.
    every = 10 ** np.arange(knee, np.log10(1.5 * size))
    axes.xaxis.set_minor_locator(ticker.FixedLocator([*every, *-every]))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
