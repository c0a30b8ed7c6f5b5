"""Stepping to the next station, changing hole, and holding a key on a plate, in CPU time."""

import time
from dataclasses import replace

import docking
import numpy as np
import trials
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from reporting import finish, table, target

import support
from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.conductors.plate import Plate
from bhtem.plugin.layers.plate_frames import frame_of
from bhtem.plugin.layers.plates import plates_layer
from bhtem.ui.widgets.plot import Plot
from bhtem.ui.widgets.results import add_result


def key_seconds(widget, place, count, plots):
    """The mean time from the down key to the screen. Each press must move `place`, and change the
    picture of every plot, so that no drawing is put off until the clock has stopped."""

    def pictures():
        return [bytes(plot.buffer_rgba()) for plot in plots]

    times = []
    for _ in range(count):
        old, before, start = pictures(), place(), time.process_time()
        QTest.keyClick(widget, Qt.Key.Key_Down)
        QApplication.processEvents()
        times.append(time.process_time() - start)
        assert place() != before
        assert all(one != other for one, other in zip(old, pictures()))
    return float(np.mean(times))


def afresh_seconds(*plots):
    """The best of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        for plot in plots:
            plot.paint_afresh()
        times.append(time.process_time() - start)
    return min(times)


def change_hole(dock):
    """The seconds until the next hole is on the screen, and the views drawn out of sight."""
    drawn = []
    for plot in dock.findChildren(Plot):
        plot.mpl_connect("draw_event", lambda event: drawn.append(event.canvas))
    start = time.process_time()
    QTest.keyClick(dock.holes.controls.holes, Qt.Key.Key_Down)
    while len(set(drawn)) < 2:
        QTest.qWait(1)
    seconds = time.process_time() - start
    docking.settle(dock)
    return seconds, sum(not plot.isVisible() for plot in drawn)


def held_key(dock):
    """The seconds of a press on a plate's dip, and those of drawing that hole afresh."""
    project, page = QgsProject.instance(), dock.holes
    project.clear()
    empty = [replace(s, base_frequency=2.5, ramp_ms=1.0) for s in trials.linked_hole(30, 30)]
    centre = empty[45].placement.ground_m + np.array([45, -25, 0])
    plate = Plate("Plate", *centre, 70, 120, 0, 80, 60, 400)
    modelled = ForwardModel(empty, print).modelled([plate])
    layer = project.addMapLayer(support.layer_of([replace(s, history=()) for s in modelled]))
    frame = frame_of(empty, layer.crs(), project.transformContext())
    add_result(plates_layer([plate], frame), "Plates", lambda _: None, layer.id())
    page.station.views.turn_to("Plate")
    docking.settle(dock)
    assert page.plates.has_curves
    spin = page.station.plate.spins["dip"]
    seconds = key_seconds(spin, lambda: page.plates.chosen.dip, 30, [page.views.profile])
    docking.settle(dock)
    return seconds, afresh_seconds(page.views.profile)


def main():
    support.load_provider()
    QgsApplication.processingRegistry().removeProvider("bhtem")
    iface = docking.Window()
    dock = docking.load_plugin(iface).dock
    page, stacks, steps = dock.holes, trials.linked_hole(200, 40), []
    for holes in (1, 100):
        QgsProject.instance().clear()
        layer = support.layer_of([replace(s, hole=f"H{n}") for n in range(holes) for s in stacks])
        start = time.process_time()
        QgsProject.instance().addMapLayer(layer)
        opening = time.process_time() - start
        docking.settle(dock)
        page.go_to(0)
        docking.settle(dock)
        plots = page.views.profile, page.station.decay.plot
        steps.append(key_seconds(plots[0], lambda: page.depth_m, 60, plots))
        if holes == 1:
            afresh = afresh_seconds(*plots)
    changing, unseen = change_hole(dock)
    table(
        "Milliseconds, 200 stations x 3 components x 40 windows",
        ["the two views afresh", "a step", "among 100 holes", "opening them", "changing hole"],
        [[round(1000 * t) for t in (afresh, *steps, opening, changing)]],
    )
    press, profile = held_key(dock)
    table(
        "Milliseconds, a plate at 30 stations x 3 components x 30 windows",
        ["the profile afresh", "a press of a held key"],
        [[round(1000 * t) for t in (profile, press)]],
    )
    target("A step over drawing afresh", steps[0] / afresh, at_most=0.2)
    target("A step among 100 holes over one in a single hole", steps[1] / steps[0], at_most=1.5)
    target("Views out of sight that changing hole draws", unseen, at_most=0)
    target("A press on a plate over drawing the profile afresh", press / profile, at_most=0.25)


if __name__ == "__main__":
    main()
    finish()
