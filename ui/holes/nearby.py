"""The project's plates that lie near a hole, with their alternatives and proposed holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from qgis.core import QgsFields, QgsVectorLayer

from ...plugin.borehole.trajectory import Trajectory
from ...plugin.conductors.plate import Plate
from ...plugin.errors import BhtemError, about
from ...plugin.figures.reports.chapter import ProposedHole
from ...plugin.layers.geometry.proposed import read_proposed
from ...plugin.layers.ground import source_crs
from ...plugin.layers.plate_frames import Frame
from ...plugin.layers.plates import is_plates, plate_from_feature
from ...plugin.stacks.stack import Stack
from ...plugin.types import Floats, Warn

#: A layer's id and a feature's.
PlateKey = tuple[str, int]
# A plate further than this from every station, beyond its own size, is another hole's.
_REACH_M = 400.0


def is_target_layer(fields: QgsFields) -> bool:
    return is_plates(fields) or all(fields.indexOf(name) >= 0 for name in ("plate", "hit_share"))


@dataclass
class Nearby:
    """All in the hole's ground metres. Layers are listed newest first."""

    plates: dict[PlateKey, Plate] = field(default_factory=dict)
    #: By layer id.
    alternatives: dict[str, list[Plate]] = field(default_factory=dict)
    #: By layer id.
    proposed: dict[str, list[ProposedHole]] = field(default_factory=dict)
    layer_ids: Sequence[str] = ()

    def alternatives_of(self, key: PlateKey) -> tuple[str, list[Plate]]:
        """The id of their layer, and they. Every run has a "Plate 1", so names do not suffice."""
        plate = self.plates[key]
        if plate.fit is not None and plate.fit.position_err_m is not None:
            for layer_id in self._by_nearness(key[0]):
                own = [
                    other
                    for other in self.alternatives.get(layer_id, ())
                    if other.alternative_of == plate.name and _origin(other) == _origin(plate)
                ]
                if own:
                    return layer_id, own
        return "", []

    def holes_for(self, key: PlateKey) -> tuple[str, list[Trajectory]]:
        """The id of the newest layer that has holes for a plate, and they."""
        plate = self.plates[key]
        for layer_id, holes in self.proposed.items():
            own = [hole.trajectory for hole in holes if hole.plate == plate.name]
            if near := [hole for hole in own if _is_near(plate, hole.points_m[-1:])]:
                return layer_id, near
        return "", []

    def _by_nearness(self, layer_id: str) -> list[str]:
        """The outputs of one run come into the project together."""
        places = {one: place for place, one in enumerate(self.layer_ids)}
        return sorted(places, key=lambda one: (abs(places[one] - places[layer_id]), -places[one]))


def read_nearby(
    layers: Sequence[QgsVectorLayer], stacks: Sequence[Stack], frame: Frame, warn: Warn
) -> Nearby:
    """A layer gives at most one warning, and none about plates that are not shown."""
    found = Nearby(layer_ids=[layer.id() for layer in layers])
    stations = np.array([stack.placement.ground_m for stack in stacks if stack.placement])
    for layer in layers:
        problems: list[str] = []
        try:
            if is_plates(layer.fields()):
                _add_plates(found, layer, frame, stations, problems)
            else:
                found.proposed[layer.id()] = read_proposed(layer, frame, problems.append)
        except BhtemError as error:
            problems.append(f"Left out: {error}")
        if problems:
            more = f" {layer.name()} has {len(problems) - 1} more warnings." if problems[1:] else ""
            warn(problems[0] + more)
    return found


def _add_plates(
    found: Nearby, layer: QgsVectorLayer, frame: Frame, stations_m: Floats, problems: list[str]
) -> None:
    crs = source_crs(layer)
    for feature in layer.getFeatures():
        doubts: list[str] = []
        try:
            with about(f"{layer.name()}, row {feature.id()}"):
                plate = plate_from_feature(feature, crs, frame, doubts.append)
        except BhtemError as error:
            problems.append(f"Left out: {error}")
            continue
        near = _is_near(plate, stations_m)
        problems += doubts if near else []
        if plate.alternative_of:
            found.alternatives.setdefault(layer.id(), []).append(plate)
        elif near:
            found.plates[layer.id(), feature.id()] = plate


def _origin(plate: Plate) -> tuple[object, ...]:
    return (plate.fit.hole, plate.fit.from_m, plate.fit.to_m) if plate.fit else ()


def _is_near(plate: Plate, points_m: Floats) -> bool:
    distances = np.linalg.norm(points_m - plate.centre_m, axis=1)
    return bool((distances < _REACH_M + np.hypot(*plate.half_sides_m)).any())
