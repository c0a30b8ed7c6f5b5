"""Finding plates with no starting guess."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..types import Floats, Progress
from .comparison import BACKGROUND_TERMS
from .descent import CENTRE, SIZE, TURN, Goal, Problem, sheets_from
from .sheets import FAIR, ROUGH

# Of each of two kinds of random plate, so many are tried and so many followed downhill.
_STARTS, _FOLLOWED, _KEPT = 200, 8, 6
# The search is repeated, up to so many times, while more than this share is not noise.
_ATTEMPTS, _AS_NOISE = 3, 0.06
# Places around the hole, where the components tell the direction and where they do not.
_TURNS, _BLIND_TURNS = 6, 20
# What a plate cannot explain is smooth, so it does not average out as noise does. It counts as
# this many independent values, and is never taken as less than this share of the anomaly.
_INDEPENDENT, _LEAST_MODEL_ERROR = 30.0, 0.02
# Predictions that differ by less than this share of the anomaly are alike.
_ALIKE = 0.03
# Nine numbers raise the cost by more than this once in a hundred times.
_ABOUT_AS_GOOD = 21.7


def part(progress: Progress, start: float, end: float) -> Progress:
    """Progress for a part of the work."""
    return lambda fraction: progress(start + (end - start) * fraction)


def shares(progress: Progress, count: int) -> list[Progress]:
    """Progress for each of some equal parts."""
    return [part(progress, index / count, (index + 1) / count) for index in range(count)]


@dataclass(frozen=True, eq=False)
class Minima:
    """Models that no small change improves, the best first."""

    problem: Problem
    models: Floats
    predicted: Floats

    @property
    def left(self) -> float:
        """The best model's sum of squared residuals."""
        return float(((self.problem.anomaly - self.predicted[0]) ** 2).sum())

    @property
    def misfit(self) -> float:
        """Like `Comparison.misfit`, but with noisy rows and windows counting less."""
        return self.left**0.5

    @property
    def leaves_only_noise(self) -> bool:
        return smooth_part(self.problem, self.predicted[0]) < _AS_NOISE**2

    @property
    def goal(self) -> Goal:
        return self.problem.goal(_error(self.problem, self.predicted[0]))


def search(
    problem: Problem,
    count: int,
    rng: np.random.Generator,
    progress: Progress,
    starts: Floats | None = None,
) -> Minima:
    """Models of `count` plates. Those in `starts`, which may have fewer plates, are tried too."""
    found = None if starts is None else refine(problem, starts, part(progress, 0, 0.1))
    have = 0 if found is None else found.models.shape[1]
    first, *further = range(min(have + 1, count), count + 1)
    own, *later = shares(part(progress, 0.1, 1), 1 + len(further))
    held = np.empty((0, 9)) if found is None else found.models[0, : first - 1]
    minima = _with_one_more(problem, held, found if first == have else None, rng, own)
    for own in later:
        minima = _with_one_more(problem, minima.models[0], None, rng, own)
    return minima


def with_sign_reversed(minima: Minima, rng: np.random.Generator, progress: Progress) -> Minima:
    """The minima for the opposite anomaly, as if the loop ran the other way."""
    problem = copy.copy(minima.problem)
    problem.anomaly = -problem.anomaly
    return search(problem, minima.models.shape[1], rng, progress)


def _with_one_more(
    problem: Problem,
    held: Floats,
    found: Minima | None,
    rng: np.random.Generator,
    progress: Progress,
) -> Minima:
    def attempt(own: Progress) -> Minima:
        return refine(
            problem, _rough_search(problem, held, rng, part(own, 0, 0.75)), part(own, 0.75, 1)
        )

    first, *later = shares(progress, _ATTEMPTS)
    new = attempt(first)
    for own in later:
        again = found is not None and abs(new.misfit - found.misfit) < 0.01 * found.misfit
        found = new if found is None else _merged(found, new)
        if again or found.leaves_only_noise:
            return found
        new = attempt(own)
    return new if found is None else _merged(found, new)


