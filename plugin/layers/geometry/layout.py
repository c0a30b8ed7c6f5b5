"""Bringing the holes and loops of several stacked files onto one map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...borehole.doubts import path_doubts
from ...borehole.loop import Loop
from ...borehole.trajectory import Trajectory
from ...errors import BhtemError, about
from ...formats.stacked.contents import StackedFile
from ...names import name_key
from ...survey.places import APART_M, holes_apart_m, loops_apart_m
from ...types import Warn
from ..crs_names import crs_of_text
from ..ground import Crs, Ground, is_world_map, unit_m
from .holes import Hole, report_doubts
from .loops import MapLoop


@dataclass
class Layout:
    """Holes and loops, and the CRS in which to write them."""

    crs: Crs
    #: By `name_key`.
    holes: dict[str, Hole] = field(default_factory=dict)
    #: By the `name_key` of the hole that each serves, which may be empty, and of its own name.
    loops: dict[tuple[str, str], MapLoop] = field(default_factory=dict)
    #: By a hole's `name_key`, the CRS of its files' metres, if that is known.
    systems: dict[str, Crs] = field(default_factory=dict)

    def distinct_loops(self) -> list[MapLoop]:
        """Each name once; but where different loops share a name, once for each hole."""
        namesakes: dict[str, list[MapLoop]] = {}
        for (_, name), loop in self.loops.items():
            namesakes.setdefault(name, []).append(loop)
        distinct = []
        for first, *others in namesakes.values():
            if all(self._is_same(first, other) for other in others):
                distinct.append(replace(first, hole=""))
            else:
                distinct += [first, *others]
        return distinct

    @staticmethod
    def _is_same(one: MapLoop, other: MapLoop) -> bool:
        # Degrees, of which two are far, are the same only if they are equal.
        allowed = 0.0 if one.crs.isGeographic() else APART_M
        vertices = np.nan_to_num(one.vertices), np.nan_to_num(other.vertices)
        return one.crs == other.crs and loops_apart_m(*vertices) <= allowed


def layout_of(
    files: Sequence[StackedFile], given: Crs, context: QgsCoordinateTransformContext, warn: Warn
) -> Layout:
    """`given` overrides what the files say. If their metres cannot be in it, it is the target."""
    stated = {file: _stated_crs(file) for file in files}
    known = [crs for crs in stated.values() if crs.isValid()]
    layout = Layout(given if given.isValid() or not known else known[0])
    carriers: dict[object, StackedFile] = {}
    # Files that state their CRS come first, as the others may be copies of them.
    for file in sorted(files, key=lambda file: not stated[file].isValid()):
        names = {name_key(stack.hole): stack.hole for stack in file.stacks}
        holes = [path for path in file.holes if _is_new_hole(path, file, layout, carriers, warn)]
        loops = _new_loops(file, carriers, warn)
        if not (holes or loops or file.collar_m is not None):
            if stated[file].isValid():
                for key in names:
                    layout.systems.setdefault(key, stated[file])
            continue
        try:
            with about(file.name):
                same_hole = [layout.systems[key] for key in names if key in layout.systems]
                crs = _crs_of(file, stated[file], given, same_hole or known, warn)
                scale = np.array([unit_m(crs), unit_m(crs), 1.0])
                for path in holes:
                    ground = Ground(crs, path.points_m[0] / scale, context, trusted=True)
                    ground.from_metres(path.points_m[:1, :2], layout.crs)
                    layout.holes[name_key(path.name)] = Hole(path, ground)
                    carriers[name_key(path.name)] = file
                    for doubt in path_doubts(path):
                        warn(f"{file.name}, hole {path.name}: {doubt}.")
                for pair, loop in loops.items():
                    on_map = loop.vertices_m / scale
                    places = tuple(f"corner {n + 1} in {file.name}" for n in range(len(on_map)))
                    layout.loops[pair] = MapLoop(
                        loop.name, on_map, crs, hole=names[pair[0]], places=places
                    )
                    carriers[pair] = file
                for key in names:
                    layout.systems.setdefault(key, crs)
        except BhtemError as error:
            warn(f"The hole and loop were left out: {error}")
    report_doubts(list(layout.holes.values()), warn)
    _report_other_zones(layout, context, warn)
    return layout


def _report_other_zones(layout: Layout, context: QgsCoordinateTransformContext, warn: Warn) -> None:
    far = [
        hole.trajectory.name
        for hole in layout.holes.values()
        if hole.ground.crs != layout.crs
        and Ground(
            layout.crs, hole.on_map(hole.trajectory.points_m[:1], layout.crs)[0], context
        ).doubt
    ]
    if far:
        warn(
            f"{', '.join(far)}: far outside the zone of {layout.crs.authid()}, in which the layers "
            "were written, so their lines are out of scale. Run each area by itself, or give "
            "EPSG:4326 as the CRS."
        )


def _stated_crs(file: StackedFile) -> Crs:
    crs = crs_of_text(file.crs_text)
    return Crs() if is_world_map(crs) else crs


def _crs_of(file: StackedFile, own: Crs, given: Crs, others: Sequence[Crs], warn: Warn) -> Crs:
    if given.isValid() and not is_world_map(given):
        if own.isValid() and own != given:
            warn(f"{file.name} says {own.authid()}, but was taken to be in {given.authid()}.")
        if unit_m(given) != 1:
            warn(f"{file.name}: its coordinates were taken as metres and turned into feet.")
        return given
    if own.isValid():
        return own
    if given.isValid() or any(crs != others[0] for crs in others):
        raise BhtemError("it states no CRS. Import it alone, and give the CRS of its coordinates.")
    says = f'says "{file.crs_text}", which is not' if file.crs_text else "does not state"
    if others and others[0].isValid():
        warn(f"{file.name} {says} a known CRS; that of the others, {others[0].authid()}, was used.")
        return others[0]
    warn(f"{file.name} {says} a known CRS. Give one to put it on the map.")
    return Crs()


def _is_new_hole(
    path: Trajectory,
    file: StackedFile,
    layout: Layout,
    carriers: dict[object, StackedFile],
    warn: Warn,
) -> bool:
    """Whether no file has given this hole yet, or only a shorter part of it."""
    key = name_key(path.name)
    if key not in layout.holes:
        return True
    other = layout.holes[key].trajectory
    if (apart := holes_apart_m(path, other)) > APART_M:
        warn(
            f"{file.name} puts {path.name} up to {apart:.0f} m from where {carriers[key].name} "
            "does, which was used. If they are different holes, rename one."
        )
        return False
    return bool(path.depths_m[-1] > other.depths_m[-1] + 1)


def _new_loops(
    file: StackedFile, carriers: dict[object, StackedFile], warn: Warn
) -> dict[tuple[str, str], Loop]:
    """The file's loop, for each of its holes that has none of that name yet."""
    new = {}
    for loop in file.loops:
        for hole in dict.fromkeys(name_key(stack.hole) for stack in file.stacks):
            first = carriers.get((hole, name_key(loop.name)))
            if first is None:
                new[hole, name_key(loop.name)] = loop
            elif (apart := loops_apart_m(loop.vertices_m, first.loops[0].vertices_m)) > APART_M:
                warn(
                    f'{file.name} puts loop "{loop.name}" up to {apart:.0f} m from where '
                    f"{first.name} does, which was used. If they are different loops, rename one."
                )
    return new
