"""The dock's marker on the map, and its tool for picking features."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..plugin.figures.canvas import LIGHT
from ..plugin.layers.ground import known_crs

_REACH_PIXELS = 20
_MARGIN_M = 50


class MapLink(QObject):
    #: A point in the map's CRS.
    picked = pyqtSignal(QgsPointXY)

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.canvas = canvas
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor(LIGHT.cursor))
        self.marker.setIconSize(20)
        self.marker.setPenWidth(3)
        self.marker.hide()
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.canvasClicked.connect(self._clicked)
        self._place: tuple[QgsPointXY, QgsCoordinateReferenceSystem] | None = None
        self._shown = True
        canvas.destinationCrsChanged.connect(self._update)

    def mark(self, layer: QgsVectorLayer | None, point: QgsPointXY | None) -> None:
        self._place = None if layer is None or point is None else (point, known_crs(layer.crs()))
        self._update()

    def zoom_to(self, places: Sequence[tuple[QgsPointXY, QgsCoordinateReferenceSystem]]) -> None:
        """Show the points, each of which has a CRS of its own, with some ground around them."""
        points = [
            point for point in (self._on_map(*place) for place in places) if point is not None
        ]
        if not points:
            return
        box = QgsGeometry.fromMultiPointXY(points).boundingBox()
        metre = QgsUnitTypes.fromUnitToUnitFactor(
            QgsUnitTypes.DistanceUnit.DistanceMeters, self.canvas.mapUnits()
        )
        box.grow(max(0.15 * max(box.width(), box.height()), _MARGIN_M * metre))
        self.canvas.setExtent(box)
        self.canvas.refresh()

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._update()

    def set_picking(self, picking: bool) -> None:
        (self.canvas.setMapTool if picking else self.canvas.unsetMapTool)(self.tool)

    def nearest(self, layer: QgsVectorLayer, point: QgsPointXY) -> list[int]:
        """The ids of the features at the nearest place within reach of a point of the map."""
        reach = _REACH_PIXELS * self.canvas.mapUnitsPerPixel()
        box = QgsRectangle(
            point.x() - reach, point.y() - reach, point.x() + reach, point.y() + reach
        )
        settings = self.canvas.mapSettings()
        request = QgsFeatureRequest(settings.mapToLayerCoordinates(layer, box)).setNoAttributes()
        distances = {
            feature.id(): point.distance(
                settings.layerToMapCoordinates(layer, QgsPointXY(feature.geometry().vertexAt(0)))
            )
            for feature in (layer.getFeatures(request) if layer.isSpatial() else ())
            if feature.hasGeometry()
        }
        least = min([reach, *distances.values()])
        return [number for number, distance in distances.items() if distance <= least * (1 + 1e-9)]

    def close_down(self) -> None:
        self.canvas.destinationCrsChanged.disconnect(self._update)
        self.set_picking(False)
        self.canvas.scene().removeItem(self.marker)
        sip.delete(self.marker)
        sip.delete(self.tool)

    def _clicked(self, point: QgsPointXY, _: Any) -> None:
        self.picked.emit(point)

    def _update(self) -> None:
        point = self._on_map(*self._place) if self._place and self._shown else None
        self.marker.setVisible(point is not None)
        if point is not None:
            self.marker.setCenter(point)

    def _on_map(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> QgsPointXY | None:
        """None if it lies outside the world of the map's CRS."""
        to_map = QgsCoordinateTransform(
            crs, self.canvas.mapSettings().destinationCrs(), QgsProject.instance()
        )
        try:
            return to_map.transform(point)
        except QgsCsException:
            return None
