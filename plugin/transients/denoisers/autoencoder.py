"""The stacked denoising autoencoder (Lin and others, 2019): a trained model and its use.

The network sees a transient as the means of at most 434 bins that widen with time, divided by
its own size and sign, on a scale that is linear near zero and logarithmic far from it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import interpolate, spatial

from ...robust import spread
from ...types import Floats, Ints
from ..halverson import halverson_weights
from ..record import Record
from ..timing import OFF, polarities
from .network import Layer, forward

BINS = 434
_OUTLINE_POINTS = 16


@dataclass(frozen=True, eq=False)
class Model:
    layers: list[Layer]
    activation: str
    #: The edges of the bins, in samples.
    edges: Ints
    #: Where the scale turns logarithmic, as a share of a transient's size.
    knee: float
    #: Per bin, the mean of the scaled targets, and the network's held-out rms error.
    centre: Floats
    error: Floats
    #: Outlines of training inputs, and how far from all of them an input is unlike them.
    outlines: Floats
    reach: float
    #: What it was trained on and how, as JSON values.
    provenance: Mapping[str, Any]

    def denoise_rows(self, rows: Floats) -> tuple[Floats, Floats]:
        """The denoised rows, and each one's distance from the training set (over 1 is unlike).

        Where a bin is less noisy than the network is accurate, it mostly keeps its own value.
        """
        length = rows.shape[1]
        edges = self.edges if length == self.edges[-1] else self.edges * length / self.edges[-1]
        bins, noise = bin_rows(rows, edges), row_noise(rows)
        inputs, sizes = scaled(bins, self.knee)
        answers = forward(self.layers, (inputs - self.centre).astype(np.float32), self.activation)
        outputs = np.clip(answers[-1] + self.centre, -30, 30)
        model = np.sinh(outputs) * self.knee * sizes
        model_variance = (self.error * np.cosh(outputs) * self.knee * sizes) ** 2
        noise_variance = noise[:, None] ** 2 / np.maximum(np.diff(edges), 1)
        own = model_variance / np.maximum(model_variance + noise_variance, 1e-300)
        centres = (edges[:-1] + edges[1:] - 1) / 2
        curve = interpolate.make_interp_spline(centres, model + own * (bins - model), k=1, axis=1)
        distances = spatial.distance.cdist(outline(inputs), self.outlines).min(axis=1)
        return curve(np.arange(length)), distances / self.reach

    def denoise_record(self, record: Record) -> tuple[Floats, list[str]]:
        """The denoised off-time, and reasons to doubt it."""
        rows = record.transients[OFF].samples()
        base = baselines(rows)
        denoised, distances = self.denoise_rows(rows - base)
        doubts = []
        timing, trained = record.timing, self.provenance
        here = (rows.shape[1], timing.sample_rate, timing.ramp_ms)
        if here != (self.edges[-1], trained.get("sample_rate"), trained.get("ramp_ms")):
            doubts.append("the autoencoder was trained on another length, sample rate or ramp")
        if np.median(distances) > 1:
            doubts.append(
                "this decay is unlike those that the autoencoder was trained on, so it may "
                "have invented one"
            )
        return denoised + base, doubts


def bin_edges(length: int) -> Ints:
    """Bins of one sample at first, then ever wider."""
    if length <= BINS:
        return np.arange(length + 1)
    return np.arange(BINS + 1) + np.rint(np.geomspace(1, length - BINS + 1, BINS + 1) - 1).astype(
        int
    )


def bin_rows(rows: Floats, edges: Floats | Ints) -> Floats:
    """The mean of each row between the edges, which need not be whole."""
    sums = np.pad(np.cumsum(rows, axis=1, dtype=float), ((0, 0), (1, 0)))
    index = np.minimum(edges.astype(int), rows.shape[1] - 1)
    return np.diff(sums[:, index] + (edges - index) * rows[:, index], axis=1) / np.diff(edges)


def row_noise(rows: Floats) -> Floats:
    return spread(np.diff(rows[:, rows.shape[1] // 4 :], 2, axis=1).T) / np.sqrt(6)


def baselines(rows: Floats) -> Floats:
    """The straight line by which each of a record's rows differs from their stack."""
    if len(rows) < 3:
        return np.zeros(rows.shape)
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, rows.shape[1]), 2))[0]
    amounts = rows @ line
    signal = np.outer(polarities(len(rows)), halverson_weights(len(rows)) @ amounts)
    return (amounts - signal) @ line.T


def signed_sizes(bins: Floats) -> Floats:
    sizes = np.maximum(np.sqrt((bins**2).mean(axis=1, keepdims=True)), 1e-150)
    return np.where((bins * np.abs(bins)).sum(axis=1, keepdims=True) < 0, -sizes, sizes)


def scaled(bins: Floats, knee: float) -> tuple[Floats, Floats]:
    """The network's view of binned rows, and the signed size by which each was divided."""
    sizes = signed_sizes(bins)
    return np.arcsinh(bins / sizes / knee), sizes


def outline(inputs: Floats) -> Floats:
    """A scaled row in a few points, most of its noise averaged away."""
    return bin_rows(inputs, np.linspace(0, inputs.shape[1], _OUTLINE_POINTS + 1))
