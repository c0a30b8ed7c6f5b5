"""The hole, its loop and its plates, from the side and from above."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from matplotlib import colors
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Affine2D

from ..borehole.loop import Loop, primary_field
from ..borehole.trajectory import Trajectory
from ..conductors.plate import Plate
from ..stacks.stack import EARLY, NOISE, POWER, SLOW, DecayFit, Site
from ..types import Floats
from .canvas import Theme, add_grid, ramp
from .depth_axes import WHOLE, Area
from .map_axes import UP, MapAxes, Zoom
from .survey import Survey
from .tau import station_fits

UNLINKED = "These stations are not on a hole yet. Run Link stations."

#: From points in ground metres to their places in a drawing.
Projection = Callable[[Floats], Floats]

_MOST_ZOOM = 30.0
_UNFITTED = "no fit"
_MARKS = {
    POWER: ("^", "power law"),
    EARLY: ("+", "early only"),
    NOISE: ("x", "noise"),
    _UNFITTED: (".", "no fit"),
}
_DART = [(1, 0), (-0.8, 0.55), (-0.4, 0), (-0.8, -0.55), (1, 0)]


@dataclass(frozen=True)
class Targets:
    """What was made of a survey, in the ground metres of its site."""

    plates: Sequence[Plate] = ()
    alternatives: Sequence[Plate] = ()
    proposed: Sequence[Trajectory] = ()


NO_TARGETS = Targets()


@dataclass(frozen=True)
class Section:
    axes: Any
    depths_m: Floats
    #: Where those stations are drawn.
    points: Floats
    cursor: Any
    flat: Projection
    plates: Any
    plate_names: Sequence[Any]

    def zoomed(self, zoom: Zoom | None, x: float, y: float, factor: float) -> Zoom | None:
        """From `zoom` to a view that is wider by a factor, about a point."""
        times = zoom.times if zoom else 1.0
        factor = max(factor, times / _MOST_ZOOM)
        middle = zoom.middle if zoom else np.mean([self.axes.get_xlim(), self.axes.get_ylim()], 1)
        moved = x + (middle[0] - x) * factor, y + (middle[1] - y) * factor
        return Zoom(moved, times / factor) if times / factor > 1.01 else None

    def ring(self, depth_m: float) -> list[Any]:
        """Move the cursor to a station. The result is what changed."""
        self.cursor.set_data(*self.points[self.depths_m == depth_m].T)
        return [self.cursor]

    def nearest(self, x: float, y: float) -> float:
        return float(self.depths_m[np.hypot(*(self.points - [x, y]).T).argmin()])

    def show_plates(self, plates: Sequence[Plate]) -> list[Any]:
        """Move the plates that were drawn. The result is what changed."""
        outlines = [self.flat(plate.corners_m) for plate in plates]
        self.plates.set_verts(outlines)
        for label, outline in zip(self.plate_names, outlines):
            label.xy = _name_place(outline)
        return [self.plates, *self.plate_names]


def draw_section(
    figure: Any,
    survey: Survey,
    site: Site,
    theme: Theme,
    targets: Targets = NO_TARGETS,
    area: Area = WHOLE,
    zoom: Zoom | None = None,
) -> Section:
    """The vertical plane through both ends of the hole; all else is projected on it."""
    origin, along = np.append(site.path_m[0, :2], 0), _direction(site, targets)
    basis = np.array([[*along, 0], [0, 0, 1]])

    def flat(points: Floats) -> Floats:
        return (points[:, :3] - origin) @ basis.T

    view, shown = MapAxes(figure, area, theme, zoom), flat(_extent(site, targets))
    if site.loop_m is not None:
        loop = flat(np.vstack([site.loop_m, site.loop_m[:1]]))
        # A loop may be far larger than its hole, and the plan shows all of it.
        shown = np.vstack([shown, loop[np.abs(loop[:, 0]).argmin()]])
        if view.scale_for(np.vstack([shown, loop])) < 1.3 * view.scale_for(shown):
            shown = np.vstack([shown, loop])
        view.axes.plot(*loop.T, color=theme.series[0], linewidth=1.6, label="loop")
        key = {"markersize": 3, "linewidth": 0.7, "color": theme.faint}
        view.axes.plot([], [], ">-", label="primary field", **key)
    azimuth = round(np.degrees(np.arctan2(*along))) % 360
    words = (
        f"{survey.title}: projected section",
        f"Towards {azimuth:03d}\u00b0 (m)",
        "Elevation (m)",
    )
    section = _draw_holes(view, words, survey, site, targets, flat, shown)
    if site.loop_m is not None:
        _draw_field(view, Loop("", site.loop_m), origin, basis)
    return section


def draw_plan(
    figure: Any,
    survey: Survey,
    site: Site,
    theme: Theme,
    targets: Targets = NO_TARGETS,
    area: Area = WHOLE,
    *,
    whole_loop: bool = True,
) -> Section:
    view, shown = MapAxes(figure, area, theme), _extent(site, targets)[:, :2]
    if site.loop_m is not None:
        loop = np.vstack([site.loop_m, site.loop_m[:1]])[:, :2]
        shown = np.vstack([shown, loop]) if whole_loop else shown
        view.axes.plot(*loop.T, color=theme.series[0], linewidth=1.4, label="loop, current")
        _draw_current(view, loop)
    title = f"Plan ({site.crs or 'ground metres'})" if whole_loop else "Plan, near the hole"
    words = (title, "East (m)", "North (m)")
    plan = _draw_holes(view, words, survey, site, targets, lambda points: points[:, :2], shown)
    add_grid(view.axes, theme)
    view.add_north_arrow()
    return plan


def draw_plans(
    figure: Any, survey: Survey, site: Site, theme: Theme, targets: Targets, area: Area
) -> None:
    """The plan; and beside it one near the hole, if the loop leaves its plates too small."""
    near = _extent(site, targets)[:, :2]
    whole = near if site.loop_m is None else np.vstack([near, site.loop_m[:, :2]])
    if not targets.plates or np.ptp(whole, axis=0).max() < 1.8 * np.ptp(near, axis=0).max():
        draw_plan(figure, survey, site, theme, targets, area)
        return
    left, bottom, width, height = area
    for start, whole_loop in ((left, True), (left + width / 2, False)):
        half = (start, bottom, width / 2, height)
        draw_plan(figure, survey, site, theme, targets, half, whole_loop=whole_loop)


def _extent(site: Site, targets: Targets) -> Floats:
    """The points that must be in view."""
    corners = [plate.corners_m for plate in (*targets.plates, *targets.alternatives)]
    return np.vstack([site.path_m[:, :3], *corners, *(hole.points_m for hole in targets.proposed)])


def _direction(site: Site, targets: Targets) -> Floats:
    """Along the hole; for a vertical one, towards a plate or else the middle of the loop."""
    collar = site.path_m[0, :2]
    aims = [site.path_m[-1], *(plate.centre_m for plate in targets.plates)]
    if site.loop_m is not None:
        aims.append(site.loop_m.mean(axis=0))
    for aim in aims:
        if (distance := np.linalg.norm(aim[:2] - collar)) > 1:
            return (aim[:2] - collar) / distance
    return UP


def _draw_field(view: MapAxes, loop: Loop, origin: Floats, basis: Floats) -> None:
    """The direction of the loop's field in the plane."""
    step = view.metres_per_inch * np.clip(view.room_in.max() / 12, 0.3, 0.45)
    x, z = np.meshgrid(*(np.arange(low + step / 2, high, step) for low, high in view.limits.T))
    field = primary_field(loop, origin + np.stack([x, z], axis=-1) @ basis) @ basis.T
    unit = field / (np.linalg.norm(field, axis=-1, keepdims=True) + 1e-300) * 0.55 * step
    to_scale = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    look = {"units": "inches", "width": 0.007, "headwidth": 5, "alpha": 0.55, "zorder": 0}
    view.axes.quiver(x, z, *np.moveaxis(unit, -1, 0), color=view.theme.faint, **to_scale, **look)


