"""What a file of stacked data holds, whatever its format."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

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


def check_station(depth_m: float, place: str) -> float:
    if abs(depth_m) > LONGEST_M:
        raise BhtemError(f"{place}: the station {depth_m:g} is no depth in a hole. Correct it.")
    return depth_m


def split_gates(
    windows_ms: Floats, values: Floats, errors: Floats, off_time_ms: float
) -> tuple[Decay, Decay | None]:
    """The gates inside the off-time, and all others."""
    inside = (windows_ms[:, 0] >= 0) & (windows_ms[:, 1] <= off_time_ms + 1e-3)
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
