"""Editing from the dock, and following a layer that changes under it."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
import trials
from docking import (
    LEFT,
    choose,
    click,
    drag_down,
    press,
    settle,
    show_on_map,
    undo,
    warnings_of,
)
from qgis.core import QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication

from bhtem.plugin.stacks.normalising import scaled
from bhtem.plugin.stacks.review import OPPOSITE
from support import ROOT, layer_of, rows

STACKS = [replace(s, primary=20 * s.placement.primary_theory) for s in trials.linked_hole(8, 12)]
DEPTHS = sorted({stack.station for stack in STACKS})


def flagged(layer):
    return {(row["station"], row["component"]) for row in rows(layer) if row["rejected"]}


@pytest.fixture
def layer(window, dock, run, tmp_path):
    made = run("normalise", INPUT=layer_of(STACKS), OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    show_on_map(window, made)
    settle(dock)
    return made


@pytest.fixture
def page(dock, layer):
    return dock.holes


def test_a_dragged_range_is_rejected_and_restored_in_one_step_each(dock, page, layer):
    page.controls.boxes["V"].click()
    settle(dock)
    drag_down(page.views.profile, DEPTHS[1] - 9, DEPTHS[3] + 9)
    choose(page.controls.edit_menu, "Reject")
    assert page.edits.heading.text() == f"6 rows: DH-01, {DEPTHS[1]:g} to {DEPTHS[3]:g} m, A U"
    wanted = {(depth, name) for depth in DEPTHS[1:4] for name in "AU"}
    assert (flagged(layer), layer.undoStack().count()) == (wanted, 1)
    choose(page.controls.edit_menu, "Restore")
    assert (flagged(layer), layer.undoStack().count()) == (set(), 2)
    undo(page.views.profile)
    assert flagged(layer) == wanted
    press(page, page.history.undo_action)
    assert flagged(layer) == set()
    choose(page.controls.edit_menu, "Redo")
    assert flagged(layer) == wanted


def test_a_selection_over_two_holes_is_flipped_and_judged_again(window, dock):
    layer = layer_of([*STACKS, *(replace(stack, hole="DH-02") for stack in STACKS)])
    show_on_map(window, layer)
    before = rows(layer)
    layer.selectByExpression(f"station = {DEPTHS[0]} AND component = 'A'")
    choose(dock.holes.controls.edit_menu, "Flip")
    for old, new in zip(before, rows(layer)):
        turned = (old["station"], old["component"]) == (DEPTHS[0], "A")
        assert [new[name] for name in ("ch01", "ch12", "primary")] == [
            old[name] * (-1 if turned else 1) for name in ("ch01", "ch12", "primary")
        ]
        assert (new["review"] == OPPOSITE, new["err01"]) == (turned, old["err01"])
    undo(dock.holes.views.profile)
    assert rows(layer) == before


def test_the_stations_tau_follows_a_rejection(window, dock, run):
    other = trials.linked_hole(8, 12)[-3]
    wrong = replace(STACKS[0], off_time=scaled(other, 50).off_time, repeat=2)
    layer = run("timeconstants", INPUT=layer_of([*STACKS, wrong]))["OUTPUT"]
    show_on_map(window, layer)
    assert rows(layer)[0]["station_tau_ms"] != pytest.approx(5.2, rel=0.02)
    layer.selectByExpression("repeat = 2")
    settle(dock)
    QTest.mouseClick(dock.holes.station.flag_button, LEFT)
    assert rows(layer)[0]["station_tau_ms"] == pytest.approx(5.2, rel=0.02)


def test_a_click_on_a_curve_chooses_its_repeat(window, dock):
    repeat = replace(scaled(STACKS[9], 4), repeat=2)
    show_on_map(window, layer_of([*STACKS, repeat]))
    station = dock.holes.station
    dock.holes.go_to(repeat.station)
    settle(dock)
    for row in (repeat, STACKS[11]):
        decay = row.off_time
        click(
            station.decay.plot,
            station.decay.plot.figure.axes[0],
            decay.centres_ms[3],
            abs(decay.values[3]),
        )
        assert (station.current.component, station.current.repeat) == (row.component, row.repeat)


def test_undo_and_save_work_whichever_layer_is_active(window, dock, page, layer, tmp_path):
    stolen, own_undo = [], QAction(window)
    own_undo.setShortcut(QKeySequence(QKeySequence.StandardKey.Undo))
    own_undo.triggered.connect(stolen.append)
    window.addAction(own_undo)
    QApplication.setActiveWindow(window)
    assert not page.save_button.isEnabled()
    QTest.mouseClick(page.station.flag_button, LEFT)
    assert ("unsaved" in dock.windowTitle(), window.active_id) == (True, layer.id())
    page.views.profile.setFocus()
    QTest.keyClick(window.windowHandle(), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    settle(dock)
    assert (flagged(layer), stolen, "unsaved" in dock.windowTitle()) == (set(), [], False)
    QTest.mouseClick(page.station.flag_button, LEFT)
    QTest.mouseClick(page.save_button, LEFT)
    settle(dock)
    assert flagged(QgsVectorLayer(str(tmp_path / "s.gpkg"))) == {(page.depth_m, "A")}
    assert ("unsaved" in dock.windowTitle(), page.save_button.isEnabled()) == (False, False)


def test_a_layer_of_the_first_release_gains_the_stations_fit_when_edited(window, dock, tmp_path):
    layer = QgsVectorLayer(shutil.copy(ROOT / "tests/stored/1/stations.geojson", tmp_path))
    show_on_map(window, layer)
    settle(dock)
    before = rows(layer)
    QTest.mouseClick(dock.holes.station.flag_button, LEFT)
    (row,) = (row for row in rows(layer) if row["rejected"])
    assert ("station_tau_ms" in row, row["format_version"]) == (True, 2)
    undo(dock.holes.views.profile)
    assert rows(layer) == before


def test_the_dock_follows_an_overwrite(window, dock, page, layer, run, tmp_path):
    page.go_to(DEPTHS[3])
    again = layer_of(STACKS[:5:-1], "EPSG:32618")
    run("normalise", INPUT=again, OUTPUT=tmp_path / "s.gpkg")
    settle(dock)
    assert (page.survey.depths_m.tolist(), layer.crs().authid()) == (DEPTHS[2:], "EPSG:32618")
    on_map = window.canvas.mapSettings().layerToMapCoordinates(layer, page.point)
    assert dock.map.marker.center().distance(on_map) < 0.01 < on_map.distance(page.point)
    QTest.mouseClick(page.station.flag_button, LEFT)
    assert flagged(layer) == {(DEPTHS[3], "A")}


def test_unsaved_edits_stop_an_overwrite(dock, page, layer, run, tmp_path):
    QTest.mouseClick(page.station.flag_button, LEFT)
    with pytest.raises(QgsProcessingException, match="unsaved"):
        run("normalise", INPUT=layer_of(STACKS[::-1]), OUTPUT=tmp_path / "s.gpkg")
    assert flagged(layer) == {(page.depth_m, "A")}


def test_a_row_that_another_program_changed_is_not_edited(window, dock, page, layer, tmp_path):
    page.go_to(DEPTHS[3])
    other = QgsVectorLayer(str(tmp_path / "s.gpkg"))
    (table,) = {part.split("!!::!!")[1] for part in other.dataProvider().subLayers()}
    del other
    with closing(sqlite3.connect(tmp_path / "s.gpkg")) as database, database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda _: 0)
        database.execute(f'UPDATE "{table}" SET station = station + 1')
    QTest.mouseClick(page.station.flag_button, LEFT)
    settle(dock)
    assert (flagged(layer), layer.isModified(), page.depth_m) == (set(), False, DEPTHS[3] + 1)
    assert "has changed since it was drawn" in warnings_of(window)[0]
    QTest.mouseClick(page.station.flag_button, LEFT)
    assert flagged(layer) == {(DEPTHS[3] + 1, "A")}
