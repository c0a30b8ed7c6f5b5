"""Lists with no headings, as crews leave them: a hole survey, segments, a collar or a loop.

Nothing in such a file says what it is, so its numbers must.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...borehole.trajectory import LONGEST_M, Trajectory
from ...errors import BhtemError, about
from ...types import Floats, Warn
from ..text.decoding import read_text, to_number
from ..text.tables import Table, table_from_rows
from .holes import SURVEYS
from .segments import course_of_segments

_TAG = re.compile(r"(?i)<[LP][0-9]*>")
# A spreadsheet's error, such as #N/A, is no comment.
_COMMENT = re.compile(r"/|#(?!N/A|[A-Z/0]+[!?])")
# No collar is this high, so such a third number is a northing, and the first a label.
_HIGHEST_M = 9000.0
# Crone's unit code.
_FEET = 1


@dataclass(frozen=True, eq=False)
class Point:
    label: str
    #: East, north and elevation, which is NaN if unknown.
    position: Floats


@dataclass(frozen=True, eq=False)
class Listed:
    """What a list holds. All are empty if the file is none."""

    #: Depth, azimuth and dip.
    survey: Table | None = None
    #: Segments, from a collar at 0.
    course: Trajectory | None = None
    #: In metres.
    points: list[Point] = field(default_factory=list)


@dataclass(frozen=True)
class _Line:
    number: int
    numbers: list[float]
    label: str


def read_list(path: Path, warn: Warn) -> Listed:
    text = read_text(path, warn)
    with about(path.name):
        lines = _lines(text)
    if not lines:
        return Listed()
    suffix = path.suffix.lower()
    segments = [line.numbers for line in lines if _is_segment(line, suffix == ".seg")]
    if segments and len(segments) >= len(lines) - 1:
        with about(path.name):
            course = course_of_segments(
                "", segments, lambda clause: warn(f"{path.name}: {clause}.")
            )
        collar = [] if len(segments) == len(lines) else _points(lines[:1])
        return Listed(course=course, points=collar)
    if _is_survey(lines, suffix == ".dad" or bool(re.search("(?i)gyro|survey", path.stem))):
        labelled = all(line.label for line in lines)
        header = ["depth", "azimuth", "dip", "hole"][: 3 + labelled]
        rows = [
            (
                line.number,
                [*(f"{value:.6f}" for value in line.numbers[:3]), line.label][: len(header)],
            )
            for line in lines
        ]
        return Listed(survey=table_from_rows(path.name, [(0, header), *rows], SURVEYS, warn))
    points = _points(lines) if all(len(line.numbers) <= 6 for line in lines) else []
    on_a_map = all(np.abs(point.position[:2]).max() > 360 for point in points)
    is_named = re.search("(?i)collar|loop", path.stem)
    return Listed(points=points) if on_a_map or is_named else Listed()


def _lines(text: str) -> list[_Line]:
    """The lines of numbers; none if the file is prose, or has headings."""
    cleaned = [_TAG.sub("", line.partition("~")[0]).strip(" \t,;") for line in text.split("\n")]
    decimal = _decimal_mark(text)
    rows: list[_Line] = []
    titles = []
    for number, line in enumerate(cleaned, 1):
        if not line or _COMMENT.match(line):
            continue
        words = _words(line, decimal)
        values = [to_number(word, decimal) for word in words]
        numbers = [value for value in values if value is not None]
        if rows or len(numbers) >= 2:
            label = " ".join(word for word, value in zip(words, values) if value is None)
            rows.append(_Line(number, numbers, label))
        else:
            titles.append(words)
    # A last word, such as EOH.
    rows = rows[:-1] if rows[2:] and not rows[-1].numbers else rows
    # Headings that were not understood may list the columns in another order.
    if not rows or len(titles) > 3 or (titles and len(titles[-1]) >= len(rows[0].numbers)):
        return []
    # So may headings under a title that holds numbers, such as a date.
    if any(not row.numbers and " " in row.label for row in rows):
        return []
    count = min(3, max(len(row.numbers) for row in rows))
    short = [row for row in rows if len(row.numbers) < count]
    if 0 < len(short) < len(rows) / 2:
        raise BhtemError(f"line {short[0].number} lacks a number. Correct it, or remove the line.")
    return [] if short else rows


def _decimal_mark(text: str) -> str:
    """Commas are decimal only where something else separates the numbers."""
    if ";" in text and re.search(r"[0-9],[0-9]+[ \t]*(;|$)", text, re.MULTILINE):
        return ","
    return "," if "." not in text and re.search(r"(?m)^\D*\d+(,\d+)?[ \t]+-?\d", text) else "."


def _words(line: str, decimal: str) -> list[str]:
    """A number between quotes or semicolons is one word, however its thousands are grouped."""
    cells = line.split(";") if ";" in line else re.split('"([^"]*)"', line)
    words = []
    for index, cell in enumerate(cell.strip(' \t"') for cell in cells):
        if (";" in line or index % 2) and to_number(cell, decimal) is not None:
            words.append(cell)
        else:
            words += (cell if decimal == "," else cell.replace(",", " ")).split()
    return words


def _is_segment(line: _Line, is_named: bool) -> bool:
    numbers = line.numbers
    is_coded = len(numbers) == 5 and numbers[3] == 2
    has_angles = len(numbers) >= 3 and abs(numbers[0]) <= 360 and abs(numbers[1]) <= 180
    return has_angles and (is_named or is_coded)


def _is_survey(lines: Sequence[_Line], is_named: bool) -> bool:
    """A file that is named as a survey is checked as any survey table is, row by row."""
    if len(lines[0].numbers) < 3:
        return False
    depths, azimuths, dips = np.array([line.numbers[:3] for line in lines]).T
    if is_named:
        return bool(np.median(depths) < LONGEST_M and np.median(np.abs(azimuths)) <= 360)
    are_angles = np.abs(azimuths).max() <= 360 and np.abs(dips).max() <= 180
    goes_down = depths[0] >= 0 and (np.diff(depths) > 0).all() and 10 <= depths[-1] < LONGEST_M
    is_smooth = (np.abs(np.diff(dips)) < 20).all()
    return bool(
        len(lines) > 1 and len(lines[0].numbers) == 3 and are_angles and goes_down and is_smooth
    )


def _points(lines: Sequence[_Line]) -> list[Point]:
    """From east, north, and perhaps an elevation, a unit code and a label."""
    rows = []
    for line in lines:
        numbers, label = line.numbers, line.label
        if len(numbers) >= 3 and abs(numbers[2]) > _HIGHEST_M:
            numbers, label = numbers[1:], f"{label} {numbers[0]:.10g}".strip()
        rows.append((label, numbers))
    factor = 0.3048 if all(numbers[3:4] == [_FEET] for _, numbers in rows) else 1.0
    return [Point(label, factor * np.array([*numbers, np.nan][:3])) for label, numbers in rows]
