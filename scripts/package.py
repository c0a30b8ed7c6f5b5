"""Build the plugin's zip, or install the plugin into a QGIS profile. It needs no QGIS."""

from __future__ import annotations

import argparse
import configparser
import os
import shutil
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_TOP = ("__init__.py", "metadata.txt", "icon.svg", "LICENSE", "README.md", "requirements.txt")
_FOLDERS = ("plugin", "processing_provider", "ui", "docs")
_KINDS = (".py", ".model3", ".md", ".png")


def shipped() -> list[Path]:
    """Relative to the checkout."""
    inside = [path for folder in _FOLDERS for path in sorted((ROOT / folder).rglob("*"))]
    return [*map(Path, _TOP), *(p.relative_to(ROOT) for p in inside if p.suffix in _KINDS)]


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", "utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"bhtem-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name in shipped():
            archive.write(ROOT / name, f"bhtem/{name.as_posix()}")
    return path


def install(profile: Path) -> Path:
    """Copy the plugin in and switch it on. QGIS should be closed, as it rewrites its settings."""
    target = profile / "python" / "plugins" / "bhtem"
    if target.is_symlink() or (target / ".git").exists():
        sys.exit(f"{target} is a link or a checkout, and was left alone. Remove it first.")
    shutil.rmtree(target, ignore_errors=True)
    for name in shipped():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, target / name)
    settings = profile / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(exist_ok=True)
    lines = settings.read_bytes().splitlines() if settings.exists() else []
    if b"[PythonPlugins]" not in lines:
        lines.append(b"[PythonPlugins]")
    start = lines.index(b"[PythonPlugins]") + 1
    end = next((n for n in range(start, len(lines)) if lines[n].startswith(b"[")), len(lines))
    lines[start:end] = [
        b"bhtem=true",
        *(x for x in lines[start:end] if not x.startswith(b"bhtem=")),
    ]
    settings.with_suffix(".new").write_bytes(b"\n".join([*lines, b""]))
    settings.with_suffix(".new").replace(settings)
    return target


def default_profile() -> Path:
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return data / "QGIS" / "QGIS3" / "profiles" / "default"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["zip", "install"])
    parser.add_argument("folder", nargs="?", type=Path, help="for the zip, or the profile")
    arguments = parser.parse_args()
    if arguments.action == "zip":
        print(f"Wrote {build_zip(arguments.folder or ROOT / 'dist')}")
    else:
        print(f"Installed {install(arguments.folder or default_profile())}. Restart QGIS.")
