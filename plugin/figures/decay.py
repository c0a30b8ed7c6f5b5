"""The decays of one station, on axes that hold for the whole hole so that stations compare."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle

from ..decays.timeconstant import fitted_curve
from ..stacks.stack import EXPONENTIAL, POWER, SLOW, Decay, DecayFit, Stack
from .canvas import SMALL, Theme, dress, plain, size_in
from .survey import Survey

# A figure lower than this has no room for a line that names the time axis.
_LOW_IN = 2.2


def describe_fit(fit: DecayFit | None) -> str:
    if fit is None:
        return "not fitted"
    if fit.decay == EXPONENTIAL and fit.tau_ms:
        digits = max(0, 1 - math.floor(math.log10(fit.tau_err_ms or fit.tau_ms / 100) + 0.5))
        return f"\u03c4 {fit.tau_ms:.{digits}f} \u00b1 {fit.tau_err_ms or 0:.{digits}f} ms"
    if fit.decay == SLOW and fit.tau_min_ms:
        # Rounded down to two figures, so that it is still a bound.
        unit = 10.0 ** (math.floor(math.log10(fit.tau_min_ms)) - 1)
        return f"\u03c4 > {math.floor(fit.tau_min_ms / unit + 1e-9) * unit:g} ms"
    if fit.decay == POWER:
        return "power law" if fit.exponent is None else f"power law, {-fit.exponent:.2g}"
    return fit.decay


def draw_decay(
    axes: Any, decay: Decay, colour: str, paper: str, alpha: float = 1.0, *, joined: bool = True
) -> list[Any]:
    """The size of each value with its error; negative values are open."""
    times, sizes = decay.centres_ms, np.where(decay.values != 0, np.abs(decay.values), np.nan)
    bars = np.stack([np.maximum(sizes - decay.errors, sizes * 1e-6), sizes + decay.errors], axis=1)
    segments = np.stack([np.column_stack([times, times]), bars], axis=2)[
        np.isfinite(bars).all(axis=1)
    ]
    look = {"color": colour, "alpha": alpha, "scalex": False, "scaley": False}
    dots = {"marker": "o", "markersize": 3, "linestyle": "", "markeredgewidth": 0.8, **look}
    return [
        axes.add_collection(
            LineCollection(segments, colors=colour, linewidths=0.6, alpha=0.6 * alpha),
            autolim=False,
        ),
        *(axes.plot(times, sizes, linewidth=0.5, **look) if joined else []),
        *axes.plot(times[decay.values > 0], sizes[decay.values > 0], **dots),
        *axes.plot(times[decay.values < 0], sizes[decay.values < 0], markerfacecolor=paper, **dots),
    ]


def size_limits(decays: Sequence[Decay]) -> tuple[float, float]:
    sizes = np.abs(np.concatenate([decay.values for decay in decays]))
    sizes = sizes[sizes > 0] if (sizes > 0).any() else np.ones(1)
    return max(float(np.quantile(sizes, 0.01)), 1e-9 * sizes.max()) / 2, 3 * sizes.max()


class DecayDrawing:
    """Log-log, where a power law is straight, and semi-log, where an exponential is."""

    def __init__(self, figure: Any, survey: Survey, theme: Theme) -> None:
        self.survey, self.theme = survey, theme
        self.artists: list[Any] = []
        self._colours = {
            name: theme.colour(survey.colour_index(name)) for name in survey.components
        }
        width, height = size_in(figure)
        beside = width > 0.9 * height
        self.panels = list(figure.subplots(*((1, 2) if beside else (2, 1)), sharey=True))
        decays = [stack.off_time for stack in survey.shown]
        times = np.concatenate([decay.centres_ms for decay in decays]).clip(1e-6)
        self.panels[0].set(xscale="log", yscale="log", ylim=size_limits(decays))
        self.panels[0].set_xlim(times.min() / 1.3, times.max() * 1.3)
        self.panels[1].set_xlim(0, times.max() * 1.04)
        low = height < _LOW_IN
        label = survey.units if low else f"{survey.units}; \u25cb negative"
        for axes in self.panels:
            labelled = axes is self.panels[0] or not beside
            dress(axes, theme, "" if low else "Time (ms)", label if labelled else "")
            if low:
                axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g} ms"))
        if low:
            self.panels[1].xaxis.set_major_locator(ticker.MaxNLocator(4))
        # The title's blank lines make room for the fits, which stand under it in columns.
        self._columns = min(len(survey.components), max(1, int(width / 1.2)))
        self._blank = "\n" * -(-len(survey.components) // self._columns)
        self._title = figure.suptitle("Ag" + self._blank, color=theme.ink, fontsize=9)

    def show(
        self,
        rows: Sequence[Stack],
        current: Stack | None,
        span_ms: tuple[float, float] | None = None,
    ) -> list[Any]:
        """Replace the station. The result is all that changes from one to the next."""
        for artist in self.artists:
            artist.remove()
        self.artists = []
        # Each component's fit is that of the current row, or else of its first sound repeat.
        ranked = sorted(rows, key=lambda row: (row is current, not row.rejected, -row.repeat))
        leading = {row.component: row for row in ranked}
        for axes in self.panels:
            if span_ms:
                band = Rectangle(
                    (span_ms[0], 0),
                    span_ms[1] - span_ms[0],
                    1,
                    transform=axes.get_xaxis_transform(),
                )
                band.set(color=self.theme.cursor, alpha=0.12, linewidth=0)
                self.artists.append(axes.add_artist(band))
            for row in rows:
                colour = self.theme.faint if row.rejected else self._colours[row.component]
                leads = leading[row.component] is row
                modelled = leads and row.fit is not None and bool(row.fit.fit_model)
                look = colour, self.theme.paper, 1.0 if leads else 0.4
                self.artists += draw_decay(axes, row.off_time, *look, joined=not modelled)
            for row in leading.values():
                self.artists += self._curves(axes, row)
        self.artists += [self._caption(row) for row in leading.values()]
        title = f"{rows[0].hole} at {rows[0].station:g} m" if rows else "No station"
        fits = [row.fit for row in leading.values() if row.fit and row.fit.station_decay]
        if len(fits) > 1:
            title += f": {describe_fit(fits[0].of_station)}"
        self._title.set_text(plain(title) + self._blank)
        return [*self.artists, self._title]

    def _caption(self, row: Stack) -> Any:
        line, column = divmod(self.survey.components.index(row.component), self._columns)
        figure = self._title.figure
        top = 1 - (17 + 10.5 * line) / 72 / size_in(figure)[1]
        text = plain(f"{row.component}: {describe_fit(row.fit)}")
        look = {"color": self._colours[row.component], "fontsize": SMALL, "in_layout": False}
        return figure.text((column + 0.5) / self._columns, top, text, ha="center", va="top", **look)

    def _curves(self, axes: Any, row: Stack) -> list[Any]:
        """The whole model through the points, and its late term dashed."""
        fit, decay = row.fit, row.off_time
        if fit is None or not 0 < (fit.fit_first or 0) <= (fit.fit_last or 0) <= len(decay.values):
            return []
        look = {"linewidth": 1, "scalex": False, "scaley": False}
        start = decay.windows_ms[(fit.fit_first or 1) - 1, 0]
        end = decay.windows_ms[(fit.fit_last or 1) - 1, 1]
        lines = []
        # A layer of version 1 holds only the late term.
        if len(fit.fit_model) == len(decay.values):
            sizes = np.abs(np.array(fit.fit_model) * decay.largest)
            lines += axes.plot(decay.centres_ms, sizes, color=self._colours[row.component], **look)
            # Reaching back, the late term shows where the other terms take over.
            start /= 3
        times = np.geomspace(max(start, 1e-3), end, 40)
        sizes = np.abs(fitted_curve(fit, times))
        return [*lines, *axes.plot(times, sizes, "--", color=self.theme.ink, **look)]
