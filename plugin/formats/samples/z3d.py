"""Zonge ZEN `.Z3D` files: one channel each, with text records before the samples."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from datetime import datetime, timezone
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import BhtemError
from ...types import Floats
from ..text.decoding import to_number
from .series import Series
from .z3d_blocks import MARKER, SETTLING_BLOCKS, WEEK, index_blocks

MILLIVOLTS_PER_COUNT = 2048 / 2**31
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc).timestamp()
RECORD_BYTES = 512

_OLDEST_BUILD = 2828
# How far GPS time is ahead of UTC, from each date on.
_LEAP_SECONDS = (((2009, 1), 15), ((2012, 7), 16), ((2015, 7), 17), ((2017, 1), 18))


def open_z3d(path: Path) -> list[Series]:
    with path.open("rb") as file:
        head = file.read(2**16)
    if b"gps brd339" not in head[:RECORD_BYTES].lower():
        raise BhtemError("this is not a Zonge .Z3D file. Check that it is the file you meant.")
    first_stamp = head.find(MARKER)
    keys = _keys(head[: first_stamp if first_stamp > 0 else 2 * RECORD_BYTES])
    if (_number(keys, "main.hex buildnum") or math.inf) < _OLDEST_BUILD:
        raise BhtemError(f"firmware before build {_OLDEST_BUILD} wrote it. Convert it to WAV.")
    if first_stamp < 0:
        raise BhtemError("it holds no samples: it is cut short, or from firmware before 2013.")
    rate, gain = _number(keys, "a/d rate") or 0, _number(keys, "a/d gain") or 0
    if rate not in 2 ** np.arange(4, 16) or gain not in 2 ** np.arange(8):
        raise BhtemError('its header lacks a sound "A/D Rate" or "A/D Gain": it is damaged.')
    blocks = index_blocks(path, first_stamp, int(rate))
    notes = list(blocks.notes)
    factor = (_number(keys, "ch.factor") or MILLIVOLTS_PER_COUNT / 1000) * 1000
    if gain != 1 or (_number(keys, "channelgain") or 1) != 1:
        notes.append(f"its gain is {gain:g}; {MILLIVOLTS_PER_COUNT / gain:.6g} mV a count was used")
    elif not math.isclose(factor, MILLIVOLTS_PER_COUNT, rel_tol=1e-4):
        notes.append(f"its Ch.Factor was not used, but {MILLIVOLTS_PER_COUNT:.6g} mV a count")
    locked = blocks.first_second is not None and _number(keys, "numsats") != 0
    start, clock = _start_utc(keys, blocks.first_second, locked)
    if not locked:
        notes.append(f"it had no GPS lock, so its position is not used and its time is {clock}")
    component = keys.get("ch.cmp", "").capitalize().replace("B", "H")
    magnetic = component.startswith("H")
    return [
        Series(
            path,
            blocks.count,
            partial(blocks.read, MILLIVOLTS_PER_COUNT / gain),
            rate,
            "mV",
            component or keys.get("channel", ""),
            recorder=_station(keys),
            start_utc=start,
            gaps=blocks.gaps,
            position=_position(keys) if locked else None,
            dipole_m=_dipole_m(keys) if component.startswith("E") else None,
            coil_serial=(keys.get("ch.antsn") or keys.get("ch.number", "")) if magnetic else "",
            coil=_coil(keys.get("cal.ant", ""), notes) if magnetic else None,
            usable_band=0.4,
            notes=tuple(notes),
            metadata={key: value for key, value in keys.items() if not key.startswith("cal.")},
        )
    ]


def gps_to_utc(gps: float) -> float:
    """Both in seconds since 1970."""
    since = [
        ahead
        for (year, month), ahead in _LEAP_SECONDS
        if gps - ahead >= datetime(year, month, 1, tzinfo=timezone.utc).timestamp()
    ]
    return gps - max(since, default=14)


def _keys(head: bytes) -> dict[str, str]:
    """All keys of the header, the schedule and the metadata, in lower case."""
    items, payload = [], ""
    for at in range(0, len(head) - RECORD_BYTES + 1, RECORD_BYTES):
        text = head[at : at + RECORD_BYTES].decode("latin-1").replace("\x00", "")
        title, _, body = text.lstrip().partition("\n")
        if "metadata" in title.lower():
            payload += body.strip()
        elif at == 0 or "schedule" in title.lower():
            items += [line.split("=", 1) for line in body.split("\n")]
    items += [re.split(r"[=,]", item, maxsplit=1) for item in payload.split("|")]
    return {item[0].strip().lower(): item[1].strip() for item in items if len(item) == 2}


def _number(keys: Mapping[str, str], key: str) -> float | None:
    return to_number(keys.get(key, ""))


def _start_utc(
    keys: Mapping[str, str], second: int | None, locked: bool
) -> tuple[float | None, str]:
    """The time of the first sample kept, and where it comes from."""
    try:
        text = f"{keys['schedule.date']} {keys['schedule.time']} +0000"
        # The first stamp is a second before the schedule.
        planned = datetime.strptime(text, "%Y-%m-%d %H:%M:%S %z").timestamp() + SETTLING_BLOCKS - 1
    except (KeyError, ValueError):
        planned = None
    week = _number(keys, "gpsweek") or 0
    if second is not None:
        stamped = GPS_EPOCH + min(abs(week), 9999) * WEEK + second
        if planned is not None:
            # The header's week may be off by one, or never have been set.
            nearest = stamped + WEEK * round((planned - stamped) / WEEK)
            if abs(nearest - planned) < 3600:
                return gps_to_utc(nearest), "the recorder's own"
        if 1000 < week < 9999 and (locked or planned is None):
            return gps_to_utc(stamped), "the recorder's own"
    return (None, "unknown") if planned is None else (gps_to_utc(planned), "the schedule's")


def _station(keys: Mapping[str, str]) -> str:
    station = keys.get("rx.stn") or keys.get("ch.stn")
    if not station and keys.get("rx.xyz0"):
        station = keys.get("line.name", "") + keys["rx.xyz0"].partition(":")[0]
    return station or (f"ZEN {keys['box number']}" if keys.get("box number") else "")


def _position(keys: Mapping[str, str]) -> tuple[float, float, float] | None:
    longitude, latitude = (math.degrees(_number(keys, key) or 0) for key in ("long", "lat"))
    if not (0 < abs(latitude) < 90 and 0 < abs(longitude) <= 180):
        return None
    return longitude, latitude, _number(keys, "alt") or 0.0


def _dipole_m(keys: Mapping[str, str]) -> float | None:
    length = _number(keys, "ch.length") or _number(keys, "ch.varasp")
    if length is not None and length > 0:
        return length * (0.3048 if keys.get("unit.length", "").lower().startswith("f") else 1)
    ends = [
        [to_number(part) or 0.0 for part in keys.get(f"ch.offset.xyz{end}", "").split(":")]
        for end in (1, 2)
    ]
    return (math.dist(*ends) or None) if len(ends[0]) == len(ends[1]) > 1 else None


def _coil(text: str, notes: list[str]) -> Floats | None:
    entries = [[to_number(part) or 0.0 for part in entry.split(":")] for entry in text.split(",")]
    table = np.array([entry[:2] for entry in entries if len(entry) == 3 and min(entry[:2]) > 0])
    if len(table) < 2:
        return None
    table = table[np.argsort(table[:, 0])]
    # Some versions of the acquisition program sort each column by itself.
    if table[-1, 0] > 2000 and (np.diff(table[:, 1]) >= 0).all() and np.ptp(table[:, 1]) > 0:
        notes.append("its coil table only rises, so it is scrambled and was not used")
        return None
    return table
