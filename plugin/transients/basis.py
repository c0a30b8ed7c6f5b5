"""A few shapes that describe a transient, so that its samples need not be kept."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..types import Floats, Ints
from .windows import Knots, knots_of

_BLOCK = 512
_KNOT_SETS_KEPT = 16


class Basis:
    """A linear denoiser: `rows @ analysis.T` gives coefficients, `@ synthesis` samples again.

    Both matrices have shape (coefficients, samples).
    """

    def __init__(self, analysis: Floats, synthesis: Floats) -> None:
        self.synthesis = synthesis
        self._knots: dict[bytes, Knots] = {}
        # Most wavelets are zero over most of the transient, so each block of samples is
        # multiplied only by those that reach it.
        self._blocks = []
        for start in range(0, analysis.shape[1], _BLOCK):
            block = analysis[:, start : start + _BLOCK]
            used = np.flatnonzero(block.any(axis=1))
            self._blocks.append((start, used, np.ascontiguousarray(block[used].T)))

    def project(self, rows: Floats) -> Floats:
        """The coefficients of each row.

        Sums are in double precision, as a decay spans more decades than single precision
        holds; a block at a time is converted, which stays in the processor's cache.
        """
        coefficients = np.zeros((len(rows), len(self.synthesis)))
        for start, used, matrix in self._blocks:
            coefficients[:, used] += rows[:, start : start + _BLOCK].astype(float) @ matrix
        return coefficients

    def knots(self, positions: Ints) -> Knots:
        """What window means need of each shape; remembered, as all readings ask the same."""
        key = positions.tobytes()
        knots = self._knots.get(key)
        if knots is None:
            if len(self._knots) >= _KNOT_SETS_KEPT:
                self._knots.clear()
            knots = self._knots[key] = knots_of(self.synthesis, positions)
        return knots

    @cached_property
    def covariance(self) -> Floats:
        """Products of the shapes about their means, from which correlations follow."""
        centred = self.synthesis - self.synthesis.mean(axis=1, keepdims=True)
        return centred @ centred.T
