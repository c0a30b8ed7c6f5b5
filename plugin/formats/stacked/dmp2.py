"""Crone DMP2 files, which the receiver itself writes. They hold no geometry."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import BhtemError, about
from ...names import component_name
from ...stacks.stack import Decay, Stack
from ...stacks.windows import contiguous
from ...types import Floats
from ..text.decoding import word_number
from .contents import (
    DMP2,
    SURFACE_LABEL,
    StackedFile,
    check_waveform,
    iso_date,
    iso_time,
    primary_pulse,
    split_gates,
    stated,
    station_depth,
    text_and_warnings,
)

# The units of a PEM file, and the factors to them.
_UNITS = {"tesla/s": ("nT/s", 1e9), "tesla": ("pT", 1e12)}
_NO_NUMBER = re.compile(r"(?i)[+-]?(nan|inf(inity)?)")


@dataclass(frozen=True)
class _Block:
    """The header, or a reading: the line and the text of each key, in lower case."""

    line: int
    entries: dict[str, tuple[int, str]] = field(default_factory=dict)

    def text(self, *keys: str) -> str:
        return next((self.entries[key][1] for key in keys if key in self.entries), "")

    def numbers(self, key: str) -> Floats:
        """NaN where the receiver wrote no finite number."""
        line, text = self.entries.get(key, (self.line, ""))
        place = f"line {line}:"
        return np.array(
            [np.nan if _NO_NUMBER.fullmatch(w) else word_number(w, place) for w in text.split()]
        )

    def number(self, key: str) -> float | None:
        """The number before any unit."""
        line, text = self.entries.get(key, (self.line, ""))
        return word_number(text.split()[0], f"line {line}: {key}") if text else None

    def flag(self, axis: str, *keys: str) -> bool:
        """One flag serves the whole reading; three are for X, Y and Z."""
        flags = re.findall(r"\b[TF]", self.text(*keys).upper())
        return "T" in (flags["xyz".index(axis)] if len(flags) == 3 else flags)


def read_dmp2(path: Path, *, as_borehole: bool = False) -> StackedFile:
    """Values are in the units of a PEM file. `as_borehole` takes any stations as depths."""
    text, warnings = text_and_warnings(path)
    with about(path.name):
        header, *blocks = _blocks(text)
        template, factor, turn_on_ms = _template(path, header)
        gates = _gates(header)
        found = {}
        for block in blocks:
            for stack, values in _readings(template, block, len(gates)):
                off, on = split_gates(
                    gates, values * factor, np.full(len(gates), np.nan), turn_on_ms
                )
                primary = primary_pulse(on, stack.units)
                # The receiver sometimes writes a reading twice.
                key = (
                    stack.station,
                    stack.component,
                    stack.instrument.get("reading"),
                    values.tobytes(),
                )
                found[key] = replace(stack, off_time=off, on_time=on, primary=primary)
        if not found:
            raise BhtemError("it holds no readings: it is cut short. Copy it again.")
    stacks = list(found.values())
    if blank := sum(np.isnan(stack.off_time.values).any() for stack in stacks):
        warnings.append(f"{blank} of its readings hold Inf or NaN, which were left blank")
    labelled_surface = header.text("survey_type").upper().startswith("S")
    if labelled_surface and not as_borehole:
        warnings.append(SURFACE_LABEL)
    return StackedFile(path, DMP2, stacks, warnings=warnings, labelled_surface=labelled_surface)


def _blocks(text: str) -> list[_Block]:
    """The header, then the readings. A blank line ends a reading, as does a key that repeats."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    if not any(line for _, line in lines[1::2]):
        # Some editors save a blank line after every line.
        lines = lines[::2]
    blocks = [_Block(1)]
    for number, line in lines:
        key, colon, value = line.partition(":")
        key = key.strip().lower()
        is_past_header = len(blocks) > 1
        if line == "$$" or (is_past_header and (not line or key in blocks[-1].entries)):
            blocks.append(_Block(number + (not colon)))
        if colon:
            blocks[-1].entries[key] = number, value.strip()
    if len(blocks) == 1:
        raise BhtemError("it lacks the line $$: it is cut short, or is no Crone DMP2 file.")
    return [blocks[0], *(block for block in blocks[1:] if block.entries)]


def _template(path: Path, header: _Block) -> tuple[Stack, float, float]:
    """What all readings share, the factor to its units, and the time of the turn-on in ms."""
    time_base, ramp_us = header.number("time_base"), header.number("ramp_length")
    if time_base is None or ramp_us is None:
        raise BhtemError("its header lacks Time_Base or Ramp_Length. Copy it again.")
    if header.text("time_base").lower().split()[1:] in (["s"], ["sec"]):
        time_base *= 1000
    check_waveform(time_base, ramp_us / 1000)
    if header.text("units").lower() not in _UNITS:
        raise BhtemError(f'its Units are "{header.text("units")}", not Tesla/s or Tesla.')
    units, factor = _UNITS[header.text("units").lower()]
    current = header.number("current")
    details = {
        "client": header.text("client_name"),
        "property": header.text("grid_name"),
        "date": iso_date(header.text("date"), month_first=True),
        "coil_area": header.number("coil_area") if units == "nT/s" else None,
    }
    template = Stack(
        header.text("line_hole_name") or path.stem,
        header.text("loop_name"),
        0.0,
        "",
        Decay(np.zeros((0, 2)), np.zeros(0), np.zeros(0)),
        units,
        current if current and current > 0 else None,
        base_frequency=250 / time_base,
        ramp_ms=ramp_us / 1000,
        source=path.name,
        history=("Imported from a Crone DMP2 file",),
        instrument=stated(details),
    )
    return template, factor, time_base - ramp_us / 1000


def _gates(header: _Block) -> Floats:
    edges = np.round(header.numbers("channel_time") / 1000, 6)
    limits.check_limit(len(edges) - 1, limits.WINDOWS, "gates")
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise BhtemError("its Channel_Time is missing or does not rise. Correct it in the file.")
    return contiguous(edges)


def _readings(template: Stack, block: _Block, count: int) -> Iterator[tuple[Stack, Floats]]:
    """A stack that still lacks its windows, and their values, for each component."""
    data = {axis: block.numbers(f"data{axis}") for axis in "xyz" if block.text(f"data{axis}")}
    if not block.text("name") or {len(values) for values in data.values()} != {count}:
        raise BhtemError(
            f"line {block.line}: the reading lacks its name, or a value for each of the {count} "
            "gates. The file is cut short or damaged: copy it again."
        )
    station = station_depth(block.text("name").split(",")[0].strip(), f"line {block.line}")
    tool, stacked = np.nan_to_num(block.numbers("rad")).tolist(), block.number("number_of_stacks")
    details = {
        "reading": block.text("reading_number"),
        "time": iso_time(block.text("date_time")),
        "gravity": tool[1:6:2] if len(tool) >= 6 else None,
        "magnetic": tool[0:6:2] if len(tool) >= 6 else None,
    }
    for axis, values in data.items():
        stack = replace(
            template,
            station=station,
            component=component_name(axis),
            rejected=block.flag(axis, "deleted", "isdeleted"),
            overload=block.flag(axis, f"overload_{axis}", "overload"),
            transients_used=int(stacked) if stacked and 0 < stacked < 1e9 else None,
            instrument={**template.instrument, **stated(details)},
        )
        yield stack, values
