"""The plates that fit about as well as the best, allowing for noise and for a wrong shape."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from ..types import Floats, Progress
from .descent import CENTRE, Problem
from .search import Minima, part, smooth_part
from .sheets import FAIR, FINE

_COUNT = 40
# No conductor is a rectangle. A plate that is a little wrong hides most of that error, so it
# leaves no residual. In each of a plate's numbers it is taken as this share of the anomaly.
_HIDDEN = 0.012
# Along the way in which the centre is least fixed, it is this share of the anomaly, together with
# this share of what stays unexplained.
_HIDDEN_IN_CENTRE, _HIDDEN_OF_SEEN = 0.06, 0.8
# Between two distinct solutions, a difference of this further share of the anomaly tells little.
_BETWEEN_MINIMA = 0.02
# The errors grow as the share of the anomaly that is explained falls, down to this.
_LEAST_EXPLAINED = 0.2


def explore(minima: Minima, rng: np.random.Generator, progress: Progress) -> tuple[Floats, Floats]:
    """The best model, and equally likely models that fit about as well.

    Each of those is the best fit to data that were disturbed by as much as the noise and the
    model's own error: randomised maximum likelihood (Oliver, He and Reynolds, 1996). They start
    from the distinct minima, so each of those appears as often as it is likely.
    """
    problem, predicted = minima.problem, minima.predicted[0]
    best = problem.descend(minima.models[:1], minima.goal, FINE, 3, part(progress, 0, 0.15))[0][0]
    explained = max(float(np.linalg.norm(predicted)), _LEAST_EXPLAINED)
    goal = replace(minima.goal, error=np.hypot(minima.goal.error / explained, _HIDDEN))
    seen = np.sqrt(smooth_part(problem, predicted))
    pushes = _evenly_normal(len(best), rng) / np.sqrt(len(best))
    pushes *= np.hypot(_HIDDEN_IN_CENTRE, _HIDDEN_OF_SEEN * seen)
    shifts = pushes @ problem.loosest_changes(best, goal.error, FAIR)
    shifts += _changes_of_weight(problem, rng) * (problem.anomaly - predicted)
    disturbed = goal.disturbed(shifts, len(best), rng)
    starts = _as_often_as_likely(minima, np.hypot(goal.error, _BETWEEN_MINIMA), rng)
    models, _ = problem.descend(starts, disturbed, FAIR, 5, part(progress, 0.15, 1))
    return best, np.array([_in_order_of(best, model) for model in models])


def _as_often_as_likely(minima: Minima, error: float, rng: np.random.Generator) -> Floats:
    costs = minima.problem.goal(error).cost(minima.predicted, minima.models)
    chances = np.cumsum(np.exp((costs.min() - costs) / 2))
    picks = np.searchsorted(chances, chances[-1] * (np.arange(_COUNT) + 0.5) / _COUNT)
    return minima.models[rng.permutation(picks)]


def _evenly_normal(columns: int, rng: np.random.Generator) -> Floats:
    """Columns of the normal distribution's quantiles, each in an order of its own."""
    quantiles = special.ndtri((np.arange(_COUNT) + 0.5) / _COUNT)
    return np.column_stack([rng.permutation(quantiles) for _ in range(columns)])


def _changes_of_weight(problem: Problem, rng: np.random.Generator) -> Floats:
    """For each alternative and value, how much more say that value has than in the best fit.

    Early and late windows, the components, and holes and loops may each want another plate.
    Adding their residuals so weighed moves a plate as far as they disagree (a wild bootstrap).
    """
    by_time, parts = _evenly_normal(1, rng), []
    for profiles in problem.comparison.profiles:
        names, which = np.unique([row.component for row in profiles.stacks], return_inverse=True)
        own, *by_component = _evenly_normal(1 + len(names), rng).T / 2
        rows = (own + np.array(by_component)[which]).T
        windows = by_time * np.linspace(-1, 1, len(profiles.windows))
        parts.append((rows[:, :, None] + windows[:, None]).reshape(_COUNT, -1))
    return np.hstack([*parts, np.zeros((_COUNT, 1))])


def _in_order_of(best: Floats, model: Floats) -> Floats:
    apart = np.linalg.norm(best[:, None, CENTRE] - model[:, CENTRE], axis=-1)
    return model[optimize.linear_sum_assignment(apart)[1]]
