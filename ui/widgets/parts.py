"""Small parts that the pages share."""

from __future__ import annotations

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QSignalBlocker, Qt
from qgis.PyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QSplitter,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...plugin.errors import BhtemError, about
from ...plugin.figures.canvas import FORMATS, save_figure
from ...plugin.formats.staging import staged_file
from ...plugin.types import Warn
from .plot import Plot


class Choice(QComboBox):
    """A list of keys with labels. Connect to `activated`, which only the user sets off."""

    def __init__(self, tip: str) -> None:
        super().__init__()
        self._keys: list[Any] = []
        self.setToolTip(tip)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(5)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    @property
    def key(self) -> Any:
        return self._keys[self.currentIndex()] if self._keys else None

    def offer(self, labels: Mapping[Any, str], wanted: Any = None) -> None:
        """Keep the present choice, unless `wanted` is among the new."""
        present, self._keys = self.key, list(labels)
        with QSignalBlocker(self):
            self.clear()
            self.addItems(list(labels.values()))
            known = [key for key in (wanted, present) if key in labels]
            self.setCurrentIndex(self._keys.index(known[0]) if known else 0)
        self.setEnabled(bool(labels))


class Note(QLabel):
    """Plain text of a fixed height, so that the plots do not move; the tooltip has all of it."""

    def __init__(self, lines: int) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(lines > 1)
        self.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        self.setIndent(4)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 2)
        self._lines, self.words = lines, ""

    def tell(self, text: str) -> None:
        self.words = text
        room = (self.width() - 8) * self._lines - 60 * (self._lines - 1)
        self.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room))
        self.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")

    def resizeEvent(self, event: Any) -> None:
        self.tell(self.words)


def button(text: str, tip: str, action: Callable[[], None], icon: str = "") -> QToolButton:
    made = QToolButton()
    made.setText(text)
    made.setToolTip(tip)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
        made.setAutoRaise(True)
    made.clicked.connect(lambda: action())
    return made


def column(owner: QWidget, *parts: Any, stretching: int = 0, margin: int = 0) -> None:
    """Fill a widget with widgets and rows, of which one takes the spare height."""
    layout = QVBoxLayout(owner)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(3)
    for index, part in enumerate(parts):
        add = layout.addWidget if isinstance(part, QWidget) else layout.addLayout
        add(part, int(index == stretching))


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Halves(QSplitter):
    """Two widgets, one over the other at the side of the window and side by side at its foot."""

    def __init__(self, first: QWidget, second: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.addWidget(first)
        self.addWidget(second)
        self.setSizes([10_000, 10_000])

    def set_wide(self, wide: bool) -> None:
        orientation = Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical
        if orientation != self.orientation():
            self.setOrientation(orientation)
            self.setSizes([10_000, 10_000])


class Views(QTabWidget):
    """Tabs that each hold one plot, with buttons to save or copy the one in front."""

    def __init__(self, pages: Mapping[str, QWidget], warn: Warn) -> None:
        super().__init__()
        self._warn = warn
        self.setDocumentMode(True)
        for title, page in pages.items():
            self.addTab(page, title)
        self.copy_button = button("Copy", "Copy this view", self.copy, "/mActionEditCopy.svg")
        self.save_button = button(
            "Save", "Save this view as PNG, SVG or PDF", self._ask, "/mActionFileSave.svg"
        )
        corner = QWidget()
        corner.setLayout(row(self.copy_button, self.save_button))
        self.setCornerWidget(corner)

    @property
    def plot(self) -> Plot:
        page = self.currentWidget()
        return page if isinstance(page, Plot) else page.findChild(Plot)

    def copy(self) -> None:
        QApplication.clipboard().setPixmap(self.plot.grab())

    def save(self, path: Path) -> None:
        try:
            with about(path.name), staged_file(path) as scratch:
                save_figure(self.plot.figure, scratch)
        except BhtemError as error:
            self._warn(str(error))
        self.plot.outdate()

    def _ask(self) -> None:
        kinds = [f"{suffix[1:].upper()} (*{suffix})" for suffix in FORMATS]
        start = QgsProject.instance().homePath()
        name, kind = QFileDialog.getSaveFileName(self, "Save view", start, ";;".join(kinds))
        if name:
            ending = "" if Path(name).suffix.lower() in FORMATS else FORMATS[kinds.index(kind)]
            self.save(Path(name + ending))
