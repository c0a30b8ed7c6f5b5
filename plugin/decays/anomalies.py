"""The local anomalies of a hole, apart from its smooth background."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..stacks.stack import EXPONENTIAL, SLOW, Decay, Stack, SurveyKey
from ..types import Floats, Progress, no_progress
from .batch import Batch
from .bumps import Bump, find_bumps
from .neighbours import chances_of
from .noise import window_errors
from .profiles import Profiles, profiles_of
from .rivals import MODE, Model
from .verdicts import Verdict, judge

OFF_HOLE, IN_HOLE, EDGE = "off-hole", "in-hole", "edge"

# An anomaly reaches to where it has fallen to this share of its peak.
_FRINGE = 0.2
# Taking the background off favours a conductor's faster modes, which shortens tau by about this.
_SEPARATION = 0.04
# A hole through a conductor sees something sharper than a source this far away.
_SHARP_M = 60.0
_SAME_TAU = 0.1
_ONE_STATION = "it rests on one station, so check that reading"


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
    #: None where the off-time is too short to measure it.
    tau_ms: float | None
    tau_err_ms: float | None
    #: How many times the noise it is at its peak, in the median of the windows that show it.
    strength: float
    #: The least that tau can be, where the off-time is too short to measure it.
    tau_min_ms: float | None = None
    #: Why it should be read with care; empty if there is no reason.
    note: str = ""
    #: The stations at which it is most of the field.
    core_m: tuple[float, ...] = ()
    units: str = ""
    base_frequency: float | None = None
    #: Of the peak, in the coordinates of the stacks' layer; None if they are not linked.
    position: tuple[float, float, float] | None = None


def find_anomalies(stacks: Sequence[Stack], progress: Progress = no_progress) -> list[Anomaly]:
    """The anomalies of any holes, strongest first. The stacks need no fit and no link.

    Those that rest on one station come last, since one wild reading makes such an anomaly.
    """
    surveys: dict[SurveyKey, list[Stack]] = {}
    for stack in stacks:
        if np.isfinite(stack.station) and not stack.rejected:
            surveys.setdefault(stack.survey_key, []).append(stack)
    found = []
    for index, rows in enumerate(surveys.values()):
        progress(index / len(surveys))
        found += anomalies_of_survey(rows, window_errors(rows))
    return sorted(found, key=lambda anomaly: (_ONE_STATION in anomaly.note, -anomaly.strength))


def anomalies_of_survey(rows: Sequence[Stack], errors: Sequence[Floats]) -> list[Anomaly]:
    """The rows are of one hole and loop, and all have a depth."""
    profiles = profiles_of(rows, errors)
    bumps = find_bumps(profiles)
    verdicts = _time_constants(profiles, bumps) if bumps else []
    found = [
        _anomaly(rows, profiles, bump, verdict)
        for bump, verdict in zip(bumps, verdicts)
        if verdict.decay in (EXPONENTIAL, SLOW)
    ]
    return [one for one in found if not any(_is_part(one, other) for other in found)]


def _is_part(one: Anomaly, other: Anomaly) -> bool:
    """A conductor that is no dipole may make a second bump within the first, of the same tau."""
    wider = other.to_m - other.from_m > one.to_m - one.from_m
    same = one.tau_ms and other.tau_ms and abs(one.tau_ms / other.tau_ms - 1) < _SAME_TAU
    return bool(wider and same and other.from_m <= one.peak_m <= other.to_m)


def _time_constants(profiles: Profiles, bumps: Sequence[Bump]) -> list[Verdict]:
    """Of the bumps without their background. Host rock makes no bump, so each has a mode."""
    decays, groups = [], []
    for number, bump in enumerate(bumps):
        values, errors = np.concatenate(bump.decays), np.concatenate(bump.errors)
        errors[np.isinf(errors)] = np.nan
        clearest = np.argsort(-np.nansum((values / errors)[:, bump.windows] ** 2, axis=1))[:3]
        decays += [Decay(profiles.windows_ms, values[row], errors[row]) for row in clearest]
        groups += [number] * len(clearest)
    rows = [replace(profiles.like, off_time=decay) for decay in decays]
    batch = Batch(rows, [decay.errors for decay in decays], np.array(groups), None)
    rivals = Model(batch).rivals(np.array(groups), laws=[MODE])
    return judge(rivals, chances_of(rivals), batch, np.array(groups), may_be_early=False)


def _anomaly(rows: Sequence[Stack], profiles: Profiles, bump: Bump, verdict: Verdict) -> Anomaly:
    depths = profiles.depths_m
    field = (bump.field * profiles.read[..., None])[..., bump.windows]
    sizes = np.sqrt((field**2).sum(axis=0))
    # Each window has the same say, or the earliest would have it all.
    shape = (sizes / sizes.max(axis=0)).mean(axis=1)
    # The peak is picked on A, unless A hardly sees the conductor.
    weights = [1.0 if name == "A" else 0.1 for name in profiles.components]
    picked = np.sqrt(np.tensordot(weights, field**2, 1))
    peak = int((picked / picked.max(axis=0)).mean(axis=1).argmax())
    inside = np.flatnonzero(shape > _FRINGE * shape.max())
    first, last = max(min(inside[0], peak - 1), 0), min(max(inside[-1], peak + 1), len(depths) - 1)
    over_noise = np.abs(field[:, peak] / profiles.noise[:, bump.windows]).max(axis=0)
    under = np.sqrt((bump.background[..., bump.windows] ** 2).sum(axis=0))
    rules = (sizes > under).mean(axis=1) >= 0.5
    near = [row for row in rows if depths[first] - 0.001 <= row.station <= depths[last] + 0.001]
    at_peak = min(near, key=lambda row: (abs(row.station - depths[peak]), row.placement is None))

    notes = []
    if max(shape[0], shape[-1]) > 0.5 * shape[peak]:
        notes.append("it runs past the end of the readings, so its peak and kind are uncertain")
    if last - first <= 2 and shape[[first, last]].min() < _FRINGE * shape[peak]:
        notes.append(_ONE_STATION)
    if bump.fades and verdict.tau_ms:
        notes.append("it fades into a slower background, which may hide a longer tau")
    kind = OFF_HOLE
    if "A" in profiles.components:
        kind = _kind(field[profiles.components.index("A")] * _primary_sign(near), sizes, peak)
        if kind == IN_HOLE and bump.distance_m > _SHARP_M:
            kind = OFF_HOLE
    else:
        notes.append("with no A component its kind is a guess")
    return Anomaly(
        at_peak.hole,
        at_peak.loop,
        float(depths[first]),
        float(depths[last]),
        at_peak.station,
        kind,
        verdict.tau_ms,
        verdict.tau_ms and verdict.tau_ms * min(math.hypot(verdict.error, _SEPARATION), 0.9),
        float(np.median(over_noise)),
        verdict.tau_min_ms,
        "; ".join(notes),
        tuple(depths[(shape > 0.5 * shape.max()) & rules].tolist()),
        at_peak.units,
        at_peak.base_frequency,
        at_peak.placement.position if at_peak.placement else None,
    )


def _primary_sign(rows: Sequence[Stack]) -> float:
    """Of A. The measured primary comes first, since it has the polarity of the data."""
    axial = [row for row in rows if row.component == "A"]
    measured = [row.primary for row in axial if row.primary]
    theory = [row.placement.primary_theory for row in axial if row.placement]
    known = measured or [value for value in theory if value]
    return -1.0 if known and np.median(known) < 0 else 1.0


def _kind(axial: Floats, sizes: Floats, peak: int) -> str:
    """From A (depths, windows), positive along the primary.

    Inside its ring of current a conductor upholds the primary, and outside it opposes it. The
    ring shrinks with time, so a hole near the edge is inside it at first and outside it later.
    """
    around = axial[max(peak - 1, 0) : peak + 2] / sizes.max(axis=0)
    inside = (around.max(axis=0) > 0.5) & (axial.max(axis=0) > -3 * axial.min(axis=0))
    third = max(len(inside) // 3, 1)
    early, late = inside[:third].mean() > 0.5, inside[-third:].mean() > 0.5
    if early and late:
        return IN_HOLE
    return EDGE if early or late else OFF_HOLE
