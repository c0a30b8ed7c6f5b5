"""Reading Maxwell `.tem` files, and the SMARTem24 export of the same family."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ... import limits
from ...borehole.loop import Loop, closed_loop, is_clockwise
from ...borehole.trajectory import Trajectory, heading, through_stations
from ...errors import BhtemError, about
from ...names import component_name
from ...stacks.stack import Stack
from ...stacks.units import tidy_units
from ...types import Floats
from ..text.decoding import word_number
from .contents import (
    TEM,
    StackedFile,
    check_station,
    iso_date,
    primary_pulse,
    split_gates,
    stated,
    text_and_warnings,
    window_value,
    without_dummies,
)

#: Put before a key whose value is the exact text, percent-encoded, of a name with blanks.
EXACT = "BHTEM_"
VERSION_KEY, VERSION = "BHTEM_FORMAT", 1

_KEY = re.compile(r"([A-Za-z]\w*)[:=](.*)")
_TIMES = re.compile(r"(?i)/\s*(TIMES[A-Z]*)\s*(?:\((\w+)\))?\s*=(.*)")
_DAY = re.compile(r"^(?:19|20)[0-9]{6}")
_TO_MS = {"ms": 1.0, "us": 1e-3, "s": 1e3}


@dataclass(frozen=True)
class _Row:
    """A row's cells, with the header's keys behind them."""

    line: int
    cells: Mapping[str, str]
    keys: Mapping[str, str]

    def text(self, *names: str) -> str:
        found = [part[name] for part in (self.cells, self.keys) for name in names if name in part]
        return next((text for text in found if text != "*"), "")

    def number(self, *names: str) -> float | None:
        text = self.text(*names)
        return word_number(text, f"line {self.line}: {names[0]}") if text else None

    def numbers(self, names: Sequence[str]) -> Floats:
        """NaN where missing."""
        return np.array([self.number(name) for name in names], dtype=float)

    def values(self, names: Sequence[str]) -> Floats:
        """As `numbers`, for measured values, which may be dummies."""
        texts = {name: self.text(name) for name in names}
        place = f"line {self.line}:"
        return np.array(
            [
                window_value(text, f"{place} {name}") if text else np.nan
                for name, text in texts.items()
            ]
        )

    def name(self, *names: str) -> str:
        # Maxwell overwrites columns of text with 0.
        text = self.text(*names)
        if re.fullmatch(r"0\.0*", text):
            text = next((self.keys[name] for name in names if name in self.keys), "")
        exact = unquote(self.keys.get(EXACT + names[0], ""))
        return exact if exact and plain_word(exact) == text else text

    def phrase(self, *names: str) -> str:
        """Free text, for whose blanks other programs write underscores."""
        text = self.name(*names)
        return text if VERSION_KEY in self.keys else text.replace("_", " ")


def plain_word(text: str) -> str:
    """Text as one word that cannot be taken for the file's own punctuation."""
    return re.sub(r"[\s&*:=/\\\x00-\x1f]", "_", text)


def read_tem(path: Path, *, as_borehole: bool = False) -> StackedFile:
    """`as_borehole` takes the stations as depths even if the file says it is a surface survey."""
    text, warnings = text_and_warnings(path)
    with about(path.name):
        rows, times = _parse(text)
        keys = rows[0].keys
        if keys.get("DATATYPE", "TEM").upper() != "TEM":
            raise BhtemError(f"it holds {keys['DATATYPE']} data, not TEM.")
        if keys.get("CONFIG", "DOWNHOLE").upper() != "DOWNHOLE" and not as_borehole:
            raise BhtemError(f"it is a {keys['CONFIG']} survey, so its stations are not depths.")
        if (rows[0].number(VERSION_KEY) or 1) > VERSION:
            raise BhtemError("a later release wrote it. Update the Borehole TEM plugin.")
        gates = _gates(times, sum(bool(re.fullmatch(r"CH[0-9]+", c)) for c in rows[0].cells))
        stacks = without_dummies([_stack(path, row, gates) for row in rows], warnings)
        holes = []
        for name in dict.fromkeys(stack.hole for stack in stacks):
            own = [(stack, row) for stack, row in zip(stacks, rows) if stack.hole == name]
            try:
                holes += _hole(name, own, len(own) == len(rows), warnings)
            except BhtemError as error:
                warnings.append(f"the path of {name} was not taken from it, as {str(error)[:-1]}")
        loops = _loop(rows[0], warnings)
    return StackedFile(path, TEM, stacks, holes, loops, keys.get("CRS", ""), warnings)


