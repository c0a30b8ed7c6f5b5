"""The choice of a layer of one kind, which follows the project and keeps only ids."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsFields, QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer, pyqtSignal

from .parts import Choice

_CHANGES = (
    "layerModified",
    "attributeValueChanged",
    "afterRollBack",
    "afterCommitChanges",
    "subsetStringChanged",
    "updatedFields",
    "dataChanged",
    "crsChanged",
    "nameChanged",
)


class LayerChoice(Choice):
    #: Another layer was chosen, or this one's features changed. Bursts of edits count once.
    changed = pyqtSignal()
    #: The selection on the map changed.
    selected = pyqtSignal()
    #: A layer of this kind was added to the project.
    arrived = pyqtSignal()

    def __init__(self, tip: str, suits: Callable[[QgsFields], bool]) -> None:
        super().__init__(tip)
        self._suits, self._watched = suits, ""
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.choose)
        self.activated.connect(self._activated)
        QgsProject.instance().layersAdded.connect(self._added)
        QgsProject.instance().layersRemoved.connect(self._removed)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.key) if self.key else None

    @property
    def pending(self) -> bool:
        """Whether the layer has changed and `changed` is yet to be sent."""
        return bool(self._soon.isActive())

    def homes(self) -> list[Path]:
        """Where files that the layer names may have moved to."""
        layer, registry = self.layer, QgsProviderRegistry.instance()
        path = registry.decodeUri(layer.providerType(), layer.source()).get("path") if layer else ""
        project = QgsProject.instance().homePath()
        return [*([Path(path).parent] if path else []), *([Path(project)] if project else [])]

    def choose(self, layer_id: str = "") -> None:
        self._soon.stop()
        layers = QgsProject.instance().mapLayers().values()
        self.offer({layer.id(): layer.name() for layer in layers if self._fits(layer)}, layer_id)
        # With nothing else to show, a layer that an edit has spoilt is watched for its undo.
        if self.key and self.key != self._watched:
            self._watch(self.key)
        self.changed.emit()

    def close_down(self) -> None:
        self._soon.stop()
        self._watch("")
        QgsProject.instance().layersAdded.disconnect(self._added)
        QgsProject.instance().layersRemoved.disconnect(self._removed)

    def _fits(self, layer: Any) -> bool:
        return isinstance(layer, QgsVectorLayer) and layer.isValid() and self._suits(layer.fields())

    def _watch(self, layer_id: str) -> None:
        for verb, which in (("disconnect", self._watched), ("connect", layer_id)):
            if (layer := QgsProject.instance().mapLayer(which)) is not None:
                for name in _CHANGES:
                    getattr(getattr(layer, name), verb)(self._touched)
                getattr(layer.selectionChanged, verb)(self._selected)
        self._watched = layer_id

    def _activated(self, *_: Any) -> None:
        self.choose()

    def _touched(self, *_: Any) -> None:
        self._soon.start(0)

    def _selected(self, *_: Any) -> None:
        self.selected.emit()

    def _added(self, layers: list[Any]) -> None:
        if new := [layer for layer in layers if self._fits(layer)]:
            self.choose(new[-1].id())
            self.arrived.emit()

    def _removed(self, layer_ids: list[str]) -> None:
        if self._watched in layer_ids:
            self._watched = ""
        if any(layer_id in self._keys for layer_id in layer_ids):
            self.choose()
