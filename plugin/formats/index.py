"""Index tables, which say of each file what the file itself does not."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import BhtemError
from ..names import name_key
from ..stacks.stack import Stack
from ..types import Warn
from .text.tables import HERTZ, HOLE_NAMES, LENGTHS, MILLISECONDS, Column, Row, Table

FILE = Column("file", ("filename", "file name", "path"), numeric=False)
CHANNEL = Column("channel", ("column",), required=False, numeric=False)
SAMPLE_RATE = Column(
    "sample_rate", ("sampling rate", "samp_rate", "rate", "fs"), required=False, units=HERTZ
)
UNITS = Column("units", ("unit",), required=False, numeric=False)
READINGS = (
    FILE,
    Column("hole", HOLE_NAMES, required=False, numeric=False),
    Column("loop", ("loop id", "loop name", "tx"), required=False, numeric=False),
    Column("station", ("stn", "depth", "md"), required=False, units=LENGTHS),
    Column("component", ("comp", "cmp"), required=False, numeric=False),
    SAMPLE_RATE,
    Column("base_frequency", ("base freq", "bfreq", "frequency", "freq"), False, units=HERTZ),
    Column("ramp_ms", ("ramp", "turnoff", "ramp time"), required=False, units=MILLISECONDS),
    Column("ramp_on_ms", ("ramp on", "turnon"), required=False, units=MILLISECONDS),
    Column("start_ms", required=False, units=MILLISECONDS),
    Column("clock_ppm", required=False),
    Column("timing_err_ms", required=False, units=MILLISECONDS),
    Column("measure_timing", required=False),
    Column("current", ("curr",), required=False, units={"a": 1, "amps": 1, "ma": 1e-3}),
    UNITS,
    CHANNEL,
)

WINDOWS = (
    Column("start_ms", ("start", "from", "begin"), units=MILLISECONDS),
    Column("end_ms", ("end", "to", "stop"), units=MILLISECONDS),
)
_EXPORTED = ("hole", "loop", "station", "current", "ramp_ms")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".ods")
_OTHER_TABLES = re.compile(
    r"(?i)collar|survey|gyro|loop|truth|readings|recorders|recordings|schedule|windows|offsets|coil"
    r"|geology|litho|assay|^conductors?$"
)


def tables_named(
    folder: Path, pattern: str, suffixes: Sequence[str] = _TABLE_SUFFIXES
) -> list[Path]:
    """The tables in a folder, not in its subfolders, whose whole stem matches in any case."""
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [
        path
        for suffix in suffixes
        for path in paths
        if path.suffix.lower() == suffix
        and re.fullmatch(pattern, path.stem, re.IGNORECASE)
        and not path.name.startswith((".", "~"))
    ]


def is_other_table(path: Path) -> bool:
    """Whether a text file's name shows it to be a table of the survey, and not samples."""
    return path.suffix.lower() in _TABLE_SUFFIXES and bool(_OTHER_TABLES.search(path.stem))


def row_values(row: Row, columns: Sequence[Column]) -> dict[str, Any]:
    """The cells that are filled in, by column."""
    values = {c.name: row.optional(c.name) if c.numeric else row.text(c.name) for c in columns}
    return {name: value for name, value in values.items() if value is not None and value != ""}


def rows_by_file(
    table: Table, folder: Path, known: Iterable[Path], missing: Warn
) -> dict[Path, list[Row]]:
    """The rows of each file. Names count from `folder`, or else match one of the `known`."""
    by_name: dict[str, list[Path]] = {}
    for path in known:
        by_name.setdefault(name_key(path.name), []).append(path)
    found: dict[Path, list[Row]] = {}
    for row in table:
        try:
            found.setdefault(_file_of(row, folder, by_name), []).append(row)
        except BhtemError as error:
            missing(f"Left out: {error}")
    return found


def _file_of(row: Row, folder: Path, by_name: Mapping[str, list[Path]]) -> Path:
    written = row.text("file").replace("\\", "/")
    alike = by_name.get(name_key(written.rpartition("/")[2]), [])
    try:
        if written and (folder / written).is_file():
            return next((p for p in alike if p.samefile(folder / written)), folder / written)
    except (OSError, ValueError):
        pass
    if len(alike) > 1:
        alike = [path for path in alike if name_key(path.as_posix()).endswith(name_key(written))]
    if len(alike) != 1:
        raise BhtemError(
            f'{row.place}: the file "{written}" is missing, or several have that name. Give its '
            "path from the table's folder."
        )
    return alike[0]


def place_of_exported(stacks: Iterable[Stack]) -> dict[tuple[int, str], dict[str, Any]]:
    """What a receiver's export says of each reading number and component.

    A number that two exports use for different stations tells nothing, and is left out.
    """
    found: dict[tuple[int, str], list[dict[str, Any]]] = {}
    for stack in stacks:
        if "rdng" in stack.instrument:
            values = {name: getattr(stack, name) for name in _EXPORTED}
            values["ramp_on_ms"] = stack.instrument.get("turnon")
            key = (int(stack.instrument["rdng"]), stack.component)
            found.setdefault(key, []).append({k: v for k, v in values.items() if v is not None})
    return {key: all_[0] for key, all_ in found.items() if all(v == all_[0] for v in all_)}
