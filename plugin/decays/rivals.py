"""The one model of a decay, and the evidence for each of its forms.

A decay is any sum of fast modes, of either sign, up to some rung of a ladder of time constants,
and after them a late term: one slower mode, a power law, or a slower mode in host rock. Each
choice of rung and late term is a rival. All amplitudes have Gaussian priors the size of the
signal and are integrated out, so a rival pays for every term that the data do not need. Rows of
one group share the rung and the late term's tau or exponent, and nothing else.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from .. import linear
from ..types import Bools, Floats, Ints
from .batch import Batch
from .laws import ladder, largest_amplitudes, modes

#: The late terms. REPEATED_POWER is a power law as the ramp and earlier pulses leave it.
MODE, MODE_IN_HOST, POWER_LAW, REPEATED_POWER = range(4)

# The late mode is at least this much slower than the others, or it could not be told from them.
_GAP = 2.0
# A real body has modes nearer than that. They add this to the error of log tau, times the ratio
# of the next mode that was fitted to the late one.
_CROWDED = 0.07
# And they add this, times tau over the last window's time, since less of the late mode is seen.
_CUT_SHORT = 0.08
# Terms of opposite sign cancel, so each may be this much larger than the signal.
_ROOM = 2.0
_EXPONENTS = np.linspace(0.8, 4.4, 10)
_EXPONENT_SPREAD = 0.5
_HOST_EXPONENTS = np.array([1.5, 2.0, 2.5])
# For each law: the logarithm of its odds before the data are seen, and after how many of their
# time constants the fast modes have left it clear.
_ODDS = np.array([-5.0, -8.0, -5.0, -5.0])
_CLEAR = np.array([3.0, 3.0, 5.0, 5.0])
# Every real conductor has faster modes, even where they are too weak to prove. They shorten the
# tau of a weak station, so its error is taken with this share of their price waived.
_WAIVED = 0.65
# Nobody would sign a late term that cannot be seen. It should rule while time grows by this
# factor, and loses up to so much evidence if it does not.
_SEEN_OVER, _UNSEEN = 3.0, 100.0
_KEPT, _STEPS = 5, 2


@dataclass(frozen=True)
class Rivals:
    """Arrays of shape (groups, rivals)."""

    law: Ints
    #: How many fast modes there are.
    rung: Ints
    #: Log tau in ms, or the exponent, with its standard error.
    parameter: Floats
    error: Floats
    #: The logarithm of its odds against noise.
    evidence: Floats
    #: The late term over its standard error.
    significance: Floats
    #: What it gains in evidence if fast modes are taken for granted.
    waived: Floats

    def take(self, columns: Ints) -> Rivals:
        parts = (getattr(self, field.name) for field in fields(self))
        return Rivals(*(np.take_along_axis(part, columns, axis=1) for part in parts))


class _Background:
    """The fast modes, and perhaps a host, as an orthogonal basis in the order of the ladder.

    Leaving off its last columns gives the basis of every lower rung, so one serves them all.
    """

    def __init__(self, batch: Batch, always: Floats, fast: Floats) -> None:
        shapes = np.concatenate([always, fast], axis=1)
        shapes *= _ROOM * largest_amplitudes(shapes, batch.envelope)[..., None]
        white = shapes @ batch.whitening
        count = shapes.shape[1]
        gram = white @ white.transpose(0, 2, 1)
        gram[:, np.arange(count), np.arange(count)] *= 1 + 1e-13
        lower = np.linalg.cholesky(gram + np.eye(count))
        inverse = linear.inverse(lower)
        self.basis, self.shapes = (inverse @ white).transpose(0, 2, 1), inverse @ shapes
        #: Shape (rungs, columns): 1 where a rung has the column.
        self.has = np.tri(fast.shape[1] + 1, count, always.shape[1] - 1)
        self.data = (batch.values[:, None, :] @ batch.whitening)[:, 0]
        self.along = (self.data[:, None, :] @ self.basis)[:, 0]
        self.misfit = _dot(self.data, self.data)[:, None] - self.along**2 @ self.has.T
        self.price = np.log(np.diagonal(lower, axis1=1, axis2=2)) @ self.has.T


class Model:
    """The rivals for the decays of a batch."""

    def __init__(self, batch: Batch, *, one_law: bool = False) -> None:
        """With `one_law` a late term stands alone, unless the decay changes sign."""
        self.batch, self._one_law = batch, one_law
        fast = ladder(batch.first_ms / 2, batch.last_ms / 1.5)
        #: The log tau of the slowest fast mode of each rung.
        self.tops = np.append(-np.inf, fast)
        self._ladder, self._modes, factors = batch.host_modes()
        self._repeated = self._modes * factors[..., None]
        weights = np.exp(-np.outer(_HOST_EXPONENTS, self._ladder))
        hosts = np.concatenate([weights @ self._modes, weights @ self._repeated], axis=1)
        table = batch.mode_table(fast)
        alone = _Background(batch, hosts[:, :0], table)
        self._backgrounds = [alone, _Background(batch, hosts, table), alone, alone]
        self._grid = np.arange(np.log(batch.first_ms / 4), np.log(batch.last_ms * 30), 0.3)
        self._freedom = (batch.trust + batch.known.sum(axis=1))[:, None]
        self._of_noise = self._likelihood(alone.misfit[:, :1])
        self._enough = min(np.log(_SEEN_OVER), np.log(batch.last_ms / batch.first_ms) + 1e-9)
        self._scans: dict[int, tuple[Floats, Floats]] = {}

    def rivals(self, groups: Ints, laws: Sequence[int] = range(4)) -> Rivals:
        """`groups` numbers the rows' groups in order, from 0."""
        return joined([self._refined(law, groups) for law in laws])

    def on_rung(self, law: Ints, rung: Ints, log_taus: Floats) -> Rivals:
        """For each row by itself one rival: its own best mode near one that its station has."""
        singly, found = np.arange(len(law)), []
        for one in np.unique(np.minimum(law, MODE_IN_HOST)):
            own = log_taus[:, None]
            for _ in range(_STEPS + 1):
                rival = self._step(one, singly, rung[:, None], own)
                own = rival.parameter
            found.append(rival)
        return joined(found).take((law == found[-1].law[:, 0])[:, None] * (len(found) - 1))

    def curves(self, law: Ints, rung: Ints, parameter: Floats) -> tuple[Floats, Floats, Floats]:
        """For one rival a row: the whole model, its late term, and that term's amplitude."""
        whole, late = np.zeros((2, *self.batch.values.shape))
        amplitudes = np.zeros(len(law))
        for one in np.unique(law):
            rows, background = law == one, self._backgrounds[one]
            shapes = self._shapes(one, rung[:, None], np.where(rows, parameter, 1.0)[:, None])[0]
            white = shapes @ self.batch.whitening
            has = background.has[rung]
            along = (white @ background.basis)[:, 0] * has
            prior = (_ROOM * largest_amplitudes(shapes, self.batch.envelope)[:, 0]) ** -2
            amplitude = (_dot(white[:, 0], background.data) - _dot(along, background.along)) / (
                np.maximum(_dot(white, white)[:, 0] - _dot(along, along), 0) + prior
            )
            rest = background.along * has - amplitude[:, None] * along
            amplitudes[rows], late[rows] = (
                amplitude[rows],
                (amplitude[:, None] * shapes[:, 0])[rows],
            )
            whole[rows] = (late + (rest[:, None, :] @ background.shapes)[:, 0])[rows]
        return whole, late, amplitudes

    def _likelihood(self, misfit: Floats) -> Floats:
        """Student's, since the errors are themselves uncertain."""
        spare = (1,) * (misfit.ndim - 2)
        trust, freedom = (
            self.batch.trust.reshape(-1, 1, *spare),
            self._freedom.reshape(-1, 1, *spare),
        )
        return -freedom / 2 * np.log(trust + np.maximum(misfit, 0))

    def _shapes(self, law: int, rungs: Ints, parameters: Floats) -> tuple[Floats, Floats]:
        """Late terms and their derivatives, shape (rows, rivals, windows)."""
        if law in (MODE, MODE_IN_HOST):
            return modes(self.batch.windows, parameters)
        # A power law starts where the fast modes end, so host rock may do as it likes before.
        slower = self._ladder > self.tops[rungs][..., None] + 1e-6
        weights = np.exp(-parameters[..., None] * self._ladder) * slower
        table = self._modes if law == POWER_LAW else self._repeated
        return weights @ table, -(weights * self._ladder) @ table

    def _limits(self, law: int, rungs: Ints) -> tuple[Floats, float]:
        if law in (MODE, MODE_IN_HOST):
            return np.maximum(self.tops[rungs] + np.log(_GAP), self._grid[0]), self._grid[-1]
        return np.full(rungs.shape, _EXPONENTS[0]), _EXPONENTS[-1]

    def _scan(self, law: int) -> tuple[Floats, Floats]:
        """A grid of the parameter, and a rough likelihood of shape (rows, rungs, grid)."""
        if law in (POWER_LAW, REPEATED_POWER):
            grid = _EXPONENTS
            table = self._modes if law == POWER_LAW else self._repeated
            shapes = np.exp(-np.outer(grid, self._ladder)) @ table
        else:
            grid, shapes = self._grid, self.batch.mode_table(self._grid)
        background = self._backgrounds[law]
        white = shapes @ self.batch.whitening
        along = (white @ background.basis).transpose(0, 2, 1)
        total = _dot(white, white)[:, None, :]
        norms = np.maximum(total - background.has @ along**2, 1e-12 * total + 1e-300)
        pulls = background.data[:, None, :] @ white.transpose(0, 2, 1)
        pulls = pulls - background.has @ (along * background.along[..., None])
        scores = self._likelihood(background.misfit[..., None] - pulls**2 / norms)
        lowest = self._limits(law, np.arange(len(self.tops)))[0]
        return grid, np.where(grid >= lowest[:, None] - 0.15, scores, -1e9)

    def _refined(self, law: int, groups: Ints) -> Rivals:
        """Every rung from the best of the grid, then only the likeliest rungs further."""
        if law not in self._scans:
            self._scans[law] = self._scan(law)
        grid, scores = self._scans[law]
        start = grid[_sum_by(groups, scores).argmax(axis=2)]
        rungs = np.tile(np.arange(len(self.tops)), (len(start), 1))
        rivals = self._step(law, groups, rungs, np.clip(start, *self._limits(law, rungs)))
        merits = rivals.evidence + rivals.waived
        merits[np.arange(len(merits)), rivals.evidence.argmax(axis=1)] = np.inf
        rivals = rivals.take(np.argsort(-merits, axis=1)[:, :_KEPT])
        for _ in range(_STEPS):
            rivals = self._step(law, groups, rivals.rung, rivals.parameter)
        # The law as a whole gains nothing.
        gain = _log_total(rivals.evidence + rivals.waived) - _log_total(rivals.evidence)
        return replace(rivals, waived=rivals.waived - gain)

    def _step(self, law: int, groups: Ints, rungs: Ints, parameters: Floats) -> Rivals:
        """One Gauss-Newton step of the parameter, and Laplace's evidence where it leads."""
        batch, background, rung = self.batch, self._backgrounds[law], rungs[groups]
        shapes, slopes = self._shapes(law, rung, parameters[groups])
        largest = largest_amplitudes(shapes, batch.envelope)
        plain, shapes, slopes = shapes, shapes @ batch.whitening, slopes @ batch.whitening
        has, data, data_along = background.has[rung], background.data, background.along
        shapes_along, slopes_along = (
            shapes @ background.basis * has,
            slopes @ background.basis * has,
        )

        # Products of what the background leaves of the shape, its slope and the data.
        norm = np.maximum(_dot(shapes, shapes) - _dot(shapes_along, shapes_along), 0)
        cross = _dot(shapes, slopes) - _dot(shapes_along, slopes_along)
        slope_norm = _dot(slopes, slopes) - _dot(slopes_along, slopes_along)
        pull = (shapes @ data[..., None] - shapes_along @ data_along[..., None])[..., 0]
        slope_pull = (slopes @ data[..., None] - slopes_along @ data_along[..., None])[..., 0]

        prior = (_ROOM * largest) ** -2
        amplitude = pull / (norm + prior)
        misfit = np.take_along_axis(background.misfit, rung, axis=1) - amplitude * pull
        gradient = amplitude * (slope_pull - amplitude * cross)
        curvature = amplitude**2 * np.maximum(slope_norm - cross**2 / (norm + prior), 0)
        price = np.take_along_axis(background.price, rung, axis=1) + np.log1p(norm / prior) / 2
        if law > MODE_IN_HOST:
            # Host rock decays faster across its field than along it, so exponents may differ.
            strays = _EXPONENT_SPREAD**2 * (np.bincount(groups)[groups] > 1)[:, None]
            eased = 1 + strays * curvature
            misfit, price = misfit - strays * gradient**2 / eased, price + np.log(eased) / 2
            gradient, curvature = gradient / eased, curvature / eased
        least = np.maximum(misfit - gradient**2 / (curvature + 10), 0)
        weight = self._freedom / (batch.trust[:, None] + least)
        stiffness = _sum_by(groups, weight * curvature) + 1e-6
        wanted = _sum_by(groups, weight * gradient) / stiffness
        moved = np.clip(parameters + np.clip(wanted, -0.3, 0.3), *self._limits(law, rungs))
        step = (moved - parameters)[groups]
        misfit += step * (step * curvature - 2 * gradient)

        evidence = _sum_by(groups, self._likelihood(misfit) - self._of_noise - price)
        # The share of the parameter's range that fits. Against a limit it is a sliver.
        error, unmet = stiffness**-0.5, np.abs(parameters + wanted - moved)
        evidence += np.log(np.minimum(error, 0.5) / (1 + 2.5 * unmet / error))
        ruled = self.ruled(law, groups, rungs, amplitude[..., None] * plain)
        seen = (ruled @ batch.extents[_starts(groups), :, None])[..., 0]
        evidence += _ODDS[law] - _UNSEEN * np.maximum(1 - seen / self._enough, 0)
        if law == MODE_IN_HOST:
            # A host less a nearly constant term would mimic any flatter power law.
            evidence[moved > np.log(batch.last_ms)] = -np.inf
        if self._one_law:
            one_sign = _sum_by(groups, 1.0 * batch.changes_sign)[:, None] == 0
            evidence[one_sign & ((rungs > 0) | (law == MODE_IN_HOST))] = -np.inf
        evidence[_sum_by(groups, 1.0 * batch.fittable) == 0] = -np.inf
        if law <= MODE_IN_HOST:
            crowded = _CROWDED * np.exp(self.tops[rungs] - moved)
            cut_short = _CUT_SHORT * np.exp(moved) / batch.last_ms * (rungs > 0)
            error = np.hypot(error, (crowded + cut_short) * batch.rough[_starts(groups), None])
        significance = np.sqrt(_sum_by(groups, weight * amplitude * pull))
        fast_price = np.take_along_axis(background.price, rung, axis=1) - background.price[:, :1]
        waived = _WAIVED * _sum_by(groups, fast_price) * (law <= MODE_IN_HOST)
        laws = np.full(rungs.shape, law)
        return Rivals(laws, rungs, moved, error, evidence, significance, waived)

    def ruled(self, law: int | Ints, groups: Ints, rungs: Ints, late: Floats) -> Bools:
        """Where the late terms (rows, rivals, windows) of each group, taken as one vector, stand
        above the noise and above all other terms."""
        batch = self.batch
        sizes = (batch.sizes / batch.sizes.max())[:, None, None] * batch.known[:, None]
        own = (late * sizes) ** 2
        rest = _sum_by(groups, ((batch.values[:, None] - late) * sizes) ** 2)
        clear = _sum_by(groups, late**2 / batch.threshold[:, None] ** 2) > 1
        after = _CLEAR[law] * np.exp(self.tops)[rungs]
        times = batch.times[_starts(groups), None]
        return clear & (_sum_by(groups, own) > rest) & (times > after[..., None])


def joined(found: Sequence[Rivals]) -> Rivals:
    return Rivals(*(np.hstack([vars(one)[name] for one in found]) for name in vars(found[0])))


def _log_total(logs: Floats) -> Floats:
    return np.logaddexp.reduce(np.maximum(logs, -1e9), axis=1, keepdims=True)


def _dot(one: Floats, other: Floats) -> Floats:
    return np.einsum("...i,...i->...", one, other)


def _starts(groups: Ints) -> Ints:
    return np.flatnonzero(np.diff(groups, prepend=-1))


def _sum_by(groups: Ints, values: Floats) -> Floats:
    if groups[-1] == len(groups) - 1:
        return values
    return np.add.reduceat(values, _starts(groups))
