"""One level of an orthogonal wavelet transform in numpy, aligned as PyWavelets aligns it."""

from __future__ import annotations

import numpy as np

from ..types import Floats, Ints

PERIODIC = "periodization"


def mirrored(positions: Ints, size: int) -> Ints:
    """The samples that stand at these positions when the data are mirrored at both ends."""
    positions = positions % (2 * size)
    return np.minimum(positions, 2 * size - 1 - positions)


def analyse(
    values: Floats, low: Floats, high: Floats, mode: str, axis: int
) -> tuple[Floats, Floats]:
    """Filter along one axis, and keep every second sample."""
    values = np.moveaxis(np.asarray(values, dtype=float), axis, -1)
    size, taps = values.shape[-1], len(low)
    if mode == PERIODIC:
        # Data of an odd length repeat their last sample.
        count = (size + 1) // 2
        positions = np.arange(1 - taps // 2, 2 * count + taps // 2 - 1)
        extended = values[..., np.minimum(positions % (2 * count), size - 1)]
    else:
        count = (size + taps - 1) // 2
        extended = values[..., mirrored(np.arange(2 - taps, 2 * count), size)]
    windows = _windows(extended, count, taps, 2)
    approximation, detail = (np.moveaxis(windows @ f[::-1], -1, axis) for f in (low, high))
    return approximation, detail


def synthesise(
    approximation: Floats, detail: Floats, low: Floats, high: Floats, mode: str, axis: int
) -> Floats:
    """The inverse of `analyse`, which for orthogonal filters is its transpose."""
    pairs = np.stack([np.moveaxis(part, axis, -1) for part in (approximation, detail)], axis=-1)
    size, half = pairs.shape[-2], len(low) // 2
    kept = slice(None)
    if mode == PERIODIC:
        pairs = pairs[..., np.arange(-half, size + half) % size, :]
        kept = slice(half + 1, half + 1 + 2 * size)
    count = pairs.shape[-2] - half + 1
    # Each run of `half` pairs of coefficients gives one even and one odd sample.
    weights = np.stack([low.reshape(half, 2), high.reshape(half, 2)], axis=1)[..., ::-1]
    windows = _windows(pairs.reshape(*pairs.shape[:-2], -1), count, 2 * half, 2)
    samples = np.ascontiguousarray(windows) @ weights.reshape(2 * half, 2).copy()
    return np.moveaxis(samples.reshape(*samples.shape[:-2], -1)[..., kept], -1, axis)


def _windows(values: Floats, count: int, length: int, step: int) -> Floats:
    """A view, shape (..., count, length), of runs along the last axis that begin `step` apart."""
    *others, last = values.strides
    shape = (*values.shape[:-1], count, length)
    return np.lib.stride_tricks.as_strided(
        values, shape, (*others, step * last, last), False, False
    )
