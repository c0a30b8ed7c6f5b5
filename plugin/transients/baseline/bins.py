"""The few spans of a transient in which its neighbours are compared with it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...stacks.windows import contiguous
from ...types import Bools, Floats

_EVEN_BINS = 12


@lru_cache(maxsize=8)
def bins(length: int) -> tuple[Floats, Bools]:
    """Even bins over a body, and before them finer ones where the signal is strong.

    They are in samples. The second array says which are the even ones.
    """
    edges = np.linspace(1, length - 1, min(_EVEN_BINS, length // 2) + 1)
    fine = 2.0 * 3.0 ** np.arange(12)
    fine = fine[fine < edges[1] / 2]
    windows = np.vstack([contiguous(np.append(fine, edges[1] / 2)), contiguous(edges)])
    return windows, np.arange(len(windows)) >= len(fine)
