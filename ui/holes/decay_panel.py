"""The decay of the current station, and refitting it by dragging."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ...plugin.decays.timeconstant import fit_station
from ...plugin.figures.canvas import Theme, rounded
from ...plugin.figures.decay import DecayDrawing
from ...plugin.figures.survey import Survey
from ...plugin.stacks.stack import Stack
from ...plugin.types import Floats
from ..widgets.parts import button, column, row
from ..widgets.plot import ACROSS, Plot

_REACH_PIXELS = 15


class DecayPanel(QWidget):
    #: The user wants the whole hole fitted over this span.
    apply_wanted = pyqtSignal(object)
    #: The row whose curve was clicked.
    picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        #: The span dragged over; None for the stored fits.
        self.span_ms: tuple[float, float] | None = None
        #: The station's rows as drawn, and the current one among them.
        self.shown: list[Stack] = []
        self._rows: Sequence[Stack] = ()
        self._current: Stack | None = None
        self._drawing: DecayDrawing | None = None
        self._survey: Survey | None = None
        self.plot, self._hint, self._trial = Plot(drags=ACROSS), QLabel(), QWidget()
        self.plot.setToolTip("Click a curve to choose its repeat. Drag over windows to refit.")
        self.apply_button = button(
            "Fit hole", "Fit every station of this hole over the span", self._apply
        )
        self.clear_button = button("Clear span", "Show the stored fits again", self.set_span)
        self._trial.setLayout(row(self._hint, self.clear_button, self.apply_button))
        column(self, self.plot, self._trial)
        self.plot.dragged.connect(self._dragged)
        self.plot.clicked.connect(self._clicked)
        self.set_span()

    def say(self, text: str) -> None:
        self._rows, self.shown = (), []
        self.plot.say(text)

    def set_survey(self, survey: Survey) -> None:
        def paint(figure: Any, theme: Theme) -> None:
            self._drawing = DecayDrawing(figure, survey, theme)

        self._survey = survey
        self.plot.display(paint, self._move)

    def set_station(self, rows: Sequence[Stack], current: Stack | None) -> None:
        self._rows, self._current = rows, current
        self.plot.follow()

    def set_span(self, span_ms: tuple[float, float] | None = None) -> None:
        self.span_ms = span_ms
        self._trial.setVisible(span_ms is not None)
        if span_ms:
            self._hint.setText(f"Trial fit, {rounded(span_ms[0])} to {rounded(span_ms[1])} ms")
        self.plot.follow()

    def _apply(self) -> None:
        self.apply_wanted.emit(self.span_ms)

    def _clicked(self, axes: Any, time_ms: float, size: float) -> None:
        spot = axes.transData.transform((time_ms, size))
        distances = [_distance(axes, stack, spot) for stack in self._rows]
        if distances and min(distances) < _REACH_PIXELS * self.devicePixelRatioF():
            self.picked.emit(self._rows[int(np.argmin(distances))])

    def _dragged(self, start_ms: float, end_ms: float) -> None:
        if start_ms < end_ms:
            self.set_span((start_ms, end_ms))

    def _move(self) -> list[Any]:
        span = self.span_ms
        self.shown = list(self._rows)
        if span and self._survey and self._rows:
            # The components that are not ticked bear on the station's tau too.
            hole = self._survey.stacks
            station = [stack for stack in hole if stack.station == self._rows[0].station]
            trial = dict(zip(station, fit_station(station, hole, span)))
            self.shown = [trial.get(stack, stack) for stack in self._rows]
        current = dict(zip(self._rows, self.shown)).get(self._current) if self._current else None
        return self._drawing.show(self.shown, current, span) if self._drawing else []


def _distance(axes: Any, stack: Stack, spot: Floats) -> float:
    """In pixels, from a spot to the line through a decay's sizes."""
    times, sizes = stack.off_time.centres_ms, np.abs(stack.off_time.values)
    points = axes.transData.transform(np.column_stack([times, sizes])[(sizes > 0) & (times > 0)])
    if not len(points):
        return np.inf
    line = np.linspace(points, np.vstack([points[1:], points[-1:]]), 30)
    return float(np.linalg.norm(line - spot, axis=-1).min())
