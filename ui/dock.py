"""The dock: its two pages, its place in QGIS, and its state in the project."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import QgsPointXY, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QMenu, QTabWidget, QWidget

from ..plugin.resources import ICON
from .commands import Commands, Welcome
from .holes.page import HolePage
from .map_link import MapLink
from .noise.page import NoisePage
from .state import read_state, write_state
from .widgets.background import Background
from .widgets.layer_watch import LayerWatch
from .widgets.parts import action, action_button, menu_button
from .widgets.plot import Plot

TITLE = "Borehole TEM"
# In pixels: a window with room for two docks over each other, and the most width taken unasked.
_TALL_WINDOW, _MOST_WIDTH = 1300, 760


class Dock(QgsDockWidget):
    #: Whether showing the dock leaves the window's layout as it is.
    _placed = True

    def __init__(self, iface: Any) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("BoreholeTemDock")
        self.setAcceptDrops(True)
        self.iface, self.map = iface, MapLink(iface.mapCanvas(), self)
        self.show_action = QAction(QIcon(str(ICON)), TITLE, self)
        self.setToggleVisibilityAction(self.show_action)
        self.pick_action = action(
            self, "Pick a station or recorder on the map", self._picking, "/mActionIdentify.svg"
        )
        self.pick_action.setCheckable(True)
        self.map.tool.setAction(self.pick_action)
        self.zoom_action = action(self, "Zoom to hole", self._zoom, "/mActionZoomToSelected.svg")
        self.commands, self.menu = Commands(self, self._shown_layers, self.warn), QMenu(self)
        self.menu.addActions(self.commands.actions)
        map_tools = [action_button(self.pick_action), action_button(self.zoom_action)]
        self.holes = HolePage(map_tools, self._menu_button(), Welcome(self.commands), self.warn)
        self.noise = NoisePage(action_button(self.pick_action), self._menu_button(), self.warn)
        self.pages = QTabWidget()
        self.pages.setTabPosition(QTabWidget.TabPosition.West)
        self.pages.addTab(self.holes, "Holes")
        self.pages.addTab(self.noise, "Noise")
        self.setWidget(self.pages)
        self._widening = QTimer(self)
        self._widening.setSingleShot(True)
        self._widening.timeout.connect(self._widen)
        for page in (self.holes, self.noise):
            page.moved.connect(self._mark)
            page.layers.arrived.connect(self._arrived)
        self.holes.history.unsaved.connect(self._show_unsaved)
        self.holes.history.edited.connect(self._activate)
        self.holes.station.plate.proposal_wanted.connect(self._propose)
        self.pages.currentChanged.connect(self._mark)
        self.map.picked.connect(self._pick)
        self.visibilityChanged.connect(self.map.set_shown)
        self.dockLocationChanged.connect(self._docked)
        self.topLevelChanged.connect(self._docked)

    def install(self) -> None:
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.iface.addToolBarIcon(self.show_action)
        for entry in (self.show_action, *self.commands.actions):
            self.iface.addPluginToMenu(TITLE, entry)
        self.hide()
        self._placed = False
        self.map.set_shown(False)
        for signal, slot in self._project_signals():
            signal.connect(slot)
        self._restore()

    def uninstall(self) -> None:
        self.holes.plates.store()
        for signal, slot in self._project_signals():
            signal.disconnect(slot)
        for kind in (LayerWatch, Background, Plot):
            for part in self.findChildren(kind):
                part.close_down()
        for entry in (self.show_action, *self.commands.actions):
            self.iface.removePluginMenu(TITLE, entry)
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

    def setVisible(self, visible: bool) -> None:
        """The first time, room is made beforehand: a window that has grown does not shrink."""
        if visible and not self._placed:
            self._placed = True
            self._join_toolbox()
            self._widening.start(0)
        super().setVisible(visible)

    def dragEnterEvent(self, event: Any) -> None:
        """All else is left to QGIS, which opens it as a layer."""
        if _folder(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: Any) -> None:
        if folder := _folder(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.commands.process(folder)

    def _project_signals(self) -> list[tuple[Any, Any]]:
        project = QgsProject.instance()
        return [
            (project.writeProject, self._save),
            (project.readProject, self._restore),
            (project.cleared, self._restore),
        ]

    def _menu_button(self) -> QWidget:
        made = menu_button(TITLE, "Process, export, report and help", self.menu)
        made.setIcon(QIcon(str(ICON)))
        return made

    def _join_toolbox(self) -> None:
        """On a small screen the two share their place as tabs, where QGIS would stack them."""
        window = self.iface.mainWindow()
        toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
        if toolbox is None or toolbox.isFloating() or self.isFloating():
            return
        same_side = window.dockWidgetArea(toolbox) == window.dockWidgetArea(self)
        if (
            same_side
            and window.height() < _TALL_WINDOW
            and toolbox not in window.tabifiedDockWidgets(self)
        ):
            window.tabifyDockWidget(toolbox, self)

    def _widen(self) -> None:
        window = self.iface.mainWindow()
        if self.isHidden():
            # A project without the dock hid it again.
            self._placed = False
        elif self.width() < (width := min(int(0.45 * window.width()), _MOST_WIDTH)):
            window.resizeDocks([self], [width], Qt.Orientation.Horizontal)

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
        self.zoom_action.setEnabled(any(row.placement for row in self.holes.controls.rows))

    def _picking(self) -> None:
        self.map.set_picking(self.pick_action.isChecked())

    def _zoom(self) -> None:
        self.map.zoom_to(self.holes.outline())

    def _show_unsaved(self, unsaved: bool) -> None:
        self.setWindowTitle(f"{TITLE} (unsaved edits)" if unsaved else TITLE)

    def _activate(self, layer: QgsVectorLayer) -> None:
        """So that QGIS's own Undo and Save Layer Edits reach the edit too."""
        if hasattr(self.iface, "setActiveLayer"):
            self.iface.setActiveLayer(layer)

    def _shown_layers(self) -> dict[str, Any]:
        holes = self.holes
        geology, field = holes.strips.shown()
        shown = {"INPUT": holes.layers.key, "GEOLOGY": geology, "GEOLOGY_FIELD": field}
        return {**shown, **holes.plates.layer_ids()}

    def _propose(self, parameters: dict[str, Any]) -> None:
        self.commands.open("proposehole", parameters)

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
            write_state(
                {
                    "shown": not self.isHidden(),
                    "page": self.pages.currentIndex(),
                    "holes": self.holes.state(),
                    "noise": self.noise.state(),
                }
            )

    def _restore(self, *_: Any) -> None:
        try:
            state = read_state()
            self.holes.restore(state.get("holes", {}))
            self.noise.restore(state.get("noise", {}))
            self.pages.setCurrentIndex(
                state.get("page", int(not self.holes.layers.key and bool(self.noise.layers.key)))
            )
            if "shown" in state:
                self.setUserVisible(state["shown"])
        except (ValueError, TypeError, AttributeError, LookupError):
            self.warn("The dock's settings in this project are damaged, and were not used.")


def _folder(data: Any) -> Path | None:
    """What is being dragged, if it is one folder."""
    paths = [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
    return paths[0] if len(paths) == 1 and paths[0].is_dir() else None
