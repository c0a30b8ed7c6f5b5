"""Stacks layers to `Stack` objects and back."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsWkbTypes,
)

from .. import limits
from ..errors import BhtemError
from ..stacks.stack import Decay, DecayFit, Placement, Site, Stack, SurveyKey
from ..types import Floats, Warn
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

#: Version 2 added the station's fit, which a reader of version 1 would carry along unrenewed.
VERSION = 2

# Each field of these four groups has the name of the attribute that it stores.
_IDENTITY = {"hole": str, "loop": str, "station": float, "component": str, "repeat": int}
_MEASURED = {
    "units": str,
    "current": float,
    "primary": float,
    "base_frequency": float,
    "ramp_ms": float,
    "rejected": bool,
    "overload": bool,
    "transients_used": int,
    "noise": float,
    "last_window": int,
    "review": str,
    "source": str,
}
LINK_FIELDS = dict.fromkeys(
    ("azimuth", "dip", "primary_theory", "east_m", "north_m", "elevation_m"), float
)
FIT_FIELDS = {
    "decay": str,
    "tau_ms": float,
    "tau_err_ms": float,
    "amplitude": float,
    "exponent": float,
    "fit_first": int,
    "fit_last": int,
    "fit_note": str,
    "station_decay": str,
    "station_tau_ms": float,
    "station_tau_err_ms": float,
    "tau_min_ms": float,
    "fit_from_ms": float,
    "fit_to_ms": float,
    "fit_model": str,
}
_DETAIL = {
    "on_time": str,
    "correlation": str,
    "instrument": str,
    "history": str,
    "recipe": str,
    "site": str,
    VERSION_FIELD: int,
}
_OWN = {*_IDENTITY, *_MEASURED, *LINK_FIELDS, *FIT_FIELDS, *_DETAIL, "windows", "fid"}
_REQUIRED = ("hole", "station", "component", "windows", "ch01")
_MAKERS = "Stack, Import stacks or Process survey"
_CHANNEL = re.compile(r"(ch|err)[0-9]{2,3}")
_CORRELATION_STEPS = 1000


def is_stacks(fields: QgsFields) -> bool:
    return all(fields.indexOf(name) >= 0 for name in _REQUIRED)


def user_fields(fields: QgsFields) -> list[QgsField]:
    """The fields that the user added to a stacks layer."""
    return [field for field in fields if _is_users(field.name())]


def read_stacks(source: Any, warn: Warn) -> list[Stack]:
    return read_rows(source, "stacks", _REQUIRED, _MAKERS, stack_from_feature, warn)


def rows_by_survey(source: Any, warn: Warn) -> dict[SurveyKey | None, set[int]]:
    """The ids of each survey's rows, without keeping the rows. Under None: those with no depth."""

    def parse(feature: QgsFeature) -> tuple[SurveyKey | None, int]:
        stack = stack_from_feature(feature)
        return None if np.isnan(stack.station) else stack.survey_key, feature.id()

    surveys: dict[SurveyKey | None, set[int]] = {}
    for key, number in read_rows(source, "stacks", _REQUIRED, _MAKERS, parse, warn):
        surveys.setdefault(key, set()).add(number)
    return surveys


def stack_from_feature(feature: QgsFeature) -> Stack:
    values = values_of(feature)
    check_version(values, VERSION)
    plain = typed_group(values, {**_IDENTITY, **_MEASURED, "recipe": str})
    try:
        off_time, on_time = _off_time(values), _on_time(json_value(values, "on_time"))
        instrument = dict(json_value(values, "instrument") or {})
        site = _site(typed(values, "site", str))
        model = tuple(np.array(json_value(values, "fit_model") or [], dtype=float).tolist())
    except (TypeError, ValueError, KeyError) as error:
        raise BhtemError("its windows or details are damaged. Make the layer again.") from error
    placement = None
    if feature.hasGeometry() and not feature.geometry().isEmpty():
        point = feature.geometry().vertexAt(0)
        position = (point.x(), point.y(), point.z())
        placement = Placement(position, site=site, **typed_group(values, LINK_FIELDS))
    fit = {**typed_group(values, FIT_FIELDS), "fit_model": model}
    return Stack(
        **{"hole": "", "loop": "", "station": np.nan, "component": "", **plain},
        off_time=off_time,
        on_time=on_time,
        history=tuple((typed(values, "history", str) or "").splitlines()),
        instrument=instrument,
        placement=placement,
        fit=DecayFit(**fit) if "decay" in fit else None,
        extra={name: value for name, value in values.items() if _is_users(name)},
    )


