"""Telling by their values whether readings are one measurement or two.

Scaling, flipping, derotating and averaging are all weighted sums, and carry a reading's noise
along. So a processed reading is a weighted sum of its sources down to the last digit printed,
while a second measurement has noise of its own, which no such sum explains.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..types import Floats
from .stack import Stack

# Programs print and reprint with six digits.
_FINEST = 2e-5
# A robust average weighs each window a little differently, and so leaves this share of the
# repeats' scatter unexplained. A new measurement leaves a third or more.
_SHARE_OF_SCATTER = 0.15
_SPARE_WINDOWS = 3
_DIGITS = np.arange(9.0)[:, None]


def shared_values(first: Sequence[Stack], second: Sequence[Stack]) -> tuple[Floats, Floats]:
    """The values of two sets of rows, in the windows that all have. Shape (rows, windows).

    Within each set the windows must be the same.
    """
    one, other = first[0].off_time.windows_ms, second[0].off_time.windows_ms
    alike = np.abs(one[:, None] - other) <= 1e-3 + 1e-4 * np.abs(other)
    own, theirs = np.nonzero(alike.all(axis=2))
    a = np.array([row.off_time.values for row in first])[:, own]
    b = np.array([row.off_time.values for row in second])[:, theirs]
    known = np.isfinite(a).all(axis=0) & np.isfinite(b).all(axis=0)
    return a[:, known], b[:, known]


def is_made_from(row: Stack, sources: Sequence[Stack]) -> bool:
    """Whether a row is a copy, a multiple, a rotation or an average of some of the sources."""
    sources = [source for source in sources if np.isfinite(source.off_time.values).any()]
    if not sources:
        return False
    (target,), values = shared_values([row], sources)
    if len(target) < 3 or not target.any():
        return False
    names = np.array([source.component for source in sources])
    parts = [values[names == name] for name in sorted(set(names))]
    rounding = _rounding(values.ravel()).reshape(values.shape).max(axis=0)
    # With the median, one wild repeat does not widen the tolerance.
    scatter = [np.median(np.abs(p - np.median(p, axis=0)), axis=0) for p in parts if len(p) > 2]
    slack = np.hypot(rounding, _SHARE_OF_SCATTER * 2 * np.mean(scatter or [0.0], axis=0))
    if len(values) <= len(target) - _SPARE_WINDOWS:
        return _is_sum(target, values, slack)
    # So many sources would explain anything. Try their means, and each alone.
    trials = [np.array([part.mean(axis=0) for part in parts]), *values[:, None]]
    return any(_is_sum(target, t, slack) for t in trials if len(t) <= len(target) - 2)


def _is_sum(target: Floats, sources: Floats, slack: Floats) -> bool:
    """`slack` is by how much the sources' values may be off, in each window."""
    size = np.linalg.norm(sources, axis=1).max()
    if size == 0:
        return False
    tolerance = np.hypot(_rounding(target), slack * np.linalg.norm(target) / size)
    matrix, wanted = (sources / tolerance).T, target / tolerance
    left = wanted - matrix @ np.linalg.lstsq(matrix, wanted, rcond=None)[0]
    return bool(left @ left < len(target) - len(sources))


def _rounding(values: Floats) -> Floats:
    """The step of the last digit with which the values seem to have been printed."""
    sizes = np.maximum(np.abs(values), 1e-30)
    step = np.maximum(_FINEST * sizes, 1e-9 * sizes.max())
    # Files print a fixed count of decimals, or of significant digits.
    for first_digit in (np.ones(len(values)), 10 ** np.floor(np.log10(sizes))):
        steps = first_digit / 10**_DIGITS
        whole = (np.abs(values / steps - np.round(values / steps)) < 1e-3).all(axis=1)
        if whole.any():
            step = np.maximum(step, steps[whole.argmax()])
    # Round numbers may be exact.
    return np.minimum(step, 1e-3 * sizes.max())
