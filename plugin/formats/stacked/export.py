"""Writing stacks as Maxwell `.tem` and as CSV."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ...borehole.frame import component_axis
from ...names import name_key
from ...stacks.stack import Decay, Stack
from ..text.writing import write_table
from .tem import EXACT, VERSION, VERSION_KEY, plain_word

_CSV_FIELDS = ("hole", "loop", "station", "component", "repeat", "units", "current", "primary")
_CSV_FLAGS = ("base_frequency", "ramp_ms", "rejected", "overload", "review")
_CSV_PLACE = ("azimuth", "dip", "primary_theory")
_CSV_FIT = ("decay", "tau_ms", "tau_err_ms", "amplitude", "exponent")
_CSV_STATION_FIT = ("station_decay", "station_tau_ms", "station_tau_err_ms", "tau_min_ms")


def write_stacks_csv(path: Path, stacks: Sequence[Stack]) -> None:
    """A row per stack. Positions are in the coordinates of the layer."""
    count = max(len(stack.off_time.values) for stack in stacks)
    channels = [f"{kind}{n:02d}" for kind in ("ch", "err") for n in range(1, count + 1)]

    def row(stack: Stack) -> list[Any]:
        decay = stack.off_time
        blanks = [None] * (count - len(decay.values))
        return [
            *(getattr(stack, name) for name in (*_CSV_FIELDS, *_CSV_FLAGS)),
            *(stack.placement.position if stack.placement else [None] * 3),
            *(getattr(stack.placement, name, None) for name in _CSV_PLACE),
            *(getattr(stack.fit, name, None) for name in _CSV_FIT),
            str(decay.windows_ms.tolist()),
            *(*decay.values, *blanks, *decay.errors, *blanks),
            *(getattr(stack.fit, name, None) for name in _CSV_STATION_FIT),
        ]

    header = [*_CSV_FIELDS, *_CSV_FLAGS, "x", "y", "z", *_CSV_PLACE, *_CSV_FIT, "windows"]
    write_table(path, [*header, *channels, *_CSV_STATION_FIT], map(row, stacks))


def tem_groups(stacks: Iterable[Stack]) -> list[list[Stack]]:
    """The stacks that one `.tem` header can describe together."""
    groups: dict[object, list[Stack]] = {}
    for stack in stacks:
        waveform = (stack.base_frequency and round(stack.base_frequency, 4), stack.ramp_ms)
        windows = _channels(stack).windows_ms.round(6).tobytes()
        key = (name_key(stack.hole), name_key(stack.loop), stack.units, waveform, windows)
        groups.setdefault(key, []).append(stack)
    return list(groups.values())


def write_tem(path: Path, stacks: Sequence[Stack]) -> None:
    """Write one of `tem_groups`, in the layout of Maxwell 7."""
    windows = _channels(stacks[0]).windows_ms
    count = range(1, len(windows) + 1)
    rows = [_tem_row(stack) for stack in stacks]
    dates = [str(stack.instrument.get("date", "")) for stack in stacks]
    if len(set(dates)) > 1:
        rows = [{**row, "DATE": plain_word(date) or "*"} for row, date in zip(rows, dates)]
    names = [
        name
        for name in rows[0]
        if name in (f"CH{n}" for n in count) or any(row[name] != "*" for row in rows)
    ]
    lines = [
        "TEM File Created by Borehole TEM, in the layout of MAXWELL",
        " &\n".join(" ".join(words) for words in _tem_header(stacks) if words),
        "/TIMES(ms)=" + ",".join(f"{time:.12g}" for time in windows.mean(axis=1)),
        "/TIMESWIDTH(ms)=" + ",".join(f"{width:.12g}" for width in np.diff(windows)[:, 0]),
        "".join(f" {name:>17}" for name in names),
        "/PROFILEX:STATION",
        *("".join(f" {row[name]:>17}" for name in names) for row in rows),
    ]
    path.write_bytes("\n".join([*lines, ""]).replace("\n", "\r\n").encode())


def _channels(stack: Stack) -> Decay:
    """The off-time, after the gate of the primary pulse if the primary was read from one."""
    on, off = stack.on_time, stack.off_time
    if on is None or stack.primary is None:
        return off
    gate = np.flatnonzero(np.isclose(on.values, stack.primary, 1e-9, 0) & (on.centres_ms < 0))[:1]
    if len(on.values) > 1 and stack.recipe:
        return off
    parts = ((on.windows_ms, off.windows_ms), (on.values, off.values), (on.errors, off.errors))
    return Decay(*(np.concatenate([first[gate], rest]) for first, rest in parts))


def _number(value: float | None, form: str = ".10g") -> str:
    return "*" if value is None or not math.isfinite(value) else format(value, form)


def _detail(stack: Stack, name: str, usual: float) -> float:
    value = stack.instrument.get(name)
    return value if isinstance(value, (int, float)) else usual


def _tem_row(stack: Stack) -> dict[str, str]:
    spot, decay = stack.placement, _channels(stack)
    position = spot.ground_m if spot else np.full(3, np.nan)
    axis = component_axis(stack.component, spot.azimuth or 0.0, spot.dip or 0.0) if spot else None
    east, north, up = np.full(3, np.nan) if axis is None else axis
    return {
        **{name: _number(at, ".3f") for name, at in zip(("EAST", "NORTH", "LEVEL"), position)},
        "STATION": _number(stack.station),
        "COMPONENT": plain_word(stack.component) or "A",
        **{f"DIRCOS{n}": _number(part, ".7f") for n, part in zip("ZEN", (up, east, north))},
        "CURRENT": _number(stack.current),
        "NSTACKS": _number(stack.transients_used),
        "VPRI": _number(stack.primary),
        "OVERLOAD": "1" if stack.overload else "*",
        **{f"CH{n}": _number(value) for n, value in enumerate(decay.values, 1)},
        **{f"ERR{n}": _number(error) for n, error in enumerate(decay.errors, 1)},
    }


def _named(key: str, text: str) -> list[str]:
    if text == plain_word(text):
        return [f"{key}:{text}"] if text else []
    return [f"{key}:{plain_word(text)}", f"{EXACT}{key}:{quote(text, safe='')}"]


def _tem_header(stacks: Sequence[Stack]) -> list[list[str]]:
    first = stacks[0]
    spots = [stack.placement for stack in stacks if stack.placement and stack.placement.site]
    site = spots[0].site if spots else None
    units = "/".join(map(plain_word, first.units.split("/")))
    about = [*_named("LINE", first.hole), "DATATYPE:TEM", "CONFIG:DOWNHOLE", f"UNITS:({units})"]
    if units != first.units:
        about.append(f"{EXACT}UNITS:{quote(first.units, safe='')}")
    about += [f"{VERSION_KEY}:{VERSION}"]
    numbers = {
        "TXTURNS": _detail(first, "tx_turns", 1),
        "TURNON": _detail(first, "turnon", 0),
        "TURNOFF": first.ramp_ms,
    }
    if len({stack.current for stack in stacks}) == 1:
        numbers["CURRENT"] = first.current
    if first.base_frequency:
        quarter = 250 / first.base_frequency
        duty = _detail(first, "duty_cycle", 50)
        on_ms = quarter * duty / 50
        numbers.update(
            BFREQ=first.base_frequency, DUTYCYCLE=duty, ONTIME=on_ms, OFFTIME=2 * quarter - on_ms
        )
        numbers["TIMINGMARK"] = on_ms + (first.ramp_ms or 0)
    for stack in stacks:
        area = stack.instrument.get("coil_area")
        if stack.component.isalpha() and isinstance(area, (int, float)):
            numbers[f"RXAREA{stack.component}"] = area
    waveform = [f"{key}:{_number(value)}" for key, value in numbers.items() if value is not None]
    header = [about, [*waveform, "RXDIPOLE:YES", "TXDIPOLE:NO"]]
    for key, name in (("PROSPECT", "property"), ("CLIENT", "client"), ("DATE", "date")):
        texts = [str(stack.instrument[name]) for stack in stacks if stack.instrument.get(name)]
        header.append(_named(key, min(texts, default="")))
    if site is not None and site.path_m[0, 3] == 0:
        header.append([f"{axis}COLLAR:{at:.3f}" for axis, at in zip("XYZ", site.path_m[0])])
    if site is not None:
        direction = [f"DIP:{-(spots[0].dip or 0):.3f}", f"AZIMUTH:{spots[0].azimuth or 0:.3f}"]
        if site.crs.startswith("EPSG:"):
            direction.append(f"CRS:{site.crs}")
        header.append(direction)
    header.append(_named("LOOP", first.loop))
    if site is not None and site.loop_m is not None:
        # Maxwell lists the vertices against the current.
        for number, vertex in enumerate(site.loop_m[::-1], 1):
            header.append([f"LV{number}{axis}:{at:.3f}" for axis, at in zip("XYZ", vertex)])
    return header
