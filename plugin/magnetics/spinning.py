"""Cycle spinning with a variable threshold (Tsivouraki-Papafotiou and others, 2005).

Every circular shift of the data is transformed, cut at a hard threshold and transformed back,
and the results are averaged. A transform of `level` levels repeats after 2 ** level shifts, so
those are all the shifts that differ.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..types import Bools, Floats
from ..wavelets import discrete_wavelet
from ..wavelets.transform import PERIODIC

_NOISE_SAMPLES = 256
_MAD_TO_SIGMA = 1.4826
OUTLIER_REACH = 2


@dataclass(frozen=True)
class Spinning:
    wavelet: str = "coif1"
    level: int = 4
    #: Each shift's threshold is the mean plus this many standard deviations of the finest
    #: coefficients of its own white noise.
    factor: float = 2.5
    seed: int = 0

    @property
    def reach(self) -> int:
        """How many samples away the data can influence a result."""
        return (discrete_wavelet(self.wavelet).length - 1) * (2**self.level - 1)


def spin(values: Floats, sigma: float, settings: Spinning, axes: tuple[int, ...] = (-1,)) -> Floats:
    """Denoise along one axis or two. The data have no gaps, and are mirrored at their ends."""
    filters = discrete_wavelet(settings.wavelet)
    period, reach = 2**settings.level, settings.reach
    pads, kept = [(0, 0)] * values.ndim, [slice(None)] * values.ndim
    for axis in axes:
        before = -(-reach // period) * period
        pads[axis] = (before, before + -values.shape[axis] % period)
        kept[axis] = slice(before, before + values.shape[axis])
    limits = iter(sigma * thresholds(settings, len(axes)))

    def descend(data: Floats, left: int) -> tuple[Floats, list[float]]:
        """The mean over the shifts of this level and all coarser ones, and their thresholds."""
        if left == 0:
            return data, [next(limits)]
        total, used = np.zeros(data.shape), []
        for shift in itertools.product((0, 1), repeat=len(axes)):
            parts = [np.roll(data, shift, axes)]
            for axis in axes:
                parts = [half for part in parts for half in filters.dwt(part, PERIODIC, axis)]
            smooth, own = descend(parts[0], left - 1)
            # Shifts that share a detail coefficient keep it in the share whose threshold it passes.
            ordered = np.sort(own)
            details = [d * (np.searchsorted(ordered, np.abs(d)) / len(own)) for d in parts[1:]]
            parts = [smooth, *details]
            for axis in reversed(axes):
                pairs = zip(parts[::2], parts[1::2])
                parts = [filters.idwt(low, high, PERIODIC, axis) for low, high in pairs]
            total += np.roll(parts[0], [-step for step in shift], axes)
            used += own
        return total / 2 ** len(axes), used

    return descend(np.pad(values.astype(float), pads, "symmetric"), settings.level)[0][tuple(kept)]


def thresholds(settings: Spinning, dimensions: int = 1) -> Floats:
    """One for each shift, for noise of unit variance."""
    rng = np.random.default_rng(settings.seed)
    noise = rng.standard_normal((2 ** (settings.level * dimensions), _NOISE_SAMPLES))
    finest = discrete_wavelet(settings.wavelet).dwt(noise, PERIODIC)[1]
    return finest.mean(axis=1) + settings.factor * finest.std(axis=1)


def finest_details(values: Floats, axes: tuple[int, ...] = (-1,)) -> Floats:
    """What `noise_level` needs: third differences that touch no gap, scaled to keep white noise.

    They are blind to any parabola, so smooth anomalies leak into them little.
    """
    for axis in axes:
        values = np.diff(values, 3, axis=axis) / np.sqrt(20)
    return values[np.isfinite(values)]


def noise_level(details: Floats) -> float:
    return float(_MAD_TO_SIGMA * np.median(np.abs(details))) if len(details) else 0.0


def without_outliers(
    values: Floats, limit: float, axes: tuple[int, ...] = (-1,)
) -> tuple[Floats, Bools]:
    """Lone values that lie far from the median of their neighbours are replaced by it.

    Far is beyond `limit`, and beyond three times the spread of those neighbours, so that the top
    of a sharp anomaly stays.
    """
    size = np.ones(values.ndim, dtype=int)
    size[list(axes)] = 2 * OUTLIER_REACH + 1 if len(axes) == 1 else 3
    middle = ndimage.median_filter(values, size, mode="mirror")
    span = ndimage.rank_filter(values, -2, size, mode="mirror") - ndimage.rank_filter(
        values, 1, size, mode="mirror"
    )
    gross = np.abs(values - middle) > np.maximum(limit, 3 * span)
    return np.where(gross, middle, values), gross
