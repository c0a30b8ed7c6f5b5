"""Symbols for QGIS's 3D view. On a build that has no such view they do nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import Qgis, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

try:
    from qgis import _3d
except ImportError:
    _3d = None


def show_points(layer: QgsVectorLayer, rules: Sequence[tuple[str, str, str, float]]) -> None:
    """Spheres. A rule is an expression, its label, a colour and a radius in map units."""
    if _3d is None:
        return
    root = _3d.QgsRuleBased3DRenderer.Rule(None)
    for test, label, colour, radius in rules:
        symbol = _at_true_height(_3d.QgsPoint3DSymbol(), _material(colour))
        symbol.setShape(getattr(Qgis, "Point3DShape", _3d.QgsPoint3DSymbol).Sphere)
        symbol.setShapeProperties({"radius": radius})
        root.appendChild(_3d.QgsRuleBased3DRenderer.Rule(symbol, test, label))
    _set_renderer(layer, _3d.QgsRuleBased3DRenderer(root))


def show_lines(layer: QgsVectorLayer, colour: str, pixels: float = 2) -> None:
    if _3d is None:
        return
    material = _3d.QgsSimpleLineMaterialSettings()
    material.setAmbient(QColor(colour))
    symbol = _at_true_height(_3d.QgsLine3DSymbol(), material)
    # The other kind of line is buffered in plan, where a vertical hole has no length.
    symbol.setRenderAsSimpleLines(True)
    symbol.setWidth(pixels)
    symbol.setAltitudeBinding(_enum("AltitudeBinding", "AltBind", "Vertex"))
    _set_renderer(layer, _3d.QgsVectorLayer3DRenderer(symbol))


def show_surfaces(layer: QgsVectorLayer, colour: str) -> None:
    """Polygons with Z, outlined, and seen from either side."""
    if _3d is None:
        return
    symbol = _at_true_height(_3d.QgsPolygon3DSymbol(), _material(colour))
    symbol.setAltitudeBinding(_enum("AltitudeBinding", "AltBind", "Vertex"))
    symbol.setEdgesEnabled(True)
    _set_renderer(layer, _3d.QgsVectorLayer3DRenderer(symbol))


def _enum(kind: str, old_prefix: str, member: str) -> Any:
    """QGIS 3.26 moved these from Qgs3DTypes to Qgis."""
    if hasattr(Qgis, kind):
        return getattr(getattr(Qgis, kind), member)
    return getattr(_3d.Qgs3DTypes, old_prefix + member)


def _material(colour: str) -> Any:
    material = _3d.QgsPhongMaterialSettings()
    # The two add up, to the colour of the legend where the light is full.
    material.setDiffuse(QColor(colour).darker(200))
    material.setAmbient(QColor(colour).darker(200))
    material.setSpecular(QColor("black"))
    return material


def _at_true_height(symbol: Any, material: Any) -> Any:
    """Z is an elevation, not a height over the terrain."""
    symbol.setAltitudeClamping(_enum("AltitudeClamping", "AltClamp", "Absolute"))
    # QGIS 3.30 renamed it.
    renamed = hasattr(symbol, "setMaterialSettings")
    (symbol.setMaterialSettings if renamed else symbol.setMaterial)(material)
    return symbol


def _set_renderer(layer: QgsVectorLayer, renderer: Any) -> None:
    renderer.setLayer(layer)
    layer.setRenderer3D(renderer)
