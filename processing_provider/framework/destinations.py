"""Where the outputs of one run go, settled and checked before the work starts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.formats.staging import check_replaceable, check_unlocked, scratch_folder
from ...plugin.layers.fields import VERSION_FIELD
from ...plugin.layers.outputs import geopackage
from ...plugin.layers.outputs.places import Place, path_key, same_file, sink_place
from ...plugin.layers.outputs.writing import check_format
from .inputs import Inputs
from .parameters import GEOPACKAGE, LOSSLESS, OUTPUT

_TEMPORARY = ("TEMPORARY_OUTPUT", "memory:")


@dataclass(frozen=True)
class Destination:
    place: Place
    #: The type of the parameter: "sink", "folderDestination" and so on.
    kind: str
    #: Whether the user gave only the file, and the name of the table is ours.
    shared: bool = False

    @property
    def in_place(self) -> bool:
        """Whether it goes into a GeoPackage that exists, instead of replacing a file."""
        is_table = self.kind == "sink" and self.place.is_geopackage
        return is_table and geopackage.holds_data(self.place.path)


def plan(inputs: Inputs) -> dict[str, Destination]:
    """By the name of the parameter; without those skipped, in memory or in a database."""
    sinks, planned = {}, {}
    for output in inputs.algorithm.destinationParameterDefinitions():
        name = output.name()
        if name == GEOPACKAGE or not inputs.given(name):
            continue
        if output.type() != "sink":
            planned[name] = Destination(Place(inputs.output_path(name)), output.type())
        elif (place := _sink_place(inputs, name)) is not None:
            sinks[name] = place
    for name, place in sinks.items():
        others = [other.path for key, other in sinks.items() if key != name]
        several = place.path == package(inputs) or any(same_file(place.path, o) for o in others)
        shared = place.is_geopackage and not place.table and several
        table = _table_name(inputs, name) if shared else place.table or place.path.stem
        # All outputs into one file must spell it alike, and a table keeps its spelling.
        path = next(other.path for other in sinks.values() if same_file(other.path, place.path))
        planned[name] = Destination(Place(path, _as_spelt(place, table)), "sink", shared)
    return planned


def package(inputs: Inputs) -> Path | None:
    """The GeoPackage that takes all temporary layers, if the user named one."""
    if not inputs.given(GEOPACKAGE) or inputs.plain(GEOPACKAGE) in _TEMPORARY:
        return None
    path = inputs.output_path(GEOPACKAGE)
    if not Place(path).is_geopackage:
        raise BhtemError(f"{path.name} is not a GeoPackage. End its name with .gpkg.")
    return path


def check(inputs: Inputs, planned: Mapping[str, Destination], shown: Sequence[Place]) -> None:
    """Refuse what could not be written at the end, or only at the cost of something else.

    `shown` are the places that layers of the project hold open.
    """
    for one, other in combinations(planned.values(), 2):
        if one.place.overlaps(other.place):
            raise BhtemError(f"Two outputs are both {one.place.path.name}. Rename one.")
    protect_inputs(inputs, [destination.place for destination in planned.values()])
    for name, destination in planned.items():
        path = destination.place.path
        is_folder = destination.kind == "folderDestination"
        if destination.kind == "sink":
            metadata = inputs.algorithm.parameterDefinition(name).metadata()
            check_format(path, lossless=bool(metadata.get(LOSSLESS)))
        with scratch_folder(path if is_folder else path.resolve().parent):
            if destination.in_place:
                _check_package(destination)
            elif any(destination.place.overlaps(place) for place in shown):
                check_unlocked(path)
            elif not is_folder:
                check_replaceable(path)


def protect_inputs(inputs: Inputs, places: Iterable[Place]) -> None:
    sources: dict[str, list[Place]] = {}
    for path, table in inputs.read_from:
        sources.setdefault(path_key(path), []).append(Place(path, table))
    for place in places:
        for source in sources.get(path_key(place.path), ()):
            if source.overlaps(place):
                raise BhtemError(f"{source} is an input of this run. Choose another output.")


def _check_package(destination: Destination) -> None:
    path, table = destination.place.path, destination.place.table
    geopackage.check_writable(path)
    unnamed = destination.shared and table in geopackage.table_names(path)
    if unnamed and VERSION_FIELD not in geopackage.field_names(path, table):
        raise BhtemError(
            f"{path.name} has a layer {table} that Borehole TEM did not write, and it would be "
            "replaced. Choose another file, or give that output a layer name of its own."
        )


def _sink_place(inputs: Inputs, name: str) -> Place | None:
    text = str(inputs.plain(name))
    if text.startswith(_TEMPORARY) and (path := package(inputs)) is not None:
        return Place(path)
    return sink_place(text)


def _table_name(inputs: Inputs, name: str) -> str:
    definition: Any = inputs.algorithm.parameterDefinition(name)
    return re.sub(r"\W+", "_", definition.description() if name == OUTPUT else name).lower()


def _as_spelt(place: Place, table: str) -> str:
    existing = geopackage.table_names(place.path) if place.is_geopackage else []
    return next((name for name in existing if name.casefold() == table.casefold()), table)