def _parse(text: str) -> tuple[list[_Row], dict[str, Floats]]:
    keys: dict[str, str] = {}
    times: dict[str, Floats] = {}
    rows = []
    columns: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        upper = [word.upper() for word in words]
        if listed := _TIMES.match(line.strip()):
            factor = _TO_MS.get((listed[2] or "ms").lower())
            if factor is None:
                raise BhtemError(f"line {number}: the times are in {listed[2]}. Give them in ms.")
            parts = re.split(r"[;\s]+" if ";" in listed[3] else r"[,\s]+", listed[3])
            found = [word_number(part, f"line {number}: the time") for part in parts if part]
            times[listed[1].upper()] = factor * np.array(found)
        elif not words or words[0][0] in "/\\":
            continue
        elif "CH1" in upper:
            columns = upper
        elif not columns or all(_KEY.match(word) or word == "&" for word in words):
            found_keys = filter(None, map(_KEY.match, words))
            keys = {**keys, **{key[1].upper(): key[2].rstrip("&") for key in found_keys}}
        elif len(words) != len(columns):
            raise BhtemError(
                f"line {number} has {len(words)} values for {len(columns)} columns. The file is "
                "cut short or damaged: copy it again."
            )
        else:
            rows.append(_Row(number, dict(zip(columns, words)), keys))
    if not rows:
        raise BhtemError(
            "it has no column CH1 with readings under it: it is cut short, or is no Maxwell or "
            "SMARTem file."
        )
    return rows, times


def _gates(times: Mapping[str, Floats], count: int) -> Floats:
    limits.check_limit(count, limits.WINDOWS, "gates")
    edges = "TIMESSTART" in times and "TIMESEND" in times
    names = ("TIMESSTART", "TIMESEND") if edges else ("TIMES", "TIMESWIDTH")
    if any(len(times.get(name, ())) != count for name in names):
        raise BhtemError(f"/{names[0]} and /{names[1]} must each list its {count} gates. Add them.")
    one, other = (times[name] for name in names)
    gates = np.column_stack([one, other] if edges else [one - other / 2, one + other / 2])
    if (np.diff(gates) <= 0).any():
        raise BhtemError("a gate has no width. Correct its /TIMES lines.")
    return gates.round(9) + 0.0


def _stack(path: Path, row: _Row, gates: Floats) -> Stack:
    station = row.number("STATION", "STN", "DEPTH")
    if station is None or not row.text("COMPONENT", "C"):
        raise BhtemError(f"line {row.line} has no STATION or no COMPONENT. Add those columns.")
    count = range(1, len(gates) + 1)
    values, errors = (row.values([f"{kind}{n}" for n in count]) for kind in ("CH", "ERR"))
    base, ramp = row.number("BFREQ", "FREQ"), row.number("TURNOFF")
    base = base if base and base > 0 else None
    duty = row.number("DUTYCYCLE", "DUTY")
    # Our own files hold no gate after the off-time.
    ours = VERSION_KEY in row.keys
    off_share = 1 - duty / 100 if duty and 0 < duty < 100 else 0.5
    turn_on_ms = 1000 / base / 2 * off_share - (ramp or 0) if base and not ours else math.inf
    off, on = split_gates(gates, values, errors, turn_on_ms)
    units = tidy_units(row.name("UNITS") if "UNITS" in row.cells else row.text("UNITS"))
    component = component_name(row.text("COMPONENT", "C"))
    stacked, area = row.number("NSTACKS") or 0, row.number(f"RXAREA{component}") or 0
    details = {
        "coil_area": area if area > 0 else None,
        **{name: row.number(name.upper()) for name in ("rdng", "tprim", "turnon")},
        "client": row.phrase("CLIENT", "COMPANY"),
        "property": row.phrase("PROSPECT", "PROJECT"),
        "date": iso_date(row.phrase("DATE") or "".join(re.findall(_DAY, row.text("TIME")))),
        "tx_turns": None if row.number("TXTURNS") == 1 else row.number("TXTURNS"),
        "duty_cycle": None if duty == 50 else duty,
    }
    measured = row.values(["VPRI"]).item()
    return Stack(
        row.name("LINE", "HOLE") or path.stem,
        row.name("LOOP"),
        check_station(station, f"line {row.line}"),
        component,
        off,
        unquote(row.keys.get(EXACT + "UNITS", "")) or units,
        row.number("CURRENT", "CURR"),
        primary_pulse(on, units) if math.isnan(measured) else measured,
        on,
        base_frequency=base,
        ramp_ms=ramp,
        overload=row.number("OVERLOAD") == 1,
        transients_used=int(stacked) if 0 < stacked < 1e9 else None,
        source=path.name,
        history=("Imported from a .tem file",),
        instrument=stated(details),
    )


