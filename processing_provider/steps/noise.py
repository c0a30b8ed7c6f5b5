"""Finding the channels of a noise survey, which all its algorithms share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.formats.index import row_values
from ...plugin.formats.samples.coils import COIL, coil_response, is_coil_table
from ...plugin.formats.samples.recordings import SUFFIXES
from ...plugin.formats.text.tables import Column
from ...plugin.names import name_key
from ...plugin.noise.channel import Channel
from ...plugin.noise.gathering import RECORDINGS, calibrated, channels_of_file, merged
from ...plugin.parallel import each
from ...plugin.types import Progress
from ..framework import parameters as p
from ..framework.job import Job
from .indexes import INDEX, Entry, indexed_files

_FALLBACK = "For files of which neither the index nor the file itself says it."
_OFFSETS = (
    Column("recorder", ("site", "station"), numeric=False),
    Column("channel", ("component",), required=False, numeric=False),
    Column("offset_s", ("offset",), units={"s": 1.0, "sec": 1.0, "ms": 1e-3}),
)


def recording_parameters() -> list[Any]:
    """What `read_channels` reads."""
    index = (
        "A row for each file: recorder, component, sample_rate, units, start. Empty: "
        "recordings.csv in the folder."
    )
    return [
        *p.files_or_folder("Z3D, WAV, .npy or CSV recordings"),
        p.advanced(p.source(INDEX, "Index table", index, optional=True)),
        p.advanced(p.number("SAMPLE_RATE", "Sample rate (Hz)", _FALLBACK, low=0)),
    ]


def calibration_parameters() -> list[Any]:
    """What `read_calibrated` reads besides."""
    coil = (
        "Frequency, and amplitude or real and imaginary in mV/nT, for all magnetic channels. A "
        "table named after a coil's serial number, among the recordings, goes before it."
    )
    return [
        p.source("OFFSETS", "Clock offsets", "The output of Align clocks.", optional=True),
        p.advanced(p.source("COIL", "Coil response", coil, optional=True)),
        p.advanced(p.text("UNITS", "Units", _FALLBACK)),
        p.advanced(
            p.flag(
                "PER_LENGTH", "Divide by the dipole length", "Electric channels come out per km."
            )
        ),
    ]


def read_channels(job: Job, progress: Progress, units: str = "") -> list[Channel]:
    paths = [path for path in job.files(SUFFIXES) if not is_coil_table(path)]
    entries = indexed_files(job, paths, "recordings|readings", RECORDINGS, foreign="base_frequency")
    if not entries:
        raise BhtemError("No recordings were found. Choose .Z3D, .wav, .npy or .csv files.")
    fallback = {"sample_rate": job.optional_number("SAMPLE_RATE"), "units": units}

    def work(entry: Entry) -> list[Channel]:
        path, row = entry
        return channels_of_file(path, row_values(row, RECORDINGS) if row else {}, fallback)

    channels = merged([one for some in each(work, entries, progress, job.warn) for one in some])
    job.warn_each(
        (series.path.name, note)
        for channel in channels
        for _, series in channel.parts
        for note in series.notes
    )
    return channels


def read_calibrated(
    job: Job, progress: Progress, wanted: Sequence[str] = ("", "")
) -> list[Channel]:
    """`wanted` may name a recorder and a channel."""
    every = read_channels(job, progress, job.text("UNITS"))
    channels = [
        channel
        for channel in every
        if all(
            name_key(name) in ("", name_key(own))
            for name, own in zip(wanted, (channel.recorder, channel.name))
        )
    ]
    if not channels:
        listed = ", ".join(channel.label for channel in every[:20])
        raise BhtemError(f"There is no {' '.join(wanted).strip()}. Choose among: {listed}.")
    coils = {"": coil_response(job.table("COIL", COIL))} if job.given("COIL") else {}
    serials = {name_key(channel.parts[0][1].coil_serial) for channel in channels}
    for path in _coil_tables(job, channels):
        if name_key(path.stem) in serials:
            with job.skipping():
                coils[name_key(path.stem)] = coil_response(job.table_file(path, COIL))
    channels = [calibrated(one, coils, job.flag("PER_LENGTH"), job.warn) for one in channels]
    return _on_one_clock(job, channels) if job.given("OFFSETS") else channels


def _coil_tables(job: Job, channels: Sequence[Channel]) -> list[Path]:
    folders = {channel.parts[0][1].path.parent for channel in channels}
    beside = [path for folder in sorted(folders) for path in folder.glob("*.[cC][sS][vV]")]
    return [path for path in dict.fromkeys([*beside, *job.files(SUFFIXES)]) if is_coil_table(path)]


def _on_one_clock(job: Job, channels: Sequence[Channel]) -> list[Channel]:
    offsets = {
        (name_key(row.text("recorder")), name_key(row.text("channel"))): row.optional("offset_s")
        for row in job.table("OFFSETS", _OFFSETS)
    }
    shifted, missing = [], []
    for channel in channels:
        recorder = name_key(channel.recorder)
        offset = offsets.get((recorder, name_key(channel.name)), offsets.get((recorder, "")))
        if offset is not None and not -1e8 < channel.start + offset < 7e9:
            raise BhtemError(f"The offset of {channel.label} is absurd. Give it in seconds.")
        shifted.append(channel.shifted(offset or 0.0))
        if offset is None:
            missing.append(channel.label)
    job.warn_each((label, "no offset is known, so its own clock was kept") for label in missing)
    return shifted