def stack_values(stack: Stack) -> dict[str, Any]:
    """A stack's attributes by field name."""
    values = dict(stack.extra)
    values.update({name: getattr(stack, name) for name in (*_IDENTITY, *_MEASURED, "recipe")})
    values.update({name: getattr(stack.placement, name, None) for name in LINK_FIELDS})
    values.update({name: getattr(stack.fit, name, None) for name in FIT_FIELDS})
    values["fit_model"] = _model_json(stack.fit.fit_model) if stack.fit else None
    off, on = stack.off_time, stack.on_time
    for number, (value, error) in enumerate(zip(off.values.tolist(), off.errors.tolist()), 1):
        values[f"ch{number:02d}"], values[f"err{number:02d}"] = value, error
    values["windows"] = json.dumps(off.windows_ms.tolist())
    values["on_time"] = values["correlation"] = None
    if on is not None:
        parts = {"values": _nullable(on.values), "errors": _nullable(on.errors)}
        values["on_time"] = json.dumps({"windows": on.windows_ms.tolist(), **parts})
    if off.correlation is not None:
        below = off.correlation[np.tril_indices(len(off.values), -1)]
        steps = np.rint(np.nan_to_num(below) * _CORRELATION_STEPS).astype(int)
        values["correlation"] = json.dumps(steps.tolist(), separators=(",", ":"))
    values["instrument"] = json.dumps(dict(stack.instrument)) if stack.instrument else None
    values["site"] = _site_json(stack.placement.site) if stack.placement else None
    values["history"] = "\n".join(stack.history)
    values[VERSION_FIELD] = VERSION
    return values


def stacks_layer(
    stacks: Sequence[Stack],
    crs: QgsCoordinateReferenceSystem | None = None,
    more_fields: Iterable[QgsField] = (),
) -> LayerData:
    """PointZ if there is a `crs`, valid or not; else a table. `more_fields` hold `extra`."""
    count = max((len(stack.off_time.values) for stack in stacks), default=1)
    limits.check_limit(count, limits.WINDOWS, "windows")
    placed = crs is not None
    kinds = {
        **_IDENTITY,
        **(FIT_FIELDS if any(stack.fit for stack in stacks) else {}),
        **(LINK_FIELDS if placed else {}),
        **_MEASURED,
        "windows": str,
        **{f"{kind}{n:02d}": float for kind in ("ch", "err") for n in range(1, count + 1)},
        **_DETAIL,
    }
    fields = make_fields(kinds, more_fields)
    features = make_features(fields, ((stack_values(stack), _point(stack)) for stack in stacks))
    if not placed:
        return LayerData(fields, features)
    return LayerData(fields, features, QgsWkbTypes.Type.PointZ, crs)


def _is_users(name: str) -> bool:
    return name not in _OWN and not _CHANNEL.fullmatch(name)


def _point(stack: Stack) -> QgsGeometry | None:
    if stack.placement is None:
        return None
    east, north, up = map(float, stack.placement.position)
    return QgsGeometry(QgsPoint(east, north, up, wkbType=QgsWkbTypes.Type.PointZ))


@lru_cache(maxsize=64)
def _site(text: str | None) -> Site | None:
    """All rows of a hole and loop share one site, so it is parsed once."""
    if text is None:
        return None
    stored = json.loads(text)
    path, loop = (np.array(stored[part] or [], dtype=float) for part in ("hole", "loop"))
    return Site(str(stored["crs"]), path.reshape(-1, 4), loop.reshape(-1, 3) if loop.size else None)


@lru_cache(maxsize=64)
def _site_json(site: Site | None) -> str | None:
    if site is None:
        return None
    loop = None if site.loop_m is None else site.loop_m.round(3).tolist()
    stored = {"crs": site.crs, "hole": site.path_m.round(3).tolist(), "loop": loop}
    return json.dumps(stored, separators=(",", ":"))


def _model_json(model: Sequence[float]) -> str | None:
    numbers = ",".join(f"{value:.4g}" if math.isfinite(value) else "null" for value in model)
    return f"[{numbers}]" if model else None


def _nullable(numbers: Floats) -> list[float | None]:
    return [float(number) if np.isfinite(number) else None for number in numbers]


def _windows(pairs: Any) -> Floats:
    windows = np.array(pairs, dtype=float)
    if windows.ndim != 2 or windows.shape[1] != 2 or not np.isfinite(windows).all():
        raise ValueError("not pairs of times")
    return windows


def _off_time(values: Mapping[str, Any]) -> Decay:
    windows = _windows(json_value(values, "windows"))
    count = len(windows)
    channels, errors = (
        np.array([typed(values, f"{kind}{n:02d}", float) for n in range(1, count + 1)], dtype=float)
        for kind in ("ch", "err")
    )
    steps = json_value(values, "correlation")
    if steps is None:
        return Decay(windows, channels, errors)
    below = np.zeros((count, count))
    below[np.tril_indices(count, -1)] = np.array(steps, dtype=float) / _CORRELATION_STEPS
    return Decay(windows, channels, errors, below + below.T + np.eye(count))


def _on_time(stored: Any) -> Decay | None:
    if stored is None:
        return None
    values, errors = (np.array(stored[part], dtype=float) for part in ("values", "errors"))
    return Decay(_windows(stored["windows"]), values, errors)
