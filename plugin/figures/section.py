"""The hole, its loop and its plates, from the side and from above."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from matplotlib import colors, ticker
from matplotlib.collections import PolyCollection
from matplotlib.quiver import Quiver
from matplotlib.transforms import Affine2D

from ..borehole.loop import Loop, primary_field
from ..borehole.trajectory import Trajectory
from ..conductors.plate import Plate
from ..stacks.stack import EARLY, EXPONENTIAL, NOISE, POWER, SLOW, DecayFit, Site, Stack
from ..types import Floats
from . import map_marks
from .canvas import Theme, add_colour_bar, add_legend, dress, set_title, size_in
from .profiles import ramp
from .survey import Survey

UNLINKED = "These stations are not on a hole yet. Run Link stations."

#: From points in ground metres to their places in a drawing.
Projection = Callable[[Floats], Floats]

_UNFITTED = "no fit"
#: The laws, from the one that says most of a conductor to the one that says least.
_LAWS = (EXPONENTIAL, SLOW, POWER, EARLY, NOISE, _UNFITTED)
_MARKS = {
    POWER: ("^", "power law"),
    EARLY: ("+", "early only"),
    NOISE: ("x", "noise"),
    _UNFITTED: (".", "no fit"),
}
#: What titles, ticks, the key and the colour bar take of a figure's width and height.
_TRIM_IN = np.array([1.15, 1.0])
_UP = np.array([0.0, 1.0])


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
    figure: Any, survey: Survey, site: Site, theme: Theme, targets: Targets = NO_TARGETS
) -> Section:
    """The vertical plane through both ends of the hole; all else is projected on it."""
    origin, along = np.append(site.path_m[0, :2], 0), _direction(site, targets)
    basis = np.array([[*along, 0], [0, 0, 1]])

    def flat(points: Floats) -> Floats:
        return (points[:, :3] - origin) @ basis.T

    set_title(figure, survey.title, theme)
    axes, room = figure.subplots(), _room_in(figure)
    shown = flat(_extent(site, targets))
    if site.loop_m is not None:
        loop = flat(np.vstack([site.loop_m, site.loop_m[:1]]))
        whole = np.vstack([shown, loop])
        # A loop may be far larger than its hole, and the plan shows all of it.
        if map_marks.metres_per_inch(whole, room) < 1.5 * map_marks.metres_per_inch(shown, room):
            shown = whole
        axes.plot(*loop.T, color=theme.series[0], linewidth=1.6, label="loop")
        limits = map_marks.limits_around(shown, room)
        _draw_field(axes, Loop("", site.loop_m), origin, basis, limits, room, theme)
    azimuth = round(np.degrees(np.arctan2(*along))) % 360
    dress(axes, theme, f"Towards {azimuth:03d}\u00b0 (m)", "Elevation (m)", grid=False)
    axes.locator_params(steps=[1, 2, 5, 10])
    return _draw_holes(axes, survey, site, targets, flat, shown, theme)


def draw_plan(
    figure: Any, survey: Survey, site: Site, theme: Theme, targets: Targets = NO_TARGETS
) -> Section:
    set_title(figure, f"Plan ({site.crs or 'ground metres'})", theme)
    axes, shown = figure.subplots(), _extent(site, targets)[:, :2]
    if site.loop_m is not None:
        loop = np.vstack([site.loop_m, site.loop_m[:1]])[:, :2]
        shown = np.vstack([shown, loop])
        axes.plot(*loop.T, color=theme.series[0], linewidth=1.4, label="loop, current")
        _draw_current(axes, loop, theme)
    dress(axes, theme, "East (m)", "North (m)")
    # Coordinates are written in full, so they are few, and northings lie along their axis.
    for axis, inches in zip((axes.xaxis, axes.yaxis), _room_in(figure)):
        axis.set_major_locator(ticker.MaxNLocator(max(2, int(inches / 0.7)), steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:.0f}"))
    axes.tick_params("y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    map_marks.add_north_arrow(axes, theme)
    return _draw_holes(axes, survey, site, targets, lambda points: points[:, :2], shown, theme)


def _room_in(figure: Any) -> Floats:
    return np.maximum(np.array(size_in(figure)) - _TRIM_IN, 0.9)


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
    return _UP


def _draw_field(
    axes: Any, loop: Loop, origin: Floats, basis: Floats, limits: Floats, room: Floats, theme: Theme
) -> None:
    """The direction of the loop's field in the plane, to a little beyond the limits."""
    step = np.ptp(limits[:, 0]) / room[0] * np.clip(room.max() / 12, 0.3, 0.45)
    x, z = np.meshgrid(*(np.arange(a - 4 * step, b + 4 * step, step) for a, b in limits.T))
    field = primary_field(loop, origin + np.stack([x, z], axis=-1) @ basis) @ basis.T
    unit = field / (np.linalg.norm(field, axis=-1, keepdims=True) + 1e-300) * 0.55 * step
    to_scale = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    look = {"units": "inches", "width": 0.007, "headwidth": 5, "color": theme.faint, "alpha": 0.5}
    arrows = Quiver(axes, x, z, *np.moveaxis(unit, -1, 0), zorder=0, **to_scale, **look)
    axes.add_collection(arrows, autolim=False).set_in_layout(False)
    axes.plot([], [], ">-", markersize=3, linewidth=0.7, color=theme.faint, label="primary field")


