"""From an anomaly to a plate, and changing that plate."""

from dataclasses import replace

import numpy as np
import pytest
import trials
from docking import LEFT, drag_down, settle, show_on_map, turn_to, undo, warnings_of
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.conductors.plate import Plate
from bhtem.plugin.layers.plate_frames import Frame, frame_of
from bhtem.plugin.layers.plates import plates_layer
from bhtem.ui.holes.plate_panel import NO_PLATE
from bhtem.ui.widgets.results import add_result
from support import layer_of, rows

EMPTY = [replace(s, base_frequency=2.5, ramp_ms=1.0) for s in trials.linked_hole(24, 12)]
NEAR = EMPTY[36]
TRUE = Plate("True", *(NEAR.placement.ground_m + np.array([45, -25, 0])), 40, 120, 0, 80, 60, 400)


def measured():
    rng, stacks = np.random.default_rng(0), []
    modelled = ForwardModel(EMPTY, print).modelled([TRUE])
    errors = 0.01 * np.abs([stack.off_time.values for stack in modelled]).max(axis=0)
    for stack in modelled:
        values = stack.off_time.values + errors * rng.standard_normal(len(errors))
        decay = replace(stack.off_time, values=values, errors=errors)
        stacks.append(replace(stack, off_time=decay, history=()))
    return stacks


@pytest.fixture
def page(window, dock):
    show_on_map(window, layer_of(measured()))
    settle(dock)
    return dock.holes


@pytest.fixture
def plates(dock, page):
    crs, project = QgsCoordinateReferenceSystem("EPSG:32617"), QgsProject.instance()
    far = replace(TRUE, name="Far", east_m=TRUE.east_m + 5000)
    data = plates_layer([far, TRUE], frame_of(EMPTY, crs, project.transformContext()))
    add_result(data, "Plates", lambda _: None, page.layers.key)
    turn_to(dock, page.station.views, "Plate")
    return project.mapLayersByName("Plates")[0]


def curves(page, which):
    """Of A: 0 is measured, and 1 modelled."""
    lines = page.views.profile.figure.axes[0].collections[which]
    return np.array([line[:, 0] for line in lines.get_segments()])


def test_the_dock_marks_an_anomaly_and_jumps_to_it(dock, page):
    (anomaly,) = page.targets.anomalies
    assert abs(anomaly.peak_m - NEAR.station) < 40
    (mark,) = page.views.profile.figure.axes[2].texts
    assert mark.get_position()[1] == anomaly.peak_m
    page.go_to(0)
    box = page.targets.choice
    box.showPopup()
    QTest.keyClick(box.view(), Qt.Key.Key_Return)
    assert page.depth_m == anomaly.peak_m


def test_an_anomalys_warning_stands_under_its_peak(window, dock):
    show_on_map(window, layer_of([stack for stack in measured() if stack.component != "A"]))
    settle(dock)
    (anomaly,), note = dock.holes.targets.anomalies, dock.holes.station.quality
    dock.holes.go_to(anomaly.peak_m)
    assert note.words.startswith("Anomaly 1: with no A component")
    QTest.keyClick(dock.holes.views.profile, Qt.Key.Key_Down)
    assert "Anomaly" not in note.words


def test_a_dragged_range_is_fitted_in_the_background(window, dock, page):
    turn_to(dock, page.station.views, "Plate")
    assert page.station.plate.note.text() == NO_PLATE
    drag_down(page.views.profile, 100, 350)
    assert page.targets.choice.currentText() == "107 to 349 m"
    QTest.mouseClick(page.targets.fit_button, LEFT)
    assert (page.targets.fitting.busy, page.targets.fit_button.text()) == (True, "Cancel")
    settle(dock)
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    assert [layer.name().split()[0] for layer in layers] == ["stacks", "Plates", "Alternatives"]
    (row,) = rows(layers[1])
    assert (
        np.linalg.norm([row[n] for n in ("east_m", "north_m", "elevation_m")] - TRUE.centre_m) < 10
    )
    assert (row["from_m"], row["to_m"], layers[1].labelsEnabled()) == (107, 349, True)
    assert len(page.plates.targets.alternatives) == layers[2].featureCount() > 0
    assert "centre \u00b1" in page.station.plate.note.text()

    QTest.keyClick(page.station.plate.spins["dip"], Qt.Key.Key_Up)
    settle(dock)
    (row,) = rows(layers[1])
    assert (row["position_err_m"], row["from_m"], page.plates.targets.alternatives) == (
        None,
        107,
        [],
    )
    assert "changed after the fit" in page.station.plate.note.text()


