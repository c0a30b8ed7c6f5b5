"""The one reader of text tables: delimiters, title rows, column names, units, numbers."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ...errors import BhtemError, about
from ...types import Warn
from .decoding import decimal_mark, parse_number, read_text, to_number

#: Factors to metres, for `Column.units`.
LENGTHS = {"m": 1.0, "metres": 1.0, "meters": 1.0, "ft": 0.3048, "feet": 0.3048}
DEGREES = {"deg": 1.0, "degrees": 1.0, "\u00b0": 1.0, "rad": 57.29577951308232}
MILLISECONDS = {"ms": 1.0, "msec": 1.0, "s": 1e3, "sec": 1e3, "us": 1e-3, "\u03bcs": 1e-3}
HERTZ = {"hz": 1.0, "khz": 1e3, "sps": 1.0}
HOLE_NAMES = ("hole id", "bhid", "dhid", "hole name", "hole no", "borehole", "drillhole", "well")

MISSING = frozenset({"", "-", "--", "*", "?", "na", "n.a.", "n/a", "#n/a", "nan", "null", "none"})
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class Column:
    """A column to look for, by its name or else its aliases, in order of preference.

    Case, spaces and punctuation in a heading do not matter. `units` maps the units that
    a heading may state to the factor applied to its numbers; any other unit is refused.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = True
    units: Mapping[str, float] = field(default_factory=dict)
    #: The heading that the user chose, which replaces the search by name.
    chosen: str = ""


@dataclass(frozen=True)
class Row:
    """One row, whose cells are asked for by `Column.name`."""

    table: Table
    line: int
    cells: Sequence[str]

    @property
    def place(self) -> str:
        return f"{self.table.source}, row {self.line}"

    def text(self, name: str) -> str:
        """The cell without padding; empty if the table lacks the column."""
        index = self.table.found.get(name)
        cell = self.cells[index] if index is not None and index < len(self.cells) else ""
        return cell[1:] if safe_cell(cell[1:]) == cell else cell

    def optional(self, name: str) -> float | None:
        """The cell's number in the column's own unit, or None if the cell is empty."""
        text = self.text(name)
        if text.casefold() in MISSING:
            return None
        if any(self.cells[len(self.table.header) :]):
            raise BhtemError(
                f"{self.place}: there are more cells than headings. If the numbers have "
                "decimal commas, save the table with semicolons between the columns."
            )
        value = parse_number(text, f"{self.place}: {name}", self.table.decimal)
        return value * self.table.factors.get(name, 1.0)

    def number(self, name: str) -> float:
        value = self.optional(name)
        if value is None:
            raise BhtemError(f"{self.place}: {name} is empty. Fill it in or remove the row.")
        return value


@dataclass(frozen=True)
class Table:
    """Rows under a header. Cells are parsed on demand, so a bad row spoils only itself."""

    source: str
    header: Sequence[str]
    body: Sequence[tuple[int, Sequence[str]]]
    #: Position of each column that was found.
    found: Mapping[str, int]
    #: The unit that a column's heading states, in lower case.
    units: Mapping[str, str]
    factors: Mapping[str, float]
    decimal: str

    def __iter__(self) -> Iterator[Row]:
        return (Row(self, line, cells) for line, cells in self.body)

    def __len__(self) -> int:
        return len(self.body)


def read_table(path: Path, columns: Sequence[Column], warn: Warn | None = None) -> Table:
    """Read a delimited text file whose header, somewhere near the top, names the columns."""
    text = read_text(path, warn)
    head = "\n".join(text.split("\n", _HEADER_SEARCH_ROWS)[:_HEADER_SEARCH_ROWS])

    def columns_found(delimiter: str) -> int:
        try:
            return max(len(_match(cells, columns)) for _, cells in split_rows(head, delimiter))
        except (BhtemError, ValueError):
            return 0

    delimiter = max(_DELIMITERS, key=columns_found)
    with about(path.name):
        rows = list(split_rows(text, delimiter))
    return table_from_rows(path.name, rows, columns, warn, point_is_usual=delimiter != ";")


def split_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Line number and trimmed cells of each row. A space stands for any run of blanks."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise BhtemError(
            f"row {reader.line_num} cannot be split into cells ({error}). Check its quotes."
        ) from error


