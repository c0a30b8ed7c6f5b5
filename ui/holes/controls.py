"""The choice of layer, hole, loop, components, windows and scale, and the rows so chosen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QLabel,
    QMenu,
    QSpinBox,
    QWidget,
    QWidgetAction,
)

from ...plugin import limits
from ...plugin.errors import BhtemError
from ...plugin.figures.survey import Survey, in_order
from ...plugin.layers.hole_list import HoleList, is_modelled
from ...plugin.layers.stacks import is_stacks
from ...plugin.stacks.stack import Stack
from ...plugin.types import Warn
from ..widgets.layer_choice import LayerChoice
from ..widgets.parts import Choice, action, literal, menu_button, row


class HoleControls(QWidget):
    #: `rows` were read afresh.
    rows_changed = pyqtSignal()
    #: The components, the windows or the scale.
    look_changed = pyqtSignal()

    def __init__(self, warn: Warn) -> None:
        super().__init__()
        self._warn, self.hole_list = warn, HoleList()
        #: The stacks of the chosen hole and loop, each with its feature id.
        self.rows: dict[Stack, int] = {}
        #: The components that the user unticked.
        self.hidden: set[str] = set()
        #: As the user set them; a hole with fewer windows does not change them.
        self._windows = [1, limits.WINDOWS]
        self.layers = LayerChoice("Stacks layer", is_stacks, is_modelled)
        self.holes, self.loops = Choice("Hole"), Choice("Loop")
        self.boxes: dict[str, QCheckBox] = {}
        self.first, self.last = QSpinBox(), QSpinBox()
        self.with_signal = action(self, "Windows with Signal", self._signal_toggled)
        self.logarithmic = action(self, "Logarithmic Profile", self.look_changed.emit)
        for one in (self.with_signal, self.logarithmic):
            one.setCheckable(True)
            one.setChecked(True)
        self.view_menu, self.edit_menu = QMenu(self), QMenu(self)
        self.view_menu.addActions([self.with_signal, self._window_entry(), self.logarithmic])
        self.view_menu.addSeparator()
        self._components = row()
        self._layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(3)
        self.layers.changed.connect(self._read_layer)
        self.holes.activated.connect(self._chosen)
        self.loops.activated.connect(self._chosen)

    def lay_out(
        self,
        map_tools: Sequence[QWidget],
        main_menu: QWidget,
        targets: QWidget,
        edit_tools: Sequence[QWidget],
    ) -> None:
        """Two rows, with the widgets of others among its own."""
        view = menu_button("View", "Windows, scale, an overlay and a strip", self.view_menu)
        edit = menu_button("Edit", "Reject, restore or flip the selection; undo", self.edit_menu)
        second = row(targets, view, edit, *edit_tools)
        second.insertLayout(0, self._components)
        self._layout.addLayout(row(*map_tools, self.layers, self.holes, self.loops, main_menu), 1)
        self._layout.addLayout(second, 1)

    def set_wide(self, wide: bool) -> None:
        directions = QBoxLayout.Direction
        self._layout.setDirection(directions.LeftToRight if wide else directions.TopToBottom)

    def read(self, wanted: Any = None) -> None:
        """Read the rows of the survey with this key, or else of the one that is chosen."""
        layer = self.layers.layer
        self.holes.offer(self.hole_list.holes(), wanted[0] if wanted else None)
        self.loops.offer(self.hole_list.loops(self.holes.key), wanted)
        key = self.loops.key
        self.rows = self.hole_list.read(layer, key, self._warn) if layer is not None and key else {}
        self._offer_components()
        self.rows_changed.emit()

    def survey(self) -> Survey:
        """The rows as the controls say to draw them."""
        components = tuple(name for name, box in self.boxes.items() if box.isChecked())
        count = max((len(stack.off_time.values) for stack in self.rows), default=1)
        first, last = sorted(min(number, count) for number in self._windows)
        windows = None if self.with_signal.isChecked() else (first, last)
        survey = Survey(list(self.rows), components, windows, self.logarithmic.isChecked())
        if windows is None:
            first, last = 1, max((survey.window_range(name).stop for name in components), default=1)
        for spin, value in ((self.first, first), (self.last, last)):
            with QSignalBlocker(spin):
                spin.setMaximum(count)
                spin.setValue(value)
        return survey

    def state(self) -> dict[str, Any]:
        return {
            "layer": self.layers.key,
            "survey": self.loops.key,
            "hidden": sorted(self.hidden),
            "windows": None if self.with_signal.isChecked() else self._windows,
            "log": self.logarithmic.isChecked(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.hidden = set(state.get("hidden", ()))
        first, last = state.get("windows") or (1, limits.WINDOWS)
        self._windows = [max(1, int(first)), max(1, int(last))]
        self.with_signal.setChecked(not state.get("windows"))
        self.logarithmic.setChecked(state.get("log", True))
        self.layers.choose(state.get("layer") or "")
        if state.get("survey"):
            self.read(tuple(state["survey"]))

    def _window_entry(self) -> QWidgetAction:
        for spin, tip in ((self.first, "First window"), (self.last, "Last window")):
            spin.setToolTip(tip)
            spin.setRange(1, 1)
            spin.setKeyboardTracking(False)
            spin.valueChanged.connect(self._windows_changed)
        holder, entry = QWidget(), QWidgetAction(self)
        holder.setLayout(row(QLabel("Windows"), self.first, QLabel("to"), self.last))
        holder.layout().setContentsMargins(26, 2, 8, 2)
        entry.setDefaultWidget(holder)
        return entry

    def _read_layer(self) -> None:
        try:
            self.hole_list = HoleList(self.layers.layer)
        except BhtemError as error:
            self.hole_list = HoleList()
            self._warn(str(error))
        self.read()

    def _chosen(self, *_: Any) -> None:
        self.read()

    def _offer_components(self) -> None:
        names = in_order(stack.component for stack in self.rows)
        if names != tuple(self.boxes):
            for box in self.boxes.values():
                box.setParent(None)
            self.boxes = {name: QCheckBox(literal(name) or "?") for name in names}
            for box in self.boxes.values():
                self._components.addWidget(box)
                box.clicked.connect(self._components_changed)
        for name, box in self.boxes.items():
            box.setChecked(name not in self.hidden)

    def _components_changed(self, *_: Any) -> None:
        self.hidden -= set(self.boxes)
        self.hidden |= {name for name, box in self.boxes.items() if not box.isChecked()}
        self.look_changed.emit()

    def _signal_toggled(self) -> None:
        self._windows = [1, limits.WINDOWS]
        self.look_changed.emit()

    def _windows_changed(self, *_: Any) -> None:
        to_the_end = self.last.value() == self.last.maximum()
        self._windows = [self.first.value(), limits.WINDOWS if to_the_end else self.last.value()]
        self.with_signal.setChecked(False)
        self.look_changed.emit()
