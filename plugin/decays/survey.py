"""Fitting the rows of one hole and loop together.

A conductor's late mode has one tau in all components and at the stations around it. So each
station is judged from all its rows, in the light of its neighbours and of any anomaly that it
lies in, and then each row in the light of its station.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import BhtemError
from ..stacks.review import SIGNIFICANT
from ..stacks.stack import EXPONENTIAL, SLOW, DecayFit, Stack
from ..types import Bools, Floats, Ints
from .anomalies import Anomaly, anomalies_of_survey
from .batch import Batch, Span
from .neighbours import along_hole, within_station
from .rivals import MODE, POWER_LAW, REPEATED_POWER, Model, joined
from .verdicts import SLOWEST, Verdict, as_arrays, bounded, describe_rows, judge

# A row bears out its station's mode if its own log tau is this near.
_BORNE_OUT = 0.5
# Else it has a tau only if that is this well measured, and the next station agrees. The second
# holds where the station has no mode.
_CLEAN, _CLEANER = 0.2, 0.1


def fit_survey(
    rows: Sequence[Stack], errors: Sequence[Floats], span_ms: Span | None
) -> list[DecayFit]:
    """The rows are in order of depth. Nothing is early in a span that the user chose."""
    if span_ms is not None and not span_ms[0] < span_ms[1]:
        raise BhtemError("The span to fit ends before it starts. Swap its two times.")
    depths = np.nan_to_num([row.station for row in rows]).round(3)
    depths_m, stations = np.unique(depths, return_inverse=True)
    batch = Batch(rows, errors, stations, span_ms)
    model = Model(batch, one_law=span_ms is not None)
    anomalies = [] if span_ms or len(depths_m) == 1 else anomalies_of_survey(rows, errors)
    # Where anomalies overlap, a station belongs to the narrowest, which comes last.
    anomalies.sort(key=lambda anomaly: anomaly.from_m - anomaly.to_m)

    rivals = model.rivals(stations)
    chances, states = along_hole(rivals, *_nearest(anomalies, depths_m), SLOWEST * batch.last_ms)
    of_stations = judge(rivals, chances, batch, stations, may_be_early=span_ms is None)
    shared = of_rows = [of_stations[number] for number in stations]
    if len(depths_m) < len(rows):
        of_rows = _judge_rows(model, rows, stations, shared, states[stations], span_ms is None)

    cores = {depth: anomaly for anomaly in anomalies for depth in anomaly.core_m}
    start, end = span_ms or (None, None)
    fits = describe_rows(model, of_rows, [row.off_time for row in rows])
    return [
        replace(fit, fit_from_ms=start, fit_to_ms=end, **_station_part(fit, one, cores.get(depth)))
        for fit, one, depth in zip(fits, shared, depths.tolist())
    ]


def _nearest(anomalies: Sequence[Anomaly], depths_m: Floats) -> tuple[Floats, Floats]:
    """For each station the tau of the nearest anomaly, and its nearness: 1 within it, then less."""
    taus_ms, nearness = np.ones(len(depths_m)), np.zeros(len(depths_m))
    for anomaly in anomalies:
        half_m = (anomaly.to_m - anomaly.from_m) / 2
        own = half_m / np.maximum(np.abs(depths_m - anomaly.from_m - half_m), half_m)
        taus_ms[own >= nearness] = anomaly.tau_ms or math.inf
        nearness = np.maximum(nearness, own)
    return taus_ms, np.sqrt(nearness)


def _judge_rows(
    model: Model,
    rows: Sequence[Stack],
    stations: Ints,
    shared: list[Verdict],
    states: Floats,
    automatic: bool,
) -> list[Verdict]:
    """`shared` and `states` are those of each row's station."""
    batch, singly = model.batch, np.arange(len(rows))
    slowest_ms = SLOWEST * batch.last_ms
    laws, rungs, parameters = as_arrays(shared)
    own = model.on_rung(laws, rungs, parameters)
    own.error[:, 0] = np.maximum(own.error[:, 0], [verdict.error for verdict in shared])
    has_mode = np.array([verdict.decay in (EXPONENTIAL, SLOW) for verdict in shared])
    apart = np.diff(np.minimum([own.parameter[:, 0], parameters], np.log(slowest_ms)), axis=0)[0]
    significant = own.significance[:, 0] > SIGNIFICANT
    bears_out = has_mode & significant & (np.abs(apart) < _BORNE_OUT)
    sole = np.bincount(stations)[stations] == 1

    rivals = joined([own, model.rivals(singly, (MODE, POWER_LAW, REPEATED_POWER))])
    rivals.evidence[:, 0] = -np.inf

    def verdicts() -> list[Verdict]:
        chances = within_station(rivals, states, slowest_ms)
        chances[bears_out] = np.arange(chances.shape[1]) == 0
        judged = judge(rivals, chances, batch, singly, may_be_early=automatic)
        return [shared[row] if sole[row] else judged[row] for row in singly]

    found = verdicts()
    unfounded = ~bears_out & automatic & _unfounded(rows, stations, found, has_mode)
    if unfounded.any():
        measurable = (rivals.law == MODE) & (rivals.parameter <= np.log(slowest_ms))
        rivals.evidence[unfounded[:, None] & measurable] = -np.inf
        found = verdicts()
    # A long mode that takes over only in the last windows is too late to measure, but no host's.
    lasts = has_mode & significant & (own.parameter[:, 0] > np.log(batch.last_ms / 2))
    for row in np.flatnonzero(lasts).tolist():
        if found[row].decay not in (EXPONENTIAL, SLOW):
            found[row] = bounded(own, row, batch.last_ms)
    return found


