"""The fields of many plates at once. Arrays have a plate to each row of their first axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import polynomial

from ..borehole.loop import MU0_OVER_4PI, Loop
from ..errors import BhtemError
from ..types import Floats
from .modes import basis, eigencurrents, gauss
from .plate import Plate

# In the logarithm. Interpolating over this step errs by about 0.01%.
_ASPECT_STEP = 0.04


@dataclass(frozen=True)
class Detail:
    """How finely a plate is modelled. The counts are along each side."""

    terms: int
    #: Quadrature points for the field at a station, and for the loop's flux.
    points: int
    flux_points: int
    #: The field is smoothed over this share of the plate's size, so it is finite in the sheet.
    blur: float
    #: The loop is cut down to this many corners.
    corners: int


ROUGH = Detail(4, 10, 4, 1e-2, 10)
FAIR = Detail(6, 14, 6, 3e-3, 16)
FINE = Detail(12, 48, 18, 2e-4, 48)


@dataclass(frozen=True, eq=False)
class Sheets:
    centres_m: Floats
    #: Shape (n, 3, 3), as `Plate.axes`.
    axes: Floats
    #: Half the side of a square of the same area.
    sizes_m: Floats
    #: Length over depth extent.
    aspects: Floats
    taus_ms: Floats

    @property
    def half_sides_m(self) -> Floats:
        return self.sizes_m[:, None] * self.aspects[:, None] ** np.array([0.5, -0.5])


def sheets_of(plates: Sequence[Plate]) -> Sheets:
    for plate in plates:
        if plate.conductance_s is None:
            raise BhtemError(f'plate "{plate.name}" has no conductance_s. Fill it in.')
    return Sheets(
        np.array([plate.centre_m for plate in plates]),
        np.array([plate.axes for plate in plates]),
        np.sqrt([plate.half_sides_m.prod() for plate in plates]),
        np.array([plate.length_m / plate.depth_extent_m for plate in plates]),
        np.array([plate.tau_ms for plate in plates]),
    )


def modes_of(sheets: Sheets, detail: Detail) -> tuple[Floats, Floats, Floats]:
    """Each sheet's modes: their coefficients as columns, their time constants and their gains.

    A gain is the current that a unit of flux leaves in the mode, times mu0 / (4 pi). The modes
    are those of the two tabulated aspects on either side, and share the gain between them.
    """
    below, share = np.divmod(np.log(sheets.aspects) / _ASPECT_STEP, 1)
    pairs = [_modes_around(int(step), detail.terms) for step in below]
    inductances = np.array([pair[0] for pair in pairs])
    taus = sheets.taus_ms[:, None, None] * inductances / inductances[..., -1:]
    gains = np.column_stack([1 - share, share])[..., None] / inductances
    gains = gains.reshape(len(pairs), -1) / sheets.sizes_m[:, None]
    return np.array([pair[1] for pair in pairs]), taus.reshape(gains.shape), gains


def loop_flux(sheets: Sheets, loop: Loop, detail: Detail) -> Floats:
    """The loop's flux through each term of the stream function, in pT m2 / A."""
    grid, weighted_terms = _flux_grid(detail)
    vertices = _outline(loop, detail.corners) - sheets.centres_m[:, None]
    x, y, z = (sheets.axes @ vertices.swapaxes(1, 2)).swapaxes(0, 1)[..., None]
    along, across = (grid * sheets.half_sides_m[:, None]).transpose(2, 0, 1)[:, :, None]
    x, y = x - along, y - across
    # Only the normal part of `primary_field`, which in the sheet's axes is three times as quick.
    lengths = np.sqrt(x * x + y * y + z * z)
    start, end = (slice(None), slice(-1)), (slice(None), slice(1, None))
    product = lengths[start] * lengths[end]
    denominator = product * (product + x[start] * x[end] + y[start] * y[end] + z[start] * z[end])
    turning = (x[start] * y[end] - y[start] * x[end]) * (lengths[start] + lengths[end])
    normal = MU0_OVER_4PI * (turning / np.maximum(denominator, 1e-9)).sum(axis=1)
    return normal @ weighted_terms.T * sheets.sizes_m[:, None] ** 2


