"""Writing the outputs of one run. No file appears until the whole run has succeeded."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...plugin.errors import BhtemError
from ...plugin.formats.staging import staged_file, staged_folder
from ...plugin.layers.fields import LayerData
from ...plugin.layers.writing import Destination, add_features, file_destination, staged_layer
from .inputs import Inputs

Style = Callable[[QgsVectorLayer], None]


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self.style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.style(layer)


# QGIS does not keep the Python half of a post-processor alive.
_STYLERS: list[_Styler] = []
_STYLERS_KEPT = 1000


class Job(Inputs):
    """One run of an algorithm."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        staging: ExitStack,
    ) -> None:
        super().__init__(algorithm, parameters, context, feedback)
        self._staging = staging
        self._results: dict[str, Any] = {}
        self._layers: dict[str, Destination] = {}
        self._styles: dict[str, Style] = {}

    def write_layer(self, name: str, data: LayerData, style: Style | None = None) -> None:
        """Fill a sink, unless the user skipped it. `style` runs if the layer is loaded."""
        if not self.given(name):
            return
        if style is not None:
            self._styles[name] = style
        destination = file_destination(str(self._plain(name)))
        if destination is None:
            sink, self._results[name] = self.algorithm.parameterAsSink(
                self.parameters, name, self.context, data.fields, data.wkb_type, data.crs
            )
            add_features(sink, data, name)
            layer = self.context.temporaryLayerStore().mapLayer(self._results[name])
            if layer is not None and not data.crs.isValid():
                # A memory layer with no CRS would otherwise claim to be in degrees.
                layer.setCrs(data.crs)
            return
        self._protect_inputs(destination.path, destination.layer)
        if destination in self._layers.values():
            raise BhtemError(f"Two outputs are both {destination.path.name}. Rename one.")
        self._layers[name] = destination
        self._staging.enter_context(staged_layer(destination, data, self.transforms))

    def output_file(self, name: str) -> Path:
        """Where to write a file or raster output. It takes its true place on success."""
        path = Path(self._get("FileOutput", name))
        self._protect_inputs(path)
        self._results[name] = str(path)
        return self._staging.enter_context(staged_file(path))

    def output_folder(self, name: str) -> Path:
        """Where to write the files of a folder output. They take their places on success."""
        folder = Path(self._get("FileOutput", name))
        self._results[name] = str(folder)
        scratch = self._staging.enter_context(staged_folder(folder))

        def protect(failure: Any, *_: Any) -> None:
            for path in scratch.rglob("*") if failure is None else ():
                self._protect_inputs(folder / path.relative_to(scratch))

        self._staging.push(protect)
        return scratch

    def keep_users_own(self, name: str, files: Sequence[str], *, unless: str) -> None:
        """Refuse to replace files in a folder output, unless one holds a word that marks ours."""
        folder = Path(self._results[name])
        existing = [folder / file for file in files if (folder / file).is_file()]
        if existing and not any(unless.encode() in path.read_bytes() for path in existing):
            raise BhtemError(f"{existing[0]} exists and would be replaced. Choose an empty folder.")

    def results(self) -> dict[str, Any]:
        """The algorithm's results, once the files are in place."""
        for name, destination in self._layers.items():
            self._results[name] = destination.uri
            self._load_on_completion(name)
        for name, style in self._styles.items():
            if self.context.willLoadLayerOnCompletion(self._results[name]):
                _STYLERS.append(_Styler(style))
                details = self.context.layerToLoadOnCompletionDetails(self._results[name])
                details.setPostProcessor(_STYLERS[-1])
        del _STYLERS[:-_STYLERS_KEPT]
        return self._results

    def _load_on_completion(self, name: str) -> None:
        value = self.parameters[name]
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            title = value.destinationName or self.algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(
                title, value.destinationProject, name, QgsProcessingUtils.LayerHint.Vector
            )
            self.context.addLayerToLoadOnCompletion(self._results[name], details)

    def _protect_inputs(self, path: Path, layer: str = "") -> None:
        for source, source_layer in self.read_from:
            if source.name != path.name or source != path.resolve():
                continue
            if path.suffix.lower() != ".gpkg" or layer in ("", source_layer or path.stem):
                raise BhtemError(f"{path.name} is an input of this run. Choose another output.")
