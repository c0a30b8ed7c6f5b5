"""Panels, the overlay and the strip, chosen with the mouse."""

from dataclasses import replace

import numpy as np
import pytest
import trials
from docking import LEFT, choose, click, settle, show_on_map, turn_to, warnings_of
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsMarkerSymbol,
    QgsProject,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtTest import QTest

from bhtem.plugin.stacks.normalising import scaled
from support import layer_of

STACKS = trials.linked_hole(8, 12)
SECOND_LOOP = [replace(scaled(stack, 3), loop="Loop 2", current=10.0) for stack in STACKS]


def values(lines):
    return np.transpose([line[:, 0] for line in lines.get_segments()])


@pytest.fixture
def page(window, dock):
    show_on_map(window, layer_of([*STACKS, *SECOND_LOOP]))
    settle(dock)
    return dock.holes


def test_the_panels_show_one_component_or_all(dock, page):
    turn_to(dock, page.views, "Panels")
    buttons, plot = page.views.components.buttons, page.views.panels
    for name, wanted in (("U", {"U"}), ("All", set("AUV"))):
        QTest.mouseClick(buttons[name], LEFT)
        settle(dock)
        assert {axes.get_title()[0] for axes in plot.figure.axes} == wanted
    click(plot, plot.figure.axes[-1], 0, STACKS[6].station)
    assert page.depth_m == STACKS[6].station


def test_another_loop_is_overlaid_at_the_same_current(dock, page):
    choose(page.controls.view_menu, "Overlay", "DH-01, Loop 2")
    settle(dock)
    own, other = page.views.profile.figure.axes[0].collections
    assert values(other) == pytest.approx(6 * values(own))
    choose(page.controls.view_menu, "Overlay", "None")
    settle(dock)
    assert len(page.views.profile.figure.axes[0].collections) == 1


def test_another_run_is_overlaid_until_its_layer_goes(window, dock, page):
    shown = page.layers.key
    runs = [layer_of([replace(s, units=units) for s in STACKS]) for units in ("nT", "nT/s")]
    for layer, name in zip(runs, ("R&D", "Coil")):
        layer.setName(name)
        QgsProject.instance().addMapLayer(layer)
    page.layers.choose(shown)
    choose(page.controls.view_menu, "Overlay", "Coil", "DH-01")
    assert (page.survey.overlay, "nT/s cannot be drawn" in warnings_of(window)[0]) == (None, True)
    choose(page.controls.view_menu, "Overlay", "R&&D", "DH-01")
    settle(dock)
    own, other = page.views.profile.figure.axes[0].collections
    assert values(other) == pytest.approx(1000 * values(own))
    QgsProject.instance().removeMapLayer(runs[0])
    assert page.survey.overlay is None


def test_a_strip_shows_by_itself_and_follows_its_layers_style(dock, page, tmp_path):
    path = tmp_path / "logs.csv"
    path.write_text("BHID,From,To,x,Lith,Cu\ndh-01,0,200,1,Gabbro,0.5\ndh-01,200,420,1,Ore,2\n")
    logs = QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=x", "Logs", "delimitedtext")
    QgsProject.instance().addMapLayer(logs)
    settle(dock)
    strip = page.views.profile.figure.axes[0]
    assert [text.get_text() for text in strip.texts] == ["Gabbro", "Ore"]
    assert "Lith: Ore, 200 to 420 m" in page.station.quality.words
    colours = {"Gabbro": "#00ff00", "Ore": "#ff0000"}
    classes = [
        QgsRendererCategory(name, QgsMarkerSymbol.createSimple({"color": colour}), name)
        for name, colour in colours.items()
    ]
    logs.setRenderer(QgsCategorizedSymbolRenderer("Lith", classes))
    choose(page.controls.view_menu, "Geology", "Logs", "Cu")
    settle(dock)
    (bars,) = page.views.profile.figure.axes[0].collections
    assert bars.get_facecolor()[:, :3].tolist() == [[0, 1, 0], [1, 0, 0]]
    assert [path.vertices[:, 0].max() for path in bars.get_paths()] == [0.5, 2]
    choose(page.controls.view_menu, "Geology", "None")
    assert page.survey.strip is None


def test_overlay_and_strip_are_saved_with_the_project(dock, run, tmp_path):
    project, page = QgsProject.instance(), dock.holes
    (tmp_path / "logs.csv").write_text("hole,from,to,rock,Ni\nDH-01,0,400,Gabbro,1\n")
    source = layer_of([*STACKS, *SECOND_LOOP])
    project.addMapLayer(run("timeconstants", INPUT=source, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"])
    project.addMapLayer(QgsVectorLayer(str(tmp_path / "logs.csv"), "Logs"))
    choose(page.controls.view_menu, "Overlay", "DH-01, Loop 2")
    choose(page.controls.view_menu, "Geology", "Logs", "Ni")
    project.write(str(tmp_path / "p.qgs"))
    project.clear()
    project.read(str(tmp_path / "p.qgs"))
    settle(dock)
    assert (page.survey.overlay.stacks[0].loop, page.survey.strip.title) == ("Loop 2", "Ni")
