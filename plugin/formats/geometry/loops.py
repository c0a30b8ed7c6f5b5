"""Loops as tables of vertices, and as SMARTem `.tx` files."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import numpy as np

from ...errors import BhtemError, about
from ...names import name_key
from ...types import Floats
from ..text.decoding import read_text, to_number, word_number
from ..text.tables import Column, Row, Table
from .holes import X, Y, Z, elevation_m, map_position

NAME = Column("loop", ("loop id", "loop name", "name", "tx"), required=False, numeric=False)
ORDER = Column("order", ("vertex", "point", "seq", "corner"), required=False)
VERTICES = (NAME, X, Y, Z, ORDER)
#: Told the name of a point: whether it marks something else than a corner.
IsPin = Callable[[str], bool]

_PIN = re.compile(r"(?i)collar|hole|camp|truck|parking|helipad")
_COMPASS = r"[ns][ew]?|[ew]|(north|south)[ _-]?(east|west)?|east|west"
# What tells a corner from the others of its loop, as in "L1-03", "P3", "L1 NW corner" or "L1b".
_CORNER = re.compile(
    rf"(?i)(^|[\W_]+|(?<=[0-9]))(corner[\W_]*)?(({_COMPASS})[0-9]*|[a-z])([\W_]*corner)?$"
    r"|[\W_]*(corner[\W_]*)?[0-9]+$"
)
# So many points with like names are a loop, and a few others beside them are not part of it.
_LIKE_NAMES = 4


@dataclass(frozen=True, eq=False)
class Outline:
    """A loop as a file has it."""

    name: str
    #: Shape (n, 3): x and y in the unit of their CRS, and the elevation, or NaN.
    vertices: Floats
    #: Where each vertex stands in the file; empty if they are only counted.
    places: tuple[str, ...] = ()
    #: What had to be assumed, as clauses.
    notes: tuple[str, ...] = ()


def no_pin(name: str) -> bool:
    """The `IsPin` of callers who know of none."""
    return False


def loops_of_table(
    table: Table, unit_m: float, points: Mapping[int, Floats] | None = None, pins: IsPin = no_pin
) -> list[Outline]:
    """With elevations in metres. `points` are x, y and z by `Row.line`, in place of columns."""
    rows = [row for row in table if points is None or row.line in points]
    groups = _loops_among([row for row in rows if not pins(row.text("loop"))])
    if not groups:
        raise BhtemError(f"{table.source} has no loop. Give three corners or more for each.")
    used = {row.line for group in groups.values() for row in group}
    strays = [
        f'"{row.text("loop")}" (row {row.line})'
        for row in rows
        if row.line not in used and not pins(row.text("loop"))
    ]
    note = (
        f"{', '.join(strays[:10])} of {table.source} did not count as a corner. If it is one, "
        "name the loop of every corner in a column named loop"
    )

    def vertex(row: Row) -> tuple[float, float, float | None]:
        elevation = elevation_m(row, unit_m)
        if points is None:
            return (*map_position(row, unit_m), elevation)
        x, y, z = points[row.line]
        return x, y, z * unit_m if elevation is None else elevation

    outlines = []
    for name, group in groups.items():
        if any(to_number(row.text("order"), table.decimal) is not None for row in group):
            group = sorted(group, key=lambda row: row.number("order"))
        vertices = np.array([vertex(row) for row in group], dtype=float)
        places = tuple(row.place for row in group)
        outlines.append(Outline(name, vertices, places, (note,) if strays else ()))
    return outlines


def _loops_among(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows of each loop. A name that does not repeat is that of a corner, or of a pin."""
    if loops := _blocks(rows):
        return loops
    if (loops := _groups(rows, lambda name: name, 3)) and not _take_turns(rows):
        return loops
    rows = [row for row in rows if not _PIN.search(row.text("loop"))]
    loops = _groups(rows, lambda name: _CORNER.sub("", name, count=1), _LIKE_NAMES)
    if len(loops) == 1 and not re.search("[0-9]", next(iter(loops))):
        # The P of P1, P2 and P3 names no loop.
        return {"": next(iter(loops.values()))}
    return loops or _groups(rows, lambda _: "", 3)


def _blocks(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Loops named on their first rows only, as merged cells leave them; none in other tables."""
    firsts = [index for index, row in enumerate(rows) if row.text("loop")]
    blocks = {
        rows[first].text("loop"): list(rows[first:end])
        for first, end in zip(firsts, [*firsts[1:], len(rows)])
    }
    whole = sum(len(block) for block in blocks.values() if len(block) >= 3) == len(rows)
    return blocks if whole else {}


def _take_turns(rows: Sequence[Row]) -> bool:
    """Whether names repeat only as those of corners do: SW, SE, NE, NW, SW, SE and so on."""
    table, names = rows[0].table, [name_key(row.text("loop")) for row in rows]
    by_name = "loop" in table.found and name_key(table.header[table.found["loop"]]) == "name"
    in_runs = any(len(set(names[index : index + 3])) == 1 for index in range(len(names) - 2))
    return by_name and not in_runs and "order" not in table.found


def _groups(rows: Sequence[Row], loop_of: Callable[[str], str], least: int) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(name_key(loop_of(row.text("loop"))), []).append(row)
    return {loop_of(own[0].text("loop")): own for own in groups.values() if len(own) >= least}


def read_tx(path: Path) -> Floats:
    """The vertices in the order of the current, which is against the order of the file."""
    vertices = []
    text = read_text(path)
    with about(path.name):
        for number, line in enumerate(text.split("\n"), 1):
            if not line.strip(" \t,;") or line.lstrip().startswith("/"):
                continue
            words = line.replace(";", " ").split()
            if len(words) != 3 or line.count(".") == 3:
                words = re.split(r"[\s,;]+", line.strip(" \t,;"))
            if len(words) != 3:
                raise BhtemError(f"line {number} is not east, north and elevation. Correct it.")
            vertices.append([word_number(word, f"line {number}:") for word in words])
    return np.array(vertices[::-1]).reshape(-1, 3)
