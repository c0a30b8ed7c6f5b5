"""What a fitted plate's row says: its errors, its nearest edge, and any reason for doubt."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..borehole.trajectory import Trajectory
from ..stacks.review import OPPOSITE
from ..stacks.stack import Site, Stack
from ..types import Floats
from ..wording import significant
from .comparison import Comparison
from .descent import Problem, numbers_of
from .forward import site_of
from .plate import Plate, PlateFit

POOR_MISFIT = 0.25
# Shares of a sum of squares.
_MOST, _NEARLY_ALL = 0.5, 0.75
_BOUNDED = {0: "position", 1: "position", 2: "position", 6: "size", 7: "shape", 8: "time constant"}
# A parameter is at its bound within this share of its range.
_AT_BOUND = 0.02
# Beyond this many times the last window, a decay is too flat to measure.
_SLOWEST = 3.0


def data_of(comparison: Comparison) -> PlateFit:
    """What was fitted, as yet with no misfit."""
    first = comparison.profiles[0].stacks[0]
    own = [p for p in comparison.profiles if p.stacks[0].hole == first.hole]
    stations = [stack.station for profiles in own for stack in profiles.stacks]
    times = np.concatenate([profiles.windows_ms for profiles in own])
    east, north, up = site_of(first).path_m[0, :3].tolist()
    return PlateFit(
        np.nan,
        hole=first.hole,
        from_m=min(stations),
        to_m=max(stations),
        from_ms=float(times.min()),
        to_ms=float(times.max()),
        collar_east_m=east,
        collar_north_m=north,
        collar_elevation_m=up,
        fitted_to=_fitted_to(comparison),
    )


def doubts_about(comparison: Comparison, plates: Sequence[Plate], misfit: float) -> list[str]:
    """Those that concern all the plates that were fitted at once."""
    notes = _notes_on_data(comparison)
    if misfit > POOR_MISFIT:
        why = _why_poor(comparison, plates, misfit)
        notes.insert(0, f"Poor fit: {misfit:.0%} of the anomaly is unexplained. {why}")
    return notes


def describe(
    plate: Plate, alternatives: Sequence[Plate], misfit: float, problem: Problem, doubts: list[str]
) -> PlateFit:
    """`doubts` are those about the whole fit, as sentences without their stops."""
    comparison = problem.comparison
    depths, path = _path(site_of(comparison.profiles[0].stacks[0]))
    edges = plate.nearest_edge(path)
    at = np.linalg.norm(edges - path, axis=1).argmin()
    edge = edges[at]
    dips = [_dip_beside(other, plate) for other in (plate, *alternatives)]
    conductances = [other.conductance_s or 0.0 for other in (plate, *alternatives)]
    error = _rms([other.centre_m - plate.centre_m for other in alternatives])
    distance = float(np.linalg.norm(path - plate.centre_m, axis=1).min())
    notes = [*doubts, *_notes_on_plate(plate, problem)]
    if error > 0.5 * max(distance, plate.half_sides_m.min()):
        notes.append(f"The centre is poorly fixed: the alternatives lie {error:.0f} m from it")
    return replace(
        data_of(comparison),
        misfit=misfit,
        position_err_m=error,
        dip_min=min(dips),
        dip_max=max(dips),
        conductance_min_s=min(conductances),
        conductance_max_s=max(conductances),
        edge_east_m=float(edge[0]),
        edge_north_m=float(edge[1]),
        edge_elevation_m=float(edge[2]),
        edge_err_m=_rms([other.nearest_edge(edge[None])[0] - edge for other in alternatives]),
        edge_distance_m=float(np.linalg.norm(edge - path[at])),
        edge_depth_m=float(depths[at]),
        fit_note=" ".join(f"{note}." for note in notes),
    )


def summary(plate: Plate) -> str:
    """A fitted plate in words, without its note."""
    fit = plate.fit or PlateFit(np.nan)
    return (
        f"{plate.name}: centre {plate.east_m:.0f} E, {plate.north_m:.0f} N, "
        f"{plate.elevation_m:.0f} m, +- {fit.position_err_m:.0f} m; dip {plate.dip:.0f} "
        f"({fit.dip_min:.0f} to {fit.dip_max:.0f}) towards {plate.dip_direction:03.0f}; "
        f"{plate.length_m:.0f} x {plate.depth_extent_m:.0f} m; {plate.conductance_s:.0f} S "
        f"({fit.conductance_min_s:.0f} to {fit.conductance_max_s:.0f}); "
        f"tau {significant(plate.tau_ms or np.nan)} ms. "
        f"Its nearest edge is {fit.edge_distance_m:.0f} m from {fit.hole} at "
        f"{fit.edge_depth_m:.0f} m, +- {fit.edge_err_m:.0f} m. {fit.misfit:.0%} is unexplained "
        f"in {fit.fitted_to}."
    )


def _rms(offsets: Sequence[Floats]) -> float:
    return float(np.sqrt(np.square(offsets).sum(axis=1).mean()))


def _path(site: Site) -> tuple[Floats, Floats]:
    """Depths and points along the hole, a metre apart."""
    hole = Trajectory("", site.path_m[:, 3], site.path_m[:, :3])
    depths = np.arange(hole.depths_m[0], hole.depths_m[-1] + 0.5)
    return depths, hole.position(depths)


def _dip_beside(other: Plate, plate: Plate) -> float:
    """Past 90 for a plate that has tipped over the vertical, as seen from `plate`."""
    return other.dip if other.normal @ plate.normal >= 0 or plate.dip < 45 else 180 - other.dip


def _fitted_to(comparison: Comparison) -> str:
    depths: dict[tuple[str, str], list[float]] = {}
    for profiles in comparison.profiles:
        for stack in profiles.stacks:
            depths.setdefault((stack.hole, stack.loop), []).append(stack.station)
    return "; ".join(
        f"{hole}, {loop or 'its loop'}, {min(own):g} to {max(own):g} m"
        for (hole, loop), own in depths.items()
    )


def _why_poor(comparison: Comparison, plates: Sequence[Plate], misfit: float) -> str:
    if comparison.noise**2 > _MOST * misfit**2:
        return f"The noise alone is {comparison.noise:.0%}"
    total = comparison.model.total(plates)
    residuals = [p.plain(p.measured - p.of(total)[0]) for p in comparison.profiles]
    row, share = _largest(comparison, residuals)
    if share > _MOST:
        return f"Most of that is at {row.station:g} m in {row.hole}: reject any wild reading there"
    if misfit**2 > _MOST:
        return "No plate explains it, so do not drill by this one"
    return "Try other depths or times, or one more plate"


def _largest(comparison: Comparison, tables: Sequence[Floats]) -> tuple[Stack, float]:
    """A row of the station that has the largest share of some values' squares, and that share."""
    squares = Counter[tuple[str, float]]()
    rows = {}
    for profiles, table in zip(comparison.profiles, tables):
        for row, square in zip(profiles.stacks, (table**2).sum(axis=1)):
            squares[row.hole, row.station] += square
            rows[row.hole, row.station] = row
    ((station, most),) = squares.most_common(1)
    return rows[station], most / (sum(squares.values()) or 1)


