"""Grouping files into recorders and channels."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import BhtemError, about
from ..formats.index import CHANNEL, FILE, SAMPLE_RATE, UNITS
from ..formats.samples.recordings import open_channels, pick_channel
from ..formats.samples.series import Series
from ..formats.text.dates import parse_moment
from ..formats.text.tables import HERTZ, LENGTHS, Column
from ..names import name_key, natural_order
from ..stacks.units import VOLTAGE, parse_unit
from ..types import Floats, Warn
from .channel import Channel

RECORDINGS = (
    FILE,
    Column("recorder", ("site", "station"), required=False, numeric=False),
    Column("component", ("comp", "cmp"), required=False, numeric=False),
    CHANNEL,
    SAMPLE_RATE,
    UNITS,
    Column("start", ("start time",), required=False, numeric=False),
    Column("timezone", ("time zone", "tz"), required=False, numeric=False),
    Column("dipole", ("dipole length",), required=False, units=LENGTHS),
    Column("coil", ("coil serial",), required=False, numeric=False),
    Column("base_frequency", ("base freq", "bfreq"), required=False, units=HERTZ),
)
_NAMED_CHANNEL = re.compile(r"(?i)(.+?)[_ -]+([EHB][XYZ])")


def channels_of_file(
    path: Path, stated: Mapping[str, Any], fallback: Mapping[str, Any]
) -> list[Channel]:
    """`stated` overrides what the file says, and that overrides `fallback`."""
    every = open_channels(path)
    channels = []
    with about(path.name):
        for series in [pick_channel(every, stated["channel"])] if "channel" in stated else every:
            rate = stated.get("sample_rate") or series.sample_rate or fallback.get("sample_rate")
            if not rate or not 0 < rate <= limits.SAMPLE_RATE_HZ:
                raise BhtemError(
                    "its sample rate is unknown. Give it, list it in recordings.csv, or state the "
                    "unit of its times in their heading, as in time (ms)."
                )
            in_name = _NAMED_CHANNEL.fullmatch(path.stem) if len(every) == 1 else None
            own = series.channel if series.recorder or not in_name else in_name[2].capitalize()
            named = stated.get("component") if "channel" in stated or len(every) == 1 else None
            series = _dated(series, stated)
            channels.append(
                Channel(
                    stated.get("recorder")
                    or series.recorder
                    or (in_name[1] if in_name else path.stem),
                    named or own or "1",
                    float(rate),
                    ((0, replace(series, coil_serial=stated.get("coil", series.coil_serial))),),
                    series.start_utc or 0.0,
                    stated.get("units") or series.units or fallback.get("units", ""),
                    abs(stated.get("dipole") or series.dipole_m or 0) or None,
                    series.coil,
                )
            )
    return channels


def merged(pieces: Sequence[Channel]) -> list[Channel]:
    """Files of one recorder and channel as one, where they follow each other in time.

    Files that overlap, or differ in rate or calibration, become channels of their own.
    """
    groups: dict[tuple[str, str], list[Channel]] = {}
    spelling: dict[str, str] = {}
    for piece in sorted(pieces, key=lambda piece: piece.start):
        recorder = spelling.setdefault(name_key(piece.recorder), piece.recorder)
        runs = groups.setdefault((recorder, name_key(piece.name)), [])
        for index, run in enumerate(runs):
            if (joined := _joined(run, piece)) is not None:
                runs[index] = joined
                break
        else:
            name = f"{piece.name} ({len(runs) + 1})" if runs else piece.name
            runs.append(replace(piece, recorder=recorder, name=name))
    channels = [channel for runs in groups.values() for channel in runs]
    return sorted(channels, key=lambda c: (natural_order(c.recorder), natural_order(c.name)))


def calibrated(
    channel: Channel, coils: Mapping[str, Floats], per_length: bool, warn: Warn
) -> Channel:
    """`coils` are responses by serial number; the one under "" serves any magnetic channel."""
    serial = channel.parts[0][1].coil_serial
    magnetic = bool(serial) or channel.name[:1].upper() in "HB"
    coil = coils.get(name_key(serial), coils.get("", channel.coil)) if magnetic else None
    unit = parse_unit(channel.recorded_units)
    if coil is not None and (unit is None or unit.kind != VOLTAGE):
        if unit is None:
            warn(
                f"{channel.label} is not in volts, so no coil response was applied. Give its units."
            )
        coil = None
    elif coil is not None and unit is not None:
        coil = coil * [1, 1e-3 / unit.size]
    elif magnetic and unit is not None and unit.kind == VOLTAGE:
        warn(f"{channel.label} has no coil response, and stays in {unit}. Give the coil's table.")
    if per_length and not magnetic and not channel.dipole_m:
        warn(f"{channel.label} has no dipole length, so it was not divided by one.")
    return replace(
        channel, coil=coil, per_length=per_length and not magnetic and bool(channel.dipole_m)
    )


def _dated(series: Series, stated: Mapping[str, Any]) -> Series:
    zone = stated.get("timezone", "")
    if "start" in stated:
        return replace(series, start_utc=parse_moment(stated["start"], zone).utc())
    if not (series.local_start and series.start_utc):
        return series
    if not zone:
        note = "its times name no zone, and were taken as UTC. Give a timezone in recordings.csv"
        return replace(series, notes=(*series.notes, note))
    shift = (
        parse_moment(series.local_start, zone).utc() - parse_moment(series.local_start, "UTC").utc()
    )
    return replace(series, start_utc=series.start_utc + shift)


def _joined(run: Channel, piece: Channel) -> Channel | None:
    def kind(channel: Channel) -> object:
        return (
            channel.rate,
            channel.recorded_units,
            channel.dipole_m,
            channel.parts[0][1].coil_serial,
        )

    at = round((piece.start - run.start) * run.rate)
    held = sum(series.count for _, series in run.parts)
    fits = run.count <= at and held + piece.count <= limits.RECORDING_SAMPLES
    if not (run.dated and fits and kind(run) == kind(piece)):
        return None
    return replace(run, parts=(*run.parts, (at, piece.parts[0][1])))
