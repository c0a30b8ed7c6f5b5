"""The dock's marker on the map, and its tool for picking features."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..plugin.figures.canvas import LIGHT
from ..plugin.layers.ground import known_crs

_REACH_PIXELS = 20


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
        self.marker.hide()
        if self._place is None or not self._shown:
            return
        point, crs = self._place
        to_map = QgsCoordinateTransform(
            crs, self.canvas.mapSettings().destinationCrs(), QgsProject.instance()
        )
        try:
            self.marker.setCenter(to_map.transform(point))
        except QgsCsException:
            # The station lies outside the world of the map's CRS.
            return
        self.marker.show()
