"""Collar and survey tables."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...dummies import is_plain_dummy
from ...errors import BhtemError
from ...names import name_key
from ...types import Warn
from ..text.decoding import read_text, to_number
from ..text.tables import (
    DEGREES,
    HOLE_NAMES,
    LENGTHS,
    Column,
    Row,
    Table,
    split_rows,
    table_from_rows,
)

#: In the order of the algorithms' options.
DIP_CONVENTIONS = ("Negative is down", "Positive is down", "From the vertical")

_ON_THE_MAP = {**LENGTHS, "deg": 1.0, "degrees": 1.0}
_LONGITUDES = ("longitude", "long", "lon")


def _qualified(*names: str) -> list[str]:
    """As in Collar_RL and X_UTM."""
    pairs = [(word, name) for word in ("collar", "utm") for name in names]
    return [" ".join(words) for pair in pairs for words in (pair, pair[::-1])]


_EASTS = ("east", "easting", "xcollar", "collar x", "utm e", *_LONGITUDES)
_NORTHS = ("north", "northing", "ycollar", "collar y", "utm n", "latitude", "lat")
_HEIGHTS = ("elevation", "elev", "rl", "zcollar", "collar z", "level", "altitude", "ele", "alt")
X = Column("x", (*_EASTS, *_qualified("x", "east", "easting")), units=_ON_THE_MAP)
Y = Column("y", (*_NORTHS, *_qualified("y", "north", "northing")), units=_ON_THE_MAP)
Z = Column(
    "z",
    (*_HEIGHTS, *_qualified("z", "rl", "elev", "elevation"), "mrl", "height"),
    False,
    units={**LENGTHS, "masl": 1.0, "m asl": 1.0, "m a.s.l.": 1.0, "mrl": 1.0},
)
_HOLE = (*HOLE_NAMES, "name", "id")
_AZIMUTH, _DIP = ("az", "azi", "azim", "bearing", "brg"), ("inclination", "inc", "incl")
_LENGTH = (
    *(
        f"{first} {second}"
        for first in ("total", "final", "max", "maximum", "hole", "end", "eoh", "drilled", "tot")
        for second in ("depth", "length")
    ),
    *("depth total", "depth final", "depth max", "depth eoh", "length total", "actual depth"),
    *("eoh", "end of hole", "td", "total md", "longueur", "profondeur", "profundidad", "depth"),
    *("endteufe", "teufe"),
)
_LIKE_A_LENGTH = re.compile(
    r"(?i)dep|dpth|len|lgth|eoh|prof|met(re|er)|footage|drilled|teufe|tiefe|larg|djup|total"
    r"|(\b|_)(td|md|to|end)(\b|_)"
)
COLLARS = (
    Column("hole", _HOLE, numeric=False),
    X,
    Y,
    Z,
    Column("length", _LENGTH, False, units=LENGTHS),
    Column("azimuth", _AZIMUTH, required=False, units=DEGREES),
    Column("dip", _DIP, required=False, units=DEGREES),
)
SURVEYS = (
    Column("hole", _HOLE, required=False, numeric=False),
    Column("depth", ("at", "md", "measured depth", "distance", "station", "from"), units=LENGTHS),
    Column("azimuth", _AZIMUTH, units=DEGREES),
    Column("dip", _DIP, units=DEGREES),
)


@dataclass(frozen=True)
class Reckoning:
    """How the tables' numbers are meant."""

    #: An index into DIP_CONVENTIONS.
    dip_convention: int = 0
    #: Metres in a depth whose heading states no unit.
    depth_unit_m: float = 1.0
    #: The length of a hole whose end no table gives.
    unknown_length_m: float = 1000.0


def read_dad(path: Path, warn: Warn) -> Table:
    """Crone's survey of one hole: depth, azimuth and dip, with no headings."""
    rows = [(0, ["depth", "azimuth", "dip"]), *split_rows(read_text(path, warn), " ")]
    return table_from_rows(path.name, rows, SURVEYS, warn)


def in_degrees(table: Table) -> bool:
    """Whether the headings say that x and y are longitude and latitude."""
    heading = table.header[table.found["x"]].casefold()
    return table.units.get("x", "").startswith("deg") or heading.startswith("lon")


def length_m(row: Row, name: str, unit_m: float) -> float | None:
    """A length in metres: by its heading's unit, or else by `unit_m`."""
    value = row.optional(name)
    return value if value is None or name in row.table.units else value * unit_m


def elevation_m(row: Row, unit_m: float) -> float | None:
    """None also for a dummy such as -9999."""
    stated = to_number(row.text("z"), row.table.decimal)
    return None if stated is not None and is_plain_dummy(stated) else length_m(row, "z", unit_m)


def report_unused_lengths(collars: Table, warn: Warn) -> None:
    """Name the columns of numbers that may hold the holes' lengths, if none was taken as that."""
    for index, heading in enumerate(() if "length" in collars.found else collars.header):
        cells = (cell for row in collars for cell in row.cells[index : index + 1])
        if (
            index not in collars.found.values()
            and _LIKE_A_LENGTH.search(heading)
            and any(to_number(cell, collars.decimal) for cell in cells)
        ):
            warn(
                f'{collars.source}: the column "{heading}" was not used. If it is the length of '
                "the hole, name it length, or choose it as that in Desurvey."
            )


def map_position(row: Row, unit_m: float) -> tuple[float, float]:
    """x and y in the unit of their CRS, which is `unit_m` metres."""
    x, y = (row.number(n) / (unit_m if row.table.units.get(n) in LENGTHS else 1) for n in "xy")
    if max(abs(x), abs(y)) > 1e9:
        raise BhtemError(f"{row.place}: x or y lies off the Earth. Correct it.")
    return x, y


def survey_rows(table: Table, holes: Sequence[str], warn: Warn) -> Mapping[str, list[Row]]:
    """The rows of each hole, by `name_key`."""
    keys = {name_key(hole) for hole in holes}
    if "hole" not in table.found:
        stem = name_key(table.source.rpartition(".")[0])
        if len(keys) > 1 and stem not in keys:
            raise BhtemError(
                f"{table.source} has no column for the hole, and there are several collars. "
                "Add a column named hole."
            )
        return {stem if stem in keys else next(iter(keys), ""): list(table)}
    rows: dict[str, list[Row]] = {}
    for row in table:
        rows.setdefault(name_key(row.text("hole")), []).append(row)
    if strays := [found[0] for key, found in rows.items() if key not in keys]:
        warn(
            f'{strays[0].place}: hole "{strays[0].text("hole")}" has no collar; {len(strays)} such '
            "holes were left out. Check their names."
        )
    return rows
