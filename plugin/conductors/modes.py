"""The eigencurrents of a thin rectangular sheet in free space, after Annan.

The sheet's current follows the contours of a stream function that is zero on its edge. That is
a sum of products f_m(x) f_n(y) of polynomials, x and y running from -1 to 1. Polynomials follow
the crowding of the current towards the edge with far fewer terms than sines do.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import linalg

from ..types import Floats

#: mu0 / (4 pi), in ms / (S m).
_MS_PER_S_M = 1e-4
# Enough for the slowest time constant to 0.01%.
_TERMS_FOR_TAU = 6


@dataclass(frozen=True, eq=False)
class Basis:
    """Polynomials that vanish at both ends. They are orthonormal, and their slopes orthogonal."""

    #: Shape (terms + 2, terms): the coefficients of each, the lowest power first.
    values: Floats
    slopes: Floats
    #: The integral of each slope's square.
    stiffness: Floats


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights from -1 to 1."""
    return legendre.leggauss(count)


@cache
def basis(terms: int) -> Basis:
    series = np.eye(terms + 2, terms, -2) - np.eye(terms + 2, terms)
    nodes, weights = gauss(terms + 2)
    values, slopes = (legendre.legval(nodes, part) for part in (series, legendre.legder(series)))
    stiffness, mixing = linalg.eigh(slopes * weights @ slopes.T, values * weights @ values.T)
    powers = np.zeros_like(series)
    for term, column in enumerate(series.T):
        powers[: term + 3, term] = legendre.leg2poly(column)
    powers = powers @ mixing
    return Basis(powers, np.vstack([polynomial.polyder(powers), np.zeros(terms)]), stiffness)


@cache
def _overlaps(terms: int) -> tuple[Floats, Floats, Floats]:
    """Shifts, and for each the overlap of all pairs of polynomials and of their slopes.

    The overlaps, of shape (terms ** 2, shifts), include the weights of a quadrature whose shifts
    crowd towards zero, where the inductance's kernel is singular.
    """
    nodes, weights = gauss(4 * terms + 12)
    shifts, steps = (nodes + 1) ** 3 / 4, 0.75 * (nodes + 1) ** 2 * weights
    nodes, weights = gauss(terms + 2)
    middles = np.outer(1 - shifts / 2, nodes)

    def overlap(powers: Floats) -> Floats:
        left, right = (
            polynomial.polyval(middles + side * shifts[:, None] / 2, powers) for side in (-1, 1)
        )
        pairs = np.einsum("msk,nsk,k->mns", left, right, weights) * (1 - shifts / 2) * steps
        return (pairs + pairs.swapaxes(0, 1)).reshape(terms**2, -1)

    return shifts, overlap(basis(terms).values), overlap(basis(terms).slopes)


@lru_cache(maxsize=64)
def eigencurrents(aspect: float, terms: int) -> tuple[Floats, Floats]:
    """The modes of a sheet of 1 S and 4 m2 whose length is `aspect` times its width.

    Returns their inductances over mu0 / (4 pi), the largest last, and their coefficients as the
    columns of a square matrix. Each has a resistance of 1 ohm. Inductance is proportional to size.
    """
    shifts, values, slopes = _overlaps(terms)
    kernel = 1 / np.sqrt(np.add.outer(aspect * shifts**2, shifts**2 / aspect))
    pairs = slopes @ kernel @ values.T / aspect + values @ kernel @ slopes.T * aspect
    inductance = pairs.reshape((terms,) * 4).swapaxes(1, 2).reshape(terms**2, -1)
    stiffness = basis(terms).stiffness
    scale = np.add.outer(stiffness / aspect, stiffness * aspect).ravel() ** -0.5
    inductances, vectors = np.linalg.eigh(inductance * np.outer(scale, scale))
    return inductances, vectors * scale[:, None]


def tau_ms_per_siemens(length_m: float, width_m: float) -> float:
    """The slowest time constant of a plate, over its conductance."""
    inductances, _ = eigencurrents(length_m / width_m, _TERMS_FOR_TAU)
    return float(_MS_PER_S_M * np.sqrt(length_m * width_m) / 2 * inductances[-1])
