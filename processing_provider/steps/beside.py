"""Filling in the holes and loops that a survey's files lack, from the offers beside them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np

from ...plugin.borehole.doubts import path_doubts
from ...plugin.borehole.trajectory import Trajectory
from ...plugin.errors import BhtemError
from ...plugin.formats.geometry.holes import DIP_CONVENTIONS, SURVEYS, Reckoning
from ...plugin.formats.stacked.contents import StackedFile
from ...plugin.formats.text.decoding import to_number
from ...plugin.formats.text.tables import Table, table_from_rows
from ...plugin.layers.geometry.collars import Collars, desurvey
from ...plugin.layers.geometry.holes import Hole
from ...plugin.layers.geometry.layout import Layout
from ...plugin.layers.geometry.loops import MapLoop
from ...plugin.layers.ground import Crs, Ground, is_world_map, unit_m
from ...plugin.names import name_key, name_parts
from ...plugin.survey.beside import COLLAR, LOOP, SURVEY, Claim, Neighbourhood, Offer
from ...plugin.survey.places import APART_M, holes_apart_m, loops_apart_m
from ...plugin.survey.ranking import Setting, is_listed_backwards
from ...plugin.survey.runs import runs_of
from ...plugin.types import Warn, no_progress
from ..framework import parameters as p
from ..framework.job import Job
from .layout import DIP_CONVENTION, first_valid
from .offers import Reader, collar_at

#: The parameter by which the user chooses each kind, and its label.
INPUTS = {
    COLLAR: ("COLLARS", "Collars"),
    SURVEY: ("SURVEYS", "Hole surveys"),
    LOOP: ("INPUT_LOOPS", "Loops"),
}
# Segments and arcs made from one survey part by less than this share of its length.
_SAME_SURVEY = 0.01


@dataclass
class Completion:
    """Adds to a layout, and keeps what became of each offer."""

    job: Job
    layout: Layout
    reader: Reader
    around: Neighbourhood
    warn: Warn
    taken: set[Offer] = field(default_factory=set)
    #: By title, what each file was used for, or why it was not.
    used: dict[str, list[str]] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)

    def add_hole(self, name: str, files: Sequence[StackedFile]) -> None:
        """`files` are the hole's own, whose collar or segments go before any others."""
        crs = self._crs_of_metres(name)
        collars = [
            Offer(COLLAR, file.name, collar_at(file.collar_m, file.name, crs, self.warn))
            for file in files
            if file.collar_m is not None
        ]
        surveys = [Offer(SURVEY, file.name, file.course) for file in files if file.course]
        surveys.sort(key=lambda offer: -offer.content.depths_m[-1])
        with self.job.skipping():
            collar = collars[0] if collars else self._choose(COLLAR, name, "", self._same_collar)
            survey = surveys[0] if surveys else self._choose(SURVEY, name, "", self._same_survey)
            # A table of collars gives a direction, or the hole is vertical, as in Desurvey.
            is_enough = collar and collar.headed and not self._has_unused(SURVEY, name)
            if collar and (survey or is_enough):
                self._add_hole(name, collar, survey)
            elif found := collar or survey:
                lacking = SURVEY if collar else COLLAR
                self.passed_over[found.title] = f"{name} has no {lacking} to go with it"
                self.warn(
                    f"{name} has a {found.kind} in {found.title}, but no {lacking}. Give one "
                    f"under {INPUTS[lacking][1]}."
                )

    def add_loop(
        self, hole: str, name: str, namesakes: Sequence[MapLoop], files: Sequence[StackedFile]
    ) -> None:
        """`namesakes` are the different loops of that name that other holes' files carry."""
        key = name_key(hole), name_key(name)
        if len(namesakes) == 1 and self.around.find(LOOP, hole, name).claim <= Claim.ONLY_ONE:
            self.layout.loops[key] = replace(namesakes[0], hole=hole)
            self.warn(f'{hole} has no loop "{name}" of its own, so that of another hole was used.')
            return
        with self.job.skipping():
            offer = self._choose(LOOP, hole, name, self._same_loop)
            if offer is None:
                return
            loop, path = self._loop(offer, hole), self.layout.holes.get(key[0])
            _check_relatable(offer, loop.crs, path.ground.crs if path else self.layout.crs)
            if (
                offer.headed
                and name
                and offer.label
                and name_parts(offer.label) != name_parts(name)
            ):
                self.warn(f'{hole}: there is no loop "{name}", so "{offer.label}" was used.')
            # A GPS lists the corners as they were walked, whichever way the current ran.
            runs = [run for file in files for run in runs_of(file) if run.names == key]
            setting = path and Setting(path.trajectory, loop.beside(path, _ignore))
            if setting and not offer.headed and is_listed_backwards(runs, setting):
                self.warn(
                    f"{offer.title} lists the loop clockwise, and the primary in {hole} has the "
                    "opposite sign. The current was taken to run anticlockwise."
                )
                loop = loop.reversed()
            self.layout.loops[key] = replace(loop, name=name or loop.name, hole=hole)
            self._use(offer, f"loop {name}".strip() + f" of {hole}")

    def add_spare_loop(self, offer: Offer) -> None:
        """One with which nothing was read."""
        self.layout.loops["", name_key(offer.label)] = self._loop(offer, "")
        self._use(offer, f"loop {offer.label}")

    def _add_hole(self, name: str, collar: Offer, survey: Offer | None) -> None:
        collar = self._in_metres(collar, name)
        crs = self._collars(collar, name).crs
        if self.layout.holes or self.layout.loops or self.layout.crs.isValid():
            _check_relatable(collar, crs, self.layout.crs)
        if not crs.isValid() and collar.path is not None:
            self.warn(f"{collar.title} has no CRS, so it was taken as metres. Give one to map it.")
        self.layout.holes[name_key(name)] = self._hole(name, collar, survey, self.warn)
        self.layout.crs = first_valid(self.layout.crs, crs)
        self.layout.systems.setdefault(name_key(name), crs)
        self._use(collar, f"the collar of {name}")
        if survey is not None:
            dips = ""
            if isinstance(survey.content, Table):
                dips = f" (dips: {DIP_CONVENTIONS[self._convention(survey)].lower()})"
            self._use(survey, f"the survey of {name}{dips}")

    def _in_metres(self, collar: Offer, name: str) -> Offer:
        """A GPS's collar on the survey's grid, so that its azimuths are reckoned as the others'."""
        crs = self._crs_of_metres(name)
        if collar.headed or not crs.isValid() or not collar.content.crs.isGeographic():
            return collar
        hole = self._hole(name, collar, None, _ignore)
        east, north = hole.ground.from_metres(hole.trajectory.points_m[:1, :2], crs)[0]
        (row,) = collar.content.table
        position = [east * unit_m(crs), north * unit_m(crs), row.optional("z")]
        return replace(
            collar, content=collar_at(np.array(position, float), collar.title, crs, self.warn)
        )

    def _use(self, offer: Offer, purpose: str) -> None:
        self.taken.add(offer)
        self.used.setdefault(offer.title, []).append(purpose)
        for warning in self.reader.warnings.pop(offer.title, []):
            self.warn(warning)
        if offer.path is not None:
            self.job.read_from.add((offer.path.resolve(), ""))

    def _choose(
        self, kind: str, hole: str, loop: str, same: Callable[[Offer, Offer, str], bool]
    ) -> Offer | None:
        """The one offer that fits, or the first of several that agree."""
        found = self.around.find(kind, hole, loop)
        subject = f'the loop "{loop}" of {hole}' if kind == LOOP else f"the {kind} of {hole}"
        fitting = sorted(found.offers if found.claim else [], key=lambda offer: -_reach_m(offer))
        if fitting and all(same(fitting[0], other, hole) for other in fitting[1:]):
            for other in fitting[1:]:
                self.passed_over[other.title] = f"the same {kind} as {fitting[0].title}"
            return fitting[0]
        if unsettled := list(dict.fromkeys(offer.title for offer in found.offers)):
            why = "they differ" if fitting else "it may belong to another"
            self.passed_over.update(dict.fromkeys(unsettled, f"it could be {subject}, but {why}"))
            self.warn(
                f"{' or '.join(unsettled)} could be {subject}, but {why}, so none was used. "
                f"Choose the right one under {INPUTS[kind][1]}, among the advanced parameters."
            )
        return None

    def _has_unused(self, kind: str, hole: str) -> bool:
        is_broken = any(named == kind for named, _ in self.reader.failures.values())
        return is_broken or bool(self.around.find(kind, hole).offers)

    def _crs_of_metres(self, hole: str) -> Crs:
        """That of a list with no headings, and of the hole's own files."""
        systems = (
            self.job.crs(p.CRS),
            self.layout.systems.get(name_key(hole), Crs()),
            self.layout.crs,
        )
        return first_valid(*(crs for crs in systems if not is_world_map(crs)))

    def _crs_of(self, offer: Offer, own: Crs, hole: str, *, is_map: bool) -> Crs:
        """The user's CRS overrides a `.prj` file, but not the CRS of a layer."""
        given = self.job.crs(p.CRS) if offer.headed and not is_map else Crs()
        return first_valid(given, own, self._crs_of_metres(hole))

    def _collars(self, offer: Offer, name: str) -> Collars:
        """The hole's row, under the name that its readings have."""
        collars, table = offer.content, offer.content.table
        found = {**{column: index + 1 for column, index in table.found.items()}, "hole": 0}
        body = [(line, (name, *cells)) for line, cells in table.body]
        table = replace(table, header=("hole", *table.header), found=found, body=body)
        crs = self._crs_of(offer, collars.crs, name, is_map=collars.points is not None)
        return Collars(table, crs, collars.points)

    def _convention(self, survey: Offer) -> int:
        """Segments have their own, and a .dad file's dips are negative down if any is negative."""
        if isinstance(survey.content, Trajectory):
            return 0
        is_dad = survey.path is not None and survey.path.suffix.lower() == ".dad"
        if is_dad and any(row.text("dip").startswith("-") for row in survey.content):
            return 0
        return self.job.choice(DIP_CONVENTION)

    def _hole(self, name: str, collar: Offer, survey: Offer | None, warn: Warn) -> Hole:
        table, course = None, None
        if survey is not None and isinstance(survey.content, Trajectory):
            course = survey.content
            table = _first_direction(course, survey.title)
        elif survey is not None:
            found = {key: index for key, index in survey.content.found.items() if key != "hole"}
            table = replace(survey.content, found=found)
        reckoning = Reckoning(
            self._convention(survey) if survey else self.job.choice(DIP_CONVENTION)
        )
        collars = self._collars(collar, name)
        (hole,) = desurvey(collars, table, reckoning, self.job.transforms, no_progress, warn)
        if survey is None or course is None:
            return hole
        for doubt in path_doubts(course):
            warn(f"{survey.title}, hole {name}: {doubt}.")
        points_m = course.points_m + hole.trajectory.points_m[0]
        return replace(hole, trajectory=replace(course, name=name, points_m=points_m))

    def _loop(self, offer: Offer, hole: str) -> MapLoop:
        loop = offer.content
        crs = self._crs_of(offer, loop.crs, hole, is_map=loop.crs.isValid())
        if offer.headed or crs.isGeographic():
            return replace(loop, crs=crs)
        # A list is in metres, whatever the unit of the CRS.
        return replace(loop, crs=crs, vertices=loop.vertices / [unit_m(crs), unit_m(crs), 1.0])

    def _same_collar(self, one: Offer, other: Offer, name: str) -> bool:
        first, second = (self._hole(name, offer, None, _ignore) for offer in (one, other))
        point = second.trajectory.points_m[:1]
        plan = first.ground.to_metres(second.ground.from_metres(point[:, :2]), second.ground.crs)
        return bool(
            np.linalg.norm([*plan[0], point[0, 2]] - first.trajectory.points_m[0]) <= APART_M
        )

    def _same_survey(self, one: Offer, other: Offer, name: str) -> bool:
        origin = Offer(COLLAR, "", collar_at(np.zeros(3), "", Crs(), _ignore))
        alone = replace(self, layout=Layout(Crs()))
        first, second = (alone._hole(name, origin, o, _ignore).trajectory for o in (one, other))
        return holes_apart_m(first, second) <= max(APART_M, _SAME_SURVEY * second.depths_m[-1])

    def _same_loop(self, one: Offer, other: Offer, hole: str) -> bool:
        loops = self._loop(one, hole), self._loop(other, hole)
        ground = Ground(loops[0].crs, loops[0].vertices[0], self.job.transforms)
        plans = [ground.to_metres(loop.vertices[:, :2], loop.crs) for loop in loops]
        rise = loops[0].vertices[:, 2].mean() - loops[1].vertices[:, 2].mean()
        return loops_apart_m(*plans) <= APART_M and not abs(rise) > 2 * APART_M


def _check_relatable(offer: Offer, own: Crs, other: Crs) -> None:
    if (own.isGeographic() or other.isGeographic()) and not (own.isValid() and other.isValid()):
        raise BhtemError(
            f"{offer.title} cannot be joined to the other geometry, as part is in degrees and "
            "part in metres of no known CRS. Give the CRS of the metres."
        )


def _reach_m(offer: Offer) -> float:
    """Of surveys that agree, the longest is used."""
    if isinstance(offer.content, Trajectory):
        return float(offer.content.depths_m[-1])
    if isinstance(offer.content, Table):
        depths = (to_number(row.text("depth"), offer.content.decimal) for row in offer.content)
        return max(depth or 0.0 for depth in depths)
    return 0.0


def _first_direction(course: Trajectory, title: str) -> Table:
    """A survey by which Desurvey finds the collar for segments, and checks its direction."""
    azimuth, dip = (f"{angle[0]:.6f}" for angle in course.attitude(0.0))
    rows = [["depth", "azimuth", "dip"], ["0", azimuth, dip], ["1", azimuth, dip]]
    return table_from_rows(title, enumerate(rows), SURVEYS)


def _ignore(_: str) -> None:
    """The offer that is chosen is built again, and warned of then."""
