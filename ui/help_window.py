"""The manual that ships with the plugin, in a window. It needs no network."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QLabel, QTextBrowser, QWidget

from .widgets.parts import button, column, row

_ROOT = Path(__file__).resolve().parent.parent
_PAGES = {
    "A first survey": "docs/first-survey.md",
    "The dock": "docs/dock.md",
    "All pages": "README.md",
}
_PICTURE_PIXELS = 780


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Borehole TEM help")
        self.browser = _Browser()
        self.browser.setOpenExternalLinks(True)
        self.browser.document().setDocumentMargin(16)
        back = button("Back", "The page before", self.browser.backward)
        pages = [
            button(title, "", lambda page=page: self.turn_to(page))  # type: ignore[misc]
            for title, page in _PAGES.items()
        ]
        column(self, row(back, *pages, QLabel()), self.browser, stretching=1, margin=3)
        self.resize(860, 640)
        self.turn_to(_PAGES["The dock"])

    def turn_to(self, page: str) -> None:
        self.browser.setSource(QUrl.fromLocalFile(str(_ROOT / page)))


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Pictures are scaled to the window, which Qt's Markdown does not do."""
        if not name.path().endswith(".png"):
            return super().loadResource(kind, name)
        picture = QImage(self.source().resolved(name).toLocalFile())
        if picture.width() <= _PICTURE_PIXELS:
            return picture
        return picture.scaledToWidth(_PICTURE_PIXELS, Qt.TransformationMode.SmoothTransformation)
