"""The Python packages that a QGIS may lack, and how its user gets them. This needs none of them."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

NEEDED = ("numpy", "scipy", "matplotlib")
PYWAVELETS = "PyWavelets"


def missing_packages() -> list[str]:
    """Those of `NEEDED` that cannot be imported."""
    missing = []
    for name in NEEDED:
        try:
            __import__(name)
        except ImportError:
            missing.append(name)
    return missing


def how_to_install(
    packages: Sequence[str], platform: str = sys.platform, program: str = sys.executable
) -> str:
    """A sentence on giving QGIS's Python these packages, without replacing its numpy."""
    system = " ".join(f"python3-{'pywt' if name == PYWAVELETS else name}" for name in packages)
    pip = f"-m pip install --user {' '.join(packages)}"
    if list(packages) == [PYWAVELETS]:
        pip = pip.replace("--user", "--user --no-deps")
    if platform == "darwin":
        way = f'In Terminal run: "{_mac_python(Path(program))}" {pip}'
    elif platform != "win32":
        way = f"Run: sudo apt install {system} (on Fedora, dnf for apt)"
    elif PYWAVELETS in packages:
        way = f"Open the OSGeo4W Shell and run: python {pip}"
    else:
        way = f"Open OSGeo4W Setup, choose Advanced Install, and add {system}"
    return f"{way}. Then restart QGIS."


def _mac_python(program: Path) -> Path:
    """Inside QGIS `sys.executable` is QGIS itself, in the application's `Contents/MacOS`.

    The interpreter lies beside it from QGIS 3.44 on, and in `bin` before that.
    """
    places = (program.parent / "bin" / "python3", program.parent / "python")
    return next((place for place in places if place.is_file()), places[-1])
