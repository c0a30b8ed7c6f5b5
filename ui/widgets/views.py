"""Tabs of plots, and the two halves of a page, either of which can fill it or a window."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QMenu, QSplitter, QTabWidget, QWidget

from ...plugin.errors import BhtemError, about
from ...plugin.figures.canvas import FORMATS, save_figure
from ...plugin.formats.staging import staged_file
from ...plugin.types import Warn
from .parts import action, action_button, column, menu_button, row
from .plot import Plot


class Views(QTabWidget):
    """Tabs that each hold at most one plot. `beside` are more widgets for the tabs' row."""

    #: Whether the user wants the whole dock for them.
    enlarged = pyqtSignal(bool)
    window_wanted = pyqtSignal()

    def __init__(
        self, pages: Mapping[str, QWidget], warn: Warn, beside: Sequence[QWidget] = ()
    ) -> None:
        super().__init__()
        self._warn, self._names = warn, list(pages)
        self.setDocumentMode(True)
        for title, page in pages.items():
            self.addTab(page, title)
        self.enlarge_action = action(
            self, "Fill the dock with this view", self._enlarge, "/mActionZoomFullExtent.svg"
        )
        self.enlarge_action.setCheckable(True)
        self.window_action = action(self, "Open in a Window", self.window_wanted.emit)
        self.copy_action = action(self, "Copy Picture", self.copy, "/mActionEditCopy.svg")
        self.save_action = action(self, "Save Picture\u2026", self._ask, "/mActionFileSave.svg")
        menu = QMenu(self)
        menu.addActions([self.window_action, self.copy_action, self.save_action])
        self.enlarge_button = action_button(self.enlarge_action)
        more = menu_button("\u22ef", "Open this view in a window, copy it or save it", menu)
        corner = QWidget()
        corner.setLayout(row(*beside, self.enlarge_button, more))
        self.setCornerWidget(corner)
        self.currentChanged.connect(self._turned)
        self.tabBarDoubleClicked.connect(self._double_clicked)

    @property
    def plot(self) -> Plot:
        page = self.currentWidget()
        return page if isinstance(page, Plot) else page.findChild(Plot)

    @property
    def name(self) -> str:
        """Of the tab in front."""
        return self._names[self.currentIndex()]

    def turn_to(self, name: str) -> None:
        """An unknown name gives the first tab."""
        self.setCurrentIndex(self._names.index(name) if name in self._names else 0)

    def copy(self) -> None:
        QApplication.clipboard().setPixmap(self.plot.grab())

    def save(self, path: Path) -> None:
        try:
            with about(path.name), staged_file(path) as scratch, self.plot.at_rest():
                save_figure(self.plot.figure, scratch)
        except BhtemError as error:
            self._warn(str(error))

    def _enlarge(self) -> None:
        self.enlarged.emit(self.enlarge_action.isChecked())

    def _double_clicked(self, _: int) -> None:
        self.enlarge_action.trigger()

    def _turned(self, _: int) -> None:
        for one in (self.copy_action, self.save_action):
            one.setEnabled(self.plot is not None)

    def _ask(self) -> None:
        kinds = [f"{suffix[1:].upper()} (*{suffix})" for suffix in FORMATS]
        start = QgsProject.instance().homePath()
        name, kind = QFileDialog.getSaveFileName(self, "Save view", start, ";;".join(kinds))
        if name:
            ending = "" if Path(name).suffix.lower() in FORMATS else FORMATS[kinds.index(kind)]
            self.save(Path(name + ending))


class Halves(QSplitter):
    """One over the other at the side of the window, and side by side at its foot.

    Each half is a `Views`, or holds one.
    """

    def __init__(self, first: QWidget, second: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._views = {
            half: half if isinstance(half, Views) else half.findChild(Views)
            for half in (first, second)
        }
        for half, views in self._views.items():
            self.addWidget(half)
            views.enlarged.connect(partial(self._enlarge, half))
            views.window_wanted.connect(partial(self._to_window, half))
        self.setChildrenCollapsible(False)
        self._share()

    def set_wide(self, wide: bool) -> None:
        orientation = Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical
        if orientation != self.orientation():
            self.setOrientation(orientation)
            self._share()

    def _share(self) -> None:
        self.setSizes([11_000, 9_000])

    def _enlarge(self, chosen: QWidget | None, alone: bool) -> None:
        for half, views in self._views.items():
            half.setVisible(half is chosen or not alone)
            views.enlarge_action.setChecked(half is chosen and alone)

    def _to_window(self, half: QWidget) -> None:
        self._enlarge(None, False)
        window = _Window(self.parentWidget(), half, partial(self._take_back, half))
        window.resize(self.screen().availableSize() * 0.85)
        window.show()
        self._allow()

    def _take_back(self, half: QWidget) -> None:
        self.insertWidget(list(self._views).index(half), half)
        half.show()
        self._share()
        self._allow()

    def _allow(self) -> None:
        for half, views in self._views.items():
            views.window_action.setEnabled(self.indexOf(half) >= 0)
            views.enlarge_action.setEnabled(self.count() == len(self._views))


class _Window(QWidget):
    def __init__(self, parent: QWidget, content: QWidget, closed: Callable[[], None]) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._closed = closed
        self.setWindowTitle("Borehole TEM")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        column(self, content, margin=3)

    def closeEvent(self, event: Any) -> None:
        self._closed()
