"""Axes against depth, with the heading, key, strip and marks that all such drawings share.

They are placed in inches. That is several times faster than matplotlib's automatic layout, and
lets a drawing fill any part of a page.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ..stacks.stack import Stack
from .canvas import (
    NORMAL,
    SMALL,
    Theme,
    dress,
    plain,
    set_automatic_layout,
    short_number,
    size_in,
    wrapped,
)
from .strip import draw_strip, draw_strip_key
from .survey import Survey

#: Left, bottom, width and height, as shares of the figure.
Area = tuple[float, float, float, float]
WHOLE: Area = (0.0, 0.0, 1.0, 1.0)
#: The `get_label` of the strip's axes.
STRIP = "strip"
_GAP_IN, _TITLE_IN, _TICKS_IN, _LINE_IN = 0.1, 0.19, 0.19, 0.145
_DIGIT_IN = 0.068
# From these heights on, a drawing has room for all of its key, and for that of the strip.
_TALL_IN, _PAGE_IN = 4.0, 6.5


@dataclass(frozen=True)
class Sheet:
    """Where a drawing goes."""

    figure: Any
    survey: Survey
    theme: Theme
    area: Area = WHOLE

    @property
    def size_in(self) -> tuple[float, float]:
        width, height = size_in(self.figure)
        return width * self.area[2], height * self.area[3]

    def axes(
        self,
        subject: str,
        widths: Sequence[float],
        *,
        rows: int = 1,
        key: Sequence[str] = (),
        quantity: str = "",
        right_in: float = 0.0,
    ) -> list[list[Any]]:
        """Rows of empty axes, whose `widths` are shares. `right_in` is kept free beside them.

        Axes with a `quantity` show readings, which get `mark_stations`. It is written under them,
        or in a low drawing in place of the subject.
        """
        set_automatic_layout(self.figure, False)
        survey, (width, height) = self.survey, self.size_in
        if height < _TALL_IN:
            subject, quantity = quantity or subject, ""
        else:
            key = [*key, *_marks_key(survey, readings=bool(quantity))]
        top = height - self._write(f"{survey.title}: {subject}", NORMAL)
        bottom = 0.0
        if survey.strip and height >= _PAGE_IN:
            place = self._share(width / 2, 0)
            in_view = survey.strip.between(*sorted(survey.depth_limits))
            bottom = draw_strip_key(self.figure, in_view, self.theme, place, width)
        bottom += self._write("    ".join(key), SMALL, foot_in=bottom)
        if quantity:
            bottom += 0.04 + self._write(quantity[0].upper() + quantity[1:], NORMAL, bottom)
        left = 0.24 + _DIGIT_IN * len(f"{max(map(abs, survey.depth_limits)):.0f}")
        strip_in = [float(np.clip(0.09 * width, 0.42, 0.8))] if survey.strip else []
        right_in += 0.2 if survey.anomalies else 0.1
        gaps = _GAP_IN * (len(widths) + len(strip_in) - 1)
        room = max(width - left - right_in - sum(strip_in) - gaps, 0.3)
        columns = [*strip_in, *(room * share / sum(widths) for share in widths)]
        starts = left + np.cumsum([0, *columns[:-1]]) + _GAP_IN * np.arange(len(columns))
        pitch = (top - bottom) / rows
        tall = max(pitch - _TITLE_IN - _TICKS_IN, 0.1)
        grid = []
        for row in range(rows):
            foot = top - (row + 1) * pitch + _TICKS_IN
            line = [self._place(x, foot, across, tall) for x, across in zip(starts, columns)]
            for axes in line:
                self._set_depths(axes, tall, labelled=axes is line[0])
            if survey.strip:
                line[0].set_label(STRIP)
                line[0].grid(False)
                draw_strip(line.pop(0), survey.strip, self.theme)
            self._mark_anomalies(line)
            grid.append(line)
        return grid

    def name(self, axes: Any, title: str) -> None:
        axes.set_title(plain(title), color=self.theme.ink, fontsize=NORMAL, pad=3, y=1)

    def _share(self, x_in: float, y_in: float) -> tuple[float, float]:
        width, height = size_in(self.figure)
        return self.area[0] + x_in / width, self.area[1] + y_in / height

    def _place(self, x_in: float, y_in: float, width_in: float, height_in: float) -> Any:
        width, height = size_in(self.figure)
        return self.figure.add_axes(
            [*self._share(x_in, y_in), width_in / width, height_in / height]
        )

    def _write(self, text: str, points: float, foot_in: float | None = None) -> float:
        """At the top, or else so far over the foot. The result is the height that it takes."""
        if not text:
            return 0.0
        width, height = self.size_in
        words = wrapped(text, 1.08 * width, points)
        self.figure.text(
            *self._share(width / 2, height - 0.04 if foot_in is None else foot_in + 0.03),
            words,
            ha="center",
            va="top" if foot_in is None else "bottom",
            color=self.theme.ink,
            fontsize=points,
        )
        return 0.02 + _LINE_IN * (words.count("\n") + 1)

    def _set_depths(self, axes: Any, height_in: float, *, labelled: bool) -> None:
        axes.set_ylim(*self.survey.depth_limits)
        count = int(np.clip(2 + 2.5 * height_in, 2, 14))
        axes.yaxis.set_major_locator(ticker.MaxNLocator(count, steps=[1, 2, 5, 10], integer=True))
        dress(axes, self.theme, y="Depth (m)" if labelled else "")
        axes.tick_params(labelleft=labelled)

    def _mark_anomalies(self, line: Sequence[Any]) -> None:
        """A band over each. At the right, a bar tells it from its neighbours, with its number."""
        bottom, top = self.survey.depth_limits
        colour = self.theme.series[2]
        for number, anomaly in enumerate(self.survey.anomalies, 1):
            for axes in line:
                band = depth_band(axes, colour, 0.09)
                band.set_bounds(0, anomaly.from_m, 1, anomaly.to_m - anomaly.from_m)
            ends = np.clip([anomaly.from_m, anomaly.to_m], top, bottom)
            if ends[0] < ends[1]:
                bar = Line2D([1, 1], ends, color=colour, linewidth=1.6, marker=1, markersize=3)
                bar.set(transform=line[-1].get_yaxis_transform(), clip_on=False, zorder=3)
                line[-1].add_artist(bar)
            if top <= anomaly.peak_m <= bottom:
                line[-1].text(
                    1,
                    anomaly.peak_m,
                    f"\u25c2{number}",
                    transform=line[-1].get_yaxis_transform(),
                    va="center",
                    color=colour,
                    fontsize=SMALL,
                    fontweight="bold",
                )


def _marks_key(survey: Survey, *, readings: bool) -> list[str]:
    rows = survey.shown if readings else []
    marks = {
        "green: anomaly": bool(survey.anomalies),
        "\u25c6 has a note": any(row.review or row.overload for row in rows),
        "\u00d7 rejected": any(row.rejected for row in rows),
    }
    return [words for words, drawn in marks.items() if drawn]


def scale_linearly(axes: Any, values: Any) -> None:
    """Show the values and zero, with as many numbers as there is room for."""
    values = np.append(np.asarray(values)[np.isfinite(values)], 0.0)
    margin = 0.06 * (np.ptp(values) or 1.0)
    axes.set_xlim(values.min() - margin, values.max() + margin)
    room = int(axes.bbox.width / axes.figure.dpi / 0.4)
    locator = ticker.MaxNLocator(max(2, room), steps=[1, 2, 5, 10], min_n_ticks=2)
    set_value_ticks(axes, locator.tick_values(*axes.get_xlim()))


def set_value_ticks(axes: Any, ticks: Any) -> None:
    """Numbers at an edge are moved inwards, and those that would then touch are left out."""
    low, high = axes.get_xlim()
    edges = axes.bbox.intervalx / axes.figure.dpi + np.array([-0.3, 0.3]) * _GAP_IN
    kept: dict[float, tuple[str, str, float, float]] = {}
    for tick in sorted((t for t in ticks if low <= t <= high), key=lambda t: (t != 0, -abs(t))):
        text = short_number(tick, most=1e6)
        x, width = axes.transData.transform((tick, 0))[0] / axes.figure.dpi, _DIGIT_IN * len(text)
        align, left = "center", x - width / 2
        if left < edges[0]:
            align, left = "left", x
        elif left + width > edges[1]:
            align, left = "right", x - width
        if all(
            left > end + _DIGIT_IN or left + width < start - _DIGIT_IN
            for *_, start, end in kept.values()
        ):
            kept[tick] = text, align, left, left + width
    axes.xaxis.set_major_locator(ticker.FixedLocator(list(kept)))
    axes.xaxis.set_major_formatter(ticker.FixedFormatter([text for text, *_ in kept.values()]))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    for mark, (_, align, *_) in zip(axes.xaxis.get_major_ticks(len(kept)), kept.values()):
        mark.label1.set_horizontalalignment(align)


def mark_stations(axes: Any, rows: Sequence[Stack], theme: Theme) -> None:
    """A tick for each station on the right edge; a diamond where one deserves a second look."""
    axes.axvline(0, color=theme.faint, linewidth=0.6, zorder=0)
    for marker, at, colour, depths in (
        (0, 1, theme.faint, {row.station for row in rows}),
        ("D", 0.97, theme.series[1], {row.station for row in rows if row.review or row.overload}),
        ("x", 0.97, theme.ink, {row.station for row in rows if row.rejected}),
    ):
        if depths:
            marks = Line2D([at] * len(depths), list(depths), marker=marker, color=colour)
            marks.set(markersize=3, linestyle="", transform=axes.get_yaxis_transform())
            axes.add_artist(marks)


def depth_cursor(axes: Any, theme: Theme) -> Line2D:
    """A line to move with `set_ydata`."""
    line = Line2D([0, 1], [np.nan] * 2, color=theme.cursor, linewidth=1.1)
    line.set_transform(axes.get_yaxis_transform())
    return axes.add_artist(line)


def depth_band(axes: Any, colour: str, alpha: float) -> Rectangle:
    """An empty band, to place with `set_bounds(0, top, 1, length)`."""
    band = Rectangle((0, 0), 0, 0, color=colour, alpha=alpha, linewidth=0, zorder=0)
    band.set_transform(axes.get_yaxis_transform())
    return axes.add_artist(band)