def term_fields(sheets: Sheets, points_m: Floats, detail: Detail) -> Floats:
    """The field of each term over mu0 / (4 pi), of shape (sheets, points, 3, terms ** 2).

    Its components are along the sheet's own axes. Each point has its own quadrature of the
    Biot-Savart law, whose nodes crowd as a sinh around the nearest place on the sheet. So it is
    as accurate beside the sheet, or in it, as far away.
    """
    local = (points_m - sheets.centres_m[:, None]) @ sheets.axes.swapaxes(1, 2)
    flat, height, half = local[..., :2], local[..., 2:], sheets.half_sides_m[:, None]
    nearest = np.clip(flat, -half, half)
    above_squared = height**2 + (detail.blur * sheets.sizes_m[:, None, None]) ** 2
    distance = np.sqrt(((flat - nearest) ** 2).sum(axis=-1, keepdims=True) + above_squared)
    low, high = np.arcsinh((-half - nearest) / distance), np.arcsinh((half - nearest) / distance)
    nodes, weights = gauss(detail.points)
    growth = np.exp(((high + low) / 2)[..., None] + ((high - low) / 2)[..., None] * nodes)
    shrinking = 1 / growth
    places = nearest[..., None] + distance[..., None] / 2 * (growth - shrinking)

    powers = np.empty((detail.terms + 2, *places.shape))
    powers[0] = (distance * (high - low) / 4)[..., None] * (growth + shrinking) * weights
    scaled = places / half[..., None]
    for power in range(1, len(powers)):
        np.multiply(powers[power - 1], scaled, out=powers[power])
    offsets = (flat[..., None] - places) ** 2
    squared = (offsets[:, :, 0] + above_squared)[..., None] + offsets[:, :, 1, None]
    kernel = np.sqrt(squared)
    kernel *= squared
    np.reciprocal(kernel, out=kernel)
    along, across = powers.transpose(3, 1, 2, 0, 4)
    moments = along @ kernel @ across.swapaxes(2, 3)

    parts = moments.reshape(*local.shape[:2], -1) @ _terms_from_moments(detail.terms)
    parts = parts.reshape(*local.shape[:2], 3, -1)
    slopes = parts[:, :, :2] / half[..., None]
    normal = slopes[:, :, 0] * flat[..., :1] + slopes[:, :, 1] * flat[..., 1:] - parts[:, :, 2]
    return np.concatenate([-height[..., None] * slopes, normal[:, :, None]], axis=2)


@cache
def _terms_from_moments(terms: int) -> Floats:
    """From the kernel's moments to its integrals with each term's d/dx, d/dy, x d/dx + y d/dy."""
    values, slopes = basis(terms).values, basis(terms).slopes
    raised = np.roll(slopes, 1, axis=0)
    outward = np.kron(raised, values) + np.kron(values, raised)
    return np.hstack([np.kron(slopes, values), np.kron(values, slopes), outward])


@cache
def _flux_grid(detail: Detail) -> tuple[Floats, Floats]:
    nodes, weights = gauss(detail.flux_points)
    weighted = polynomial.polyval(nodes, basis(detail.terms).values) * weights
    grid = np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
    return grid, np.kron(weighted, weighted)


@lru_cache(maxsize=64)
def _outline(loop: Loop, corners: int) -> Floats:
    """A loop's corners, closed. Those that add the least area are dropped (Visvalingam's rule)."""
    vertices = loop.vertices_m
    while len(vertices) > corners:
        before, after = (np.roll(vertices, side, axis=0) - vertices for side in (1, -1))
        areas = np.linalg.norm(np.cross(before, after), axis=1)
        vertices = np.delete(vertices, areas.argmin(), axis=0)
    return np.vstack([vertices, vertices[:1]])


@lru_cache(maxsize=256)
def _modes_around(step: int, terms: int) -> tuple[Floats, Floats]:
    low, high = (eigencurrents(math.exp(at * _ASPECT_STEP), terms) for at in (step, step + 1))
    return np.array([low[0], high[0]]), np.hstack([low[1], high[1]])
