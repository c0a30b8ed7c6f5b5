"""Run inside QGIS on the demo project: the pictures of the docs, written to BHTEM_PICTURES."""

from __future__ import annotations

import os
import sys
import traceback
from pathlib import Path
from typing import Any

import processing
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface, plugins


def settle(milliseconds: int = 2500) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def save(widget: Any, name: str) -> None:
    settle()
    if not widget.grab().save(str(Path(os.environ["BHTEM_PICTURES"]) / f"{name}.png"), quality=0):
        raise OSError(f"{name}.png cannot be written")


def take() -> None:
    window, dock = iface.mainWindow(), plugins["bhtem"].dock
    window.setGeometry(0, 0, 1500, 920)
    window.findChild(QDockWidget, "Browser").hide()
    iface.messageBar().clearWidgets()
    dock.pages.setCurrentWidget(dock.holes)
    settle(500)
    window.resizeDocks([dock], [640], Qt.Orientation.Horizontal)
    settle(500)
    iface.mapCanvas().zoomToFullExtent()
    iface.mapCanvas().zoomByFactor(1.25)
    save(window, "qgis")
    dock.holes.views.setCurrentWidget(dock.holes.views.section)
    dock.holes.station.views.setCurrentWidget(dock.holes.station.reading)
    save(dock, "reading")
    dock.pages.setCurrentWidget(dock.noise)
    save(dock, "noise")
    dialog = processing.createAlgorithmDialog("bhtem:processsurvey", {"FOLDER": "bhtem-demo"})
    dialog.resize(860, 560)
    dialog.show()
    save(dialog, "process")


def main() -> None:
    try:
        take()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)


QTimer.singleShot(1500, main)
