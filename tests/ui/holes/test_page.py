"""The page for holes, driven by real mouse and key events."""

import gc
import json
import re
import threading
from dataclasses import replace

import numpy as np
import pytest
import trials
from docking import LEFT, choose, click, click_map, drag, press, settle, show_on_map, turn_to, wheel
from matplotlib.lines import Line2D
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRectangle
from qgis.gui import QgsVertexMarker
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget

from bhtem.ui.holes import reading_panel
from bhtem.ui.holes.page import NO_COMPONENT, NO_ROWS
from bhtem.ui.widgets.plot import Plot
from support import layer_of, rows, stacks_of

STACKS = trials.linked_hole()
DEPTHS = sorted({stack.station for stack in STACKS})


@pytest.fixture
def layer(window, dock):
    made = layer_of([*STACKS, *(replace(s, hole="$\\x{ 2$", placement=None) for s in STACKS[:9])])
    show_on_map(window, made)
    dock.holes.controls.holes.setCurrentText("DH-01")
    dock.holes.controls.holes.activated.emit(0)
    settle(dock)
    return made


@pytest.fixture
def page(dock, layer):
    return dock.holes


def point_at(depth):
    return QgsPointXY(*next(s for s in STACKS if s.station == depth).placement.position[:2])


def selected(layer):
    return {(feature["hole"], feature["station"]) for feature in layer.selectedFeatures()}


def cursor_depth(plot):
    lines = plot.figure.axes[0].findobj(Line2D)
    return next(line.get_ydata()[0] for line in lines if line.get_animated())


def test_it_says_what_to_do_and_opens_on_the_anomaly(window, dock):
    assert (dock.isHidden(), dock.holes.welcome.isHidden()) == (True, False)
    show_on_map(window, layer_of(STACKS))
    settle(dock)
    assert (dock.isVisible(), dock.holes.welcome.isVisible()) == (True, False)
    assert dock.holes.depth_m == 237
    assert [axes.get_title()[0] for axes in dock.holes.views.profile.figure.axes[:3]] == list("AUV")


@pytest.mark.parametrize("crs", ["EPSG:32617", "EPSG:3857", "EPSG:4326"])
def test_the_link_runs_both_ways(window, dock, page, layer, crs):
    show_on_map(window, layer, QgsCoordinateReferenceSystem(crs))
    click(page.views.profile, page.views.profile.figure.axes[1], 0, DEPTHS[3] + 4)
    assert selected(layer) == {("DH-01", DEPTHS[3])}
    on_map = window.canvas.mapSettings().layerToMapCoordinates(layer, point_at(DEPTHS[3]))
    assert dock.map.marker.isVisible()
    assert tuple(dock.map.marker.center()) == pytest.approx(tuple(on_map), rel=1e-9)

    dock.pick_action.trigger()
    click_map(window, layer, point_at(DEPTHS[8]))
    assert cursor_depth(page.views.profile) == DEPTHS[8]
    assert {stack.station for stack in page.station.decay.shown} == {DEPTHS[8]}
    assert selected(layer) == {("DH-01", DEPTHS[8])}


def test_a_selection_in_another_hole_switches_to_it(dock, page, layer):
    layer.selectByExpression(f"hole != 'DH-01' AND station = {DEPTHS[1]} AND component = 'V'")
    settle(dock)
    assert (page.controls.holes.currentText(), page.depth_m, page.station.current.component) == (
        "$\\x{ 2$",
        DEPTHS[1],
        "V",
    )
    assert not dock.map.marker.isVisible()


def test_arrow_keys_step_and_stop_at_the_ends(page, layer):
    page.go_to(DEPTHS[1])
    seen = []
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Right):
        QTest.keyClick(page.views.profile, key)
        seen.append(cursor_depth(page.views.profile))
    assert seen == [DEPTHS[n] for n in (0, 0, 1, 2)]
    assert selected(layer) == {("DH-01", DEPTHS[2])}


def test_stepping_neither_widens_the_dock_nor_draws_it_afresh(dock, page):
    width, drawn = dock.width(), []
    page.views.profile.mpl_connect("draw_event", drawn.append)
    for _ in range(5):
        QTest.keyClick(page.views.profile, Qt.Key.Key_Up)
        settle(dock)
    assert (dock.width(), drawn) == (width, [])


def test_the_tau_view_and_the_section_pick_stations_too(dock, page):
    turn_to(dock, page.views, "Tau")
    axes = page.views.tau.figure.axes[0]
    assert np.sort(axes.lines[0].get_xdata()) == pytest.approx(5 + np.array(DEPTHS) / 100)
    click(page.views.tau, axes, 7, DEPTHS[2])
    assert page.depth_m == DEPTHS[2]
    turn_to(dock, page.views, "Section")
    axes = page.views.section.figure.axes[0]
    dots = next(one for one in axes.collections if len(one.get_offsets()) == len(DEPTHS))
    click(page.views.section, axes, *dots.get_offsets()[9])
    assert page.depth_m == DEPTHS[9]


