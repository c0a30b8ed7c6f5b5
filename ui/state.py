"""The dock's state in the project file, and its migration from earlier releases."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

#: Version 2 names the views of holes, where version 1 counted them.
VERSION = 2
_ENTRY = ("bhtem", "dock")
_VIEWS_OF_1 = (("Profile", "Tau", "Section"), ("Decay", "Reading"))


def write_state(state: dict[str, Any]) -> None:
    QgsProject.instance().writeEntry(*_ENTRY, json.dumps({"format_version": VERSION, **state}))


def read_state() -> dict[str, Any]:
    """Empty if the project has none, or one of a later release."""
    state = json.loads(QgsProject.instance().readEntry(*_ENTRY, "{}")[0])
    version = state.get("format_version", VERSION)
    if version == 1:
        holes = state.get("holes", {})
        holes["views"] = [names[at] for names, at in zip(_VIEWS_OF_1, holes.get("views", (0, 0)))]
    return state if version <= VERSION else {}