def _draw_current(view: MapAxes, loop: Floats) -> None:
    """An arrowhead in each quarter of the wire."""
    sides = np.diff(loop, axis=0)
    ends = np.cumsum(np.hypot(*sides.T))
    for at in np.unique(np.searchsorted(ends, ends[-1] * (np.arange(4) + 0.5) / 4)):
        dart = Affine2D().rotate(np.arctan2(sides[at, 1], sides[at, 0])).transform(_DART)
        look = {"markersize": 9, "color": view.theme.series[0], "markeredgewidth": 0}
        view.axes.plot(*(loop[at] + sides[at] / 2), marker=dart, **look)


def _draw_holes(
    view: MapAxes,
    words: tuple[str, str, str],
    survey: Survey,
    site: Site,
    targets: Targets,
    flat: Projection,
    shown: Floats,
) -> Section:
    """All that the section and the plan share. `words` are the title and the axes' labels."""
    axes, theme, path = view.axes, view.theme, flat(site.path_m)
    axes.plot(*path.T, "s-", color=theme.ink, linewidth=1, markevery=[0], markersize=4)
    depths, points, taus = _draw_stations(view, survey, flat, view.scale_for(shown))
    plates = _draw_plates(view, targets, flat)
    proposed, green = [flat(hole.points_m) for hole in targets.proposed], theme.series[2]
    for line in proposed:
        label = "proposed hole" if line is proposed[0] else None
        axes.plot(*line.T, "o--", color=green, markevery=[0], markersize=4, label=label)
    view.frame(words[0], shown, *words[1:], taus)
    for line in (path, *proposed):
        view.keep_clear(line[0])
    view.add_label(survey.stacks[0].hole, path[0], _behind(path), theme.ink)
    for hole, line in zip(targets.proposed, proposed):
        view.add_label(hole.name, line[0], _behind(line), green)
    names = []
    for plate in targets.plates:
        name = f"{plate.name} ?" if plate.fit and plate.fit.fit_note else plate.name
        corner = _name_place(flat(plate.corners_m))
        names.append(view.add_label(name, corner, np.array([1, 0.3]), theme.series[1]))
    view.add_depth_ticks(path, site.path_m[:, 3])
    ring = {"color": theme.cursor, "markersize": 11, "fillstyle": "none", "zorder": 6}
    (cursor,) = axes.plot([], [], "o", **ring)
    return Section(axes, depths, points, cursor, flat, plates, names)


