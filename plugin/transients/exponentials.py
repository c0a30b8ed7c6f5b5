"""The few shapes that describe any sum of exponentials: the singular vectors of their family."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..types import Floats

_TAUS_PER_DECADE = 12
_LEAST_SINGULAR_VALUE = 1e-7


def decay_family(length: int) -> Floats:
    """Orthonormal shapes, (shapes, length), the most useful first; a constant and a line lead."""
    return decomposed_family(length)[0]


@lru_cache(maxsize=4)
def decomposed_family(length: int) -> tuple[Floats, Floats]:
    """The shapes, and the singular values of all but the first two."""
    time = np.arange(length)
    decades = np.log10(2 * length)
    family = np.exp(-time / np.geomspace(0.5, length, int(_TAUS_PER_DECADE * decades))[:, None])
    family /= np.linalg.norm(family, axis=1, keepdims=True)
    drift = np.linalg.qr(np.column_stack([np.ones(length), time]))[0].T
    _, values, shapes = np.linalg.svd(family - (family @ drift.T) @ drift, full_matrices=False)
    count = min(int((values > _LEAST_SINGULAR_VALUE * values[0]).sum()), max(1, length // 2 - 2))
    return np.vstack([drift, shapes[:count]]), values[:count]
