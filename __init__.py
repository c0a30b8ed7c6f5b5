"""Borehole TEM. QGIS is imported only on loading, so `bhtem.plugin` works without it."""

from __future__ import annotations

from typing import Any


class BoreholeTem:
    """Adds the Processing provider and the dock to QGIS, and removes them again."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None
        self.dock: Any = None
        self.model_menu: Any = None

    def initProcessing(self) -> None:
        from qgis.core import QgsApplication

        from .processing_provider.provider import Provider

        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .ui.dock import Dock
        from .ui.model_menu import OpenModel

        self.initProcessing()
        self.dock, self.model_menu = Dock(self.iface), OpenModel()
        self.dock.install()
        self.model_menu.install()

    def unload(self) -> None:
        from qgis.core import QgsApplication

        if self.dock is not None:
            self.dock.uninstall()
            self.model_menu.uninstall()
            self.dock = self.model_menu = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None


def classFactory(iface: Any) -> BoreholeTem:
    return BoreholeTem(iface)
