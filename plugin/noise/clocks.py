"""The offset between two clocks, from the wander of the mains, which a whole grid shares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from ..errors import BhtemError
from ..robust import median, spread
from ..types import Floats, Progress, no_progress
from .channel import Channel

STEP_S = 0.25
SHORTEST_OVERLAP_S = 100.0
_WINDOW_S, _ADVANCE_S, _PIECE_S, _LONG_PIECE_S = 1.0, 8.0, 100.0, 400.0
_CANDIDATES, _MOST_PIECES = 12, 60
# Lags this near are the same match.
_SAME_S = 8.0
# The parabola that refines a lag is this far out even with no noise.
_FINEST_STEPS = 0.2
_LONGEST_PAUSE_S = 14 * 86_400
_LEAST_CONFIDENCE, _LARGEST_ERROR_S = 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Wander:
    nominal_hz: float
    #: Radians against a steady grid, every STEP_S from the first sample; NaN where unknown.
    phase: Floats
    #: The standard deviation of one value.
    noise: float


@dataclass(frozen=True)
class Match:
    #: The second record starts this long after the first.
    lag_s: float
    error_s: float
    #: 0 to 1: by what share the misfit lies below that of the next best lag.
    confidence: float
    overlap_s: float


class _Fit(NamedTuple):
    """Times are in steps."""

    lag: float
    #: The variances of the difference between the phases, and of the phase itself.
    misfit: float
    wander: float
    error: float
    overlap: int


def mains_wander(channel: Channel, progress: Progress = no_progress) -> Wander:
    rate = channel.rate
    grids = [grid for grid in (50.0, 60.0) if grid + 1 < rate / 2]
    if not grids or channel.seconds < SHORTEST_OVERLAP_S:
        raise BhtemError(f"it needs {SHORTEST_OVERLAP_S:g} s or more, sampled above 102 Hz.")
    if channel.seconds - channel.recorded_s > _LONGEST_PAUSE_S:
        raise BhtemError(
            f"its files are spread over {channel.seconds / 86_400:.0f} days, in which a clock "
            "drifts. Align the files of each visit by themselves."
        )
    hop = round(STEP_S * rate)
    phasors = _demodulate(channel, grids, hop, progress)
    # Noise forgets its phase from one window to the next, and a line does not.
    lag = round(_WINDOW_S / STEP_S)
    products = np.nan_to_num(phasors[:, lag:] * phasors[:, :-lag].conj())
    steadiness = np.abs((products / (np.abs(products) + 1e-300)).mean(axis=1))
    best = int(steadiness.argmax())
    known = np.abs(np.nan_to_num(phasors[best])) > 0
    if steadiness[best] < 0.6 * known.mean() or known.sum() * STEP_S < SHORTEST_OVERLAP_S:
        raise BhtemError("its mains is too weak to follow. Try another channel.")
    phase = np.full(len(known), np.nan)
    phase[known] = np.unwrap(np.angle(phasors[best, known]))
    bends = phase[2 * lag :] - 2 * phase[lag:-lag] + phase[: -2 * lag]
    noise = float(spread(bends[np.isfinite(bends)])) / np.sqrt(6)
    times = (np.arange(len(phase)) + lag / 2) * hop / rate
    grid = np.arange(0, times[-1], STEP_S)
    return Wander(grids[best], np.interp(grid, times, phase, left=np.nan), noise)


def match_wander(first: Wander, second: Wander, lags_s: tuple[float, float] | None = None) -> Match:
    """The lag at which two records agree. Where they do not, an error says why."""
    if first.nominal_hz != second.nominal_hz:
        raise BhtemError("one hears 50 Hz and the other 60 Hz, so they share no grid.")
    lags, scores = _scores(first.phase, second.phase)
    near = round(_SAME_S / STEP_S)
    peaks, _ = signal.find_peaks(np.pad(scores, 1, constant_values=-1), 0, distance=near)
    ranked = lags[peaks[np.argsort(-scores[peaks - 1])] - 1]
    wanted = (
        ranked
        if lags_s is None
        else ranked[(ranked * STEP_S >= lags_s[0]) & (ranked * STEP_S <= lags_s[1])]
    )
    fits = {
        lag: _refine(first.phase, second.phase, lag)
        for lag in {*ranked[:_CANDIDATES], *wanted[:_CANDIDATES]}
    }
    no_match = BhtemError(
        f"the mains wanders differently in the two: they overlap by less than "
        f"{SHORTEST_OVERLAP_S:g} s, or are on different grids."
    )
    if len(wanted) == 0:
        raise no_match
    best = min((fits[lag] for lag in wanted[:_CANDIDATES]), key=lambda fit: fit.misfit)
    rivals = [fit.misfit for fit in fits.values() if abs(fit.lag - best.lag) > near]
    confidence = 1 - best.misfit / min([*rivals, best.wander])
    # Loads nearby turn the phase a little in one record and not in the other.
    allowed = 1.2 * (first.noise**2 + second.noise**2) + 0.004 * best.wander
    if not (best.misfit < allowed and confidence >= _LEAST_CONFIDENCE):
        raise no_match
    # Longer pieces hold more wander and so time better, unless the phase slips inside one.
    finer = _refine(first.phase, second.phase, round(best.lag), _LONG_PIECE_S)
    best = finer if finer.misfit < 1.5 * best.misfit else best
    if best.error * STEP_S > _LARGEST_ERROR_S:
        raise BhtemError("the mains is too steady, or too weak, to time. Use longer records.")
    error = float(np.hypot(best.error, _FINEST_STEPS))
    return Match(best.lag * STEP_S, error * STEP_S, confidence, best.overlap * STEP_S)


def _demodulate(channel: Channel, grids: list[float], hop: int, progress: Progress) -> np.ndarray:
    """Shape (grids, windows): the complex amplitude under a Hann taper, every `hop` samples."""
    parts = round(_WINDOW_S / STEP_S)
    turns = np.array(grids)[:, None] / channel.rate
    kernels = np.hanning(parts * hop) * np.exp(-2j * np.pi * turns * np.arange(parts * hop))
    kernels -= kernels.mean(axis=1, keepdims=True)
    matrix = np.ascontiguousarray(kernels.reshape(-1, hop).T).view(float)
    count, rows = channel.count // hop, max(1, 2**18 // hop)
    sums = np.full((count, len(grids), parts), np.nan, dtype=complex)
    for at in (start // hop for start in channel.steps(0, count * hop, rows * hop)):
        progress(at / count)
        block = channel.read(at * hop, min(at + rows, count) * hop).reshape(-1, hop)
        with np.errstate(invalid="ignore", over="ignore"):
            sums[at : at + rows] = (block @ matrix).view(complex).reshape(len(block), -1, parts)
    windows = count - parts + 1
    phasors = np.sum([sums[part : part + windows, :, part] for part in range(parts)], axis=0).T
    return phasors * np.exp(-2j * np.pi * (turns * hop * np.arange(windows) % 1))


def _scores(first: Floats, second: Floats) -> tuple[np.ndarray, Floats]:
    """For every lag, how surely the phase advances agree: Fisher's z of their correlation."""
    span = round(_ADVANCE_S / STEP_S)
    series = []
    for phase in (first, second):
        advance = phase[span:] - phase[:-span]
        known = np.isfinite(advance)
        advance = np.where(known, advance - median(advance[known]), 0)
        # A slip of a whole turn must not outweigh the rest.
        limit = 5 * spread(advance[known])
        advance = advance.clip(-limit, limit)
        series.append((known.astype(float), advance, advance**2))

    def sums(one: int, other: int) -> Floats:
        return signal.correlate(series[0][one], series[1][other], method="fft")

    count = np.maximum(sums(0, 0), 1)
    x, y = sums(1, 0), sums(0, 1)
    spreads = (sums(2, 0) - x**2 / count) * (sums(0, 2) - y**2 / count)
    correlation = (sums(1, 1) - x * y / count) / np.sqrt(np.maximum(spreads, 1e-20))
    scores = np.arctanh(correlation.clip(0, 1 - 1e-9)) * count**0.25
    scores[(count + span) * STEP_S < SHORTEST_OVERLAP_S - 2] = -1
    return np.arange(1 - len(series[1][0]), len(series[0][0])), scores