def _draw_current(axes: Any, loop: Floats, theme: Theme) -> None:
    sides = np.diff(loop, axis=0)
    for at in np.argsort(-np.hypot(*sides.T))[:4]:
        heading = np.degrees(np.arctan2(-sides[at, 0], sides[at, 1]))
        dart = [(0, 1), (-0.55, -0.8), (0, -0.4), (0.55, -0.8), (0, 1)]
        turned = Affine2D().rotate_deg(heading).transform(dart)
        middle = loop[at] + sides[at] / 2
        axes.plot(*middle, marker=turned, markersize=9, color=theme.series[0], markeredgewidth=0)


def _draw_holes(
    axes: Any,
    survey: Survey,
    site: Site,
    targets: Targets,
    flat: Projection,
    shown: Floats,
    theme: Theme,
) -> Section:
    """All that the section and the plan share."""
    room = _room_in(axes.figure)
    scale = map_marks.metres_per_inch(shown, room)
    path = flat(site.path_m)
    axes.plot(*path.T, "s-", color=theme.ink, linewidth=1, markevery=[0], markersize=4)
    map_marks.add_depth_ticks(axes, path, site.path_m[:, 3], scale, theme.ink, theme)
    map_marks.add_label(axes, survey.stacks[0].hole, path[0], _behind(path), theme.ink, theme)
    depths, points = _draw_stations(axes, survey, flat, scale, theme)
    plates, names = _draw_plates(axes, targets, flat, theme)
    for hole in targets.proposed:
        path, colour = flat(hole.points_m), theme.series[2]
        label = "proposed hole" if hole is targets.proposed[0] else None
        axes.plot(*path.T, "o--", color=colour, markevery=[0], markersize=4, label=label)
        map_marks.add_label(axes, hole.name, path[0], _behind(path), colour, theme)
    (cursor,) = axes.plot(
        [], [], "o", color=theme.cursor, markersize=11, fillstyle="none", zorder=6
    )
    map_marks.add_scale_bar(axes, scale * room[0], theme)
    map_marks.show_to_scale(axes, map_marks.limits_around(shown, room))
    if axes.get_legend_handles_labels()[0]:
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        columns = {"ncol": max(1, int(room[0] / 0.9)), "columnspacing": 1, "handletextpad": 0.4}
        add_legend(axes, theme, frameon=False, **above, **columns)
    return Section(axes, depths, points, cursor, flat, plates, names)


