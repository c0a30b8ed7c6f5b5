"""Axes that are true to scale, with a scale bar, a north arrow, and labels that keep apart.

Like the axes against depth they are placed in inches, in any part of a figure.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker

from ..types import Floats
from .canvas import (
    NORMAL,
    SMALL,
    Theme,
    add_legend,
    dress,
    dress_colour_bar,
    plain,
    set_automatic_layout,
    size_in,
    wrapped,
)
from .depth_axes import Area

_ROUND_M = [step * 10**power for power in range(6) for step in (1, 2, 5)]
#: Of the left, bottom, right and top edges, and of the view around what it shows.
_EDGES_IN, _MARGIN_IN = np.array([0.55, 0.37, 0.12, 0.08]), 0.27
_LINE_IN, _LETTER_IN, _BAR_IN, _MARK_IN, _DEPTHS_APART_IN = 0.135, 0.068, 0.42, 0.22, 0.33
_COMPASS = [np.array([math.sin(turn), math.cos(turn)]) for turn in np.arange(8) * math.pi / 4]
UP = _COMPASS[0]


@dataclass(frozen=True)
class Zoom:
    #: Of the view.
    middle: tuple[float, float]
    #: How much larger things are than when all are in view.
    times: float


class MapAxes:
    """Draw on `axes` first, then `frame` them, and last add what depends on the scale."""

    def __init__(self, figure: Any, area: Area, theme: Theme, zoom: Zoom | None = None) -> None:
        set_automatic_layout(figure, False)
        self.figure, self.theme, self._zoom = figure, theme, zoom
        self.axes = figure.add_axes(area)
        self.axes.set_autoscale_on(False)
        self._figure_in = np.array(size_in(figure))
        self._corner_in, self._size_in = np.reshape(area, (2, 2)) * self._figure_in
        self.room_in = np.maximum(self._size_in - _EDGES_IN[:2] - _EDGES_IN[2:], 0.5)
        #: The lower left and the upper right corner of the view.
        self.limits = np.array([[0.0, 0.0], [1.0, 1.0]])
        #: The middles and half sizes of the labels and marks so far, in inches.
        self._taken: list[tuple[Floats, Floats]] = []

    @property
    def metres_per_inch(self) -> float:
        return float(np.ptp(self.limits[:, 0]) / self.room_in[0])

    def scale_for(self, points: Floats) -> float:
        """The fewest metres per inch at which the points are in view."""
        inner = np.maximum(self.room_in - 2 * _MARGIN_IN, 0.7 * self.room_in)
        times = self._zoom.times if self._zoom else 1.0
        return float(((np.ptp(points, axis=0) + 20) / inner).max()) / times

    def frame(self, title: str, points: Floats, x: str, y: str, taus: Any) -> None:
        """Show the points, with a key of all that has a label, and a colour bar for any `taus`."""
        width, height = self._size_in
        title = wrapped(title, width)
        top = (self._corner_in + np.array([width / 2, height - 0.04])) / self._figure_in
        self.figure.text(*top, title, ha="center", va="top", color=self.theme.ink, size=NORMAL)
        labels = self.axes.get_legend_handles_labels()[1]
        entries, columns = len(labels), _key_columns(labels, width - 0.1)
        heading = _LINE_IN * (title.count("\n") + 1.2)
        trim = [0 if taus is None else _BAR_IN, heading + _LINE_IN * math.ceil(entries / columns)]
        self.room_in = np.maximum(self.room_in - trim, 0.5)
        corner = self._corner_in + _EDGES_IN[:2]
        self.axes.set_position([*corner / self._figure_in, *self.room_in / self._figure_in])
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        if self._zoom:
            middle = np.array(self._zoom.middle)
        half = self.room_in * self.scale_for(points) / 2
        self.limits = np.array([middle - half, middle + half])
        self.axes.set(xlim=self.limits[:, 0], ylim=self.limits[:, 1])
        dress(self.axes, self.theme, x, y, grid=False)
        self._set_ticks()
        self._add_scale_bar()
        if entries:
            under = (top[0], top[1] - (heading - 0.03) / self._figure_in[1])
            place = {"bbox_to_anchor": under, "bbox_transform": self.figure.transFigure}
            tight = {"borderaxespad": 0, "columnspacing": 0.9, "handletextpad": 0.4}
            add_legend(
                self.axes,
                self.theme,
                loc="upper center",
                ncol=columns,
                frameon=False,
                **place,
                **tight,
            )
        if taus is not None:
            self._add_colour_bar(taus, corner + np.array([self.room_in[0] + 0.07, 0]))

    def keep_clear(self, point: Floats) -> None:
        """Keep later labels off a mark."""
        self._taken.append(((point - self.limits[0]) / self.metres_per_inch, np.full(2, 0.03)))

    def add_label(self, text: str, point: Floats, way: Floats, colour: str) -> Any:
        """Beside a point: in the direction `way`, or the nearest to it in which there is room."""
        ways = sorted(_COMPASS, key=lambda other: -other @ way)
        return self._write(text, point, max(ways, key=lambda w: self._fits(text, point, w)), colour)

    def add_depth_ticks(self, line: Floats, depths_m: Floats) -> None:
        """Round depths along a hole as it is drawn, as many as there is room for."""

        def at(depths: Floats) -> Floats:
            return np.column_stack([np.interp(depths, depths_m, part) for part in line.T])

        for step in _ROUND_M:
            depths = step * np.arange(depths_m[0] // step, depths_m[-1] // step + 1)
            apart_in = np.hypot(*np.diff(at(depths), axis=0).T) / self.metres_per_inch
            if (apart_in >= _DEPTHS_APART_IN).all():
                break
        in_view = ((self.limits[0] <= at(depths)) & (at(depths) <= self.limits[1])).all(axis=1)
        depths, ink = depths[1:][in_view[1:]], self.theme.ink
        for depth, point, ahead in zip(depths, at(depths), at(depths) - at(depths - step / 10)):
            tick = (2, 0, np.degrees(np.arctan2(ahead[1], ahead[0])))
            self.axes.plot(*point, marker=tick, markersize=11, markeredgewidth=0.7, color=ink)
            # Numbers go under the hole, or left of it where it is upright.
            below = np.array([ahead[1], -ahead[0]]) / (math.hypot(*ahead) or 1)
            below *= -1 if ahead[0] < 0 else 1
            for way in (below, -below):
                if self._fits(f"{depth:g}", point, way):
                    self._write(f"{depth:g}", point, way, ink)
                    break

    def add_north_arrow(self) -> None:
        self.axes.annotate(
            "N",
            self.limits[1] - np.array([0.18, 0.05]) * self.metres_per_inch,
            (0, -22),
            textcoords="offset points",
            ha="center",
            va="top",
            color=self.theme.ink,
            fontsize=NORMAL,
            fontweight="bold",
            arrowprops={"arrowstyle": "-|>", "color": self.theme.ink, "shrinkA": 0},
            zorder=5,
        )

    def _set_ticks(self) -> None:
        """Coordinates are written in full. Long northings lie along their axis."""
        letters = [max(len(f"{end:.0f}") for end in ends) for ends in self.limits.T]
        upright = letters[1] > 4
        apart_in = [0.25 + _LETTER_IN * letters[0], 0.25 + _LETTER_IN * letters[1] * upright]
        for axis, count in zip((self.axes.xaxis, self.axes.yaxis), self.room_in / apart_in):
            axis.set_major_locator(
                ticker.MaxNLocator(int(np.clip(count, 2, 10)), steps=[1, 2, 5, 10], integer=True)
            )
            axis.set_major_formatter(
                ticker.FuncFormatter(lambda at, _: str(round(at)).replace("-", "\u2212"))
            )
        if upright:
            self.axes.tick_params("y", labelrotation=90)
            for label in self.axes.get_yticklabels():
                label.set_verticalalignment("center")

    def _add_scale_bar(self) -> None:
        length = max(
            (size for size in _ROUND_M if size <= np.ptp(self.limits[:, 0]) / 4), default=1
        )
        x, y = self.limits[0] + 0.09 * self.metres_per_inch
        look = {"color": self.theme.ink, "linewidth": 2, "solid_capstyle": "butt", "zorder": 5}
        self.axes.plot([x, x + length], [y, y], gid="scale_bar", **look)
        above = np.array([x + length / 2, y - 0.06 * self.metres_per_inch])
        self._write(f"{length} m", above, UP, self.theme.ink)

    def _add_colour_bar(self, taus: Any, corner_in: Floats) -> None:
        size = np.array([0.08, min(self.room_in[1] - _LINE_IN * 2.2, 3.0)]).clip(0.08)
        axes = self.figure.add_axes([*corner_in / self._figure_in, *size / self._figure_in])
        dress_colour_bar(self.figure.colorbar(taus, cax=axes), self.theme)
        axes.set_title("Tau\n(ms)", color=self.theme.ink, fontsize=SMALL, pad=5, y=1, loc="left")

    def _box(self, text: str, point: Floats, way: Floats) -> tuple[Floats, Floats]:
        """The middle and the half size of a label, in inches from the corner of the view."""
        half = np.array([_LETTER_IN * len(text), _LINE_IN]) / 2
        at = (point - self.limits[0]) / self.metres_per_inch
        return at + 0.08 * way + half * np.clip(1.5 * way, -1, 1), half

    def _fits(self, text: str, point: Floats, way: Floats) -> bool:
        middle, half = self._box(text, point, way)
        inside = bool((middle >= half).all() and (middle + half <= self.room_in).all())
        return inside and all((abs(middle - at) >= half + size).any() for at, size in self._taken)

    def _write(self, text: str, point: Floats, way: Floats, colour: str) -> Any:
        middle, half = self._box(text, point, way)
        middle = np.maximum(np.minimum(middle, self.room_in - half), half)
        self._taken.append((middle, half))
        return self.axes.annotate(
            plain(text),
            point,
            72 * (middle - (point - self.limits[0]) / self.metres_per_inch),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=SMALL,
            zorder=5,
            bbox={"facecolor": self.theme.paper, "linewidth": 0, "pad": 0.5, "alpha": 0.7},
        )


def _key_columns(labels: list[str], width_in: float) -> int:
    """The most that fit. matplotlib fills them one after another."""
    for count in range(len(labels), 1, -1):
        columns = np.array_split([len(label) for label in labels], count)
        if sum(_MARK_IN + _LETTER_IN * column.max() for column in columns) <= width_in:
            return count
    return 1
