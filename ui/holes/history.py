"""Undo, redo and saving for the layers that the dock shows, whichever layer is active."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QObject, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence

from ...plugin.types import Warn
from ..widgets.parts import action

_KEYS = QKeySequence.StandardKey


class History(QObject):
    """As an event filter, it gives a widget and its children the keys for undo and redo."""

    #: The dock changed this layer.
    edited = pyqtSignal(object)
    #: Whether any edit is unsaved.
    unsaved = pyqtSignal(bool)
    #: An edit that is still being made must be finished now.
    closing_edit = pyqtSignal()

    def __init__(
        self, parent: QObject, layers: Callable[[], list[QgsVectorLayer]], warn: Warn
    ) -> None:
        super().__init__(parent)
        self._layers, self._warn = layers, warn
        #: The ids of the layers, in the order of the dock's edits and undos.
        self._done: list[str] = []
        self._undone: list[str] = []
        self.undo_action = action(self, "Undo", self.undo, "/mActionUndo.svg")
        self.redo_action = action(self, "Redo", self.redo, "/mActionRedo.svg")
        self.save_action = action(self, "Save Edits", self.save, "/mActionSaveEdits.svg")
        self.save_action.setIconText("Save")

    def record(self, layer: QgsVectorLayer) -> None:
        self._done.append(layer.id())
        self._undone.clear()
        self.edited.emit(layer)
        self.refresh()

    def undo(self) -> None:
        self.closing_edit.emit()
        if (layer := self._next_undo()) is not None:
            self._move(layer.id(), self._done, self._undone)
            layer.undoStack().undo()
            layer.triggerRepaint()
        self.refresh()

    def redo(self) -> None:
        self.closing_edit.emit()
        if (layer := self._next_redo()) is not None:
            self._move(layer.id(), self._undone, self._done)
            layer.undoStack().redo()
            layer.triggerRepaint()
        self.refresh()

    def save(self) -> None:
        self.closing_edit.emit()
        for layer in self._layers():
            if layer.isModified() and not layer.commitChanges():
                reasons = " ".join(line.strip() for line in layer.commitErrors())
                self._warn(f"{layer.name()} was not saved, and keeps its edits. {reasons}")
        self.refresh()

    def refresh(self) -> None:
        undone, redone = self._next_undo(), self._next_redo()
        self.undo_action.setEnabled(undone is not None)
        self.redo_action.setEnabled(redone is not None)
        self.undo_action.setText(
            f"Undo {undone.undoStack().undoText() if undone is not None else ''}".strip()
        )
        self.redo_action.setText(
            f"Redo {redone.undoStack().redoText() if redone is not None else ''}".strip()
        )
        names = [layer.name() for layer in self._layers() if layer.isModified()]
        self.save_action.setEnabled(bool(names))
        self.save_action.setToolTip(f"Save the edits of {', '.join(names) or 'the layer'}")
        self.unsaved.emit(bool(names))

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            for key, work in ((_KEYS.Undo, self.undo), (_KEYS.Redo, self.redo)):
                if event.matches(key):
                    # Accepting the override keeps QGIS's own shortcut from taking the key.
                    event.accept()
                    if event.type() == QEvent.Type.KeyPress:
                        work()
                    return True
        return False

    def _next_undo(self) -> QgsVectorLayer | None:
        return _latest([one for one in self._layers() if one.undoStack().canUndo()], self._done)

    def _next_redo(self) -> QgsVectorLayer | None:
        return _latest([one for one in self._layers() if one.undoStack().canRedo()], self._undone)

    @staticmethod
    def _move(layer_id: str, source: list[str], target: list[str]) -> None:
        if layer_id in source:
            del source[len(source) - 1 - source[::-1].index(layer_id)]
        target.append(layer_id)


def _latest(layers: list[QgsVectorLayer], order: list[str]) -> QgsVectorLayer | None:
    """The layer that is last in the order, or else the first."""
    places = {layer_id: place for place, layer_id in enumerate(order)}
    return max(layers, key=lambda layer: places.get(layer.id(), -1), default=None)
