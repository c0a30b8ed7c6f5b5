"""What the hole report knows of one hole and loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...borehole.trajectory import Trajectory
from ...conductors.plate import Plate
from ...names import name_key
from ...types import Floats
from ..section import Targets
from ..survey import Survey
from .wording import listed

#: A plate or a proposed hole that is further from a hole is not shown with it.
REACH_M = 300.0


@dataclass(frozen=True)
class Grid:
    """How the report writes places."""

    #: The CRS, in words.
    name: str
    #: From ground metres, of shape (n, 3), to its coordinates.
    on_map: Callable[[Floats], Floats] = np.asarray
    geographic: bool = False
    #: Of its coordinates, unless they are degrees, and of elevations.
    unit: str = "m"
    #: What azimuths are measured from.
    north: str = "grid north"

    def place(self, point_m: Floats) -> str:
        x, y, z = self.on_map(np.array([point_m], dtype=float))[0]
        if self.geographic:
            return f"longitude {x:.6f}, latitude {y:.6f}, elevation {z:.0f} {self.unit}"
        return f"{x:.0f} E, {y:.0f} N, elevation {z:.0f} {self.unit}"


@dataclass(frozen=True)
class Proposal:
    """A hole that is yet to be drilled. One that the user drew has only its trajectory."""

    trajectory: Trajectory
    #: The name of the plate that it aims at.
    plate: str = ""
    hit_share: float | None = None
    hit_depth_m: float | None = None
    hit_angle: float | None = None


@dataclass(frozen=True)
class Chapter:
    survey: Survey
    grid: Grid
    #: These go before what the files say.
    client: str = ""
    property_name: str = ""
    #: In the ground metres of the survey's site.
    plates: Sequence[Plate] = ()
    alternatives: Sequence[Plate] = ()
    proposals: Sequence[Proposal] = ()

    @property
    def targets(self) -> Targets:
        return Targets(self.plates, self.alternatives, [one.trajectory for one in self.proposals])

    @property
    def customer(self) -> tuple[str, str]:
        """The client and the property."""
        return self.client or self.stated("client"), self.property_name or self.stated("property")

    def stated(self, fact: str) -> str:
        """All that the files say of it."""
        said = {str(stack.instrument.get(fact) or "").strip() for stack in self.survey.stacks}
        return listed(sorted(said), 4)


def fitted_in(plate: Plate, survey: Survey) -> bool:
    """Whether the depths and times of a plate's fit are those of the survey's hole."""
    return plate.fit is not None and name_key(plate.fit.hole) == name_key(survey.stacks[0].hole)


def with_targets(
    chapter: Chapter,
    plates: Sequence[Plate],
    alternatives: Sequence[Plate],
    proposals: Sequence[Proposal],
) -> Chapter:
    """With those that concern its hole: what lies within reach, and what belongs to that."""
    site = chapter.survey.site
    if site is None:
        return chapter
    depths = np.linspace(*site.path_m[[0, -1], 3], 100)
    path = Trajectory("", site.path_m[:, 3], site.path_m[:, :3]).position(depths)

    def near(points: Floats) -> bool:
        return bool(np.linalg.norm(points - path, axis=1).min() <= REACH_M)

    def concerns(plate: Plate) -> bool:
        return fitted_in(plate, chapter.survey) or near(plate.nearest_edge(path))

    own, every = [plate for plate in plates if concerns(plate)], {plate.name for plate in plates}
    names = {plate.name for plate in own}
    others = [
        one
        for one in alternatives
        if (one.alternative_of in names if one.alternative_of in every else concerns(one))
    ]
    holes = [
        one
        for one in proposals
        if (one.plate in names if one.plate in every else near(one.trajectory.points_m[-1]))
    ]
    return replace(chapter, plates=own, alternatives=others, proposals=holes)