@pytest.mark.parametrize(("name", "spot"), [("Profile", (0, 237)), ("Section", (150, 100))])
def test_the_wheel_zooms_about_the_pointer_and_back(dock, page, name, spot):
    def view():
        settle(dock)
        axes = page.views.plot.figure.axes[0]
        return np.ptp(axes.get_ylim()), axes.transData.transform(spot)[1]

    turn_to(dock, page.views, name)
    whole_m, pixel = view()
    wheel(page.views.plot, *spot, 2)
    assert view() == (pytest.approx(0.49 * whole_m), pytest.approx(pixel, abs=2))
    wheel(page.views.plot, *spot, -3)
    assert view() == (whole_m, pixel)


def test_components_windows_and_scale(dock, page):
    controls, plot = page.controls, page.views.profile
    controls.boxes["U"].click()
    choose(controls.view_menu, "Windows with Signal")
    controls.first.setValue(15)
    choose(controls.view_menu, "Logarithmic")
    settle(dock)
    axes = plot.figure.axes[1]
    drawn = [line[:, 0] for line in axes.collections[0].get_segments()]
    assert (axes.get_title(), axes.get_xscale(), axes.yaxis_inverted()) == (
        "V, 15\u201320 of 20",
        "linear",
        True,
    )
    assert np.transpose(drawn) == pytest.approx(
        np.array([s.off_time.values[14:] for s in STACKS[2::3]])
    )
    for name in "AV":
        controls.boxes[name].click()
    assert plot.message == NO_COMPONENT


def test_a_drag_refits_at_once_and_then_the_whole_hole(dock, page, layer):
    decay = page.station.decay
    drag(decay.plot, decay.plot.figure.axes[0], 0.5, 4.6)
    settle(dock)
    assert decay.span_ms == pytest.approx((0.5, 4.6), rel=0.06)
    assert (decay.shown[0].fit.fit_last, rows(layer)[0]["fit_last"]) == (12, 20)
    QTest.mouseClick(decay.apply_button, LEFT)
    settle(dock)
    assert {(row["hole"] == "DH-01", row["fit_last"]) for row in rows(layer)} == {
        (True, 12),
        (False, 20),
    }
    assert rows(layer)[0]["tau_ms"] == pytest.approx(5.2, rel=1e-3)
    layer.undoStack().undo()
    assert {row["fit_last"] for row in rows(layer)} == {20}


def test_rejecting_is_a_flag_that_undo_takes_back(dock, page, layer):
    def rejected():
        settle(dock)
        assert page.station.current.rejected == any(row["rejected"] for row in rows(layer))
        return [(row["station"], row["component"]) for row in rows(layer) if row["rejected"]]

    QTest.mouseClick(page.station.flag_button, LEFT)
    assert rejected() == [(237, "A")]
    layer.undoStack().undo()
    assert rejected() == []
    layer.undoStack().redo()
    assert rejected() == [(237, "A")]
    QTest.mouseClick(page.station.flag_button, LEFT)
    assert (rejected(), layer.featureCount()) == ([], len(STACKS) + 9)


