"""Keep the leading wavelet coefficients of every level (Dai and others, 2019).

A decay is sharp only at its start, so its detail lies in the first few coefficients of each
level and the others hold noise. The method is one fixed linear map of low rank, which is
built once for each length of transient.
"""

from __future__ import annotations

import math
import threading
from functools import lru_cache

import numpy as np
from scipy import sparse

from ...errors import BhtemError
from ...types import Floats
from ...wavelets import discrete_wavelet
from ...wavelets.transform import mirrored
from ..basis import Basis

# The published 10 levels on 24,000 samples leave an approximation about this long.
_APPROXIMATION = 24
_LARGEST_MATRIX = 8_000_000
_DEEPEST = 30
_building = threading.Lock()


def automatic_level(length: int) -> int:
    """The level that is to this length what 10 is to 24,000."""
    return max(1, round(math.log2(length / _APPROXIMATION)))


def keep_leading(rows: Floats, *, wavelet: str, level: int, count: int) -> Floats:
    """The method as published, on the last axis: transform, zero, transform back."""
    filters = discrete_wavelet(wavelet)
    approximation, details = np.array(rows, dtype=float), []
    for _ in range(_checked(level)):
        size = approximation.shape[-1]
        approximation, detail = filters.dwt(approximation, "symmetric")
        detail[..., count:] = 0
        details.append((detail, size))
    for detail, size in reversed(details):
        approximation = filters.idwt(approximation, detail, "symmetric")[..., :size]
    return approximation


def leading_basis(length: int, *, wavelet: str, level: int, count: int) -> Basis | None:
    """The same map as matrices; None if it keeps so much that they would not pay."""
    with _building:
        return _build(length, wavelet, _checked(level), count)


def _checked(level: int) -> int:
    if not 1 <= level <= _DEEPEST:
        raise BhtemError(f"the wavelet level is {level}. Use 1 to {_DEEPEST}, or leave it empty.")
    return level


@lru_cache(maxsize=4)
def _build(length: int, wavelet: str, level: int, count: int) -> Basis | None:
    filters = discrete_wavelet(wavelet)
    sizes = [length]
    for _ in range(level):
        sizes.append((sizes[-1] + filters.length - 1) // 2)
    kept = [min(count, size) for size in sizes[1:]]
    if (sizes[-1] + sum(kept)) * length > _LARGEST_MATRIX:
        return None
    # Both grow from the coarsest level to the finest, gaining that level's details each time.
    analysis = sparse.identity(sizes[-1], format="csr")
    synthesis: Floats = np.eye(sizes[-1])
    for size, coarse, number in reversed(list(zip(sizes, sizes[1:], kept))):
        low, high = _filter(filters.low, size, coarse), _filter(filters.high, size, number)
        analysis = sparse.vstack([analysis @ low, high], format="csr")
        approximations = np.vstack([synthesis, np.zeros((number, coarse))])
        details = np.vstack([np.zeros_like(synthesis), np.eye(number, coarse)])
        synthesis = filters.idwt(approximations, details, "symmetric")[:, :size]
    return Basis(analysis.toarray(), np.ascontiguousarray(synthesis))


def _filter(taps: Floats, size: int, outputs: int) -> sparse.csr_matrix:
    """The first outputs of one filter of a wavelet transform with symmetric extension."""
    rows = np.repeat(np.arange(outputs), len(taps))
    columns = mirrored(2 * rows + 1 - np.tile(np.arange(len(taps)), outputs), size)
    return sparse.csr_matrix((np.tile(taps, outputs), (rows, columns)), shape=(outputs, size))
