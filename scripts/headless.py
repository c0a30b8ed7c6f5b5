"""QGIS with no window and with the plugin's algorithms, for the scripts beside this one."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import NoReturn

from qgis.core import QgsApplication

from bhtem.processing_provider.provider import Provider

ROOT = Path(__file__).resolve().parent.parent
_alive: list[object] = []


def start() -> Provider:
    application, provider = QgsApplication([], True), Provider()
    application.initQgis()
    application.processingRegistry().addProvider(provider)
    _alive.extend([application, provider])
    return provider


def finish(status: int = 0) -> NoReturn:
    """QGIS's own teardown can crash once the work is done, so it is skipped."""
    sys.stdout.flush()
    os._exit(status)
