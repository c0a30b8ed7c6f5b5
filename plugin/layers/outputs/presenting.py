"""The name, group and style of an output in the project."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any, Callable

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsMemoryProviderUtils,
    QgsProject,
    QgsReadWriteContext,
    QgsSettings,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ...names import name_key, natural_order
from ..fields import LayerData
from .geopackage import has_users_default
from .places import layer_place

Style = Callable[[QgsVectorLayer], None]

#: Custom properties that hold what we gave a layer, so that we can tell what the user changed.
_NAME, _GROUP, _STYLE = "bhtem/name", "bhtem/group", "bhtem/style"
_MOST_NAMED = 3
#: By the first word of its name, what lies over or under the other layers of its geometry.
_LEVELS = {"Anomalies": -1, "Modelled": 1, "Loops": 1, "Alternatives": 1}


@dataclass(frozen=True)
class Look:
    name: str
    #: Empty for none.
    group: str
    style: Style | None


def title_of(names: Iterable[str]) -> str:
    """A few holes by name, and many by the first and their number."""
    distinct = sorted({name_key(name): name for name in sorted(names)}.values(), key=natural_order)
    if len(distinct) > _MOST_NAMED:
        return f"{distinct[0]} and {len(distinct) - 1} more"
    return ", ".join(distinct)


def present(layer: QgsMapLayer, project: QgsProject, look: Look) -> None:
    """For a layer that Processing has just loaded, and named by `look` or as the user wished."""
    if layer.name() == look.name:
        _name(layer, project, look.name)
    _group(layer, project, look.group)
    _style(layer, look.style)
    if look.style is not None and _has_users_default(layer):
        layer.loadDefaultStyle()


def renew(layer: QgsMapLayer, look: Look) -> None:
    """For an open layer whose rows were replaced. What the user has changed stays."""
    project = layer.project()
    if layer.customProperty(_NAME) == layer.name():
        _name(layer, project, look.name)
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is not None and layer.customProperty(_GROUP) == node.parent().name():
        group = node.parent()
        _group(layer, project, look.group)
        if not group.children():
            group.parent().removeChildNode(group)
    if layer.customProperty(_STYLE) == _digest(layer):
        _style(layer, look.style)


def style_document(data: LayerData, style: Style) -> str:
    """The style that these features get, as QML. They are iterated."""
    layer = QgsMemoryProviderUtils.createMemoryLayer("", data.fields, data.wkb_type, data.crs)
    layer.dataProvider().addFeatures(list(data.features))
    style(layer)
    # The file goes to other computers. With no font named, each uses its own without a warning.
    return re.sub(r' fontFamily="[^"]*"', "", _qml(layer))


def _qml(layer: QgsMapLayer) -> str:
    kinds, document = QgsMapLayer.StyleCategory, QDomDocument()
    drawing = kinds.Symbology | kinds.Symbology3D | kinds.Labeling
    layer.exportNamedStyle(document, QgsReadWriteContext(), drawing)
    return str(document.toString())


def _digest(layer: QgsMapLayer) -> str:
    # Qt writes the attributes of an element in another order in each session.
    words = _qml(layer).replace("/>", " ").replace(">", " ").split()
    return hashlib.sha256(" ".join(sorted(words)).encode()).hexdigest()


def _name(layer: QgsMapLayer, project: QgsProject, name: str) -> None:
    taken = {other.name() for other in project.mapLayers().values() if other.id() != layer.id()}
    names = (name if number == 1 else f"{name} {number}" for number in count(1))
    layer.setName(next(name for name in names if name not in taken))
    layer.setCustomProperty(_NAME, layer.name())


def _style(layer: QgsMapLayer, style: Style | None) -> None:
    if style is None:
        return
    style(layer)
    layer.setCustomProperty(_STYLE, _digest(layer))
    layer.triggerRepaint()


def _has_users_default(layer: QgsMapLayer) -> bool:
    place = layer_place(layer)
    return place is not None and place.is_geopackage and has_users_default(place.path, place.table)


def _group(layer: QgsMapLayer, project: QgsProject, name: str) -> None:
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is None or not name:
        return
    home = _results_group(project)
    group = home.findGroup(name)
    if group is None:
        group = home.insertGroup(0, name)
    # Processing may have put the node into this group already, so ranks are not in order.
    above = [n for n, other in enumerate(group.children(), 1) if _rank(other) < _rank(node)]
    # Without a node, even for an instant, QGIS would remove the layer from the project.
    group.insertChildNode(max(above, default=0), node.clone())
    node.parent().removeChildNode(node)
    layer.setCustomProperty(_GROUP, name)


def _results_group(project: QgsProject) -> QgsLayerTreeGroup:
    """The group that Processing's options name for all results, or else the top of the tree."""
    name = QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME", "")
    group = project.layerTreeRoot().findGroup(name) if name else None
    return project.layerTreeRoot() if group is None else group


def _rank(node: Any) -> tuple[int, int]:
    """Points lie over lines, lines over polygons, and tables come last."""
    kinds = QgsWkbTypes.GeometryType
    order = [kinds.PointGeometry, kinds.LineGeometry, kinds.PolygonGeometry]
    layer = node.layer() if hasattr(node, "layer") else None
    kind = layer.geometryType() if isinstance(layer, QgsVectorLayer) else None
    level = _LEVELS.get(node.name().partition(" ")[0], 0)
    return order.index(kind) if kind in order else len(order), level
