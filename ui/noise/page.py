"""The dock's page for noise recorders."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.errors import BhtemError, about
from ...plugin.figures import noise as figures
from ...plugin.layers.noise import is_recorders, overviews_of_feature
from ...plugin.noise.channel import Channel
from ...plugin.noise.overview import Overview, reopen
from ...plugin.noise.scalogram import Scalogram, scalogram
from ...plugin.types import Progress, Warn
from ..widgets.background import Background
from ..widgets.layer_choice import LayerChoice
from ..widgets.parts import Choice, column, row
from ..widgets.plot import ACROSS, Plot
from ..widgets.views import Halves, Views

NO_LAYER = (
    "There are no recorders to show yet.\n\nRun Noise spectra, under Borehole TEM in the "
    "Processing Toolbox. The demo survey has recorders in its folder `tunnel`."
)
NO_SPAN = "Drag over a span of the record to see its scalogram."


class NoisePage(QWidget):
    #: The current recorder changed; see `point`.
    moved = pyqtSignal()

    def __init__(self, pick_button: QWidget, menu_button: QWidget, warn: Warn) -> None:
        super().__init__()
        self._warn = warn
        self._recorders: dict[int, tuple[list[Overview], QgsPointXY | None]] = {}
        self.layers = LayerChoice("Recorder layer", is_recorders)
        self.recorders, self.channels = Choice("Recorder"), Choice("Channel")
        self.periods = Choice("The period in which recorders are compared")
        self.spectra, self.compare, self.record, self.scalogram = (
            Plot(),
            Plot(),
            Plot(drags=ACROSS),
            Plot(),
        )
        self.record.setToolTip(NO_SPAN)
        self.frequency_views = Views({"Spectra": self.spectra, "Compare": self.compare}, warn)
        self.time_views = Views({"Record": self.record, "Scalogram": self.scalogram}, warn)
        self.background = Background(self)
        self._halves = Halves(self.frequency_views, self.time_views)
        controls = row(
            pick_button, self.layers, self.recorders, self.channels, self.periods, menu_button
        )
        column(self, controls, self._halves, stretching=1, margin=3)
        self.layers.changed.connect(self._read_layer)
        self.layers.selected.connect(self._follow_selection)
        self.recorders.activated.connect(self._select)
        self.channels.activated.connect(self._draw)
        self.periods.activated.connect(self._draw)
        self.record.dragged.connect(self._transform)
        for plot in self._plots:
            plot.stepped.connect(self.step)

    @property
    def point(self) -> QgsPointXY | None:
        return self._recorders[self.recorders.key][1] if self._recorders else None

    @property
    def overview(self) -> Overview | None:
        return next((one for one in self._own if one.name == self.channels.key), None)

    @property
    def _own(self) -> list[Overview]:
        return self._recorders[self.recorders.key][0] if self._recorders else []

    @property
    def _plots(self) -> tuple[Plot, ...]:
        return self.spectra, self.compare, self.record, self.scalogram

    def set_wide(self, wide: bool) -> None:
        self._halves.set_wide(wide)

    def step(self, by: int) -> None:
        if 0 <= (index := self.recorders.currentIndex() + by) < self.recorders.count():
            self.recorders.setCurrentIndex(index)
            self._select()

    def state(self) -> dict[str, Any]:
        return {
            "layer": self.layers.key,
            "choices": [box.currentText() for box in (self.recorders, self.channels, self.periods)],
            "view": self.frequency_views.currentIndex(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.layers.choose(state.get("layer") or "")
        self.frequency_views.setCurrentIndex(state.get("view", 0))
        for box, text in zip(
            (self.recorders, self.channels, self.periods), state.get("choices", ())
        ):
            box.setCurrentText(text)
            self._draw()

    def _read_layer(self) -> None:
        layer, self._recorders = self.layers.layer, {}
        for feature in layer.getFeatures() if layer is not None else ():
            try:
                with about(f"{self.layers.currentText()}, row {feature.id()}"):
                    overviews = overviews_of_feature(feature)
            except BhtemError as error:
                self._warn(f"Left out: {error}")
                continue
            point = QgsPointXY(feature.geometry().vertexAt(0)) if feature.hasGeometry() else None
            self._recorders[feature.id()] = overviews, point
        self.recorders.offer(
            {number: own[0].recorder for number, (own, _) in self._recorders.items()}
        )
        self._draw()

    def _select(self, *_: Any) -> None:
        self._draw()
        if (layer := self.layers.layer) is not None:
            layer.selectByIds([self.recorders.key])

    def _follow_selection(self) -> None:
        layer = self.layers.layer
        chosen = (
            set(layer.selectedFeatureIds()) & self._recorders.keys() if layer is not None else set()
        )
        if chosen and self.recorders.key not in chosen:
            self.recorders.setCurrentIndex(list(self._recorders).index(min(chosen)))
            self._draw()

    def _draw(self, *_: Any) -> None:
        self.background.cancel()
        self.channels.offer({one.name: one.name for one in self._own})
        overview = self.overview
        self.periods.offer({period: period for period in (overview.spectra if overview else ())})
        self.moved.emit()
        if overview is None:
            for plot in self._plots:
                plot.say(NO_LAYER if plot in (self.spectra, self.compare) else "")
            return
        every = [one for own, _ in self._recorders.values() for one in own]
        alike = [
            one
            for one in every
            if (one.name.casefold(), one.units) == (overview.name.casefold(), overview.units)
        ]
        period = self.periods.key
        self.spectra.display(lambda figure, theme: figures.draw_periods(figure, overview, theme))
        self.compare.display(
            lambda figure, theme: figures.draw_recorders(figure, alike, period, theme)
        )
        self.record.display(lambda figure, theme: figures.draw_record(figure, overview, theme))
        self.scalogram.say(NO_SPAN)
        self.time_views.setCurrentWidget(self.record)

    def _transform(self, start: float, end: float) -> None:
        overview, homes = self.overview, self.layers.homes()
        if overview is None:
            return
        unit, _ = figures.time_unit(overview.picture.seconds)

        def work(progress: Progress) -> tuple[Scalogram, Channel]:
            with about(overview.label):
                channel = reopen(overview, homes)
                return scalogram(
                    channel, max(start, 0) * unit, (end - start) * unit, progress=progress
                ), channel

        self.scalogram.say("Working out the scalogram\u2026")
        self.time_views.setCurrentWidget(self.scalogram)
        self.background.start(work, self._transformed, self.scalogram.say)

    def _transformed(self, result: tuple[Scalogram, Channel]) -> None:
        self.scalogram.display(lambda figure, theme: figures.draw_scalogram(figure, *result, theme))
