"""What is drawn with a hole's profiles: another survey over them, and a strip beside them."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QMenu

from ...plugin.borehole.profiles import comparable
from ...plugin.errors import BhtemError, about
from ...plugin.figures.strip import Strip
from ...plugin.figures.survey import Overlay
from ...plugin.layers.hole_list import HoleList
from ...plugin.layers.intervals import read_strips, strip_fields, usual_strip_field
from ...plugin.stacks.stack import SurveyKey
from ...plugin.types import Warn
from ..widgets.layer_watch import LayerWatch
from ..widgets.parts import action, literal
from .controls import HoleControls


class OverlayChoice(QObject):
    """Any other hole, loop or run of the project's stacks layers."""

    changed = pyqtSignal()

    def __init__(self, controls: HoleControls, warn: Warn) -> None:
        super().__init__(controls)
        self._controls, self._warn = controls, warn
        #: The id of its layer, and its key there.
        self.chosen: tuple[str, SurveyKey] | None = None
        self.overlay: Overlay | None = None
        self.menu = controls.view_menu.addMenu("Overlay")
        self.menu.aboutToShow.connect(self._fill)

    def choose(self, chosen: tuple[str, SurveyKey] | None) -> None:
        self.chosen = chosen
        self.read()
        self.changed.emit()

    def read(self) -> None:
        """Bring `overlay` up to date. One that is gone, or cannot be drawn, is dropped."""
        try:
            self.overlay = self._read()
        except BhtemError as error:
            self.overlay = None
            self._warn(f"No overlay: {error}")
        if self.overlay is None:
            self.chosen = None

    def _read(self) -> Overlay | None:
        controls = self._controls
        if not controls.rows or self.chosen in (None, (controls.layers.key, controls.loops.key)):
            return None
        layer_id, key = self.chosen or ("", None)
        layer = next((one for one in controls.layers.watch.layers if one.id() == layer_id), None)
        holes = HoleList(layer)
        if key not in holes.entries or not (stacks := list(holes.read(layer, key, self._warn))):
            return None
        name = holes.titles()[key]
        if layer is not None and layer_id != controls.layers.key:
            name += f" of {layer.name()}"
        like = list(controls.rows)
        with about(name):
            scaled = comparable(stacks, like)
        if (stacks[0].units, stacks[0].current) != (like[0].units, like[0].current):
            name += ", at the same current"
        return Overlay(name, scaled)

    def _fill(self) -> None:
        controls = self._controls
        _empty(self.menu)
        _add_choice(self.menu, "None", None, self.chosen, self.choose)
        for layer in controls.layers.watch.layers:
            own = layer.id() == controls.layers.key
            menu = self.menu if own else self.menu.addMenu(literal(layer.name()))
            try:
                titles = (controls.hole_list if own else HoleList(layer)).titles()
            except BhtemError as error:
                self._warn(str(error))
                continue
            # The other loops and runs of this hole come first.
            for key in sorted(titles, key=lambda key: key[0] != controls.holes.key):
                if not (own and key == controls.loops.key):
                    _add_choice(menu, titles[key], (layer.id(), key), self.chosen, self.choose)


class StripChoice(QObject):
    """A field of any table of intervals. The first such table in a project shows by itself."""

    changed = pyqtSignal()

    def __init__(self, controls: HoleControls, warn: Warn) -> None:
        super().__init__(controls)
        self._warn = warn
        #: A layer's id and a field; both are empty for no strip. None until the user chooses.
        self.chosen: tuple[str, str] | None = None
        #: By the `name_key` of the hole.
        self.strips: dict[str, Strip] = {}
        self.menu = controls.view_menu.addMenu("Geology or Assays")
        self.menu.aboutToShow.connect(self._fill)
        self.watch = LayerWatch(self, strip_fields, ("rendererChanged", "styleChanged"))
        self.watch.changed.connect(self._read)

    def choose(self, chosen: tuple[str, str] | None) -> None:
        self.chosen = chosen
        self.watch.flush()

    def shown(self) -> tuple[str, str]:
        """As `chosen`, but the usual strip where the user's is gone or there is none."""
        layers = self.watch.layers
        fields = [(one.id(), name) for one in layers for name in strip_fields(one.fields())]
        if self.chosen is not None and (self.chosen in fields or self.chosen == ("", "")):
            return self.chosen
        return (layers[0].id(), usual_strip_field(layers[0])) if layers else ("", "")

    def _read(self) -> None:
        layer_id, field = self.shown()
        layer, before = QgsProject.instance().mapLayer(layer_id), self.strips
        try:
            self.strips = {} if layer is None else read_strips(layer, field, self._warn)
        except BhtemError as error:
            self.strips = {}
            self._warn(f"No strip: {error}")
        if self.strips != before:
            self.changed.emit()

    def _fill(self) -> None:
        _empty(self.menu)
        shown = self.shown()
        _add_choice(self.menu, "None", ("", ""), shown, self.choose)
        for layer in self.watch.layers:
            menu = self.menu.addMenu(literal(layer.name()))
            for field in strip_fields(layer.fields()):
                _add_choice(menu, field, (layer.id(), field), shown, self.choose)
        if not self.watch.layers:
            hint = self.menu.addAction("Add a table with hole, from and to to the project")
            hint.setEnabled(False)


def _empty(menu: QMenu) -> None:
    """`clear` alone leaves the submenus alive."""
    for submenu in menu.findChildren(QMenu):
        submenu.deleteLater()
    menu.clear()


def _add_choice(
    menu: QMenu, text: str, key: Any, present: Any, choose: Callable[[Any], None]
) -> None:
    entry = action(menu, literal(text), partial(choose, key))
    entry.setCheckable(True)
    entry.setChecked(key == present)
    menu.addAction(entry)
