"""What a file of stacked data holds, whatever its format."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ...borehole.loop import Loop
from ...borehole.trajectory import LONGEST_M, Trajectory
from ...errors import BhtemError
from ...stacks.stack import Decay, Stack
from ...types import Floats
from ..text.decoding import read_text

_DATUMS = (
    (r"NAD ?(19)?83(?! ?\()", 26900, 0, 23),
    (r"NAD ?(19)?27(?! ?\()", 26700, 0, 22),
    (r"WGS ?(19)?84", 32600, 32700, 60),
)
# Crone samples a coil's primary pulse here, in the ramp.
_PULSE_MS = -0.15
# Files round the time base, 16.667 ms to 16.66, so a gate that ends this near touches the turn-on.
_TURN_ON_MARGIN_MS = 0.02
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class StackedFile:
    """Coordinates are metres."""

    name: str
    stacks: list[Stack]
    holes: list[Trajectory] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    #: The file's own words for its CRS.
    crs_text: str = ""
    warnings: list[str] = field(default_factory=list)


def text_and_warnings(path: Path) -> tuple[str, list[str]]:
    """The warnings are worded for `StackedFile`: as clauses, without the file's name."""
    sentences: list[str] = []
    text = read_text(path, sentences.append)
    return text, [one.replace(path.name, "it", 1).removesuffix(".") for one in sentences]


def epsg_code(text: str) -> int | None:
    """The EPSG code that a note such as `UTM Zone 19 North, NAD 1983` leaves no doubt of."""
    if code := re.search(r"(?i)EPSG:([0-9]{4,6})\b", text):
        return int(code[1])
    zone = re.search(r"(?i)UTM zone ([0-9]{1,2}) ?(N|S)(orth|outh)?\b", text)
    for datum, north, south, zones in _DATUMS:
        if zone and re.search(datum, text, re.IGNORECASE) and 1 <= int(zone[1]) <= zones:
            base = north if zone[2].upper() == "N" else south
            return base + int(zone[1]) if base else None
    return None


def iso_date(text: str, *, month_first: bool = False) -> str:
    """A date as 2020-02-24. One that cannot be read beyond doubt stays as it was written."""
    numbers = re.findall(r"[0-9]{1,8}", text)
    named = [number for number, name in enumerate(_MONTHS, 1) if name in text.lower()]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(named) == 1 and len(numbers) == 2:
        day, year = map(int, sorted(numbers, key=lambda number: len(number) == 4))
        month = named[0]
    elif len(numbers) != 3:
        return text
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    else:
        day, month, year = map(int, numbers)
        if month_first or month > 12:
            day, month = month, day
        elif day <= 12 and day != month:
            return text
    if year < 100:
        year += 2000 if year < 70 else 1900
    with suppress(ValueError):
        return date(year, month, day).isoformat()
    return text


def iso_time(text: str) -> str:
    """A Crone receiver's time stamp as 2021-07-18T14:43:13; empty if the text is none."""
    stamp = re.fullmatch(r"(?i)(.+?)[_, ]+([0-9]{1,2})(:[0-9]{2}:[0-9]{2})[_ ]*([AP]M)?", text)
    if stamp is None:
        return ""
    hour = int(stamp[2]) % 12 + 12 * (stamp[4].upper() == "PM") if stamp[4] else int(stamp[2])
    return f"{iso_date(stamp[1], month_first=True)}T{hour:02d}{stamp[3]}"


def stated(details: dict[str, Any]) -> dict[str, Any]:
    """Those of the details for `Stack.instrument` that the file gave."""
    return {name: value for name, value in details.items() if value is not None and value != ""}


def check_station(depth_m: float, place: str) -> float:
    if abs(depth_m) > LONGEST_M:
        raise BhtemError(f"{place}: the station {depth_m:g} is no depth in a hole. Correct it.")
    return depth_m


def split_gates(
    windows_ms: Floats, values: Floats, errors: Floats, turn_on_ms: float
) -> tuple[Decay, Decay | None]:
    """The gates that lie between the ramp and the turn-on and do not touch it, and all others."""
    inside = (windows_ms[:, 0] >= 0) & (windows_ms[:, 1] < turn_on_ms - _TURN_ON_MARGIN_MS)
    if not inside.any():
        raise BhtemError("none of its gates lies in the off-time. Check the gates and time base.")
    off, on = (Decay(windows_ms[part], values[part], errors[part]) for part in (inside, ~inside))
    return off, on if len(on.values) else None


def primary_pulse(on_time: Decay | None, units: str) -> float | None:
    """The gate that holds the primary: in the ramp for a coil, before it for a magnetometer."""
    if on_time is None or on_time.centres_ms.min() >= 0:
        return None
    early = np.flatnonzero(on_time.centres_ms < 0)
    is_field = re.fullmatch(r".?T(/A)?", units)
    gate = early[0 if is_field else np.abs(on_time.centres_ms[early] - _PULSE_MS).argmin()]
    return float(on_time.values[gate]) if np.isfinite(on_time.values[gate]) else None
