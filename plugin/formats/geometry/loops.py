"""Loops as tables of vertices, and as SMARTem `.tx` files."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import BhtemError, about
from ...names import name_key
from ...types import Floats
from ..text.decoding import read_text, word_number
from ..text.tables import Column, Row, Table
from .holes import X, Y, Z, length_m, map_position

NAME = Column("loop", ("loop id", "loop name", "name", "tx"), required=False, numeric=False)
VERTICES = (NAME, X, Y, Z, Column("order", ("vertex", "point", "seq", "corner"), required=False))


def loops_of_table(table: Table, unit_m: float) -> dict[str, Floats]:
    """Each loop's x and y in the unit of their CRS and its elevation in metres, or NaN."""
    groups: dict[str, list[Row]] = {}
    for row in table:
        groups.setdefault(name_key(row.text("loop")), []).append(row)
    loops = {}
    for rows in groups.values():
        if "order" in table.found:
            rows = sorted(rows, key=lambda row: row.number("order"))
        vertices = [(*map_position(row, unit_m), length_m(row, "z", unit_m)) for row in rows]
        loops[rows[0].text("loop")] = np.array(vertices, dtype=float)
    if not loops:
        raise BhtemError(f"{table.source} has no vertices. Give a row for each corner of the loop.")
    return loops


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
