"""What a file of stacked data holds, whatever its format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ...borehole.loop import Loop
from ...borehole.trajectory import LONGEST_M, Trajectory
from ...dummies import blanked, dummy_note, find_dummies
from ...errors import BhtemError
from ...stacks.stack import Decay, Stack
from ...types import Floats
from ..text.decoding import parse_number, read_text, word_number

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

#: The formats.
PEM, DMP2, TEM = "Crone PEM", "Crone DMP2", ".tem"
SURFACE_LABEL = "it is labelled a surface survey; its stations were taken as depths"


@dataclass(frozen=True, eq=False)
class StackedFile:
    """Coordinates are metres."""

    path: Path
    #: PEM, DMP2 or TEM.
    format: str
    stacks: list[Stack]
    holes: list[Trajectory] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    #: The file's own words for its CRS; several notes are joined by semicolons.
    crs_text: str = ""
    warnings: list[str] = field(default_factory=list)
    #: What a file with no whole hole has of it: the collar, or the path from a collar at 0.
    collar_m: Floats | None = None
    course: Trajectory | None = None
    #: How many of its notes speak of a corrected scale or polarity.
    corrections: int = 0
    labelled_surface: bool = False

    @property
    def name(self) -> str:
        """What messages call the file, as its stacks do."""
        return self.stacks[0].source


def without_dummies(stacks: Sequence[Stack], warnings: list[str]) -> list[Stack]:
    """The stacks of one file, with blanks for such values as -9999."""

    def row(stack: Stack) -> Floats:
        on_time = () if stack.on_time is None else stack.on_time.values
        return np.concatenate([stack.off_time.values, on_time])

    def cleaned(decay: Decay) -> Decay:
        return replace(
            decay, values=blanked(decay.values, dummies), errors=blanked(decay.errors, dummies)
        )

    by_component = sorted(stacks, key=lambda stack: stack.component)
    dummies = find_dummies([row(stack) for stack in by_component])
    dummies += find_dummies([s.primary for s in by_component if s.primary is not None] or [0.0])
    if not dummies:
        return list(stacks)
    warnings.append(dummy_note(set(dummies)))
    return [
        replace(
            stack,
            off_time=cleaned(stack.off_time),
            on_time=stack.on_time and cleaned(stack.on_time),
            primary=None if stack.primary in dummies else stack.primary,
        )
        for stack in stacks
    ]


def text_and_warnings(path: Path) -> tuple[str, list[str]]:
    """The warnings are worded for `StackedFile`: as clauses, without the file's name."""
    sentences: list[str] = []
    text = read_text(path, sentences.append, stray_bytes=True)
    warnings = [one.replace(path.name, "it", 1).removesuffix(".") for one in sentences]
    if not text[-1].isspace():
        warnings.append("its last line has no end, so its last number may be cut short")
    return text, warnings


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


def window_value(word: str, place: str) -> float:
    """As `word_number`, but an absurd one passes, to be found as a dummy."""
    return parse_number(word if "." in word else word.replace(",", "."), place)


def station_depth(word: str, place: str) -> float:
    """A Crone station, which on the surface may end in a point of the compass."""
    if word[-1:].upper() in tuple("NESW"):
        raise BhtemError(f"{place}: {word} is a surface station, not a depth.")
    return check_station(word_number(word, f"{place}:"), place)


def check_waveform(time_base_ms: float, ramp_ms: float) -> None:
    if not 0 <= ramp_ms < time_base_ms or time_base_ms < 0.01:
        raise BhtemError("its time base or its ramp is absurd. Correct it.")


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
