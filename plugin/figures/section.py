"""The hole and its loop, from the side and from above."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colors, ticker

from ..borehole.loop import Loop, primary_field
from ..stacks.stack import NOISE, POWER, Site, Stack
from ..types import Floats
from .canvas import SMALL, Theme, add_colour_bar, add_legend, dress, plain, set_title, size_in
from .profiles import ramp
from .survey import Survey

UNLINKED = "These stations are not on a hole yet. Run Link stations."


@dataclass(frozen=True)
class Section:
    axes: Any
    depths_m: Floats
    #: Where those stations are drawn.
    points: Floats
    cursor: Any

    def ring(self, depth_m: float) -> list[Any]:
        """Move the cursor to a station. The result is what changed."""
        self.cursor.set_data(*self.points[self.depths_m == depth_m].T)
        return [self.cursor]

    def nearest(self, x: float, y: float) -> float:
        return float(self.depths_m[np.hypot(*(self.points - [x, y]).T).argmin()])


def draw_section(figure: Any, survey: Survey, site: Site, theme: Theme) -> Section:
    """The vertical plane through both ends of the hole; all else is projected on it."""
    collar, along = site.path_m[0, :3], _direction(site)
    basis = np.array([[*along, 0], [0, 0, 1]])

    def flat(points: Floats) -> Floats:
        return (points[:, :3] - [*collar[:2], 0]) @ basis.T

    set_title(figure, survey.title, theme)
    axes = figure.subplots()
    outline = flat(np.vstack([site.path_m[:, :3], *([] if site.loop_m is None else [site.loop_m])]))
    low, high = _frame(axes, outline, figure)
    if site.loop_m is not None:
        step = (high - low).max() / 16
        x, z = np.meshgrid(
            *(np.arange(a - 4 * step, b + 4 * step, step) for a, b in zip(low, high))
        )
        points = [*collar[:2], 0] + np.stack([x, z], axis=-1) @ basis
        field = primary_field(Loop("", site.loop_m), points) @ basis.T
        unit = field / (np.linalg.norm(field, axis=-1, keepdims=True) + 1e-300) * 0.6 * step
        arrows = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "pivot": "middle",
            "units": "inches",
        }
        field_arrows = axes.quiver(
            x,
            z,
            *np.moveaxis(unit, -1, 0),
            color=theme.faint,
            width=0.008,
            headwidth=5,
            alpha=0.7,
            **arrows,
        )
        field_arrows.set_in_layout(False)
        ring = flat(np.vstack([site.loop_m, site.loop_m[:1]]))
        axes.plot(*ring.T, color=theme.series[0], linewidth=1.6, label="loop")
        axes.plot(
            [],
            [],
            marker=">",
            markersize=3,
            linewidth=0.7,
            color=theme.faint,
            label="primary field",
        )
    axes.plot(*flat(site.path_m).T, color=theme.ink, linewidth=1)
    depths, points = _stations(figure, axes, survey, flat, theme)
    azimuth = np.degrees(np.arctan2(*along)) % 360
    dress(axes, theme, f"Towards {azimuth:03.0f}\u00b0 (m)", "Elevation (m)", grid=False)
    if axes.get_legend_handles_labels()[0]:
        add_legend(axes, theme, loc="lower left", framealpha=0.9)
    (cursor,) = axes.plot(
        [], [], "o", color=theme.cursor, markersize=11, fillstyle="none", zorder=4
    )
    return Section(axes, depths, points, cursor)


def draw_plan(figure: Any, survey: Survey, site: Site, theme: Theme) -> None:
    set_title(figure, f"Plan ({site.crs or 'ground metres'})", theme)
    axes = figure.subplots()
    _frame(
        axes,
        np.vstack([site.path_m[:, :2], *([] if site.loop_m is None else [site.loop_m[:, :2]])]),
        figure,
    )
    if site.loop_m is not None:
        ring = np.vstack([site.loop_m, site.loop_m[:1]])[:, :2]
        axes.plot(*ring.T, color=theme.series[0], linewidth=1.4, label="loop and its current")
        for at in range(0, len(ring) - 1, max(1, len(ring) // 4)):
            tail, tip = (ring[at] + share * (ring[at + 1] - ring[at]) for share in (0.45, 0.55))
            axes.annotate("", tip, tail, arrowprops={"arrowstyle": "-|>", "color": theme.series[0]})
    axes.plot(*site.path_m[:, :2].T, color=theme.ink, linewidth=1)
    axes.plot(
        *site.path_m[0, :2], "s", color=theme.ink, markerfacecolor=theme.paper, label="collar"
    )
    axes.annotate(
        plain(survey.stacks[0].hole),
        site.path_m[0, :2],
        (6, -9),
        textcoords="offset points",
        fontsize=SMALL,
    )
    _stations(figure, axes, survey, lambda points: points[:, :2], theme)
    dress(axes, theme, "East (m)", "North (m)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(
            major_locator=ticker.MaxNLocator(5),
            major_formatter=ticker.StrMethodFormatter("{x:.0f}"),
        )
    add_legend(axes, theme, loc="best")


def _direction(site: Site) -> Floats:
    """Along the hole; for a vertical one, towards the middle of the loop."""
    collar = site.path_m[0, :2]
    for target in (
        site.path_m[-1, :2],
        collar if site.loop_m is None else site.loop_m[:, :2].mean(axis=0),
    ):
        if (distance := np.linalg.norm(target - collar)) > 1:
            return (target - collar) / distance
    return np.array([0.0, 1.0])


def _frame(axes: Any, points: Floats, figure: Any) -> tuple[Floats, Floats]:
    """Show the points to scale, in limits of about the figure's own shape."""
    middle, extent = (
        (points.min(axis=0) + points.max(axis=0)) / 2,
        1.15 * np.ptp(points, axis=0) + 20,
    )
    shape = np.maximum(np.array(size_in(figure)) - [1.2, 0.75], 0.5)
    half = shape * (extent / shape).max() / 2
    low, high = middle - half, middle + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    return low, high