def _heading(stack: Stack, row: _Row) -> Floats:
    """The direction of the hole at a row; NaN if the row does not tell."""
    for names in (("DIRCOSE", "DIRCOSN", "DIRCOSZ"), ("DIRCOSU", "DIRCOSV", "DIRCOSW")):
        axis = row.numbers(names)
        if stack.component == "A" and abs(np.linalg.norm(axis) - 1) < 0.01:
            return -axis / np.linalg.norm(axis)
    return np.full(3, np.nan)


def _hole(
    name: str, own: Sequence[tuple[Stack, _Row]], alone: bool, warnings: list[str]
) -> list[Trajectory]:
    header = _Row(1, {}, own[0][1].keys)
    # One header cannot give the collars of several holes.
    collar = header.numbers(["XCOLLAR", "YCOLLAR", "ZCOLLAR"]) * (1 if alone else np.nan)
    azimuth, dip = header.numbers(["AZIMUTH", "DIP"])
    points: dict[float, Floats] = {}
    headings: dict[float, Floats] = {}
    across: dict[float, dict[str, Floats]] = {}
    for stack, row in own:
        point = np.array(
            [*row.numbers(["EAST", "NORTH"]), row.number("LEVEL", "RL", "ELEV")], float
        )
        if np.isfinite(point).all():
            points.setdefault(stack.station, point)
        axes = across.setdefault(stack.station, {})
        axes[stack.component] = row.numbers(["DIRCOSE", "DIRCOSN", "DIRCOSZ"])
        if np.isfinite(direction := _heading(stack, row)).all():
            headings[stack.station] = direction
    for depth, axes in across.items():
        if "U" in axes and "V" in axes:
            direction = np.cross(axes["V"], axes["U"])
            if abs(np.linalg.norm(direction) - 1) < 0.01:
                headings.setdefault(depth, direction)
    if not points and np.isfinite([*collar, azimuth, dip]).all():
        warnings.append(f"{name} was drawn straight from the DIP and AZIMUTH of its collar")
        end = max(1.0, *(stack.station for stack, _ in own))
        points[end] = collar + end * heading(azimuth, -dip)
    if not points:
        return []
    if np.isfinite(collar).all() and min(points) > 0:
        points[0.0] = collar
    if len(points) == 1:
        headings.setdefault(next(iter(points)), heading(azimuth, -dip))
    depths = sorted(points)
    return [
        through_stations(
            name,
            np.array(depths),
            np.array([points[depth] for depth in depths]),
            np.array([headings.get(depth, np.full(3, np.nan)) for depth in depths]),
            float(np.nan_to_num(azimuth)),
        )
    ]


def _loop(row: _Row, warnings: list[str]) -> list[Loop]:
    numbers = sorted(int(key[2:-1]) for key in row.keys if re.fullmatch(r"LV[0-9]{1,6}X", key))
    if not numbers:
        return []
    listed = np.array([row.numbers([f"LV{n}{axis}" for axis in "XYZ"]) for n in numbers])
    if np.isnan(listed).any() or numbers != list(range(1, len(numbers) + 1)):
        raise BhtemError("a vertex of its loop is missing or lacks X, Y or Z. Correct the LV keys.")
    # Every file seen lists its loop clockwise and has an upward field inside it.
    if not is_clockwise(listed) and VERSION_KEY not in row.keys:
        warnings.append("its loop is listed anticlockwise; the field inside was taken as downward")
    return [closed_loop(row.name("LOOP"), listed[::-1])]
