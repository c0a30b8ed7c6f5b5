"""From linked stacks to plates, each with the alternatives that fit about as well."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..decays.anomalies import find_anomalies
from ..errors import BhtemError, about
from ..stacks.stack import Stack
from ..types import Floats, Progress, Warn, no_progress
from ..wording import significant
from .alternatives import explore
from .comparison import Comparison, with_errors
from .descent import CENTRE, REACH_M, TAU, Problem, numbers_of, plate_from
from .forward import ForwardModel, usable_rows
from .plate import Plate
from .quality import POOR_MISFIT, data_of, describe, doubts_about
from .search import Minima, part, refine, search, shares, with_least_background, with_sign_reversed
from .sheets import FAIR
from .stretches import Stretch, between, of_anomalies

# Two stretches show one conductor if a plate fitted to both leaves in each at most this many
# times what a plate of its own does, and this share more, and never above this share in all.
_JOINT_FACTOR, _JOINT_MARGIN, _JOINT_MOST = 1.3, 0.1, 0.6
_ROUNDS = 2
# Windows this many times earlier are taken if they leave at most this share of the misfit.
_EARLIER, _CLEARLY_BETTER = 4.0, 0.65
# The sign is in doubt if its opposite leaves at most this share of the misfit.
_BETTER_REVERSED = 0.85
# An alternative's misfit is at most this many times the best, and this share more in quadrature.
_WORST_FACTOR, _WORST_MARGIN = 1.35, 0.12


@dataclass(frozen=True)
class FitSettings:
    #: Depths along each hole. With neither, each anomaly is fitted in its own depths.
    from_m: float | None = None
    to_m: float | None = None
    #: The windows to fit. An end that is not given is chosen.
    from_ms: float | None = None
    to_ms: float | None = None
    #: How many plates in all; None for one to each conductor, or to each of `starts`.
    count: int | None = None
    #: The user's plates, in the ground metres of the stacks.
    starts: Sequence[Plate] = ()
    seed: int = 0


@dataclass(frozen=True)
class FittedPlate:
    plate: Plate
    #: Equally likely, and the best fitting first.
    alternatives: tuple[Plate, ...]


@dataclass(frozen=True, eq=False)
class _Conductor:
    """One plate, or several that are fitted at once, and the stretches that show it."""

    stretches: tuple[Stretch, ...]
    minima: Minima
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def plates(self) -> list[Plate]:
        return [plate_from("", numbers) for numbers in self.minima.models[0]]


def fit_plates(
    stacks: Sequence[Stack],
    settings: FitSettings = FitSettings(),  # noqa: B008 (it is frozen)
    progress: Progress = no_progress,
    warn: Warn = warnings.warn,
) -> list[FittedPlate]:
    """Plates for the stacks of any holes in one frame of ground metres, the strongest first."""
    for low, high, unit in (
        (settings.from_m, settings.to_m, "m"),
        (settings.from_ms, settings.to_ms, "ms"),
    ):
        if low is not None and high is not None and low >= high:
            raise BhtemError(
                f"The range {low:g} to {high:g} {unit} is empty. Give its start first."
            )
    rows = usable_rows(with_errors(stacks), warn)
    fit = _Fit(rows, settings, warn)
    conductors = fit.find(fit.stretches(part(progress, 0, 0.03)), part(progress, 0.03, 0.5))
    conductors = fit.separate(conductors, part(progress, 0.5, 0.55))
    for index, own in enumerate(shares(part(progress, 0.55, 0.6), len(conductors))):
        others = conductors[:index] + conductors[index + 1 :]
        conductors[index] = fit.in_better_windows(conductors[index], others, own)
    fitted: list[FittedPlate] = []
    for conductor, own in zip(conductors, shares(part(progress, 0.6, 1), len(conductors))):
        taken = [start.name for start in settings.starts] + [done.plate.name for done in fitted]
        fitted += _with_alternatives(conductor, taken, fit.rng, own)
    return fitted


class _Fit:
    def __init__(self, rows: list[Stack], settings: FitSettings, warn: Warn) -> None:
        self.rows, self.settings, self.warn = rows, settings, warn
        self.rng = np.random.default_rng(settings.seed)

    def problem(self, stretches: Sequence[Stretch], others: Sequence[_Conductor] = ()) -> Problem:
        """That of some stretches, once the response of other conductors is taken out."""
        rows = [row for row in self.rows if any(stretch.holds(row) for stretch in stretches)]
        if others and rows:
            plates = [plate for other in others for plate in other.plates]
            rows = [
                replace(row, off_time=replace(row.off_time, values=row.off_time.values - values))
                for row, values in zip(rows, ForwardModel(rows, lambda _: None).values(plates))
            ]
        with about(stretches[0]):
            times = self.settings.from_ms, self.settings.to_ms
            latest_ms = max(stretch.latest_ms for stretch in stretches)
            return Problem(Comparison(rows, None, None, *times, latest_ms=latest_ms))

    def stretches(self, progress: Progress) -> list[tuple[Stretch, Problem]]:
        """Those that can be fitted, the strongest first."""
        settings, stretches = self.settings, []
        anomalies = find_anomalies(self.rows, progress)
        if settings.from_m is None and settings.to_m is None:
            stretches = of_anomalies(self.rows, anomalies)
            if not stretches and not settings.starts:
                raise BhtemError(
                    "No anomaly stands out from the background. To fit a plate all the same, "
                    "give a range of depths."
                )
        found, problems = [], []
        for stretch in stretches or between(self.rows, anomalies, settings.from_m, settings.to_m):
            try:
                found.append((stretch, self.problem([stretch])))
            except BhtemError as error:
                problems.append(str(error))
        if not found:
            raise BhtemError(problems[0])
        for problem in problems:
            self.warn(f"Not fitted: {problem}")
        if not stretches:
            found.sort(key=lambda pair: -pair[1].comparison.profiles[0].strength)
        return found

    def find(self, found: list[tuple[Stretch, Problem]], progress: Progress) -> list[_Conductor]:
        """A conductor for each stretch, but one for those that a single plate explains."""
        starts: dict[Stretch, list[Plate]] = {}
        for start in self.settings.starts:
            distances = [np.linalg.norm(p.peak_m - start.centre_m) for _, p in found]
            if min(distances) > REACH_M:
                raise BhtemError(
                    f'Plate "{start.name}" lies {min(distances):.0f} m from the nearest anomaly, '
                    "too far to start from. Check its CRS, or select only the plates near the hole."
                )
            starts.setdefault(found[int(np.argmin(distances))][0], []).append(start)
        found = sorted(found, key=lambda pair: pair[0] not in starts)
        wanted = max(self.settings.count or 0, len(self.settings.starts))
        conductors: list[_Conductor] = []
        for (stretch, problem), own in zip(found, shares(part(progress, 0, 0.9), len(found))):
            given = starts.get(stretch, [])
            models = np.array([[_start(plate, problem) for plate in given]]) if given else None
            minima = search(problem, len(given) or 1, self.rng, part(own, 0, 0.8), models)
            new = _Conductor((stretch,), minima, tuple(plate.name for plate in given))
            if not given and self._join(conductors, new, part(own, 0.8, 1)):
                continue
            if given or not wanted or _count(conductors) < wanted:
                conductors.append(new)
        if wanted > _count(conductors):
            first = conductors[0].minima
            count = first.models.shape[1] + wanted - _count(conductors)
            more = search(first.problem, count, self.rng, part(progress, 0.9, 1), first.models[:1])
            conductors[0] = replace(conductors[0], minima=more)
        return conductors

    def _join(self, conductors: list[_Conductor], new: _Conductor, progress: Progress) -> bool:
        """Add a stretch to the first conductor that explains it too, if one does."""
        for index, own in enumerate(shares(progress, len(conductors))):
            old = conductors[index]
            if np.linalg.norm(old.minima.problem.peak_m - new.minima.problem.peak_m) > _reach(
                old
            ) + _reach(new):
                continue
            stretches = (*old.stretches, *new.stretches)
            models = [c.minima.models[:6] for c in (old, new) if len(c.plates) == len(old.plates)]
            joint = refine(self.problem(stretches), np.vstack(models), own)
            if all(_explains(joint.models[0], alone.minima) for alone in (old, new)):
                conductors[index] = replace(old, stretches=stretches, minima=joint)
                return True
        return False

    def separate(self, conductors: list[_Conductor], progress: Progress) -> list[_Conductor]:
        """Fit each again without the others' response: first the stronger ones', then all."""
        if len(conductors) == 1:
            return conductors
        kept = conductors[:1]
        for conductor, own in zip(conductors[1:], shares(part(progress, 0, 0.6), len(conductors))):
            try:
                problem = self.problem(conductor.stretches, kept)
            except BhtemError:
                self.warn(f"{conductor.stretches[0]} needs no plate: the stronger ones explain it.")
                continue
            models = conductor.minima.models[:4]
            kept.append(
                replace(conductor, minima=search(problem, models.shape[1], self.rng, own, models))
            )
        for turn, own in enumerate(shares(part(progress, 0.6, 1), _ROUNDS * len(kept))):
            index = turn % len(kept)
            with suppress(BhtemError):
                problem = self.problem(kept[index].stretches, kept[:index] + kept[index + 1 :])
                kept[index] = replace(
                    kept[index], minima=refine(problem, kept[index].minima.models, own)
                )
        return kept

    def in_better_windows(
        self, conductor: _Conductor, others: Sequence[_Conductor], progress: Progress
    ) -> _Conductor:
        """Where a plate fails in the late windows, try earlier ones, and say what became of it."""
        late, timed = conductor.minima, (self.settings.from_ms, self.settings.to_ms) != (None, None)
        if timed or late.misfit < POOR_MISFIT:
            return conductor
        first_ms, last_ms = late.problem.comparison.span_ms
        stretches = tuple(replace(s, latest_ms=last_ms / _EARLIER) for s in conductor.stretches)
        try:
            problem = self.problem(stretches, others)
        except BhtemError:
            return conductor
        early = search(problem, late.models.shape[1], self.rng, progress, late.models[:4])
        if early.misfit > _CLEARLY_BETTER * late.misfit:
            return conductor
        moved = np.linalg.norm((early.models[0] - late.models[0])[:, CENTRE], axis=1).max()
        note = (
            f"Earlier windows were taken, as those from {significant(first_ms)} to "
            f"{significant(last_ms)} ms leave {late.misfit:.0%} unexplained, with a plate "
            f"{moved:.0f} m from this one"
        )
        return replace(conductor, stretches=stretches, minima=early, notes=(note,))


def _count(conductors: Sequence[_Conductor]) -> int:
    return sum(conductor.minima.models.shape[1] for conductor in conductors)


def _start(plate: Plate, problem: Problem) -> Floats:
    """A plate with no conductance starts with the anomaly's time constant."""
    numbers = numbers_of(replace(plate, conductance_s=plate.conductance_s or 1.0))
    if plate.conductance_s is None:
        numbers[TAU] = problem.expected[TAU]
    return numbers