def _unfounded(
    rows: Sequence[Stack], stations: Ints, verdicts: list[Verdict], has_mode: Bools
) -> Bools:
    """The rows whose tau is vague, or unlike that of their component at both next stations."""
    taus = {
        (row.component, station): verdict.tau_ms
        for row, station, verdict in zip(rows, stations.tolist(), verdicts)
    }
    unfounded = np.zeros(len(rows), dtype=bool)
    for index, (row, station, verdict) in enumerate(zip(rows, stations.tolist(), verdicts)):
        if verdict.tau_ms:
            others = (taus.get((row.component, station + step)) for step in (-1, 1))
            agreed = stations[-1] == 0 or any(_agree(verdict.tau_ms, tau) for tau in others)
            unfounded[index] = (
                verdict.error > (_CLEAN if has_mode[index] else _CLEANER) or not agreed
            )
    return unfounded


def _agree(tau_ms: float, other_ms: float | None) -> bool:
    return other_ms is not None and 0.5 < tau_ms / other_ms < 2


def _station_part(fit: DecayFit, station: Verdict, anomaly: Anomaly | None) -> dict[str, Any]:
    """The fields of a row that speak of its station, whose field may be mostly an anomaly's."""
    decay, tau_ms, error_ms = station.decay, station.tau_ms, station.tau_err_ms
    bound_ms, notes = station.tau_min_ms, [fit.fit_note]
    latest_ms = tau_ms or math.inf
    if anomaly and anomaly.tau_ms and latest_ms > 2 * (anomaly.tau_ms + (anomaly.tau_err_ms or 0)):
        decay, tau_ms, error_ms, bound_ms = EXPONENTIAL, anomaly.tau_ms, anomaly.tau_err_ms, None
        notes.append("the station's tau is its anomaly's, under which lies a slower background")
    elif fit.tau_ms and tau_ms and not _agree(fit.tau_ms, tau_ms):
        notes.append("this component has another tau than its station")
    return {
        "station_decay": decay,
        "station_tau_ms": tau_ms,
        "station_tau_err_ms": error_ms,
        "tau_min_ms": bound_ms or fit.tau_min_ms,
        "fit_note": "; ".join(filter(None, notes)),
    }
