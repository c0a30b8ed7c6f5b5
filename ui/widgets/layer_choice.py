"""The choice of a layer of one kind, which follows the project and keeps only ids."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsFields, QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal

from .layer_watch import LayerWatch
from .parts import Choice


class LayerChoice(Choice):
    """A new layer is chosen as it arrives, unless `is_minor` says that it is a by-product."""

    #: Another layer was chosen, or layers of this kind changed. Bursts of edits count once.
    changed = pyqtSignal()
    #: The selection on the map changed.
    selected = pyqtSignal()
    #: A layer of this kind was added to the project, and is chosen.
    arrived = pyqtSignal()

    def __init__(
        self,
        tip: str,
        suits: Callable[[QgsFields], bool],
        is_minor: Callable[[QgsVectorLayer], bool] = lambda _: False,
    ) -> None:
        super().__init__(tip)
        self._is_minor, self._wanted = is_minor, ""
        self.watch = LayerWatch(self, suits)
        self.watch.changed.connect(self._offer)
        self.watch.added.connect(self._added)
        self.watch.selected.connect(self._selected)
        self.activated.connect(self._activated)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.key) if self.key else None

    @property
    def pending(self) -> bool:
        """Whether the layer may have changed and `changed` is yet to be sent."""
        return self.watch.pending

    def homes(self) -> list[Path]:
        """Where files that the layer names may have moved to."""
        layer, registry = self.layer, QgsProviderRegistry.instance()
        path = registry.decodeUri(layer.providerType(), layer.source()).get("path") if layer else ""
        project = QgsProject.instance().homePath()
        return [*([Path(path).parent] if path else []), *([Path(project)] if project else [])]

    def choose(self, layer_id: str = "") -> None:
        """Read the layers again. With no id, the present one stays."""
        self._wanted = layer_id
        self.watch.flush()

    def _offer(self) -> None:
        self.offer({layer.id(): layer.name() for layer in self.watch.layers}, self._wanted)
        self._wanted = ""
        self.changed.emit()

    def _activated(self, *_: Any) -> None:
        self.choose()

    def _selected(self, layer_id: str) -> None:
        if layer_id == self.key:
            self.selected.emit()

    def _added(self, layer_ids: list[str]) -> None:
        project = QgsProject.instance()
        if new := [one for one in layer_ids if not self._is_minor(project.mapLayer(one))]:
            self.choose(new[-1])
            self.arrived.emit()
