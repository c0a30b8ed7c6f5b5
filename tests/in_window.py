"""Run by test_install.py inside a real QGIS window: dialogs, the designer, batch mode, reloads."""

import json
import os
import sys
import traceback
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

SCRATCH, REGISTRY = Path(os.environ["BHTEM_SCRATCH"]), QgsApplication.processingRegistry()


def dialogs():
    opened = [
        processing.createAlgorithmDialog(a.id())
        for a in REGISTRY.providerById("bhtem").algorithms()
    ]
    return sum(len(dialog.mainWidget().wrappers) > 1 for dialog in opened)


def models():
    action = utils.plugins["bhtem"].model_menu
    for action.itemData in REGISTRY.providerById("bhtem").algorithms():
        if action.isEnabled():
            yield action.execute().model().validate()[0]


def batch():
    dialog = BatchAlgorithmDialog(REGISTRY.createAlgorithmById("bhtem:processsurvey"))
    panel = dialog.mainWidget()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, wrappers in enumerate(panel.wrappers):
        folder = next(one for one in wrappers if one.parameterDefinition().name() == "FOLDER")
        folder.setParameterValue(
            str(SCRATCH / str(row + 1)), panel.context_generator.processingContext()
        )
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        cell.setValue(str(SCRATCH / f"{row + 1}.gpkg"))
    # QGIS deletes a hidden dialog as soon as a row has run.
    dialog.show()
    dialog.runAlgorithm()
    # Later versions of QGIS run the rows in the background.
    while QgsApplication.taskManager().countActiveTasks():
        QTest.qWait(500)
    layers = QgsProject.instance().mapLayers().values()
    return sorted([layer.featureCount(), layer.renderer().type()] for layer in layers)


def reloads():
    for _ in range(2):
        QTest.qWait(500)
        utils.unloadPlugin("bhtem")
        docks = utils.iface.mainWindow().findChildren(QDockWidget, "BoreholeTemDock")
        yield [REGISTRY.providerById("bhtem") is not None, len(docks)]
        utils.loadPlugin("bhtem")
        utils.startPlugin("bhtem")


def fail(*error):
    traceback.print_exception(*error, file=sys.__stderr__)
    os._exit(1)


def main():
    seen = {"batch": batch(), "after each unload": list(reloads())}
    utils.plugins["bhtem"].dock.holes.go_to(0)
    seen.update(
        station=utils.plugins["bhtem"].dock.holes.depth_m, dialogs=dialogs(), models=list(models())
    )
    (SCRATCH / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


sys.excepthook = fail
QTimer.singleShot(1000, main)
