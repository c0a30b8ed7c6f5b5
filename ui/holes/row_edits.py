"""The dock's edits of a stacks layer: of one row, of the selection, and of a hole's fits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Callable

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QLabel, QWidgetAction

from ...plugin.decays.timeconstant import fit_stacks
from ...plugin.errors import BhtemError
from ...plugin.figures.survey import in_order
from ...plugin.layers.editing import change_stacks, flipped, rejected, restored, with_consequences
from ...plugin.stacks.stack import Stack
from ...plugin.types import Progress, Warn
from ..widgets.background import Background
from ..widgets.parts import action
from .controls import HoleControls
from .history import History

Rows = Mapping[Stack, int]


class RowEdits(QObject):
    #: The hole was fitted again, and the fits are in the layer.
    fitted = pyqtSignal()

    def __init__(
        self, parent: QObject, controls: HoleControls, history: History, warn: Warn
    ) -> None:
        super().__init__(parent)
        self._controls, self._history, self._warn = controls, history, warn
        self.fitting = Background(self)
        self._on_selection = [
            action(self, title, partial(self._edit_selection, edit, title.capitalize()))
            for title, edit in (
                ("Reject", rejected),
                ("Restore", restored),
                ("Flip Polarity", flipped),
            )
        ]
        self.fit_action = action(self, "Fit the Hole's Time Constants", self.fit_hole)
        menu = controls.edit_menu
        # A disabled entry would be too faint to read.
        self.heading, self._heading_entry = QLabel(), QWidgetAction(self)
        self.heading.setTextFormat(Qt.TextFormat.PlainText)
        self.heading.setContentsMargins(8, 4, 8, 4)
        self.heading.setStyleSheet("font-weight: bold")
        self._heading_entry.setDefaultWidget(self.heading)
        menu.addAction(self._heading_entry)
        menu.addActions(self._on_selection)
        menu.addSeparator()
        menu.addAction(self.fit_action)
        menu.addSeparator()
        menu.addActions([history.undo_action, history.redo_action, history.save_action])
        menu.aboutToShow.connect(self._describe_selection)

    def flag(self, stack: Stack) -> None:
        """Turn over one row's flag."""
        if stack.rejected:
            self.replace(stack, restored(stack), "Restore repeat")
        else:
            self.replace(stack, rejected(stack), "Reject repeat")

    def replace(self, old: Stack, new: Stack, title: str) -> None:
        rows = self._controls.rows
        self._write(lambda: with_consequences(list(rows), {old: new}), rows, title, {old})

    def fit_hole(self, span_ms: tuple[float, float] | None = None) -> None:
        """All components, ticked or not, since they share the station's tau."""
        stacks = list(self._controls.rows)

        def work(progress: Progress) -> dict[Stack, Stack]:
            return dict(zip(stacks, fit_stacks(stacks, span_ms, progress)))

        def done(changes: dict[Stack, Stack]) -> None:
            self.fitted.emit()
            self._write(lambda: changes, self._controls.rows, "Fit time constants", set(changes))

        if stacks:
            self.fitting.start(work, done, self._warn)

    def _selected(self) -> list[tuple[Rows, list[Stack]]]:
        """For each survey that the selection touches: its rows, and those selected and ticked."""
        controls, layer = self._controls, self._controls.layers.layer
        if layer is None:
            return []
        chosen = set(layer.selectedFeatureIds())
        found: list[tuple[Rows, list[Stack]]] = []
        for key in {key for number, key in controls.hole_list.key_of.items() if number in chosen}:
            shown = key == controls.loops.key
            rows = controls.rows if shown else controls.hole_list.read(layer, key, self._warn)
            own = [s for s in rows if rows[s] in chosen and s.component not in controls.hidden]
            found += [(rows, own)] if own else []
        return found

    def _describe_selection(self) -> None:
        found = self._selected()
        stacks = [stack for _, own in found for stack in own]
        for one in self._on_selection:
            one.setEnabled(bool(stacks))
        if not stacks:
            self._head("First drag down a profile, or select on the map")
            return
        top, bottom = min(s.station for s in stacks), max(s.station for s in stacks)
        depths = f"{top:g} m" if top == bottom else f"{top:g} to {bottom:g} m"
        where = f"{stacks[0].hole}, {depths}" if len(found) == 1 else f"{len(found)} surveys"
        count = "1 row" if len(stacks) == 1 else f"{len(stacks)} rows"
        components = " ".join(in_order(stack.component for stack in stacks))
        self._head(f"{count}: {where}, {components}")

    def _head(self, text: str) -> None:
        self.heading.setText(text)
        # A menu measures its widgets again only when an entry changes.
        self._heading_entry.setText(text)

    def _edit_selection(self, edit: Callable[[Stack], Stack], title: str) -> None:
        found = self._selected()

        def work() -> dict[Stack, Stack]:
            changes = {}
            for rows, own in found:
                changes.update(with_consequences(list(rows), {s: edit(s) for s in own}))
            return changes

        if found:
            ids = {stack: number for rows, _ in found for stack, number in rows.items()}
            self._write(work, ids, title, set())

    def _write(
        self, work: Callable[[], Mapping[Stack, Stack]], ids: Rows, title: str, needed: set[Stack]
    ) -> None:
        """`needed` are rows that were read a while ago, and must still be those in the dock."""
        layers = self._controls.layers
        layer: QgsVectorLayer | None = layers.layer
        if layer is None or layers.pending or not needed <= ids.keys():
            self._warn(f"{title}: the layer or the hole changed meanwhile, so nothing was done.")
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            change_stacks(layer, {ids[old]: (old, new) for old, new in work().items()}, title)
            self._history.record(layer)
        except BhtemError as error:
            self._warn(str(error))
        finally:
            QApplication.restoreOverrideCursor()
        layers.choose()
