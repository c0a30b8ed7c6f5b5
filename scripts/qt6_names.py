"""Find spellings that work only on Qt 5, by resolving the plugin's Qt names against PyQt6.

It needs PyQt6 and no QGIS. Three things are checked: what is imported from qgis.PyQt, every
dotted name that starts from such an import, and every attribute that only Qt 5 has.
"""

from __future__ import annotations

import ast
import enum
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_GONE = {"exec_", "print_", "setMargin", "toTime_t", "setResizeMode", "delta", "posF"}
_MODULES = ("QtCore", "QtGui", "QtWidgets")
# QGIS 4 keeps these in the module in which Qt 5 had them.
_MOVED = {"QAction", "QActionGroup", "QShortcut"}


def problems(path: Path) -> Iterator[str]:
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    known: dict[str, Any] = {}
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (
                f"{node.lineno}: import from qgis.PyQt" for a in node.names if "PyQt5" in a.name
            )
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("PyQt5"):
            yield f"{node.lineno}: import from qgis.PyQt"
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt"):
            for alias in node.names:
                known[alias.asname or alias.name] = found = _imported(node.module or "", alias.name)
                if found is None:
                    yield f"{node.lineno}: {node.module} has no {alias.name}"
    for node in nodes:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            value = _resolved(node.value, known)
            if isinstance(value, enum.EnumMeta):
                known[node.targets[0].id] = value
    for node in nodes:
        if isinstance(node, ast.Attribute):
            owner = _resolved(node.value, known)
            if node.attr in _GONE or (owner is not None and not hasattr(owner, node.attr)):
                yield f"{node.lineno}: {ast.unparse(node)} is not in Qt 6"


def _imported(module: str, name: str) -> Any:
    try:
        if module == "qgis.PyQt":
            return importlib.import_module(f"PyQt6.{name}")
        home = "PyQt6.QtGui" if name in _MOVED else module.replace("qgis.PyQt", "PyQt6")
        return getattr(importlib.import_module(home), name, None)
    except ModuleNotFoundError:
        return None


def _resolved(node: ast.AST, known: dict[str, Any]) -> Any:
    if isinstance(node, ast.Attribute) and (owner := _resolved(node.value, known)) is not None:
        return getattr(owner, node.attr, None)
    return known.get(node.id) if isinstance(node, ast.Name) else None


if __name__ == "__main__":
    for name in _MODULES:
        importlib.import_module(f"PyQt6.{name}")
    roots = [Path(argument) for argument in sys.argv[1:]]
    files = [path for root in roots for path in (sorted(root.rglob("*.py")) or [root])]
    lines = [f"{path}:{problem}" for path in files for problem in problems(path)]
    print("\n".join(lines) or f"{len(files)} files use only names that Qt 6 has.")
    sys.exit(bool(lines))