def _refine(first: Floats, second: Floats, lag: int, piece_s: float = _PIECE_S) -> _Fit:
    """Least squares on the phases, piece by piece, each without its own straight line."""
    own = np.arange(max(0, -lag), min(len(second), len(first) - lag))
    pieces = np.array_split(own, max(1, round(len(own) * STEP_S / piece_s)))
    pieces = pieces[:: -(-len(pieces) // _MOST_PIECES)]
    shifts = np.arange(-round(_SAME_S / STEP_S / 2), round(_SAME_S / STEP_S / 2) + 1)
    misfits, wander, slopes = [], [], []
    for piece in pieces:
        moved = first[np.clip(piece + lag + shifts[:, None], 0, len(first) - 1)]
        good = np.isfinite(second[piece]) & np.isfinite(moved).all(axis=0)
        good &= (piece + lag + shifts[0] >= 0) & (piece + lag + shifts[-1] < len(first))
        if good.sum() * STEP_S < _PIECE_S / 2:
            continue
        line = np.linalg.qr(np.vander(piece[good] - piece[0], 2).astype(float))[0]
        rows = np.vstack([moved[:, good], second[piece][good]])
        rows -= (rows @ line) @ line.T
        misfits.append(((rows[:-1] - rows[-1]) ** 2).mean(axis=1))
        wander.append((rows[-1] ** 2).mean())
        slopes.append((((rows[-2] - rows[0]) / np.ptp(shifts)) ** 2).sum())
    if not misfits:
        return _Fit(lag, np.inf, 1.0, np.inf, 0)
    table = np.array(misfits)
    # A piece with a slip, a blast or a switched load is left out.
    kept = table.min(axis=1) <= 4 * np.median(table.min(axis=1))
    curve = table[kept].mean(axis=0)
    # Noise roughens the curve, so its lowest point is that of a parabola through all of it.
    bend, tilt, _ = np.polyfit(shifts, curve, 2)
    shift = float(np.clip(-tilt / (2 * bend), shifts[0], shifts[-1])) if bend > 0 else 0.0
    misfit = float(np.interp(shift, shifts, curve))
    error = np.sqrt(misfit * _WINDOW_S / STEP_S / max(np.array(slopes)[kept].sum(), 1e-300))
    return _Fit(
        lag + shift,
        misfit,
        float(np.array(wander)[kept].mean()) + 1e-300,
        float(error),
        len(own),
    )
