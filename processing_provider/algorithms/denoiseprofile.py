from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterField

from ...plugin.dummies import blanked, find_dummies, is_plain_dummy
from ...plugin.errors import BhtemError, about
from ...plugin.formats.text.tables import MISSING
from ...plugin.layers.fields import (
    LayerData,
    make_features,
    make_field,
    make_fields,
    typed,
    values_of,
)
from ...plugin.layers.ground import source_crs
from ...plugin.layers.stacks import is_stacks
from ...plugin.magnetics.profiles import SHORTEST, denoise_profile, stretches
from ...plugin.names import name_key
from ...plugin.types import Floats
from ...plugin.wording import significant
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.dummies import KEEP_DUMMIES, keep_dummies, report_dummies
from ..steps.spinning_settings import spinning_parameters, spinning_settings

Rows = Sequence[dict[str, Any]]


class DenoiseProfile(Algorithm):
    """Removes random noise from numeric fields along holes or survey lines, by cycle spinning.

    Each field gains a twin that ends in _denoised. Empty values stay empty, and nothing is
    smoothed across them or across a gap in the line. The method takes the stations as evenly
    spaced, and warns where they are not. It gains little on fewer than about 50 stations. Dummies
    such as -9999 count as empty, with a warning.

    A stacks layer is ordered by station and grouped by hole, loop, component and repeat unless
    you choose otherwise; its rejected rows are passed over.
    """

    TITLE, GROUP = "Denoise profile", "profiles"

    def define(self) -> list[Any]:
        fields = QgsProcessingParameterField("FIELDS", "Fields", None, p.INPUT, allowMultiple=True)
        order = "The distance along the line. Empty: the order of the rows."
        groups = "Rows that agree in these form one line. Empty: all do."
        return [
            p.source(p.INPUT, "Layer", "A row for each station."),
            p.helped(fields, "The numbers to denoise."),
            p.field("ORDER_FIELD", "Order by", order, parent=p.INPUT),
            p.field("GROUP_FIELDS", "Group by", groups, parent=p.INPUT, several=True),
            *spinning_parameters(),
            keep_dummies(),
            p.sink(p.OUTPUT, "Denoised profiles", "The layer with the new fields."),
        ]

    def work(self, job: Job) -> None:
        source, names, settings = (
            job.source(p.INPUT),
            job.field_names("FIELDS"),
            spinning_settings(job),
        )
        features = list(source.getFeatures())
        rows = [{**values_of(f), "": f"{source.sourceName()}, row {f.id()}"} for f in features]
        lines, doubts = _lines(job, rows, source.fields(), names), []
        in_order = [row for line, _ in lines.values() for row in line]
        dummies = {name: _dummies(job, in_order, name) for name in names}
        for name, found in dummies.items():
            report_dummies(job, f"{source.sourceName()}, {name}", found)
        for index, (label, (line, positions)) in enumerate(lines.items()):
            job.progress(index / len(lines))
            parts, uneven = stretches(positions)
            doubts += [(label, "the spacing is uneven, and the method takes it as even")] * uneven
            if len(line) < SHORTEST:
                doubts.append((label, "too short to denoise, so it was copied"))
            for name in names:
                values, sigma, gross = denoise_profile(
                    blanked(_numbers(line, name), dummies[name]),
                    job.optional_number("SIGMA") or None,
                    settings,
                    parts=parts,
                    outliers=job.optional_number("OUTLIERS"),
                )
                for row, value in zip(line, values):
                    row[f"{name}_denoised"] = value
                if len(lines) * len(names) <= 100:
                    job.info(
                        f"{label}, {name}: noise level {significant(sigma)}, "
                        f"{gross} outliers replaced."
                    )
        job.warn_each(doubts)
        new = [make_field(f"{name}_denoised", float) for name in names]
        old = [field for field in source.fields() if field.name() not in [f.name() for f in new]]
        fields = make_fields({}, [*old, *new])
        shapes = (feature.geometry() if feature.hasGeometry() else None for feature in features)
        features_out = make_features(fields, zip(rows, shapes))
        job.write_layer(
            p.OUTPUT,
            LayerData(fields, features_out, source.wkbType(), source_crs(source)),
        )


def _numbers(rows: Rows, name: str) -> Floats:
    numbers = []
    for row in rows:
        with about(row[""]):
            blank = str(row[name]).strip().casefold() in MISSING
            numbers.append(None if blank else typed(row, name, float))
    return np.array(numbers, dtype=float)


def _dummies(job: Job, rows: Rows, name: str) -> list[float]:
    return [] if job.flag(KEEP_DUMMIES) else find_dummies(_numbers(rows, name))


def _lines(job: Job, rows: Rows, fields: Any, names: list[str]) -> dict[str, tuple[Rows, Floats]]:
    """The rows of each line in order, and their positions."""
    order, groups = job.text("ORDER_FIELD"), job.field_names("GROUP_FIELDS")
    if is_stacks(fields):
        usual = [name for name in ("hole", "loop", "component", "repeat") if name in fields.names()]
        order, groups = order or "station", groups or usual
        rows = [row for row in rows if not typed(row, "rejected", bool)]
    for name in filter(None, [*names, order, *groups]):
        if name not in fields.names():
            raise BhtemError(f'The layer has no field "{name}". Choose another.')
    grouped: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for row in rows:
        grouped.setdefault(tuple(name_key(str(row[name])) for name in groups), []).append(row)
    lines: dict[str, tuple[Rows, Floats]] = {}
    # The rows are not yet in order, so neighbours say little, and 999 is a likely distance.
    nowhere = list(filter(is_plain_dummy, _dummies(job, rows, order))) if order else []
    for line in grouped.values():
        label = ", ".join(f"{name} {line[0][name]}" for name in groups) or "The line"
        positions = _numbers(line, order) if order else np.arange(len(line), dtype=float)
        positions = blanked(positions, nowhere)
        ranks = np.argsort(positions, kind="stable")[: np.isfinite(positions).sum()]
        if len(ranks) < len(line):
            job.warn(
                f"{label}: {len(line) - len(ranks)} rows have no {order}, and were passed over."
            )
        if len(ranks):
            lines[label] = [line[rank] for rank in ranks], positions[ranks]
    return lines
