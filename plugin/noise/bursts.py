"""Bursts, such as blasts: found in the segments' loudness, then timed on the samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..robust import median
from ..transients.timing import take_rows
from ..types import Progress
from .spectra import Tally

LONGEST_S = 120.0
_MOST = 200
# Timing uses windows of this share of a segment, which is half a second by default.
_FINER = 16
_PAUSE = 8


@dataclass(frozen=True)
class Burst:
    #: From the channel's first sample.
    start_s: float
    length_s: float
    #: Of its loudest moment over its surroundings, in the bands that it fills.
    peak_db: float


def find_bursts(tally: Tally, progress: Progress) -> tuple[list[Burst], int]:
    """The strongest bursts in order of time, and how many weaker ones were passed over."""
    segments, known = tally.segments, np.flatnonzero(np.isfinite(tally.loudness_db[:, 0]))
    reach = max(4, min(round(LONGEST_S * segments.channel.rate / segments.hop), 200))
    loudness = tally.loudness_db[known]
    excess = np.zeros(tally.loudness_db.shape)
    padded = np.pad(loudness.T, ((0, 0), (reach, reach)), "symmetric")
    # The surroundings change slowly, so a few segments share one median.
    step = max(1, reach // 6)
    starts = np.arange(0, len(known), step)
    around = np.array([take_rows(band, starts, 2 * reach + 1) for band in padded])
    usual = np.sort(around)[..., reach].repeat(step, axis=1)
    excess[known] = loudness - usual.T[: len(known)]
    loud = excess > tally.loud_db
    numbers = np.flatnonzero(loud.any(axis=1))
    breaks = np.flatnonzero(np.diff(segments.firsts[numbers]) > segments.hop) + 1
    runs = [slice(int(run[0]), int(run[-1]) + 1) for run in np.split(numbers, breaks) if len(run)]
    runs.sort(key=lambda run: -excess[run].max())
    bursts: list[Burst] = []
    for index, run in enumerate(runs[:_MOST]):
        progress(index / min(len(runs), _MOST))
        strongest = excess[run].max(axis=0)
        burst = _timed(tally, run, (strongest > strongest.max() - 6) & (strongest > tally.loud_db))
        if burst and not any(
            0 <= burst.start_s + burst.length_s / 2 - b.start_s <= b.length_s for b in bursts
        ):
            bursts.append(burst)
    return sorted(bursts, key=lambda burst: burst.start_s), max(len(runs) - _MOST, 0)


def _timed(tally: Tally, run: slice, bands: np.ndarray) -> Burst | None:
    segments, channel = tally.segments, tally.segments.channel
    size = max(segments.size // _FINER, 16)
    hop, margin = size // 4, (run.stop - run.start + 4) * segments.hop
    begin, finish = int(segments.firsts[run][0]), int(segments.firsts[run][-1]) + segments.size
    first = max(begin - margin, 0)
    samples = channel.read(first, min(finish + margin, channel.count))
    windows = take_rows(samples, np.arange(0, len(samples) - size + 1, hop), size)
    sound = np.isfinite(windows.sum(axis=1))
    windows = windows[sound] / segments.scale
    windows = (windows - windows.mean(axis=1, keepdims=True)).astype(np.float32)
    power = np.abs(fft.rfft(windows * np.hanning(size).astype(np.float32))).astype(float) ** 2
    coarse = np.arange(1, power.shape[1]) * segments.size / size
    chosen = 1 + np.flatnonzero(bands[np.searchsorted(tally.broad, coarse, side="right") - 1])
    if len(chosen) == 0:
        return None
    scores = np.zeros(len(sound))
    scores[sound] = (power[:, chosen] / (median(power[:, chosen]) + 1e-30)).mean(axis=1)
    scores /= max(float(np.median(scores[sound])), 1e-30)
    times = first + size / 2 + hop * np.arange(len(scores))
    inside = (times >= begin) & (times <= finish)
    peak = int((scores * inside).argmax())
    least = max(1 + 8 / np.sqrt(len(chosen)), 2.0, scores[peak] / 3e3)
    if scores[peak] <= least:
        return None
    above = np.flatnonzero(scores > least)
    pieces = np.split(above, np.flatnonzero(np.diff(above) > _PAUSE) + 1)
    start, end = times[next(piece for piece in pieces if peak in piece)[[0, -1]]] / channel.rate
    # A window hears a strong burst before its middle reaches it.
    blur = min(0.25 * size / channel.rate, (end - start) / 2)
    length = max(end - start - 2 * blur, hop / channel.rate)
    return Burst(float(start + blur), float(length), float(10 * np.log10(scores[peak])))
