"""A recorder's channel: one or more files on one time axis, with their calibration."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..formats.samples.series import Series
from ..types import Floats

#: A start before this is a count of seconds, and no date.
_EARLIEST_DATE = 1e8


@dataclass(frozen=True, eq=False)
class Channel:
    recorder: str
    name: str
    rate: float
    #: Each file's first sample, counted from the channel's, and its samples; in order.
    parts: tuple[tuple[int, Series], ...]
    #: Of the first sample: seconds since 1970 UTC if `dated`.
    start: float = 0.0
    #: Of the samples, before any calibration.
    recorded_units: str = ""
    dipole_m: float | None = None
    #: Shape (n, 2): Hz and mV/nT.
    coil: Floats | None = None
    #: Whether an electric channel is divided by the length of its dipole.
    per_length: bool = False

    @property
    def label(self) -> str:
        return f"{self.recorder} {self.name}"

    @property
    def count(self) -> int:
        return self.parts[-1][0] + self.parts[-1][1].count

    @property
    def seconds(self) -> float:
        """From the first sample to the last, gaps included."""
        return self.count / self.rate

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        """The start and stop of each run of samples that its files hold."""
        runs: list[tuple[int, int]] = []
        for at, series in self.parts:
            edges = [at + edge for gap in series.gaps for edge in gap]
            for start, stop in zip([at, *edges[1::2]], [*edges[::2], at + series.count]):
                if runs and runs[-1][1] == start:
                    start = runs.pop()[0]
                if start < stop:
                    runs.append((start, stop))
        return runs

    @property
    def recorded_s(self) -> float:
        """Without the gaps between its stretches."""
        return sum(stop - start for start, stop in self.stretches) / self.rate

    @cached_property
    def _starts(self) -> list[int]:
        return [at for at, _ in self.parts]

    @property
    def dated(self) -> bool:
        return is_date(self.start)

    @property
    def usable_hz(self) -> float:
        return self.rate * self.parts[0][1].usable_band

    @property
    def units(self) -> str:
        """After calibration."""
        if self.coil is not None:
            return "nT"
        return f"{self.recorded_units}/km" if self.per_length else self.recorded_units

    def shifted(self, seconds: float) -> Channel:
        return replace(self, start=self.start + seconds)

    def gain(self, frequencies_hz: Floats) -> Floats:
        """What turns recorded amplitudes into `units`; NaN outside the coil's table."""
        if self.coil is None:
            return np.full(
                len(frequencies_hz), 1000 / (self.dipole_m or 0) if self.per_length else 1.0
            )
        known, response = np.log(self.coil).T
        wanted = np.log(np.maximum(frequencies_hz, 1e-300))
        return np.exp(-np.interp(wanted, known, response, left=np.nan, right=np.nan))

    def steps(self, first: int, last: int, step: int) -> list[int]:
        """Those of `range(first, last, step)` from which a step holds any samples."""
        starts: set[int] = set()
        for start, stop in self.stretches:
            starts.update(
                range(first + max(start - first, 0) // step * step, min(stop, last), step)
            )
        return sorted(starts)

    def read(self, start: int, stop: int) -> Floats:
        """Samples as recorded; NaN in gaps and beyond the ends."""
        first = max(bisect.bisect_right(self._starts, start) - 1, 0)
        samples = None
        for at, series in self.parts[first : bisect.bisect_left(self._starts, stop)]:
            low, high = max(start, at), min(stop, at + series.count)
            if (low, high) == (start, stop):
                return series.read(low - at, high - at)
            if low < high:
                samples = np.full(stop - start, np.nan) if samples is None else samples
                samples[low - start : high - start] = series.read(low - at, high - at)
        return np.full(stop - start, np.nan) if samples is None else samples


def is_date(seconds: float) -> bool:
    return seconds > _EARLIEST_DATE
