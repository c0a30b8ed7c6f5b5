"""Putting what the dock has worked out into the project."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsMemoryProviderUtils, QgsProject, QgsVectorLayer

from ...plugin.layers.fields import LayerData
from ...plugin.layers.outputs.writing import add_features


def add_result(
    data: LayerData, name: str, style: Callable[[QgsVectorLayer], None], beside: str
) -> None:
    """As a temporary layer, just under the one with the id `beside`, so as not to hide it."""
    layer = QgsMemoryProviderUtils.createMemoryLayer(name, data.fields, data.wkb_type, data.crs)
    # A memory layer with no CRS would otherwise claim to be in degrees.
    layer.setCrs(data.crs)
    add_features(layer.dataProvider(), data, name)
    layer.updateExtents()
    style(layer)
    project = QgsProject.instance()
    node = project.layerTreeRoot().findLayer(beside)
    project.addMapLayer(layer, node is None)
    if node is not None:
        node.parent().insertLayer(node.parent().children().index(node) + 1, layer)
