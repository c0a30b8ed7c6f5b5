"""Reading the parameters of one run."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...plugin.errors import BhtemError, Cancelled
from ...plugin.formats.text.decoding import to_number
from ...plugin.formats.text.tables import Column, Table, read_table
from ...plugin.layers.fields import from_attribute
from ...plugin.layers.ground import known_crs
from ...plugin.layers.outputs.places import Place, layer_place
from ...plugin.layers.tables import TEXT_SUFFIXES, table_from_file, table_from_source
from ...plugin.names import natural_order
from ...plugin.types import Progress
from ...plugin.wording import first_few
from .parameters import FILES, FOLDER

_NAMED = 20


class Inputs:
    """A run's parameters as plain Python values, and its line to the user."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.transforms = context.transformContext()
        #: Files read, and the layer in each if it has several. No output may replace them.
        self.read_from: set[tuple[Path, str]] = set()

    def info(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self.feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        """Show progress, and stop here if the user has cancelled."""
        if self.feedback.isCanceled():
            raise Cancelled
        self.feedback.setProgress(100 * fraction)

    def phase(self, start: float, end: float) -> Progress:
        """Progress for a part of the run."""
        return lambda fraction: self.progress(start + (end - start) * fraction)

    def warn_each(self, reasons: Iterable[tuple[str, str]]) -> None:
        """Warn once of each reason that is not empty, naming all subjects that it holds for."""
        subjects: dict[str, list[str]] = {}
        for subject, reason in reasons:
            if reason:
                subjects.setdefault(reason, []).append(subject)
        for reason, names in subjects.items():
            self.warn(f"{first_few(names, _NAMED)}: {reason}.")

    @contextmanager
    def skipping(self, only_if: bool = True) -> Iterator[None]:
        """Report the failure of one item of a batch, and carry on."""
        try:
            yield
        except BhtemError as error:
            if not only_if:
                raise
            self.warn(f"Left out: {error}")

    def _get(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def plain(self, name: str) -> Any:
        """A parameter's value without the wrappers that dialogs and models put around it."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext(), None)[0]
        return from_attribute(value)

    def given(self, name: str) -> bool:
        value = self.plain(name)
        return value is not None and not (isinstance(value, (str, list)) and len(value) == 0)

    def number(self, name: str) -> float:
        return float(self._get("Double", name))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def whole(self, name: str) -> int:
        return int(self._get("Int", name))

    def choice(self, name: str) -> int:
        return int(self._get("Enum", name))

    def choices(self, name: str) -> list[int]:
        return list(self._get("Enums", name))

    def flag(self, name: str) -> bool:
        return bool(self._get("Boolean", name))

    def text(self, name: str) -> str:
        return str(self._get("String", name) or "").strip()

    def words(self, name: str) -> list[str]:
        """The items of a list typed with commas or blanks."""
        return self.text(name).replace(",", " ").replace(";", " ").split()

    def numbers(self, name: str, low: float, high: float) -> list[float]:
        numbers = [to_number(word) for word in self.words(name)]
        kept = [number for number in numbers if number is not None and low <= number <= high]
        if len(kept) < len(numbers):
            raise BhtemError(
                f'{name} is "{self.text(name)}". List numbers from {low:g} to {high:g}, with '
                "decimal points."
            )
        return kept

    def field_names(self, name: str) -> list[str]:
        # QGIS 3.32 renamed it.
        renamed = hasattr(self.algorithm, "parameterAsStrings")
        return list(self._get("Strings" if renamed else "Fields", name))

    def crs(self, name: str) -> QgsCoordinateReferenceSystem:
        """Invalid if none was given."""
        return self._get("Crs", name)

    def file(self, name: str) -> Path | None:
        if not self.given(name):
            return None
        path = Path(self._get("File", name)).absolute()
        self.read_from.add((path.resolve(), ""))
        return path

    def output_path(self, name: str) -> Path:
        """Of a file or folder output. A temporary one gets a new path at each call."""
        plain = {name: self.plain(name)}
        return Path(self.algorithm.parameterAsFileOutput(plain, name, self.context))

    def note_inputs(self) -> None:
        """Add the layers and files that the parameters name to `read_from`."""
        for definition in self.algorithm.parameterDefinitions():
            if definition.type() in ("source", "vector", "raster"):
                self.location(definition.name())
            elif definition.type() == "file":
                self.file(definition.name())
            elif definition.name() == FILES:
                self.read_from.update((path.resolve(), "") for path in self.chosen_files())

    def chosen_files(self) -> list[Path]:
        listed = self._get("FileList", FILES) if self.given(FILES) else []
        return [Path(name).absolute() for name in listed]

    def files(self, suffixes: Collection[str]) -> list[Path]:
        """The FILES, whatever their kind, then the files of these kinds under FOLDER."""
        paths, folder = self.chosen_files(), self.file(FOLDER)
        if folder is None and not paths:
            raise BhtemError("There is nothing to read. Choose a folder or some files.")
        if folder is not None:
            if not folder.is_dir():
                raise BhtemError(f"{folder} is not a folder. Choose one that exists.")
            found = [
                path
                for path in folder.rglob("*")
                if path.suffix.lower() in suffixes
                and path.is_file()
                and not any(part.startswith(".") for part in path.relative_to(folder).parts)
            ]
            paths += sorted(found, key=lambda path: natural_order(str(path)))
        self.read_from.update((path.resolve(), "") for path in paths)
        return list(dict.fromkeys(paths))

    def location(self, name: str) -> Path | None:
        """The file behind a layer parameter, if it has one."""
        if not self.given(name):
            return None
        value = self.parameters[name]
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.staticValue()
        place: Place | None
        if isinstance(value, str) and Path(value).suffix.lower() in TEXT_SUFFIXES:
            place = Place(Path(value).absolute())
        else:
            layer = self._layer(name, value)
            place = None if layer is None else layer_place(layer)
        if place is None or not place.path.is_file():
            return None
        self.read_from.add((place.path.resolve(), place.table))
        return place.path

    def homes(self, name: str) -> list[Path]:
        """Where files that a layer names may have moved to: its folder, and the project's."""
        path = self.location(name)
        project = from_attribute(self.context.expressionContext().variable("project_home"))
        return [*([path.parent] if path else []), *([Path(project)] if project else [])]

    def table_file(self, path: Path, columns: Sequence[Column]) -> Table:
        """A table that was found in a folder."""
        self.read_from.add((path.resolve(), ""))
        return table_from_file(path, columns, self.warn)

    def layer_crs(self, name: str) -> QgsCoordinateReferenceSystem:
        """The CRS that the user gave a text file on loading it; invalid if there is none."""
        value = self.parameters[name]
        layer = (
            None if isinstance(value, str) and Path(value).is_file() else self._layer(name, value)
        )
        return known_crs(layer.crs()) if layer is not None else QgsCoordinateReferenceSystem()

    def _layer(self, name: str, value: Any) -> Any:
        if self.algorithm.parameterDefinition(name).type() == "raster":
            # Tried as a vector layer first, a netCDF file is opened for writing, and padded.
            return self.algorithm.parameterAsRasterLayer({name: value}, name, self.context)
        return self.algorithm.parameterAsLayer({name: value}, name, self.context)

    def source(self, name: str) -> Any:
        """The features of a layer parameter."""
        source = self._get("Source", name)
        if source is None:
            raise BhtemError(
                f"{self.parameters.get(name)} cannot be opened as a layer. Choose another {name}."
            )
        self.location(name)
        # Seen from above a vertical hole has no length, and QGIS would call it invalid.
        source.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
        return source

    def raster(self, name: str) -> Any:
        layer = self._get("RasterLayer", name)
        if layer is None:
            raise BhtemError(
                f"{self.parameters.get(name)} is cut short or damaged, or is not a raster. "
                f"Copy it from its source again, or choose another {name}."
            )
        self.location(name)
        return layer

    def text_file(self, name: str) -> Path | None:
        """The text file behind a layer parameter, unless the layer shows other rows than it."""
        path = self.location(name)
        if path is None or path.suffix.lower() not in TEXT_SUFFIXES:
            return None
        value = self.parameters[name]
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return None
        if isinstance(value, str) and Path(value).is_file():
            return path
        layer = self._get("VectorLayer", name)
        return None if layer.subsetString() or layer.isModified() else path

    def table(self, name: str, columns: Sequence[Column]) -> Table:
        """A layer parameter as a table, however it was saved."""
        path = self.text_file(name)
        if path is not None:
            return read_table(path, columns, self.warn)
        return table_from_source(self.source(name), columns, self.warn)
