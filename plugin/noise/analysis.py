"""The whole analysis of one recorder, with its channels or their stretches on threads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import about
from ..formats.schedule import Appointment
from ..formats.text.dates import utc_text
from ..parallel import each_watched, thread_count
from ..types import Progress, Warn, no_progress
from .bursts import Burst, find_bursts
from .channel import Channel
from .lines import Line, find_lines
from .periods import Glimpse, Span, find_periods, glimpse, scheduled
from .segments import LONGEST, segments_of
from .spectra import Picture, Spectrum, Tally

_WORTH_A_THREAD = 2000


@dataclass(frozen=True, eq=False)
class Analysis:
    channel: Channel
    spans: list[Span]
    spectra: list[Spectrum]
    lines: list[Line]
    bursts: list[Burst]
    picture: Picture
    #: The length of the data, without gaps.
    recorded_s: float
    #: What the user should know.
    notes: list[str]


def analyse_recorder(
    channels: Sequence[Channel],
    warn: Warn,
    *,
    segment_s: float = 8.0,
    schedule: Sequence[Appointment] = (),
    progress: Progress = no_progress,
) -> list[Analysis]:
    """A channel that fails is reported and left out, unless all do."""

    def look(channel: Channel, watch: Progress) -> Glimpse:
        with about(channel.label):
            return glimpse(segments_of(channel, segment_s), watch)

    glimpses = list(each_watched(look, channels, lambda done: progress(0.15 * done), warn))
    spans = _spans(glimpses, schedule, warn)
    spare = max(1, thread_count() // len(glimpses))

    def work(first_look: Glimpse, watch: Progress) -> Analysis:
        with about(first_look.segments.channel.label):
            tally = _tally(first_look, spans, spare, lambda done: watch(0.95 * done))
            return _analysis(tally, spans, segment_s, lambda done: watch(0.95 + 0.05 * done))

    return list(each_watched(work, glimpses, lambda done: progress(0.15 + 0.85 * done), warn))


def _spans(glimpses: Sequence[Glimpse], schedule: Sequence[Appointment], warn: Warn) -> list[Span]:
    channels = [one.segments.channel for one in glimpses]
    recorder = channels[0].recorder
    if schedule and all(channel.dated for channel in channels):
        first, last = min(c.start for c in channels), max(c.start + c.seconds for c in channels)
        if spans := scheduled(schedule, recorder, first, last):
            return spans
        warn(
            f"{recorder} ran from {utc_text(first)} to {utc_text(last)} UTC, outside every period "
            "of the schedule, so its periods were sought in the data. Check the time zone."
        )
    elif schedule:
        warn(
            f"{recorder} has no clock time, so its periods were sought in the data. Give its "
            "start in recordings.csv."
        )
    return find_periods(glimpses)


def _tally(first_look: Glimpse, spans: Sequence[Span], threads: int, progress: Progress) -> Tally:
    count = first_look.segments.count
    parts = min(threads, 1 + count // _WORTH_A_THREAD)
    cuts = [count * part // parts for part in range(parts + 1)]

    def work(stretch: tuple[int, int], watch: Progress) -> Tally:
        return Tally(first_look, spans).add(*stretch, watch)

    # With no `warn`, a stretch that fails takes the whole channel with it.
    first, *others = each_watched(work, list(zip(cuts, cuts[1:])), progress, None)
    for other in others:
        first.absorb(other)
    return first


def _analysis(tally: Tally, spans: list[Span], segment_s: float, progress: Progress) -> Analysis:
    segments, channel, spectra = tally.segments, tally.segments.channel, tally.spectra()
    bursts, weaker = find_bursts(tally, progress)
    notes = []
    if skipped := segments.count - spectra[0].segments:
        notes.append(f"{skipped} of {segments.count} segments hold a gap or stand still: skipped")
    if segments.size < segment_s * channel.rate - 2:
        why = "the most that fit in memory" if segments.size == LONGEST else "all that it has"
        notes.append(f"its segments have {segments.size} samples, {why}")
    notes += [
        f'the period "{name}" holds no whole segment'
        for name in tally.names
        if name not in [spectrum.period for spectrum in spectra]
    ]
    if weaker:
        notes.append(
            f"only its {len(bursts)} strongest bursts are listed; {weaker} more were heard"
        )
    if len(channel.parts) > 1 and (idle_s := channel.seconds - channel.recorded_s) > segment_s:
        notes.append(f"its files were joined across {idle_s / 3600:.4g} h with no data")
    lines, picture = find_lines(spectra), tally.picture()
    return Analysis(channel, spans, spectra, lines, bursts, picture, tally.recorded_s, notes)
