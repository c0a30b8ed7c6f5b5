"""The plugin's commands, for its menu, the dock's menu and the empty dock."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from ..plugin.types import Warn
from .help_window import HelpWindow
from .widgets.parts import action


class Commands(QObject):
    """`shown` gives the parameters that name the layers in the dock."""

    def __init__(self, parent: QWidget, shown: Callable[[], dict[str, Any]], warn: Warn) -> None:
        super().__init__(parent)
        self._shown, self._warn = shown, warn
        #: The one that was opened last.
        self.dialog: Any = None
        self.help: HelpWindow | None = None
        self.process_action = action(
            self, "Process Survey\u2026", self.process, "/processingAlgorithm.svg"
        )
        self.demo_action = action(self, "Demo Survey\u2026", self._demo)
        self.export_action = action(self, "Export\u2026", partial(self._on_shown, "exportstacks"))
        self.report_action = action(self, "Report\u2026", partial(self._on_shown, "holereport"))
        self.help_action = action(self, "Help", self._help, "/mActionHelpContents.svg")
        self.actions = [
            self.process_action,
            self.demo_action,
            self.export_action,
            self.report_action,
            self.help_action,
        ]

    def process(self, folder: Path | None = None) -> None:
        self.open("processsurvey", {"FOLDER": str(folder)} if folder else {})

    def open(self, name: str, parameters: dict[str, Any]) -> Any:
        """Show an algorithm's dialog, filled in as far as it has these parameters."""
        algorithm = QgsApplication.processingRegistry().algorithmById(f"bhtem:{name}")
        try:
            from processing import createAlgorithmDialog
        except ImportError:
            algorithm = None
        if algorithm is None:
            self._warn("This needs Processing. Switch it on in Manage and Install Plugins.")
            return None
        known = {
            key: value
            for key, value in parameters.items()
            if value and algorithm.parameterDefinition(key) is not None
        }
        self.dialog = createAlgorithmDialog(algorithm.id(), known)
        self.dialog.show()
        return self.dialog

    def _on_shown(self, name: str) -> None:
        self.open(name, self._shown())

    def _demo(self) -> None:
        if (dialog := self.open("demosurvey", {})) is not None:
            dialog.algorithmFinished.connect(self._demo_made)

    def _demo_made(self, successful: bool, results: dict[str, Any]) -> None:
        """Its files show nothing until they are processed, so that dialog follows."""
        if successful:
            folder = Path(results["FOLDER"])
            geology = QgsVectorLayer(str(folder / "geology.csv"), "Demo geology", "ogr")
            if geology.isValid():
                QgsProject.instance().addMapLayer(geology)
            self.sender().hide()
            self.process(folder)

    def _help(self) -> None:
        self.help = self.help or HelpWindow(self.parent())
        self.help.show()
        self.help.raise_()


class Welcome(QWidget):
    """What the dock shows while the project has no stations."""

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.process_button = QPushButton("Process survey\u2026")
        self.demo_button = QPushButton("Demo survey\u2026")
        self.process_button.clicked.connect(commands.process_action.trigger)
        self.demo_button.clicked.connect(commands.demo_action.trigger)
        layout = QVBoxLayout(self)
        layout.addStretch(2)
        for text, button in (
            (
                "There are no stations yet. Drop a survey's folder here, or choose one:",
                self.process_button,
            ),
            ("With no data at hand, make a modelled survey:", self.demo_button),
        ):
            label = QLabel(text)
            label.setWordWrap(True)
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(label)
            layout.addWidget(button, 0, Qt.AlignmentFlag.AlignHCenter)
            layout.addSpacing(18)
        layout.addStretch(3)
