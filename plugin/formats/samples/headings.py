"""How a text file of samples is laid out: its delimiter, its headings and its first row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import BhtemError
from ...stacks.units import parse_unit
from ..text.decoding import decimal_mark, to_number
from ..text.tables import MISSING, split_heading, split_rows
from .times import SECONDS, STAMP, is_time_heading

_MOST_COLUMNS = 64
_NO_HEADING = re.compile(r"(?i)#[A-Z/0]+[!?]|[+-]?inf(inity)?|[+-]?[0-9]*[.,][0-9]+\S*")
_REMARKS = re.compile(r"(?i)(note|comment|remark|event|marker)s?")
_UNIT_SUFFIX = re.compile(r"(.+)_(mV|uV|V|nT|pT)")
_OTHER_UNITS = re.compile(
    r"(?i)[(\[].*[)\]]|counts?|cts|lsb|adu|raw|hz|%|(deg|\u00b0) ?[cf]?|ma|g|utc|ts|.*hh:mm.*"
    r"|[mun]?v/k?m|m/s.*"
)
_PLAIN_STAMP = re.compile(STAMP.pattern.replace("[.,]", r"\."))


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    #: How many lines stand above the samples.
    skipped: int
    #: Of each column; either may be empty.
    names: list[str]
    units: list[str]
    #: The columns that hold dates or times of day.
    stamps: list[int]
    #: The columns that hold words.
    remarks: list[int]


def layout_of(lines: Sequence[str]) -> Layout:
    """From the first lines of a file."""
    delimiter = _delimiter(lines)
    rows = [next(split_rows(line + "\n", delimiter))[1] for line in lines]
    remarks = _drop_remarks(rows)
    first = next((index for index, cells in enumerate(rows) if _is_data(_trimmed(cells))), None)
    if first is None:
        raise BhtemError(
            "no row of plain numbers was found. Keep only times and samples, a column each."
        )
    stamps = _stamps(rows[first])
    while stamps and first and _is_stamped_blank(rows[first - 1], rows[first]):
        first -= 1
    width = min(len(rows[first]), max(len(_trimmed(cells)) for cells in rows[first:]))
    headings = _headings(rows[:first], width, len(rows[first]))
    # A column with a heading may be empty at first.
    width = max(width, min(len(headings), len(rows[first])))
    if width > _MOST_COLUMNS:
        raise BhtemError(f"its rows have {width} cells. Save one column for each channel.")
    names, units = zip(*(headings + [("", "")] * width)[:width])
    cells = (cell for row in rows[first:] for cell in row)
    decimal = decimal_mark(cells, point_is_usual=delimiter != ";" or width == 1)
    return Layout(delimiter, decimal, first, list(names), list(units), stamps, remarks)


def _drop_remarks(rows: list[list[str]]) -> list[int]:
    """Empty the columns of words, and list them. Only a heading of times shows a logger's file."""
    top = next((n for n, cells in enumerate(rows) if any(map(_heads_times, cells))), None)
    if top is None:
        return []
    below, remarks = rows[top + 1 :], []
    for index, heading in enumerate(rows[top]):
        cells = [cell for row in below for cell in row[index : index + 1]]
        filled = [cell for cell in cells if cell.casefold() not in MISSING]
        # One or two words may be its unit.
        worded = len(filled) > 2 or _REMARKS.fullmatch(heading)
        if worded and all(cell[0].isalpha() for cell in filled) and not _heads_times(heading):
            remarks.append(index)
    for row in below:
        row[:] = ["" if index in remarks else cell for index, cell in enumerate(row)]
    return remarks


def _heads_times(cell: str) -> bool:
    return is_time_heading(*split_heading(cell))


