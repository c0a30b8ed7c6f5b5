"""Readings layers to `Reading` objects and back."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from qgis.core import QgsFeature, QgsField, QgsFields

from ..errors import BhtemError
from ..readings.reading import Reading
from ..transients.steps import steps_from_json, steps_to_json
from ..transients.timing import Timing
from ..types import Warn
from .fields import (
    VERSION_FIELD,
    LayerData,
    check_version,
    json_value,
    make_features,
    make_fields,
    read_rows,
    typed,
    typed_group,
    values_of,
)

VERSION = 2

# Each field of these groups has the name of the attribute that it stores.
_IDENTITY = {
    "hole": str,
    "loop": str,
    "station": float,
    "component": str,
    "repeat": int,
    "current": float,
    "units": str,
}
_TIMING = {
    "sample_rate": float,
    "base_frequency": float,
    "ramp_ms": float,
    "ramp_on_ms": float,
    "start": float,
}
_QUALITY = {"transients": int, "noise": float, "removed_rms": float, "review": str, "note": str}
_FILE = {"file": str, "channel": str, "fingerprint": str}
# Version 1 had none of these, and its readings are cut by their stated timing.
_MEASURED = {"clock_ppm": float, "timing_err_ms": float, "lost_samples": str, "timed_by": str}
_FIELDS = {
    **_IDENTITY,
    **_TIMING,
    **_MEASURED,
    **_QUALITY,
    "replaced_count": int,
    "replaced": str,
    "breaks": str,
    "history": str,
    **_FILE,
    "steps": str,
    "instrument": str,
    VERSION_FIELD: int,
}


def user_fields(fields: QgsFields) -> list[QgsField]:
    """The fields that the user added to a readings layer."""
    return [field for field in fields if field.name() not in _FIELDS]


def read_readings(source: Any, warn: Warn) -> list[Reading]:
    required = ("file", "fingerprint", "sample_rate", "steps")
    return read_rows(source, "readings", required, "Import readings", _reading, warn)


def readings_layer(readings: Sequence[Reading], more_fields: Iterable[QgsField] = ()) -> LayerData:
    fields = make_fields(_FIELDS, more_fields)
    return LayerData(fields, make_features(fields, ((_values(row), None) for row in readings)))


def _reading(feature: QgsFeature) -> Reading:
    values = values_of(feature)
    check_version(values, VERSION)
    try:
        return Reading(
            timing=_timing(values),
            timed_by=typed(values, "timed_by", str) or "",
            steps=steps_from_json(json_value(values, "steps") or []),
            replaced=tuple((int(n), why) for n, why in json_value(values, "replaced") or ()),
            breaks=tuple(json_value(values, "breaks") or ()),
            instrument=dict(json_value(values, "instrument") or {}),
            extra={name: value for name, value in values.items() if name not in _FIELDS},
            **typed_group(values, {**_IDENTITY, **_QUALITY, **_FILE}),
        )
    except (TypeError, ValueError) as error:
        raise BhtemError("its file, rate or details are damaged. Import it again.") from error


def _timing(values: Mapping[str, Any]) -> Timing:
    timing = Timing(**typed_group(values, _TIMING))
    if (typed(values, VERSION_FIELD, int) or 1) < 2:
        return timing
    return replace(
        timing,
        clock_ppm=typed(values, "clock_ppm", float),
        uncertainty=(typed(values, "timing_err_ms", float) or 0.0) * timing.per_ms,
        lost=json_value(values, "lost_samples") or (),
    )


def _values(reading: Reading) -> dict[str, Any]:
    timing = reading.timing
    return {
        **reading.extra,
        **{name: getattr(reading, name) for name in (*_IDENTITY, *_QUALITY, *_FILE)},
        **{name: getattr(timing, name) for name in (*_TIMING, "clock_ppm")},
        "timing_err_ms": timing.uncertainty / timing.per_ms,
        "lost_samples": json.dumps(timing.lost) if timing.lost else None,
        "timed_by": reading.timed_by,
        "replaced_count": len(reading.replaced),
        "replaced": json.dumps(reading.replaced),
        "breaks": json.dumps(reading.breaks),
        "history": "\n".join(step.describe() for step in reading.steps),
        "steps": steps_to_json(reading.steps),
        "instrument": json.dumps(dict(reading.instrument)) if reading.instrument else None,
        VERSION_FIELD: VERSION,
    }
