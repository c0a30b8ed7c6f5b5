"""Weighted sums of stacks, from which rotating, averaging and scaling are made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..names import name_key
from ..types import Floats
from .review import last_window_above_noise
from .stack import Decay, Stack
from .units import is_per_ampere


def grouped(stacks: Iterable[Stack], *, by_component: bool = True) -> list[list[Stack]]:
    """The stacks that measure the same thing in the same way, in the order of their first."""
    groups: dict[object, list[Stack]] = {}
    for stack in stacks:
        key = (
            name_key(stack.hole),
            name_key(stack.loop),
            id(stack) if math.isnan(stack.station) else round(stack.station, 3),
            # One probe has other coils for A than for X and Y.
            (stack.component, str(stack.instrument.get("coil_area"))) if by_component else None,
            str(stack.instrument.get("coil_area")) if stack.component in ("X", "Y") else None,
            stack.units,
            stack.base_frequency and round(stack.base_frequency, 2),
            stack.ramp_ms,
            (stack.off_time.windows_ms.round(4) + 0.0).tobytes(),
        )
        groups.setdefault(key, []).append(stack)
    return list(groups.values())


def is_sound(stack: Stack) -> bool:
    return not (stack.rejected or stack.overload)


def current_factor(stack: Stack, like: Stack) -> float:
    """What brings a stack to the current of another."""
    if is_per_ampere(stack.units) or not stack.current or not like.current:
        return 1.0
    return like.current / stack.current


def partner(row: Stack, own: Sequence[Stack], others: Sequence[Stack]) -> Stack:
    """The repeat of another component that goes with a row, which is one of `own`.

    Sound repeats pair off in order, so that they stay independent. The rest get the mean.
    """
    pool = [other for other in others if is_sound(other)] or list(others)
    mine = [other for other in own if is_sound(other)]
    if row in mine and len(mine) == len(pool):
        return pool[mine.index(row)]
    return combine(pool[0], pool, np.full(len(pool), 1 / len(pool)))


def combine(like: Stack, parts: Sequence[Stack], weights: Floats) -> Stack:
    """`like` with the weighted sum of the parts, whose errors are independent, as its values.

    `weights` has one number for each part, or one for each part and off-time window.
    """
    factors = np.array([current_factor(part, like) for part in parts])
    by_window = weights.reshape(len(parts), -1) * factors[:, None]
    overall = by_window.mean(axis=1)
    off_time = _sum([part.off_time for part in parts], by_window)
    on = [part.on_time for part in parts if part.on_time is not None]
    alike = len(on) == len(parts) and len({part.windows_ms.tobytes() for part in on}) == 1
    primary = overall @ np.array([part.primary for part in parts], dtype=float)
    reasons = [reason for part in parts for reason in part.review.split("; ") if reason]
    return replace(
        like,
        off_time=off_time,
        on_time=_sum(on, overall[:, None]) if alike else None,
        primary=float(primary) if np.isfinite(primary) else None,
        rejected=any(part.rejected for part in parts),
        overload=any(part.overload for part in parts),
        last_window=last_window_above_noise(off_time),
        review="; ".join(dict.fromkeys(reasons)),
        # Neither holds for the new values.
        recipe="",
        fit=None,
    )


def _sum(decays: Sequence[Decay], weights: Floats) -> Decay:
    used = weights != 0
    values = np.where(used, weights * np.array([decay.values for decay in decays]), 0).sum(axis=0)
    spreads = np.where(used, weights * np.array([decay.errors for decay in decays]), 0)
    errors, correlation = np.sqrt((spreads**2).sum(axis=0)), None
    if all(decay.correlation is not None for decay in decays) and (errors > 0).all():
        shares = spreads / errors
        matrices = np.array([decay.correlation for decay in decays])
        correlation = np.einsum("pi,pj,pij->ij", shares, shares, matrices)
    nothing = np.where(used.any(axis=0), 0, np.nan)
    return Decay(decays[0].windows_ms, values + nothing, errors + nothing, correlation)