def _behind(path: Floats) -> Floats:
    """Where a hole's name stands: over its collar, unless the hole runs that way."""
    across, up = path[-1] - path[0]
    return -UP if up > abs(across) / 3 else UP


def _name_place(outline: Floats) -> Floats:
    return outline[outline[:, 0].argmax()]


def _draw_plates(view: MapAxes, targets: Targets, flat: Projection) -> Any:
    """The result is the plates' outlines."""
    axes, colour = view.axes, view.theme.series[1]
    fill = colors.to_rgba(colour, 0.3)
    if targets.plates:
        axes.fill([], [], facecolor=fill, edgecolor=colour, label="plate")
    if targets.alternatives:
        look = {"linewidth": 0.5, "alpha": max(0.15, 0.8 * len(targets.alternatives) ** -0.3)}
        others = [flat(plate.corners_m) for plate in targets.alternatives]
        axes.add_collection(PolyCollection(others, facecolors="none", edgecolors=colour, **look))
        axes.plot([], [], color=colour, linewidth=0.5, label="alternatives")
    outlines = [flat(plate.corners_m) for plate in targets.plates]
    drawn = PolyCollection(outlines, facecolors=fill, edgecolors=colour, linewidths=1.4, zorder=1.5)
    return axes.add_collection(drawn, autolim=False)


def _draw_stations(
    view: MapAxes, survey: Survey, flat: Projection, metres_per_inch: float
) -> tuple[Floats, Floats, Any]:
    """The result is their depths, their places, and the dots coloured by tau if there are any."""
    axes, theme = view.axes, view.theme
    spots = {row.station: row.placement.ground_m for row in survey.shown if row.placement}
    depths = np.array(sorted(at for at, spot in spots.items() if np.isfinite(spot).all()))
    points = flat(np.array([spots[depth] for depth in depths]).reshape(-1, 3))
    fitted = station_fits(survey)
    fits = [fitted.get(depth, DecayFit(_UNFITTED)) for depth in depths]
    laws = np.array([fit.decay for fit in fits], dtype=object)
    taus = np.array([fit.tau_ms for fit in fits], dtype=float)
    apart = np.median(np.diff(depths)) / metres_per_inch * 72 if len(depths) > 1 else 6
    size = float(np.clip(1.3 * apart, 4, 6))
    for law, (marker, label) in _MARKS.items():
        if (laws == law).any():
            look = {"color": theme.faint, "markersize": 0.8 * size, "markeredgewidth": 0.6}
            axes.plot(*points[laws == law].T, marker, label=label, **look)
    ringed = {"zorder": 3, "edgecolors": theme.ink, "linewidths": 0.3}
    if (laws == SLOW).any():
        longest = [ramp(theme)(1.0)]
        axes.scatter(*points[laws == SLOW].T, size**2, longest, marker="D", label="slow", **ringed)
    if not (known := taus > 0).any():
        return depths, points, None
    middle = np.median(taus[known])
    norm = colors.LogNorm(min(taus[known].min(), middle / 2), max(taus[known].max(), middle * 2))
    dots = axes.scatter(
        *points[known].T, size**2, taus[known], cmap=ramp(theme), norm=norm, **ringed
    )
    return depths, points, dots
