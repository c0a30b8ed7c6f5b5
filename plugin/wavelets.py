"""PyWavelets, which QGIS's Windows and macOS installers lack, imported on first use."""

from __future__ import annotations

import sys
from typing import Any

from .errors import BhtemError


def install_command(platform: str = sys.platform, prefix: str = sys.prefix) -> str:
    """How to give QGIS's Python the package, without replacing its numpy."""
    if platform == "win32":
        return "open the OSGeo4W Shell and run: python -m pip install --user --no-deps PyWavelets"
    if platform == "darwin":
        return f'in Terminal run: "{prefix}/bin/python3" -m pip install --user --no-deps PyWavelets'
    return "run: sudo apt install python3-pywt (on Fedora: sudo dnf install python3-pywt)"


def require_pywt() -> Any:
    """The `pywt` module, or an error that says how to install it."""
    try:
        import pywt
    except ImportError as error:
        raise BhtemError(
            "This method needs the Python package PyWavelets. "
            f"To install it, {install_command()}. Then restart QGIS."
        ) from error
    return pywt


def discrete_wavelet(name: str) -> Any:
    """The `pywt.Wavelet` of that name."""
    pywt = require_pywt()
    if name.strip().lower() not in pywt.wavelist(kind="discrete"):
        raise BhtemError(
            f'"{name}" is not a discrete wavelet. Use a name such as haar, db2, sym5 or coif1.'
        )
    return pywt.Wavelet(name.strip().lower())