def _stations(
    figure: Any, axes: Any, survey: Survey, flat: Any, theme: Theme
) -> tuple[Floats, Floats]:
    """Each is coloured by the best determined tau of its components."""

    def doubt(stack: Stack) -> float:
        fit = stack.fit
        if fit is None or stack.rejected:
            return 12.0
        return (fit.tau_err_ms or 0) / fit.tau_ms if fit.tau_ms else 10.0 + (fit.decay == NOISE)

    best = [min(survey.at(depth), key=doubt) for depth in survey.depths_m if survey.at(depth)]
    best = [stack for stack in best if stack.placement]
    points = flat(np.array([s.placement.ground_m for s in best if s.placement]).reshape(-1, 3))
    laws = np.array([s.fit.decay if s.fit and not s.rejected else "no fit" for s in best])
    taus = np.array([s.fit.tau_ms if s.fit and not s.rejected else None for s in best], dtype=float)
    for law, marker, label in (
        (POWER, "^", "power law"),
        (NOISE, "x", "noise"),
        ("no fit", ".", "no fit"),
    ):
        if len(laws) and (laws == law).any():
            axes.plot(*points[laws == law].T, marker, color=theme.faint, markersize=4, label=label)
    if (known := taus > 0).any():
        middle = np.median(taus[known])
        norm = colors.LogNorm(
            min(taus[known].min(), middle / 2), max(taus[known].max(), middle * 2)
        )
        dots = axes.scatter(
            *points[known].T,
            26,
            taus[known],
            cmap=ramp(theme),
            norm=norm,
            zorder=3,
            edgecolors=theme.ink,
            linewidths=0.3,
        )
        add_colour_bar(figure, dots, axes, "Tau (ms)", theme, aspect=25, shrink=0.9)
    return np.array([stack.station for stack in best]), points
