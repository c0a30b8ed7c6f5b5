"""How denoisers compare, and how a training went."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colors, ticker
from matplotlib.figure import Figure

from ..transients.denoisers.comparison import Score
from .canvas import LIGHT, NORMAL, add_colour_bar, add_legend, dress, new_figure, plain


def comparison_figure(results: Sequence[tuple[str, Score]]) -> Figure:
    """A row for each method: its score on every reading, and the worst shift of every window."""
    titles = list(dict.fromkeys(title for title, _ in results))
    truth = all(score.snr_db is not None for _, score in results)
    figure = new_figure(12, 1.5 + 0.3 * len(titles))
    quality, scatter, shifts = figure.subplots(
        1, 3, sharey=True, gridspec_kw={"width_ratios": [2, 2, 3]}
    )
    worst = np.zeros((len(titles), max(len(score.shifts) for _, score in results)))
    for title, score in results:
        row, colour = titles.index(title), LIGHT.colour(int(score.biased))
        for axes, value in (
            (quality, score.snr_db if truth else score.agreement_db),
            (scatter, score.window_scatter),
        ):
            axes.plot(
                np.nan if value is None else value, row, "o", color=colour, markersize=4, alpha=0.7
            )
        own = worst[row, : len(score.shifts)]
        np.fmax(own, np.abs(score.shifts), out=own)
    edges = np.arange(worst.shape[1] + 1) + 0.5, np.arange(len(titles) + 1) - 0.5
    mesh = shifts.pcolormesh(*edges, worst.clip(0.1), norm=colors.LogNorm(0.1, 100), cmap="YlOrRd")
    add_colour_bar(figure, mesh, shifts, "Standard errors", LIGHT, aspect=12)
    dress(
        quality,
        LIGHT,
        "SNR per sample (dB)" if truth else "Agreement of the halves,\nper sample (dB)",
    )
    dress(scatter, LIGHT, "Scatter of the halves' windows,\nin raw standard errors")
    dress(shifts, LIGHT, "Window, coloured by its largest\nshift from the plain stack", grid=False)
    scatter.set_xlim(left=0)
    quality.set_yticks(range(len(titles)))
    quality.set_yticklabels([plain(title) for title in titles])
    quality.set_ylim(len(titles) - 0.5, -0.5)
    figure.suptitle(
        "A dot for each reading; orange where the method moved the signal itself",
        fontsize=NORMAL + 1,
    )
    return figure


def loss_figure(curves: Mapping[str, Sequence[Sequence[float]]]) -> Figure:
    figure = new_figure(9, 3)
    panels = figure.subplots(1, len(curves), sharey=True)
    for axes, (stage, curve) in zip(panels, curves.items()):
        for index, label in enumerate(("training, with L2", "held out")):
            losses = [epoch[index] for epoch in curve]
            axes.plot(
                range(1, len(curve) + 1),
                losses,
                ".-",
                markersize=2,
                color=LIGHT.colour(index),
                label=label,
            )
        axes.set_yscale("log")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
        axes.set_title(stage.capitalize(), fontsize=NORMAL)
        dress(axes, LIGHT, "Epoch", "Mean absolute error, scaled" if axes is panels[0] else "")
    add_legend(panels[-1], LIGHT)
    return figure
