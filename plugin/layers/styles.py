"""How output layers look when they are loaded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from .fields import from_attribute

#: Short to long time constants, and quiet to loud sites. Both read in grey and to all eyes.
TAU_COLOURS = ("#fcce25", "#f2844b", "#cc4778", "#8405a7", "#2a0593")
NOISE_COLOURS = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")


def style_trajectories(layer: QgsVectorLayer) -> None:
    line = QgsLineSymbol.createSimple({"color": "#404040", "width": "0.4"})
    collar = {"placement": "firstvertex"}
    line.appendSymbolLayer(_markers(collar, name="square", color="white", size="2.4"))
    layer.setRenderer(QgsSingleSymbolRenderer(line))
    _label(layer, "hole", "#202020", at="start_point($geometry)")


def style_loops(layer: QgsVectorLayer) -> None:
    line = QgsLineSymbol.createSimple({"color": "#1f6fb4", "width": "0.6"})
    arrows = {"placement": "interval", "interval": "20", "offset_along_line": "10", "rotate": "1"}
    look = {"name": "filled_arrowhead", "color": "#1f6fb4", "outline_style": "no", "size": "5"}
    line.appendSymbolLayer(_markers(arrows, **look))
    layer.setRenderer(QgsSingleSymbolRenderer(line))
    _label(layer, "loop", "#1f6fb4", at="start_point($geometry)")


def style_stations(layer: QgsVectorLayer) -> None:
    """Coloured by tau. The components of a station coincide, so longer taus are drawn on top."""
    if not layer.isSpatial() or layer.fields().indexOf("tau_ms") < 0:
        return
    kept = 'NOT coalesce("rejected", 0)'
    rules = [
        (f"{kept} AND \"decay\" = 'noise'", "noise", _marker("cross2", "#808080", 1.4)),
        (f"{kept} AND \"decay\" = 'power'", "power law", _marker("triangle", "#c8c8c8", 2.2)),
    ]
    for (test, label), colour in zip(_classes(layer, "tau_ms", 2.0, "ms"), TAU_COLOURS):
        rules.append((f"{kept} AND {test}", f"tau {label}", _marker("circle", colour, 2.8)))
    _set_rules(layer, rules)


def style_recorders(layer: QgsVectorLayer) -> None:
    """Quiet sites are large and bright. Decibels count from the quietest."""
    rules = [('"noise_db" IS NULL', "not ranked", _marker("circle", "#c8c8c8", 2.5))]
    bounds = (-np.inf, 3, 10, 20, 30, np.inf)
    for rank, colour in enumerate(NOISE_COLOURS):
        test, label = _between("noise_db", bounds[rank], bounds[rank + 1], "dB")
        rules.append((test, label, _marker("circle" if rank else "star", colour, 4 if rank else 8)))
    _set_rules(layer, [rules[0], *rules[:0:-1]])
    _label(layer, "recorder", "#202020", distance=3.5)


def _classes(layer: QgsVectorLayer, field: str, least: float, unit: str) -> list[tuple[str, str]]:
    """Five classes, even in the logarithm, that span at least a factor of `least` each way."""
    found = map(from_attribute, layer.uniqueValues(layer.fields().indexOf(field)))
    values = [value for value in found if isinstance(value, float) and value > 0] or [1.0]
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    inner = np.geomspace(min(low, middle / least), max(high, middle * least), 6)[1:-1]
    bounds = [-np.inf, *(float(f"{bound:.2g}") for bound in inner), np.inf]
    return [_between(field, low, high, unit) for low, high in zip(bounds, bounds[1:])]


def _between(field: str, low: float, high: float, unit: str) -> tuple[str, str]:
    name = QgsExpression.quotedColumnRef(field)
    if np.isinf(low):
        return f"{name} < {high}", f"under {high:g} {unit}"
    if np.isinf(high):
        return f"{name} >= {low}", f"{low:g} {unit} or more"
    return f"{name} >= {low} AND {name} < {high}", f"{low:g} to {high:g} {unit}"


def _marker(name: str, colour: str, size: float) -> QgsMarkerSymbol:
    outline = colour if name == "cross2" else "#303030"
    look = {"name": name, "color": colour, "size": str(size), "outline_color": outline}
    return QgsMarkerSymbol.createSimple(look)


def _markers(placement: dict[str, str], **look: str) -> Any:
    markers = QgsMarkerLineSymbolLayer.create(placement)
    markers.setSubSymbol(QgsMarkerSymbol.createSimple(look))
    return markers


def _set_rules(layer: QgsVectorLayer, rules: Sequence[tuple[str, str, QgsMarkerSymbol]]) -> None:
    """Later rules are drawn over earlier ones."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (test, label, symbol) in enumerate(rules):
        symbol.symbolLayer(0).setRenderingPass(level)
        root.insertChild(0, QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _label(
    layer: QgsVectorLayer, field: str, colour: str, at: str = "", distance: float = 2
) -> None:
    text = QgsTextFormat()
    text.setColor(QColor(colour))
    text.buffer().setEnabled(True)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.dist = field, distance
    settings.setFormat(text)
    if at:
        settings.geometryGenerator, settings.geometryGeneratorEnabled = at, True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
