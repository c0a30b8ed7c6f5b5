"""The views of a whole hole: profiles, panels, the primary, time constants and the section."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...plugin.figures.canvas import Theme
from ...plugin.figures.depth_axes import depth_band, depth_cursor
from ...plugin.figures.map_axes import Zoom
from ...plugin.figures.primary import NO_PRIMARY, draw_primary, has_primary
from ...plugin.figures.profiles import Panel, draw_modelled, draw_panels, draw_profiles
from ...plugin.figures.section import UNLINKED, Section, Targets, draw_section
from ...plugin.figures.survey import Survey
from ...plugin.figures.tau import UNFITTED, draw_time_constants
from ...plugin.stacks.stack import Site, Stack
from ...plugin.types import Warn
from ..widgets.parts import ButtonColumn, row
from ..widgets.plot import DOWN, Plot
from ..widgets.views import Views

_TIP = "Click a station, step with the arrow keys, or drag to select a range. The wheel zooms."


class HoleViews(Views):
    #: A depth near which the user clicked.
    picked = pyqtSignal(float)

    def __init__(self, warn: Warn) -> None:
        self.depth_plots = [Plot(drags=DOWN) for _ in range(4)]
        self.profile, self.panels, self.primary, self.tau = self.depth_plots
        self.section = Plot()
        self.components = ButtonColumn()
        panels = QWidget()
        panels.setLayout(row(self.panels, self.components))
        panels.layout().setStretch(0, 1)
        pages = {"Profile": self.profile, "Panels": panels, "Primary": self.primary}
        super().__init__({**pages, "Tau": self.tau, "Section": self.section}, warn)
        self.plots = (*self.depth_plots, self.section)
        self._survey: Survey | None = None
        self._depth_m = np.nan
        self._span_m: tuple[float, float] | None = None
        self._targets = Targets()
        self._modelled: Callable[[], Sequence[Stack]] | None = None
        self._section: Section | None = None
        self._zoom: Zoom | None = None
        for plot in self.depth_plots:
            plot.clicked.connect(self._clicked_depth)
            plot.setToolTip(_TIP)
        self.section.clicked.connect(self._clicked_section)
        self.section.zoomed.connect(self._zoom_section)
        self.section.setToolTip("Click a station. The wheel zooms.")
        self.components.chosen.connect(self._show_panels)

    def say(self, text: str) -> None:
        self._survey = None
        for plot in self.plots:
            plot.say(text)

    def forget(self) -> None:
        """Another hole follows."""
        self._zoom = None

    def set_survey(self, survey: Survey) -> None:
        self._survey = survey
        self.components.offer([*survey.components, "All"])
        self.components.setVisible(len(survey.components) > 1)
        self._show_profiles()
        if has_primary(survey):
            self._against_depth(self.primary, draw_primary, survey)
        else:
            self.primary.say(NO_PRIMARY)
        if any(stack.fit for stack in survey.stacks):
            self._against_depth(self.tau, draw_time_constants, survey)
        else:
            self.tau.say(UNFITTED)
        self._show_section()

    def set_place(self, depth_m: float, span_m: tuple[float, float] | None) -> None:
        """The current station, and the selected range."""
        self._depth_m, self._span_m = depth_m, span_m
        for plot in self.plots:
            plot.follow()

    def set_targets(self, targets: Targets, modelled: Callable[[], Sequence[Stack]] | None) -> None:
        """`modelled` is called only for views in sight, and gives one object until it changes."""
        before, had_curves = self._targets, self._modelled is not None
        self._targets, self._modelled = targets, modelled
        if had_curves != (modelled is not None):
            self._show_profiles()
        if _outline(before) != _outline(targets):
            self._show_section()
        for plot in (self.profile, self.panels, self.section):
            plot.follow()

    def _show_profiles(self) -> None:
        if self._survey is not None:
            # The curves themselves are among the parts that move.
            self._survey = replace(self._survey, modelled=() if self._modelled else None)
            self._against_depth(self.profile, draw_profiles, self._survey)
            self._show_panels()

    def _show_panels(self, *_: Any) -> None:
        if self._survey is not None:
            names, index = self._survey.components, self.components.index
            survey = replace(self._survey, components=names[index : index + 1] or names)
            self._against_depth(self.panels, draw_panels, survey)

    def _against_depth(self, plot: Plot, draw: Callable[..., list[Any]], survey: Survey) -> None:
        marks = _Marks()
        plot.display(
            lambda figure, theme: marks.put_on(draw(figure, survey, theme), theme),
            lambda: marks.move(self._depth_m, self._span_m, self._modelled),
        )

    def _show_section(self) -> None:
        if self._survey is None:
            return
        if (site := self._survey.site) is None:
            self.section.say(UNLINKED)
        else:
            paint = partial(self._paint_section, self._survey, site)
            self.section.display(paint, self._move_section)

    def _paint_section(self, survey: Survey, site: Site, figure: Any, theme: Theme) -> None:
        self._section = draw_section(figure, survey, site, theme, self._targets, zoom=self._zoom)

    def _zoom_section(self, x: float, y: float, factor: float) -> None:
        if self._section is not None:
            self._zoom = self._section.zoomed(self._zoom, x, y, factor)
            self._show_section()

    def _move_section(self) -> list[Any]:
        if self._section is None:
            return []
        return [
            *self._section.show_plates(self._targets.plates),
            *self._section.ring(self._depth_m),
        ]

    def _clicked_depth(self, axes: Any, _: float, depth_m: float) -> None:
        # The colour bar is a set of axes too.
        if axes.get_navigate():
            self.picked.emit(depth_m)

    def _clicked_section(self, axes: Any, x: float, y: float) -> None:
        section = self._section
        if section is not None and axes is section.axes and len(section.depths_m):
            self.picked.emit(section.nearest(x, y))


def _outline(targets: Targets) -> Any:
    """What the section must be drawn afresh for; a plate's numbers are not among it."""
    return [plate.name for plate in targets.plates], targets.alternatives, targets.proposed


class _Marks:
    """What moves over one drawing: the station's line, the selected band, the modelled curves."""

    def __init__(self) -> None:
        self._panels: list[Panel] = []
        self._cursors: list[Any] = []
        self._bands: list[Any] = []
        self._curves: list[Any] = []
        self._drawn: Sequence[Stack] = ()
        self._ink = ""

    def put_on(self, parts: Sequence[Any], theme: Theme) -> None:
        """`parts` are panels, or bare axes."""
        self._panels = [part for part in parts if isinstance(part, Panel)]
        self._cursors = [depth_cursor(part.axes, theme) for part in parts]
        self._bands = [depth_band(part.axes, theme.cursor, 0.14) for part in parts]
        self._curves, self._drawn, self._ink = [], (), theme.ink

    def move(
        self,
        depth_m: float,
        span_m: tuple[float, float] | None,
        modelled: Callable[[], Sequence[Stack]] | None,
    ) -> list[Any]:
        top, bottom = span_m or (0.0, 0.0)
        for cursor, band in zip(self._cursors, self._bands):
            cursor.set_ydata([depth_m] * 2)
            band.set_bounds(0, top, 1, bottom - top)
        stacks = modelled() if modelled and self._panels else ()
        if stacks is not self._drawn:
            for curve in self._curves:
                curve.remove()
            self._curves, self._drawn = draw_modelled(self._panels, stacks, self._ink), stacks
        # The traces' numbers would be lost under the curves.
        texts = [text for panel in self._panels for text in panel.axes.texts if self._curves]
        return [*self._bands, *self._curves, *texts, *self._cursors]
