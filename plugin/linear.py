"""Small linear systems, solved without LAPACK.

Some builds of OpenBLAS wake their threads for every system, however small, and wait for them by
spinning. While another program holds a core, that makes each one take milliseconds.
"""

import numpy as np

from .types import Floats


def solve(matrices: Floats, right: Floats) -> Floats:
    """As `np.linalg.solve`, for matrices that need no pivoting: positive definite, or triangular.

    `right` is one vector, or has the shape (..., n, columns).
    """
    if right.ndim == 1:
        return solve(matrices, right[:, None])[..., 0]
    size = matrices.shape[-1]
    batch = np.broadcast_shapes(matrices.shape[:-2], right.shape[:-2])
    both = np.empty((*batch, size, size + right.shape[-1]))
    both[..., :size], both[..., size:] = matrices, right
    # Gauss and Jordan's elimination. With the batch last, each step runs over contiguous memory.
    both = np.ascontiguousarray(np.moveaxis(both, (-2, -1), (0, 1)))
    for pivot in range(size):
        rest = both[:, pivot + 1 :]
        row = rest[pivot] / both[pivot, pivot]
        rest -= both[:, pivot, None] * row
        rest[pivot] = row
    return np.ascontiguousarray(np.moveaxis(both[:, size:], (0, 1), (-2, -1)))


def inverse(matrices: Floats) -> Floats:
    """As `np.linalg.inv`, for the same kinds of matrix."""
    return solve(matrices, np.eye(matrices.shape[-1]))
