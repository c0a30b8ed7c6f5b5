"""Wavelet thresholding (Donoho and Johnstone, 1994 and 1995)."""

from __future__ import annotations

import numpy as np

from ...robust import spread
from ...types import Floats
from ...wavelets import discrete_wavelet

RULES = ("universal", "sure", "minimax")


def threshold_wavelets(
    rows: Floats, *, wavelet: str, level: int, rule: str = "universal", soft: bool = False
) -> Floats:
    """Shrink each row's detail coefficients. Its noise comes from its finest level."""
    filters = discrete_wavelet(wavelet)
    length = rows.shape[1]
    level = max(1, min(level, filters.deepest_level(length)))
    approximation, details = np.array(rows, dtype=float), []
    for _ in range(level):
        size = approximation.shape[1]
        approximation, detail = filters.dwt(approximation, "symmetric")
        details.append((detail, size))
    noise = np.maximum(spread(details[0][0].T), 1e-150)[:, None]
    for detail, size in reversed(details):
        limit = noise * unit_threshold(detail / noise, length, rule)
        kept = np.where(np.abs(detail) > limit, detail - soft * np.sign(detail) * limit, 0)
        approximation = filters.idwt(approximation, kept, "symmetric")[:, :size]
    return approximation


def unit_threshold(detail: Floats, length: int, rule: str) -> Floats:
    """Each row's threshold, shape (rows, 1), for one level with noise of unit variance."""
    universal = np.sqrt(2 * np.log(length))
    if rule == "universal":
        return np.full((len(detail), 1), universal)
    if rule == "minimax":
        # The usual straight-line fit to Donoho and Johnstone's table.
        return np.full((len(detail), 1), 0.3936 + 0.1829 * np.log2(length) if length > 32 else 0)
    count = detail.shape[1]
    squares = np.sort(np.minimum(np.abs(detail), 1e100) ** 2, axis=1)
    below = np.arange(1, count + 1)
    risk = count - 2 * below + np.cumsum(squares, axis=1) + (count - below) * squares
    best = np.sqrt(np.take_along_axis(squares, risk.argmin(axis=1)[:, None], axis=1))
    # Stein's estimate is too noisy on a level that holds next to no signal.
    sparse = squares.mean(axis=1, keepdims=True) - 1 <= np.log2(count) ** 1.5 / np.sqrt(count)
    return np.where(sparse, universal, np.minimum(best, universal))
