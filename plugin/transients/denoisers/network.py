"""A small dense network in numpy: SELU, mean absolute error plus L2, and Adam."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...types import Floats, Progress

#: A layer's weights, shape (inputs, outputs), and its biases.
Layer = tuple[Floats, Floats]

ACTIVATIONS = ("selu", "relu")
# Klambauer and others (2017).
_SELU_SCALE, _SELU_ALPHA = 1.0507009873554805, 1.6732632423543772


@dataclass(frozen=True)
class Training:
    activation: str = "selu"
    #: Multiplies the mean squared weight of each layer.
    l2: float = 0.15
    learning_rate: float = 0.001
    batch: int = 32
    #: The most epochs of fine-tuning; each layer first gets a tenth of that alone.
    epochs: int = 120
    #: Stop after this many epochs with no better held-out loss.
    patience: int = 15
    held_out_share: float = 0.1
    seed: int = 0


def new_layer(rng: Generator, inputs: int, outputs: int) -> Layer:
    """LeCun's initial weights, under which SELU keeps activations at unit variance."""
    weights = rng.standard_normal((inputs, outputs)) / np.sqrt(inputs)
    return weights.astype(np.float32), np.zeros(outputs, dtype=np.float32)


def activate(sums: Floats, activation: str) -> Floats:
    if activation == "relu":
        return np.maximum(sums, 0)
    return _SELU_SCALE * (np.maximum(sums, 0) + _SELU_ALPHA * np.expm1(np.minimum(sums, 0)))


def forward(layers: Sequence[Layer], inputs: Floats, activation: str) -> list[Floats]:
    """The inputs and then the output of every layer. The last layer is linear."""
    outputs = [inputs]
    for index, (weights, biases) in enumerate(layers, 1):
        sums = outputs[-1] @ weights + biases
        outputs.append(sums if index == len(layers) else activate(sums, activation))
    return outputs


def loss_and_gradients(
    layers: Sequence[Layer], inputs: Floats, targets: Floats, activation: str, l2: float
) -> tuple[float, list[Layer]]:
    outputs = forward(layers, inputs, activation)
    misses = outputs[-1] - targets
    loss, upstream = float(np.abs(misses).mean()), np.sign(misses) / np.float32(misses.size)
    gradients = []
    for index in reversed(range(len(layers))):
        weights, below = layers[index][0], outputs[index]
        loss += l2 * float(np.vdot(weights, weights)) / weights.size
        gradients.append((below.T @ upstream + 2 * l2 / weights.size * weights, upstream.sum(0)))
        if index:
            negative = 0 * below if activation == "relu" else below + _SELU_SCALE * _SELU_ALPHA
            slope = np.where(below > 0, 1 if activation == "relu" else _SELU_SCALE, negative)
            upstream = (upstream @ weights.T) * slope.astype(below.dtype)
    return loss, gradients[::-1]


def fit(
    layers: Sequence[Layer],
    taught: tuple[Floats, Floats],
    held_out: tuple[Floats, Floats],
    settings: Training,
    epochs: int,
    rng: Generator,
    progress: Progress,
) -> tuple[list[Layer], list[tuple[float, float]]]:
    """The layers at their best held-out loss, and each epoch's training and held-out loss.

    `taught` and `held_out` are pairs of inputs and targets. The learning rate falls along half
    a cosine, since the gradient of an absolute error does not shrink near the optimum.
    """
    layers = [(weights.copy(), biases.copy()) for weights, biases in layers]
    parameters = [array for layer in layers for array in layer]
    moments = [(np.zeros_like(array), np.zeros_like(array)) for array in parameters]
    best, best_loss, best_epoch, curve, step = layers, np.inf, 0, [], 0
    for epoch in range(epochs):
        progress(epoch / epochs)
        rate = settings.learning_rate * 0.5 * (1 + np.cos(np.pi * epoch / epochs))
        order, losses = rng.permutation(len(taught[0])), []
        for batch in np.array_split(order, max(1, len(order) // settings.batch)):
            loss, gradients = loss_and_gradients(
                layers, taught[0][batch], taught[1][batch], settings.activation, settings.l2
            )
            losses.append(loss)
            step += 1
            size = float(rate * np.sqrt(1 - 0.999**step) / (1 - 0.9**step))
            flat = [array for layer in gradients for array in layer]
            for array, gradient, (mean, square) in zip(parameters, flat, moments):
                mean += 0.1 * (gradient - mean)
                square += 0.001 * (gradient * gradient - square)
                array -= size * mean / (np.sqrt(square) + 1e-8)
        answers = forward(layers, held_out[0], settings.activation)[-1]
        curve.append((float(np.mean(losses)), float(np.abs(answers - held_out[1]).mean())))
        if curve[-1][1] < best_loss:
            best, best_loss, best_epoch = (
                [(w.copy(), b.copy()) for w, b in layers],
                curve[-1][1],
                epoch,
            )
        elif epoch - best_epoch >= settings.patience:
            break
    return best, curve
