"""What all drawings share: colours, axes, labels, and saving.

Nothing here touches pyplot, rcParams or mathtext, none of which is safe on a worker thread.
"""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import cm, colors, ticker
from matplotlib.figure import Figure

from ..errors import BhtemError
from .fonts import fit_fonts

FORMATS = (".png", ".svg", ".pdf")
SMALL, NORMAL = 7.5, 8.5


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    faint: str
    cursor: str
    #: Told apart by all eyes: for components, periods and recorders.
    series: tuple[str, ...]
    #: The part of the colour map plasma that shows on the paper.
    ramp: tuple[float, float]

    def colour(self, index: int) -> str:
        return self.series[index % len(self.series)]


LIGHT = Theme(
    "#ffffff",
    "#202020",
    "#909090",
    "#e0002a",
    ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b08800", "#56b4e9"),
    (0.85, 0.0),
)
DARK = Theme(
    "#26282b",
    "#e6e6e6",
    "#8a8a8a",
    "#4de1ff",
    ("#56b4e9", "#ff9147", "#3fd6a4", "#e79ac5", "#f0e442", "#9c9cff"),
    (1.0, 0.25),
)


def ramp(theme: Theme) -> Any:
    """The colour map from early to late, and from short to long."""
    return colors.ListedColormap(
        cm.ScalarMappable(cmap="plasma").cmap(np.linspace(*theme.ramp, 128))
    )


def new_figure(width_in: float = 8.0, height_in: float = 5.0, theme: Theme = LIGHT) -> Figure:
    return Figure((width_in, height_in), facecolor=theme.paper, constrained_layout=True)


def set_automatic_layout(figure: Any, automatic: bool) -> None:
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("constrained" if automatic else "none")
    else:
        figure.set_constrained_layout(automatic)


def save_figure(figure: Figure, path: Path) -> str:
    """The result is the warning of `fit_fonts`."""
    if path.suffix.lower() not in FORMATS:
        raise BhtemError(f"{path.name}: a picture is saved as {', '.join(FORMATS)}. Rename it.")
    warning = fit_fonts(figure)
    figure.savefig(path, dpi=150, facecolor=figure.get_facecolor())
    return warning


def plain(text: str) -> str:
    """Users' text, in which a dollar sign starts no formula."""
    return text.replace("$", r"\$")


def size_in(figure: Any) -> tuple[float, float]:
    """Of a figure, or a part of one."""
    return figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi


def wrapped(text: str, width_in: float, points: float = NORMAL) -> str:
    columns = max(12, int(width_in * 72 / (0.6 * points)))
    return plain("\n".join(textwrap.fill(line, columns) for line in text.split("\n")))


def set_title(figure: Any, text: str, theme: Theme) -> None:
    figure.suptitle(wrapped(text, size_in(figure)[0]), color=theme.ink, fontsize=NORMAL + 0.5)


def draw_message(figure: Any, text: str, theme: Theme) -> None:
    words = wrapped(text, 0.8 * size_in(figure)[0], 10)
    figure.text(0.5, 0.5, words, ha="center", va="center", color=theme.ink, fontsize=10)


def dress(axes: Any, theme: Theme, x: str = "", y: str = "", *, grid: bool = True) -> None:
    """Call it after the scales are set."""
    axes.set_facecolor(theme.paper)
    axes.tick_params(which="both", colors=theme.ink, labelsize=SMALL, length=2, pad=2)
    for spine in axes.spines.values():
        spine.set_edgecolor(theme.faint)
    if grid:
        add_grid(axes, theme)
    else:
        axes.grid(False)
    for axis, label in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(plain(label), color=theme.ink, fontsize=NORMAL)
        axis.labelpad = 2
        if axis.get_scale() == "log":
            axis.set_major_locator(_LogTicks())
        if isinstance(axis.get_major_formatter(), (ticker.ScalarFormatter, ticker.LogFormatter)):
            axis.set_major_formatter(ticker.FuncFormatter(short_number))
        axis.set_minor_locator(ticker.NullLocator())


def add_grid(axes: Any, theme: Theme) -> None:
    axes.grid(True, color=theme.faint, alpha=0.25, linewidth=0.5)


def add_legend(axes: Any, theme: Theme, **options: Any) -> None:
    look = {"facecolor": theme.paper, "edgecolor": theme.faint, "labelcolor": theme.ink}
    axes.legend(
        fontsize=SMALL, borderpad=0.3, labelspacing=0.25, handlelength=1.3, **look, **options
    )


def add_colour_bar(
    figure: Any, mappable: Any, axes: Any, label: str, theme: Theme, **options: Any
) -> Any:
    bar = figure.colorbar(mappable, ax=axes, **{"aspect": 35, "pad": 0.02, **options})
    dress_colour_bar(bar, theme, label)
    return bar


def dress_colour_bar(bar: Any, theme: Theme, label: str = "") -> None:
    level = bar.orientation == "horizontal"
    bar.outline.set_edgecolor(theme.faint)
    dress(bar.ax, theme, *((label, "") if level else ("", label)), grid=False)
    # In matplotlib 3.3 the short side has the scale too, and would get numbers.
    (bar.ax.yaxis if level else bar.ax.xaxis).set_major_locator(ticker.NullLocator())


def short_number(value: float, _: object = None, *, most: float = 1e7) -> str:
    """Written out, or from `most` up as a power of ten."""
    size = abs(value)
    if size and not 1e-4 <= size < most:
        digits, _, power = f"{value:.3e}".partition("e")
        text = f"{digits.rstrip('0').rstrip('.')}e{int(power)}"
    else:
        text = f"{value:.7g}"
    return text.replace("-", "\u2212")


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, and written out: 1230, never 1.23e+03."""
    return short_number(float(f"{value:.{digits}g}"))


class _LogTicks(ticker.Locator):
    """Round numbers, as many as there is room for."""

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        if not 0 < low < high < np.inf:
            return []
        room = max(2, self.axis.get_tick_space() * (0.7 if self.axis.axis_name == "x" else 1))
        decades = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
            ticks = [float(f"{step}e{decade:.0f}") for decade in decades for step in steps]
            ticks = [tick for tick in ticks if low <= tick <= high]
            if len(ticks) <= room:
                break
        return ticks[:: int(np.ceil(len(ticks) / room)) or 1]
