"""Crone PEM files, format 210."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...borehole.frame import DEROTATED_BY_NOTE
from ...borehole.loop import Loop, closed_loop
from ...errors import BhtemError, about
from ...names import component_name
from ...stacks.stack import Decay, Stack
from ...stacks.units import tidy_units
from ...types import Floats
from ..geometry.segments import course_of_segments
from ..text.decoding import to_number, word_number
from .contents import (
    PEM,
    SURFACE_LABEL,
    StackedFile,
    check_waveform,
    iso_date,
    iso_time,
    primary_pulse,
    split_gates,
    stated,
    station_depth,
    text_and_warnings,
    window_value,
    without_dummies,
)

_TAG = re.compile(r"\s*<(\w+)>(.*)")
_SURVEY = re.compile(r"(?i)\s*\S+\s+(metric|imperial)\s+\S+\s+[0-9]")
_READING = re.compile(r"(?i)([A-Z])R(?:[0-9]\S*|[A-Z]?)")
_ROTATED = re.compile(r"(?i)de-?rotated|corrected for probe rotation")
_CORRECTED = re.compile(r"(?i)scaled|polarity (reversed|flipped)|current (changed|corrected)")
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
        notes = [
            f"CRS: {line.text}" if name == "CRS" else line.text
            for name in tags
            if re.match("GEN|HE|CRS", name)
            for line in tags[name]
        ]
        # A stray byte can break the receiver's line in two.
        table = itertools.dropwhile(
            lambda line: len(line.words) < 2 or to_number(line.words[0]) is None,
            lines[at + 2 : end],
        )
        gates = _gates([time for line in table for time in line.numbers()])
        template, time_base = _template(path, tags, lines, at)
        rotated = any(map(_ROTATED.search, notes))
        stacks = [
            _stack(template, block, gates, time_base, rotated)
            for block in _blocks(lines[end + 1 :])
        ]
        if rotated and any(stack.component in ("X", "Y") for stack in stacks):
            warnings.append("a note calls it derotated, but by its tool lines it is not")
        points = [line.words for line in tags.get("P", [])]
        labelled_surface = lines[at].words[0].upper().startswith("S")
        if labelled_surface and not as_borehole:
            if _is_profile(points):
                raise BhtemError("this is a surface survey, and its stations are not depths.")
            warnings.append(SURFACE_LABEL)
        own = [] if _is_profile(points) else tags.get("P", [])
        collar = _point(own[0]) if own else None
        course = course_of_segments(
            template.hole,
            [line.numbers(line.words[:5]) for line in own[1:] if len(line.words) >= 3],
            warnings.append,
        )
        loop = _loop(template.loop, tags.get("L", []))
    file = StackedFile(
        path,
        PEM,
        without_dummies(stacks, warnings),
        loops=[loop] if loop else [],
        crs_text="; ".join(note for note in notes if re.search(r"(?i)CRS|EPSG", note)),
        warnings=warnings,
        corrections=sum(bool(_CORRECTED.search(note)) for note in notes),
        labelled_surface=labelled_surface,
    )
    if collar is None or course is None:
        return replace(file, collar_m=collar, course=course)
    return replace(file, holes=[replace(course, points_m=course.points_m + collar)])


def _is_profile(points: Sequence[Sequence[str]]) -> bool:
    """Whether the <P> lines are the stations of a surface line, and not a collar and segments."""
    rows = [[to_number(word) or 0.0 for word in words] for words in points if len(words) > 2]
    if len(rows) < 2 or len(rows[0]) < 5:
        return False
    are_angles = all(abs(row[0]) <= 360 and abs(row[1]) <= 180 for row in rows[1:])
    # On a local grid, stations can have coordinates as small as angles.
    far_from_collar = max(abs(rows[0][0]), abs(rows[0][1])) > 1000
    return not (are_angles and (far_from_collar or rows[1][3:4] == [2]))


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
    with about(f"line {survey.number}"):
        check_waveform(time_base, ramp_us / 1000)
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
    values = np.array(
        [window_value(word, f"line {line.number}:") for line in block[2:] for word in line.words]
    )
    if component is None or len(values) != len(gates):
        raise BhtemError(
            f"line {head.number}: the reading has {len(values)} values for {len(gates)} gates, or "
            "no whole heading. The file is cut short or damaged: copy it again."
        )
    station = station_depth(words[0], f"line {head.number}")
    (stacked,) = head.numbers(words[6:7])
    details, turned = _tool(block[1])
    name = component_name(component[1])
    if name in "XY" and turned is None and rotated:
        details[DEROTATED_BY_NOTE] = turned = True
    if name in "XY" and turned:
        name = "U" if name == "X" else "V"
    details.update(stated({"reading": words[8], "time": iso_time("_".join(words[11:]))}))
    off_ms = time_base - (template.ramp_ms or 0)
    off, on = split_gates(gates, values, np.full(len(values), np.nan), off_ms)
    flags = [word.lower() == "true" for word in (*words[9:11], "", "")]
    return replace(
        template,
        station=station,
        component=name,
        off_time=off,
        on_time=on,
        primary=primary_pulse(on, template.units),
        rejected=flags[0],
        overload=flags[1],
        transients_used=int(stacked) if 0 < stacked < 1e9 else None,
        instrument={**template.instrument, **details},
    )


def _tool(line: _Line) -> tuple[dict[str, Any], bool | None]:
    """What the orientation tool measured, and whether the reading is already derotated.

    A short D5 line does not tell, as older programs leave it so after derotating. Nor does the
    line of a probe with no tool.
    """
    label, *words = line.words
    if len(words) < _TOOL_WORDS.get(label.upper(), 99):
        raise BhtemError(f"line {line.number}: this is no whole D5 or D7 tool line. Correct it.")
    marked = any(re.fullmatch(r"(?i)R[0-9]", word) for word in words)
    if label.upper() == "D5":
        return {"gravity": line.numbers(words[:3])}, marked or len(words) >= 7 or None
    sensors = line.numbers(words[:6])
    turned = marked or len(words) >= 10
    details = {"gravity": sensors[1::2], "magnetic": sensors[::2]}
    return details, turned if turned or any(sensors) else None


def _point(line: _Line) -> Floats | None:
    if len(line.words) < 3 or line.words[0].lower() == "nan":
        return None
    factor = 0.3048 if line.words[3:4] == ["1"] else 1.0
    return factor * np.array(line.numbers(line.words[:3]))


def _loop(name: str, lines: Sequence[_Line]) -> Loop | None:
    vertices = [point for point in map(_point, lines) if point is not None]
    return closed_loop(name, vertices) if vertices else None
