"""The local anomalies of a hole, apart from its smooth background."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..stacks.stack import Stack, SurveyKey
from ..types import Progress, no_progress
from .noise import window_errors
from .timeconstant import fit_stacks

OFF_HOLE, IN_HOLE, EDGE = "off-hole", "in-hole", "edge"


@dataclass(frozen=True)
class Anomaly:
    """A stretch of a hole where one conductor stands out."""

    hole: str
    loop: str
    #: Metres along the hole.
    from_m: float
    to_m: float
    #: The station where it is strongest.
    peak_m: float
    #: OFF_HOLE, IN_HOLE or EDGE.
    kind: str
    #: None where it cannot be measured.
    tau_ms: float | None
    tau_err_ms: float | None
    #: How many times the noise it is at its peak, in its best window.
    strength: float
    #: The least that tau can be, where the off-time is too short to measure it.
    tau_min_ms: float | None = None
    #: Why it should be read with care; empty if there is no reason.
    note: str = ""
    units: str = ""
    base_frequency: float | None = None
    #: Of the peak, in the coordinates of the stacks' layer; None if they are not linked.
    position: tuple[float, float, float] | None = None


def find_anomalies(stacks: Sequence[Stack], progress: Progress = no_progress) -> list[Anomaly]:
    """The anomalies of any holes, strongest first. The stacks need no fit and no link."""
    surveys: dict[SurveyKey, list[Stack]] = {}
    for stack in stacks:
        if np.isfinite(stack.station) and not stack.rejected:
            surveys.setdefault(stack.survey_key, []).append(stack)
    found = []
    for index, rows in enumerate(surveys.values()):
        progress(index / len(surveys))
        found += _strongest(rows)
    return sorted(found, key=lambda anomaly: -anomaly.strength)


def _strongest(rows: list[Stack]) -> list[Anomaly]:
    depths = np.array([row.station for row in rows])
    at = [2 * len(row.off_time.values) // 3 for row in rows]
    sizes = np.nan_to_num([abs(row.off_time.values[k]) for row, k in zip(rows, at)])
    best = int(sizes.argmax())
    peak, strength = rows[best], sizes[best] / (window_errors(rows)[best][at[best]] + 1e-30)
    if strength < 5:
        return []
    inside = depths[sizes > 0.2 * sizes[best]]
    fit = fit_stacks([row for row in rows if row.station == peak.station])[0].fit.of_station
    anomaly = Anomaly(
        *(peak.hole, peak.loop, float(inside.min()), float(inside.max()), peak.station, OFF_HOLE),
        *(fit.tau_ms, fit.tau_err_ms, float(strength)),
        units=peak.units,
        base_frequency=peak.base_frequency,
        position=peak.placement.position if peak.placement else None,
    )
    return [anomaly]
