"""From a file, and what the index says of it, to readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import BhtemError, about
from ..formats.fingerprints import fingerprint
from ..formats.samples.recordings import open_channels, pick_channel
from ..formats.samples.series import Series
from ..names import component_name
from ..transients.lost_samples import mended_count
from ..transients.measuring import timing_of
from ..transients.timing import OFF, Timing
from .borrowing import share_timing
from .reading import Reading

_COMPONENTS = ("A", "U", "V", "X", "Y")
_COPIED = ("hole", "loop", "station", "current", "units")


def import_file(
    path: Path,
    stated: Mapping[str, Any] | None = None,
    fallback: Mapping[str, Any] | None = None,
    exported: Mapping[tuple[int, str], Mapping[str, Any]] | None = None,
) -> list[Reading]:
    """The readings in a file, which are several only if its channels are named as components.

    Values go by the names of the index's columns. `stated` overrides the file, and the file
    overrides `fallback`. Between those two comes `exported`: what the receiver's export says
    of each reading number and component.
    """
    stated = stated or {}
    channels = open_channels(path)
    with about(path.name):
        named = {component_name(series.channel): series for series in channels}
        component = component_name(stated.get("component", ""))
        if "channel" not in stated and component in named:
            chosen = [named[component]]
        elif "channel" not in stated and not component and set(named) <= set(_COMPONENTS):
            chosen = channels
        else:
            chosen = [pick_channel(channels, stated.get("channel", ""))]
        readings = []
        for series in chosen:
            own = _own_values(series)
            number = {k.casefold(): v for k, v in series.metadata.items()}.get("readingnumber", "")
            key = (int(number[:9]) if number.isdecimal() else -1, own.get("component", ""))
            values = {**(fallback or {}), **(exported or {}).get(key, {}), **own, **stated}
            reading = _reading(series, values)
            readings.append(replace(reading, channel=series.channel if channels[1:] else ""))
        return share_timing(readings)


def _own_values(series: Series) -> dict[str, Any]:
    component = component_name(series.channel)
    own = {
        "sample_rate": series.sample_rate,
        "base_frequency": series.base_frequency,
        "units": series.units,
        "component": component if component in _COMPONENTS or series.recorder else "",
    }
    return {name: value for name, value in own.items() if value}


def _reading(series: Series, values: Mapping[str, Any]) -> Reading:
    limits.check_limit(series.count, limits.READING_SAMPLES, "samples")
    if "sample_rate" not in values:
        raise BhtemError("its sample rate is unknown. List the file in the index, readings.csv.")
    if values.get("current", 1) <= 0:
        raise BhtemError(f"its current is {values['current']:g} A. Give the size of the current.")
    timing = Timing(
        values["sample_rate"],
        values.get("base_frequency") or None,
        values.get("ramp_ms", 0.0),
        values.get("ramp_on_ms"),
        values.get("start_ms", 0.0) * values["sample_rate"] / 1000,
        values.get("clock_ppm"),
        values.get("timing_err_ms", 0.0) * values["sample_rate"] / 1000,
    )
    rows = (series.row_length or 0) / timing.stated_quarter
    if series.row_length and (rows < 0.5 or abs(rows - round(rows)) > 1e-6):
        raise BhtemError(
            f"its rows of {series.row_length} samples are not whole transients. Check the base "
            "frequency, or save the record as one row."
        )
    timing.bodies(series.count, OFF)
    timed = timing_of(
        series.count,
        series.read,
        timing,
        start_given="start_ms" in values or series.starts_on_time,
        measure=bool(values.get("measure_timing", True)),
    )
    timing, count = timed.timing, mended_count(series.count, timed.timing)
    timing.bodies(count, OFF)
    return Reading(
        str(series.path),
        fingerprint(series.path),
        timing,
        component=component_name(values.get("component", "")),
        note="; ".join(filter(None, (*series.notes, *timed.notes))),
        transients=2 * timing.half_periods(count) if timing.base_frequency else 1,
        instrument=dict(series.metadata),
        **{name: values[name] for name in _COPIED if name in values},
    )
