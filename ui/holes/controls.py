"""The choice of layer, hole, loop, components, windows and scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QBoxLayout, QCheckBox, QLabel, QSpinBox, QWidget

from ...plugin import limits
from ...plugin.figures.survey import Survey, in_order
from ...plugin.layers.stacks import is_stacks
from ...plugin.stacks.stack import Stack
from ..widgets.layer_choice import LayerChoice
from ..widgets.parts import Choice, row


class HoleControls(QWidget):
    #: The components, the windows or the scale.
    look_changed = pyqtSignal()

    def __init__(self, pick_button: QWidget) -> None:
        super().__init__()
        self.layers = LayerChoice("Stacks layer", is_stacks)
        self.holes, self.loops = Choice("Hole"), Choice("Loop")
        self.boxes: dict[str, QCheckBox] = {}
        self.first, self.last = QSpinBox(), QSpinBox()
        self.logarithmic = QCheckBox("Log")
        self.logarithmic.setToolTip("A symmetric logarithmic scale for the profiles")
        self.logarithmic.setChecked(True)
        self.logarithmic.clicked.connect(self._changed)
        self._hidden: set[str] = set()
        #: As the user set them; a hole with fewer windows does not change them.
        self._windows = [1, limits.WINDOWS]
        for spin, tip in ((self.first, "First window"), (self.last, "Last window")):
            spin.setToolTip(tip)
            spin.setRange(1, 1)
            spin.setKeyboardTracking(False)
            spin.valueChanged.connect(self._windows_changed)
        self._components = row()
        look = row(QLabel("Windows"), self.first, self.last, self.logarithmic)
        look.insertLayout(0, self._components)
        look.insertStretch(1)
        self._layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(3)
        self._layout.addLayout(row(pick_button, self.layers, self.holes, self.loops), 1)
        self._layout.addLayout(look, 1)

    def set_wide(self, wide: bool) -> None:
        directions = QBoxLayout.Direction
        self._layout.setDirection(directions.LeftToRight if wide else directions.TopToBottom)

    def offer(self, stacks: Sequence[Stack]) -> None:
        names = in_order(stack.component for stack in stacks)
        if names != tuple(self.boxes):
            for box in self.boxes.values():
                box.setParent(None)
            self.boxes = {name: QCheckBox(name.replace("&", "&&") or "?") for name in names}
            for box in self.boxes.values():
                self._components.addWidget(box)
                box.clicked.connect(self._components_changed)
        for name, box in self.boxes.items():
            box.setChecked(name not in self._hidden)
        count = max((len(stack.off_time.values) for stack in stacks), default=1)
        for spin, value in zip((self.first, self.last), self._windows):
            with QSignalBlocker(spin):
                spin.setMaximum(count)
                spin.setValue(value)

    def survey_of(self, stacks: Sequence[Stack], zoom_m: tuple[float, float] | None) -> Survey:
        components = tuple(name for name, box in self.boxes.items() if box.isChecked())
        first, last = sorted((self.first.value(), self.last.value()))
        return Survey(stacks, components, (first, last), self.logarithmic.isChecked(), zoom_m)

    def state(self) -> dict[str, Any]:
        return {
            "hidden": sorted(self._hidden),
            "windows": self._windows,
            "log": self.logarithmic.isChecked(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._hidden = set(state.get("hidden", ()))
        self._windows = list(state.get("windows", (1, limits.WINDOWS)))
        self.logarithmic.setChecked(state.get("log", True))

    def _changed(self, *_: Any) -> None:
        self.look_changed.emit()

    def _components_changed(self, *_: Any) -> None:
        self._hidden -= set(self.boxes)
        self._hidden |= {name for name, box in self.boxes.items() if not box.isChecked()}
        self._changed()

    def _windows_changed(self, *_: Any) -> None:
        to_the_end = self.last.value() == self.last.maximum()
        self._windows = [self.first.value(), limits.WINDOWS if to_the_end else self.last.value()]
        self._changed()
