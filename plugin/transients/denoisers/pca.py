"""Keep the principal components that a set of transients share."""

from __future__ import annotations

import numpy as np

from ...errors import BhtemError
from ...types import Floats


def principal_part(rows: Floats, rank: int | None = None) -> tuple[Floats, int]:
    """The rows rebuilt from their mean and leading components, and how many those were.

    With no rank, components are kept that stand above white noise (Gavish and Donoho, 2014).
    """
    if len(rows) < 4:
        raise BhtemError("PCA needs at least four half periods. Choose another method.")
    mean = rows.mean(axis=0, dtype=float)
    centred = rows - mean
    energies, vectors = np.linalg.eigh(centred @ centred.T)
    if rank is None:
        values = np.sqrt(np.maximum(energies[-min(rows.shape) :], 0))
        ratio = min(rows.shape) / max(rows.shape)
        factor = 0.56 * ratio**3 - 0.95 * ratio**2 + 1.82 * ratio + 1.43
        rank = max(1, int((values > factor * np.median(values)).sum()))
    leading = vectors[:, -rank:]
    return mean + leading @ (leading.T @ centred), leading.shape[1]
