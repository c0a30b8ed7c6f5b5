"""The chosen plate, its response in the hole, and changing its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...plugin.conductors.comparison import Comparison
from ...plugin.conductors.plate import Plate, PlateFit
from ...plugin.errors import BhtemError
from ...plugin.figures.section import Targets
from ...plugin.layers.editing import change_plate
from ...plugin.layers.ground import source_crs
from ...plugin.layers.plate_frames import Frame, frame_of
from ...plugin.names import name_key
from ...plugin.stacks.stack import Decay, Stack
from ...plugin.types import Warn
from ..widgets.layer_watch import LayerWatch
from .history import History
from .nearby import Nearby, PlateKey, is_target_layer, read_nearby

CHANGED = "its numbers were changed after the fit, so it has no errors"
# Longer than a keyboard waits before it repeats, so that a held key is one step of undo.
_PAUSE_MS = 800


class HolePlates(QObject):
    """The curves are those of all plates near the hole in the chosen plate's layer."""

    #: Other plates, another choice, or other numbers.
    changed = pyqtSignal()

    def __init__(self, parent: QObject, history: History, warn: Warn) -> None:
        super().__init__(parent)
        self._history, self._warn = history, warn
        #: The chosen plate has the numbers that the user is trying.
        self.nearby = Nearby()
        self.key: PlateKey | None = None
        #: Whether the user wants the curves drawn.
        self.wants_curves = True
        #: Why the chosen plate has no curves; empty if it has.
        self.problem = ""
        self._stacks: Sequence[Stack] = ()
        self._frame: Frame | None = None
        self._comparison: Comparison | None = None
        self._curves: Sequence[Stack] | None = None
        #: The chosen plate as its layer has it, while the user is changing it.
        self._stored: Plate | None = None
        self._warned: set[str] = set()
        self._arrived: list[str] = []
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.store)
        self.watch = LayerWatch(self, is_target_layer)
        self.watch.changed.connect(self._read)
        self.watch.added.connect(self._added)
        self.watch.selected.connect(self._selected)
        history.closing_edit.connect(self.store)

    @property
    def chosen(self) -> Plate | None:
        return self.nearby.plates[self.key] if self.key else None

    @property
    def targets(self) -> Targets:
        keys, nearby = self._together(), self.nearby
        return Targets(
            [nearby.plates[key] for key in keys],
            [other for key in keys for other in nearby.alternatives_of(key)[1]],
            [hole for key in keys for hole in nearby.holes_for(key)[1]],
        )

    @property
    def has_curves(self) -> bool:
        return self.wants_curves and self._comparison is not None

    def layer_ids(self) -> dict[str, str]:
        """Of what is shown, by the names of the algorithms' parameters; some may be empty."""
        self.store()
        if self.key is None:
            return {}
        return {
            "PLATES": self.key[0],
            "ALTERNATIVES": self.nearby.alternatives_of(self.key)[0],
            "PROPOSED": self.nearby.holes_for(self.key)[0],
        }

    def curves(self) -> Sequence[Stack]:
        """In the windows that count, with a smooth background. One object until they change."""
        if self._comparison is None:
            return ()
        if self._curves is None:
            windows = np.vstack([profiles.windows_ms for profiles in self._comparison.profiles])
            modelled = self._comparison.with_background(self._conducting())
            self._curves = [_between(row, windows.min(), windows.max()) for row in modelled]
        return self._curves

    def misfit(self) -> float | None:
        """In this hole and loop alone."""
        return self._comparison.misfit(self._conducting()) if self._comparison else None

    def set_hole(self, stacks: Sequence[Stack], layer: QgsVectorLayer | None) -> None:
        self.store()
        context = QgsProject.instance().transformContext()
        try:
            self._frame = frame_of(stacks, source_crs(layer), context) if stacks else None
        except BhtemError:
            # Stations with no position have no plates near them.
            self._frame = None
        self._stacks = stacks
        self.watch.flush()

    def choose(self, key: PlateKey | None) -> None:
        """With no such plate, the first that was fitted to this hole, or else the first."""
        self.store()
        plates = self.nearby.plates
        usual = max(plates, key=lambda one: self._is_own(plates[one]), default=None)
        self.key = key if key in plates else usual
        self._compare()
        self.changed.emit()

    def set_wants_curves(self, wanted: bool) -> None:
        self.wants_curves = wanted
        self.changed.emit()

    def try_number(self, name: str, value: float) -> None:
        """Change the chosen plate. Its layer follows when the user pauses."""
        if self.key is None:
            return
        old = self.nearby.plates[self.key]
        self._stored = self._stored or old
        # The errors go, and the stretch stays to compare the plate with.
        fit = old.fit and PlateFit(
            old.fit.misfit, hole=self._stacks[0].hole, fit_note=CHANGED, **self._stretch()
        )
        changes: dict[str, Any] = {name: value, "fit": fit}
        self.nearby.plates[self.key], self._curves = replace(old, **changes), None
        if old.conductance_s is None:
            self._compare()
        self._pause.start(_PAUSE_MS)
        self.changed.emit()

    def store(self) -> None:
        """Write the numbers that are being tried, as one step of undo."""
        self._pause.stop()
        old, self._stored, new = self._stored, None, self.chosen
        layer = QgsProject.instance().mapLayer(self.key[0]) if self.key else None
        if not (old and new and self.key and self._frame) or layer is None:
            return
        misfit, first = self.misfit(), self._stacks[0]
        if new.fit is None or misfit is None:
            fit = None
        else:
            fit = replace(new.fit, misfit=misfit, fitted_to=f"{first.hole}, {first.loop}")
        try:
            change_plate(layer, self.key[1], old, replace(new, fit=fit), self._frame)
            self._history.record(layer)
        except BhtemError as error:
            self._warn(str(error))
        self.watch.flush()

    def _is_own(self, plate: Plate) -> bool:
        return plate.fit is not None and name_key(plate.fit.hole) == name_key(self._stacks[0].hole)

    def _stretch(self) -> dict[str, Any]:
        """What the chosen plate was fitted to. Its depths count only in that hole."""
        plate = self.chosen
        if plate is None or plate.fit is None or not self._is_own(plate):
            return {}
        return {name: getattr(plate.fit, name) for name in ("from_m", "to_m", "from_ms", "to_ms")}

    def _together(self) -> list[PlateKey]:
        return [key for key in self.nearby.plates if self.key and key[0] == self.key[0]]

    def _conducting(self) -> list[Plate]:
        plates = (self.nearby.plates[key] for key in self._together())
        return [plate for plate in plates if plate.conductance_s]

    def _compare(self) -> None:
        self._comparison, self._curves, self.problem = None, None, ""
        if self.chosen is None:
            return
        if self.chosen.conductance_s is None:
            self.problem = "Give it a conductance to see its response."
            return
        try:
            self._comparison = Comparison(self._stacks, **self._stretch())
        except BhtemError as error:
            self.problem = str(error)

    def _added(self, layer_ids: list[str]) -> None:
        self._arrived += layer_ids

    def _selected(self, layer_id: str) -> None:
        numbers = QgsProject.instance().mapLayer(layer_id).selectedFeatureIds()
        if keys := [(layer_id, n) for n in numbers if (layer_id, n) in self.nearby.plates]:
            self.choose(keys[0])

    def _read(self) -> None:
        self.store()
        layers, frame = self.watch.layers[::-1], self._frame
        self.nearby = (
            read_nearby(layers, self._stacks, frame, self._warn_once) if frame else Nearby()
        )
        if any(layer_id in self._arrived for layer_id, _ in self.nearby.plates):
            self.key = next(key for key in self.nearby.plates if key[0] in self._arrived)
        key, self.key, self._arrived = self.key, None, []
        self.choose(key)

    def _warn_once(self, text: str) -> None:
        """The layers are read again after every edit."""
        if text not in self._warned:
            self._warned.add(text)
            self._warn(text)


def _between(stack: Stack, start_ms: float, end_ms: float) -> Stack:
    decay = stack.off_time
    kept = (start_ms <= decay.windows_ms[:, 0]) & (decay.windows_ms[:, 1] <= end_ms)
    return replace(
        stack, off_time=Decay(decay.windows_ms[kept], decay.values[kept], decay.errors[kept])
    )
