"""Stepping to the next station, against drawing all views afresh."""

import time
from dataclasses import replace

import docking
import numpy as np
import trials
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from reporting import best_seconds, finish, table, target

import support


def step_seconds(page):
    page.go_to(0)
    times = []
    for _ in range(60):
        start, before = time.perf_counter(), page.depth_m
        QTest.keyClick(page.views.profile, Qt.Key.Key_Down)
        QApplication.processEvents()
        times.append(time.perf_counter() - start)
        assert page.depth_m > before
    return float(np.median(times))


def main():
    support.load_provider()
    QgsApplication.processingRegistry().removeProvider("bhtem")
    iface = docking.Window()
    dock = docking.load_plugin(iface).dock
    page, stacks, steps = dock.holes, trials.linked_hole(200, 40), []
    for holes in (1, 100):
        QgsProject.instance().clear()
        layer = support.layer_of([replace(s, hole=f"H{n}") for n in range(holes) for s in stacks])
        start = time.perf_counter()
        QgsProject.instance().addMapLayer(layer)
        opening = time.perf_counter() - start
        docking.settle(dock)
        steps.append(step_seconds(page))
        if holes == 1:
            plots = (*page.views.plots, page.station.decay.plot)
            for plot in plots:
                plot.setGeometry(page.views.profile.geometry())
            afresh = best_seconds(lambda plots=plots: [plot.paint_afresh() for plot in plots])
    header = ["all views afresh", "a step", "a step among 100 holes", "opening 100 holes"]
    table(
        "Milliseconds, 200 stations x 3 components x 40 windows",
        header,
        [[round(1000 * t) for t in (afresh, *steps, opening)]],
    )
    target("A step over drawing afresh", steps[0] / afresh, at_most=0.2)
    target("A step among 100 holes over one in a single hole", steps[1] / steps[0], at_most=1.5)


if __name__ == "__main__":
    main()
    finish()
