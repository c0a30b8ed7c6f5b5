"""The current station: which of its rows, how good it is, its decay and its raw reading."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.stacks.stack import Stack
from ...plugin.types import Warn
from ..widgets.parts import Choice, Note, Views, button, column, row
from .decay_panel import DecayPanel
from .reading_panel import ReadingPanel

# In characters.
_NARROW = 75


class StationPanel(QWidget):
    #: The user wants this row's flag turned over.
    flag_wanted = pyqtSignal(object)

    def __init__(self, homes: Callable[[], Sequence[Path]], warn: Warn) -> None:
        super().__init__()
        self._rows: Sequence[Stack] = ()
        self.decay, self.reading = DecayPanel(), ReadingPanel(homes, warn)
        self.views = Views({"Decay": self.decay, "Reading": self.reading}, warn)
        self.choice, self.quality = Choice("Component and repeat"), Note(2)
        self.choice.setMaximumWidth(130)
        self.flag_button = button(
            "Reject repeat", "Flag this row, or clear its flag; undo works", self._flag
        )
        self._foot = row(self.choice, self.flag_button, self.quality)
        column(self, self.views, self._foot)
        self.choice.activated.connect(self._show)

    def resizeEvent(self, event: Any) -> None:
        """In a narrow dock the quality gets a row of its own, or its warnings would be cut."""
        narrow = self.width() < _NARROW * self.fontMetrics().averageCharWidth()
        home, other = (self.layout(), self._foot) if narrow else (self._foot, self.layout())
        if home.indexOf(self.quality) < 0:
            other.removeWidget(self.quality)
            home.addWidget(self.quality)
            self._foot.setAlignment(
                Qt.AlignmentFlag.AlignLeft if narrow else Qt.AlignmentFlag.AlignVCenter
            )

    @property
    def current(self) -> Stack | None:
        return self._rows[self.choice.currentIndex()] if self._rows else None

    def say(self, text: str) -> None:
        self._rows = ()
        self.choice.offer({})
        self.flag_button.setEnabled(False)
        self.quality.tell("")
        self.decay.say(text)
        self.reading.set_row(None, text)

    def set_rows(self, rows: Sequence[Stack], wanted: Stack | None = None) -> None:
        """The same component and repeat stay current, unless another row is wanted."""
        self._rows, chosen = rows, None
        labels: dict[tuple[str, int], str] = {}
        for stack in rows:
            key = (stack.component, sum(name == stack.component for name, _ in labels))
            labels[key] = (
                f"{stack.component} {stack.repeat}{', rejected' if stack.rejected else ''}"
            )
            chosen = key if stack is wanted else chosen
        self.choice.offer(labels, chosen)
        self._show()

    def _show(self, *_: Any) -> None:
        stack = self.current
        self.flag_button.setEnabled(stack is not None)
        self.flag_button.setText("Restore repeat" if stack and stack.rejected else "Reject repeat")
        self.quality.tell(_quality(stack) if stack else "")
        self.decay.set_station(self._rows, stack)
        self.reading.set_row(stack)

    def _flag(self) -> None:
        self.flag_wanted.emit(self.current)


def _quality(stack: Stack) -> str:
    facts = [
        "Overloaded" if stack.overload else "",
        stack.review and f"Look again: {stack.review}",
        stack.transients_used and f"{stack.transients_used} transients",
        stack.noise and f"noise {stack.noise:.3g} {stack.units}",
        stack.last_window is not None and f"signal to window {stack.last_window}",
        stack.fit and stack.fit.fit_note,
    ]
    return "; ".join(str(fact) for fact in facts if fact)