def test_a_reading_replays_off_the_thread_and_restacks(window, dock, run, tmp_path, monkeypatch):
    threads, replay = [], reading_panel.inspect_stack
    monkeypatch.setattr(
        reading_panel,
        "inspect_stack",
        lambda *given: threads.append(threading.current_thread()) or replay(*given),
    )
    layer = run("processsurvey", FOLDER=trials.small_survey(tmp_path, 1))["OUTPUT"]
    QgsProject.instance().addMapLayer(layer)
    station, (before,) = dock.holes.station, stacks_of(layer)
    station.views.setCurrentWidget(station.reading)
    settle(dock)
    panel = station.reading
    assert [stage.name for stage in panel.inspection.stages] == ["Raw", "Denoised", "Corrected"]
    assert panel.inspection.stages[-1].decay.values == pytest.approx(before.off_time.values)
    assert (panel.inspection.replaced, "63 transients" in station.quality.words) == (
        {22: "shape"},
        True,
    )
    assert threading.main_thread() not in threads
    click(panel.plot, panel.plot.figure.axes[0], 40, 0)
    for replaced, used in (({22, 40}, 62), ({22}, 63)):
        QTest.mouseClick(panel.verdict, LEFT)
        settle(dock)
        assert (set(panel.inspection.replaced), rows(layer)[0]["transients_used"]) == (
            replaced,
            used,
        )
    assert stacks_of(layer)[0].off_time.values == pytest.approx(before.off_time.values)
    (tmp_path / "r0.npy").unlink()
    layer.undoStack().undo()
    settle(dock)
    assert "r0.npy is missing" in panel.plot.message


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_a_view_is_saved_and_copied(page, tmp_path, name, start):
    page.station.views.save(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    page.views.copy_action.trigger()
    assert QApplication.clipboard().pixmap().size() == page.views.profile.size()


def test_edits_and_filters_are_followed(dock, page, layer):
    layer.setSubsetString("station < 100")
    settle(dock)
    assert page.survey.depths_m.tolist() == DEPTHS[:3]
    layer.setSubsetString("station < 0")
    settle(dock)
    assert page.views.profile.message == NO_ROWS
    layer.setSubsetString("")
    layer.startEditing()
    layer.deleteFeatures([f.id() for f in layer.getFeatures("station > 30 OR hole != 'DH-01'")])
    settle(dock)
    assert page.survey.depths_m.tolist() == [20]
    layer.deleteAttribute(layer.fields().indexOf("windows"))
    settle(dock)
    assert page.welcome.isVisible()
    layer.rollBack()
    settle(dock)
    assert page.survey is not None


@pytest.mark.parametrize("end", [QgsProject.removeAllMapLayers, QgsProject.clear])
def test_the_layer_may_go_while_work_is_under_way(dock, page, end):
    choose(page.controls.edit_menu, "Fit the Hole")
    assert page.edits.fitting.busy
    end(QgsProject.instance())
    settle(dock)
    QTest.keyClick(page.views.profile, Qt.Key.Key_Down)
    assert (page.survey, page.welcome.isVisible(), dock.map.marker.isVisible()) == (
        None,
        True,
        False,
    )


def test_the_state_is_saved_with_the_project(window, dock, run, tmp_path):
    project, page = QgsProject.instance(), dock.holes
    project.write(str(tmp_path / "empty.qgs"))
    show_on_map(
        window, run("timeconstants", INPUT=layer_of(STACKS), OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    )
    page.controls.boxes["V"].click()
    page.controls.last.setValue(9)
    page.views.setCurrentIndex(2)
    page.go_to(DEPTHS[4])
    project.write(str(tmp_path / "one.qgs"))
    project.read(str(tmp_path / "empty.qgs"))
    assert (page.survey, page.views.currentIndex()) == (None, 0)
    project.read(str(tmp_path / "one.qgs"))
    settle(dock)
    assert (page.survey.components, page.survey.windows) == (("A", "U"), (1, 9))
    assert (page.depth_m, page.views.currentIndex()) == (DEPTHS[4], 2)


def test_unloading_twice_leaves_nothing_behind(window, plugin, layer):
    project = QgsProject.instance()

    def traces():
        gc.collect()
        return (
            len(window.findChildren(QDockWidget)),
            len(window.toolbar.actions() + window.menu.actions()),
            sum(isinstance(item, QgsVertexMarker) for item in window.canvas.scene().items()),
            window.canvas.mapTool() is not None,
        )

    for _ in range(2):
        plugin.dock.pick_action.trigger()
        plugin.dock.holes.edits.fit_action.trigger()
        assert traces() == (1, 7, 1, True)
        plugin.unload()
        assert traces() == (0, 0, 0, False)
        assert not [thread for thread in threading.enumerate() if "bhtem" in thread.name]
        layer.selectAll()
        project.addMapLayer(layer_of(STACKS))
        QTest.qWait(60)
        plugin.initGui()
        plugin.dock.show()
        settle(plugin.dock)
        assert plugin.dock.holes.survey is not None


def test_zoom_to_hole_shows_it_from_collar_to_end(window, dock, page, layer):
    window.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    window.canvas.setExtent(QgsRectangle(0, 0, 1, 1))
    press(page, dock.zoom_action)
    seen = window.canvas.mapSettings().mapToLayerCoordinates(layer, window.canvas.extent())
    path = STACKS[0].placement.site.path_m
    assert all(seen.contains(QgsPointXY(*point[:2])) for point in path)
    assert min(seen.width(), seen.height()) < 3 * np.ptp(path[:, :2], axis=0).max()


def test_a_project_of_the_first_release_keeps_its_dock_state(window, dock, run, tmp_path):
    project, page = QgsProject.instance(), dock.holes
    layer = run("timeconstants", INPUT=layer_of(STACKS), OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    project.addMapLayer(layer)
    project.write(str(tmp_path / "new.qgs"))
    holes = {"hidden": ["U"], "windows": [3, 9], "log": False, "layer": layer.id()}
    holes.update(survey=["dh-01", "loop1", "pT", 0.0], depth_m=DEPTHS[2], views=[2, 1])
    old = json.dumps({"format_version": 1, "shown": True, "page": 0, "holes": holes, "noise": {}})
    text = (tmp_path / "new.qgs").read_text("utf-8")
    (tmp_path / "old.qgs").write_text(re.sub(r"(<dock [^>]*>)[^<]*", rf"\1{old}", text), "utf-8")
    project.read(str(tmp_path / "old.qgs"))
    settle(dock)
    survey = page.survey
    assert (survey.components, survey.windows, survey.logarithmic) == (("A", "V"), (3, 9), False)
    assert (page.depth_m, page.views.name) == (DEPTHS[2], "Section")
    assert page.station.views.name == "Reading"


def test_changing_hole_draws_only_the_views_in_sight(dock, page):
    drawn, plots = set(), dock.findChildren(Plot)
    for plot in plots:
        plot.mpl_connect("draw_event", lambda event: drawn.add(event.canvas))
    QTest.keyClick(page.controls.holes, Qt.Key.Key_Up)
    settle(dock)
    assert page.survey.stacks[0].hole != "DH-01"
    assert drawn == {page.views.profile, page.station.decay.plot}
