from __future__ import annotations

from typing import Any

from ...plugin.errors import BhtemError, about
from ...plugin.layers.fields import table_layer
from ...plugin.layers.noise import VERSION
from ...plugin.names import name_key
from ...plugin.noise.channel import Channel
from ...plugin.noise.clocks import Wander, mains_wander, match_wander
from ...plugin.parallel import each_watched
from ...plugin.types import Progress
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.noise import read_channels, recording_parameters

_FIELDS = {
    **dict.fromkeys(("recorder", "channel"), str),
    **dict.fromkeys(("offset_s", "error_s", "confidence", "overlap_s"), float),
    **dict.fromkeys(("reference", "note"), str),
}


class AlignClocks(Algorithm):
    """Finds the offset of each channel's clock from the wander of the mains frequency.

    All recorders on one grid hear the same wander. `offset_s` is what to add to a channel's clock
    to get the reference's; for files with no clock time, it is how long after the reference they
    start. Records must overlap by 100 s. Where there is no match, the offset is left empty and
    the log says why. Give the table to Noise spectra or Scalogram to apply it.
    """

    TITLE, GROUP = "Align clocks", "noise"

    def define(self) -> list[Any]:
        reference = "Its clock is taken as right. Empty: the first."
        largest = "Matches further from the stated clocks are refused. Empty: any."
        return [
            *recording_parameters(),
            p.text("REFERENCE", "Reference recorder", reference),
            p.advanced(p.number("LARGEST_S", "Largest offset (s)", largest, low=0)),
            p.sink(p.OUTPUT, "Clock offsets", "A row for each channel."),
        ]

    def work(self, job: Job) -> None:
        channels = read_channels(job, job.phase(0, 0.05))
        if len(channels) < 2:
            raise BhtemError("There is only one channel. Choose the files of two or more.")

        def follow(channel: Channel, watch: Progress) -> tuple[Channel, Wander]:
            with about(channel.label):
                return channel, mains_wander(channel, watch)

        wanders = dict(each_watched(follow, channels, job.phase(0.05, 0.8), job.warn))
        name = name_key(job.text("REFERENCE") or next(iter(wanders)).recorder)
        own = [channel for channel in wanders if name_key(channel.recorder) == name]
        if not own:
            listed = ", ".join(dict.fromkeys(channel.recorder for channel in wanders))
            raise BhtemError(f"The reference must be a recorder that hears mains: {listed}.")
        reference = min(own, key=lambda channel: wanders[channel].noise)
        rows = []
        for index, channel in enumerate(channels):
            job.progress(0.8 + 0.2 * index / len(channels))
            row = {
                "recorder": channel.recorder,
                "channel": channel.name,
                "reference": reference.label,
            }
            rows.append({**row, **_offset(job, channel, reference, wanders)})
        job.write_layer(p.OUTPUT, table_layer(_FIELDS, rows, VERSION))


def _offset(
    job: Job, channel: Channel, reference: Channel, wanders: dict[Channel, Wander]
) -> dict[str, Any]:
    if channel is reference:
        return {"offset_s": 0.0, "note": "the reference"}
    if channel not in wanders:
        return {"note": "refused: its mains could not be followed"}
    stated, largest = channel.start - reference.start, job.optional_number("LARGEST_S")
    lags = None if largest is None else (stated - largest, stated + largest)
    try:
        match = match_wander(wanders[reference], wanders[channel], lags)
    except BhtemError as error:
        job.warn(f"{channel.label} has no match with {reference.label}: {error}")
        return {"confidence": 0.0, "note": f"refused: {error}"}
    job.info(f"{channel.label}: {match.lag_s - stated:+.2f} s, to within {match.error_s:.2f} s.")
    return {**vars(match), "offset_s": match.lag_s - stated}
