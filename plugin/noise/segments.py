"""Periodograms of a channel's half-overlapping segments, a block of segments at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ..errors import BhtemError
from ..transients.timing import take_rows
from ..types import Bools, Floats, Ints
from .channel import Channel

#: More would take too much memory for the percentiles.
LONGEST = 2**15
_SHORTEST = 16
# Samples this many times their usual range would overflow the power.
_WIDEST = 1e12


@dataclass(frozen=True)
class Block:
    #: Shape (segments, bins), in single precision and in no unit: see `Segments.to_density`.
    power: Floats
    #: False for a segment with a gap, or in which the signal stands still.
    sound: Bools
    #: The lowest and highest sample of each segment; NaN with a gap.
    low: Floats
    high: Floats
    #: How many samples are NaN in the first halves of the segments.
    missing: int


@dataclass(frozen=True)
class Segments:
    """Welch's segments: a Hann taper, half overlap, and each one's mean removed.

    They are laid over each stretch of the channel, so the gaps between those cost nothing.
    """

    channel: Channel
    size: int
    #: The samples are divided by this, so that any unit fits single precision.
    scale: float = 1.0

    @property
    def hop(self) -> int:
        return self.size // 2

    @property
    def count(self) -> int:
        return len(self.firsts)

    @cached_property
    def firsts(self) -> Ints:
        """The first sample of each segment."""
        return np.concatenate(
            [
                start + self.hop * np.arange((stop - start) // self.hop - 1, dtype=np.int64)
                for start, stop in self.channel.stretches
            ]
        )

    @cached_property
    def frequencies_hz(self) -> Floats:
        return np.arange(self.hop + 1) * (self.channel.rate / self.size)

    @cached_property
    def to_density(self) -> Floats:
        """What turns `Block.power` into a one-sided density in the recorded units."""
        factors = np.full(self.hop + 1, 2 * self.scale**2 / (self.channel.rate * 0.375 * self.size))
        factors[[0, -1]] /= 2
        return factors

    @cached_property
    def _taper(self) -> Floats:
        hann = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(self.size) / self.size)
        return (hann / self.scale).astype(np.float32)

    def middles_s(self, numbers: Sequence[int]) -> Floats:
        return (self.firsts[numbers] + self.hop) / self.channel.rate

    def block(self, first: int, last: int) -> Block:
        """Segments `first` up to, not including, `last`."""
        start, stop = int(self.firsts[first]), int(self.firsts[last - 1]) + self.size
        if stop - start != (last - first + 1) * self.hop:
            return self.scattered(range(first, last))
        return self._transform(self.channel.read(start, stop)[None], 1)

    def scattered(self, numbers: Sequence[int]) -> Block:
        samples = [self.channel.read(at, at + self.size) for at in self.firsts[numbers].tolist()]
        return self._transform(np.array(samples), 2)

    def _transform(self, stretches: Floats, step: int) -> Block:
        """Of rows of samples laid end to end; a segment starts every `step` half segments."""
        early, late = slice(0, -1, step), slice(1, None, step)
        with np.errstate(invalid="ignore", over="ignore"):
            # Offsets can be a million times the noise, so they go before the precision does.
            probes = np.sort(stretches[:, :: self.hop], axis=1)
            known = np.isfinite(probes).sum(axis=1, keepdims=True)
            offsets = np.nan_to_num(np.take_along_axis(probes, known // 2 % probes.shape[1], 1))
            samples = np.empty(stretches.shape, dtype=np.float32)
            np.subtract(stretches, offsets, out=samples, casting="unsafe")
            halves = samples.reshape(-1, self.hop)
            low, high, sums = halves.min(axis=1), halves.max(axis=1), np.einsum("ij->i", halves)
            starts = np.arange(len(halves))[early] * self.hop
            spectra = fft.rfft(
                take_rows(samples.ravel(), starts, self.size) * self._taper, overwrite_x=True
            )
            # Under a Hann taper a segment's mean lies in its first two bins alone.
            spectra[:, :2] -= np.outer((sums[early] + sums[late]) / self.scale, [0.5, -0.25])
            parts = spectra.view(np.float32)
            parts *= parts
            power = parts[:, ::2] + parts[:, 1::2]
            moving = (high > low) & (np.maximum(high, -low) < _WIDEST * self.scale)
            offsets = offsets.astype(float).repeat(len(halves) // len(offsets))
            low, high = low + offsets, high + offsets
        sound = moving[early] & moving[late]
        missing = np.count_nonzero(np.isnan(halves[early][np.isnan(low[early])]))
        low, high = np.minimum(low[early], low[late]), np.maximum(high[early], high[late])
        return Block(power, sound, low, high, int(missing))


def segments_of(channel: Channel, segment_s: float) -> Segments:
    """Segments of that length, or as long as the channel and the memory allow."""
    longest = max(stop - start for start, stop in channel.stretches)
    size = min(round(segment_s * channel.rate / 2), longest // 2, LONGEST // 2) * 2
    if size < _SHORTEST:
        raise BhtemError(f"a segment has only {size} samples. Give a longer record or segment.")
    segments = Segments(channel, size)
    probes = segments.firsts[np.linspace(0, segments.count - 1, 9).astype(np.int64)]
    with np.errstate(invalid="ignore", over="ignore"):
        spans = np.array([np.ptp(channel.read(at, at + size)) for at in probes.tolist()], float)
    spans = spans[np.isfinite(spans) & (spans > 0)]
    scale = float(np.clip(np.median(spans), 1e-30, 1e30)) if len(spans) else 1.0
    return replace(segments, scale=scale)


def log_bands(bins: int, count: int, narrowest: int) -> np.ndarray:
    """The first bins of about `count` bands that widen with frequency; bin 0 is in none."""
    edges = [1]
    for edge in np.geomspace(1, bins, count).astype(int).tolist():
        if edge >= edges[-1] + narrowest and edge <= bins - narrowest:
            edges.append(edge)
    return np.array(edges)


def band_means(rows: np.ndarray, edges: np.ndarray) -> Floats:
    widths = np.concatenate([edges[1:], rows.shape[-1:]]) - edges
    return np.add.reduceat(rows, edges, axis=-1, dtype=np.float32) / widths
