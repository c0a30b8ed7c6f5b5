"""The statistics of all a channel's segments, in memory that does not grow with its length."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from ..types import Floats, Ints, Progress
from .periods import ALL, Glimpse, Span, memberships
from .segments import band_means, log_bands

PERCENTILES = (5, 25, 50, 75, 95)
COLUMNS = 720
# The leading bits of a positive float are a logarithm with eight steps to the octave. They
# index a histogram that reaches 96 dB to either side of each bin's usual power.
_SHIFT, _LEVELS = 20, 512
_LOWEST = (0x3F800000 >> _SHIFT) - _LEVELS // 2
_BLOCK_SAMPLES, _BUFFERED = 2**18, 2**21
# Twice this still fits the 16 bits in which a batch of segments is counted.
_MOST_ROWS = 2**14
_DB_PER_LEVEL, _BURST_DB = 10 * np.log10(2) / 8, 6.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One period's density, in the channel's units squared per hertz."""

    period: str
    segments: int
    frequencies_hz: Floats
    mean: Floats
    variance: Floats
    #: Shape (PERCENTILES, frequencies).
    percentiles: Floats

    @property
    def median(self) -> Floats:
        return self.percentiles[PERCENTILES.index(50)]


@dataclass(frozen=True, eq=False)
class Picture:
    """A whole record in columns of equal length; NaN where it has no data."""

    seconds: float
    #: The lowest and highest sample of each column, as recorded.
    low: Floats
    high: Floats
    edges_hz: Floats
    #: Shape (columns, bands), in dB over one unit squared per hertz.
    density_db: Floats


@lru_cache(maxsize=1)
def _ones() -> Ints:
    return np.ones(2 * _BUFFERED, np.uint16)


