"""The inputs of Hole report, read a hole and loop at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable

from qgis.core import QgsFeature, QgsFeatureRequest

from ...plugin.borehole.trajectory import Trajectory
from ...plugin.conductors.drilling import with_alternatives
from ...plugin.conductors.plate import Plate
from ...plugin.errors import BhtemError
from ...plugin.figures.reports.chapter import REACH_M, Chapter, Grid, ProposedHole, with_targets
from ...plugin.figures.section import UNLINKED
from ...plugin.figures.strip import Strip
from ...plugin.figures.survey import surveys_of
from ...plugin.layers.geometry.proposed import read_proposed
from ...plugin.layers.ground import Crs, source_crs, unit_m
from ...plugin.layers.intervals import read_strips, strip_fields
from ...plugin.layers.plate_frames import Frame, frame_of
from ...plugin.layers.plates import read_plates
from ...plugin.layers.stacks import rows_by_survey, stack_from_feature
from ...plugin.names import name_key, natural_order
from ..framework import parameters as p
from ..framework.job import Job
from .plates import ALTERNATIVES, PLATES

#: Plates with their alternatives, and proposed holes.
_Targets = tuple[Sequence[tuple[Plate, Sequence[Plate]]], Sequence[ProposedHole]]


class Chapters:
    def __init__(self, job: Job, strip_field: str, colours: Mapping[int, str]) -> None:
        if job.given(ALTERNATIVES) and not job.given(PLATES):
            raise BhtemError("Alternatives are shown with their plates. Give the plates too.")
        self._job, self._source = job, job.source(p.INPUT)
        self._crs = source_crs(self._source)
        self._warned: set[str] = set()
        self._strips = self._read_strips(strip_field, colours) if job.given("GEOLOGY") else {}
        self._last: tuple[Crs, _Targets] | None = None
        #: By their places in the inputs: the plates and proposed holes, and those that were shown.
        self._given: list[Plate | Trajectory] = []
        self._shown: set[int] = set()
        self._logged = False

    def warn(self, message: str) -> None:
        """Each hole is read twice, but a thing is said once."""
        if message not in self._warned:
            self._warned.add(message)
            self._job.warn(message)

    def loaders(self) -> list[Callable[[], Chapter]]:
        """One for each hole and loop, in the order of their names."""
        ids: dict[Any, set[int]] = rows_by_survey(self._source, self.warn)
        missing = ids.pop(None, ())
        if not ids:
            raise BhtemError("No row has a station. Give the stations in the index table.")
        if missing:
            self.warn(f"{len(missing)} rows have no station, and are not in the report.")
        order = sorted(ids, key=lambda key: (natural_order(key[0]), natural_order(key[1]), key[2:]))
        return [partial(self._load, ids[key]) for key in order]

    def warn_of_unused(self) -> None:
        """Call it once all chapters have been loaded."""
        if (self._job.given(PLATES) or self._job.given("PROPOSED")) and self._last is None:
            self.warn(f"No plates or proposed holes are shown. {UNLINKED}")
        far = f"left out, being over {REACH_M:g} m from every hole. If that is wrong, check the CRS"
        unused = [one for at, one in enumerate(self._given) if at not in self._shown]
        self._job.warn_each((one.name, far) for one in unused)
        if self._job.given("GEOLOGY") and not self._logged:
            self.warn("The geology table has no rows for these holes. Check the holes' names.")

    def _load(self, ids: set[int]) -> Chapter:
        features = self._source.getFeatures(QgsFeatureRequest().setFilterFids(list(ids)))
        # A source with a filter of its own ignores that of the request.
        own = sorted((feature for feature in features if feature.id() in ids), key=QgsFeature.id)
        (survey,) = surveys_of(map(stack_from_feature, own))
        survey = replace(survey, strip=self._strips.get(name_key(survey.stacks[0].hole)))
        self._logged |= survey.strip is not None
        customer = self._job.text("CLIENT"), self._job.text("PROPERTY")
        if survey.site is None:
            return Chapter(survey, Grid("none: the stations are not on a hole"), *customer)
        frame = frame_of(survey.stacks, self._crs, self._job.transforms)
        if survey.site.crs:
            # The plan and the azimuths are in this CRS, even if the layer was reprojected since.
            frame = replace(frame, crs=frame.ground_crs)
        chapter = with_targets(Chapter(survey, _grid(frame), *customer), *self._targets(frame))
        shown = {*chapter.plates, *chapter.targets.proposed}
        self._shown |= {at for at, one in enumerate(self._given) if one in shown}
        return chapter

    def _targets(self, frame: Frame) -> _Targets:
        """Holes mostly share their ground metres, and then the layers are read once."""

        def read(name: str, reader: Callable[..., list[Any]]) -> list[Any]:
            return reader(self._job.source(name), frame, self.warn) if self._job.given(name) else []

        if self._last is None or self._last[0] != frame.ground_crs:
            plates, proposals = read(PLATES, read_plates), read("PROPOSED", read_proposed)
            if any(plate.alternative_of for plate in plates):
                raise BhtemError("The plates' layer holds alternatives. Give it as Alternatives.")
            grouped = with_alternatives(plates, read(ALTERNATIVES, read_plates))
            self._last = frame.ground_crs, (grouped, proposals)
            self._given = [*plates, *(one.trajectory for one in proposals)]
        return self._last[1]

    def _read_strips(self, field: str, colours: Mapping[int, str]) -> dict[str, Strip]:
        source = self._job.source("GEOLOGY")
        fields = [field] if field else strip_fields(source.fields())
        if not fields:
            raise BhtemError(
                f"{source.sourceName()} is no table of geology. Give one with the columns hole, "
                "from and to, and another of text or numbers."
            )
        return read_strips(source, fields[0], self.warn, colours)


def _grid(frame: Frame) -> Grid:
    crs = frame.crs
    if not crs.isValid():
        return Grid("not stated; a grid in metres")
    name = ", ".join(filter(None, [crs.authid(), crs.description()])) or crs.toProj()
    metres = unit_m(crs)
    unit = "m" if metres == 1 else "ft" if round(metres, 4) == 0.3048 else f"x {metres:g} m"
    north = "grid north" if frame.ground_crs == crs else "true north"
    return Grid(name, frame.on_map, crs.isGeographic(), unit, north)
