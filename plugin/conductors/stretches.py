"""Which stations show a conductor: the stretches of hole that a plate is fitted to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..decays.anomalies import Anomaly
from ..names import name_key
from ..stacks.stack import Stack

# An anomaly's flanks, as a share of its width, tell its shape from the background's.
# An edge close to the hole gives a sharp anomaly, but only far flanks show the rest of its plate.
_FLANK, _LEAST_FLANK_M = 2.0, 100.0
# Two loops see one conductor unless its time constants differ by more than this factor.
_SAME_TAU = 3.0
# With fewer stations, the background takes most of what they tell.
_ENOUGH_STATIONS = 8
# An anomaly has died away after this many time constants.
_TIME_CONSTANTS = 6.0


@dataclass(frozen=True)
class Stretch:
    hole: str
    from_m: float
    to_m: float
    #: The `name_key` of each loop; empty for all.
    loops: frozenset[str] = frozenset()
    #: Later windows show something other than its anomalies.
    latest_ms: float = math.inf

    def __str__(self) -> str:
        whole = math.isinf(self.from_m) or math.isinf(self.to_m)
        return self.hole if whole else f"{self.hole}, {self.from_m:.0f} to {self.to_m:.0f} m"

    def holds(self, stack: Stack) -> bool:
        return (
            self.from_m <= stack.station <= self.to_m
            and name_key(stack.hole) == name_key(self.hole)
            and (not self.loops or name_key(stack.loop) in self.loops)
        )


def between(
    stacks: Sequence[Stack], anomalies: Sequence[Anomaly], from_m: float | None, to_m: float | None
) -> list[Stretch]:
    """The same depths in each hole, with all loops."""
    holes = {name_key(stack.hole): stack.hole for stack in stacks}
    top, bottom = -np.inf if from_m is None else from_m, np.inf if to_m is None else to_m
    inside = [anomaly for anomaly in anomalies if top <= anomaly.peak_m <= bottom]
    return [
        Stretch(
            hole, top, bottom, latest_ms=_latest([a for a in inside if name_key(a.hole) == key])
        )
        for key, hole in holes.items()
    ]


def of_anomalies(stacks: Sequence[Stack], anomalies: Sequence[Anomaly]) -> list[Stretch]:
    """In their order. Those that are one anomaly, seen with several loops, make one stretch."""
    groups: list[list[Anomaly]] = []
    for anomaly in anomalies:
        same = [group for group in groups if all(_are_one(one, anomaly) for one in group)]
        if same:
            same[0].append(anomaly)
        else:
            groups.append([anomaly])
    return [_widened(_stretch_of(group, anomalies), stacks) for group in groups]


def _stretch_of(group: Sequence[Anomaly], anomalies: Sequence[Anomaly]) -> Stretch:
    first, loops = group[0], frozenset(name_key(anomaly.loop) for anomaly in group)
    top, bottom = min(a.from_m for a in group), max(a.to_m for a in group)
    flank = max(_FLANK * (bottom - top), _LEAST_FLANK_M)
    start, end = top - flank, bottom + flank
    for other in anomalies:
        if name_key(other.hole) != name_key(first.hole) or name_key(other.loop) not in loops:
            continue
        # A flank ends where the next anomaly begins.
        if other.peak_m < top:
            start = max(start, min(other.to_m, top))
        elif other.peak_m > bottom:
            end = min(end, max(other.from_m, bottom))
    return Stretch(first.hole, start, end, loops, _latest(group))


def _widened(stretch: Stretch, stacks: Sequence[Stack]) -> Stretch:
    whole = replace(stretch, from_m=-math.inf, to_m=math.inf)
    middle = (stretch.from_m + stretch.to_m) / 2
    depths = {stack.station for stack in stacks if whole.holds(stack)}
    nearest = sorted(depths, key=lambda depth: abs(depth - middle))[:_ENOUGH_STATIONS]
    return replace(stretch, from_m=min(stretch.from_m, *nearest), to_m=max(stretch.to_m, *nearest))


def _latest(anomalies: Sequence[Anomaly]) -> float:
    taus = [anomaly.tau_ms or math.inf for anomaly in anomalies]
    return _TIME_CONSTANTS * max(taus, default=math.inf)


def _are_one(first: Anomaly, second: Anomaly) -> bool:
    ratio = first.tau_ms / second.tau_ms if first.tau_ms and second.tau_ms else 1.0
    return (
        name_key(first.hole) == name_key(second.hole)
        and name_key(first.loop) != name_key(second.loop)
        and (
            first.from_m <= second.peak_m <= first.to_m
            or second.from_m <= first.peak_m <= second.to_m
        )
        and 1 / _SAME_TAU <= ratio <= _SAME_TAU
    )
