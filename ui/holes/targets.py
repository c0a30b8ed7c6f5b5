"""A hole's anomalies, and fitting a plate to one of them or to a range of depths."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QProgressBar, QWidget

from ...plugin.conductors.fitting import FitSettings, FittedPlate, fit_plates
from ...plugin.conductors.stretches import of_anomalies
from ...plugin.decays.anomalies import Anomaly, find_anomalies
from ...plugin.errors import BhtemError
from ...plugin.figures.canvas import rounded
from ...plugin.figures.decay import describe_fit
from ...plugin.layers.ground import source_crs
from ...plugin.layers.plate_frames import Frame, frame_of
from ...plugin.layers.plate_styles import style_alternatives, style_plates
from ...plugin.layers.plates import plates_layer
from ...plugin.stacks.stack import SLOW, DecayFit, Stack
from ...plugin.types import Progress, Warn
from ..widgets.background import Background
from ..widgets.parts import Choice, button, row
from ..widgets.results import add_result
from .companions import OverlayChoice
from .controls import HoleControls

_RANGE = "range"


class TargetBar(QWidget):
    #: `anomalies` changed.
    found = pyqtSignal()
    #: The user wants to see this depth.
    jumped = pyqtSignal(float)
    #: Plates were fitted, and are in the project.
    fitted = pyqtSignal()

    def __init__(self, controls: HoleControls, overlays: OverlayChoice, warn: Warn) -> None:
        super().__init__()
        self._controls, self._overlays, self._warn = controls, overlays, warn
        #: Strongest first.
        self.anomalies: Sequence[Anomaly] = ()
        self._span_m: tuple[float, float] | None = None
        self._depth_m: float | None = None
        self.finding, self.fitting = Background(self), Background(self)
        self.choice, self.progress = (
            Choice("Go to an anomaly: its peak, its kind and its time constant"),
            QProgressBar(),
        )
        self.progress.setFormat("Fitting, %p%")
        self.fit_button = button("", "", self._fit_or_cancel)
        self.setLayout(row(self.choice, self.progress, self.fit_button))
        self.choice.activated.connect(self._jump)
        self.fitting.progressed.connect(self._progressed)
        self._offer()

    def search(self, *, same_hole: bool) -> None:
        """After an edit, the hole's old anomalies stand until the new are known."""
        if not same_hole:
            self.anomalies = ()
        self.finding.cancel()
        if stacks := list(self._controls.rows):
            self.finding.start(partial(find_anomalies, stacks), self._found, self._warn)
        self._offer()

    def set_place(self, depth_m: float | None, span_m: tuple[float, float] | None) -> None:
        """The choice follows the selected range, or else the anomaly around the station."""
        self._depth_m, self._span_m = depth_m, span_m
        self._offer()

    def _found(self, anomalies: list[Anomaly]) -> None:
        before, self.anomalies = self.anomalies, anomalies
        self._offer()
        if [_as_shown(one) for one in before] != [_as_shown(one) for one in anomalies]:
            self.found.emit()

    def _offer(self) -> None:
        labels: dict[Any, str] = {
            index: f"{index + 1}: {_describe(one)}" for index, one in enumerate(self.anomalies)
        }
        from_peak_m = {
            index: abs(one.peak_m - self._depth_m)
            for index, one in enumerate(self.anomalies)
            if self._depth_m is not None and one.from_m <= self._depth_m <= one.to_m
        }
        # Two anomalies may peak at one station, and then the user's choice stands.
        wanted: Any = min(
            from_peak_m, key=lambda at: (from_peak_m[at], at != self.choice.key), default=None
        )
        if self._span_m:
            labels[_RANGE], wanted = "{:g} to {:g} m".format(*self._span_m), _RANGE
        waiting = "Seeking anomalies\u2026" if self.finding.busy else "No anomaly"
        self.choice.offer(labels or {None: waiting}, wanted)
        self.choice.setEnabled(bool(labels))
        busy = self.fitting.busy
        self.choice.setVisible(not busy)
        self.progress.setVisible(busy)
        self.fit_button.setEnabled(busy or bool(labels))
        self.fit_button.setText("Cancel" if busy else "Fit plate")
        self.fit_button.setToolTip(
            "Stop the fit" if busy else "Fit a plate to this anomaly, or drag down a profile first"
        )

    def _jump(self, *_: Any) -> None:
        if isinstance(self.choice.key, int):
            self.jumped.emit(self.anomalies[self.choice.key].peak_m)

    def _progressed(self, share: float) -> None:
        self.progress.setValue(round(100 * share))

    def _fit_or_cancel(self) -> None:
        try:
            if self.fitting.busy:
                self.fitting.cancel()
            else:
                self._fit()
        except BhtemError as error:
            self._failed(str(error))
        self._offer()

    def _fit(self) -> None:
        layer, (top, bottom), stacks = self._controls.layers.layer, self._depths_m(), self._stacks()
        frame = frame_of(stacks, source_crs(layer), QgsProject.instance().transformContext())
        stacks, warnings = frame.gather(stacks), list[str]()

        def work(progress: Progress) -> list[FittedPlate]:
            settings = FitSettings(from_m=top, to_m=bottom)
            return fit_plates(stacks, settings, progress, warn=warnings.append)

        depths = [stack.station for stack in stacks]
        title = f"{stacks[0].hole}, {max(top, min(depths)):.0f} to {min(bottom, max(depths)):.0f} m"
        self.progress.setValue(0)
        self.fitting.start(
            work,
            partial(self._add, frame, title, self._controls.layers.key, warnings),
            self._failed,
        )

    def _depths_m(self) -> tuple[float, float]:
        """The selected range, or else those that Fit plates would take for the anomaly."""
        if self._span_m and self.choice.key == _RANGE:
            return self._span_m
        stretch = of_anomalies(list(self._controls.rows), self.anomalies)[self.choice.key]
        return stretch.from_m, stretch.to_m

    def _stacks(self) -> list[Stack]:
        """The ticked components. Another loop of the hole is fitted too while it is overlaid."""
        controls, stacks = self._controls, list(self._controls.rows)
        layer_id, key = self._overlays.chosen or ("", None)
        if key and layer_id == controls.layers.key and key[0] == controls.holes.key:
            stacks += controls.hole_list.read(controls.layers.layer, key, self._warn)
        return [stack for stack in stacks if stack.component not in controls.hidden] or stacks

    def _add(
        self, frame: Frame, title: str, beside: str, warnings: list[str], fits: list[FittedPlate]
    ) -> None:
        self._offer()
        for text in warnings:
            self._warn(text)
        if alternatives := [plate for fit in fits for plate in fit.alternatives]:
            data = plates_layer(alternatives, frame)
            add_result(data, f"Alternatives ({title})", style_alternatives, beside)
        if fits:
            data = plates_layer([fit.plate for fit in fits], frame)
            add_result(data, f"Plates ({title})", style_plates, beside)
            self.fitted.emit()

    def _failed(self, text: str) -> None:
        self._offer()
        self._warn(f"No plate was fitted: {text}")


def _as_shown(anomaly: Anomaly) -> tuple[float, float, float, str]:
    return anomaly.from_m, anomaly.peak_m, anomaly.to_m, anomaly.note


def _describe(anomaly: Anomaly) -> str:
    words = f"{anomaly.peak_m:g} m, {anomaly.kind}"
    if anomaly.tau_ms:
        return f"{words}, {rounded(anomaly.tau_ms, 2)} ms"
    if anomaly.tau_min_ms:
        return f"{words}, {describe_fit(DecayFit(SLOW, tau_min_ms=anomaly.tau_min_ms))}"
    return words
