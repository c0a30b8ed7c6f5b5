"""Small parts that the pages share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAction,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_NOTE_LINES = 4


class Choice(QComboBox):
    """A list of keys with labels. Connect to `activated`, which only the user sets off."""

    def __init__(self, tip: str) -> None:
        super().__init__()
        self._keys: list[Any] = []
        self.setToolTip(tip)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(3)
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

    def showPopup(self) -> None:
        """The list is as wide as its longest label, however narrow the box."""
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()


class ButtonColumn(QWidget):
    """A few short names, of which one is pressed."""

    chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QToolButton] = {}
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addStretch()

    @property
    def index(self) -> int:
        return [one.isChecked() for one in self.buttons.values()].index(True)

    def offer(self, names: Sequence[str]) -> None:
        """The pressed name stays so if it is among them."""
        if list(names) == list(self.buttons):
            return
        kept = [name for name, one in self.buttons.items() if one.isChecked() and name in names]
        for one in self.buttons.values():
            one.setParent(None)
        self.buttons = {name: button(literal(name), "", self.chosen.emit) for name in names}
        for place, (name, one) in enumerate(self.buttons.items()):
            one.setCheckable(True)
            one.setAutoExclusive(True)
            one.setAutoRaise(True)
            one.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
            self._layout.insertWidget(place, one)
            one.setChecked(name == (kept or names)[0])


class Note(QScrollArea):
    """Plain text that is never cut: it wraps, and beyond a few lines it scrolls.

    It keeps the height of its longest text until `shrink`, so that plots beside it hold still.
    """

    def __init__(self) -> None:
        super().__init__()
        self._label = QLabel()
        self._label.setTextFormat(Qt.TextFormat.PlainText)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._label.setIndent(4)
        self._label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._label.setWordWrap(True)
        self.setWidget(self._label)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.shrink()

    @property
    def words(self) -> str:
        return str(self._label.text())

    def tell(self, text: str) -> None:
        self._label.setText(text)
        self._grow(self.maximumHeight())

    def shrink(self) -> None:
        self._grow(0)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.shrink()

    def _grow(self, least: int) -> None:
        line = self.fontMetrics().lineSpacing()
        needed = max(self._label.heightForWidth(self.width()), line) + 1
        self.setFixedHeight(max(least, min(needed, _NOTE_LINES * line + 2)))


def action(owner: QObject, text: str, work: Callable[[], Any], icon: str = "") -> QAction:
    """`icon` names one of QGIS's own."""
    made = QAction(text, owner)
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
    made.triggered.connect(lambda: work())
    return made


def literal(text: str) -> str:
    """A user's name for a menu or a button, where an ampersand would mark a shortcut."""
    return text.replace("&", "&&")


def button(text: str, tip: str, work: Callable[[], Any]) -> QToolButton:
    made = _tool_button(text, tip)
    made.clicked.connect(lambda: work())
    return made


def action_button(default: QAction) -> QToolButton:
    made = _tool_button("", "")
    made.setDefaultAction(default)
    made.setAutoRaise(True)
    return made


def menu_button(text: str, tip: str, menu: QMenu) -> QToolButton:
    made = _tool_button(text, tip)
    made.setMenu(menu)
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    made.setAutoRaise(True)
    return made


def _tool_button(text: str, tip: str) -> QToolButton:
    made = QToolButton()
    made.setText(text)
    made.setToolTip(tip)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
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
