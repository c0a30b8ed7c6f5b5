"""What the hole report knows of one hole and loop."""

from __future__ import annotations

import math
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
class ProposedHole:
    """A hole that is yet to be drilled. One that the user drew has only its trajectory."""

    trajectory: Trajectory
    #: The name of the plate that it aims at.
    plate: str = ""
    hit_share: float | None = None
    hit_depth_m: float | None = None
    hit_from_m: float | None = None
    hit_to_m: float | None = None
    hit_angle: float | None = None
    #: Reasons not to drill it as it stands.
    note: str = ""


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
    proposals: Sequence[ProposedHole] = ()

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
    plates: Sequence[tuple[Plate, Sequence[Plate]]],
    proposals: Sequence[ProposedHole],
) -> Chapter:
    """With those that concern its hole. Each plate comes with its alternatives."""
    site = chapter.survey.site
    if site is None:
        return chapter
    depths = np.linspace(site.path_m[0, 3], site.path_m[-1, 3], 100)
    path = Trajectory("", site.path_m[:, 3], site.path_m[:, :3]).position(depths)

    def near(points: Floats) -> bool:
        return bool(np.linalg.norm(points - path, axis=1).min() <= REACH_M)

    def concerns(plate: Plate) -> bool:
        return fitted_in(plate, chapter.survey) or near(plate.nearest_edge(path))

    def wanted(hole: ProposedHole) -> bool:
        # Every run has a "Plate 1", so in merged layers the name does not suffice.
        end = hole.trajectory.points_m[-1]
        named = [plate for plate, _ in plates if plate.name == hole.plate]
        aim = min(named, key=lambda plate: math.dist(plate.centre_m, end), default=None)
        return near(end) if aim is None else concerns(aim)

    own = [(plate, others) for plate, others in plates if concerns(plate)]
    return replace(
        chapter,
        plates=[plate for plate, _ in own],
        alternatives=[other for _, others in own for other in others],
        proposals=[hole for hole in proposals if wanted(hole)],
    )
