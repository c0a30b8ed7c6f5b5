"""Mend what the wavelet step leaves of sferics and mains by a curve fit (Dai and others, 2019)."""

from __future__ import annotations

import numpy as np
from scipy import signal

from ...types import Floats

#: The published prominence, 0.03, over the noise of the published test, 0.21.
PROMINENCE_PER_NOISE = 0.14
_FIT_POINTS, _TRIALS = 400, 32


def mend_by_curve_fit(row: Floats, prominence: float) -> Floats:
    """Replace the span that holds peaks and valleys by two exponentials fitted around them.

    The row is left as it is where the curve strays from the undisturbed samples by more than
    the prominence, since then the decay is no such curve.
    """
    disturbed = np.zeros(len(row), dtype=bool)
    highest = 0.0
    for sign in (1, -1):
        peaks, found = signal.find_peaks(sign * row, prominence=prominence)
        _, _, lefts, rights = signal.peak_widths(sign * row, peaks, rel_height=0.5)
        for left, right, height in zip(lefts, rights, found["prominences"]):
            # A turning point that is wider than its own time is the decay changing sign.
            if right - left < max(left, 16):
                disturbed[int(left) : int(right) + 2] = True
                highest = max(highest, height)
    if not disturbed.any():
        return row
    first, last = np.flatnonzero(disturbed)[[0, -1]]
    sound = np.flatnonzero(~disturbed)
    while first < last:
        margin = (last - first) // 2
        fitted = sound[(sound >= first // 2) & (sound <= last + margin)]
        if len(fitted) < 10:
            break
        fitted = fitted[:: 1 + len(fitted) // _FIT_POINTS]
        curve, misfit = _two_exponentials(fitted, row[fitted], np.arange(first, last + 1))
        changes = np.abs(curve - row[first : last + 1])
        calm = changes[~disturbed[first : last + 1]]
        if (
            misfit < prominence
            and changes.max() < highest
            and calm.max(initial=0) < max(highest / 2, 2 * prominence)
        ):
            return np.concatenate([row[:first], curve, row[last + 1 :]])
        # Early times need more terms than two: leave them out and try again.
        later = np.flatnonzero(disturbed[2 * first + 1 :])
        first = 2 * first + 1 + later[0] if len(later) else last
    return row


def _two_exponentials(times: Floats, values: Floats, wanted: Floats) -> tuple[Floats, float]:
    """The best two exponentials on a floor, at the wanted times, and their rms misfit."""
    origin, span = min(times[0], wanted[0]), times[-1] - times[0]

    shortest = max(times[0] - origin, span / 1000, 1) / 3
    trials = np.linspace(np.log(shortest), np.log(10 * (times[-1] - origin)), _TRIALS)
    level, step = values.mean(), trials[1] - trials[0]
    for _ in range(3):
        shapes = np.exp(-(times - origin) / np.exp(trials)[:, None])
        means = shapes.mean(axis=1)
        shapes -= means[:, None]
        products, along = shapes @ shapes.T, shapes @ (values - level)
        squares = np.diag(products)
        scale = np.outer(squares, squares)
        determinants = np.where(scale - products**2 > 1e-9 * scale, scale - products**2, np.inf)
        # The amount of the first of each pair; that of the second is its transpose.
        amounts = (along[:, None] * squares - products * along) / determinants
        explained = amounts * along[:, None] + amounts.T * along
        pair = list(np.unravel_index(explained.argmax(), explained.shape))
        log_taus = trials[pair]
        trials, step = (log_taus[:, None] + step * np.linspace(-1, 1, 9)).ravel(), step / 4
    sizes = amounts[pair, pair[::-1]]
    curves = np.exp(-(wanted - origin) / np.exp(log_taus)[:, None]) - means[pair, None]
    return level + sizes @ curves, float(np.std(values - sizes @ shapes[pair]))
