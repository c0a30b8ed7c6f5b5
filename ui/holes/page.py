"""The dock's page for holes. It keeps the current station, and ties the views to the layer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.figures.survey import Survey
from ...plugin.layers.ground import known_crs, unit_m
from ...plugin.stacks.stack import Stack, SurveyKey
from ...plugin.types import Warn
from ..widgets.parts import action_button, column
from ..widgets.views import Halves
from .companions import OverlayChoice, StripChoice
from .controls import HoleControls
from .history import History
from .plate_panel import PlatePanel
from .plates import HolePlates
from .row_edits import RowEdits
from .station_panel import StationPanel
from .targets import TargetBar
from .views import HoleViews

NO_ROWS = "This layer has no rows with a station. Check its filter."
NO_COMPONENT = "Tick a component."


class HolePage(QWidget):
    """`welcome` stands in for everything while the project has no stacks."""

    #: The current station moved; see `point`.
    moved = pyqtSignal()

    def __init__(
        self, map_tools: Sequence[QWidget], main_menu: QWidget, welcome: QWidget, warn: Warn
    ) -> None:
        super().__init__()
        self._loaded: tuple[str, SurveyKey | None] = ("", None)
        self._zoom_m: tuple[float, float] | None = None
        self._selecting = False
        self.survey: Survey | None = None
        self.depth_m: float | None = None
        #: The depths of the selected rows, if they are at more than one station.
        self.span_m: tuple[float, float] | None = None
        self.controls, self.views, self.welcome = HoleControls(warn), HoleViews(warn), welcome
        self.layers, self.history = self.controls.layers, History(self, self._edited_layers, warn)
        self.edits = RowEdits(self, self.controls, self.history, warn)
        self.overlays = OverlayChoice(self.controls, warn)
        self.strips = StripChoice(self.controls, warn)
        self.targets = TargetBar(self.controls, self.overlays, warn)
        self.plates = HolePlates(self, self.history, warn)
        self.station = StationPanel(PlatePanel(self.plates), self.layers.homes, warn)
        self.undo_button = action_button(self.history.undo_action)
        self.save_button = action_button(self.history.save_action)
        self.controls.lay_out(
            map_tools, main_menu, self.targets, [self.undo_button, self.save_button]
        )
        self._halves, self._content = Halves(self.views, self.station), QWidget()
        column(self._content, self.controls, self._halves, stretching=1)
        column(self, self._content, welcome, margin=3)
        for widget in (self, self.views, self.station, *self.station.plate.spins.values()):
            widget.installEventFilter(self.history)
        self._connect()

    @property
    def point(self) -> QgsPointXY | None:
        """Of the current station, in the layer's CRS."""
        places = [stack.placement for stack in self._rows() if stack.placement]
        return QgsPointXY(*places[0].position[:2]) if places else None

    def outline(self) -> list[tuple[QgsPointXY, QgsCoordinateReferenceSystem]]:
        """The hole's stations and its path, each point with its CRS."""
        layer, site = self.layers.layer, self.survey.site if self.survey else None
        spots = [stack.placement for stack in self.controls.rows if stack.placement]
        places = [
            (QgsPointXY(*spot.position[:2]), known_crs(layer.crs())) for spot in spots if layer
        ]
        if site and (crs := QgsCoordinateReferenceSystem(site.crs)).isValid():
            places += [(QgsPointXY(*point), crs) for point in site.path_m[:, :2] / unit_m(crs)]
        return places

    def set_wide(self, wide: bool) -> None:
        self.controls.set_wide(wide)
        self._halves.set_wide(wide)

    def go_to(self, depth_m: float) -> None:
        """Make the nearest station current, and select it on the map."""
        if self.survey is not None:
            self.span_m = None
            self._set_depth(depth_m)
            self._select(self._rows())

    def select_range(self, top_m: float, bottom_m: float) -> None:
        """Select the ticked components' rows between two depths."""
        shown = self.survey.shown if self.survey else []
        if rows := [stack for stack in shown if top_m <= stack.station <= bottom_m]:
            self._select(rows)
            self._follow_selection()

    def step(self, by: int) -> None:
        if self.survey is not None and self.depth_m is not None:
            depths = self.survey.depths_m
            self.go_to(
                depths[np.clip(np.searchsorted(depths, self.depth_m) + by, 0, len(depths) - 1)]
            )

    def state(self) -> dict[str, Any]:
        return {
            **self.controls.state(),
            "depth_m": self.depth_m,
            "views": [self.views.name, self.station.views.name],
            "overlay": self.overlays.chosen,
            "strip": self.strips.chosen,
            "plate": self.plates.key,
            "curves": self.plates.wants_curves,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.controls.restore(state)
        for views, name in zip((self.views, self.station.views), state.get("views", ("", ""))):
            views.turn_to(name)
        layer_id, key = state.get("overlay") or ("", ())
        self.overlays.choose((layer_id, tuple(key)) if layer_id else None)
        self.strips.choose(tuple(state["strip"]) if state.get("strip") else None)
        self.plates.wants_curves = bool(state.get("curves", True))
        self.plates.choose(tuple(state["plate"]) if state.get("plate") else None)
        if state.get("depth_m") is not None:
            self._set_depth(state["depth_m"])

    def _connect(self) -> None:
        self.controls.rows_changed.connect(self._read_rows)
        self.layers.selected.connect(self._follow_selection)
        for signal in (
            self.controls.look_changed,
            self.overlays.changed,
            self.strips.changed,
            self.targets.found,
        ):
            signal.connect(self._draw)
        self.views.picked.connect(self.go_to)
        for plot in self.views.depth_plots:
            plot.zoomed.connect(self._zoom)
            plot.dragged.connect(self.select_range)
        for plot in (*self.views.plots, self.station.decay.plot, self.station.reading.plot):
            plot.stepped.connect(self.step)
        self.station.flag_wanted.connect(self.edits.flag)
        self.station.decay.apply_wanted.connect(self.edits.fit_hole)
        self.station.reading.restacked.connect(self._restacked)
        self.edits.fitted.connect(self.station.decay.set_span)
        self.targets.jumped.connect(self._jump)
        self.targets.fitted.connect(self._fitted)
        self.plates.changed.connect(self._show_plates)
        self.history.unsaved.connect(self._show_unsaved)

    def _edited_layers(self) -> list[QgsVectorLayer]:
        """The one in the dock is first."""
        stacks = sorted(self.layers.watch.layers, key=lambda layer: layer.id() != self.layers.key)
        return [*stacks, *self.plates.watch.layers]

    def _rows(self) -> list[Stack]:
        return self.survey.at(self.depth_m) if self.survey and self.depth_m is not None else []

    def _read_rows(self) -> None:
        loaded = (self.layers.key or "", self.controls.loops.key)
        before, self._loaded = self._loaded, loaded
        if loaded != before:
            self._zoom_m, self.depth_m = None, None
            self.views.forget()
            self.station.forget()
        if before[1] and loaded[1] and before[1][0] != loaded[1][0]:
            self.overlays.chosen = None
        self.span_m = _span(self._selected_rows())
        self._content.setVisible(bool(self.layers.key))
        self.welcome.setVisible(not self.layers.key)
        self.overlays.read()
        self.targets.search(same_hole=loaded == before)
        self._draw()
        self.plates.set_hole(list(self.controls.rows), self.layers.layer)

    def _draw(self) -> None:
        survey = replace(
            self.controls.survey(),
            zoom_m=self._zoom_m,
            anomalies=self.targets.anomalies,
            strip=self.strips.strips.get(self.controls.holes.key),
            overlay=self.overlays.overlay,
        )
        self.survey = survey if survey.shown else None
        if self.survey is None:
            self.views.say(NO_COMPONENT if self.controls.rows else NO_ROWS)
            self.station.say("")
            self.targets.set_place(None, None)
            self.moved.emit()
            return
        self.views.set_survey(survey)
        self.station.set_survey(survey)
        self._set_depth(survey.strongest() if self.depth_m is None else self.depth_m)

    def _set_depth(self, depth_m: float, row: Stack | None = None) -> None:
        if self.survey is not None:
            self.depth_m = self.survey.nearest(depth_m)
            self.views.set_place(self.depth_m, self.span_m)
            self.targets.set_place(self.depth_m, self.span_m)
            self.station.set_rows(self._rows(), row)
            self.moved.emit()

    def _zoom(self, _: float, depth_m: float, factor: float) -> None:
        if self.survey is not None:
            self._zoom_m = self.survey.zoomed(depth_m, factor)
            self._draw()

    def _jump(self, depth_m: float) -> None:
        if self._zoom_m and not self._zoom_m[0] <= depth_m <= self._zoom_m[1]:
            self._zoom_m = None
            self._draw()
        self.go_to(depth_m)

    def _select(self, rows: Iterable[Stack]) -> None:
        if (layer := self.layers.layer) is not None:
            self._selecting = True
            layer.selectByIds([self.controls.rows[stack] for stack in rows])
            self._selecting = False

    def _selected_rows(self) -> list[Stack]:
        layer = self.layers.layer
        chosen = set() if layer is None else set(layer.selectedFeatureIds())
        return [stack for stack, number in self.controls.rows.items() if number in chosen]

    def _follow_selection(self) -> None:
        layer, controls = self.layers.layer, self.controls
        if self._selecting or layer is None or not layer.isValid():
            return
        chosen = set(layer.selectedFeatureIds())
        if chosen and self.layers.pending:
            self.layers.choose()
        chosen &= controls.hole_list.key_of.keys()
        if chosen and not chosen & set(controls.rows.values()):
            controls.read(controls.hole_list.key_of[min(chosen)])
        rows = self._selected_rows()
        self.span_m = _span(rows)
        if rows:
            # In a vertical hole all stations are one dot, so the current one stays if it can.
            top = min(rows, key=lambda row: (row.station != self.depth_m, row.station))
            self._set_depth(top.station, top if len(rows) == 1 else None)
        elif self.depth_m is not None:
            self._set_depth(self.depth_m)

    def _restacked(self, old: Stack, new: Stack) -> None:
        self.edits.replace(old, new, "Restack")

    def _fitted(self) -> None:
        self.plates.wants_curves = True
        self.station.views.turn_to("Plate")

    def _show_plates(self) -> None:
        plates = self.plates
        self.views.set_targets(plates.targets, plates.curves if plates.has_curves else None)
        self.history.refresh()

    def _show_unsaved(self, unsaved: bool) -> None:
        styles = Qt.ToolButtonStyle
        self.save_button.setToolButtonStyle(
            styles.ToolButtonTextBesideIcon if unsaved else styles.ToolButtonIconOnly
        )


def _span(rows: Sequence[Stack]) -> tuple[float, float] | None:
    depths = {stack.station for stack in rows}
    return (min(depths), max(depths)) if len(depths) > 1 else None
