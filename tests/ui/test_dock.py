"""The dock in its window: its size, its menus, and what is dropped on it."""

from dataclasses import replace

import numpy as np
import pytest
import trials
from docking import LEFT, choose, press, settle, show_on_map, turn_to, undo
from qgis.core import QgsFeature, QgsPoint, QgsProject, QgsVectorLayer
from qgis.gui import QgsBrowserGuiModel, QgsProcessingAlgorithmDialogBase
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, QSize, Qt, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLabel, QTreeWidget

import support
from bhtem.plugin.conductors.plate import Plate
from bhtem.plugin.layers.plate_frames import frame_of
from bhtem.plugin.layers.plates import plates_layer
from bhtem.ui.widgets.results import add_result
from support import layer_of

STACKS = trials.linked_hole(6, 12)


@pytest.fixture
def layer(window, dock):
    made = layer_of(STACKS)
    show_on_map(window, made)
    settle(dock)
    return made


@pytest.fixture(autouse=True)
def browser_model(qgis_iface, monkeypatch):
    """Processing's dialogs ask for one, and the `iface` of pytest-qgis has none."""
    model = QgsBrowserGuiModel()
    monkeypatch.setattr(qgis_iface, "browserModel", lambda: model, raising=False)
    yield
    for dialog in qgis_iface.mainWindow().findChildren(QgsProcessingAlgorithmDialogBase):
        sip.delete(dialog)
    sip.delete(model)


def opened(dock):
    """The algorithm of the dialog that is open, and its values by parameter."""
    dialog = dock.commands.dialog
    assert dialog.isVisible()
    values = {name: one.parameterValue() for name, one in dialog.mainWidget().wrappers.items()}
    dialog.hide()
    return dialog.algorithm().name(), values


def drop(dock, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    rest = (Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier)
    entering = QDragEnterEvent(QPoint(50, 50), *rest)
    QApplication.sendEvent(dock, entering)
    if entering.isAccepted():
        QApplication.sendEvent(dock, QDropEvent(QPointF(50, 50), *rest))
    return entering.isAccepted()


def test_it_fits_a_laptop_and_shares_its_place_with_the_toolbox(window, dock):
    toolbox = QDockWidget("Processing Toolbox", objectName="ProcessingToolbox")
    toolbox.setWidget(QTreeWidget(minimumHeight=250))
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, toolbox)
    # What 1366 x 768 leaves under the title bar, QGIS's toolbars and the task bar.
    window.resize(1366, 600)
    show_on_map(window, layer_of(STACKS))
    settle(dock)
    assert (window.width(), window.height()) == (1366, 600)
    assert window.tabifiedDockWidgets(dock) == [toolbox]
    assert dock.holes.views.profile.figure.axes[0].bbox.width > 130
    assert dock.minimumSizeHint().boundedTo(QSize(540, 420)) == dock.minimumSizeHint()


def test_a_view_fills_the_dock_or_a_window_and_comes_back(window, dock, layer):
    page = dock.holes
    plot, height = page.views.profile, page.views.profile.height()
    press(page.views, page.views.enlarge_action)
    settle(dock)
    assert (page.station.isVisible(), plot.height() > 1.6 * height) == (False, True)
    page.views.window_action.trigger()
    settle(dock)
    assert (plot.window() is window, page.station.isVisible()) == (False, True)
    QTest.mouseClick(page.station.flag_button, LEFT)
    undo(plot)
    assert (layer.undoStack().count(), layer.isModified()) == (1, False)
    plot.window().close()
    settle(dock)
    assert plot.window() is window
    assert plot.height() == pytest.approx(height, abs=20)


def test_a_long_note_is_shown_whole(window, dock):
    words = "the probe swung during this reading, and " * 4 + "that is all"
    show_on_map(window, layer_of([replace(stack, review=words) for stack in STACKS]))
    settle(dock)
    note = dock.holes.station.quality
    label = note.findChild(QLabel)
    assert words in label.text()
    assert note.height() >= label.heightForWidth(label.width()) > 1.5 * note.fontMetrics().height()


def test_the_empty_dock_leads_to_the_demo_and_on_to_processing_it(dock, demo):
    dock.show()
    QTest.mouseClick(dock.holes.welcome.process_button, LEFT)
    assert opened(dock)[0] == "processsurvey"
    QTest.mouseClick(dock.holes.welcome.demo_button, LEFT)
    assert opened(dock)[0] == "demosurvey"
    dock.commands.dialog.algorithmFinished.emit(True, {"FOLDER": str(demo)})
    name, values = opened(dock)
    settle(dock)
    assert (name, values["FOLDER"]) == ("processsurvey", str(demo))
    assert list(dock.holes.strips.strips) == ["dh-01"]


def test_a_dropped_folder_opens_process_survey(dock, tmp_path):
    dock.show()
    (tmp_path / "map.tif").touch()
    assert (drop(dock, tmp_path / "map.tif"), dock.commands.dialog) == (False, None)
    assert drop(dock, tmp_path)
    name, values = opened(dock)
    assert (name, values["FOLDER"]) == ("processsurvey", str(tmp_path))


@pytest.mark.parametrize(
    ("entry", "algorithm"), [("Export", "exportstacks"), ("Report", "holereport")]
)
def test_both_menus_open_a_dialog_on_the_shown_layer(window, dock, layer, entry, algorithm):
    show_on_map(window, layer_of(STACKS))
    dock.holes.layers.choose(layer.id())
    for menu in (dock.menu, window.menu):
        choose(menu, entry)
        name, values = opened(dock)
        assert (name, values["INPUT"]) == (algorithm, layer.id())


@pytest.mark.parametrize("count", [1, 2])
def test_a_hole_is_proposed_for_the_chosen_plate_alone(dock, layer, count):
    project, panel = QgsProject.instance(), dock.holes.station.plate
    centre = STACKS[-6].placement.ground_m
    plates = [Plate(f"P{n}", *centre + 30 * n, 40, 120, 0, 80, 60, 400) for n in range(count)]
    frame = frame_of(STACKS, layer.crs(), project.transformContext())
    add_result(plates_layer(plates, frame), "Plates", lambda _: None, layer.id())
    turn_to(dock, dock.holes.station.views, "Plate")
    QTest.keyClick(panel.choice, Qt.Key.Key_End)
    QTest.mouseClick(panel.propose_button, LEFT)
    name, values = opened(dock)
    pad = QgsVectorLayer("PointZ?crs=EPSG:32617", "pad", "memory")
    point = QgsFeature()
    point.setGeometry(QgsPoint(*(centre + np.array([80, 0, 250])).tolist()))
    pad.dataProvider().addFeature(point)
    holes = support.run(name, PLATES=values["PLATES"], COLLARS=pad)["OUTPUT"]
    assert [row["plate"] for row in support.rows(holes)] == [plates[-1].name]


def test_help_shows_the_manual(window, dock):
    choose(window.menu, "Help")
    assert dock.commands.help.isVisible()
    assert dock.commands.help.browser.toPlainText().strip().startswith("The dock\n")
