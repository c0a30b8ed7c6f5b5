"""Samples as text: a column per channel, with or without headings and a column of times."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ...dummies import find_dummies
from ...errors import BhtemError
from ...types import Floats
from ..text.decoding import parse_number, read_text
from ..text.tables import MISSING, split_rows
from .headings import Layout, layout_of
from .series import Series
from .times import (
    Clock,
    clock_of_numbers,
    clock_of_stamps,
    is_counter_heading,
    is_time_heading,
    runs_like_time,
    unit_s,
    unwrapped,
    with_plain_stamps,
)

_HEAD_ROWS = 200
_FULL_SCALES = (-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1)


@dataclass(frozen=True, eq=False)
class _Body:
    #: The line of each row in the file.
    lines: Sequence[int]
    #: By column, except those of stamps and words.
    numbers: dict[int, Floats]
    #: Each row's date and time, if it has them.
    stamps: list[str]


def open_samples(path: Path) -> list[Series]:
    lines = with_plain_stamps(read_text(path)).rstrip("\n ").split("\n", _HEAD_ROWS)
    layout = layout_of(lines[:_HEAD_ROWS])
    body = _body("\n".join(lines[layout.skipped :]), layout)
    times = _time_columns(layout, body)
    notes = [
        f"its column {name} holds no samples, and was left out"
        for index, name in enumerate(layout.names)
        if index in layout.remarks
    ]
    channels: list[tuple[str, str, Floats]] = []
    for index, column in body.numbers.items():
        name, unit = layout.names[index], layout.units[index]
        if index in times:
            if not (is_time_heading(name, unit) or is_counter_heading(name) or unit_s(name, unit)):
                notes.append(f'its column "{name}" rises steadily, and was taken as time')
        elif np.isnan(column).all():
            notes.append(f"its column {name or index + 1} is empty, and was left out")
        else:
            number = len(channels) + 1 if any(layout.names) else index + 1
            channels.append((name or str(number), unit, np.ascontiguousarray(column)))
            notes += _dummy_notes(name or str(number), column)
    clock = _clock(layout, body, times)
    return [
        Series(
            path,
            len(column),
            partial(_part, column),
            clock.rate,
            unit,
            name,
            start_utc=clock.start_utc,
            local_start=clock.local_start,
            notes=tuple(notes),
        )
        for name, unit, column in channels
    ]


def write_samples(path: Path, samples: Floats) -> None:
    path.write_text("value\n" + "".join(f"{value!r}\n" for value in samples.tolist()), "utf-8")


def _part(column: Floats, start: int, stop: int) -> Floats:
    return column[start:stop].copy()


def _dummy_notes(name: str, column: Floats) -> list[str]:
    """A raw record must have no blanks, so these are only named."""
    return [
        f"its column {name} holds {code:.7g}, which was read as a sample. If that stands for no "
        "value, write NaN in its place"
        for code in find_dummies(column)[:1]
        if code not in _FULL_SCALES
    ]


def _time_columns(layout: Layout, body: _Body) -> list[int]:
    """The columns of numbers that time or count the rows."""
    if len(layout.names) == 1:
        return []
    headings = {index: (layout.names[index], layout.units[index]) for index in body.numbers}
    rising = [index for index in headings if runs_like_time(*headings[index], body.numbers[index])]
    named = [index for index in headings if is_time_heading(*headings[index])]
    if body.stamps or len(named) > 1:
        # Beside the true time, a column T that does not rise is a temperature.
        named = [index for index in named if index in rising or len(headings[index][0]) > 1]
    times = list(dict.fromkeys([*named, *rising]))
    # Where all columns rise, the last is the signal.
    return times[:-1] if len(times) == len(headings) > len(named) else times


def _clock(layout: Layout, body: _Body, times: Sequence[int]) -> Clock:
    """The rate from the first column that gives one, and likewise the start.

    A column at fault is refused only if no other gives the rate.
    """
    columns = [
        (body.numbers[index], unit_s(name, unit))
        for index, (name, unit) in enumerate(zip(layout.names, layout.units))
        if index in times and not (name and is_counter_heading(name))
    ]
    # A part that stands still, such as the year, says nothing.
    columns = [(column, unit) for column, unit in columns if np.ptp(column) != 0] or columns
    # A part that wraps round, such as the milliseconds, may have done so unseen, and comes last.
    readers: list[Callable[[], Clock]] = []
    parts: list[Callable[[], Clock]] = []
    for column, unit in columns:
        reader = partial(clock_of_numbers, unwrapped(column), unit, body.lines)
        (parts if (np.diff(column) < 0).any() else readers).append(reader)
    if body.stamps:
        said = " ".join(f"{layout.names[index]} {layout.units[index]}" for index in layout.stamps)
        zone = "UTC" if re.search("(?i)utc|gmt", said) else ""
        readers.append(partial(clock_of_stamps, body.stamps, zone, body.lines))
    clocks, errors = [], []
    for read in (*readers, *parts):
        try:
            clocks.append(read())
        except BhtemError as error:
            errors.append(error)
    rate = next((clock.rate for clock in clocks if clock.rate), None)
    if errors and rate is None:
        raise errors[0]
    dated = next((clock for clock in clocks if clock.start_utc), Clock())
    return Clock(rate, dated.start_utc, dated.local_start)


def _body(text: str, layout: Layout) -> _Body:
    width, first = len(layout.names), layout.skipped + 1
    with suppress(ValueError):
        plain, delimiter = text.replace(layout.decimal, "."), layout.delimiter.strip(" ") or None
        table = np.loadtxt(io.StringIO(plain), delimiter=delimiter, ndmin=2, comments=None)
        if table.shape[1] == width and not layout.remarks:
            return _Body(range(first, first + len(table)), dict(enumerate(table.T)), [])
    # Row by row, which is slower but takes any spelling and can name the row at fault.
    lines, rows = [], []
    for line, cells in split_rows(text, layout.delimiter):
        if not any(cells):
            continue
        if len(cells) < width or any(cells[width:]):
            raise BhtemError(
                f"row {line + layout.skipped}: {len(cells)} cells, where the first has {width}. "
                "The file may be cut short; correct or remove the row."
            )
        lines.append(line + layout.skipped)
        rows.append(cells)
    numbers = {
        index: _numbers([cells[index] for cells in rows], lines, layout.decimal)
        for index in range(width)
        if index not in (*layout.stamps, *layout.remarks)
    }
    return _Body(lines, numbers, _stamps(rows, layout.stamps))


def _numbers(cells: Sequence[str], lines: Sequence[int], decimal: str) -> Floats:
    return np.array(
        [
            np.nan if cell.casefold() in MISSING else parse_number(cell, f"row {line}:", decimal)
            for cell, line in zip(cells, lines)
        ]
    )


def _stamps(rows: Sequence[Sequence[str]], columns: Sequence[int]) -> list[str]:
    """From the first column with a time of day, after one with a date if it lacks that."""
    timed = [index for index in columns if ":" in rows[0][index]][:1]
    dates = [index for index in columns if ":" not in rows[0][index]][:1]
    if not timed:
        return []
    used = dates + timed if ":" in rows[0][timed[0]][:3] else timed
    return [" ".join(cells[index] for index in used) for cells in rows]
