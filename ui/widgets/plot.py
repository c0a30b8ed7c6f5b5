"""A matplotlib canvas that draws only when seen, and moves its cursor without drawing again."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, Callable

# QGIS's binding must be loaded before matplotlib chooses one.
from qgis.PyQt.QtCore import QPoint, QRect, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QRubberBand

# isort: split
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg

from ...plugin.figures.canvas import (
    DARK,
    LIGHT,
    Theme,
    draw_message,
    new_figure,
    set_automatic_layout,
)

Painter = Callable[[Any, Theme], object]
_DRAG_PIXELS = 5
_STEPS = {Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1}


class Plot(FigureCanvasQTAgg):
    #: The axes, and x and y in their units.
    clicked = pyqtSignal(object, float, float)
    #: The lower and the higher x.
    dragged = pyqtSignal(float, float)
    #: y, and the factor by which to widen the view.
    zoomed = pyqtSignal(float, float)
    #: -1 or 1.
    stepped = pyqtSignal(int)

    def __init__(self, *, draggable: bool = False) -> None:
        super().__init__(new_figure(3, 2))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(280, 170)
        self.message = ""
        self._painter: Painter | None = None
        self._mover: Callable[[], Sequence[Any]] | None = None
        self._moving: Sequence[Any] = ()
        self._backdrop: Any = None
        self._pressed: Any = None
        self._outdated = True
        self._band = QRubberBand(QRubberBand.Shape.Rectangle, self) if draggable else None
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._render_if_seen)
        self.mpl_connect("draw_event", self._drawn)
        self.mpl_connect("button_press_event", self._press)
        self.mpl_connect("motion_notify_event", self._motion)
        self.mpl_connect("button_release_event", self._release)
        self.mpl_connect("scroll_event", self._scroll)

    def display(self, painter: Painter, mover: Callable[[], Sequence[Any]] | None = None) -> None:
        """`mover` updates, and returns, the artists that follow the current station."""
        self.message, self._painter, self._mover = "", painter, mover
        self.outdate()

    def say(self, text: str) -> None:
        self.display(lambda figure, theme: draw_message(figure, text, theme))
        self.message = text

    def outdate(self, delay_ms: int = 0) -> None:
        self._outdated = True
        self._soon.start(delay_ms)

    def paint_afresh(self) -> None:
        self._outdated, self._moving, self._backdrop = False, (), None
        theme = DARK if self.palette().window().color().lightness() < 128 else LIGHT
        self._clear()
        set_automatic_layout(self.figure, True)
        self.figure.set_facecolor(theme.paper)
        if self._painter is not None:
            self._painter(self.figure, theme)
        self._move()
        self.draw()

    def follow(self) -> None:
        """Show another station."""
        if self._mover is None or self._outdated:
            return
        if not self.isVisible() or self._backdrop is None:
            self.outdate()
            return
        self._move()
        self.restore_region(self._backdrop)
        self._draw_moving()
        self.update()

    def close_down(self) -> None:
        self._soon.stop()
        self._painter = self._mover = None
        self._draw_pending = False
        self._clear()

    def draw(self) -> None:
        with warnings.catch_warnings():
            # A dock that is being dragged passes through sizes in which nothing fits.
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            super().draw()

    def draw_idle(self) -> None:
        """matplotlib asks for this on a resize, after which the layout may have to change."""
        if hasattr(self, "_soon"):
            self.outdate(40)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._soon.start(0)

    def changeEvent(self, event: Any) -> None:
        super().changeEvent(event)
        if event.type() == event.Type.PaletteChange:
            self.draw_idle()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in _STEPS:
            self.stepped.emit(_STEPS[event.key()])
        else:
            event.ignore()

    def _clear(self) -> None:
        with warnings.catch_warnings():
            # Clearing resets the limits of axes that share a logarithmic scale to 0 and 1.
            warnings.filterwarnings("ignore", "Attempt.* non-positive")
            self.figure.clear()

    def _render_if_seen(self) -> None:
        if self._outdated and self.isVisible():
            self.paint_afresh()

    def _move(self) -> None:
        self._moving = self._mover() if self._mover else ()
        for artist in self._moving:
            artist.set_animated(True)

    def _draw_moving(self) -> None:
        for artist in self._moving:
            self.figure.draw_artist(artist)

    def _drawn(self, event: Any) -> None:
        if event.canvas is self and not self.is_saving():
            self._backdrop = self.copy_from_bbox(self.figure.bbox)
            self._draw_moving()

    def _press(self, event: Any) -> None:
        self.setFocus()
        self._pressed = event if event.inaxes and event.button == 1 and not self._outdated else None

    def _motion(self, event: Any) -> None:
        if self._pressed is not None and self._band is not None:
            box, ratio = self._pressed.inaxes.bbox, self.devicePixelRatioF()
            corners = zip(sorted((self._pressed.x, event.x)), (box.y1, box.y0))
            points = (
                QPoint(round(x / ratio), self.height() - round(y / ratio)) for x, y in corners
            )
            self._band.setGeometry(QRect(*points))
            self._band.show()

    def _release(self, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if self._band is not None:
            self._band.hide()
        if pressed is None:
            return
        axes = pressed.inaxes
        if self._band is None or abs(event.x - pressed.x) < _DRAG_PIXELS:
            self.clicked.emit(axes, pressed.xdata, pressed.ydata)
        else:
            inside = min(max(event.x, axes.bbox.x0), axes.bbox.x1)
            end = axes.transData.inverted().transform((inside, pressed.y))[0]
            self.dragged.emit(*sorted((pressed.xdata, end)))

    def _scroll(self, event: Any) -> None:
        if event.inaxes:
            self.zoomed.emit(event.ydata, 0.7**event.step)
