"""What Processing is told to load after a run, and under which names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)

from ...plugin.layers.fields import LayerData, from_attribute
from ...plugin.layers.outputs.presenting import Look, Style, present, title_of
from .inputs import Inputs
from .parameters import INPUT

#: The fields that say what a run is about. The first that has values names its outputs.
_SUBJECTS = ("hole", "recorder", "loop")
#: The field of holes that are only proposed, whose names say nothing of the run.
_PROPOSED = "hit_share"


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, project: QgsProject, look: Look) -> None:
        super().__init__()
        self.project, self.look = project, look

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        present(layer, self.project, self.look)


# QGIS does not keep the Python half of a post-processor alive.
_PRESENTERS: list[_Presenter] = []
_PRESENTERS_KEPT = 1000


class Loading:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._styles: dict[str, Style | None] = {}
        self._subjects: dict[str, set[str]] = {}

    def noting(self, name: str, data: LayerData, style: Style | None) -> LayerData:
        """The same layer, whose holes are noted as its features are written."""
        self._styles[name] = style
        fields = [field for field in _SUBJECTS if data.fields.indexOf(field) >= 0]
        found = self._subjects[name] = set()

        def features() -> Iterator[QgsFeature]:
            for feature in data.features:
                found.add(_text(feature[fields[0]]))
                yield feature

        named = fields and data.fields.indexOf(_PROPOSED) < 0
        return replace(data, features=features()) if named else data

    def looks(self) -> dict[str, Look]:
        """For each layer written. All are named by the holes of the main one."""
        title = self._title()
        labels = {name: self._label(name) for name in self._styles}
        return {
            name: Look(f"{label} ({title})" if title else label, title, self._styles[name])
            for name, label in labels.items()
        }

    def load(self, name: str, uri: str, look: Look | None, *, named_by_file: bool) -> None:
        """Have an output loaded, if the user asked for that. One with no look is a raster."""
        value = self._inputs.parameters[name]
        if not isinstance(value, QgsProcessingOutputLayerDefinition):
            return
        if value.destinationProject is None:
            return
        chosen, hints = self._chosen_name(name), QgsProcessingUtils.LayerHint
        details = QgsProcessingContext.LayerDetails(
            chosen or (self._label(name) if look is None else look.name),
            value.destinationProject,
            name,
            hints.Raster if look is None else hints.Vector,
        )
        details.forceName = bool(chosen) or not named_by_file
        context = self._inputs.context
        context.addLayerToLoadOnCompletion(uri, details)
        if look is not None:
            _PRESENTERS.append(_Presenter(value.destinationProject, look))
            context.layerToLoadOnCompletionDetails(uri).setPostProcessor(_PRESENTERS[-1])
            del _PRESENTERS[:-_PRESENTERS_KEPT]

    def _title(self) -> str:
        outputs = [output.name() for output in self._inputs.algorithm.outputDefinitions()]
        for name in outputs:
            if names := self._subjects.get(name, set()) - {""}:
                return title_of(names)
        definition = self._inputs.algorithm.parameterDefinition(INPUT)
        if definition is None or definition.type() != "source" or not self._inputs.given(INPUT):
            return ""
        source = self._inputs.algorithm.parameterAsSource(
            self._inputs.parameters, INPUT, self._inputs.context
        )
        for field in _SUBJECTS:
            if source is not None and (index := source.fields().indexOf(field)) >= 0:
                return title_of(set(map(_text, source.uniqueValues(index))) - {""})
        return ""

    def _label(self, name: str) -> str:
        description = self._inputs.algorithm.parameterDefinition(name).description()
        return self._given_name(name) if self._is_models_label(name) else str(description)

    def _chosen_name(self, name: str) -> str:
        return "" if self._is_models_label(name) else self._given_name(name)

    def _given_name(self, name: str) -> str:
        return str(getattr(self._inputs.parameters[name], "destinationName", ""))

    def _is_models_label(self, name: str) -> bool:
        """A model names its outputs, and one such as Stations is the same in every run."""
        provider = self._inputs.algorithm.provider()
        in_model = self._inputs.context.expressionContext().hasVariable("model_name")
        if provider is None or not in_model:
            return False
        return any(
            output.description() == self._given_name(name)
            for algorithm in provider.algorithms()
            for output in algorithm.destinationParameterDefinitions()
        )


def _text(value: Any) -> str:
    value = from_attribute(value)
    return "" if value is None else str(value).strip()
