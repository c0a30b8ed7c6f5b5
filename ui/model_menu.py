"""The toolbox's menu entry that opens a copy of one of the plugin's models in the designer."""

from __future__ import annotations

from typing import Any

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsProcessingModelAlgorithm


class OpenModel(ContextAction):
    """QGIS offers "Edit Model" only for the user's own models."""

    def __init__(self) -> None:
        super().__init__()
        self.name = "Open a Copy in the Designer\u2026"

    def isEnabled(self) -> bool:
        item: Any = self.itemData
        return isinstance(item, QgsProcessingModelAlgorithm) and item.provider().id() == "bhtem"

    def execute(self) -> Any:
        copy = QgsProcessingModelAlgorithm()
        copy.loadVariant(self.itemData.toVariant())
        dialog = ModelerDialog.create(copy)
        dialog.show()
        return dialog

    def install(self) -> None:
        ProviderContextMenuActions.registerProviderContextMenuActions([self])

    def uninstall(self) -> None:
        ProviderContextMenuActions.deregisterProviderContextMenuActions([self])
