"""The chosen plate's numbers, to read and to change."""

from __future__ import annotations

import html
from functools import partial
from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFrame,
    QGridLayout,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QWidget,
)

from ...plugin.conductors.plate import Plate
from ...plugin.figures.canvas import rounded
from ..widgets.parts import Choice, button, column, row
from .plates import HolePlates

NO_PLATE = (
    "There is no plate near this hole. Choose an anomaly, or drag down a profile, and press "
    "Fit plate; or add a layer of plates to the project."
)
#: Label, unit, least, most and step.
_NUMBERS = {
    "east_m": ("East", " m", -1e8, 1e8, 2),
    "north_m": ("North", " m", -1e8, 1e8, 2),
    "elevation_m": ("Elevation", " m", -1e5, 1e5, 2),
    "dip": ("Dip", "\u00b0", -180, 180, 1),
    "dip_direction": ("Towards", "\u00b0", 0, 360, 2),
    "plunge": ("Plunge", "\u00b0", -180, 180, 2),
    "length_m": ("Length", " m", 1, 1e5, 5),
    "depth_extent_m": ("Extent", " m", 1, 1e5, 5),
    "conductance_s": ("Cond.", " S", 0, 1e7, 1),
}
_TIPS = {"depth_extent_m": "The extent down dip", "conductance_s": "Conductance"}


class PlatePanel(QScrollArea):
    #: The user wants a hole proposed: the parameters for the algorithm.
    proposal_wanted = pyqtSignal(dict)

    def __init__(self, plates: HolePlates) -> None:
        super().__init__()
        self._plates = plates
        self.choice, self.curves_box = Choice("The plate"), QCheckBox("Curves")
        self.curves_box.setToolTip("Draw the plates' response, with a smooth background, dashed")
        self.propose_button = button(
            "Propose hole\u2026", "Work out a hole that hits this plate", self._propose
        )
        self.spins = {name: self._spin(name) for name in _NUMBERS}
        self._form, grid = QWidget(), QGridLayout()
        grid.setSpacing(3)
        for index, (name, spin) in enumerate(self.spins.items()):
            line, place = divmod(index, 3)
            label = QLabel(_NUMBERS[name][0])
            label.setContentsMargins(6 if place else 0, 0, 0, 0)
            grid.addWidget(label, line, 2 * place, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(spin, line, 2 * place + 1)
            grid.setColumnStretch(2 * place + 1, 1)
        self.note, content = QLabel(), QWidget()
        self.note.setTextFormat(Qt.TextFormat.RichText)
        self.note.setWordWrap(True)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        column(self._form, row(self.choice, self.curves_box, self.propose_button), grid)
        # The note is first, so that a warning about the plate is never out of sight.
        column(content, self.note, self._form, QWidget(), stretching=2, margin=3)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.choice.activated.connect(self._chosen)
        self.curves_box.clicked.connect(plates.set_wants_curves)
        plates.changed.connect(self._show)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._show()

    def _spin(self, name: str) -> QDoubleSpinBox:
        _, unit, least, most, step = _NUMBERS[name]
        spin = QDoubleSpinBox()
        spin.setDecimals(1)
        spin.setRange(least, most)
        spin.setSingleStep(step)
        spin.setSuffix(unit)
        spin.setToolTip(_TIPS.get(name, "Of the centre" if most > 360 and least < 0 else ""))
        spin.setWrapping(name == "dip_direction")
        spin.setKeyboardTracking(False)
        spin.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        spin.setMinimumWidth(
            self.fontMetrics().horizontalAdvance(
                "0000000.0 m" if name in ("east_m", "north_m") else "0000.0 m"
            )
            + 24
        )
        if name == "conductance_s":
            spin.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
            spin.setSpecialValueText("unknown")
        spin.valueChanged.connect(partial(self._typed, name))
        return spin

    def _typed(self, name: str, value: float) -> None:
        if name == "conductance_s" and not value:
            self._show()
        else:
            self._plates.try_number(name, value)

    def _chosen(self, *_: Any) -> None:
        self._plates.choose(self.choice.key)

    def _show(self) -> None:
        if not self.isVisible():
            return
        plates, plate, project = self._plates, self._plates.chosen, QgsProject.instance()
        labels = {
            key: f"{one.name} of {project.mapLayer(key[0]).name()}"
            for key, one in plates.nearby.plates.items()
        }
        self.choice.offer(labels, plates.key)
        self.curves_box.setChecked(plates.wants_curves)
        self._form.setVisible(plate is not None)
        self.note.setText(_account(plate, plates.misfit(), plates.problem) if plate else NO_PLATE)
        for name, spin in self.spins.items() if plate else ():
            if round(value := getattr(plate, name) or 0.0, 1) != spin.value():
                with QSignalBlocker(spin):
                    spin.setValue(value)

    def _propose(self) -> None:
        layer_ids, key = self._plates.layer_ids(), self._plates.key
        if key is None:
            return
        layer = QgsProject.instance().mapLayer(key[0])
        chosen: Any = key[0]
        if layer.featureCount() > 1:
            layer.selectByIds([key[1]])
            chosen = QgsProcessingFeatureSourceDefinition(key[0], selectedFeaturesOnly=True)
        self.proposal_wanted.emit({**layer_ids, "PLATES": chosen})


def _account(plate: Plate, misfit: float | None, problem: str) -> str:
    """In HTML, with any warning first and in bold."""
    fit, facts = plate.fit, []
    if misfit is not None:
        facts.append(f"{misfit:.0%} unexplained here")
    if plate.tau_ms:
        facts.append(f"\u03c4 {rounded(plate.tau_ms)} ms")
    if fit and fit.position_err_m is not None:
        facts.append(f"centre \u00b1 {fit.position_err_m:.0f} m")
    if fit and None not in (fit.dip_min, fit.dip_max):
        facts.append(f"dip {fit.dip_min:.0f} to {fit.dip_max:.0f}\u00b0")
    if fit and fit.conductance_min_s and fit.conductance_max_s:
        facts.append(f"{rounded(fit.conductance_min_s)} to {rounded(fit.conductance_max_s)} S")
    if fit and None not in (fit.edge_distance_m, fit.edge_err_m, fit.edge_depth_m):
        facts.append(
            f"nearest edge {fit.edge_distance_m:.0f} \u00b1 {fit.edge_err_m:.0f} m from "
            f"{fit.hole} at {fit.edge_depth_m:.0f} m"
        )
    care = f"<b>Take care: {html.escape(fit.fit_note)}</b>" if fit and fit.fit_note else ""
    return "<br>".join(filter(None, [care, html.escape("; ".join(facts)), html.escape(problem)]))