def table_from_rows(
    source: str,
    rows: Iterable[tuple[int, Sequence[str]]],
    columns: Sequence[Column],
    warn: Warn | None = None,
    *,
    point_is_usual: bool = True,
) -> Table:
    """Find the header among numbered rows of text, and keep the data below it."""
    filled = [(line, cells) for line, cells in rows if any(cells)]
    if not filled:
        raise BhtemError(f"{source}: the table is empty. Check that it is the one you meant.")
    top = range(min(len(filled), _HEADER_SEARCH_ROWS))
    start = max(top, key=lambda index: len(_match(filled[index][1], columns)))
    header = filled[start][1]
    matches = _match(header, columns)
    for column in columns:
        if column.chosen and column.name not in matches:
            raise BhtemError(f'{source} has no column "{column.chosen}". Choose another.')
        if column.required and column.name not in matches:
            names = ", ".join((column.name, *column.aliases[:5]))
            seen = ", ".join(cell[:20] for cell in header[:12])
            raise BhtemError(
                f"{source}: no column for {column.name} among: {seen}. Name one of them {names}."
            )
    found = {name: index for name, (index, _) in matches.items()}
    units = {name: unit for name, (_, unit) in matches.items() if unit}
    for name, index in found.items():
        if [cell.casefold() for cell in header].count(header[index].casefold()) > 1:
            raise BhtemError(
                f'{source}: two columns are named "{header[index]}". Keep one for {name}.'
            )
    body = [
        (line, cells)
        for line, cells in filled[start + 1 :]
        if list(cells) != list(header)
        and not re.match(r"#( |$)", cells[0])
        and any(cell.strip("()[] ").casefold() not in MISSING for cell in cells)
    ]
    if body and (stated := _units_row(body[0][1], columns, found)):
        units.update(stated)
        del body[0]
    numeric = [found[column.name] for column in columns if column.numeric and column.name in found]
    while body and len(found) > 1 and _is_footer(body[-1][1]):
        line, cells = body.pop()
        if warn:
            warn(f'{source}, row {line}: "{"".join(cells)[:40]}" was taken as a note, not data.')
    with about(source):
        numbers = (cells[index] for _, cells in body for index in numeric if index < len(cells))
        decimal = decimal_mark(numbers, point_is_usual=point_is_usual)
        factors = {c.name: _factor(c, units[c.name]) for c in columns if c.name in units}
    return Table(source, header, body, found, units, factors, decimal)


def split_heading(heading: str) -> tuple[str, str]:
    """A heading's name, and the unit in brackets after it."""
    ending = heading[-60:].replace("\uff08", "(").replace("\uff09", ")")
    unit = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", ending)
    if unit is None:
        return heading, ""
    return heading[: len(heading) - len(unit.group())].strip(), unit.group(1).strip()


@lru_cache(maxsize=4096)
def _squeeze(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _match(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, tuple[int, str]]:
    """For each column that the cells name, its position and the unit stated with it."""
    headings = [(_squeeze(name), unit.casefold()) for name, unit in map(split_heading, cells)]
    matches: dict[str, tuple[int, str]] = {}
    every = "|".join(heading for heading, _ in headings)
    for column in sorted(columns, key=lambda column: not column.chosen):
        taken = {index for index, _ in matches.values()}
        names = (column.name, *column.aliases)
        for name in map(_squeeze, split_heading(column.chosen)[:1] if column.chosen else names):
            if name not in every:
                continue
            suffixed = {name + _squeeze(unit): unit for unit in column.units}
            hits = [
                (index, unit if heading == name else suffixed[heading])
                for index, (heading, unit) in enumerate(headings)
                if index not in taken and (heading == name or heading in suffixed)
            ]
            if hits:
                matches[column.name] = hits[0]
                break
    return matches


def _units_row(
    cells: Sequence[str], columns: Sequence[Column], found: Mapping[str, int]
) -> dict[str, str]:
    """The units in a row of units under the header; empty for any other row."""
    stated = {}
    for column in columns:
        if column.numeric and found.get(column.name, len(cells)) < len(cells):
            cell = cells[found[column.name]].strip("()[] ").casefold()
            if cell in column.units:
                stated[column.name] = cell
            elif to_number(cell) is not None or to_number(cell, ",") is not None:
                return {}
    return stated


def _is_footer(cells: Sequence[str]) -> bool:
    """Whether a last row is one cell of prose, or a spreadsheet's totals."""
    filled = [cell for cell in cells if cell]
    totals = filled[0].casefold().rstrip(":") in ("total", "totals", "sum", "average", "mean")
    return totals or (len(filled) == 1 and len(filled[0].split()) > 2)


def _factor(column: Column, unit: str) -> float:
    if column.units and unit not in column.units:
        raise BhtemError(
            f'the unit "{unit}" of {column.name} is unknown. Use one of: {", ".join(column.units)}.'
        )
    return column.units.get(unit, 1.0)


def safe_cell(text: str) -> str:
    """Users' text for a CSV file, marked so that a spreadsheet does not run it as a formula."""
    risky = text[:1] in ("=", "+", "-", "@") and to_number(text) is None
    return "'" + text if risky else text
