"""Errors for a decay that came with none, from how rough its last windows are."""

from __future__ import annotations

import numpy as np

from ..robust import median
from ..types import Floats

_LAST = 10


def guess_errors(windows_ms: Floats, values: Floats) -> Floats:
    """The noise is taken to be white, so that it falls with the root of a window's width."""
    times, widths = windows_ms.mean(axis=1), np.diff(windows_ms)[:, 0]
    levels = [_level(_misses_of_laws(times, widths, values))]
    if len(values) >= _LAST and (np.diff(times) > 0).all():
        levels.append(_level(_misses_of_cubics(times, widths, values)))
    return 1.25 * min(levels) / np.sqrt(widths)


def _level(misses: Floats) -> float:
    last = misses[-_LAST:]
    return float(np.sqrt(np.mean(np.minimum(last, 4 * median(last)) ** 2)))


def _misses_of_laws(times: Floats, widths: Floats, values: Floats) -> Floats:
    """Each window against what its two neighbours imply under either law."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    misses = np.abs(here - (before + after) / 2)
    smooth = (before * here > 0) & (here * after > 0) & (np.abs(before) > np.abs(after))
    for axis in (times, np.log(times)):
        share = np.clip((axis[1:-1] - axis[:-2]) / np.maximum(axis[2:] - axis[:-2], 1e-12), 0, 1)
        between = np.abs(before) ** (1 - share) * np.abs(after) ** share
        misses = np.where(smooth, np.minimum(misses, np.abs(np.abs(here) - between)), misses)
    return misses / np.sqrt(1 / widths[1:-1] + 0.25 / widths[:-2] + 0.25 / widths[2:])


def _misses_of_cubics(times: Floats, widths: Floats, values: Floats) -> Floats:
    """Fourth divided differences, which also pass a smooth decay that changes sign."""
    fives = np.arange(len(times) - 4)[:, None] + np.arange(5)
    at = np.log(times)[fives]
    weights = 1 / (at[:, :, None] - at[:, None, :] + np.eye(5)).prod(axis=2)
    return np.abs((weights * values[fives]).sum(axis=1)) / np.sqrt(
        (weights**2 / widths[fives]).sum(axis=1)
    )
