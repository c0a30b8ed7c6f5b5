"""Finding the lines of power grids and of machines in a record's spectrum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from ...robust import median, spread
from ...types import Floats
from ..matrices import coarse

#: A fundamental in Hz and the harmonics of it that are present.
Line = tuple[float, tuple[int, ...]]

_TOLERANCE_HZ = 0.6
_HARMONICS = 40
_FALSE_ALARM = 1e-5
# A machine's line has so many times the power of the bins that lie so far to either side.
_MACHINE_EXCESS, _NEAR, _FAR = 100, 4, 9
_MOST_MACHINES = 4
_SPIKE = 5


def find_lines(
    spans: Floats,
    rate: float,
    nominal_hz: Sequence[float],
    least_amplitude: float = 0.0,
    base: float | None = None,
    machines_from_hz: float = np.inf,
) -> list[Line]:
    """The lines that stand above the noise in spans of a record, a row each: mains comes first."""
    factor = max(1, int(rate / (2.4 * (_HARMONICS + 1) * max(nominal_hz))))
    spans, rate = _without_spikes(coarse(spans, factor)), rate / factor
    count, size = spans.shape
    taper = 0.5 - 0.5 * np.cos(np.arange(size, dtype=np.float32) * np.float32(2 * np.pi / size))
    top = min(size // 2, int((_HARMONICS + 1) * max(nominal_hz) * size / rate))
    spectra = fft.rfft((spans - spans.mean(axis=1, keepdims=True)) * taper)[:, :top]
    power = (np.abs(spectra).astype(float) ** 2).mean(axis=0)
    combed = _without_comb(power, base * size / rate) if base else power
    least = max((least_amplitude * size / 4) ** 2, 1e-300)
    excess = special.gammainccinv(count, _FALSE_ALARM) / special.gammainccinv(count, 0.5)
    lines = []
    for nominal in nominal_hz:
        line = _line_near(combed, power, rate / size, nominal, least, excess)
        if line is not None:
            lines.append(line)
    if len(lines) == 2:
        # 300 Hz is a harmonic of both. A grid counts only if it has a line of its own.
        own = [any(k * round(hertz, -1) % 300 for k in harmonics) for hertz, harmonics in lines]
        lines = [line for line, has in zip(lines, own) if has] or lines[:1]
    machines = [
        hertz
        for hertz in _machines(np.maximum(power, least), rate / size, base)
        if hertz >= machines_from_hz
        and all(
            abs(hertz - grid * max(round(hertz / grid), 1)) > 2 * rate / size + 0.002 * hertz
            for grid, _ in lines
        )
    ]
    return [*lines, *((hertz, (1,)) for hertz in machines[:_MOST_MACHINES])]


def _without_spikes(spans: Floats) -> Floats:
    """With sferics bridged, and what the template misses of a coil's pulses, which repeats."""
    flat = spans.ravel().copy()
    bends = np.abs(flat[2:] - 2 * flat[1:-1] + flat[:-2])
    spikes = 1 + np.flatnonzero(bends > _SPIKE * spread(bends[:: 1 + len(bends) // 500]))
    bridged = np.unique(np.clip(spikes[:, None] + np.arange(-3, 4), 1, len(flat) - 2))
    if 0 < len(bridged) < 0.6 * len(flat):
        beside = np.setdiff1d(np.append(bridged - 1, bridged + 1), bridged)
        flat[bridged] = np.interp(bridged, beside, flat[beside])
    return flat.reshape(spans.shape)


def _machines(power: Floats, bin_hz: float, base: float | None) -> list[float]:
    """The frequencies of all sharp peaks that the transmitter did not make, the strongest first."""
    if len(power) <= 2 * _FAR:
        return []
    sides = np.convolve(power, np.ones(_FAR - _NEAR + 1) / (_FAR - _NEAR + 1), "valid")
    floor = np.maximum(sides[: -_FAR - _NEAR], sides[_FAR + _NEAR :])
    peaks = _FAR + np.flatnonzero(power[_FAR:-_FAR] > _MACHINE_EXCESS * floor)
    found = []
    for peak in sorted(peaks.tolist(), key=lambda peak: -power[peak]):
        if power[peak] < power[peak - _NEAR : peak + _NEAR].max():
            continue
        hertz = _peak_place(power, peak) * bin_hz
        if base and abs(hertz % (2 * base) - base) < 1.5 * bin_hz < base:
            teeth = np.rint(peak + np.array([-4, -2, 2, 4]) * base / bin_hz).astype(int)
            if teeth[0] < 0 or power[peak] < 10 * power[teeth[teeth < len(power)]].max():
                continue
        found.append(round(hertz, 4))
    return found


def _peak_place(power: Floats, peak: int) -> float:
    """In bins, from a parabola through the logarithms."""
    below, at, above = np.log(power[peak - 1 : peak + 2])
    shift = 0.5 * (below - above) / min(below - 2 * at + above, -1e-9)
    return peak + min(max(float(shift), -0.5), 0.5)


def _without_comb(power: Floats, base_bins: float) -> Floats:
    """The spectrum without what a sagging current or a drifting clock leaves of the signal.

    That lies on all odd harmonics of the base alike, while mains stands out from its neighbours.
    """
    if base_bins < 3 or len(power) < 8 * base_bins:
        return power
    centres = np.rint(np.arange(base_bins, len(power) - 3, 2 * base_bins)).astype(int)
    teeth = centres[:, None] + np.arange(-2, 3)
    heights = np.pad(power[teeth].max(axis=1), 2, mode="reflect")
    # Both sides, as the teeth of a waveform with ramps are high and low in pairs.
    beside = np.minimum(
        np.maximum(heights[:-4], heights[1:-3]), np.maximum(heights[3:-1], heights[4:])
    )
    teeth = teeth[heights[2:-2] < 4 * beside]
    between = np.minimum(teeth[:, 2] + round(base_bins / 2 + 1.5), len(power) - 1)
    power = power.copy()
    power[teeth] = np.minimum(power[teeth], power[between][:, None])
    return power


def _line_near(
    power: Floats, background: Floats, bin_hz: float, nominal: float, least: float, excess: float
) -> Line | None:
    harmonics = np.arange(1, _HARMONICS + 1)
    harmonics = harmonics[harmonics * (nominal + _TOLERANCE_HZ) < (len(power) - 2) * bin_hz]
    if len(harmonics) == 0:
        return None
    reach = max(8, int(20 / bin_hz))
    around = np.rint(harmonics * nominal / bin_hz).astype(int) + np.arange(-reach, reach)[:, None]
    floor = np.maximum(median(background[np.clip(around, 1, len(power) - 1)]), least)
    trials = nominal + np.linspace(-_TOLERANCE_HZ, _TOLERANCE_HZ, 121)
    bins = trials[:, None] * harmonics / bin_hz
    heights = _between(power, bins) / floor
    heights_seen = np.where(heights > excess / 2, heights, 0)
    best = int(heights_seen.sum(axis=1).argmax())
    # The frequency wanders between the spans, so take the top of each harmonic's peak.
    nearest = np.rint(bins[best]).astype(int) + np.array([-1, 0, 1])[:, None]
    peaks = nearest[power[nearest].argmax(axis=0), np.arange(len(harmonics))]
    present = power[peaks] / floor > excess
    if not (power[peaks] / floor > 1.5 * excess)[:7].any():
        return None
    strongest = int((power[peaks] / floor * present)[:7].argmax())
    hertz = _peak_place(power + least, int(peaks[strongest])) * bin_hz / harmonics[strongest]
    if abs(hertz - nominal) > _TOLERANCE_HZ + bin_hz / 4:
        return None
    return round(float(hertz), 4), tuple(int(k) for k in harmonics[present])


def _between(power: Floats, bins: Floats) -> Floats:
    """Linear interpolation, which on even steps needs no search."""
    below = bins.astype(int)
    return power[below] + (bins - below) * (power[below + 1] - power[below])