class _Sums:
    """Of the segments that lie in the same periods."""

    def __init__(self, bins: int) -> None:
        self.count = 0
        self.total, self.squares = np.zeros(bins), np.zeros(bins)
        self._histogram = np.zeros((_LEVELS, bins), dtype=np.int32)
        self._waiting = np.empty((min(2 * _BUFFERED // bins, 2 * _MOST_ROWS), bins), dtype=np.int32)
        self._rows = 0
        self._origins = np.arange(bins, dtype=np.int32) - _LOWEST * bins

    def add(self, ratios: Floats, levels: Ints) -> Floats:
        total, bins = ratios.sum(axis=0), ratios.shape[1]
        self.count += len(ratios)
        self.total += total
        self.squares += np.einsum("ij,ij->j", ratios, ratios)
        if self._rows + len(levels) > len(self._waiting):
            self.histogram()
        # What waits is each value's place in the flattened histogram.
        cells = np.multiply(levels, bins, out=self._waiting[self._rows :][: len(levels)])
        cells += self._origins
        self._rows += len(levels)
        return total

    def histogram(self) -> Ints:
        """Shape (levels, bins)."""
        if self._rows:
            cells, self._rows = self._waiting[: self._rows].ravel(), 0
            # A sparse row adds up its repeats faster than `bincount`, and lets other threads run.
            row = sparse.csr_matrix((1, self._histogram.size), dtype=np.uint16)
            row.data, row.indices, row.indptr[1] = _ones()[: len(cells)], cells, len(cells)
            self._histogram += row.toarray().reshape(self._histogram.shape)
        return self._histogram

    def absorb(self, other: _Sums) -> None:
        self.count += other.count
        self.total += other.total
        self.squares += other.squares
        self._histogram += other.histogram()


class Tally:
    """Adds up stretches of a channel. Tallies of different stretches can be merged."""

    def __init__(self, glimpse: Glimpse, spans: Sequence[Span]) -> None:
        self.segments, self.typical = glimpse.segments, glimpse.typical
        self.names, self._bits = memberships(spans, self.segments)
        bins, count = len(self.typical), self.segments.count
        self._sums: dict[int, _Sums] = {}
        self._edges = log_bands(bins, 260, 1)
        # The picture keeps true time, so its columns count the segments that gaps would hold.
        self._places = self.segments.channel.count // self.segments.hop - 1
        columns = min(COLUMNS, self._places)
        self._missing = 0
        self._picture, self._counts = np.zeros((columns, len(self._edges))), np.zeros(columns)
        self._low, self._high = np.full(columns, np.nan), np.full(columns, np.nan)
        #: The first bins of a few broad bands, and each segment's mean level in them.
        self.broad = log_bands(bins, 6, max(4, bins // 64))
        self._broad_widths = np.diff(self.broad, append=bins)
        #: By how much each of those must rise to be a burst. Narrow bands scatter more.
        self.loud_db = np.maximum(_BURST_DB, 45 / np.sqrt(self._broad_widths))
        self._calm_bits = sum({1 << self.names.index(s.period) for s in spans if s.without_bursts})
        self.loudness_db = np.full((count, len(self.broad)), np.nan, dtype=np.float32)

    def add(self, first: int, last: int, progress: Progress) -> Tally:
        """Take in the segments from `first` up to `last`."""
        step = min(max(1, _BLOCK_SAMPLES // self.segments.hop), _MOST_ROWS)
        inverse = (1 / self.typical).astype(np.float32)
        for start in range(first, last, step):
            progress((start - first) / (last - first))
            block = self.segments.block(start, min(start + step, last))
            numbers = start + np.arange(len(block.sound))
            places = self.segments.firsts[numbers] // self.segments.hop
            columns = places * len(self._counts) // self._places
            self._missing += block.missing
            np.fmin.at(self._low, columns, block.low)
            np.fmax.at(self._high, columns, block.high)
            ratios = block.power if block.sound.all() else block.power[block.sound]
            ratios *= inverse
            self._add_sound(ratios, numbers[block.sound], columns[block.sound])
        return self

    def absorb(self, other: Tally) -> None:
        for bits, sums in other._sums.items():
            if self._sums.setdefault(bits, sums) is not sums:
                self._sums[bits].absorb(sums)
        self._missing += other._missing
        self._picture += other._picture
        self._counts += other._counts
        self._low, self._high = np.fmin(self._low, other._low), np.fmax(self._high, other._high)
        self.loudness_db = np.fmax(self.loudness_db, other.loudness_db)

    @property
    def recorded_s(self) -> float:
        """The length of the data, without gaps of any kind."""
        channel = self.segments.channel
        return channel.recorded_s - self._missing / channel.rate

    def spectra(self) -> list[Spectrum]:
        """That of all segments, then one for each period that has any."""
        frequencies = self.segments.frequencies_hz
        unit = self.typical * self._calibration
        known = np.isfinite(unit)
        spectra = []
        for index, name in enumerate([ALL, *self.names]):
            parts = [s for bits, s in self._sums.items() if not index or bits >> index - 1 & 1]
            if count := sum(part.count for part in parts):
                mean = sum(part.total for part in parts) / count
                variance = np.maximum(sum(part.squares for part in parts) / count - mean**2, 0)
                variance *= count / (count - 1) if count > 1 else np.nan
                ranks = _percentiles([part.histogram() for part in parts], count)
                statistics = (frequencies, mean * unit, variance * unit**2, ranks * unit)
                spectra.append(Spectrum(name, count, *(part[..., known] for part in statistics)))
        return spectra

    def picture(self) -> Picture:
        channel, frequencies = self.segments.channel, self.segments.frequencies_hz
        edges = np.append(frequencies[self._edges], frequencies[-1] + frequencies[1])
        counts = np.where(self._counts > 0, self._counts, np.nan)[:, None]
        centres = np.sqrt(edges[:-1] * (edges[1:] - frequencies[1]))
        density = self._picture / counts * self.segments.to_density[1] * channel.gain(centres) ** 2
        decibels = 10 * np.log10(density + 1e-300)
        return Picture(channel.seconds, self._low, self._high, edges - frequencies[1] / 2, decibels)

    @property
    def _calibration(self) -> Floats:
        return (
            self.segments.to_density * self.segments.channel.gain(self.segments.frequencies_hz) ** 2
        )

    def _add_sound(self, ratios: Floats, numbers: Ints, columns: Ints) -> None:
        if len(numbers) == 0:
            return
        levels = ratios.view(np.int32) >> _SHIFT
        if levels.max() >= _LOWEST + _LEVELS:
            np.minimum(ratios, 1e17, out=ratios)
            np.minimum(levels, _LOWEST + _LEVELS - 1, out=levels)
        if levels.min() < _LOWEST:
            np.maximum(levels, _LOWEST, out=levels)
        sums = np.add.reduceat(levels, self.broad, axis=1, dtype=np.int32)
        loudness = (sums / self._broad_widths - _LOWEST - _LEVELS // 2) * _DB_PER_LEVEL
        self.loudness_db[numbers] = loudness
        bits = self._bits[numbers] & ~(self._calm_bits * (loudness > self.loud_db).any(axis=1))
        changes = (bits[1:] != bits[:-1]) | (columns[1:] != columns[:-1])
        cuts = [0, *(changes.nonzero()[0] + 1).tolist()]
        for start, end in zip(cuts, [*cuts[1:], len(numbers)]):
            if bits[start] not in self._sums:
                self._sums[int(bits[start])] = _Sums(ratios.shape[1])
            total = self._sums[bits[start]].add(ratios[start:end], levels[start:end])
            self._picture[columns[start]] += band_means(total * self.typical, self._edges)
            self._counts[columns[start]] += end - start


def _percentiles(histograms: Sequence[Ints], count: int) -> Floats:
    """Interpolated inside their step of the histogram, which is at most 0.5 dB wide."""
    bounds = ((np.arange(_LEVELS + 1, dtype=np.int32) + _LOWEST) << _SHIFT).view(np.float32)
    counts = sum(histograms[1:], histograms[0])
    used = np.flatnonzero(counts.max(axis=1))
    counts, bounds = counts[used[0] : used[-1] + 1], bounds[used[0] :]
    below, bins = counts.copy(), np.arange(counts.shape[1])
    for lower, upper in zip(below, below[1:]):
        upper += lower
    found = []
    for percent in PERCENTILES:
        rank = 0.5 + percent / 100 * (count - 1)
        level = (below <= int(rank)).sum(axis=0, dtype=np.int16)
        share = 1 - (below[level, bins] - rank) / counts[level, bins]
        found.append(bounds[level] + share * np.diff(bounds)[level])
    return np.array(found)
