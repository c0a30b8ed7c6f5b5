"""Borehole TEM. QGIS is imported only on loading, so `bhtem.plugin` works without it."""

from __future__ import annotations

import sys
from typing import Any

TITLE = "Borehole TEM"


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

        self.initProcessing()
        self.dock = Dock(self.iface)
        self.dock.install()
        try:
            from .ui.model_menu import OpenModel

            menu = OpenModel()
            menu.install()
            self.model_menu = menu
        except (ImportError, AttributeError, TypeError) as error:
            # The menu entry rests on parts of Processing that are not in QGIS's stable API.
            _log(f"This QGIS cannot open the plugin's models from the toolbox's menu: {error}")

    def unload(self) -> None:
        from qgis.core import QgsApplication

        for part in (self.dock, self.model_menu):
            if part is not None:
                part.uninstall()
        self.dock = self.model_menu = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None


class Unavailable:
    """Stands in for the plugin where QGIS's Python lacks a package, and says what to do."""

    def __init__(self, iface: Any, message: str) -> None:
        self.iface, self.message = iface, message

    def initProcessing(self) -> None:
        _log(self.message)
        if self.iface is None and sys.stderr is not None:
            print(f"{TITLE}: {self.message}", file=sys.stderr)

    def initGui(self) -> None:
        from qgis.core import Qgis

        self.iface.messageBar().pushMessage(TITLE, self.message, Qgis.MessageLevel.Critical, 0)

    def unload(self) -> None:
        """Nothing was added to QGIS."""


def _log(message: str) -> None:
    from qgis.core import Qgis, QgsMessageLog

    QgsMessageLog.logMessage(message, TITLE, Qgis.MessageLevel.Warning, False)


def classFactory(iface: Any) -> BoreholeTem | Unavailable:
    from .plugin.packages import how_to_install, missing_packages

    if missing := missing_packages():
        lack = f"The plugin cannot start, as QGIS's Python lacks {' and '.join(missing)}."
        return Unavailable(iface, f"{lack} {how_to_install(missing)}")
    return BoreholeTem(iface)