def _merged(first: Minima, second: Minima) -> Minima:
    models = np.vstack([first.models, second.models])
    return _ranked(first.problem, models, np.vstack([first.predicted, second.predicted]))


def refine(problem: Problem, models: Floats, progress: Progress) -> Minima:
    """The minima nearest to some models."""
    first = _ranked(problem, models, problem.predicted(models, FAIR))
    return _ranked(problem, *problem.descend(first.models, first.goal, FAIR, 12, progress))


def with_least_background(minima: Minima, progress: Progress) -> Minima:
    """The minima with as few terms of background as the data need.

    Terms that are not needed hide the anomaly's flanks, which fix the plate's far side. They are
    dropped, from the late windows first, while the residual rises no more than noise explains.
    """
    found, error = minima, minima.goal.error
    for after in (2 / 3, 1 / 3, 0):
        for terms in reversed(range(BACKGROUND_TERMS)):
            before = found.problem.comparison
            problem = Problem(before.with_plainer_background(terms, after))
            goal, best = problem.goal(error), found.models[:1]
            plainer = Minima(problem, *problem.descend(best, goal, FAIR, 3, part(progress, 0, 0)))
            gained = problem.comparison.freedom - before.freedom
            by_chance = (gained + 3 * np.sqrt(2 * gained)) / (before.freedom or 1)
            if plainer.left > found.left * (1 + by_chance):
                break
            found = plainer
    if found is minima:
        return minima
    return refine(found.problem, np.vstack([found.models, minima.models]), progress)


def smooth_part(problem: Problem, predicted: Floats) -> float:
    """Of the sum of squared residuals, the part that neighbouring windows clearly share."""
    total = 0.0
    for table in problem.comparison.split(problem.anomaly - predicted):
        products = table[:, 1:] * table[:, :-1] if table.shape[1] > 1 else table**2
        total += max(products.mean() - products.std() / np.sqrt(products.size), 0) * table.size
    return total


def _error(problem: Problem, predicted: Floats) -> float:
    """The error of one value that has the effect of the noise and the model's error together."""
    residual, smooth = problem.anomaly - predicted, smooth_part(problem, predicted)
    noise = max(float(residual @ residual) - smooth, 0) / len(residual)
    return float(np.sqrt(noise + (smooth + _LEAST_MODEL_ERROR**2) / _INDEPENDENT))


def _ranked(problem: Problem, models: Floats, predicted: Floats, most: int = 5 * _KEPT) -> Minima:
    """In order of cost, without those that repeat a better one or fit far worse."""
    closest = predicted[((predicted - problem.anomaly) ** 2).sum(axis=1).argmin()]
    costs = problem.goal(_error(problem, closest)).cost(predicted, models)
    kept: list[int] = []
    for index in np.argsort(costs):
        centres = models[index, :, CENTRE]
        near = 0.1 * np.linalg.norm(centres - problem.peak_m, axis=-1).min()
        apart = np.linalg.norm(models[kept][..., CENTRE] - centres, axis=-1).max(axis=-1)
        unlike = np.linalg.norm(predicted[kept] - predicted[index], axis=-1)
        if not ((apart < near) & (unlike < _ALIKE)).any():
            kept.append(index)
    return Minima(problem, models[kept[:most]], predicted[kept[:most]])


def _rough_search(
    problem: Problem, held: Floats, rng: np.random.Generator, progress: Progress
) -> Floats:
    """Promising models with one more plate than `held`."""
    left = problem.anomaly
    if len(held):
        left = left - problem.predicted(held, ROUGH)
    plates = np.vstack([_promising(problem, left, own) for own in _random_plates(problem, rng)])
    models = np.concatenate([np.broadcast_to(held, (len(plates), *held.shape)), plates[:, None]], 1)
    goal = problem.goal(0.2 / np.sqrt(_INDEPENDENT))
    found = _ranked(
        problem, *problem.descend(models, goal, ROUGH, 5, part(progress, 0, 0.4)), _KEPT
    )
    found = _ranked(
        problem, *problem.descend(found.models, found.goal, ROUGH, 8, part(progress, 0.4, 0.6))
    )
    models = _variants(problem, found.models[0], rng)
    varied = problem.descend(models, found.goal, ROUGH, 8, part(progress, 0.6, 1))
    found = _merged(found, Minima(problem, *varied))
    costs = found.goal.cost(found.predicted, found.models)
    return found.models[costs < costs[0] + 2 * _ABOUT_AS_GOOD]


