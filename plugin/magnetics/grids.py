"""Denoising a grid tile by tile. Tiles overlap by the reach of the method, so there is no seam."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import ndimage

from ..types import Floats
from .spinning import OUTLIER_REACH, Spinning, finest_details, noise_level, spin, without_outliers

#: The axes along which each direction works, in the order of the algorithm's options.
DIRECTIONS = {"Along rows": (1,), "Along columns": (0,), "In two dimensions": (0, 1)}
_SAMPLED_DETAILS = 2**22
#: Rows and columns.
Window = tuple[slice, slice]


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, int]
    #: The cells of a window, NaN for no-data.
    read: Callable[[Window], Floats]
    #: A multiple of any period of shifts, so that a cell meets the same thresholds in any tile.
    tile: int = 1024

    def windows(self) -> list[Window]:
        rows, columns = (
            [slice(at, min(at + self.tile, size)) for at in range(0, size, self.tile)]
            for size in self.shape
        )
        return [(row, column) for row in rows for column in columns]


def grid_noise(grid: Grid, axes: tuple[int, ...]) -> float:
    """From tiles spread over the grid.

    Across coarse survey lines the ground itself looks like noise. White noise is the same
    every way, so the estimate in two dimensions caps the other.
    """
    windows = grid.windows()
    windows = windows[:: -(-len(windows) // 64)]
    step = 1 + len(windows) * min(grid.tile**2, grid.shape[0] * grid.shape[1]) // _SAMPLED_DETAILS
    levels = []
    for along in {axes, (0, 1)}:
        details = np.concatenate([finest_details(grid.read(w), along)[::step] for w in windows])
        # A margin that is filled with one value is not quiet ground.
        levels.append(noise_level(details[details != 0]))
    return min(filter(None, levels), default=0.0)


def denoise_tiles(
    grid: Grid,
    sigma: float,
    settings: Spinning,
    axes: tuple[int, ...],
    outliers: float | None = None,
) -> Iterator[tuple[Window, Floats]]:
    """No-data stays so. `outliers` is in units of the noise level."""
    period = 2**settings.level
    # A gap is filled from up to the reach away, and that filling reaches as far again.
    margin = -(-(3 * settings.reach + 2 * OUTLIER_REACH) // period) * period
    for window in grid.windows():
        rows, columns = (
            slice(max(part.start - margin, 0), min(part.stop + margin, size))
            if axis in axes
            else part
            for axis, (part, size) in enumerate(zip(window, grid.shape))
        )
        values = grid.read((rows, columns))
        missing = ~np.isfinite(values)
        if not missing.all():
            values = _filled(values, missing, axes) if missing.any() else values
            if outliers:
                values, _ = without_outliers(values, outliers * sigma, axes)
            values = spin(values, sigma, settings, axes)
        inner = tuple(
            slice(a.start - b.start, a.stop - b.start) for a, b in zip(window, (rows, columns))
        )
        yield window, np.where(missing, np.nan, values)[inner]


def _filled(values: Floats, missing: np.ndarray, axes: tuple[int, ...]) -> Floats:
    """Each gap holds the nearest value along the axes, so that its edge is no step."""
    spacing = [1.0 if axis in axes else 1e6 for axis in (0, 1)]
    nearest = ndimage.distance_transform_edt(
        missing, spacing, return_distances=False, return_indices=True
    )
    return values[tuple(nearest)]
