"""Narrow lines in a spectrum: mains, its harmonics, and those of machines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal, special

from ..types import Floats
from .periods import ALL, QUIET
from .spectra import Spectrum

MAINS, MACHINE, OTHER = "mains", "machine", "other"
_SURROUNDINGS_HZ, _LEAST_BINS = 2.0, 12
_LEAST_DB, _FALSE_ALARM = 3.0, 1e-6
_MAINS_TOLERANCE = 0.004


@dataclass(frozen=True)
class Line:
    period: str
    frequency_hz: float
    #: Of the peak over the median of its surroundings.
    prominence_db: float
    #: Without the background under it.
    rms: float
    #: The standard deviation of its frequency, beyond what the taper causes.
    width_hz: float
    kind: str = OTHER
    #: For mains; 1 is the fundamental.
    harmonic: int | None = None
    name: str = ""


def split_lines(
    frequencies_hz: Floats, psd: Floats, variance: Floats, segments: int, period: str = ALL
) -> tuple[list[Line], Floats]:
    """The lines of the mean density of so many segments, and the density without them."""
    step = float(frequencies_hz[1] - frequencies_hz[0])
    reach = max(round(_SURROUNDINGS_HZ / step), _LEAST_BINS)
    floor = ndimage.median_filter(psd, 2 * reach + 1, mode="nearest").clip(1e-13 * psd.max())
    # Where a blast rules the mean, that is as rough as the mean of far fewer segments.
    roughness = np.nan_to_num(variance / np.maximum(psd, 1e-150) ** 2)
    roughness = np.maximum(ndimage.median_filter(roughness, 2 * reach + 1, mode="mirror"), 1)
    # Half-overlapping segments are not quite independent, and the floor scatters too.
    shape = np.maximum(0.85 * segments / roughness**1.2, 0.7)
    chance = special.gammainccinv(shape, _FALSE_ALARM) / special.gammainccinv(shape, 0.5)
    least_db = np.maximum(_LEAST_DB, 10 * np.log10(chance) + 0.5)
    levels = 10 * np.log10(psd.clip(1e-14 * psd.max()))
    peaks, _ = signal.find_peaks(
        levels, 10 * np.log10(floor) + least_db, prominence=0.8 * least_db, wlen=2 * reach + 1
    )
    peaks = peaks[frequencies_hz[peaks] > 2.5 * step]
    lines, rest = [], psd.copy()
    for index, peak in enumerate(peaks.tolist()):
        low = _foot(psd, floor, peak, -1, peaks[index - 1] if index else 0)
        high = _foot(psd, floor, peak, 1, np.append(peaks, len(psd) - 1)[index + 1])
        span = slice(low, high + 1)
        excess = np.maximum(rest[span] - floor[span], 0)
        rest[span] -= excess
        centre = float(excess @ frequencies_hz[span] / excess.sum())
        # A Hann taper by itself spreads a line with a variance of a third of a bin squared.
        moment = excess @ (frequencies_hz[span] - centre) ** 2 / excess.sum() - step**2 / 3
        prominence = float(levels[peak] - 10 * np.log10(floor[peak]))
        rms = float(np.sqrt(excess.sum() * step))
        lines.append(Line(period, centre, prominence, rms, float(np.sqrt(max(moment, 0)))))
    return lines, rest


def find_lines(spectra: Sequence[Spectrum]) -> list[Line]:
    """The lines of every period of one channel, named."""
    lines = [
        line
        for s in spectra
        for line in split_lines(s.frequencies_hz, s.mean, s.variance, s.segments, s.period)[0]
    ]
    step = float(np.diff(spectra[0].frequencies_hz[:2])[0])
    scores = {
        grid: sum(
            line.prominence_db / np.sqrt(number)
            for line in lines
            if (number := _harmonic(line, grid, step)) and number <= 7
        )
        for grid in (50, 60)
    }
    grid, quiet = max(scores, key=scores.__getitem__), quietest(spectra)
    named = []
    for line in lines:
        if scores[grid] and (number := _harmonic(line, grid, step)):
            name = f"{grid} Hz mains" + (f", harmonic {number}" if number > 1 else "")
            line = replace(line, kind=MAINS, harmonic=number, name=name)
        elif quiet is not None and _absent(line, quiet, lines, step):
            line = replace(line, kind=MACHINE, name=f"absent while {quiet.period}")
        named.append(line)
    return named


def quietest(spectra: Sequence[Spectrum]) -> Spectrum | None:
    """The period called quiet, or else the one of two or more with the least noise."""
    periods = [spectrum for spectrum in spectra if spectrum.period != ALL]
    called = [spectrum for spectrum in periods if spectrum.period.casefold() == QUIET]
    if called or len(periods) < 2:
        return called[0] if called else None
    return min(periods, key=lambda one: float(np.mean(one.median / (spectra[0].median + 1e-300))))


def _foot(psd: Floats, floor: Floats, peak: int, way: int, limit: int) -> int:
    """Where a peak meets the floor, or the valley before the next line."""
    between = np.arange(peak, limit + way, way)
    valley = max(int(psd[between].argmin()), 1)
    sunk = np.flatnonzero(psd[between] < 1.2 * floor[between])
    return int(between[min(valley, max(sunk[0], 2) if len(sunk) else valley, len(between) - 1)])


def _harmonic(line: Line, grid: float, step: float) -> int | None:
    number = round(line.frequency_hz / grid)
    off = abs(line.frequency_hz - number * grid)
    return (
        number if number and off < min(_MAINS_TOLERANCE * number * grid, 1.5) + step / 2 else None
    )


def _absent(line: Line, quiet: Spectrum, lines: Sequence[Line], step: float) -> bool:
    """Whether the quiet period lacks the line, and would have shown it."""
    reach = 2 * step + 2 * line.width_hz
    there = [
        one.rms
        for one in lines
        if one.period == quiet.period and abs(one.frequency_hz - line.frequency_hz) < reach
    ]
    if there:
        return max(there) < 0.1 * line.rms
    floor = np.interp(line.frequency_hz, quiet.frequencies_hz, quiet.mean)
    return bool(line.rms**2 > 3 * floor * step / np.sqrt(quiet.segments))
