"""Which holes and loops a stacks layer holds, without reading their decays."""

from __future__ import annotations

from dataclasses import dataclass, field

from qgis.core import QgsFeatureRequest, QgsVectorLayer

from ..errors import BhtemError, about
from ..names import natural_order
from ..stacks.stack import Stack, SurveyKey, survey_key
from ..types import Warn
from .fields import from_attribute, typed, values_of
from .stacks import stack_from_feature

_READ = ("hole", "loop", "units", "base_frequency", "station")


def is_modelled(layer: QgsVectorLayer) -> bool:
    """Whether a stacks layer holds the response of plates, to judge by its first row."""
    rows = [values_of(row) for row in layer.getFeatures(QgsFeatureRequest().setLimit(1))]
    return any((typed(row, "history", str) or "").startswith("Modelled") for row in rows)


@dataclass
class Entry:
    hole: str
    loop: str
    ids: list[int] = field(default_factory=list)


class HoleList:
    """It keeps no layer, so it may outlive one."""

    def __init__(self, layer: QgsVectorLayer | None = None) -> None:
        self.entries: dict[SurveyKey, Entry] = {}
        self.key_of: dict[int, SurveyKey] = {}
        if layer is None:
            return
        indexes = {name: layer.fields().indexOf(name) for name in _READ}
        indexes = {name: index for name, index in indexes.items() if index >= 0}
        request = QgsFeatureRequest().setSubsetOfAttributes(list(indexes.values()))
        keys: dict[tuple[object, ...], SurveyKey] = {}
        for feature in layer.getFeatures(
            request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
        ):
            values = {name: from_attribute(feature.attribute(at)) for name, at in indexes.items()}
            if values.pop("station") in (None, ""):
                continue
            if (raw := tuple(values.values())) not in keys:
                hole, loop, units = (typed(values, name, str) or "" for name in _READ[:3])
                with about(f"{layer.name()}, row {feature.id()}"):
                    keys[raw] = survey_key(
                        hole, loop, units, typed(values, "base_frequency", float)
                    )
                self.entries.setdefault(keys[raw], Entry(hole, loop))
            self.entries[keys[raw]].ids.append(feature.id())
            self.key_of[feature.id()] = keys[raw]

    def holes(self) -> dict[str, str]:
        """Names by their `name_key`, in natural order."""
        names = {key[0]: entry.hole or "(no name)" for key, entry in self.entries.items()}
        return dict(sorted(names.items(), key=lambda pair: natural_order(pair[1])))

    def loops(self, hole: str) -> dict[SurveyKey, str]:
        """A loop that was read in two ways is listed twice, with what differs."""
        own = sorted(key for key in self.entries if key[0] == hole)
        return {
            key: (self.entries[key].loop or "(no loop)")
            + (f", {key[3]:g} Hz, {key[2]}" if sum(other[1] == key[1] for other in own) > 1 else "")
            for key in own
        }

    def titles(self) -> dict[SurveyKey, str]:
        """Of all entries, with hole and loop."""
        return {
            key: f"{name}, {loop}"
            for hole, name in self.holes().items()
            for key, loop in self.loops(hole).items()
        }

    def read(self, layer: QgsVectorLayer, key: SurveyKey, warn: Warn) -> dict[Stack, int]:
        """The stacks of one entry, each with its feature id."""
        stacks = {}
        for feature in layer.getFeatures(QgsFeatureRequest().setFilterFids(self.entries[key].ids)):
            try:
                with about(f"{layer.name()}, row {feature.id()}"):
                    stacks[stack_from_feature(feature)] = feature.id()
            except BhtemError as error:
                warn(f"Left out: {error}")
        return stacks
