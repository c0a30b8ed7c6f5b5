"""Least squares for many trial models at once.

A batch of models has the shape (models, plates, 9). A plate's numbers are its centre in metres,
a rotation vector, and the logarithms of its size, its aspect and its time constant. Unlike dip
and plunge they have no singular place, and a plate keeps its decay while it changes size.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from .. import linear
from ..types import Floats, Progress
from .comparison import Comparison
from .forward import site_of
from .modes import tau_ms_per_siemens
from .plate import Plate, plate_from_axes
from .sheets import Detail, Sheets, sheets_of

CENTRE, TURN, SIZE, ASPECT, TAU = slice(0, 3), slice(3, 6), 6, 7, 8

#: The side of a square of the plate's area stays between these, and so does its aspect.
SIDES_M, LONGEST_ASPECT = (2.0, 2000.0), 10.0
REACH_M = 1500.0
# What is expected before any data, each with its standard deviation: a side of 100 m within a
# factor of e, and an aspect within a factor of two. It counts only where the data are silent.
_SIDE_M, _SPREADS = 100.0, np.array([400, 400, 400, np.inf, np.inf, np.inf, 1.0, 0.7, 2.0])
# A step of each of these changes the response by a like amount; metres are shares of the size.
_NUDGE, _LONGEST_STEP = 1e-5, 0.8
# A model has settled once a step lowers its cost by less than this.
_SETTLED = 0.3
_NODES_AT_ONCE = 60_000
# A plate that stands this far above the ground is as bad as one that explains nothing.
_IN_THE_AIR_M = 100.0


def sheets_from(numbers: Floats) -> Sheets:
    """From an array of shape (n, 9)."""
    axes = Rotation.from_rotvec(numbers[:, TURN]).as_matrix()
    return Sheets(numbers[:, CENTRE], axes, *np.exp(numbers[:, SIZE:]).T)


def numbers_of(plate: Plate) -> Floats:
    sheet = sheets_of([plate])
    logs = np.log([sheet.sizes_m[0], sheet.aspects[0], sheet.taus_ms[0]])
    return np.concatenate([plate.centre_m, Rotation.from_matrix(plate.axes).as_rotvec(), logs])


def plate_from(name: str, numbers: Floats) -> Plate:
    sheet = sheets_from(numbers[None])
    sides = 2 * sheet.half_sides_m[0]
    conductance = float(sheet.taus_ms[0] / tau_ms_per_siemens(*sides))
    return plate_from_axes(name, sheet.centres_m[0], sheet.axes[0], sides, conductance)


@dataclass(frozen=True, eq=False)
class Goal:
    """What models are drawn towards. The arrays have a row for each model, or one for all."""

    anomaly: Floats
    expected: Floats
    #: The error of each of the anomaly's values, of the model's and the noise's together.
    error: float

    def cost(self, predicted: Floats, models: Floats) -> Floats:
        """Twice the negative logarithm of the probability."""
        misses = ((predicted - self.anomaly) ** 2).sum(axis=-1) / self.error**2
        return misses + (((models - self.expected) / _SPREADS) ** 2).sum(axis=(-2, -1))

    def disturbed(self, shifts: Floats, plates: int, rng: np.random.Generator) -> Goal:
        """For each row of `shifts`, data so shifted, with fresh noise and other expectations."""
        noise = self.error * rng.standard_normal(shifts.shape)
        spreads = np.where(np.isfinite(_SPREADS), _SPREADS, 0)
        expected = self.expected + spreads * rng.standard_normal((len(shifts), plates, 9))
        return Goal(self.anomaly + shifts + noise, expected, self.error)


class Problem:
    """Some stations to explain, and the bounds of the plates that may."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        #: The comparison's, and last the height of the plates above the ground, which is nil.
        self.anomaly = np.append(comparison.anomaly, 0)
        strongest = comparison.profiles[0]
        energy = (strongest.plain(strongest.measured) ** 2).sum(axis=1)
        #: Where the rows of the strongest profiles lie, and their shares of the anomaly.
        self.points_m = np.array(
            [row.placement.ground_m for row in strongest.stacks if row.placement]
        )
        self.shares = energy / energy.sum()
        self.peak_m = self.points_m[energy.argmax()]
        tops = [site_of(p.stacks[0]).path_m[0, 2] for p in comparison.profiles]
        spreads = comparison.model.spreads
        tops += [spreads[p.spread].loop.vertices_m[:, 2].max() for p in comparison.profiles]
        #: The highest collar or loop; but a hole that rises above them is underground.
        self.ground_m = max(tops) if self.points_m[:, 2].mean() < max(tops) - 20 else np.inf
        times = np.concatenate([p.windows_ms.mean(axis=1) for p in comparison.profiles])
        own, sizes = strongest.windows_ms.mean(axis=1), 1 / strongest.plain.windows
        half = (len(own) - 1) // 2
        fall = np.log(sizes[half] / sizes[-1])
        tau = (own[-1] - own[half]) / max(fall, 0.1) or own[-1]
        self.expected = np.array([*self.peak_m, 0, 0, 0, np.log(_SIDE_M / 2), 0, np.log(tau)])
        turns, aspect = np.full(3, np.inf), np.log(LONGEST_ASPECT)
        small, large = np.log(np.array(SIDES_M) / 2)
        fast, slow = np.log([times.min() / 10, times.max() * 100])
        self.low = np.array([*(self.peak_m - REACH_M), *-turns, small, -aspect, fast])
        self.high = np.array([*(self.peak_m + REACH_M), *turns, large, aspect, slow])

    def goal(self, error: float) -> Goal:
        return Goal(self.anomaly, self.expected, error)

    def each_plate(self, numbers: Floats, detail: Detail) -> Floats:
        """The prediction of each plate in an array of any shape (..., 9)."""
        flat = numbers.reshape(-1, 9)
        # Few enough at a time for the quadrature's arrays to stay in the processor's cache.
        count = max(1, _NODES_AT_ONCE // (self.comparison.model.station_count * detail.points**2))
        parts = [
            self._prediction(sheets_from(flat[at : at + count]), detail)
            for at in range(0, len(flat), count)
        ]
        return np.vstack(parts).reshape(*numbers.shape[:-1], -1)

    def _prediction(self, sheets: Sheets, detail: Detail) -> Floats:
        rise = (sheets.half_sides_m * np.abs(sheets.axes[:, :2, 2])).sum(axis=1)
        above = np.maximum(sheets.centres_m[:, 2] + rise - self.ground_m, 0) / _IN_THE_AIR_M
        return np.column_stack([self.comparison.predicted(sheets, detail), above])

    def predicted(self, models: Floats, detail: Detail) -> Floats:
        return self.each_plate(models, detail).sum(axis=-2)

    def descend(
        self, models: Floats, goal: Goal, detail: Detail, steps: int, progress: Progress
    ) -> tuple[Floats, Floats]:
        """Levenberg-Marquardt. Returns the improved models and their predictions."""
        models = np.clip(models, self.low, self.high)
        each = self.each_plate(models, detail)
        cost = goal.cost(each.sum(axis=1), models)
        damping, active = np.full(len(models), 1e-3), np.arange(len(models))
        anomalies = np.broadcast_to(goal.anomaly, (len(models), each.shape[-1]))
        expected = np.broadcast_to(goal.expected, models.shape)
        for step in range(steps):
            progress(step / steps)
            own = Goal(anomalies[active, None], expected[active, None], goal.error)
            dampings = damping[active, None] * np.array([0.05, 2])
            trials = self._steps(models[active], each[active], own, detail, dampings)
            trial_each = self.each_plate(trials, detail)
            costs = own.cost(trial_each.sum(axis=2), trials)
            pick = (np.arange(len(active)), np.nan_to_num(costs, nan=np.inf).argmin(axis=1))
            gain = cost[active] - costs[pick]
            better = gain > 0
            moved = active[better]
            models[moved], each[moved] = trials[pick][better], trial_each[pick][better]
            cost[moved] = costs[pick][better]
            damping[active] = np.where(better, dampings[pick], dampings[:, -1] * 100)
            active = active[np.where(better, gain > _SETTLED, damping[active] < 100)]
            if not len(active):
                break
        return models, each.sum(axis=1)

    def loosest_changes(self, model: Floats, error: float, detail: Detail) -> Floats:
        """For each plate, how the prediction changes as its centre moves the least certain way.

        All other numbers follow so as to hide the move. Each change has a length of at most 1.
        """
        each = self.each_plate(model[None], detail)
        slopes, _, curvature = (part[0] for part in self._linear(model[None], each, error, detail))
        covariance = linear.inverse(curvature + 1e-3 * np.eye(len(curvature)))
        changes = []
        for at in range(0, model.size, 9):
            variances, ways = np.linalg.eigh(covariance[at : at + 3, at : at + 3])
            changes.append(
                covariance[:, at : at + 3] @ ways[:, -1] @ slopes / np.sqrt(variances[-1])
            )
        return np.array(changes)

    def _linear(
        self, models: Floats, each: Floats, error: float, detail: Detail
    ) -> tuple[Floats, Floats, Floats]:
        """The prediction's slopes over the error, the units of the numbers, and the curvature."""
        units = np.ones_like(models)
        units[..., CENTRE] = (
            np.linalg.norm(models[..., CENTRE] - self.peak_m, axis=-1)[..., None] + 5
        )
        nudged = models[:, :, None] + _NUDGE * units[:, :, None] * np.eye(9)
        slopes = (self.each_plate(nudged, detail) - each[:, :, None]) / (_NUDGE * error)
        slopes = slopes.reshape(len(models), -1, each.shape[-1])
        pulls = (units / _SPREADS).reshape(len(models), -1, 1)
        return slopes, units, slopes @ slopes.swapaxes(1, 2) + pulls**2 * np.eye(pulls.shape[1])

    def _steps(
        self, models: Floats, each: Floats, goal: Goal, detail: Detail, dampings: Floats
    ) -> Floats:
        """For each model and each of its dampings, the next model to try."""
        slopes, units, curvature = self._linear(models, each, goal.error, detail)
        residual = (goal.anomaly[:, 0] - each.sum(axis=1)) / goal.error
        pulls = (units * (goal.expected[:, 0] - models) / _SPREADS**2).reshape(len(models), -1, 1)
        downhill = slopes @ residual[..., None] + pulls
        braking = (dampings / goal.error**2)[..., None, None] * np.eye(pulls.shape[1])
        moves = linear.solve(curvature[:, None] + braking, downhill[:, None])[..., 0]
        moves /= np.maximum(np.abs(moves).max(axis=-1, keepdims=True) / _LONGEST_STEP, 1)
        trials = models[:, None] + moves.reshape(*dampings.shape, -1, 9) * units[:, None]
        return np.clip(trials, self.low, self.high)
