"""Following the project's layers of one kind. Only their ids are kept."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable

from qgis.core import QgsFields, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

_CHANGES = (
    "layerModified",
    "attributeValueChanged",
    "afterRollBack",
    "afterCommitChanges",
    "subsetStringChanged",
    "updatedFields",
    "dataChanged",
    "dataSourceChanged",
    "crsChanged",
    "nameChanged",
)


class LayerWatch(QObject):
    #: Such a layer came, went or changed. A burst of changes counts once.
    changed = pyqtSignal()
    #: The ids of such layers that were added to the project, at once.
    added = pyqtSignal(list)
    #: The id of a layer whose selection changed.
    selected = pyqtSignal(str)

    def __init__(
        self, parent: QObject, suits: Callable[[QgsFields], Any], more_signals: Iterable[str] = ()
    ) -> None:
        super().__init__(parent)
        self._suits, self._signals = suits, (*_CHANGES, *more_signals)
        #: A layer that an edit has spoilt stays here, to be watched for its undo.
        self._ids: list[str] = []
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.changed)
        project = QgsProject.instance()
        self._adopt(project.mapLayers().values())
        project.layersAdded.connect(self._added)
        project.layersRemoved.connect(self._removed)

    @property
    def layers(self) -> list[QgsVectorLayer]:
        """In the order in which they came."""
        return list(filter(self._fits, map(QgsProject.instance().mapLayer, self._ids)))

    @property
    def pending(self) -> bool:
        """Whether `changed` is yet to be sent."""
        return bool(self._soon.isActive())

    def flush(self) -> None:
        """Send `changed` now."""
        self._soon.stop()
        self.changed.emit()

    def close_down(self) -> None:
        self._soon.stop()
        project = QgsProject.instance()
        project.layersAdded.disconnect(self._added)
        project.layersRemoved.disconnect(self._removed)
        for layer in map(project.mapLayer, self._ids):
            for signal, slot in self._connections(layer):
                signal.disconnect(slot)
        self._ids = []

    def _fits(self, layer: Any) -> bool:
        usable = isinstance(layer, QgsVectorLayer) and layer.isValid()
        return usable and bool(self._suits(layer.fields()))

    def _connections(self, layer: QgsVectorLayer) -> list[tuple[Any, Any]]:
        changes = [(getattr(layer, name), self._touched) for name in self._signals]
        return [*changes, (layer.selectionChanged, self._selected)]

    def _adopt(self, layers: Iterable[Any]) -> list[str]:
        """A layer whose file is missing may yet be pointed to one that suits."""
        new = [
            layer
            for layer in layers
            if isinstance(layer, QgsVectorLayer) and (self._fits(layer) or not layer.isValid())
        ]
        for layer in new:
            self._ids.append(layer.id())
            for signal, slot in self._connections(layer):
                signal.connect(slot)
        return [layer.id() for layer in new if layer.isValid()]

    def _touched(self, *_: Any) -> None:
        self._soon.start(0)

    def _selected(self, *_: Any) -> None:
        self.selected.emit(self.sender().id())

    def _added(self, layers: list[Any]) -> None:
        if new := self._adopt(layers):
            self._touched()
            self.added.emit(new)

    def _removed(self, layer_ids: list[str]) -> None:
        if set(layer_ids) & set(self._ids):
            self._ids = [one for one in self._ids if one not in layer_ids]
            self.flush()
