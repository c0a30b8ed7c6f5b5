import pytest
from docking import click_map, drag, settle, show_on_map
from qgis.core import QgsFeatureRequest, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from bhtem.ui.noise.page import NO_LAYER


@pytest.fixture
def layer(window, dock, tunnel):
    copy = tunnel["OUTPUT"].materialize(QgsFeatureRequest())
    show_on_map(window, copy)
    settle(dock)
    return copy


def legend(plot):
    return [text.get_text().strip() for text in plot.figure.axes[0].get_legend().get_texts()]


def test_a_click_on_the_map_shows_that_recorder(window, dock, layer):
    page, drill = dock.noise, next(layer.getFeatures("recorder = 'Drill'"))
    dock.pick_action.trigger()
    click_map(window, layer, drill.geometry().asPoint())
    settle(dock)
    assert (dock.pages.currentWidget(), page.overview.label) == (page, "Drill Ex")
    assert legend(page.spectra) == ["all", "quiet", "active", "anti-alias filter"]
    QTest.keyClick(page.spectra, Qt.Key.Key_Down)
    assert [feature["recorder"] for feature in layer.selectedFeatures()] == ["Loading station"]
    page.frequency_views.setCurrentWidget(page.compare)
    settle(dock)
    assert legend(page.compare)[:-1] == [feature["recorder"] for feature in layer.getFeatures()]


def test_a_drag_gives_the_scalogram_of_that_span(dock, layer):
    page = dock.noise
    drag(page.record, page.record.figure.axes[1], 120, 200)
    assert page.background.busy
    settle(dock)
    assert page.scalogram.figure.axes[0].get_xlim() == pytest.approx((120, 200), abs=2)


def test_the_layer_may_go_while_a_scalogram_is_worked_out(dock, layer):
    drag(dock.noise.record, dock.noise.record.figure.axes[1], 10, 590)
    QgsProject.instance().clear()
    settle(dock)
    assert (dock.noise.spectra.message, dock.noise.scalogram.message) == (NO_LAYER, "")
