"""The dock: its two pages, its place in QGIS, and its state in the project."""

from __future__ import annotations

import html
import json
from typing import Any

from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QTabWidget, QToolButton

from ..plugin.resources import ICON
from .holes.page import HolePage
from .map_link import MapLink
from .noise.page import NoisePage
from .widgets.background import Background
from .widgets.plot import Plot

TITLE, VERSION = "Borehole TEM", 1
_ENTRY = ("bhtem", "dock")


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("BoreholeTemDock")
        self.iface, self.map = iface, MapLink(iface.mapCanvas(), self)
        self.show_action = QAction(QIcon(str(ICON)), TITLE, self)
        self.setToggleVisibilityAction(self.show_action)
        icon = QgsApplication.getThemeIcon("/mActionIdentify.svg")
        self.pick_action = QAction(icon, "Pick a station or recorder on the map", self)
        self.pick_action.setCheckable(True)
        self.pick_action.triggered.connect(self.map.set_picking)
        self.map.tool.setAction(self.pick_action)
        self.holes = HolePage(self._pick_button(), self.warn)
        self.noise = NoisePage(self._pick_button(), self.warn)
        self.pages = QTabWidget()
        self.pages.setTabPosition(QTabWidget.TabPosition.West)
        self.pages.addTab(self.holes, "Holes")
        self.pages.addTab(self.noise, "Noise")
        self.setWidget(self.pages)
        for page in (self.holes, self.noise):
            page.moved.connect(self._mark)
            page.layers.arrived.connect(self._arrived)
        self.pages.currentChanged.connect(self._mark)
        self.map.picked.connect(self._pick)
        self.visibilityChanged.connect(self.map.set_shown)
        self.dockLocationChanged.connect(self._docked)
        self.topLevelChanged.connect(self._docked)

    def install(self) -> None:
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.iface.addToolBarIcon(self.show_action)
        self.iface.addPluginToMenu(TITLE, self.show_action)
        self.hide()
        self.map.set_shown(False)
        for signal, slot in self._project_signals():
            signal.connect(slot)
        self._restore()

    def uninstall(self) -> None:
        for signal, slot in self._project_signals():
            signal.disconnect(slot)
        for page in (self.holes, self.noise):
            page.layers.close_down()
        for part in (*self.findChildren(Background), *self.findChildren(Plot)):
            part.close_down()
        self.iface.removePluginMenu(TITLE, self.show_action)
        self.iface.removeToolBarIcon(self.show_action)
        self.iface.removeDockWidget(self)
        self.visibilityChanged.disconnect(self.map.set_shown)
        self.map.close_down()
        sip.delete(self)

    def warn(self, text: str) -> None:
        self.iface.messageBar().pushWarning(TITLE, html.escape(text))

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self.isFloating():
            self._docked()

    def _project_signals(self) -> list[tuple[Any, Any]]:
        project = QgsProject.instance()
        return [
            (project.writeProject, self._save),
            (project.readProject, self._restore),
            (project.cleared, self._restore),
        ]

    def _pick_button(self) -> QToolButton:
        made = QToolButton()
        made.setDefaultAction(self.pick_action)
        return made

    def _docked(self, *_: Any) -> None:
        areas = Qt.DockWidgetArea
        flat = self.iface.mainWindow().dockWidgetArea(self) in (
            areas.TopDockWidgetArea,
            areas.BottomDockWidgetArea,
        )
        for page in (self.holes, self.noise):
            page.set_wide(self.width() > 1.3 * self.height() if self.isFloating() else flat)

    def _arrived(self) -> None:
        self.pages.setCurrentWidget(
            self.holes if self.sender() is self.holes.layers else self.noise
        )
        self.setUserVisible(True)

    def _mark(self, *_: Any) -> None:
        page = self.pages.currentWidget()
        self.map.mark(page.layers.layer, page.point)

    def _pick(self, point: QgsPointXY) -> None:
        """The page in front has the first claim."""
        front = self.pages.currentWidget()
        for page in (front, self.noise if front is self.holes else self.holes):
            layer = page.layers.layer
            if layer is not None and (near := self.map.nearest(layer, point)):
                self.pages.setCurrentWidget(page)
                layer.selectByIds(near)
                return

    def _save(self, *_: Any) -> None:
        if self.holes.layers.key or self.noise.layers.key:
            state = {
                "format_version": VERSION,
                "shown": not self.isHidden(),
                "page": self.pages.currentIndex(),
            }
            pages = {"holes": self.holes.state(), "noise": self.noise.state()}
            QgsProject.instance().writeEntry(*_ENTRY, json.dumps({**state, **pages}))

    def _restore(self, *_: Any) -> None:
        try:
            state = json.loads(QgsProject.instance().readEntry(*_ENTRY, "{}")[0])
            state = state if state.get("format_version", VERSION) <= VERSION else {}
            self.holes.restore(state.get("holes", {}))
            self.noise.restore(state.get("noise", {}))
            self.pages.setCurrentIndex(
                state.get("page", int(not self.holes.layers.key and bool(self.noise.layers.key)))
            )
            if "shown" in state:
                self.setUserVisible(state["shown"])
        except (ValueError, TypeError, AttributeError):
            self.warn("The dock's settings in this project are damaged, and were not used.")
