"""Matrix products for work that already runs on several threads."""

from __future__ import annotations

import numpy as np

from ..types import Floats

# OpenBLAS runs a product of at most this many terms on the calling thread. A larger one wakes
# threads of its own, which then spin on the cores that the other readings need.
_SMALL, _SMALL_BY_VECTOR = 2**18, 9000


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right` for a tall matrix on the left, as one batch of small products."""
    rows = max(1, (_SMALL if right.ndim == 2 else _SMALL_BY_VECTOR) // max(right.size, 1))
    whole = len(left) // rows * rows
    result = np.empty((len(left), *right.shape[1:]), np.result_type(left, right))
    batches = result[:whole].reshape(whole // rows, rows, *right.shape[1:])
    np.matmul(left[:whole].reshape(whole // rows, rows, left.shape[1]), right, out=batches)
    np.matmul(left[whole:], right, out=result[whole:])
    return result


def coarse(samples: Floats, factor: int) -> Floats:
    """The mean of every `factor` samples along the last axis; any left over are dropped."""
    if factor == 1:
        return samples
    groups = samples[..., : samples.shape[-1] // factor * factor].reshape(-1, factor)
    means = product(groups, np.full(factor, 1 / factor, samples.dtype))
    return means.reshape(*samples.shape[:-1], -1)
