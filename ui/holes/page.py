"""The dock's page for holes. It keeps the current station, and ties the views to the layer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.decays.timeconstant import fit_stacks
from ...plugin.errors import BhtemError
from ...plugin.figures.survey import Survey
from ...plugin.layers.editing import change_stacks
from ...plugin.layers.hole_list import HoleList
from ...plugin.stacks.stack import Stack, SurveyKey
from ...plugin.types import Progress, Warn
from ..widgets.background import Background
from ..widgets.parts import Halves, column
from .controls import HoleControls
from .station_panel import StationPanel
from .views import HoleViews

NO_LAYER = (
    "There are no stations to show yet.\n\nRun Process survey, under Borehole TEM in the "
    "Processing Toolbox. With no data at hand, run Demo survey first."
)
NO_ROWS = "This layer has no rows with a station. Check its filter."
NO_COMPONENT = "Tick a component."


class HolePage(QWidget):
    #: The current station moved; see `point`.
    moved = pyqtSignal()

    def __init__(self, pick_button: QWidget, warn: Warn) -> None:
        super().__init__()
        self._warn, self._hole_list = warn, HoleList()
        self._ids: dict[Stack, int] = {}
        self._loaded: tuple[str, SurveyKey] | None = None
        self._zoom_m: tuple[float, float] | None = None
        self._selecting = False
        self.survey: Survey | None = None
        self.depth_m: float | None = None
        self.controls, self.views = HoleControls(pick_button), HoleViews(warn)
        self.layers, self.fitting = self.controls.layers, Background(self)
        self.station = StationPanel(self.layers.homes, warn)
        self._halves = Halves(self.views, self.station)
        column(self, self.controls, self._halves, stretching=1, margin=3)

        self.layers.changed.connect(self._read_layer)
        self.layers.selected.connect(self._follow_selection)
        self.controls.holes.activated.connect(self._chosen)
        self.controls.loops.activated.connect(self._chosen)
        self.controls.look_changed.connect(self._draw)
        self.views.picked.connect(self.go_to)
        self.views.profile.zoomed.connect(self._zoom)
        self.views.tau.zoomed.connect(self._zoom)
        for plot in (*self.views.plots, self.station.decay.plot, self.station.reading.plot):
            plot.stepped.connect(self.step)
        self.station.flag_wanted.connect(self._flag)
        self.station.decay.apply_wanted.connect(self._fit_hole)
        self.station.reading.restacked.connect(self._restacked)

    @property
    def point(self) -> QgsPointXY | None:
        """Of the current station, in the layer's CRS."""
        places = [stack.placement for stack in self._rows() if stack.placement]
        return QgsPointXY(*places[0].position[:2]) if places else None

    def set_wide(self, wide: bool) -> None:
        self.controls.set_wide(wide)
        self._halves.set_wide(wide)

    def go_to(self, depth_m: float) -> None:
        """Make the nearest station current, and select it on the map."""
        layer = self.layers.layer
        if self.survey is None or layer is None:
            return
        self._set_depth(depth_m)
        self._selecting = True
        layer.selectByIds([self._ids[stack] for stack in self._rows()])
        self._selecting = False

    def step(self, by: int) -> None:
        if self.survey is not None and self.depth_m is not None:
            depths = self.survey.depths_m
            self.go_to(
                depths[np.clip(np.searchsorted(depths, self.depth_m) + by, 0, len(depths) - 1)]
            )

    def state(self) -> dict[str, Any]:
        return {
            **self.controls.state(),
            "layer": self.layers.key,
            "survey": self.controls.loops.key,
            "depth_m": self.depth_m,
            "views": [self.views.currentIndex(), self.station.views.currentIndex()],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.controls.restore(state)
        self.layers.choose(state.get("layer") or "")
        for views, index in zip((self.views, self.station.views), state.get("views", (0, 0))):
            views.setCurrentIndex(index)
        if state.get("survey"):
            self._read_survey(tuple(state["survey"]))
        if state.get("depth_m") is not None:
            self._set_depth(state["depth_m"])

    def _rows(self) -> list[Stack]:
        return self.survey.at(self.depth_m) if self.survey and self.depth_m is not None else []

    def _read_layer(self) -> None:
        try:
            self._hole_list = HoleList(self.layers.layer)
        except BhtemError as error:
            self._hole_list = HoleList()
            self._warn(str(error))
        self._read_survey()

    def _chosen(self, *_: Any) -> None:
        self._read_survey()

    def _read_survey(self, wanted: Any = None) -> None:
        controls, layer = self.controls, self.layers.layer
        controls.holes.offer(self._hole_list.holes(), wanted[0] if wanted else None)
        controls.loops.offer(self._hole_list.loops(controls.holes.key), wanted)
        key = controls.loops.key
        self._ids = (
            self._hole_list.read(layer, key, self._warn) if layer is not None and key else {}
        )
        if self._loaded != (self.layers.key, key):
            self._loaded, self._zoom_m, self.depth_m = (self.layers.key, key), None, None
            self.station.decay.set_span()
        controls.offer(list(self._ids))
        self._draw()

    def _draw(self) -> None:
        survey = self.controls.survey_of(list(self._ids), self._zoom_m)
        self.survey = survey if survey.shown else None
        if self.survey is None:
            text = NO_COMPONENT if self._ids else NO_ROWS if self.layers.key else NO_LAYER
            self.views.say(text)
            self.station.say("")
            self.moved.emit()
            return
        self.views.set_survey(survey)
        self.station.decay.set_survey(survey)
        self._set_depth(survey.strongest() if self.depth_m is None else self.depth_m)

    def _set_depth(self, depth_m: float, row: Stack | None = None) -> None:
        if self.survey is not None:
            self.depth_m = self.survey.nearest(depth_m)
            self.views.set_depth(self.depth_m)
            self.station.set_rows(self._rows(), row)
            self.moved.emit()

    def _zoom(self, depth_m: float, factor: float) -> None:
        if self.survey is not None:
            self._zoom_m = self.survey.zoomed(depth_m, factor)
            self._draw()

    def _follow_selection(self) -> None:
        layer = self.layers.layer
        if self._selecting or layer is None:
            return
        if self.layers.pending:
            self.layers.choose()
        chosen = set(layer.selectedFeatureIds()) & self._hole_list.key_of.keys()
        if chosen and not chosen & set(self._ids.values()):
            self._read_survey(self._hole_list.key_of[min(chosen)])
        if rows := [stack for stack, number in self._ids.items() if number in chosen]:
            # In a vertical hole all stations are one dot, so the current one stays if it can.
            top = min(rows, key=lambda row: (row.station != self.depth_m, row.station))
            self._set_depth(top.station, top if len(rows) == 1 else None)

    def _change(self, changes: Mapping[Stack, Stack], title: str) -> None:
        layer = self.layers.layer
        if layer is None or self.layers.pending or not changes.keys() <= self._ids.keys():
            self._warn(f"{title}: the layer or the hole changed meanwhile, so nothing was done.")
            return
        try:
            change_stacks(
                layer, {self._ids[old]: (old, new) for old, new in changes.items()}, title
            )
        except BhtemError as error:
            self._warn(str(error))
        self.layers.choose()

    def _flag(self, stack: Stack) -> None:
        title = "Restore repeat" if stack.rejected else "Reject repeat"
        self._change({stack: replace(stack, rejected=not stack.rejected)}, title)

    def _restacked(self, old: Stack, new: Stack) -> None:
        self._change({old: new}, "Restack")

    def _fit_hole(self) -> None:
        stacks, span = self.survey.shown if self.survey else [], self.station.decay.span_ms

        def work(progress: Progress) -> dict[Stack, Stack]:
            return dict(zip(stacks, fit_stacks(stacks, span, progress)))

        def done(changes: dict[Stack, Stack]) -> None:
            self.station.decay.set_span()
            self._change(changes, "Fit time constants")

        self.fitting.start(work, done, self._warn)
