"""The stacks of one hole and loop, and the choice of them that is drawn."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..borehole.profiles import Profile, last_window_with_signal, profiles_of
from ..decays.anomalies import Anomaly
from ..stacks.stack import Site, Stack, SurveyKey
from ..types import Floats
from .strip import Strip

_ORDER = ("A", "U", "V", "X", "Y", "E", "N", "UP")
_FEWEST_WINDOWS = 5


def in_order(components: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(components), key=lambda c: ((*_ORDER, c).index(c), c)))


@dataclass(frozen=True, eq=False)
class Overlay:
    """Another loop, run or hole, in the units and at the current of the survey under it."""

    name: str
    stacks: Sequence[Stack]


@dataclass(frozen=True, eq=False)
class Survey:
    """All its stacks have a station, and share a `survey_key`."""

    stacks: Sequence[Stack]
    #: Those to draw.
    components: tuple[str, ...]
    #: The first and the last window to draw, counted from 1; None for those that hold signal.
    windows: tuple[int, int] | None = None
    logarithmic: bool = True
    #: The depths in view; None for all.
    zoom_m: tuple[float, float] | None = None
    #: They are marked, and numbered in this order.
    anomalies: Sequence[Anomaly] = ()
    strip: Strip | None = None
    overlay: Overlay | None = None
    #: Drawn over the profiles. If it is empty but not None, the key has their entry all the same.
    modelled: Sequence[Stack] | None = None

    @property
    def title(self) -> str:
        first = self.stacks[0]
        frequency = f"{first.base_frequency:.4g} Hz" if first.base_frequency else ""
        return ", ".join(filter(None, [first.hole or "Unnamed hole", first.loop, frequency]))

    @property
    def units(self) -> str:
        return self.stacks[0].units or "no unit"

    @cached_property
    def shown(self) -> list[Stack]:
        return [stack for stack in self.stacks if stack.component in self.components]

    @cached_property
    def profiles(self) -> dict[str, list[Profile]]:
        """Of all components, drawn or not."""
        names = {stack.component for stack in self.stacks}
        return {name: profiles_of(self.stacks, name) for name in names}

    def times_ms(self, component: str) -> Floats:
        """The centres of the windows of the component's row that has the most."""
        rows = [stack for stack in self.stacks if stack.component == component]
        return max((row.off_time for row in rows), key=lambda decay: len(decay.values)).centres_ms

    def window_range(self, component: str) -> range:
        """The indexes in `times_ms` of the windows to draw; at least one."""
        count = len(self.times_ms(component))
        signal = last_window_with_signal(self.profiles[component]) or count
        first, last = self.windows or (1, max(signal, _FEWEST_WINDOWS))
        return range(min(first, count) - 1, min(last, count))

    @cached_property
    def depths_m(self) -> Floats:
        return np.unique([stack.station for stack in self.shown or self.stacks])

    @property
    def depth_limits(self) -> tuple[float, float]:
        """Bottom, then top."""
        top, bottom = self.zoom_m or self.depths_m[[0, -1]]
        margin = 0 if self.zoom_m else 0.03 * (bottom - top) or 5.0
        return bottom + margin, top - margin

    @cached_property
    def site(self) -> Site | None:
        return next(
            (s.placement.site for s in self.stacks if s.placement and s.placement.site), None
        )

    def at(self, depth_m: float) -> list[Stack]:
        return self._by_depth.get(depth_m, [])

    def nearest(self, depth_m: float) -> float:
        return float(self.depths_m[np.abs(self.depths_m - depth_m).argmin()])

    def zoomed(self, depth_m: float, factor: float) -> tuple[float, float] | None:
        """The `zoom_m` of a view that is wider by a factor, about a depth."""
        top, bottom = sorted(depth_m + (end - depth_m) * factor for end in self.depth_limits)
        if bottom - top >= np.ptp(self.depths_m):
            return None
        return (top, bottom) if bottom - top > 1 else self.zoom_m

    def strongest(self) -> float:
        """The depth with the largest late response, which is where one looks first."""

        def late(stack: Stack) -> float:
            values = np.nan_to_num(stack.off_time.values)
            half = len(values) // 2
            return 0.0 if stack.rejected else abs(float(np.median(values[half:][: half // 2 + 1])))

        return max(self.shown or self.stacks, key=late).station

    def colour_index(self, component: str) -> int:
        return in_order(stack.component for stack in self.stacks).index(component)

    @cached_property
    def _by_depth(self) -> dict[float, list[Stack]]:
        rows: dict[float, list[Stack]] = {}
        for stack in sorted(
            self.shown, key=lambda s: (self.components.index(s.component), s.repeat)
        ):
            rows.setdefault(stack.station, []).append(stack)
        return rows


def surveys_of(stacks: Iterable[Stack]) -> list[Survey]:
    groups: dict[SurveyKey, list[Stack]] = {}
    for stack in stacks:
        if np.isfinite(stack.station):
            groups.setdefault(stack.survey_key, []).append(stack)
    return [Survey(rows, in_order(row.component for row in rows)) for rows in groups.values()]