def _behind(path: Floats) -> Floats:
    """Where a hole's name stands: over its collar, unless the hole runs that way."""
    across, up = path[-1] - path[0]
    return -_UP if up > abs(across) / 3 else _UP


def _name_place(outline: Floats) -> Floats:
    return outline[outline[:, 1].argmax()]


def _draw_plates(
    axes: Any, targets: Targets, flat: Projection, theme: Theme
) -> tuple[Any, list[Any]]:
    """The plates' outlines, and their names. A plate with a warning has a question mark."""
    colour = theme.series[1]
    outlines = [flat(plate.corners_m) for plate in targets.plates]
    fill = colors.to_rgba(colour, 0.3)
    drawn = PolyCollection(outlines, facecolors=fill, edgecolors=colour, linewidths=1.4, zorder=1.5)
    axes.add_collection(drawn, autolim=False)
    if targets.plates:
        axes.fill([], [], facecolor=fill, edgecolor=colour, label="plate")
    if targets.alternatives:
        look = {"linewidth": 0.5, "alpha": max(0.15, len(targets.alternatives) ** -0.3 * 0.8)}
        others = [flat(plate.corners_m) for plate in targets.alternatives]
        faint = PolyCollection(others, facecolors="none", edgecolors=colour, **look)
        axes.add_collection(faint, autolim=False)
        axes.plot([], [], color=colour, linewidth=0.5, label="alternatives")
    names = []
    for plate, outline in zip(targets.plates, outlines):
        name = f"{plate.name} ?" if plate.fit and plate.fit.fit_note else plate.name
        names.append(map_marks.add_label(axes, name, _name_place(outline), _UP, colour, theme, 2))
    return drawn, names


def station_fit(rows: Sequence[Stack]) -> DecayFit | None:
    """That of all components together, or else the best determined of the components' own."""

    def doubt(fit: DecayFit) -> tuple[int, float]:
        rank = _LAWS.index(fit.decay) if fit.decay in _LAWS else len(_LAWS)
        return rank, (fit.tau_err_ms or 0) / (fit.tau_ms or 1)

    fits = [row.fit.of_station for row in rows if row.fit and not row.rejected]
    return min(fits, key=doubt, default=None)


def _draw_stations(
    axes: Any, survey: Survey, flat: Projection, scale: float, theme: Theme
) -> tuple[Floats, Floats]:
    """Those that have a tau are coloured by it. The result is their depths and their places."""
    spots = {row.station: row.placement.ground_m for row in survey.shown if row.placement}
    depths = np.array(sorted(spots))
    points = flat(np.array([spots[depth] for depth in depths]).reshape(-1, 3))
    fits = [station_fit(survey.at(depth)) or DecayFit(_UNFITTED) for depth in depths]
    laws = np.array([fit.decay for fit in fits], dtype=object)
    taus = np.array([fit.tau_ms for fit in fits], dtype=float)
    apart = np.median(np.diff(depths)) / scale * 72 if len(depths) > 1 else 6
    size = float(np.clip(1.3 * apart, 4, 6))
    for law, (marker, label) in _MARKS.items():
        if (laws == law).any():
            look = {"color": theme.faint, "markersize": 0.7 * size, "markeredgewidth": 0.6}
            axes.plot(*points[laws == law].T, marker, label=label, **look)
    ringed = {"zorder": 3, "edgecolors": theme.ink, "linewidths": 0.3}
    if (laws == SLOW).any():
        longest = [ramp(theme)(1.0)]
        axes.scatter(*points[laws == SLOW].T, size**2, longest, "D", label="slow", **ringed)
    if (known := taus > 0).any():
        middle = np.median(taus[known])
        norm = colors.LogNorm(
            min(taus[known].min(), middle / 2), max(taus[known].max(), middle * 2)
        )
        dots = axes.scatter(
            *points[known].T, size**2, taus[known], cmap=ramp(theme), norm=norm, **ringed
        )
        add_colour_bar(axes.figure, dots, axes, "Tau (ms)", theme, aspect=30)
    return depths, points
