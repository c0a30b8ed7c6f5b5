"""A strip of geology or assays against depth."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib import colors, ticker
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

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
    "#c9a27e",
    "#4f9d69",
    "#e6c229",
    "#5c7cb8",
    "#b5533c",
    "#8c8c8c",
)
_MOST_KEY_LINES = 8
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

    def between(self, top_m: float, bottom_m: float) -> Strip:
        own = [one for one in self.intervals if one.from_m < bottom_m and top_m < one.to_m]
        return replace(self, intervals=own, names=self.every_name)

    @property
    def every_name(self) -> list[str]:
        own = (one.value for one in self.intervals if isinstance(one.value, str))
        return list(dict.fromkeys([*self.names, *own]))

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
    boxes, fills = [], []
    for one in _as_drawn(strip, theme):
        if isinstance(one.value, str):
            _name(axes, one)
        end = high if isinstance(one.value, str) else one.value
        boxes.append([(0, one.from_m), (end, one.from_m), (end, one.to_m), (0, one.to_m)])
        fills.append(one.colour)
    # An edge of its own colour keeps a vein of a few centimetres in sight.
    look = {"facecolors": fills, "edgecolors": fills, "linewidths": 0.5}
    axes.add_collection(PolyCollection(boxes, **look), autolim=False)
    axes.set_xlim(low, high)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(2) if numbers else ticker.NullLocator())
    width_in = axes.bbox.width / axes.figure.dpi
    title = _shortened(strip.title, width_in + 0.1)
    axes.set_title(title, color=theme.ink, fontsize=SMALL, pad=3, y=1)


def draw_strip_key(
    figure: Any, strip: Strip, theme: Theme, foot: tuple[float, float], width_in: float
) -> float:
    """Its texts with their colours, since a thin interval has no room for a name.

    `foot` is the middle of the key's lower edge, in shares of the figure. The result is its height
    in inches: none for numbers, or for more texts than any colours could tell apart.
    """
    intervals = _as_drawn(strip, theme)
    entries = {(one.value, one.colour): None for one in intervals if isinstance(one.value, str)}
    labels = [_shortened(text, width_in / 2 - 0.4) for text, _ in entries]
    columns = max(1, int(width_in / (0.32 + _LETTER_IN * max(map(len, labels), default=0))))
    lines = math.ceil(len(labels) / columns)
    if not 0 < lines <= _MOST_KEY_LINES:
        return 0.0
    figure.legend(
        [Patch(color=colour) for _, colour in entries],
        labels,
        loc="lower center",
        bbox_to_anchor=foot,
        ncol=math.ceil(len(labels) / lines),
        fontsize=SMALL,
        labelcolor=theme.ink,
        frameon=False,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1.2,
        labelspacing=0.15,
        borderaxespad=0,
    )
    return 0.06 + 1.1 * _LINE_IN * lines


def _as_drawn(strip: Strip, theme: Theme) -> list[Interval]:
    """From the top, each with a colour. Those of one text that touch are joined, for one name."""
    names = strip.every_name
    drawn: list[Interval] = []
    for one in sorted(strip.intervals, key=lambda one: one.from_m):
        if not isinstance(one.value, str):
            drawn.append(replace(one, colour=one.colour or theme.series[1]))
            continue
        colour = one.colour or _ROCKS[names.index(one.value) % len(_ROCKS)]
        if drawn and drawn[-1] == Interval(drawn[-1].from_m, one.from_m, one.value, colour):
            drawn[-1] = replace(drawn[-1], to_m=one.to_m)
        else:
            drawn.append(replace(one, colour=colour))
    return drawn


def _name(axes: Any, interval: Interval) -> None:
    """Across the part of the interval that is in view, or else along it, if it fits whole."""
    bottom, top = axes.get_ylim()
    upper, lower = max(interval.from_m, top), min(interval.to_m, bottom)
    width_in = axes.bbox.width / axes.figure.dpi
    height_in = axes.bbox.height / axes.figure.dpi * (lower - upper) / (bottom - top)
    across = _wrapped(str(interval.value), width_in, height_in)
    text = across or _wrapped(str(interval.value), height_in, width_in)
    if not text:
        return
    red, green, blue = colors.to_rgb(interval.colour)
    axes.text(
        0.5,
        (upper + lower) / 2,
        plain(text),
        transform=axes.get_yaxis_transform(),
        rotation=0 if across else 90,
        linespacing=1.0,
        ha="center",
        va="center",
        fontsize=SMALL - 0.5,
        color="#202020" if 0.3 * red + 0.6 * green + 0.1 * blue > 0.45 else "#ffffff",
    )


def _wrapped(text: str, width_in: float, height_in: float) -> str:
    """Empty if it does not fit."""
    letters = int(width_in / _LETTER_IN + 0.5)
    lines = textwrap.wrap(text, max(letters, 1), break_long_words=False)
    fits = len(lines) * _LINE_IN <= height_in and all(len(line) <= letters for line in lines)
    return "\n".join(lines) if fits else ""


def _shortened(text: str, room_in: float) -> str:
    letters = max(2, int(room_in / _LETTER_IN + 0.5))
    return plain(text if len(text) <= letters else text[: letters - 1] + "\u2026")
