"""Writing the outputs of one run. No file changes until the whole run has succeeded."""

from __future__ import annotations

import filecmp
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)

from ...plugin.errors import BhtemError
from ...plugin.formats.staging import Staging
from ...plugin.layers.fields import LayerData
from ...plugin.layers.outputs.geopackage import TableSwap, holds_data, save_style
from ...plugin.layers.outputs.main_thread import on_main_thread
from ...plugin.layers.outputs.open_layers import Shown, following, refuse_unsaved_edits, shown_in
from ...plugin.layers.outputs.places import Place
from ...plugin.layers.outputs.presenting import Look, Style, renew, style_document
from ...plugin.layers.outputs.writing import add_features, companions, has_shapefile, write_layer
from . import destinations
from .inputs import Inputs
from .loading import Loading
from .parameters import GEOPACKAGE


class Job(Inputs):
    """One run of an algorithm."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        staging: Staging,
    ) -> None:
        super().__init__(algorithm, parameters, context, feedback)
        self._staging, self._loading = staging, Loading(self)
        self._planned = destinations.plan(self)
        #: The planned outputs that were written, and the ids of those in memory or a database.
        self._written: dict[str, Place] = {}
        self._sinks: dict[str, str] = {}
        #: For each GeoPackage, the new one in which its tables wait.
        self._packages: dict[Path, Path] = {}
        #: The names that `output_beside` has used or passed over.
        self._numbered: set[Path] = set()
        self._projects = list({QgsProject.instance(), context.project()} - {None})

    def check_destinations(self) -> None:
        """Fail now, rather than after the work, if an output cannot take its place."""
        self.note_inputs()
        places = [destination.place for destination in self._planned.values()]
        shown = [place for _, place in shown_in(self._projects, places)]
        destinations.check(self, self._planned, shown)
        self._with_open_layers(places, refuse_unsaved_edits)

    def write_layer(self, name: str, data: LayerData, style: Style | None = None) -> None:
        """Fill a sink, unless the user skipped it.

        `style` runs if the layer is loaded, and on this thread too, to be saved in a GeoPackage.
        """
        if not self.given(name):
            return
        data = self._loading.noting(name, data, style)
        if name not in self._planned:
            self._fill_sink(name, data)
        elif (place := self._claim(name)).is_geopackage:
            self._write_table(place, data, style)
        else:
            self._write_layer_file(place, data)

    def output_file(self, name: str) -> Path:
        """Where to write a file or raster output. It takes its true place on success."""
        return self._staging.file(self._claim(name).path)

    def output_beside(self, name: str, write: Callable[[Path], None]) -> Path:
        """Write one more file, numbered after a file output, and return its true place.

        The user did not name it, so it passes over any file that exists and holds something else.
        """
        first = self._written[name].path.resolve()
        draft = self._staging.scratch(first.parent) / first.name
        write(draft)
        for number in count(2):
            path = first.with_name(f"{first.stem}_{number}{first.suffix}")
            if path in self._numbered:
                continue
            self._numbered.add(path)
            if not os.path.lexists(path):
                draft.replace(self._staging.file(path))
                break
            if path.is_file() and filecmp.cmp(draft, path, shallow=False):
                break
            self.warn(f"{path.name} is not from this run. It was left as it is.")
        return path

    def output_folder(self, name: str) -> Path:
        """Where to write the files of a folder output. They take their places on success."""
        return self._staging.folder(self._claim(name).path)

    def keep_users_own(self, name: str, files: Sequence[str], *, unless: str) -> None:
        """Refuse to replace files in a folder output, unless one holds a word that marks ours."""
        folder = self._written[name].path
        existing = [folder / file for file in files if (folder / file).is_file()]
        if existing and not any(unless.encode() in path.read_bytes() for path in existing):
            raise BhtemError(f"{existing[0]} exists and would be replaced. Choose an empty folder.")

    def finish(self) -> dict[str, Any]:
        """Put all outputs in place, and return the algorithm's results."""
        places = [*map(Place, self._staging.written()), *self._written.values()]
        destinations.protect_inputs(self, places)
        looks = self._loading.looks()
        already_open = self._with_open_layers(places, lambda shown: self._commit(shown, looks))
        results = {**self._sinks, **{name: place.uri for name, place in self._written.items()}}
        for name, uri in results.items():
            planned = self._planned.get(name)
            is_raster = planned is not None and planned.kind == "rasterDestination"
            if (name in looks or is_raster) and name not in already_open:
                by_file = planned is not None and not planned.shared
                self._loading.load(name, uri, looks.get(name), named_by_file=by_file)
        if (package := destinations.package(self)) is not None:
            results[GEOPACKAGE] = str(package)
        return results

    def _with_open_layers(self, places: Sequence[Place], work: Callable[[list[Shown]], Any]) -> Any:
        """Hand `work` the layers that show these places: on the main thread, if there are any."""
        if not shown_in(self._projects, places):
            return work([])
        return on_main_thread(
            lambda: work(shown_in(self._projects, places)), self.feedback.isCanceled
        )

    def _commit(self, shown: Sequence[Shown], looks: dict[str, Look]) -> set[str]:
        """Returns the outputs that the project shows already."""
        with following(shown):
            swaps = [self._swap(path, new) for path, new in self._packages.items()]
            for path in self._staging.written():
                self._staging.discard(companions(path))
            self._staging.commit(swap for swap in swaps if swap is not None)
        followed = [
            (name, layer)
            for name, place in self._written.items()
            for layer, showing in shown
            if showing.overlaps(place)
        ]
        for name, layer in followed:
            if name in looks:
                renew(layer, looks[name])
        return {name for name, _ in followed}

    def _swap(self, path: Path, new: Path) -> TableSwap | None:
        """None for a GeoPackage that does not exist: the new one moves in as a whole."""
        if not holds_data(path):
            new.replace(self._staging.file(path))
            return None
        return TableSwap(path, new, self._staging.scratch(new.parent.parent) / path.name)

    def _claim(self, name: str) -> Place:
        if name not in self._planned:
            raise BhtemError(f"{name} is missing. Choose where to save it.")
        place = self._written[name] = self._planned[name].place
        destinations.protect_inputs(self, [place])
        return place

    def _fill_sink(self, name: str, data: LayerData) -> None:
        sink, self._sinks[name] = self.algorithm.parameterAsSink(
            self.parameters, name, self.context, data.fields, data.wkb_type, data.crs
        )
        add_features(sink, data, name)
        layer = self.context.temporaryLayerStore().mapLayer(self._sinks[name])
        if layer is not None and not data.crs.isValid():
            # A memory layer with no CRS would otherwise claim to be in degrees.
            layer.setCrs(data.crs)

    def _write_table(self, place: Place, data: LayerData, style: Style | None) -> None:
        if place.path not in self._packages:
            scratch = self._staging.scratch(place.path.resolve().parent)
            self._packages[place.path] = scratch / place.path.name
        new = self._packages[place.path]
        if style is None or not data.spatial:
            write_layer(new, place.table, data, self.transforms)
            return
        data = replace(data, features=list(data.features))
        write_layer(new, place.table, data, self.transforms)
        save_style(new, place.table, style_document(data, style))

    def _write_layer_file(self, place: Place, data: LayerData) -> None:
        path = self._staging.file(place.path)
        write_layer(path, place.table, data, self.transforms)
        crs_file = path.with_suffix(".prj")
        if path.suffix.lower() == ".csv" and crs_file.exists() and has_shapefile(place.path):
            crs_file.unlink()
            self.warn(f"{path.name} has no CRS of its own: {crs_file.name} is a Shapefile's.")
