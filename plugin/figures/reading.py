"""A raw reading before and after each step."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker

from ..readings.inspection import Inspection
from ..types import Floats
from .canvas import SMALL, Theme, dress, set_title, size_in
from .decay import draw_decay, size_limits

_COLUMNS = 1200


def draw_reading(
    figure: Any, reading: Inspection, theme: Theme, transient: int = 1, *, residual: bool = True
) -> list[Any]:
    """The result is the panels of the record, on which transient n runs from n - 1/2 to n + 1/2."""
    set_title(
        figure,
        f"{reading.title} ({reading.units or 'no unit'}); shaded: replaced, dashed: drift break",
        theme,
    )
    width, height = size_in(figure)
    beside = width > 1.7 * height
    parts = figure.add_gridspec(*((1, 2) if beside else (2, 1)))
    traces = list(
        parts[0]
        .subgridspec(len(reading.stages), 1)
        .subplots(sharex=True, sharey=True, squeeze=False)[:, 0]
    )
    detail, stacks = parts[1].subgridspec(1, 2).subplots()
    timing = reading.timing
    length = timing.quarter if timing.base_frequency else len(reading.stages[0].samples)
    span = slice(*(max(int(timing.start + n * length), 0) for n in (transient - 1, transient)))
    for index, (axes, stage) in enumerate(zip(traces, reading.stages)):
        samples, colour = stage.residual if residual else stage.samples, theme.colour(index)
        at, low, high = envelope(samples)
        axes.fill_between(
            (at - timing.start) / length + 0.5, low, high, color=colour, linewidth=0.5
        )
        _mark(axes, reading, transient, theme)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(3 if height > 3 else 2, min_n_ticks=1))
        dress(
            axes,
            theme,
            "Transient" if axes is traces[-1] else "",
            grid=False,
        )
        label = {"facecolor": theme.paper, "alpha": 0.75, "linewidth": 0, "pad": 0.5}
        axes.text(
            0.005,
            0.96,
            stage.name,
            va="top",
            transform=axes.transAxes,
            color=colour,
            fontsize=SMALL,
            bbox=label,
            in_layout=False,
        )
        at, low, high = envelope(samples[span])
        detail.fill_between(at / timing.per_ms, low, high, color=colour, linewidth=0.6, alpha=0.85)
        draw_decay(stacks, stage.decay, colour, theme.paper)
    traces[0].set_xlim(0.5, reading.transients + 0.5)
    times = reading.stages[0].decay.centres_ms.clip(1e-6)
    stacks.set(xscale="log", yscale="log", xlim=(times.min() / 1.3, times.max() * 1.3))
    stacks.set_ylim(size_limits([stage.decay for stage in reading.stages]))
    dress(detail, theme, f"Transient {transient} (ms)")
    dress(stacks, theme, "Stacks (ms)")
    return traces


def envelope(samples: Floats) -> tuple[Floats, Floats, Floats]:
    """The position, and the lowest and highest sample, of each of a screen's worth of columns."""
    starts = np.arange(0, len(samples), -(-len(samples) // _COLUMNS))
    middles = starts + (np.diff(starts, append=len(samples)) - 1) / 2
    return middles, np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)


def _mark(axes: Any, reading: Inspection, transient: int, theme: Theme) -> None:
    tall = {"transform": axes.get_xaxis_transform()}
    spans = [(number - 0.5, 1) for number in reading.replaced]
    axes.broken_barh(spans, (0, 1), color=theme.faint, alpha=0.45, linewidth=0, zorder=0, **tall)
    axes.broken_barh(
        [(transient - 0.5, 1)], (0, 1), facecolor="none", edgecolor=theme.cursor, **tall
    )
    for number in reading.breaks:
        axes.axvline(number + 0.5, color=theme.ink, linewidth=0.7, linestyle="--")
