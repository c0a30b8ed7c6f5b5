"""Files that ship with the plugin."""

from pathlib import Path

ICON = Path(__file__).parent.parent / "icon.svg"
