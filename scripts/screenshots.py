"""Run inside QGIS on the demo project: the pictures of the docs, written to BHTEM_PICTURES."""

from __future__ import annotations

import os
import sys
import traceback
from pathlib import Path
from typing import Any

import processing
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QSplitter
from qgis.utils import iface, plugins


def settle(milliseconds: int = 2500) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def save(widget: Any, dock: Any, name: str) -> None:
    """Once the dock has done its work in the background, and drawn."""
    settle()
    while any(timer.isActive() for timer in dock.findChildren(QTimer)):
        settle(200)
    if not widget.grab().save(str(Path(os.environ["BHTEM_PICTURES"]) / f"{name}.png"), quality=0):
        raise OSError(f"{name}.png cannot be written")


def take() -> None:
    window, dock = iface.mainWindow(), plugins["bhtem"].dock
    window.setGeometry(0, 0, 1500, 920)
    window.findChild(QDockWidget, "Browser").hide()
    iface.messageBar().clearWidgets()
    dock.pages.setCurrentWidget(dock.holes)
    settle(500)
    window.resizeDocks([dock], [680], Qt.Orientation.Horizontal)
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setExpanded(node.name() == "Stations")
    settle(500)
    # On the anomaly's flank, where all three components have signal.
    dock.holes.go_to(240)
    dock.holes.layers.layer.removeSelection()
    dock.zoom_action.trigger()
    iface.mapCanvas().zoomByFactor(1.15)
    save(window, dock, "qgis")
    for name, upper, lower in (("reading", "Panels", "Reading"), ("plate", "Section", "Plate")):
        dock.holes.views.turn_to(upper)
        dock.holes.station.views.turn_to(lower)
        if lower == "Plate":
            dock.holes.findChild(QSplitter).setSizes([680, 260])
        save(dock, dock, name)
    dock.pages.setCurrentWidget(dock.noise)
    save(dock, dock, "noise")
    dialog = processing.createAlgorithmDialog("bhtem:processsurvey", {"FOLDER": "bhtem-demo"})
    dialog.resize(860, 560)
    dialog.show()
    save(dialog, dock, "process")


def main() -> None:
    try:
        take()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)


QTimer.singleShot(1500, main)