def _notes_on_data(comparison: Comparison) -> list[str]:
    stacks = [stack for profiles in comparison.profiles for stack in profiles.stacks]
    components, notes = comparison.components, []
    if components == {"A"} and len({stack.hole for stack in stacks}) == 1:
        notes.append("With A alone, the direction from the hole to the plate is open")
    elif len(components) < 3:
        notes.append(f"With only {' and '.join(sorted(components))}, the direction may be open")
    if np.mean([OPPOSITE in stack.review for stack in stacks]) > 0.2:
        notes.append("The measured primary opposes the loop's field: check the polarity")
    if max(len(profiles.windows) for profiles in comparison.profiles) < 2:
        notes.append("One window does not fix the conductance")
    return notes


def _notes_on_plate(plate: Plate, problem: Problem) -> list[str]:
    _, last_ms = problem.comparison.span_ms
    numbers, low, high = numbers_of(plate), problem.low, problem.high
    bounded = {
        name
        for at, name in _BOUNDED.items()
        if min(numbers[at] - low[at], high[at] - numbers[at]) < _AT_BOUND * (high[at] - low[at])
    }
    notes = [f"Its {name} is at a bound of the search" for name in sorted(bounded)]
    own = problem.comparison.model.total([plate])
    responses = [p.plain.weigh(p.of(own)[0]) for p in problem.comparison.profiles]
    row, share = _largest(problem.comparison, responses)
    if share > _NEARLY_ALL:
        notes.append(f"It rests on one station: check the readings at {row.station:g} m")
    if (plate.tau_ms or 0) > _SLOWEST * last_ms:
        notes.append("It decays too slowly for these windows: the conductance is a lower bound")
    if plate.corners_m[:, 2].max() > problem.ground_m - 1:
        notes.append("Its top is at a bound: the level of the collar or the loop")
    return notes
