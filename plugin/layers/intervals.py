"""Geology and assays: any layer with a hole, a from and a to, as a strip for one hole."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsConditionalStyle,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFields,
    QgsRenderContext,
    QgsVectorLayer,
)

from ..errors import BhtemError
from ..figures.strip import Interval, Strip
from ..formats.text.tables import HOLE_NAMES, LENGTHS, Column, Row, table_from_rows
from ..names import name_key
from ..types import Warn
from .fields import VERSION_FIELD
from .tables import table_from_source

_ROCK = re.compile("lith|rock|geol|unit|formation", re.IGNORECASE)
_PLACE = (
    Column("hole", HOLE_NAMES, numeric=False),
    *(
        Column(
            end,
            (f"depth {end}", f"{end} depth", f"m {end}", f"geol {end}", f"samp {end}", *others),
            units=LENGTHS,
        )
        for end, others in (
            ("from", ("top", "top depth")),
            ("to", ("bottom", "base", "base depth")),
        )
    ),
)


def strip_fields(fields: QgsFields) -> list[str]:
    """The fields that a strip can show; none if the layer is no table of intervals."""
    names = fields.names()
    try:
        place = table_from_rows("", [(0, names)], _PLACE).found.values()
    except BhtemError:
        return []
    if VERSION_FIELD in names:
        # The plugin's own anomalies and plates have depth ranges too.
        return []
    return [name for at, name in enumerate(names) if at not in place and name.lower() != "fid"]


def usual_strip_field(layer: QgsVectorLayer) -> str:
    """The field by which the layer is styled, or else one named like a rock, or else the first."""
    names, renderer = strip_fields(layer.fields()), layer.renderer()
    styled = renderer.usedAttributes(QgsRenderContext()) if renderer is not None else ()
    return max(names, key=lambda name: (name in styled, bool(_ROCK.search(name))))


def strip_style(layer: QgsVectorLayer | None, field: str) -> tuple[str, dict[int, str]]:
    """The field, or for none the usual one, and the colour of each feature id."""
    names = strip_fields(layer.fields()) if layer is not None else []
    if names and not field:
        field = usual_strip_field(layer)
    return field, _colours(layer, field) if field in names else {}


def read_strips(
    source: Any, field: str, warn: Warn, colours: Mapping[int, str] | None = None
) -> dict[str, Strip]:
    """By each hole's `name_key`. A layer gives its colours; a bare feature source is given them.

    A field is drawn as bars if most of its values are numbers, whatever its type.
    """
    table = table_from_source(source, (*_PLACE, Column("value", chosen=field, numeric=False)), warn)
    rows = [row for row in table if row.text("value")]
    numbers = [_number(row.text("value")) for row in rows]
    numeric = 2 * sum(number is not None for number in numbers) > len(rows)
    if colours is None:
        colours = _colours(source, field) if isinstance(source, QgsVectorLayer) else {}
    holes: dict[str, list[Interval]] = {}
    problems = []
    for row, number in zip(rows, numbers):
        try:
            if numeric and number is None:
                raise BhtemError(f'{row.place}: {field} "{row.text("value")}" is not a number.')
            value = number if numeric and number is not None else row.text("value")
            interval = Interval(*_depths_m(row), value, colours.get(row.line, ""))
        except BhtemError as error:
            problems.append(str(error))
        else:
            holes.setdefault(name_key(row.text("hole")), []).append(interval)
    if problems:
        warn(f"Rows left out of the strip: {len(problems)}. The first is {problems[0]}")
    names = () if numeric else tuple(sorted({row.text("value") for row in rows}))
    return {hole: Strip(field, intervals, names) for hole, intervals in holes.items()}


def _depths_m(row: Row) -> tuple[float, float]:
    top, bottom = row.number("from"), row.number("to")
    if bottom < top:
        raise BhtemError(f"{row.place}: from is deeper than to. Swap them.")
    return top, bottom


def _number(text: str) -> float | None:
    """An assay under the limit of detection, such as <0.01, counts as zero; >10 counts as 10."""
    try:
        number = float(text.lstrip("<>").replace(",", "."))
    except ValueError:
        return None
    if not abs(number) < float("inf"):
        return None
    return 0.0 if text.startswith("<") else number


def _colours(layer: QgsVectorLayer, field: str) -> dict[int, str]:
    """By feature id: from symbols that depend on a field, or else from conditional styles."""
    context = QgsRenderContext()
    context.setExpressionContext(
        QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    )
    if layer.renderer() is not None and layer.renderer().usedAttributes(context):
        return _symbol_colours(layer, context)
    conditional, expressions = layer.conditionalStyles(), context.expressionContext()
    styles = [*conditional.rowStyles(), *conditional.fieldStyles(field)]
    colours = {}
    for feature in layer.getFeatures() if styles else ():
        expressions.setFeature(feature)
        for style in QgsConditionalStyle.matchingConditionalStyles(
            styles, feature[field], expressions
        ):
            if style.validBackgroundColor():
                colours[feature.id()] = style.backgroundColor().name()
    return colours


def _symbol_colours(layer: QgsVectorLayer, context: QgsRenderContext) -> dict[int, str]:
    renderer, colours = layer.renderer().clone(), {}
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        if symbols := renderer.symbolsForFeature(feature, context):
            colours[feature.id()] = symbols[-1].color().name()
    renderer.stopRender(context)
    return colours
