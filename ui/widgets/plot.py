"""A matplotlib canvas that draws only when seen, and moves its cursor without drawing again."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Callable

import numpy as np

# QGIS's binding must be loaded before matplotlib chooses one.
from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QPoint, QRect, QSize, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QRubberBand

try:
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
except ImportError:
    # Before matplotlib 3.5.
    from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg

from ...plugin.figures.canvas import (
    DARK,
    LIGHT,
    Theme,
    draw_message,
    new_figure,
    set_automatic_layout,
)
from ...plugin.figures.fonts import fit_fonts
from ...plugin.types import Floats

#: The direction in which a plot can be dragged.
ACROSS, DOWN = 0, 1
Painter = Callable[[Any, Theme], object]
_DRAG_PIXELS = 5
_STEPS = {Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1}


class Plot(FigureCanvasQTAgg):
    #: The axes, and x and y in their units.
    clicked = pyqtSignal(object, float, float)
    #: The lower and the higher end of the drag.
    dragged = pyqtSignal(float, float)
    #: x and y, and the factor by which to widen the view.
    zoomed = pyqtSignal(float, float, float)
    #: -1 or 1.
    stepped = pyqtSignal(int)

    def __init__(self, *, drags: int | None = None) -> None:
        super().__init__(new_figure(3, 2))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(160, 60)
        self.message = ""
        self._painter: Painter | None = None
        self._mover: Callable[[], Sequence[Any]] | None = None
        self._moving: Sequence[Any] = ()
        self._backdrop: Any = None
        self._pressed: Any = None
        self._outdated = True
        self._drags = drags
        self._band = QRubberBand(QRubberBand.Shape.Rectangle, self)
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
        _log_once(fit_fonts(self.figure))
        self._move()
        self.draw()

    def follow(self) -> None:
        """Show another station, or whatever else the mover follows."""
        if self._mover is None or self._outdated:
            return
        if not self.isVisible() or self._backdrop is None:
            self.outdate()
            return
        self._move()
        self.restore_region(self._backdrop)
        self._draw_moving()
        self.update()

    @contextmanager
    def at_rest(self) -> Iterator[None]:
        """The figure with its moving parts as ordinary ones, which any format can save."""
        for artist in self._moving:
            artist.set_animated(False)
        try:
            yield
        finally:
            self.outdate()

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

    def sizeHint(self) -> QSize:
        """matplotlib's is the present size, with which the dock grows each time it is laid out."""
        return QSize(400, 250)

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
        """`clear` alone would first reset each axes, which takes as long as drawing them."""
        for axes in self.figure.axes:
            self.figure.delaxes(axes)
        self.figure.clear()

    def _render_if_seen(self) -> None:
        if self._pressed is not None:
            # The axes under a drag must last until it ends.
            self._soon.start(50)
        elif self._outdated and self.isVisible():
            self.paint_afresh()

    def _move(self) -> None:
        self._moving = self._mover() if self._mover else ()
        for artist in self._moving:
            artist.set_animated(True)
            _log_once(fit_fonts(artist))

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
        if self._pressed is None or self._drags is None:
            return
        corners = self._pressed.inaxes.bbox.get_points().copy()
        corners[:, self._drags] = sorted(self._dragged_pixels(event)[:, self._drags])
        (left, bottom), (right, top) = (
            (corners / self.devicePixelRatioF()).round().astype(int).tolist()
        )
        self._band.setGeometry(
            QRect(QPoint(left, self.height() - top), QPoint(right, self.height() - bottom))
        )
        self._band.show()

    def _release(self, event: Any) -> None:
        self._band.hide()
        if (pressed := self._pressed) is None:
            return
        pixels, self._pressed = self._dragged_pixels(event), None
        if self._drags is None or np.ptp(pixels[:, self._drags]) < _DRAG_PIXELS:
            self.clicked.emit(pressed.inaxes, pressed.xdata, pressed.ydata)
        elif pressed.inaxes.get_navigate():
            ends = pressed.inaxes.transData.inverted().transform(pixels)[:, self._drags]
            self.dragged.emit(*sorted(ends.tolist()))

    def _dragged_pixels(self, event: Any) -> Floats:
        """Where the drag began and where it is, as rows, kept within the axes."""
        pixels = np.array([[self._pressed.x, self._pressed.y], [event.x, event.y]], dtype=float)
        return pixels.clip(*self._pressed.inaxes.bbox.get_points())

    def _scroll(self, event: Any) -> None:
        if event.inaxes and event.inaxes.get_navigate():
            self.zoomed.emit(event.xdata, event.ydata, 0.7**event.step)


@lru_cache(maxsize=256)
def _log_once(warning: str) -> None:
    if warning:
        QgsMessageLog.logMessage(warning, "Borehole TEM", Qgis.MessageLevel.Warning)
