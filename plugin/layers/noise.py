"""The layers of a noise survey: recorders, spectra, lines, bursts and clock offsets."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPointXY, QgsWkbTypes

from ..formats.text.dates import utc_text
from ..names import name_key
from ..noise import overview
from ..noise.analysis import Analysis
from ..noise.channel import is_date
from ..noise.overview import BANDS_HZ, Overview
from ..noise.periods import ALL
from ..noise.spectra import PERCENTILES
from ..types import Floats, Progress, Warn
from .fields import (
    VERSION_FIELD,
    LayerData,
    check_version,
    json_value,
    make_features,
    make_fields,
    read_rows,
    table_layer,
    typed,
    values_of,
)
from .ground import Crs

VERSION = 1
_KEYS = {"recorder": str, "channel": str}
_RANKS = ["psd_median" if percent == 50 else f"psd_p{percent:02d}" for percent in PERCENTILES]
_NUMBERS = ("frequency_hz", "psd", "asd", "psd_variance", *_RANKS)
_BANDS = [f"noise_{low:g}_{high:g}_hz".replace("0.5", "05") for low, high in BANDS_HZ]
#: Where a recorder is, and what says so.
Place = tuple[float, float, str]


def density_units(units: str) -> str:
    return f"({units})^2/Hz" if "/" in units else f"{units or '1'}^2/Hz"


def amplitude_units(density: str) -> str:
    return density.removesuffix("^2/Hz").strip("()")


def spectra_layer(analyses: Sequence[Analysis]) -> LayerData:
    kinds = {**_KEYS, "period": str, **dict.fromkeys(_NUMBERS, float), "units": str}
    fields = make_fields({**kinds, "segments": int, "in_band": bool, VERSION_FIELD: int})

    def features() -> Iterator[QgsFeature]:
        # There are thousands of rows for each channel, so they skip the general way.
        for one in analyses:
            channel = one.channel
            for s in one.spectra:
                head = [channel.recorder, channel.name, s.period]
                tail = [density_units(channel.units), s.segments]
                columns = [s.frequencies_hz, s.mean, np.sqrt(s.mean), s.variance, *s.percentiles]
                table = np.array(columns).T
                for row in np.where(
                    np.isfinite(table), table.astype(object), np.array(None)
                ).tolist():
                    feature = QgsFeature(fields)
                    feature.setAttributes(
                        [*head, *row, *tail, row[0] <= channel.usable_hz, VERSION]
                    )
                    yield feature

    return LayerData(fields, features())


def read_spectra(
    source: Any, progress: Progress, warn: Warn
) -> dict[tuple[str, ...], tuple[Floats, int]]:
    """By recorder, channel, period and units: rows of frequency, density and variance; segments."""
    names, count = source.fields().names(), max(source.featureCount(), 1)
    texts, numbers = (*_KEYS, "period", "units"), ("frequency_hz", "psd", "psd_variance")
    label_columns = [names.index(name) for name in texts if name in names]
    number_columns = [names.index(name) for name in numbers if name in names]
    groups: dict[tuple[str, ...], tuple[list[Any], int]] = {}
    by_labels: dict[str, list[Any]] = {}
    seen = itertools.count()

    # A spectrum has thousands of rows, and each cell is dear: only its first row is read whole.
    def parse(feature: QgsFeature) -> None:
        if (done := next(seen)) % 1000 == 0:
            progress(done / count)
        labels = repr([feature[column] for column in label_columns])
        if labels not in by_labels:
            values = values_of(feature)
            check_version(values, VERSION)
            key = tuple(typed(values, name, str) or "" for name in texts)
            segments = typed(values, "segments", int) or 1
            by_labels[labels] = groups.setdefault(key, ([], segments))[0]
        try:
            row: list[Any] = [float(feature[column]) for column in number_columns]
        except (TypeError, ValueError):
            values = values_of(feature)
            row = [typed(values, names[column], float) for column in number_columns]
        by_labels[labels] += row

    read_rows(source, "spectra", numbers[:2], "Noise spectra", parse, warn)
    return {
        key: (_by_frequency(cells, len(number_columns)), segments)
        for key, (cells, segments) in groups.items()
    }


def _by_frequency(cells: Sequence[float | None], columns: int) -> Floats:
    """Without the frequencies that lack a density. A variance that is not known is 0."""
    table = np.zeros((len(cells) // columns, 3))
    table[:, :columns] = np.array(cells, dtype=float).reshape(-1, columns)
    table = np.nan_to_num(table[np.isfinite(table[:, :2]).all(axis=1)])
    return table[table[:, 0].argsort()].T


def lines_layer(analyses: Sequence[Analysis]) -> LayerData:
    numbers = dict.fromkeys(("frequency_hz", "prominence_db", "rms"), float)
    kinds = {**_KEYS, "period": str, **numbers, "units": str, "kind": str, "name": str}
    rows = (
        {
            **vars(line),
            **_keys(one),
            "units": one.channel.units,
            "in_band": line.frequency_hz <= one.channel.usable_hz,
        }
        for one in analyses
        for line in one.lines
    )
    return table_layer(
        {**kinds, "harmonic": int, "width_hz": float, "in_band": bool}, rows, VERSION
    )


def bursts_layer(analyses: Sequence[Analysis]) -> LayerData:
    kinds = {**_KEYS, "start_utc": str, **dict.fromkeys(("start_s", "length_s", "peak_db"), float)}
    rows = (
        {**vars(burst), **_keys(one), "start_utc": _utc(one.channel.start + burst.start_s)}
        for one in analyses
        for burst in one.bursts
    )
    return table_layer(kinds, rows, VERSION)


def recorders_layer(
    overviews: Sequence[Overview], places: Mapping[str, Place], crs: Crs
) -> LayerData:
    """The bands are of the channels named in `band_channels`: the magnetic ones, if any."""
    kinds = {
        "recorder": str,
        **dict.fromkeys(("noise_db", *_BANDS), float),
        **dict.fromkeys(("units", "band_channels", "channels", "periods", "start_utc"), str),
        **{"hours": float, "bursts": int, "placed_by": str, "overview": str, VERSION_FIELD: int},
    }
    ranks = overview.rank_recorders(overviews)

    def row(name: str) -> tuple[dict[str, Any], QgsGeometry | None]:
        own = [one for one in overviews if one.recorder == name]
        units = "nT" if any(one.units == "nT" for one in own) else own[0].units
        shown = [one for one in own if one.units == units]
        bands = np.sqrt(
            np.mean(np.array([one.bands[ALL] for one in shown], dtype=float) ** 2, axis=0)
        )
        place = places.get(name_key(name))
        values = {
            "recorder": name,
            "noise_db": ranks.get(name),
            **dict(zip(_BANDS, bands)),
            "units": units,
            "band_channels": ", ".join(one.name for one in shown),
            "channels": ", ".join(one.name for one in own),
            "periods": ", ".join(own[0].spectra),
            "start_utc": _utc(min(one.start for one in own)),
            "hours": max(one.recorded_s for one in own) / 3600,
            "bursts": max(len(one.bursts) for one in own),
            "placed_by": place[2] if place else None,
            "overview": overview.to_json(own),
            VERSION_FIELD: VERSION,
        }
        return values, QgsGeometry.fromPointXY(QgsPointXY(*place[:2])) if place else None

    fields, names = make_fields(kinds), dict.fromkeys(one.recorder for one in overviews)
    return LayerData(fields, make_features(fields, map(row, names)), QgsWkbTypes.Type.Point, crs)


def is_recorders(fields: QgsFields) -> bool:
    return all(fields.indexOf(name) >= 0 for name in ("recorder", "overview"))


def overviews_of_feature(feature: QgsFeature) -> list[Overview]:
    values = values_of(feature)
    check_version(values, VERSION)
    return overview.from_json(typed(values, "recorder", str) or "", json_value(values, "overview"))


def _keys(analysis: Analysis) -> dict[str, str]:
    return {"recorder": analysis.channel.recorder, "channel": analysis.channel.name}


def _utc(seconds: float) -> str | None:
    return utc_text(seconds) if is_date(seconds) else None
