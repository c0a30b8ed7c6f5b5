"""How output layers look when they are loaded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo

from ..stacks.stack import EARLY, NOISE, POWER, SLOW
from .styles_3d import show_lines, show_points

#: Short to long time constants, and quiet to loud sites. Both read in grey and to all eyes.
TAU_COLOURS = ("#fcce25", "#f2844b", "#cc4778", "#8405a7", "#2a0593")
NOISE_COLOURS = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
SLOW_COLOUR = "#00b5c8"


def style_trajectories(layer: QgsVectorLayer) -> None:
    line = QgsLineSymbol.createSimple({"color": "#404040", "width": "0.4"})
    collar = {"placement": "firstvertex"}
    line.appendSymbolLayer(_markers(collar, name="square", color="white", size="2.4"))
    layer.setRenderer(QgsSingleSymbolRenderer(line))
    set_labels(layer, "hole", "#202020", at="start_point($geometry)")
    show_lines(layer, "#404040")


def style_loops(layer: QgsVectorLayer) -> None:
    line = QgsLineSymbol.createSimple({"color": "#1f6fb4", "width": "0.6"})
    arrows = {"placement": "interval", "interval": "20", "offset_along_line": "10", "rotate": "1"}
    look = {"name": "filled_arrowhead", "color": "#1f6fb4", "outline_style": "no", "size": "5"}
    line.appendSymbolLayer(_markers(arrows, **look))
    layer.setRenderer(QgsSingleSymbolRenderer(line))
    set_labels(layer, "loop", "#1f6fb4", at="start_point($geometry)")
    show_lines(layer, "#1f6fb4", pixels=3)


def style_stations(layer: QgsVectorLayer) -> None:
    """Coloured by the station's tau. In plan stations coincide, so longer taus are drawn on top."""
    if not layer.isSpatial():
        return
    if layer.fields().indexOf("tau_ms") < 0:
        show_points(layer, [("", "", "#c8c8c8", 2.0)])
        return
    decay, tau = _of_station(layer, "decay"), _of_station(layer, "tau_ms")
    classes = [
        (f"{decay} = '{NOISE}'", "noise", "cross2", "#808080", 1.4),
        (f"{decay} = '{EARLY}'", "early windows only", "circle", "#ffffff", 1.6),
        (f"{decay} = '{POWER}'", "power law", "triangle", "#c8c8c8", 2.2),
        *(
            (test, f"tau {label}", "circle", colour, 2.8)
            for (test, label), colour in zip(_classes(layer, tau, 2.0, "ms"), TAU_COLOURS)
        ),
        (f"{decay} = '{SLOW}'", "too slow to measure", "diamond", SLOW_COLOUR, 3.8),
    ]
    rules, spheres = [], []
    for test, label, shape, colour, size in classes:
        kept = f'NOT coalesce("rejected", 0) AND {test}'
        rules.append((kept, label, marker(shape, colour, size)))
        spheres.append((kept, label, colour, size))
    set_rules(layer, rules)
    show_points(layer, spheres)


def style_recorders(layer: QgsVectorLayer) -> None:
    """Quiet sites are large and bright. Decibels count from the quietest."""
    rules = [('"noise_db" IS NULL', "not ranked", marker("circle", "#c8c8c8", 2.5))]
    bounds = (-np.inf, 3, 10, 20, 30, np.inf)
    for rank, colour in enumerate(NOISE_COLOURS):
        test, label = _between('"noise_db"', bounds[rank], bounds[rank + 1], "dB")
        rules.append((test, label, marker("circle" if rank else "star", colour, 4 if rank else 8)))
    set_rules(layer, [rules[0], *rules[:0:-1]])
    set_labels(layer, "recorder", "#202020", distance=3.5)


def _of_station(layer: QgsVectorLayer, field: str) -> str:
    """An expression for the station's value; rows of format version 1 have only their own."""
    if layer.fields().indexOf("station_decay") < 0:
        return f'"{field}"'
    return f"""if("station_decay" <> '', "station_{field}", "{field}")"""


def _classes(layer: QgsVectorLayer, value: str, least: float, unit: str) -> list[tuple[str, str]]:
    """Five classes, even in the logarithm, that span at least a factor of `least` each way."""
    found, _ = QgsVectorLayerUtils.getValues(layer, value)
    values = list({number for number in found if isinstance(number, float) and number > 0}) or [1]
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    inner = np.geomspace(min(low, middle / least), max(high, middle * least), 6)[1:-1]
    bounds = [-np.inf, *(float(f"{bound:.2g}") for bound in inner), np.inf]
    return [_between(value, low, high, unit) for low, high in zip(bounds, bounds[1:])]


def _between(value: str, low: float, high: float, unit: str) -> tuple[str, str]:
    if np.isinf(low):
        return f"{value} < {high}", f"under {high:g} {unit}"
    if np.isinf(high):
        return f"{value} >= {low}", f"{low:g} {unit} or more"
    return f"{value} >= {low} AND {value} < {high}", f"{low:g} to {high:g} {unit}"


def marker(name: str, colour: str, size: float) -> QgsMarkerSymbol:
    outline = colour if name == "cross2" else "#303030"
    look = {"name": name, "color": colour, "size": str(size), "outline_color": outline}
    return QgsMarkerSymbol.createSimple(look)


def _markers(placement: dict[str, str], **look: str) -> Any:
    markers = QgsMarkerLineSymbolLayer.create(placement)
    markers.setSubSymbol(QgsMarkerSymbol.createSimple(look))
    return markers


def set_rules(layer: QgsVectorLayer, rules: Sequence[tuple[str, str, QgsMarkerSymbol]]) -> None:
    """Later rules are drawn over earlier ones."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (test, label, symbol) in enumerate(rules):
        symbol.symbolLayer(0).setRenderingPass(level)
        root.insertChild(0, QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def set_labels(
    layer: QgsVectorLayer, field: str, colour: str, at: str = "", distance: float = 2
) -> None:
    """`field` may be an expression, and `at` is one for the point to label."""
    text = QgsTextFormat()
    # With no screen, the default font is named after one that does not exist.
    text.setFont(QFont(QFontInfo(text.font()).family()))
    text.setColor(QColor(colour))
    text.buffer().setEnabled(True)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.dist = field, distance
    settings.isExpression = layer.fields().indexOf(field) < 0
    settings.setFormat(text)
    if at:
        settings.geometryGenerator, settings.geometryGeneratorEnabled = at, True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
