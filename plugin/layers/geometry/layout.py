"""Bringing the holes and loops of several stacked files onto one map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...borehole.trajectory import Trajectory
from ...errors import BhtemError, about
from ...formats.stacked.contents import StackedFile, epsg_code
from ...names import name_key
from ...types import Floats, Warn
from ..ground import Crs, Ground, is_world_map, unit_m
from .holes import Hole, report_doubts
from .loops import MapLoop

# Two files that put one hole or loop further apart than this disagree.
_APART_M = 2.0


@dataclass
class Layout:
    """Holes and loops, and the CRS in which to write them."""

    crs: Crs
    holes: list[Hole] = field(default_factory=list)
    loops: list[MapLoop] = field(default_factory=list)

    def add(self, holes: Sequence[Hole] = (), loops: Sequence[MapLoop] = ()) -> None:
        """Add those whose names are new."""
        known = {name_key(hole.trajectory.name) for hole in self.holes}
        self.holes += [hole for hole in holes if name_key(hole.trajectory.name) not in known]
        known = {name_key(loop.name) for loop in self.loops}
        self.loops += [loop for loop in loops if name_key(loop.name) not in known]


def layout_of(
    files: Sequence[StackedFile], given: Crs, context: QgsCoordinateTransformContext, warn: Warn
) -> Layout:
    """`given` overrides what the files say. If their metres cannot be in it, it is the target."""
    mapped = [file for file in files if file.holes or file.loops]
    stated = [_stated_crs(file) for file in mapped]
    known = [crs for crs in stated if crs.isValid()]
    layout = Layout(given if given.isValid() or not known else known[0])
    holes: dict[str, tuple[StackedFile, Hole]] = {}
    loops: dict[str, tuple[StackedFile, MapLoop]] = {}
    # Files that state their CRS come first, as the others may be copies of them.
    for file, own in sorted(zip(mapped, stated), key=lambda pair: not pair[1].isValid()):
        new_holes = [path for path in file.holes if _is_new_hole(path, file, holes, warn)]
        new_loops = [
            loop
            for loop in file.loops
            if _is_new_loop(loop.name, loop.vertices_m, file, loops, warn)
        ]
        if not new_holes and not new_loops:
            continue
        try:
            with about(file.name):
                twins = [holes.get(name_key(path.name)) for path in file.holes]
                same_hole = [twin[1].ground.crs for twin in twins if twin]
                crs = _crs_of(file, own, given, same_hole or known, warn)
                scale = np.array([unit_m(crs), unit_m(crs), 1.0])
                for path in new_holes:
                    ground = Ground(crs, path.points_m[0] / scale, context, trusted=True)
                    ground.from_metres(path.points_m[:1, :2], layout.crs)
                    holes[name_key(path.name)] = file, Hole(path, ground)
                for loop in new_loops:
                    on_map = MapLoop(loop.name, loop.vertices_m / scale, crs)
                    loops[name_key(loop.name)] = file, on_map
        except BhtemError as error:
            warn(f"The hole and loop were left out: {error}")
    layout.add([hole for _, hole in holes.values()], [loop for _, loop in loops.values()])
    report_doubts(layout.holes, warn)
    return layout


def _stated_crs(file: StackedFile) -> Crs:
    code = epsg_code(file.crs_text)
    crs = Crs(f"EPSG:{code}") if code else Crs()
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
    path: Trajectory, file: StackedFile, holes: dict[str, tuple[StackedFile, Hole]], warn: Warn
) -> bool:
    """Whether no file has given this hole yet, or only a shorter part of it."""
    if name_key(path.name) not in holes:
        return True
    first, hole = holes[name_key(path.name)]
    other = hole.trajectory
    shared = np.minimum(path.depths_m, other.depths_m[-1])
    apart = np.linalg.norm(path.position(shared) - other.position(shared), axis=1).max()
    if apart > _APART_M:
        warn(
            f"{file.name} puts {path.name} up to {apart:.0f} m from where {first.name} does, "
            "which was used. If they are different holes, rename one."
        )
        return False
    return bool(path.depths_m[-1] > other.depths_m[-1] + 1)


def _is_new_loop(
    name: str,
    vertices_m: Floats,
    file: StackedFile,
    loops: dict[str, tuple[StackedFile, MapLoop]],
    warn: Warn,
) -> bool:
    if name_key(name) not in loops:
        return True
    first, loop = loops[name_key(name)]
    other = loop.vertices * [unit_m(loop.crs), unit_m(loop.crs), 1]
    start = np.linalg.norm(other - vertices_m[0], axis=1).argmin()
    other = np.roll(other, -start, axis=0)
    if other.shape != vertices_m.shape or np.abs(other - vertices_m).max() > _APART_M:
        warn(
            f'{file.name} has another loop named "{name}" than {first.name}, whose loop was used. '
            "Rename one of them, or import the files apart."
        )
    return False
