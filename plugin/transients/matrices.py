"""Matrix products for work that already runs on several threads."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..types import Floats

# OpenBLAS runs a product of at most this many terms on the calling thread. A larger one wakes
# threads of its own, which then spin on the cores that the other readings need.
_SMALL, _SMALL_BY_VECTOR = 2**18, 9000
_DENSE = 64

#: A numpy array or a sparse matrix. Multiply with `@` alone: `*` differs between them.
Matrix = Any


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


def weights_matrix(
    values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]
) -> Matrix:
    """Entries at one place add up. It is sparse only where that is quicker."""
    if shape[1] > _DENSE:
        return sparse.csr_matrix((values, (rows, columns)), shape=shape)
    places = np.asarray(rows) * shape[1] + np.asarray(columns)
    return np.bincount(places, values, shape[0] * shape[1]).reshape(shape)


def squared(matrix: Matrix) -> Matrix:
    """Each entry's square."""
    return matrix.power(2) if sparse.issparse(matrix) else matrix**2


def subtract_product(samples: Floats, left: Floats, right: Floats) -> Floats:
    """The samples less the rows of `left @ right` laid end to end, for a thin `left`."""
    width = right.shape[1]
    tile = next(size for size in range(min(width, 512), 0, -1) if width % size == 0)
    rows = max(1, _SMALL // (tile * len(right)))
    tiles = np.ascontiguousarray(right.reshape(len(right), -1, tile).swapaxes(0, 1))
    result, part = np.empty_like(samples), np.empty((rows, width // tile, tile), samples.dtype)
    for at in range(0, len(left), rows):
        own, span = left[at : at + rows], slice(at * width, (at + rows) * width)
        np.matmul(own, tiles, out=part[: len(own)].swapaxes(0, 1))
        np.subtract(samples[span], part.ravel()[: len(result[span])], out=result[span])
    return result
