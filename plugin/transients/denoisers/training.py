"""Training the autoencoder: layer by layer, then as a whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import spatial

from ...errors import BhtemError
from ...types import Floats, Progress, no_progress
from ..record import Record
from ..stacking.step import average_means
from ..timing import OFF, polarities
from . import autoencoder, decayfit, network
from .autoencoder import Model, bin_edges, bin_rows
from .network import Training

FEWEST_TRANSIENTS = 20
_OUTLINES_KEPT = 512


@dataclass(frozen=True)
class Examples:
    """The transients of one reading and what they should become, both binned."""

    inputs: Floats
    targets: Floats
    #: The noise of one sample, per transient.
    noise: Floats
    #: Samples per transient.
    length: int


def examples_of_rows(rows: Floats, targets: Floats) -> Examples:
    edges = bin_edges(rows.shape[1])
    binned = bin_rows(rows, edges), bin_rows(targets, edges)
    return Examples(*binned, autoencoder.row_noise(rows), rows.shape[1])


def examples_of_record(record: Record, theory: Floats | None = None) -> Examples:
    """The sound off-times of a record, against a theory or else a decay fitted to their stack.

    `theory` has a value for each sample of a positive off-time.
    """
    rows = record.transients[OFF].samples()
    if theory is None:
        shapes = decayfit.decay_family(rows.shape[1])[: decayfit.automatic_rank(rows)]
        theory = average_means(record, OFF, rows @ shapes.T, "halverson").values @ shapes
    targets = np.outer(polarities(len(rows)), theory)
    sound = record.sound(OFF)
    return examples_of_rows((rows - autoencoder.baselines(rows))[sound], targets[sound])


def train(
    examples: Sequence[Examples],
    settings: Training | None = None,
    provenance: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Model:
    """Train a model. Its provenance gains the settings and the loss curves.

    Whole readings are held out where there are enough, as the transients of one share a target.
    """
    settings = settings or Training()
    if len({part.length for part in examples}) > 1:
        raise BhtemError("The transients differ in length. Train on one base frequency at a time.")
    counts = [len(part.inputs) for part in examples]
    if sum(counts) < FEWEST_TRANSIENTS:
        raise BhtemError(
            f"Training needs at least {FEWEST_TRANSIENTS} off-time transients, and there are "
            f"{sum(counts)}. Give it more readings."
        )
    rng = np.random.default_rng(settings.seed)
    groups = (
        np.repeat(np.arange(len(counts)), counts) if len(counts) >= 10 else np.arange(sum(counts))
    )
    drawn = rng.permutation(np.unique(groups))
    held = np.isin(groups, drawn[: max(2, round(settings.held_out_share * len(drawn)))])

    bins = np.vstack([part.inputs for part in examples])
    noise = np.concatenate([part.noise for part in examples])
    knee = float(
        np.clip(3 * np.median(noise / np.abs(autoencoder.signed_sizes(bins)[:, 0])), 1e-6, 1)
    )
    inputs, sizes = autoencoder.scaled(bins, knee)
    targets = np.arcsinh(np.vstack([part.targets for part in examples]) / sizes / knee)
    centre = targets[~held].mean(axis=0)
    seen, wanted = (inputs - centre).astype(np.float32), (targets - centre).astype(np.float32)

    width, first_epochs = len(centre), max(1, settings.epochs // 10)
    encoders, curves, codes = [], {}, seen
    for depth in (1, 2):
        inner = max(2, width // 2**depth)
        pair = [network.new_layer(rng, codes.shape[1], inner), network.new_layer(rng, inner, width)]
        (encoder, decoder), curves[f"layer {depth}"] = network.fit(
            pair,
            (codes[~held], wanted[~held]),
            (codes[held], wanted[held]),
            settings,
            first_epochs,
            rng,
            lambda fraction, done=depth - 1: progress(0.08 * (done + fraction)),  # type: ignore[misc]
        )
        encoders.append(encoder)
        codes = network.activate(codes @ encoder[0] + encoder[1], settings.activation)
    layers, curves["fine-tuning"] = network.fit(
        [*encoders, decoder],
        (seen[~held], wanted[~held]),
        (seen[held], wanted[held]),
        settings,
        settings.epochs,
        rng,
        lambda fraction: progress(0.16 + 0.84 * fraction),
    )

    misses = network.forward(layers, seen[held], settings.activation)[-1] - wanted[held]
    if not np.isfinite(misses).all():
        raise BhtemError("Training diverged. Lower the learning rate.")
    outlines = rng.permutation(autoencoder.outline(inputs[~held]))[:_OUTLINES_KEPT]
    distances = spatial.distance.cdist(autoencoder.outline(inputs[held]), outlines).min(axis=1)
    return Model(
        layers,
        settings.activation,
        bin_edges(examples[0].length),
        knee,
        centre,
        np.sqrt((misses.astype(float) ** 2).mean(axis=0)),
        outlines,
        max(1.5 * float(np.quantile(distances, 0.95)), 1e-6),
        {
            **(provenance or {}),
            "transients": int((~held).sum()),
            "held_out": int(held.sum()),
            "training": asdict(settings),
            "loss_curves": curves,
        },
    )
