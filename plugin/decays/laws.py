"""The laws that a decay may follow, averaged over windows, and their least-squares fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..types import Floats

#: `exp(-t / tau)`, whose parameter is log(tau in ms).
MODE = "mode"
#: `t ** -n`, whose parameter is n.
HOST = "host"
#: The same after a ramp, with the tails of earlier pulses, which steepen its end.
REPEATED_HOST = "repeated host"

_EXPONENTS = np.linspace(0.3, 4.5, 22)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_STEP = 1e-4


@dataclass(frozen=True)
class Sampling:
    """The windows of a decay, and the waveform if it is known."""

    windows_ms: tuple[tuple[float, float], ...]
    quarter_ms: float | None = None
    ramp_ms: float = 0.0


class Laws:
    """The shapes of all laws on one set of windows, with a grid of each to start from."""

    def __init__(self, sampling: Sampling) -> None:
        self.sampling = sampling
        windows = np.array(sampling.windows_ms)
        self.starts, self.widths = windows[:, 0], np.maximum(np.diff(windows)[:, 0], 1e-9)
        self.nodes = np.maximum(windows.mean(axis=1)[:, None] + np.diff(windows) / 2 * _NODES, 1e-6)
        shortest, longest = np.log(self.nodes.min() / 4), np.log(self.nodes.max() * 30)
        self.grids = {MODE: np.linspace(shortest, longest, 70), HOST: _EXPONENTS}
        if sampling.quarter_ms:
            self.grids[REPEATED_HOST] = _EXPONENTS
            # The last pulse has one edge behind it, and each earlier one has two.
            edges = np.arange(12)
            self._delays = edges * sampling.quarter_ms + sampling.ramp_ms / 2
            self._signs = (-1.0) ** ((edges + 1) // 2)
        self.tables = {law: self.shapes(law, grid) for law, grid in self.grids.items()}

    def shapes(self, law: str, parameters: Floats) -> Floats:
        """Shape (parameters, windows)."""
        if law == MODE:
            rates = np.exp(-parameters)[:, None]
            spans = rates * self.widths
            return np.exp(-np.minimum(rates * self.starts, 200)) * -np.expm1(-spans) / spans
        if law == HOST:
            return self.nodes ** -parameters[:, None, None] @ _WEIGHTS / 2
        times = self.nodes[..., None] + self._delays
        return times ** -parameters[:, None, None, None] @ self._signs @ _WEIGHTS / 2


@lru_cache(maxsize=32)
def laws_for(sampling: Sampling) -> Laws:
    return Laws(sampling)


@dataclass(frozen=True)
class Solution:
    """A sum of one or two laws."""

    laws: tuple[str, ...]
    parameters: Floats
    amplitudes: Floats
    #: Each term over all the windows, shape (terms, windows).
    terms: Floats
    #: Whitened derivatives, first by amplitude and then by parameter, and whitened residuals.
    jacobian: Floats
    residuals: Floats

    @property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals)


class Problem:
    """Some windows of a decay, whitened so that ordinary least squares applies."""

    def __init__(self, laws: Laws, whitening: Floats, values: Floats) -> None:
        """`whitening` has shape (windows fitted, all windows)."""
        self.laws, self.whitening, self.data = laws, whitening, whitening @ values
        self.tables = {law: _unit(table @ whitening.T) for law, table in laws.tables.items()}

    def single(self, law: str) -> Solution:
        best = np.abs(self.tables[law] @ self.data).argmax()
        return self._refine((law,), self.laws.grids[law][[best]])

    def pair(self, first: str, second: str) -> Solution:
        one, other = self.tables[first], self.tables[second]
        along, across, overlap = (one @ self.data)[:, None], other @ self.data, one @ other.T
        explained = (along**2 + across**2 - 2 * overlap * along * across) / (1 + 1e-9 - overlap**2)
        explained[np.abs(overlap) > 0.9995] = 0
        row, column = np.unravel_index(explained.argmax(), explained.shape)
        start = np.array([self.laws.grids[first][row], self.laws.grids[second][column]])
        return self._refine((first, second), start)

    def gain_from_another_term(self, solution: Solution) -> float:
        """The most that one more law could take off the misfit, to first order."""
        taken = np.linalg.qr(solution.jacobian.T)[0]
        others = np.vstack(list(self.tables.values()))
        new = others - (others @ taken) @ taken.T
        return float(((new @ solution.residuals) ** 2 / ((new**2).sum(axis=1) + 1e-9)).max())

    def _refine(self, laws: tuple[str, ...], parameters: Floats) -> Solution:
        """Gauss-Newton steps on the parameters, the amplitudes being solved for exactly."""
        lowest, highest = np.array([self.laws.grids[law][[0, -1]] for law in laws]).T
        best = self._at(laws, parameters)
        for _ in range(15):
            step = _solve(best.jacobian, best.residuals)
            if ((step @ best.jacobian) ** 2).sum() < 1e-4:
                break
            change = step[len(laws) :] / max(1.0, 2 * np.abs(step[len(laws) :]).max())
            for damping in (1.0, 0.2):
                trial = self._at(laws, np.clip(best.parameters + damping * change, lowest, highest))
                if trial.misfit < best.misfit - 1e-6:
                    best = trial
                    break
            else:
                break
        return best

    def _at(self, laws: tuple[str, ...], parameters: Floats) -> Solution:
        both = np.array(
            [self.laws.shapes(law, np.array([at, at + _STEP])) for law, at in zip(laws, parameters)]
        )
        white = both @ self.whitening.T
        amplitudes = _solve(white[:, 0], self.data)
        slopes = (white[:, 1] - white[:, 0]) * (amplitudes[:, None] / _STEP)
        return Solution(
            laws,
            parameters,
            amplitudes,
            both[:, 0] * amplitudes[:, None],
            np.vstack([white[:, 0], slopes]),
            self.data - amplitudes @ white[:, 0],
        )


def influence(jacobian: Floats) -> Floats:
    """How each unknown, a row of the Jacobian, answers to each datum."""
    norms = _norms(jacobian)
    unit = jacobian / norms
    return np.linalg.solve(unit @ unit.T + 1e-13 * np.eye(len(unit)), unit) / norms


def _solve(columns: Floats, data: Floats) -> Floats:
    return influence(columns) @ data


def _norms(rows: Floats) -> Floats:
    return np.sqrt((rows * rows).sum(axis=1, keepdims=True)) + 1e-150


def _unit(rows: Floats) -> Floats:
    return rows / _norms(rows)