def _random_plates(problem: Problem, rng: np.random.Generator) -> Floats:
    """Of shape (2, n, 9): plates that lie off the hole, and those that it cuts or skirts."""
    points, weights, shape = problem.points_m, problem.shares, (2, _STARTS)
    width = np.sqrt(weights @ ((points - weights @ points) ** 2).sum(axis=1)) + 1
    plates = np.tile(problem.expected, (*shape, 1))
    turns = Rotation.from_quat(rng.standard_normal((2 * _STARTS, 4)))
    plates[..., TURN] = turns.as_rotvec().reshape(*shape, 3)
    plates[..., CENTRE] = points[rng.choice(len(points), shape, p=weights)]
    off, near = plates

    distances = width * np.exp(rng.uniform(np.log(0.15), np.log(3), _STARTS))
    directions = rng.standard_normal((_STARTS, 3))
    off[:, CENTRE] += directions * (distances / np.linalg.norm(directions, axis=1))[:, None]
    off[:, SIZE] = np.log(distances) + rng.uniform(np.log(0.3), np.log(1.5), _STARTS)

    near[:, SIZE] = np.log(width) + rng.uniform(np.log(0.5), np.log(6), _STARTS)
    places = rng.uniform(-1, 1, (_STARTS, 1, 3)) * [1.5, 1.5, 0.1]
    near[:, CENTRE] += np.exp(near[:, SIZE, None]) * (places @ sheets_from(near).axes)[:, 0]
    return plates


def _promising(problem: Problem, anomaly: Floats, plates: Floats) -> Floats:
    """The plates whose response has most nearly the shape of an anomaly."""
    plates = np.clip(plates, problem.low, problem.high)
    predicted = problem.each_plate(plates, ROUGH)
    lengths = np.linalg.norm(predicted, axis=1) + 1e-30
    likeness = predicted @ anomaly / lengths
    best = np.argsort(-likeness)[:_FOLLOWED]
    plates, gains = plates[best], np.clip(likeness[best] / lengths[best], 0.01, 8)
    # From afar the response grows as the cube of the size. Close by, it is the edge that counts.
    afar = np.linalg.norm(plates[:, CENTRE] - problem.peak_m, axis=1) > 2 * np.exp(plates[:, SIZE])
    plates[afar, SIZE] += np.log(gains[afar]) / 3
    return plates


def _variants(problem: Problem, model: Floats, rng: np.random.Generator) -> Floats:
    """The model turned about the hole, which the axial component cannot see, and reshaped."""
    along = np.linalg.svd(problem.points_m - problem.peak_m, full_matrices=False)[2][0]
    turns = _TURNS if len(problem.comparison.components) == 3 else _BLIND_TURNS
    angles = np.concatenate([np.zeros(_KEPT // 2), np.arange(1, turns) * 2 * np.pi / turns])
    models = np.tile(model, (len(angles), 1, 1))
    for variant, angle in zip(models, angles):
        turn = Rotation.from_rotvec(angle * along)
        variant[:, CENTRE] = problem.peak_m + turn.apply(variant[:, CENTRE] - problem.peak_m)
        axes = Rotation.from_rotvec(variant[:, TURN]) * turn.inv()
        if not angle:
            axes = Rotation.from_rotvec(rng.standard_normal(3) * [0.3, 0.3, 1]) * axes
            variant[:, SIZE:] += rng.standard_normal((len(model), 3)) * [0.4, 0.7, 0.1]
        variant[:, TURN] = axes.as_rotvec()
    return models
