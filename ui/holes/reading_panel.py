"""The raw reading behind the current row, and the user's verdict on its transients."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QSpinBox, QWidget

from ...plugin.figures.canvas import Theme
from ...plugin.figures.reading import draw_reading
from ...plugin.readings.inspection import Inspection, inspect_stack, overruled
from ...plugin.stacks.stack import Stack
from ...plugin.types import Warn
from ..widgets.background import Background
from ..widgets.parts import Note, button, column, row
from ..widgets.plot import Plot

NO_RAW = "This row has no raw record: it was imported as a stack, or was averaged or rotated."


class ReadingPanel(QWidget):
    #: The old stack and the new.
    restacked = pyqtSignal(object, object)

    def __init__(self, homes: Callable[[], Sequence[Path]], warn: Warn) -> None:
        super().__init__()
        self._homes, self._warn = homes, warn
        self._stack: Stack | None = None
        self._asked: str | None = None
        self._traces: list[Any] = []
        self.inspection: Inspection | None = None
        self.replaying, self.restacking = Background(self), Background(self)
        self.plot, self._reason = Plot(), Note()
        self.transient = QSpinBox()
        self.transient.setToolTip("The transient; or click one in the record")
        self.transient.setRange(1, 1)
        self.verdict = button(
            "Reject", "Reject or restore this transient, and stack again", self._overrule
        )
        self.residual = QCheckBox("Noise only")
        self.residual.setToolTip("Subtract the waveform that repeats with the current")
        self.residual.setChecked(True)
        self.clock = Note()
        self.clock.setToolTip(
            "By how much the transmitter's period is longer than stated, as measured from this "
            "record. The transients are cut accordingly."
        )
        self.controls = QWidget()
        self.controls.setLayout(
            row(self.transient, self.verdict, self._reason, self.clock, self.residual)
        )
        column(self, self.plot, self.controls)
        self.plot.clicked.connect(self._clicked)
        self.transient.valueChanged.connect(self._draw)
        self.residual.toggled.connect(self._draw)

    def say(self, text: str) -> None:
        self.inspection = None
        self.plot.say(text)
        self._reason.tell("")
        self.clock.tell("")
        self.verdict.setEnabled(False)

    def set_row(self, stack: Stack | None, otherwise: str = NO_RAW) -> None:
        self._stack = stack
        self.controls.setVisible(stack is not None and bool(stack.recipe))
        if stack is None or not stack.recipe:
            self._asked = None
            self.replaying.cancel()
            self.say(otherwise)
        elif self.isVisible() and stack.recipe != self._asked:
            self._asked = stack.recipe
            self.say("Replaying the reading\u2026")
            self.replaying.start(
                partial(inspect_stack, stack, self._homes()), self._replayed, self._failed
            )

    def showEvent(self, event: Any) -> None:
        if self._stack is not None:
            self.set_row(self._stack)

    def _failed(self, text: str) -> None:
        self._asked = None
        self.say(text)

    def _replayed(self, inspection: Inspection) -> None:
        self.transient.setMaximum(inspection.transients)
        self.inspection = inspection
        self.clock.tell(inspection.clock)
        self._draw()

    def _draw(self, *_: Any) -> None:
        inspection, number = self.inspection, self.transient.value()
        if inspection is None:
            return

        def paint(figure: Any, theme: Theme) -> None:
            self._traces = draw_reading(
                figure, inspection, theme, number, residual=self.residual.isChecked()
            )

        self.plot.display(paint)
        reason = inspection.replaced.get(number)
        self._reason.tell(f"Replaced: {reason}" if reason else "In use")
        self.verdict.setText("Restore" if reason else "Reject")
        self.verdict.setEnabled(inspection.transients > 1 and not self.restacking.busy)

    def _clicked(self, axes: Any, x: float, _: float) -> None:
        if axes in self._traces:
            self.transient.setValue(round(x))

    def _overrule(self) -> None:
        stack, number, homes = self._stack, self.transient.value(), self._homes()
        if stack is None or self.inspection is None:
            return
        reject = number not in self.inspection.replaced

        def failed(text: str) -> None:
            self._warn(text)
            self._draw()

        self.verdict.setEnabled(False)
        self.restacking.start(
            lambda _: overruled(stack, number, reject, homes),
            partial(self.restacked.emit, stack),
            failed,
        )
