"""Denoising values along a line that may have gaps."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..types import Floats
from .spinning import Spinning, finest_details, noise_level, spin, without_outliers

#: A shorter stretch has too few neighbours, and is left as it is.
SHORTEST = 4
# A step this many times the usual one is a gap in the line.
_GAP = 4.0
_UNEVEN = 0.25


def stretches(positions: Floats) -> tuple[list[slice], bool]:
    """The parts of a line between its gaps, and whether the spacing in them is uneven."""
    steps = np.diff(positions)
    if len(steps) == 0:
        return [slice(0, len(positions))], False
    # Stations crowd where there is an anomaly, so a gap is measured against the steps nearby.
    usual = ndimage.median_filter(steps, 7, mode="mirror")
    gaps = (steps > _GAP * usual) & (usual > 0)
    cuts = [0, *(np.flatnonzero(gaps) + 1).tolist(), len(positions)]
    typical = np.median(steps)
    uneven = bool((np.abs(steps - typical) > _UNEVEN * typical).any() or typical == 0)
    return [slice(*pair) for pair in zip(cuts, cuts[1:])], uneven


def denoise_profile(
    values: Floats,
    sigma: float | None = None,
    settings: Spinning | None = None,
    *,
    parts: list[slice] | None = None,
    outliers: float | None = None,
) -> tuple[Floats, float, int]:
    """The denoised values, the noise level used, and how many gross outliers were replaced.

    NaN stays NaN, and no value reaches across it. `outliers` is in units of the noise level.
    """
    values, settings = np.where(np.isfinite(values), values, np.nan), settings or Spinning()
    runs = [
        slice(part.start + run.start, part.start + run.stop)
        for part in parts or [slice(0, len(values))]
        for (run,) in ndimage.find_objects(ndimage.label(np.isfinite(values[part]))[0])
        if run.stop - run.start >= SHORTEST
    ]
    if sigma is None:
        sigma = noise_level(np.concatenate([[], *(finest_details(values[run]) for run in runs)]))
    result, replaced = values.copy(), 0
    for run in runs:
        piece = values[run]
        if outliers:
            piece, gross = without_outliers(piece, outliers * sigma)
            replaced += int(gross.sum())
        result[run] = spin(piece, sigma, settings)
    return result, sigma, replaced
