"""The current station: which of its rows, how good it is, its decay and its raw reading."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.figures.canvas import rounded
from ...plugin.figures.survey import Survey
from ...plugin.stacks.stack import Stack
from ...plugin.types import Warn
from ..widgets.parts import Choice, Note, button, column
from ..widgets.views import Views
from .decay_panel import DecayPanel
from .plate_panel import PlatePanel
from .reading_panel import ReadingPanel


class StationPanel(QWidget):
    #: The user wants this row's flag turned over.
    flag_wanted = pyqtSignal(object)

    def __init__(self, plate: PlatePanel, homes: Callable[[], Sequence[Path]], warn: Warn) -> None:
        super().__init__()
        self._rows: Sequence[Stack] = ()
        self._survey: Survey | None = None
        self.decay, self.reading, self.plate = DecayPanel(), ReadingPanel(homes, warn), plate
        self.choice, self.quality = Choice("Component and repeat; or click its curve"), Note()
        self.choice.setMinimumContentsLength(6)
        self.flag_button = button("", "Flag this row, or clear its flag; undo works", self._flag)
        pages = {"Decay": self.decay, "Reading": self.reading, "Plate": plate}
        self.views = Views(pages, warn, [self.choice, self.flag_button])
        column(self, self.views, self.quality)
        self.choice.activated.connect(self._show)
        self.decay.picked.connect(self._pick)
        self.views.currentChanged.connect(self._turned)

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

    def forget(self) -> None:
        """Another hole follows."""
        self.decay.set_span()
        self.quality.tell("")
        self.quality.shrink()

    def set_survey(self, survey: Survey) -> None:
        self._survey = survey
        self.decay.set_survey(survey)

    def set_rows(self, rows: Sequence[Stack], wanted: Stack | None = None) -> None:
        """The same component and repeat stay current, unless another row is wanted."""
        self._rows, chosen = rows, None
        labels: dict[tuple[str, int], str] = {}
        for stack in rows:
            key = (stack.component, sum(name == stack.component for name, _ in labels))
            cross = " \u00d7" if stack.rejected else ""
            labels[key] = f"{stack.component} {stack.repeat}{cross}"
            chosen = key if stack is wanted else chosen
        self.choice.offer(labels, chosen)
        self._show()

    def _show(self, *_: Any) -> None:
        stack = self.current
        self.flag_button.setEnabled(stack is not None)
        self.flag_button.setText("Restore repeat" if stack and stack.rejected else "Reject repeat")
        self.quality.tell(_quality(stack, self._survey) if stack and self._survey else "")
        self.decay.set_station(self._rows, stack)
        self.reading.set_row(stack)

    def _pick(self, stack: Stack) -> None:
        self.set_rows(self._rows, stack)

    def _turned(self, _: int) -> None:
        for widget in (self.choice, self.flag_button, self.quality):
            widget.setVisible(self.views.currentWidget() is not self.plate)

    def _flag(self) -> None:
        self.flag_wanted.emit(self.current)


def _quality(stack: Stack, survey: Survey) -> str:
    facts = [
        *(
            f"Anomaly {number}: {one.note}"
            for number, one in enumerate(survey.anomalies, 1)
            if one.note and one.peak_m == stack.station
        ),
        "Rejected" if stack.rejected else "",
        "Overloaded" if stack.overload else "",
        stack.review and f"Look again: {stack.review}",
        stack.transients_used and f"{stack.transients_used} transients",
        stack.noise and f"noise {rounded(stack.noise)} {stack.units}",
        stack.last_window is not None and f"signal to window {stack.last_window}",
        stack.fit and stack.fit.fit_note,
        survey.strip and survey.strip.describe(stack.station),
    ]
    return "; ".join(str(fact) for fact in facts if fact)