def _delimiter(lines: Sequence[str]) -> str:
    data = [line for line in lines if re.search(r"[0-9]", line)][-20:]
    if mark := next((mark for mark in ";\t|" if any(mark in line for line in data)), ""):
        return mark
    data = [_PLAIN_STAMP.sub("0.0", line) for line in data]
    text = "\n".join(data)
    if "," not in text or ("." not in text and re.search(r"\d +-?\d", text)):
        return " " if re.search(r"[0-9] +-?[0-9]", text) else ";"
    if not all(re.fullmatch(r"[^,.]*(,[0-9][^,.]*)?", line) for line in data):
        return ","
    # Whole numbers in two columns, or one column with decimal commas: the heading tells.
    heading = next((line for line in reversed(lines) if re.match(r"\W*[^\W\d]", line)), None)
    if heading is None:
        raise BhtemError(
            f'"{data[-1][:30]}" could be one number or two. Give each column a heading.'
        )
    return "," if "," in heading else ";"


def _headings(above: list[list[str]], width: int, padded: int) -> list[tuple[str, str]]:
    """Names and units: from the last row before the samples, or from a row over one of units."""
    filled = [(line, cells) for line, cells in enumerate(above, 1) if any(cells)][-3:]
    if not filled:
        return []
    line, last = filled[-1]
    if len(_trimmed(last)) == width and any(
        _is_number(cell) or _NO_HEADING.fullmatch(cell) or STAMP.fullmatch(cell) for cell in last
    ):
        # Taking it for a heading would drop a sample, and shift all others in time.
        raise BhtemError(f"row {line} is neither headings nor plain numbers. Correct it.")
    for (_, names), (_, units) in reversed(list(zip(filled, filled[1:]))):
        if _is_heading(names, width, padded) and _is_units(units):
            stated = [unit.strip("()[] ") for unit in units + [""] * len(names)]
            return [
                _name_and_unit(name) if unit.casefold() in MISSING else (name, unit)
                for name, unit in zip(_trimmed(names), stated)
            ]
    if not _is_heading(last, width, padded):
        return []
    return [_name_and_unit(cell) for cell in _trimmed(last)]


def _name_and_unit(heading: str) -> tuple[str, str]:
    name, unit = split_heading(heading.lstrip("#% ") or heading)
    suffixed = _UNIT_SUFFIX.fullmatch(name)
    return (suffixed[1], suffixed[2]) if suffixed else (name, unit)


def _is_heading(cells: list[str], width: int, padded: int) -> bool:
    """A title has another number of cells. A heading may have more, for channels left empty.

    A row of samples has `width` cells, and `padded` with the empty ones at its end.
    """
    count = len(_trimmed(cells))
    return not any(map(_is_number, cells)) and (
        count in (width, padded) or (min(count, width) > 1 and len(cells) >= width)
    )


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("()[] ").casefold() not in MISSING]
    known = [
        cell
        for cell in filled
        if parse_unit(cell) or cell.casefold() in SECONDS or _OTHER_UNITS.fullmatch(cell)
    ]
    # A lone letter may be a component, and "time" heads a column.
    telling = any(len(cell) > 1 or cell == "s" for cell in known)
    heads = any(_heads_times(cell) for cell in filled if cell not in known)
    return len(known) == len(filled) or (telling and not heads)


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet pads a row with."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _is_number(cell: str) -> bool:
    return to_number(cell) is not None or to_number(cell, ",") is not None


def _stamps(cells: list[str]) -> list[int]:
    return [index for index, cell in enumerate(cells) if STAMP.fullmatch(cell)]


def _values(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not STAMP.fullmatch(cell)]


def _is_stamped_blank(cells: list[str], like: list[str]) -> bool:
    """Whether a row is as another, but has its time and no value."""
    blank = all(cell.casefold() in MISSING for cell in _values(cells))
    return blank and (len(cells), _stamps(cells)) == (len(like), _stamps(like))


def _is_data(cells: list[str]) -> bool:
    values = _values(cells)
    if values and all(cell.casefold() == "nan" for cell in values):
        return True
    return any(map(_is_number, values)) and all(
        _is_number(cell) or cell.casefold() in MISSING for cell in values
    )