def _reach(conductor: _Conductor) -> float:
    """How far from its peak a conductor may lie."""
    corners = np.vstack([plate.corners_m for plate in conductor.plates])
    return float(1.5 * np.linalg.norm(corners - conductor.minima.problem.peak_m, axis=1).max())


def _explains(model: Floats, alone: Minima) -> bool:
    anomaly = alone.problem.anomaly
    left = np.linalg.norm(anomaly - alone.problem.predicted(model, FAIR))
    return bool(left < min(_JOINT_FACTOR * alone.misfit + _JOINT_MARGIN, _JOINT_MOST))


def _doubt_of_sign(minima: Minima, rng: np.random.Generator, progress: Progress) -> list[str]:
    """Data of the wrong sign are often fitted passably, by a plate in quite another place."""
    if minima.leaves_only_noise:
        return []
    misfit = with_sign_reversed(minima, rng, progress).misfit
    if misfit > _BETTER_REVERSED * minima.misfit:
        return []
    return [
        f"Data of the opposite sign fit better ({misfit:.0%} against {minima.misfit:.0%}), with "
        "another plate: check the polarity, and the order of the loop's corners"
    ]


def _with_alternatives(
    conductor: _Conductor, taken: Sequence[str], rng: np.random.Generator, progress: Progress
) -> list[FittedPlate]:
    notes = [*_doubt_of_sign(conductor.minima, rng, part(progress, 0, 0.1)), *conductor.notes]
    minima = with_least_background(conductor.minima, part(progress, 0.1, 0.15))
    problem = minima.problem
    best, others = explore(minima, rng, part(progress, 0.15, 0.85))
    order = np.argsort(-np.linalg.norm(problem.each_plate(best, FAIR), axis=1))
    free = (f"Plate {n}" for n in itertools.count(1) if f"Plate {n}" not in taken)
    names = [conductor.names[at] if at < len(conductor.names) else next(free) for at in order]
    models = []
    for index, model in enumerate((best, *others)):
        progress(0.85 + 0.15 * index / len(others))
        plates = [plate_from(name, numbers) for name, numbers in zip(names, model[order])]
        models.append((problem.comparison.misfit(plates), plates))
    (misfit, plates), ranked = models[0], sorted(models[1:], key=lambda pair: pair[0])
    # The search's coarser model can flatter a plate that lies beside a station or the wire.
    worst = max(np.hypot(_WORST_FACTOR * misfit, _WORST_MARGIN), ranked[len(ranked) // 2][0])
    ranked = [pair for pair in ranked if pair[0] <= worst]
    doubts = [*doubts_about(problem.comparison, plates, misfit), *notes]
    fitted = []
    for index, plate in enumerate(plates):
        rivals = [own[index] for _, own in ranked]
        fit = describe(plate, rivals, misfit, problem, doubts)
        source = data_of(problem.comparison)
        alternatives = tuple(
            replace(
                rival,
                name=f"{plate.name}.{n}",
                fit=replace(source, misfit=left),
                alternative_of=plate.name,
            )
            for n, (rival, (left, _)) in enumerate(zip(rivals, ranked), 1)
        )
        fitted.append(FittedPlate(replace(plate, fit=fit), alternatives))
    return fitted
