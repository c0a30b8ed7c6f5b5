"""The order of the packages, as docs/architecture.md gives it."""

import ast
import graphlib
import re
from collections import Counter, defaultdict
from importlib.util import resolve_name

import pytest

from support import ROOT

SOURCES = [
    path
    for folder in ("plugin", "processing_provider", "ui")
    for path in sorted((ROOT / folder).rglob("*.py"))
]
# This file gathers the public library from the subpackages; no module of ours imports from it.
LIBRARY = ROOT / "plugin" / "transients" / "__init__.py"


def package_of(path):
    return ".".join(("bhtem", *path.relative_to(ROOT).parts[:-1]))


def imported_by(path):
    """The full name of everything that a file imports."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level or not node.module.startswith("bhtem"), f"{path}: not relative"
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """For each of our packages, the others of ours that it imports."""
    packages = {package_of(path) for path in SOURCES}
    found = defaultdict(set)
    for path in SOURCES:
        for name in imported_by(path):
            homes = [package for package in packages if f"{name}.".startswith(f"{package}.")]
            if homes and max(homes, key=len) != package_of(path):
                importer = "the library" if path == LIBRARY else package_of(path)
                found[importer].add(max(homes, key=len))
    return found


def test_no_packages_import_each_other_in_a_circle(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 20


def test_each_package_imports_only_those_above_it_in_the_docs(imports):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    order = re.findall(r"^\| `(plugin/\w+|processing_provider|ui)/` \|", page, re.MULTILINE)
    order = ["bhtem." + folder.replace("/", ".") for folder in order]

    def rank(package):
        if package == "bhtem.plugin":
            return -1
        places = [n for n, name in enumerate(order) if f"{package}.".startswith(f"{name}.")]
        assert places, f"docs/architecture.md does not list {package}"
        return places[0]

    for package in imports.keys() - {"the library"}:
        for other in imports[package]:
            assert rank(other) <= rank(package), f"{package} imports {other}"


def test_qgis_and_pywavelets_stay_in_their_own_packages():
    for path in SOURCES:
        forbidden = {"multiprocessing", "pyplot"}
        if path.parent.name != "wavelets":
            forbidden.add("pywt")
        if re.match(r"bhtem\.plugin(?!\.layers)", package_of(path)):
            forbidden |= {"qgis", "osgeo", "PyQt5", "PyQt6"}
        assert not {part for name in imported_by(path) for part in name.split(".")} & forbidden, (
            path
        )


def test_no_folder_grows_past_twenty_modules():
    sizes = Counter(path.parent for path in SOURCES if path.parent.name != "algorithms")
    assert not [folder for folder, size in sizes.items() if size > 20]