def test_a_fit_is_cancelled_or_says_why_it_failed(window, dock, page):
    for _ in range(2):
        QTest.mouseClick(page.targets.fit_button, LEFT)
    settle(dock)
    assert (page.targets.fit_button.text(), warnings_of(window)) == ("Fit plate", [])
    drag_down(page.views.profile, 15, 45)
    QTest.mouseClick(page.targets.fit_button, LEFT)
    settle(dock)
    assert "No plate was fitted" in warnings_of(window)[0]
    assert (page.targets.fit_button.text(), QgsProject.instance().count()) == ("Fit plate", 1)


def test_curves_follow_a_held_key_and_one_undo_takes_it_back(dock, page, plates):
    panel, before, drawn = page.station.plate, rows(plates), []
    shape = plates.getFeature(2).geometry().asWkt(3)
    assert (panel.choice.count(), page.plates.chosen) == (1, TRUE)
    true = curves(page, 1)
    apart = np.abs(true[:, None] - curves(page, 0)).max(axis=2).min(axis=1)
    assert (apart < 0.05 * np.abs(true).max(axis=1)).all()
    page.views.profile.mpl_connect("draw_event", drawn.append)
    misses = []
    for _ in range(5):
        QTest.keyPress(panel.spins["elevation_m"], Qt.Key.Key_Up)
        misses.append(np.abs(curves(page, 1) - true).max())
    assert (misses == sorted(set(misses)), drawn, rows(plates)) == (True, [], before)
    settle(dock)
    assert rows(plates)[1]["elevation_m"] == pytest.approx(TRUE.elevation_m + 10, abs=0.06)
    assert (rows(plates)[1]["east_m"], plates.undoStack().count()) == (TRUE.east_m, 1)
    top = plates.getFeature(2).geometry().vertexAt(0).z()
    assert top == pytest.approx(TRUE.corners_m[0, 2] + 10, abs=0.06)
    undo(panel.spins["elevation_m"])
    settle(dock)
    assert (rows(plates), plates.getFeature(2).geometry().asWkt(3)) == (before, shape)
    assert curves(page, 1) == pytest.approx(true)
    QTest.mouseClick(panel.curves_box, LEFT)
    settle(dock)
    assert len(page.views.profile.figure.axes[0].collections) == 1


def test_undo_goes_back_through_both_layers_in_order(dock, page, plates):
    stations = page.layers.layer
    page.edits.flag(page.station.current)
    QTest.keyClick(page.station.plate.spins["dip"], Qt.Key.Key_Up)
    undo(page.views.profile)
    assert (plates.isModified(), stations.isModified()) == (False, True)
    undo(page.views.profile)
    assert not stations.isModified()


def test_the_plate_moves_in_the_section_and_goes_with_its_layer(dock, page, plates):
    turn_to(dock, page.views, "Section")

    def top():
        (moving,) = (
            one for one in page.views.section.figure.axes[0].collections if one.get_animated()
        )
        return [path.vertices[:, 1].max() for path in moving.get_paths()]

    assert top() == pytest.approx([TRUE.corners_m[:, 2].max()])
    QTest.keyClick(page.station.plate.spins["elevation_m"], Qt.Key.Key_Down)
    assert top() == pytest.approx([TRUE.corners_m[:, 2].max() - 2], abs=0.06)
    QgsProject.instance().removeMapLayer(plates)
    settle(dock)
    assert (top(), page.station.plate.note.text()) == ([], NO_PLATE)


def test_plates_in_another_zone_raise_no_warning(window, dock, page):
    crs, project = QgsCoordinateReferenceSystem("EPSG:32621"), QgsProject.instance()
    others = [replace(TRUE, length_m=500, alternative_of=name) for name in ("", "True", "True")]
    data = plates_layer(others, Frame(crs, crs, project.transformContext()))
    add_result(data, "Plates", lambda _: None, page.layers.key)
    settle(dock)
    assert (page.plates.chosen, warnings_of(window)) == (None, [])


def test_a_modelled_layer_does_not_take_the_dock_over(dock, page):
    shown = page.layers.key
    QgsProject.instance().addMapLayer(layer_of(ForwardModel(EMPTY, print).modelled([TRUE])))
    settle(dock)
    assert (page.layers.key, page.layers.count()) == (shown, 2)
