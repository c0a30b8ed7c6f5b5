"""A strip of geology or assays against depth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import colors, ticker
from matplotlib.collections import PolyCollection

from .canvas import SMALL, Theme, plain

_ROCKS = (
    "#8dd3c7",
    "#ffffb3",
    "#bebada",
    "#fb8072",
    "#80b1d3",
    "#fdb462",
    "#b3de69",
    "#fccde5",
    "#d9d9d9",
    "#bc80bd",
)
_LETTER_IN, _LINE_IN = 0.6 * SMALL / 72, 1.15 * SMALL / 72


@dataclass(frozen=True)
class Interval:
    from_m: float
    to_m: float
    #: Text fills the width of the strip, and a number is a bar.
    value: str | float
    #: As its layer is styled; empty if it is not.
    colour: str = ""


@dataclass(frozen=True)
class Strip:
    #: The field that it shows.
    title: str
    intervals: Sequence[Interval]
    #: All texts of the table, so that a rock has the same colour in every hole.
    names: Sequence[str] = ()

    def describe(self, depth_m: float) -> str:
        """What is logged at a depth; empty if nothing is."""
        for one in self.intervals:
            if one.from_m <= depth_m <= one.to_m:
                value = one.value if isinstance(one.value, str) else f"{one.value:g}"
                return f"{self.title}: {value}, {one.from_m:g} to {one.to_m:g} m"
        return ""


def draw_strip(axes: Any, strip: Strip, theme: Theme) -> None:
    """On axes that have their place and their depths."""
    numbers = [one.value for one in strip.intervals if not isinstance(one.value, str)]
    low, high = min([0.0, *numbers]), max([0.0, *numbers]) or 1.0
    names = list(dict.fromkeys([*strip.names, *(one.value for one in strip.intervals)]))
    boxes, fills = [], []
    for one in strip.intervals:
        if isinstance(one.value, str):
            end, fill = high, one.colour or _ROCKS[names.index(one.value) % len(_ROCKS)]
            _name(axes, one, fill)
        else:
            end, fill = one.value, one.colour or theme.series[1]
        boxes.append([(0, one.from_m), (end, one.from_m), (end, one.to_m), (0, one.to_m)])
        fills.append(fill)
    # An edge of its own colour keeps a vein of a few centimetres in sight.
    look = {"facecolors": fills, "edgecolors": fills, "linewidths": 0.5}
    axes.add_collection(PolyCollection(boxes, **look), autolim=False)
    axes.set_xlim(low, high)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(2) if numbers else ticker.NullLocator())
    width_in = axes.bbox.width / axes.figure.dpi
    title = _shortened(strip.title, width_in + 0.1)
    axes.set_title(title, color=theme.ink, fontsize=SMALL, pad=3, y=1)


def _name(axes: Any, interval: Interval, fill: str) -> None:
    """Across the part of the interval that is in view, or along it if there is more room so."""
    bottom, top = axes.get_ylim()
    upper, lower = max(interval.from_m, top), min(interval.to_m, bottom)
    width_in = axes.bbox.width / axes.figure.dpi
    height_in = axes.bbox.height / axes.figure.dpi * (lower - upper) / (bottom - top)
    if height_in < _LINE_IN:
        return
    text = str(interval.value)
    along = height_in > width_in and len(text) * _LETTER_IN > width_in
    red, green, blue = colors.to_rgb(fill)
    axes.text(
        0.5,
        (upper + lower) / 2,
        _shortened(text, height_in if along else width_in),
        transform=axes.get_yaxis_transform(),
        rotation=90 if along else 0,
        ha="center",
        va="center",
        fontsize=SMALL - 0.5,
        color="#202020" if 0.3 * red + 0.6 * green + 0.1 * blue > 0.45 else "#ffffff",
    )


def _shortened(text: str, room_in: float) -> str:
    letters = max(2, int(room_in / _LETTER_IN + 0.5))
    return plain(text if len(text) <= letters else text[: letters - 1] + "\u2026")
