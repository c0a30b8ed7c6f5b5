"""A few shapes that describe a transient, so that its samples need not be kept."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import Any, Callable

import numpy as np
from scipy import sparse

from ..stacks.windows import Knots, knots_of, window_means
from ..types import Floats, Ints
from .matrices import product

_BLOCK, _GROUP = 256, 16
_RESULTS_KEPT = 32


class Basis:
    """A linear denoiser: `rows @ analysis.T` gives coefficients, `@ synthesis` samples again.

    Both matrices have shape (coefficients, samples).
    """

    def __init__(self, analysis: Floats, synthesis: Floats) -> None:
        self.synthesis = synthesis
        self._memory: dict[object, Floats] = {}
        # Most wavelets are zero over most of the transient, so each block of samples is
        # multiplied only by those that reach it. Neighbouring blocks with about as many go
        # into one call.
        length = analysis.shape[1]
        self._ends = np.r_[: min(_BLOCK, length), max(length // _BLOCK, 1) * _BLOCK : length]
        self._end_matrix = np.ascontiguousarray(analysis[:, self._ends].T)
        starts = range(_BLOCK, length - _BLOCK + 1, _BLOCK)
        used = {at: np.flatnonzero(analysis[:, at : at + _BLOCK].any(axis=1)) for at in starts}
        padded = np.vstack([analysis, np.zeros(length)])
        self._runs: list[tuple[slice, dict[Any, Floats]]] = []
        targets = [np.arange(len(analysis))]
        for groups, run in itertools.groupby(starts, lambda at: -(-len(used[at]) // _GROUP)):
            blocks = list(run)
            index = np.full((len(blocks), groups * _GROUP), len(analysis))
            for row, at in zip(index, blocks):
                row[: len(used[at])] = used[at]
            parts = np.array([padded[row, at : at + _BLOCK] for row, at in zip(index, blocks)])
            matrices = parts.reshape(len(blocks), groups, _GROUP, _BLOCK).swapaxes(2, 3)
            kinds: dict[Any, Floats] = {
                kind: np.ascontiguousarray(matrices, kind) for kind in (np.float32, np.float64)
            }
            self._runs.append((slice(blocks[0], blocks[-1] + _BLOCK), kinds))
            targets.append(index.ravel())
        rows = np.concatenate(targets)
        self._gather = sparse.csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))))[
            : len(analysis)
        ]

    def project(self, rows: Floats) -> Floats:
        """The coefficients of each row.

        Samples in single precision are multiplied in it, except for the first block, where a
        decay is many decades above its end.
        """
        parts = [product(rows[:, self._ends].astype(float), self._end_matrix).T]
        for span, matrices in self._runs:
            blocks = rows[:, span].reshape(len(rows), -1, 1, _BLOCK).transpose(1, 2, 0, 3)
            parts.append((blocks @ matrices[rows.dtype.type]).swapaxes(2, 3).reshape(-1, len(rows)))
        return np.ascontiguousarray((self._gather @ np.vstack(parts)).T)

    def means(self, windows: Floats) -> Floats:
        """Each shape's mean over windows, if a sample falls on time zero; remembered."""
        lags, length = np.zeros(len(self.synthesis)), self.synthesis.shape[1]
        return self._remembered(
            ("means", windows.tobytes()), lambda: window_means(self.knots, length, lags, windows)
        )

    def knots(self, positions: Ints) -> Knots:
        """What window means need of each shape; remembered, as all readings ask the same."""
        return self._remembered(positions.tobytes(), lambda: knots_of(self.synthesis, positions))

    def _remembered(self, key: object, work: Callable[[], Floats]) -> Floats:
        result = self._memory.get(key)
        if result is None:
            if len(self._memory) >= _RESULTS_KEPT:
                self._memory.clear()
            result = self._memory[key] = work()
        return result

    @cached_property
    def covariance(self) -> Floats:
        """Products of the shapes about their means, from which correlations follow."""
        centred = self.synthesis - self.synthesis.mean(axis=1, keepdims=True)
        return centred @ centred.T
