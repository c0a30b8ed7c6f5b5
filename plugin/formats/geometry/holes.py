"""Collar and survey tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...borehole.trajectory import LONGEST_M
from ...errors import BhtemError
from ...names import name_key
from ...types import Floats, Warn
from ..text.decoding import read_text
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
X = Column(
    "x", ("east", "easting", "xcollar", "collar x", "utm e", *_LONGITUDES), units=_ON_THE_MAP
)
Y = Column(
    "y", ("north", "northing", "ycollar", "collar y", "utm n", "latitude", "lat"), units=_ON_THE_MAP
)
Z = Column(
    "z",
    ("elevation", "elev", "rl", "zcollar", "collar z", "level", "altitude"),
    False,
    units=LENGTHS,
)
_HOLE = (*HOLE_NAMES, "name", "id")
_AZIMUTH, _DIP = ("az", "azi", "azim", "bearing", "brg"), ("inclination", "inc", "incl")
COLLARS = (
    Column("hole", _HOLE, numeric=False),
    X,
    Y,
    Z,
    Column("length", ("total depth", "max depth", "eoh", "td", "depth"), False, units=LENGTHS),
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


@dataclass(frozen=True, eq=False)
class Course:
    """A hole's survey from the collar to its end, the dip negative down."""

    depths_m: Floats
    azimuths: Floats
    dips: Floats
    #: What had to be assumed.
    notes: tuple[str, ...]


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


def course_of(collar: Row, surveys: Sequence[Row], reckoning: Reckoning) -> Course:
    notes, open_ended = [], False
    shots: dict[float, tuple[float, float]] = {}
    for row in surveys:
        row.number("depth")
        depth = round(length_m(row, "depth", reckoning.depth_unit_m) or 0.0, 6)
        if depth < 0:
            raise BhtemError(f"{row.place}: the depth is negative. Give it along the hole.")
        if depth > LONGEST_M:
            notes.append("have a dummy depth, whose row was left out")
            open_ended = True
        elif shots.setdefault(depth, _attitude(row, reckoning)) != _attitude(row, reckoning):
            raise BhtemError(f"{row.place}: another row has this depth too. Remove one of them.")
    if 0 not in shots and collar.optional("dip") is not None:
        shots[0.0] = _attitude(collar, reckoning)
    if not shots:
        notes.append("have no survey and were taken as vertical")
        shots[0.0] = (0.0, -90.0)
    shots.setdefault(0.0, shots[min(shots)])
    length = length_m(collar, "length", reckoning.depth_unit_m)
    if length is None or not 0 < length <= LONGEST_M:
        length = 0.0
        if (open_ended or len(shots) == 1) and max(shots) < reckoning.unknown_length_m:
            length = reckoning.unknown_length_m
            notes.append(f"have no known end and were drawn {length:g} m long")
    if length > max(shots) + 1e-3:
        shots[length] = shots[max(shots)]
    depths = sorted(shots)
    azimuths, dips = np.array([shots[depth] for depth in depths]).T
    return Course(np.array(depths), azimuths, dips, tuple(dict.fromkeys(notes)))


def _attitude(row: Row, reckoning: Reckoning) -> tuple[float, float]:
    stated = row.number("dip")
    dip = (stated, -stated, stated - 90)[reckoning.dip_convention]
    if abs(dip) > 90 + 1e-6:
        convention = DIP_CONVENTIONS[reckoning.dip_convention].lower()
        raise BhtemError(
            f'{row.place}: a dip of {stated:g} is impossible under "{convention}". Correct it, or '
            "choose another dip convention."
        )
    azimuth = (row.optional("azimuth") or 0.0) if abs(dip) == 90 else row.number("azimuth")
    if abs(azimuth) > 720:
        raise BhtemError(f"{row.place}: an azimuth of {azimuth:g} is impossible. Correct it.")
    return azimuth % 360, dip
