"""Crone PEM files, format 210."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...borehole.loop import Loop, closed_loop
from ...borehole.trajectory import LONGEST_M, Trajectory, straight_segments
from ...errors import BhtemError, about
from ...names import component_name
from ...stacks.stack import Decay, Stack
from ...stacks.units import tidy_units
from ...types import Floats
from ..text.decoding import to_number, word_number
from .contents import (
    StackedFile,
    check_station,
    iso_date,
    primary_pulse,
    split_gates,
    stated,
    text_and_warnings,
)

_TAG = re.compile(r"\s*<(\w+)>(.*)")
_SURVEY = re.compile(r"(?i)\s*\S+\s+(metric|imperial)\s+\S+\s+[0-9]")
_READING = re.compile(r"(?i)([A-Z])R[0-9]*")
_ROTATED = re.compile(r"(?i)de-?rotated|corrected for probe rotation")
_TOOL_WORDS = {"D7": 7, "D5": 5}


@dataclass(frozen=True)
class _Line:
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    def numbers(self, words: Sequence[str] | None = None) -> list[float]:
        place = f"line {self.number}:"
        return [word_number(word, place) for word in (self.words if words is None else words)]


def read_pem(path: Path, *, as_borehole: bool = False) -> StackedFile:
    """`as_borehole` takes the stations as depths even if the file looks like a surface survey."""
    text, warnings = text_and_warnings(path)
    with about(path.name):
        lines = [_Line(n, line.partition("~")[0]) for n, line in enumerate(text.split("\n"), 1)]
        if not any(line.text for line in lines[1::2]):
            # Some editors save a blank line after every line.
            lines = lines[::2]
        tags: dict[str, list[_Line]] = {}
        for line in lines:
            if tag := _TAG.match(line.text):
                name = re.sub(r"^([LP])[0-9]+$", r"\1", tag[1].upper())
                tags.setdefault(name, []).append(_Line(line.number, tag[2].strip()))
        _check_format(tags)
        at = next((n for n, line in enumerate(lines) if _SURVEY.match(line.text)), None)
        end = next((n for n, line in enumerate(lines) if line.text.strip() == "$"), None)
        if at is None or end is None or not 3 <= at < end - 2:
            raise BhtemError("it breaks off in its header, or that is damaged. Copy it again.")
        notes = [line.text for name in tags if re.match("GEN|HE|CRS", name) for line in tags[name]]
        template, time_base = _template(path, tags, lines, at)
        times = [time for line in lines[at + 2 : end] for time in line.numbers()]
        rotated = any(map(_ROTATED.search, notes))
        stacks = [
            _stack(template, block, _gates(times), time_base, rotated)
            for block in _blocks(lines[end + 1 :])
        ]
        points = tags.get("P", [])
        surface = len(points[0].words) > 4 if points else False
        if lines[at].words[0].upper().startswith("S") and not as_borehole:
            if surface:
                raise BhtemError("this is a surface survey, and its stations are not depths.")
            warnings.append("it is labelled a surface survey; its stations were taken as depths")
        hole = None if surface else _hole(template.hole, points, warnings)
        loop = _loop(template.loop, tags.get("L", []))
    if not re.search(r"\s$", text):
        warnings.append("its last line has no end, so its last number may be cut short")
    crs = [note for note in notes if re.search(r"(?i)CRS|EPSG", note)]
    return StackedFile(
        path.name,
        stacks,
        [hole] if hole else [],
        [loop] if loop else [],
        " ".join([*crs, *(line.text for line in tags.get("CRS", []))]),
        warnings,
    )


def _first_words(tags: dict[str, list[_Line]], name: str) -> list[str]:
    return tags[name][0].words if name in tags else []


def _check_format(tags: dict[str, list[_Line]]) -> None:
    code = _first_words(tags, "FMT")[:1]
    if code == ["230"]:
        raise BhtemError(
            "this is a step response (format 230), not a decay. Import the PEM file that it "
            "was made from."
        )
    if code != ["210"]:
        raise BhtemError("this is not a Crone PEM file: it lacks the line <FMT> 210.")


def _template(
    path: Path, tags: dict[str, list[_Line]], lines: list[_Line], at: int
) -> tuple[Stack, float]:
    """What all readings share, and the time base in ms."""
    survey, receiver = lines[at], lines[at + 1].words
    if len(survey.words) < 5 or survey.words[1].lower() != "metric":
        raise BhtemError(f"line {survey.number}: only a whole, Metric survey line can be read.")
    time_base, ramp_us = survey.numbers(survey.words[3:5])
    if not 0 <= ramp_us / 1000 < time_base or time_base < 0.01:
        raise BhtemError(f"line {survey.number}: the time base or the ramp is absurd. Correct it.")
    if not _first_words(tags, "UNI"):
        raise BhtemError("it lacks its units, the line <UNI>. Add it.")
    above = [line.text.strip() for line in lines[:at] if not _TAG.match(line.text)]
    if above[-1:] == [""]:
        above = list(filter(None, above))
    client, grid, hole, loop, date = ([""] * 5 + above)[-5:]
    current = [word_number(word, "<CUR>") for word in _first_words(tags, "CUR")[:1]]
    date = iso_date(date, month_first=True)
    instrument = stated({"client": client, "property": grid, "date": date})
    if offset := _first_words(tags, "XYP")[1:2]:
        instrument["sensor_offset"] = word_number(offset[0], "<XYP>")
    flag = next((n for n, word in enumerate(receiver) if word.upper() == "N" and n > 1), None)
    if flag and (area := to_number("".join(receiver[flag + 2 : flag + 3]))):
        instrument["coil_area"] = area
    no_gates = Decay(np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    template = Stack(
        hole or path.stem,
        loop,
        0.0,
        "",
        no_gates,
        tidy_units(tags["UNI"][0].text),
        current[0] if current and current[0] > 0 else None,
        base_frequency=250 / time_base,
        ramp_ms=ramp_us / 1000,
        source=path.name,
        history=("Imported from a Crone PEM file",),
        instrument=instrument,
    )
    return template, time_base


def _gates(seconds: Sequence[float]) -> Floats:
    """The primary pulse, then contiguous gates. The interval between those two is no gate."""
    limits.check_limit(len(seconds) - 2, limits.WINDOWS, "gates")
    times = np.round(np.array(seconds) * 1000, 6)
    gates = np.column_stack([times[:-1], times[1:]])
    if len(gates) < 3 or (np.diff(times)[2:] <= 0).any() or times[1] <= times[0]:
        raise BhtemError("its gate times are too few or do not rise. Correct them in the file.")
    return np.delete(gates, 1, axis=0)


def _blocks(lines: Sequence[_Line]) -> Iterator[list[_Line]]:
    block: list[_Line] = []
    for line in (line for line in lines if line.words):
        if block and len(line.words) > 1 and _READING.fullmatch(line.words[1]):
            yield block
            block = []
        block.append(line)
    if not block:
        raise BhtemError("it holds no readings: it is cut short. Copy it again.")
    yield block


def _stack(
    template: Stack, block: list[_Line], gates: Floats, time_base: float, rotated: bool
) -> Stack:
    head, words = block[0], block[0].words
    component = _READING.fullmatch(words[1]) if len(words) >= 9 else None
    values = np.array([value for line in block[2:] for value in line.numbers()])
    if component is None or len(values) != len(gates):
        raise BhtemError(
            f"line {head.number}: the reading has {len(values)} values for {len(gates)} gates, or "
            "no whole heading. The file is cut short or damaged: copy it again."
        )
    if words[0][-1].upper() in "NESW":
        raise BhtemError(f"line {head.number}: {words[0]} is a surface station, not a depth.")
    station, stacked = head.numbers([words[0], words[6]])
    tool, turned = _tool(block[1])
    name = component_name(component[1])
    if name in "XY" and (turned or rotated):
        name = "U" if name == "X" else "V"
    off_ms = time_base - (template.ramp_ms or 0)
    off, on = split_gates(gates, values, np.full(len(values), np.nan), off_ms)
    flags = [word.lower() == "true" for word in (*words[9:11], "", "")]
    return replace(
        template,
        station=check_station(station, f"line {head.number}"),
        component=name,
        off_time=off,
        on_time=on,
        primary=primary_pulse(on, template.units),
        rejected=flags[0],
        overload=flags[1],
        transients_used=int(stacked) if 0 < stacked < 1e9 else None,
        instrument={**template.instrument, "reading": words[8], **tool},
    )


def _tool(line: _Line) -> tuple[dict[str, Any], bool]:
    """What the orientation tool measured, and whether the reading is already derotated."""
    label, *words = line.words
    if len(words) < _TOOL_WORDS.get(label.upper(), 99):
        raise BhtemError(f"line {line.number}: this is no whole D5 or D7 tool line. Correct it.")
    marked = any(re.fullmatch(r"(?i)R[0-9]", word) for word in words)
    if label.upper() == "D5":
        return {"gravity": line.numbers(words[:3])}, marked or len(words) >= 7
    sensors = line.numbers(words[:6])
    return {"gravity": sensors[1::2], "magnetic": sensors[::2]}, marked or len(words) >= 10


def _point(line: _Line) -> list[float] | None:
    if len(line.words) < 3 or line.words[0].lower() == "nan":
        return None
    factor = 0.3048 if line.words[3:4] == ["1"] else 1.0
    return [factor * value for value in line.numbers(line.words[:3])]


def _loop(name: str, lines: Sequence[_Line]) -> Loop | None:
    vertices = [point for point in map(_point, lines) if point]
    return closed_loop(name, vertices) if vertices else None


def _hole(name: str, lines: Sequence[_Line], warnings: list[str]) -> Trajectory | None:
    collar = _point(lines[0]) if lines else None
    rows = [line.numbers(line.words[:5]) for line in lines[1:] if len(line.words) >= 3]
    rows = [row for row in rows if row[2] != 0]
    if collar is None or not rows:
        return None
    azimuths, dips, lengths = np.array([row[:3] for row in rows]).T
    if lengths.min() < 1e-3 or lengths.sum() > LONGEST_M:
        raise BhtemError("a segment of its hole has an absurd length. Correct the <P> lines.")
    if len(rows[-1]) == 5 and abs(lengths.sum() - rows[-1][4]) > 0.5:
        warnings.append(
            f"its segments add up to {lengths.sum():g} m but end at {rows[-1][4]:g} m; their "
            "lengths were used"
        )
    return straight_segments(name, collar, lengths, azimuths, -dips)
