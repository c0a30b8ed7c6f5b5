"""What makes a drawing a map: true scale, a scale bar, a north arrow, and depths on a hole."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.font_manager import FontProperties
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ..types import Floats
from .canvas import NORMAL, SMALL, Theme, plain

_ROUND_M = [step * 10**power for power in range(6) for step in (1, 2, 5)]
_BETWEEN_DEPTHS_IN = 0.33
_MARGIN_IN = 0.3


def metres_per_inch(points: Floats, room_in: Floats) -> float:
    """The largest scale at which points fit in a width and a height, with room for labels."""
    return float(((np.ptp(points, axis=0) + 20) / np.maximum(room_in - 2 * _MARGIN_IN, 0.3)).max())


def limits_around(points: Floats, room_in: Floats) -> Floats:
    """The lower left and upper right corners of a view of the points."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    half = room_in * metres_per_inch(points, room_in) / 2
    return np.array([middle - half, middle + half])


def show_to_scale(axes: Any, limits: Floats) -> None:
    """Call it once all is drawn. The view grows a little to fill the room that it really gets."""
    axes.dataLim.set_points(limits.copy())
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")


def add_label(
    axes: Any, text: str, point: Floats, way: Floats, colour: str, theme: Theme, away: float = 5
) -> Any:
    """Text that stands off a point by so many typographic points, in the direction `way`."""
    across, up = way / (np.hypot(*way) or 1)
    label = axes.annotate(
        plain(text),
        point,
        (away * across, away * up),
        textcoords="offset points",
        ha=("right", "center", "left")[1 + int(np.rint(across))],
        va=("top", "center", "bottom")[1 + int(np.rint(up))],
        color=colour,
        fontsize=SMALL,
        zorder=5,
        path_effects=[patheffects.withStroke(linewidth=2, foreground=theme.paper)],
    )
    label.set_in_layout(False)
    return label


def add_depth_ticks(
    axes: Any, line: Floats, depths_m: Floats, scale: float, colour: str, theme: Theme
) -> None:
    """Round depths along a hole as drawn, as many as have room at `scale` metres to the inch."""

    def at(depths: Floats) -> Floats:
        return np.column_stack([np.interp(depths, depths_m, part) for part in line.T])

    for step in _ROUND_M:
        depths = step * np.arange(depths_m[0] // step, depths_m[-1] // step + 1)
        if (np.hypot(*np.diff(at(depths), axis=0).T) >= _BETWEEN_DEPTHS_IN * scale).all():
            break
    depths = depths[1:]
    for depth, point, (across, up) in zip(depths, at(depths), at(depths) - at(depths - step / 10)):
        tick = (2, 0, np.degrees(np.arctan2(up, across)))
        axes.plot(*point, marker=tick, markersize=10, markeredgewidth=0.7, color=colour)
        # Labels go under the hole, or left of it where it is upright.
        below = np.array([up, -across]) * (-1 if across < 0 else 1)
        add_label(axes, f"{depth:g}", point, below, colour, theme, away=7)


def add_scale_bar(axes: Any, width_m: float, theme: Theme) -> None:
    """For a view that is so wide."""
    length = max(size for size in _ROUND_M if size <= max(width_m / 4, 1))
    bar = AnchoredSizeBar(
        axes.transData,
        length,
        f"{length} m",
        "lower left",
        pad=0.3,
        borderpad=0.4,
        size_vertical=width_m / 300,
        color=theme.ink,
        label_top=True,
        fontproperties=FontProperties(size=SMALL),
    )
    bar.patch.set(facecolor=theme.paper, edgecolor="none", alpha=0.8)
    axes.add_artist(bar).set_in_layout(False)


def add_north_arrow(axes: Any, theme: Theme) -> None:
    """Grid north, which is up."""
    arrow = axes.annotate(
        "N",
        (0.94, 0.98),
        (0, -24),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="top",
        color=theme.ink,
        fontsize=NORMAL,
        fontweight="bold",
        arrowprops={"arrowstyle": "-|>", "color": theme.ink, "shrinkA": 0},
    )
    arrow.set_in_layout(False)
