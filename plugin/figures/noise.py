"""Spectra, spectrograms and scalograms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..formats.text.dates import utc_text
from ..noise.channel import Channel, is_date
from ..noise.overview import Overview
from ..noise.periods import ALL
from ..noise.scalogram import Scalogram
from ..types import Floats
from .canvas import (
    LIGHT,
    SMALL,
    Theme,
    add_colour_bar,
    add_legend,
    dress,
    new_figure,
    plain,
    set_title,
)

_TIME_UNITS = ((3 * 3600, 3600, "Hours"), (1200, 60, "Minutes"), (0, 1, "Seconds"))


def time_unit(seconds: float) -> tuple[int, str]:
    """Seconds in the unit that suits an axis which reaches so far, and its name."""
    return next((size, name) for least, size, name in _TIME_UNITS if seconds >= least)


def draw_periods(figure: Any, overview: Overview, theme: Theme) -> None:
    """One channel's spectra. That of the whole record lies behind those of its periods."""
    set_title(figure, overview.label, theme)
    curves = [(period, overview, period) for period in overview.spectra]
    faint = len(curves) > 1
    _draw_spectra(figure, curves, [theme.faint] * faint + list(theme.series) * 3, theme)


def draw_recorders(figure: Any, overviews: Sequence[Overview], period: str, theme: Theme) -> None:
    """Channels in the same units. One that lacks the period shows its whole record, and says so."""
    set_title(figure, f"{overviews[0].name}, period: {period}", theme)
    curves = [
        (one.recorder, one, period)
        if period in one.spectra
        else (f"{one.recorder} ({ALL})", one, ALL)
        for one in overviews
    ]
    _draw_spectra(figure, curves, [theme.colour(n) for n in range(len(curves))], theme)


def draw_record(figure: Any, overview: Overview, theme: Theme) -> list[Any]:
    """The trace with its periods and bursts, over the spectrogram. Time is in `time_unit`."""
    set_title(figure, overview.label, theme)
    picture = overview.picture
    trace, image = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": [1, 2.4]})
    size, name = time_unit(picture.seconds)
    edges = np.linspace(0, picture.seconds / size, len(picture.low) + 1)
    trace.fill_between(
        (edges[1:] + edges[:-1]) / 2, picture.low, picture.high, color=theme.ink, linewidth=0.4
    )
    periods = [period for period in overview.spectra if period != ALL]
    for index, period in enumerate(periods):
        spans = [
            ((s.start - overview.start) / size, (s.end - s.start) / size)
            for s in overview.spans
            if s.period == period
        ]
        look = {"color": theme.colour(index), "alpha": 0.3, "linewidth": 0, "zorder": 0}
        trace.broken_barh(
            spans, (0, 1), transform=trace.get_xaxis_transform(), label=plain(period) + " ", **look
        )
    if bursts := [burst.start_s / size for burst in overview.bursts]:
        look = {"color": theme.series[3], "markersize": 5, "transform": trace.get_xaxis_transform()}
        trace.plot(bursts, [0.93] * len(bursts), "v", label="burst", **look)
    if periods or bursts:
        add_legend(
            trace,
            theme,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncol=6,
            borderaxespad=0,
            frameon=False,
        )
    # A band thinner than a pixel would vanish, and its line with it.
    bands = picture.density_db.shape[1]
    firsts = np.arange(0, bands, int(np.ceil(bands / max(0.22 * figure.bbox.height, 20))))
    _draw_image(
        figure,
        image,
        edges,
        picture.edges_hz[[*firsts, -1]],
        np.fmax.reduceat(picture.density_db.T, firsts),
        f"dB re 1 {_root_units(overview.units)}",
        theme,
    )
    dress(trace, theme, "", overview.source["recorded_units"], grid=False)
    dress(image, theme, _time_label(name, overview.start), "Frequency (Hz)", grid=False)
    return [trace, image]


def draw_scalogram(figure: Any, result: Scalogram, channel: Channel, theme: Theme) -> None:
    set_title(figure, f"{channel.label}: Morlet scalogram; the cone of influence is veiled", theme)
    axes = figure.subplots()
    size, name = time_unit(float(np.ptp(result.edges_s)))
    times, frequencies = result.edges_s / size, result.frequencies_hz
    half = np.sqrt(frequencies[1] / frequencies[0])
    edges = np.append(frequencies / half, frequencies[-1] * half)
    levels = 20 * np.log10(result.amplitude + 1e-300)
    _draw_image(figure, axes, times, edges, levels, f"dB re 1 {channel.units}", theme)
    cone = result.cone_hz.clip(edges[0], edges[-1])
    axes.fill_between(
        (times[1:] + times[:-1]) / 2, edges[0], cone, color="white", alpha=0.55, linewidth=0
    )
    dress(axes, theme, _time_label(name, channel.start), "Frequency (Hz)", grid=False)


def scalogram_figure(result: Scalogram, channel: Channel) -> Figure:
    figure = new_figure(10, 5)
    draw_scalogram(figure, result, channel, LIGHT)
    return figure


def _root_units(units: str) -> str:
    return f"{units or '1'}/\u221aHz"


def _time_label(unit: str, start: float) -> str:
    return f"{unit} from {utc_text(start)} UTC" if is_date(start) else unit


def _draw_spectra(
    figure: Any, curves: Sequence[tuple[str, Overview, str]], colours: Sequence[str], theme: Theme
) -> None:
    axes, first = figure.subplots(), curves[0][1]
    # A label that starts with an underscore would be left out of the legend.
    lines = [
        axes.plot(one.frequencies_hz, one.spectra[period], color=colour, linewidth=0.8)[0]
        for (_, one, period), colour in zip(curves, colours)
    ]
    inside = np.concatenate(
        [one.spectra[period][one.frequencies_hz <= one.usable_hz] for _, one, period in curves]
    )
    inside = inside[inside > 0] if (inside > 0).any() else np.ones(1)
    axes.set(
        xscale="log",
        yscale="log",
        ylim=(max(inside.min(), 1e-8 * inside.max()) / 3, inside.max() * 3),
    )
    axes.set_xlim(first.frequencies_hz[0], first.frequencies_hz[-1])
    labels = [plain(f" {label}") for label, _, _ in curves]
    if first.usable_hz < first.frequencies_hz[-1]:
        look = {"color": theme.faint, "alpha": 0.2, "linewidth": 0}
        lines.append(axes.axvspan(first.usable_hz, first.frequencies_hz[-1], **look))
        labels.append(" anti-alias filter")
    dress(axes, theme, "Frequency (Hz)", _root_units(first.units))
    add_legend(
        axes,
        theme,
        handles=lines,
        labels=labels,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )


def _draw_image(
    figure: Any,
    axes: Any,
    times: Floats,
    edges_hz: Floats,
    levels: Floats,
    label: str,
    theme: Theme,
) -> None:
    known = levels[np.isfinite(levels)]
    low, high = np.quantile(known, [0.08, 0.9995]) if len(known) else (0, 1)
    mesh = axes.pcolormesh(
        times, edges_hz, levels, vmin=max(low, high - 90), vmax=high + 1e-9, rasterized=True
    )
    axes.set(yscale="log", xlim=times[[0, -1]], ylim=edges_hz[[0, -1]])
    bar = add_colour_bar(figure, mesh, axes, label, theme, aspect=18)
    bar.ax.yaxis.label.set_fontsize(SMALL)
