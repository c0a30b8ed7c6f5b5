"""The errors of stacks whose files give none, from the hole's own scatter.

A hole has one noise level for each component and window. A true decay is a smooth sum of modes,
so that level shows in what no such sum can follow.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import linear
from ..robust import median
from ..stacks.stack import Stack
from ..types import Floats, Ints
from .laws import envelope_of, ladder, largest_amplitudes, modes

#: No decay can be fitted on fewer windows.
FEWEST_WINDOWS = 3
_ROUNDS = 6


def window_errors(stacks: Sequence[Stack]) -> list[Floats]:
    """The standard error of each off-time window of each stack: its own, or else its hole's.

    Pass whole holes. An error stays NaN where the window cannot be used or there are too few.
    """
    errors = [stack.off_time.errors for stack in stacks]
    alike: dict[object, list[int]] = {}
    for index, stack in enumerate(stacks):
        windows = stack.off_time.windows_ms.tobytes()
        alike.setdefault((stack.survey_key, stack.component, windows), []).append(index)
    for indexes in alike.values():
        stated = np.array([errors[index] for index in indexes])
        order = usable_windows(stacks[indexes[0]])
        if (stated > 0).all() or len(order) < FEWEST_WINDOWS:
            continue
        sound = [stacks[index] for index in indexes if not stacks[index].rejected]
        rows = sound or [stacks[index] for index in indexes]
        values = np.array([row.off_time.values for row in rows])
        level = np.full(stated.shape[1], np.nan)
        level[order] = noise_level(rows[0].off_time.windows_ms[order], values[:, order])
        for index, filled in zip(indexes, np.where(stated > 0, stated, level)):
            errors[index] = filled
    return errors


def usable_windows(stack: Stack) -> Ints:
    """The indexes of the windows that lie in the off-time, in order of time."""
    starts, ends = stack.off_time.windows_ms.T
    usable = np.flatnonzero((starts >= 0) & (ends > starts))
    return usable[np.argsort((starts + ends)[usable], kind="stable")]


def noise_level(windows_ms: Floats, values: Floats) -> Floats:
    """The noise of each window, from decays (rows) that share it. Values may be NaN."""
    known = np.isfinite(values)
    read = known.mean(axis=0) > 0.5
    whole = values[known[:, read].all(axis=1)][:, read]
    whole = whole[whole.any(axis=1)]
    widths = np.diff(windows_ms)[:, 0]
    if whole.size == 0 or read.sum() < FEWEST_WINDOWS:
        return 0.02 * envelope_of(np.abs(np.where(known, values, 0)).max(axis=0)) + 1e-300
    times = np.log(windows_ms.mean(axis=1))
    size = np.abs(whole).max()
    densities = _densities(windows_ms[read], whole / size)
    return size * np.sqrt(np.exp(np.interp(times, times[read], np.log(densities))) / widths)


def _densities(windows_ms: Floats, values: Floats) -> Floats:
    """Variance times width, which is level for white noise. Each round weighs by the last."""
    times, widths = windows_ms.mean(axis=1), np.diff(windows_ms)[:, 0]
    envelope = envelope_of(np.sqrt(np.mean(values**2, axis=0))) + 1e-9
    shapes = modes(windows_ms, ladder(times[0] / 3, times[-1] * 5))[0]
    shapes *= largest_amplitudes(shapes, envelope)[:, None]
    # The fewer the decays, the more windows must share one estimate.
    apart = np.subtract.outer(np.arange(len(times)), np.arange(len(times)))
    pooling = np.exp(-0.5 * apart**2 / max(0.5, 20 / len(values)))
    pooling /= pooling.sum(axis=1, keepdims=True)
    densities = (0.01 * envelope) ** 2 * widths
    for _ in range(_ROUNDS):
        errors = np.sqrt(densities / widths)
        white = shapes / errors
        rest = linear.inverse(white.T @ white + np.eye(len(times)))
        squares = (values / errors @ rest) ** 2
        # A few wild readings, or the rough top of an anomaly, are not the hole's noise.
        squares = np.minimum(squares, 20 * pooling @ median(squares)).mean(axis=0)
        # The first and last windows are fitted almost freely, so they take after the others.
        freedom = (rest**2).sum(axis=0)
        found = (pooling @ squares) / (pooling @ freedom)
        logs = np.log(densities * found + 1e-300)
        densities = np.exp(pooling @ (freedom * logs) / (pooling @ freedom))
        densities = np.maximum(densities, (1e-5 * envelope) ** 2 * widths)
    return densities
