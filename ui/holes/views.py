"""The views of a whole hole: profiles, time constants and the section."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal

from ...plugin.figures.canvas import Theme
from ...plugin.figures.depth_axes import depth_cursor
from ...plugin.figures.profiles import draw_profiles
from ...plugin.figures.section import UNLINKED, Section, draw_section
from ...plugin.figures.survey import Survey
from ...plugin.figures.tau import UNFITTED, draw_time_constants
from ...plugin.types import Warn
from ..widgets.parts import Views
from ..widgets.plot import Plot


class HoleViews(Views):
    #: A depth near which the user clicked.
    picked = pyqtSignal(float)

    def __init__(self, warn: Warn) -> None:
        self.profile, self.tau, self.section = Plot(), Plot(), Plot()
        super().__init__({"Profile": self.profile, "Tau": self.tau, "Section": self.section}, warn)
        self.plots = (self.profile, self.tau, self.section)
        self._depth_m = np.nan
        self._section: Section | None = None
        for plot in (self.profile, self.tau):
            plot.clicked.connect(self._clicked_depth)
            plot.setToolTip("Click a station, or step with the arrow keys. The wheel zooms.")
        self.section.clicked.connect(self._clicked_section)

    def say(self, text: str) -> None:
        for plot in self.plots:
            plot.say(text)

    def set_survey(self, survey: Survey) -> None:
        self._against_depth(self.profile, draw_profiles, survey)
        if any(stack.fit for stack in survey.stacks):
            self._against_depth(self.tau, draw_time_constants, survey)
        else:
            self.tau.say(UNFITTED)
        self._show_section(survey)

    def set_depth(self, depth_m: float) -> None:
        self._depth_m = depth_m
        for plot in self.plots:
            plot.follow()

    def _against_depth(self, plot: Plot, draw: Callable[..., list[Any]], survey: Survey) -> None:
        cursors: list[Any] = []

        def paint(figure: Any, theme: Theme) -> None:
            cursors[:] = [
                depth_cursor(getattr(a, "axes", a), theme) for a in draw(figure, survey, theme)
            ]

        def move() -> list[Any]:
            for cursor in cursors:
                cursor.set_ydata([self._depth_m] * 2)
            return cursors

        plot.display(paint, move)

    def _show_section(self, survey: Survey) -> None:
        site = survey.site
        if site is None:
            self.section.say(UNLINKED)
            return

        def paint(figure: Any, theme: Theme) -> None:
            self._section = draw_section(figure, survey, site, theme)

        self.section.display(
            paint, lambda: self._section.ring(self._depth_m) if self._section else []
        )

    def _clicked_depth(self, axes: Any, _: float, depth_m: float) -> None:
        # The colour bar is a set of axes too.
        if axes.get_navigate():
            self.picked.emit(depth_m)

    def _clicked_section(self, axes: Any, x: float, y: float) -> None:
        section = self._section
        if section is not None and axes is section.axes and len(section.depths_m):
            self.picked.emit(section.nearest(x, y))
