"""Samples as text: a column per channel, with or without headings and a column of times."""

from __future__ import annotations

import io
import re
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import BhtemError
from ...stacks.units import parse_unit
from ...types import Floats
from ..text.decoding import decimal_mark, parse_number, read_text, to_number
from ..text.tables import MILLISECONDS, MISSING, split_heading, split_rows
from .series import Series

_HEAD_ROWS = 200
_MOST_CHANNELS = 64
_TIME = re.compile(r"(?i)(?:t|time|seconds)(?:[_ ](s|sec|ms|msec|us))?")
_COUNTER = re.compile(r"(?i)|n|i|index|sample[_ ]?(no|number|index)")
_NO_HEADING = re.compile(r"(?i)#[A-Z/0]+[!?]|[+-]?inf(inity)?|[+-]?[0-9]*[.,][0-9]+\S*")
_UNIT_SUFFIX = re.compile(r"(.+)_(mV|uV|V|nT|pT)")


def open_samples(path: Path) -> list[Series]:
    lines = read_text(path).rstrip().split("\n", _HEAD_ROWS)
    delimiter, first = _layout(lines[:_HEAD_ROWS])
    rows = [next(split_rows(line + "\n", delimiter))[1] for line in lines[:_HEAD_ROWS]]
    width = len(_trimmed(rows[first]))
    headings = _headings(rows[:first], width)
    cells = (cell for row in rows[first:] for cell in row)
    decimal = decimal_mark(cells, point_is_usual=delimiter != ";" or width == 1)
    if width > _MOST_CHANNELS:
        raise BhtemError(f"its rows have {width} cells. Save one column for each channel.")
    table = _numbers("\n".join(lines[first:]), first, delimiter, decimal, width)

    rate = None
    channels: list[tuple[str, str, Floats]] = []
    for index, heading in enumerate(headings):
        name, unit = split_heading(heading)
        column = table[:, index]
        rising = width > 1 and index == 0 and len(column) > 2 and bool((np.diff(column) > 0).all())
        if width > 1 and (time := _TIME.fullmatch(name)):
            unit = unit or time.group(1) or ("s" if name.lower() == "seconds" else "")
            rate = _rate(column, unit.casefold(), first)
        elif not (rising and (_COUNTER.fullmatch(name) or name.lower() == "sample")):
            if suffixed := _UNIT_SUFFIX.fullmatch(name):
                name, unit = suffixed.groups()
            channels.append((name or str(len(channels) + 1), unit, np.ascontiguousarray(column)))
    return [
        Series(path, len(table), partial(_part, column), rate, unit, name)
        for name, unit, column in channels
    ]


def write_samples(path: Path, samples: Floats) -> None:
    path.write_text("value\n" + "".join(f"{value!r}\n" for value in samples.tolist()), "utf-8")


def _headings(above: list[list[str]], width: int) -> list[str]:
    """From the last row before the numbers, or the last two if the lower holds units."""
    filled = [(line, _trimmed(cells)) for line, cells in enumerate(above, 1) if any(cells)]
    if not filled or len(filled[-1][1]) != width:
        return [""] * width
    line, last = filled[-1]
    if any(_is_number(cell) or _NO_HEADING.fullmatch(cell) for cell in last):
        # Taking it for a heading would drop a sample, and shift all others in time.
        raise BhtemError(f"row {line} is neither headings nor plain numbers. Correct it.")
    units = [cell.strip("()[] ") for cell in last]
    known = [parse_unit(unit) or unit.casefold() in (*MILLISECONDS, *MISSING) for unit in units]
    if all(known) and len(filled) > 1 and len(filled[-2][1]) == width:
        names = filled[-2][1]
        return [
            n if unit.casefold() in MISSING else f"{n} ({unit})" for n, unit in zip(names, units)
        ]
    return last


def _part(column: Floats, start: int, stop: int) -> Floats:
    return column[start:stop].copy()


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet pads a row with."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _is_number(cell: str) -> bool:
    return to_number(cell) is not None or to_number(cell, ",") is not None


def _layout(lines: list[str]) -> tuple[str, int]:
    """The delimiter, and the first row of numbers."""
    data = [line for line in lines if re.search(r"[0-9]", line)][-20:]
    delimiter = next((mark for mark in ";\t|" if any(mark in line for line in data)), ",")
    text = "\n".join(data)
    if delimiter == "," and ("," not in text or ("." not in text and re.search(r"\d +-?\d", text))):
        delimiter = " " if re.search(r"[0-9] +-?[0-9]", text) else ";"
    elif delimiter == "," and all(re.fullmatch(r"[^,.]*(,[0-9][^,.]*)?", line) for line in data):
        # Whole numbers in two columns, or one column with decimal commas: the heading tells.
        heading = next((line for line in reversed(lines) if re.match(r"\W*[^\W\d]", line)), None)
        if heading is None:
            raise BhtemError(
                f'"{data[-1][:30]}" could be one number or two. Give each column a heading.'
            )
        delimiter = "," if "," in heading else ";"
    for index, line in enumerate(lines):
        cells = _trimmed(next(split_rows(line + "\n", delimiter))[1])
        if any(map(_is_number, cells)) and all(
            _is_number(cell) or cell.casefold() in MISSING for cell in cells
        ):
            return delimiter, index
        if cells and all(cell.casefold() == "nan" for cell in cells):
            return delimiter, index
    raise BhtemError(
        "no row of plain numbers was found. Keep only times and samples, a column each."
    )


def _numbers(text: str, skipped: int, delimiter: str, decimal: str, width: int) -> Floats:
    try:
        plain = io.StringIO(text.replace(decimal, "."))
        table = np.loadtxt(plain, delimiter=delimiter.strip(" ") or None, ndmin=2, comments=None)
        if table.shape[1] == width:
            return table
    except ValueError:
        pass
    # Cell by cell, which is slow but takes any spelling and can name the row at fault.
    rows = []
    for line, cells in split_rows(text, delimiter):
        if not any(cells):
            continue
        place = f"row {line + skipped}:"
        if len(cells) < width or any(cells[width:]):
            raise BhtemError(
                f"{place} {len(cells)} cells, where the first has {width}. The file may be cut "
                "short; correct or remove the row."
            )
        rows.append(
            [
                np.nan if cell.casefold() in MISSING else parse_number(cell, place, decimal)
                for cell in cells[:width]
            ]
        )
    return np.array(rows, dtype=float)


def _rate(times: Floats, unit: str, skipped: int) -> float | None:
    """The rate that evenly spaced times imply; None if their unit is not stated."""
    if not (known := np.abs(times) < 1e100).all():
        raise BhtemError(f"row {int(known.argmin()) + skipped + 1} has no time. Fill it in.")
    if len(times) < 3:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    # Times may be printed with too few digits, so only a whole step astray counts.
    astray = np.abs(steps - np.median(steps)) > 0.9 * step
    if not step > 0 or astray.any():
        raise BhtemError(
            f"the times are not evenly spaced near row {int(astray.argmax()) + skipped + 2}. "
            "Write NaN for each missing sample, and print the times with more digits."
        )
    if unit not in MILLISECONDS:
        return None
    rate = float(1000 / MILLISECONDS[unit] / step)
    slack = 2 * np.ptp(steps) / (times[-1] - times[0]) + 1e-9
    return float(round(rate)) if abs(rate - round(rate)) <= slack * rate else rate
