"""The stack: one decay of one component at one station, and all that is known about it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..names import name_key
from ..types import Floats

EXPONENTIAL, POWER, NOISE = "exponential", "power", "noise"
#: Clear signal that the off-time is too short to measure.
SLOW = "slow"
#: Signal in the first windows alone, which is the probe's or the overburden's.
EARLY = "early"

#: Hole, loop, units and base frequency: what must agree for rows to be one survey.
SurveyKey = tuple[str, str, str, float]


def survey_key(hole: str, loop: str, units: str, base_frequency: float | None) -> SurveyKey:
    return name_key(hole), name_key(loop), units, round(base_frequency or 0.0, 2)


@dataclass(frozen=True, eq=False)
class Decay:
    """Values averaged over time windows. Time zero is the end of the turn-off ramp."""

    #: Shape (n, 2): start and end.
    windows_ms: Floats
    #: NaN where missing.
    values: Floats
    #: Standard errors; NaN where unknown.
    errors: Floats
    #: Correlation of the errors, shape (n, n), where it was measured.
    correlation: Floats | None = None

    @property
    def centres_ms(self) -> Floats:
        return self.windows_ms.mean(axis=1)

    @property
    def largest(self) -> float:
        """The value farthest from zero, with its sign; 0 if none is known."""
        known = self.values[np.isfinite(self.values)]
        return float(known[np.abs(known).argmax()]) if len(known) else 0.0


@dataclass(frozen=True)
class DecayFit:
    """The law that a late decay follows."""

    #: EXPONENTIAL, POWER, SLOW, EARLY or NOISE.
    decay: str
    #: Only an exponential decay has these two.
    tau_ms: float | None = None
    tau_err_ms: float | None = None
    #: The `a` of `a exp(-t / tau)` or of `a (t / 1 ms) ** -exponent`.
    amplitude: float | None = None
    exponent: float | None = None
    #: The first and last window fitted, counted from 1 as `ch01` is.
    fit_first: int | None = None
    fit_last: int | None = None
    #: Why the result should be read with care; empty if there is no reason.
    fit_note: str = ""
    #: The same from all components of the station together. Empty in a layer of version 1.
    station_decay: str = ""
    station_tau_ms: float | None = None
    station_tau_err_ms: float | None = None
    #: The least that tau can be, where the station is SLOW.
    tau_min_ms: float | None = None
    #: The span that the user chose. Both are None for an automatic fit, and the end if it is open.
    fit_from_ms: float | None = None
    fit_to_ms: float | None = None
    #: The whole fitted model in each window, NaN where none was fitted. Its unit is the row's
    #: largest value, sign and all, so that it holds when the row is scaled.
    fit_model: tuple[float, ...] = ()

    @property
    def span_ms(self) -> tuple[float, float] | None:
        """What to pass to fit the row again in the same way."""
        if self.fit_from_ms is None:
            return None
        return self.fit_from_ms, self.fit_to_ms or math.inf

    @property
    def of_station(self) -> DecayFit:
        """The station's `decay`, tau and bound, or the row's own where none was stored."""
        if not self.station_decay:
            return self
        return replace(
            self,
            decay=self.station_decay,
            tau_ms=self.station_tau_ms,
            tau_err_ms=self.station_tau_err_ms,
            amplitude=None,
            exponent=None,
        )


@dataclass(frozen=True, eq=False)
class Site:
    """The hole and the loop of a station, so that a stacks layer needs no other layer."""

    #: The CRS of these coordinates; empty if they are ground metres of no known CRS.
    crs: str
    #: Shape (n, 4), in outline: east, north, up and depth along the hole, all in metres.
    path_m: Floats
    #: The loop's vertices in the order of the current.
    loop_m: Floats | None


@dataclass(frozen=True)
class Placement:
    """Where a station lies on its hole."""

    #: East, north and elevation in the coordinates of the layer.
    position: tuple[float, float, float]
    azimuth: float | None = None
    #: Negative is down.
    dip: float | None = None
    #: The loop's field along the component, pT/A.
    primary_theory: float | None = None
    #: The position in the coordinates of the site.
    east_m: float | None = None
    north_m: float | None = None
    elevation_m: float | None = None
    site: Site | None = None

    @property
    def ground_m(self) -> Floats:
        """NaN if unknown."""
        return np.array([self.east_m, self.north_m, self.elevation_m], dtype=float)


@dataclass(frozen=True, eq=False)
class Stack:
    """A row of a stacks layer."""

    hole: str
    loop: str
    #: Metres along the hole; NaN if unknown.
    station: float
    component: str
    off_time: Decay
    units: str = ""
    #: Amperes.
    current: float | None = None
    #: The measured primary, in `units`.
    primary: float | None = None
    #: Windows that do not lie in the off-time: the on-time, the ramps, the primary pulse.
    on_time: Decay | None = None
    repeat: int = 1
    base_frequency: float | None = None
    ramp_ms: float | None = None
    rejected: bool = False
    overload: bool = False
    transients_used: int | None = None
    #: Standard deviation of one raw sample's noise, in `units`.
    noise: float | None = None
    #: The last window that stands above its error, counted from 1.
    last_window: int | None = None
    #: Why the reading is worth a second look; empty if it is not.
    review: str = ""
    #: The name of the file that it came from.
    source: str = ""
    #: What was done to it, a sentence per step.
    history: tuple[str, ...] = ()
    #: What the instrument recorded besides (tool angles, coil area), as JSON values.
    instrument: Mapping[str, Any] = field(default_factory=dict)
    #: JSON from which the raw reading is replayed and restacked; empty if there is none.
    recipe: str = ""
    placement: Placement | None = None
    fit: DecayFit | None = None
    #: The user's own fields, carried along untouched.
    extra: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """How messages name the row."""
        if math.isnan(self.station):
            return f"{self.source or self.hole}, {self.component}"
        return f"{self.hole or self.source} at {self.station:g} m, {self.component}"

    @property
    def survey_key(self) -> SurveyKey:
        return survey_key(self.hole, self.loop, self.units, self.base_frequency)

    def after(self, step: str, **changes: Any) -> Stack:
        """A changed copy whose history ends with `step`."""
        return replace(self, history=(*self.history, step), **changes)
