"""What the stations around a decay, and the other components, make likely for it.

They only help to choose between rivals that the decay's own data leave open. No value is
averaged, and a few units of evidence overrule them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..types import Floats, Ints
from .rivals import MODE_IN_HOST, Rivals

# States are classes of log tau, then a power law, then noise.
_STEP = 0.2
_LOG_TAUS = np.arange(-6.0, 12.0, _STEP)
_POWER, _NOISE = len(_LOG_TAUS), len(_LOG_TAUS) + 1
# How far log tau strays between neighbours that see one conductor.
_ALIKE = 0.3
# The odds that the next station sees something else, and that one component does.
_NEW_STATION, _NEW_COMPONENT = 0.01, 1e-5
# The odds for a tau near that of the anomaly in which a station lies. Host rock makes no anomaly,
# and a slower background should not hide one.
_LOCAL, _NEAR = 1e6, 0.2
# There, a power law flatter than host rock's is the shoulder of a slow mode, and loses evidence.
_FLAT, _SHOULDER = 1.2, 60.0

_LIKENESS = np.eye(_NOISE + 1)
_LIKENESS[:_POWER, :_POWER] = np.exp(-0.5 * (np.subtract.outer(_LOG_TAUS, _LOG_TAUS) / _ALIKE) ** 2)


def along_hole(
    rivals: Rivals, local_taus_ms: Floats, nearness: Floats, slowest_ms: float
) -> tuple[Floats, Floats]:
    """For stations in order of depth: the chance of each rival, and of each state.

    `local_taus_ms` is the tau of the anomaly nearest to each, and `nearness` falls from 1 within
    it to 0. The last rival is noise. All taus over `slowest_ms` count as one.
    """
    flat = (rivals.law > MODE_IN_HOST) & (rivals.parameter < _FLAT)
    rivals = replace(rivals, evidence=rivals.evidence - _SHOULDER * flat * nearness[:, None])
    states = _states(rivals, slowest_ms)
    apart = np.log(np.minimum(local_taus_ms, slowest_ms))[:, None] - _LOG_TAUS
    support = np.ones((len(states), _NOISE + 1))
    support[:, :_POWER] += (_LOCAL ** nearness[:, None] - 1) * np.exp(-0.5 * (apart / _NEAR) ** 2)
    own = _by_state(states, chances_of(rivals, np.take_along_axis(support, states, axis=1)))
    support *= _passed_on(own) * _passed_on(own[::-1])[::-1]
    chances = chances_of(rivals, np.take_along_axis(support, states, axis=1))
    return chances, _by_state(states, chances)


def within_station(rivals: Rivals, station: Floats, slowest_ms: float) -> Floats:
    """The chance of each rival of single rows, given that of each state at their stations."""
    support = _NEW_COMPONENT + station @ _LIKENESS
    # One component may well miss the conductor, and see only the host or nothing.
    support[:, _POWER] = np.maximum(support[:, _POWER], _NEW_STATION**2)
    support[:, _NOISE] = 1
    return chances_of(rivals, np.take_along_axis(support, _states(rivals, slowest_ms), axis=1))


def _states(rivals: Rivals, slowest_ms: float) -> Ints:
    log_taus = np.minimum(rivals.parameter, np.log(slowest_ms))
    classes = np.clip(np.rint((log_taus - _LOG_TAUS[0]) / _STEP), 0, _POWER - 1)
    states = np.where(rivals.law <= MODE_IN_HOST, classes, _POWER).astype(np.int64)
    return np.column_stack([states, np.full(len(states), _NOISE)])


def chances_of(rivals: Rivals, support: Floats | float = 1.0) -> Floats:
    """The chance of each rival, and last of noise."""
    odds = np.column_stack([rivals.evidence, np.zeros(len(rivals.law))]) + np.log(support)
    chances = np.exp(odds - odds.max(axis=1, keepdims=True))
    return chances / chances.sum(axis=1, keepdims=True)


def _by_state(states: Ints, chances: Floats) -> Floats:
    total = np.zeros((len(states), _NOISE + 1))
    np.add.at(total, (np.arange(len(states))[:, None], states), chances)
    return total


def _passed_on(own: Floats) -> Floats:
    """The support that each station gets from all before it, as in a hidden Markov chain."""
    support = np.ones(own.shape)
    for index in range(1, len(own)):
        belief = own[index - 1] * support[index - 1]
        support[index] = _NEW_STATION + belief @ _LIKENESS / belief.sum()
    return support
