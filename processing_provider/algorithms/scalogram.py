from __future__ import annotations

from typing import Any

import numpy as np

from ...plugin.errors import BhtemError, about
from ...plugin.formats.text.dates import parse_moment
from ...plugin.formats.text.decoding import to_number
from ...plugin.noise.channel import Channel
from ...plugin.noise.scalogram import scalogram
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.noise import calibration_parameters, read_calibrated, recording_parameters

VALUES_VERSION = 1


class Scalogram(Algorithm):
    """Draws how the noise of one channel is spread over time and frequency.

    It is the Morlet wavelet transform with 32 voices per octave, for any span from a second to
    the whole record. A sine shows with its own amplitude. The cone of influence, where an end of
    the record or a gap distorts the picture, is veiled.
    """

    TITLE, GROUP = "Scalogram", "noise"

    def define(self) -> list[Any]:
        start = "Seconds into the record, or a time such as 2016-07-26 23:10 UTC. Empty: 0."
        values = "numpy arrays: edges_s, frequencies_hz, amplitude and cone_hz."
        return [
            *recording_parameters(),
            p.text("RECORDER", "Recorder", "Empty: the first."),
            p.text("CHANNEL", "Channel", "Empty: the first."),
            p.text("START", "Start", start),
            p.number("LENGTH_S", "Length (s)", "Empty: to the end.", low=0),
            p.number("LOWEST_HZ", "Lowest frequency (Hz)", "Empty: 12.5 octaves down.", low=0),
            p.number("HIGHEST_HZ", "Highest frequency (Hz)", "Empty: nearly half the rate.", low=0),
            *calibration_parameters(),
            p.figure_out(p.OUTPUT, "Scalogram"),
            p.file_out(
                "VALUES", "Values", values, "numpy files (*.npz)", optional=True, by_default=False
            ),
        ]

    def work(self, job: Job) -> None:
        from ...plugin.figures.canvas import save_figure
        from ...plugin.figures.noise import scalogram_figure

        wanted = job.text("RECORDER"), job.text("CHANNEL")
        channel, *others = read_calibrated(job, job.phase(0, 0.03), wanted)
        if others:
            job.warn(f"{channel.label} was drawn. Name a recorder and a channel for another.")
        with about(channel.label):
            result = scalogram(
                channel,
                _start_s(job.text("START"), channel),
                job.optional_number("LENGTH_S"),
                lowest_hz=job.optional_number("LOWEST_HZ"),
                highest_hz=job.optional_number("HIGHEST_HZ"),
                progress=job.phase(0.03, 0.95),
            )
        save_figure(scalogram_figure(result, channel), job.output_file(p.OUTPUT))
        if job.given("VALUES"):
            with job.output_file("VALUES").open("wb") as file:
                np.savez(file, format_version=VALUES_VERSION, units=channel.units, **vars(result))


def _start_s(text: str, channel: Channel) -> float:
    seconds = to_number(text or "0")
    if seconds is not None:
        return seconds
    if not channel.dated:
        raise BhtemError("it has no clock time. Give the start in seconds.")
    return parse_moment(text).utc() - channel.start
