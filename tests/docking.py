"""The plugin in a real main window with a real map canvas, and real events for it."""

import time

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMainWindow, QToolButton

import bhtem

LEFT = Qt.MouseButton.LeftButton


class Window(QMainWindow):
    """What the plugin asks of `iface`; that of pytest-qgis cannot remove a dock or a menu."""

    def __init__(self):
        super().__init__()
        self.canvas, self.bar = QgsMapCanvas(self), QgsMessageBar()
        self.canvas.setRenderFlag(False)
        self.setCentralWidget(self.canvas)
        self.toolbar, self.menu = self.addToolBar("Plugins"), self.menuBar().addMenu("Plugins")
        self.resize(1400, 900)
        self.show()

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def setActiveLayer(self, layer):
        self.active_id = layer.id()

    def addToolBarIcon(self, action):
        self.toolbar.addAction(action)

    def removeToolBarIcon(self, action):
        self.toolbar.removeAction(action)

    def addPluginToMenu(self, _, action):
        self.menu.addAction(action)

    def removePluginMenu(self, _, action):
        self.menu.removeAction(action)


def load_plugin(window):
    plugin = bhtem.classFactory(window)
    plugin.initGui()
    return plugin


def settle(dock):
    """Let timers fire, background work end, and the plots draw."""
    deadline = time.monotonic() + 60
    QTest.qWait(20)
    while any(timer.isActive() for timer in dock.findChildren(QTimer)):
        assert time.monotonic() < deadline
        QTest.qWait(20)


def pixel(plot, axes, x, y):
    across, up = axes.transData.transform((x, y)) / plot.devicePixelRatioF()
    return QPoint(round(across), round(plot.height() - up))


def click(plot, axes, x, y):
    QTest.mouseClick(plot, LEFT, pos=pixel(plot, axes, x, y))


def drag(plot, axes, start, end):
    y = sum(axes.get_ylim()) / 2
    _drag(plot, pixel(plot, axes, start, y), pixel(plot, axes, end, y))


def drag_down(plot, top, bottom):
    axes = plot.figure.axes[0]
    x = axes.transData.inverted().transform(axes.bbox.get_points().mean(axis=0))[0]
    _drag(plot, pixel(plot, axes, x, top), pixel(plot, axes, x, bottom))


def wheel(plot, x, y, notches):
    """Over a point of the first axes. Positive notches zoom in."""
    at, keys = QPointF(pixel(plot, plot.figure.axes[0], x, y)), Qt.KeyboardModifier.NoModifier
    turn, phase = QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(at, at, QPoint(), turn, Qt.MouseButton.NoButton, keys, phase, False)
    QApplication.sendEvent(plot, event)


def press(owner, action):
    """Click the button of an action."""
    buttons = owner.findChildren(QToolButton)
    QTest.mouseClick(
        next(b for b in buttons if b.defaultAction() is action and b.isVisible()), LEFT
    )


def choose(menu, *texts):
    """Open a menu and click the entry that starts with each text in turn. The result is the last
    menu's texts."""
    for text in texts:
        menu.popup(QPoint(50, 50))
        seen = [entry.text() for entry in menu.actions()]
        entry = next(entry for entry in menu.actions() if entry.text().startswith(text))
        if entry.menu() is None:
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(entry).center())
        menu.hide()
        menu = entry.menu()
    return seen


def turn_to(dock, views, name):
    tabs = views.tabBar()
    index = [tabs.tabText(at) for at in range(tabs.count())].index(name)
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(index).center())
    settle(dock)


def undo(widget):
    QTest.keyClick(widget, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)


def warnings_of(window):
    return [item.text() for item in window.bar.items()]


def _drag(plot, here, there):
    QTest.mousePress(plot, LEFT, pos=here)
    move = QMouseEvent(
        QEvent.Type.MouseMove,
        QPointF(there),
        Qt.MouseButton.NoButton,
        LEFT,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(plot, move)
    QTest.mouseRelease(plot, LEFT, pos=there)


def show_on_map(window, layer, crs=None):
    QgsProject.instance().addMapLayer(layer)
    canvas = window.canvas
    canvas.setDestinationCrs(crs or layer.crs())
    canvas.setExtent(
        canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent().buffered(20))
    )


def click_map(window, layer, point):
    at = window.canvas.getCoordinateTransform().transform(
        window.canvas.mapSettings().layerToMapCoordinates(layer, point)
    )
    QTest.mouseClick(window.canvas.viewport(), LEFT, pos=QPoint(round(at.x()) + 1, round(at.y())))
