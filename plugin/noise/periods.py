"""Periods of a recording: named by a schedule, or found as quiet and active."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..errors import BhtemError
from ..formats.schedule import Appointment
from ..names import name_key
from ..robust import median, spread
from ..types import Bools, Floats, Ints, Progress
from .segments import Segments, band_means, log_bands

ALL, QUIET, ACTIVE = "all", "quiet", "active"
_MOST_GLIMPSES, _KEPT_SPECTRA, _RUN = 1400, 128, 32
# Two states must lie this many of their own standard deviations apart, and differ this much.
_APART, _LEAST_DB = 5.0, 3.0
_SHORTEST_RUN = 7


@dataclass(frozen=True)
class Span:
    """Times are those of `Channel.start`."""

    period: str
    start: float
    end: float
    #: Whether segments that hold a burst are left out, as in a quiet span that was found.
    without_bursts: bool = False


@dataclass(frozen=True, eq=False)
class Glimpse:
    """A first look at a channel, from segments spread over it."""

    segments: Segments
    #: Of the middle of each sound segment looked at.
    times: Floats
    #: Shape (times, bands).
    levels_db: Floats
    #: The usual power of each bin.
    typical: Floats


def glimpse(segments: Segments, progress: Progress) -> Glimpse:
    step = -(-segments.count // _MOST_GLIMPSES)
    edges = log_bands(segments.hop + 1, 120, 4)
    keep_every = -(-segments.count // step // _KEPT_SPECTRA)
    numbers: list[int] = []
    bands, spectra = [], []
    for first in range(0, segments.count, step * _RUN):
        progress(first / segments.count)
        run = range(first, min(first + step * _RUN, segments.count), step)
        block = segments.scattered(run) if step > 1 else segments.block(run.start, run.stop)
        power = block.power[block.sound]
        spectra += list(power[-len(numbers) % keep_every :: keep_every].copy())
        numbers += np.array(run)[block.sound].tolist()
        bands.append(band_means(power, edges))
    if not numbers:
        raise BhtemError("it has no stretch without gaps in which the signal moves. Is it dead?")
    typical = median(np.array(spectra))
    typical = np.maximum(typical, max(1e-14 * float(typical.max()), 1e-25))
    times = segments.channel.start + segments.middles_s(numbers)
    return Glimpse(segments, times, 10 * np.log10(np.vstack(bands) + 1e-25), typical)


def find_periods(glimpses: Sequence[Glimpse]) -> list[Span]:
    """Quiet and active spans that a recorder's channels share; none if it has only one state."""
    longest = max(glimpses, key=lambda one: len(one.times))
    times = longest.times
    if len(times) < 3 * _SHORTEST_RUN:
        return []
    levels = np.hstack(
        [
            one.levels_db[np.searchsorted(one.times, times).clip(max=len(one.times) - 1)]
            for one in glimpses
        ]
    )
    noise = np.maximum(spread(levels[2:] - levels[:-2]) / np.sqrt(2), 0.3)
    # The median lets a blast pass, and keeps the moment at which a machine starts.
    levels = ndimage.median_filter(levels, (_SHORTEST_RUN, 1), mode="mirror")
    quiet = np.ones(len(times), dtype=bool)
    # With several machines, what is left after one split may hold another.
    while (calmer := _calmer_part(levels[quiet], noise)) is not None:
        quiet[quiet] = calmer
    if quiet.all():
        return []
    quiet = ndimage.median_filter(quiet.astype(np.uint8), _SHORTEST_RUN, mode="mirror") > 0
    firsts = np.flatnonzero(np.diff(quiet.astype(int), prepend=-1))
    starts, ends = times[firsts], times[np.append(firsts[1:], len(times)) - 1]
    starts[0] = min(one.segments.channel.start for one in glimpses)
    ends[-1] = max(one.segments.channel.start + one.segments.channel.seconds for one in glimpses)
    names = np.where(quiet[firsts], QUIET, ACTIVE)
    return [
        Span(*span)
        for span in zip(names.tolist(), starts.tolist(), ends.tolist(), quiet[firsts].tolist())
    ]


def scheduled(
    appointments: Sequence[Appointment], recorder: str, first_utc: float, last_utc: float
) -> list[Span]:
    """The spans of a schedule that touch a recording. Different periods may overlap."""
    return [
        Span(appointment.period, max(start, first_utc), min(end, last_utc))
        for appointment in appointments
        if name_key(appointment.recorder) in ("", name_key(recorder))
        for start, end in appointment.spans(first_utc, last_utc)
        if start < last_utc and end > first_utc
    ]


def memberships(spans: Sequence[Span], segments: Segments) -> tuple[list[str], Ints]:
    """The periods' names, and for each segment a bit for each period in which it wholly lies."""
    names = list(dict.fromkeys(span.period for span in spans))
    bits = np.zeros(segments.count, dtype=np.int32)
    channel, slack = segments.channel, 1e-3 * segments.hop
    for span in spans:
        start, end = ((t - channel.start) * channel.rate for t in (span.start, span.end))
        first, last = np.searchsorted(segments.firsts, [start - slack, end - segments.size + slack])
        bits[first:last] |= 1 << names.index(span.period)
    return names, bits


def _calmer_part(levels: Floats, noise: Floats) -> Bools | None:
    """Otsu's split along the leading principal component, if it parts two real states."""
    count = len(levels)
    if count < 3 * _SHORTEST_RUN:
        return None
    centred = (levels - levels.mean(axis=0)) / noise
    # Bands that only scatter would drown the few in which a machine is heard.
    centred = centred[:, np.argsort(centred.var(axis=0))[-16:]]
    scores = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    ordered, below = np.sort(scores), np.arange(1, count)
    between = np.cumsum(ordered)[:-1] ** 2 / (below * (count - below))
    low = scores <= ordered[between.argmax()]
    if min(low.sum(), (~low).sum()) < max(_SHORTEST_RUN, 0.01 * count):
        return None
    rise = levels[~low].mean(axis=0) - levels[low].mean(axis=0)
    if (rise / noise**2).sum() < 0 if np.abs(rise).max() < _LEAST_DB else rise.max() < -rise.min():
        low, rise = ~low, -rise
    calm = scores[low]
    gap = abs(np.median(scores[~low]) - np.median(calm))
    scatter = max(float(spread(calm - median(calm))), 1.0)
    return low if gap > _APART * scatter and rise.max() >= _LEAST_DB else None
