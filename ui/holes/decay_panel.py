"""The decay of the current station, and refitting it by dragging."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.decays.timeconstant import fit_stack
from ...plugin.figures.canvas import Theme
from ...plugin.figures.decay import DecayDrawing
from ...plugin.figures.survey import Survey
from ...plugin.stacks.stack import Stack
from ..widgets.parts import Note, button, column, row
from ..widgets.plot import Plot


class DecayPanel(QWidget):
    #: The user wants the whole hole fitted over `span_ms`.
    apply_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        #: The span dragged over; None for the stored fits.
        self.span_ms: tuple[float, float] | None = None
        #: The station's rows as drawn, and the current one among them.
        self.shown: list[Stack] = []
        self._rows: Sequence[Stack] = ()
        self._current: Stack | None = None
        self._drawing: DecayDrawing | None = None
        self.plot, self._hint = Plot(draggable=True), Note(1)
        self.apply_button = button(
            "Fit hole",
            "Fit every station of this hole over the span, or automatically if there is none",
            self.apply_wanted.emit,
        )
        self.clear_button = button("Clear span", "Show the stored fits again", self.set_span)
        column(self, self.plot, row(self._hint, self.clear_button, self.apply_button))
        self.plot.dragged.connect(self._dragged)
        self.set_span()

    def say(self, text: str) -> None:
        self._rows, self.shown = (), []
        self.apply_button.setEnabled(False)
        self.plot.say(text)

    def set_survey(self, survey: Survey) -> None:
        def paint(figure: Any, theme: Theme) -> None:
            self._drawing = DecayDrawing(figure, survey, theme)

        self.apply_button.setEnabled(True)
        self.plot.display(paint, self._move)

    def set_station(self, rows: Sequence[Stack], current: Stack | None) -> None:
        self._rows, self._current = rows, current
        self.plot.follow()

    def set_span(self, span_ms: tuple[float, float] | None = None) -> None:
        self.span_ms = span_ms
        self.clear_button.setEnabled(span_ms is not None)
        self._hint.tell(
            f"Trial fit, {span_ms[0]:.3g} to {span_ms[1]:.3g} ms"
            if span_ms
            else "Drag over windows to refit"
        )
        self.plot.follow()

    def _dragged(self, start_ms: float, end_ms: float) -> None:
        if start_ms < end_ms:
            self.set_span((start_ms, end_ms))

    def _move(self) -> list[Any]:
        span = self.span_ms
        self.shown = [fit_stack(stack, span) if span else stack for stack in self._rows]
        current = dict(zip(self._rows, self.shown)).get(self._current) if self._current else None
        return self._drawing.show(self.shown, current, span) if self._drawing else []
