"""How plates, their alternatives and proposed holes look when they are loaded."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from .styles import marker, set_labels, set_rules
from .styles_3d import show_lines, show_surfaces

_PLATE, _ALTERNATIVE, _PROPOSED = "#c0392b", "#e6a59e", "#00795c"
_TOP_EDGE = "make_line(point_n($geometry, 1), point_n($geometry, 2))"


def style_plates(layer: QgsVectorLayer) -> None:
    """A heavy line marks the top edge, so that the dip shows. A doubtful plate is hatched."""
    doubt = "coalesce(\"fit_note\", '') <> ''"
    rules = [
        (doubt, "plate with a warning", _plate_symbol("b_diagonal", "192,57,43,255", "dash")),
        (f"NOT ({doubt})", "plate", _plate_symbol("solid", "192,57,43,80", "solid")),
    ]
    set_rules(layer, rules)
    conductance = "coalesce(', ' || round(\"conductance_s\") || ' S', '')"
    set_labels(layer, f'"name" || {conductance}', _PLATE, at=f"centroid({_TOP_EDGE})")
    show_surfaces(layer, _PLATE)


def style_alternatives(layer: QgsVectorLayer) -> None:
    """Faint, so that the map is darkest where most of them agree."""
    look = {"color": "192,57,43,4", "outline_color": "192,57,43,70", "outline_width": "0.15"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
    show_surfaces(layer, _ALTERNATIVE)


def style_modelled(layer: QgsVectorLayer) -> None:
    """Small, as they lie where the measured stations do."""
    layer.setRenderer(QgsSingleSymbolRenderer(marker("cross2", _PLATE, 1.2)))


def style_proposed(layer: QgsVectorLayer) -> None:
    line = QgsLineSymbol.createSimple({"color": _PROPOSED, "width": "0.7", "line_style": "dash"})
    collar = _drawn("start_point($geometry)", "Marker")
    collar.setSubSymbol(marker("square", _PROPOSED, 2.6))
    line.appendSymbolLayer(collar)
    layer.setRenderer(QgsSingleSymbolRenderer(line))
    share = "coalesce(', hits ' || round(100 * \"hit_share\") || '%', '')"
    set_labels(layer, f'"hole" || {share}', _PROPOSED, at="start_point($geometry)")
    show_lines(layer, _PROPOSED)


def _plate_symbol(fill: str, colour: str, line: str) -> QgsFillSymbol:
    outline = {"outline_color": _PLATE, "outline_width": "0.4", "outline_style": line}
    symbol = QgsFillSymbol.createSimple({"style": fill, "color": colour, **outline})
    top = _drawn(_TOP_EDGE, "Line")
    top.setSubSymbol(QgsLineSymbol.createSimple({"color": _PLATE, "width": "1.1"}))
    symbol.appendSymbolLayer(top)
    return symbol


def _drawn(expression: str, kind: str) -> QgsGeometryGeneratorSymbolLayer:
    return QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": expression, "SymbolType": kind}
    )
