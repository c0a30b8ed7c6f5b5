"""The hole report's first page in words: the title block, anomalies, plates and proposed holes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...conductors.plate import Plate, PlateFit
from ...decays.anomalies import Anomaly
from ...stacks.stack import EXPONENTIAL, SLOW, DecayFit
from ..decay import describe_fit
from .chapter import Chapter, Grid, ProposedHole
from .lettering import BOLD
from .pages import ASIDE, TITLE, WARNING, Block, facts, heading, paragraph, table
from .wording import figures, listed, span

_UNSTATED = "not stated"
_KINDS = (
    "An off-hole conductor lies beside the hole, an in-hole one is cut by it, and at an edge the "
    "hole passes near its rim. A longer time constant means a larger or a better conductor."
)
_LIMITS = (
    "A plate is a thin rectangle in free space, fitted to the off-time. Its errors and ranges are "
    "those of the alternatives, which are the other plates that fit about as well. For the same "
    "decay Maxwell gives a higher conductance, by about 30% for a square. In the drawings, a "
    "question mark follows the name of a plate that has a warning."
)


def title_block(chapter: Chapter) -> list[Block]:
    survey, (client, property_name) = chapter.survey, chapter.customer
    stacks, first = survey.stacks, survey.stacks[0]
    pairs = [
        ("Client", client),
        ("Property", property_name),
        ("Hole", first.hole or _UNSTATED),
        ("Loop", first.loop or _UNSTATED),
        ("Date", chapter.stated("date") or _UNSTATED),
        ("Current", span((stack.current for stack in stacks), "A") or _UNSTATED),
        ("Base frequency", span([first.base_frequency], "Hz") or _UNSTATED),
        ("Ramp", span((stack.ramp_ms for stack in stacks), "ms") or _UNSTATED),
        ("Units", first.units or _UNSTATED),
        ("Components", listed(survey.components)),
        ("Stations", f"{len(survey.depths_m)}, at {span(survey.depths_m, 'm', 6)}"),
        ("CRS", chapter.grid.name),
    ]
    if survey.site is not None:
        path = survey.site.path_m
        top = "Collar" if path[0, 3] == 0 else f"Hole at {path[0, 3]:g} m"
        pairs += [
            (top, chapter.grid.place(path[0, :3])),
            ("Azimuths", f"from {chapter.grid.north}"),
        ]
    title = f"Borehole TEM survey of {first.hole or 'an unnamed hole'}"
    return [*paragraph(title, TITLE), *facts(pairs, columns=2)]


def anomaly_list(anomalies: Sequence[Anomaly]) -> list[Block]:
    if not anomalies:
        none = "No local anomaly was found above the noise and the smooth background."
        return [*heading("Anomalies"), *paragraph(none)]
    header = ["No.", "Depths (m)", "Peak (m)", "Kind", "Time constant", "Times the noise"]
    rows = [
        [
            str(number),
            span([one.from_m, one.to_m], count=6),
            figures(one.peak_m, 6),
            one.kind,
            _tau(one),
            figures(one.strength, 2),
        ]
        for number, one in enumerate(anomalies, 1)
    ]
    notes = [f"No. {n}: {one.note}." for n, one in enumerate(anomalies, 1) if one.note]
    return [
        *heading("Anomalies"),
        *table(header, rows),
        *(block for note in notes for block in paragraph(note)),
        *paragraph(_KINDS, ASIDE),
    ]


def plate_list(chapter: Chapter) -> list[Block]:
    blocks = []
    for plate in chapter.plates:
        blocks += heading(plate.name, BOLD)
        if plate.fit and plate.fit.fit_note:
            blocks += paragraph(f"Warning: {plate.fit.fit_note}", WARNING)
        blocks += facts(_plate_facts(plate, chapter.grid))
    return [*heading("Plates"), *paragraph(_LIMITS, ASIDE), *blocks] if blocks else []


def proposal_list(chapter: Chapter) -> list[Block]:
    blocks = []
    for one in chapter.proposals:
        blocks += heading(f"Proposed hole: {one.trajectory.name}")
        if one.note:
            blocks += paragraph(f"Warning: {one.note}", WARNING)
        blocks += facts(_proposal_facts(one, chapter.grid))
    return blocks


def _tau(anomaly: Anomaly) -> str:
    if anomaly.tau_ms:
        return describe_fit(DecayFit(EXPONENTIAL, anomaly.tau_ms, anomaly.tau_err_ms))
    if anomaly.tau_min_ms:
        return describe_fit(DecayFit(SLOW, tau_min_ms=anomaly.tau_min_ms))
    return "not measurable"


def _plate_facts(plate: Plate, grid: Grid) -> list[tuple[str, str]]:
    fit = plate.fit or PlateFit(np.nan)
    dips = _range(fit.dip_min, fit.dip_max, "\u00b0", 0)
    attitude = (
        f"dip {plate.dip:.0f}\u00b0{dips} towards {_bearing(plate.dip_direction)}, "
        f"plunge {round(plate.plunge)}\u00b0"
    )
    conductance = "not known"
    if plate.conductance_s is not None:
        conductance = (
            f"{figures(plate.conductance_s)} S"
            f"{_range(fit.conductance_min_s, fit.conductance_max_s, ' S')}; "
            f"time constant {figures(plate.tau_ms)} ms"
        )
    quality = "Not fitted to the readings, so it has no errors."
    if plate.fit:
        times = span([fit.from_ms, fit.to_ms], "ms", 2)
        fitted = "; ".join(filter(None, [fit.fitted_to, times]))
        quality = f"{fit.misfit:.0%} of the anomaly is unexplained{fitted and f' ({fitted})'}"
    return [
        ("Centre", grid.place(plate.centre_m) + _error(fit.position_err_m)),
        ("Nearest edge", _edge(fit, grid)),
        ("Attitude", attitude),
        ("Size", f"{plate.length_m:.0f} m long, {plate.depth_extent_m:.0f} m in depth extent"),
        ("Conductance", conductance),
        ("Fit", quality),
    ]


def _edge(fit: PlateFit, grid: Grid) -> str:
    numbers = [fit.edge_east_m, fit.edge_north_m, fit.edge_elevation_m]
    if None in (*numbers, fit.edge_distance_m, fit.edge_depth_m):
        return ""
    return (
        f"{grid.place(np.array(numbers))}{_error(fit.edge_err_m)}; "
        f"{fit.edge_distance_m:.0f} m from {fit.hole} at {fit.edge_depth_m:.0f} m"
    )


def _proposal_facts(proposal: ProposedHole, grid: Grid) -> list[tuple[str, str]]:
    hole = proposal.trajectory
    (azimuth,), (dip,) = hole.attitude(hole.depths_m[0])
    way = "down" if dip < 0 else "up"
    depths = _range(proposal.hit_from_m, proposal.hit_to_m, " m", 0)
    hit = [
        proposal.plate,
        "" if proposal.hit_depth_m is None else f"at {proposal.hit_depth_m:.0f} m{depths}",
        "" if proposal.hit_angle is None else f"at {proposal.hit_angle:.0f}\u00b0 to its plane",
    ]
    share = proposal.hit_share
    return [
        ("Collar", grid.place(hole.points_m[0])),
        (
            "Direction",
            f"azimuth {_bearing(azimuth, 1)} from {grid.north}, {abs(dip):.1f}\u00b0 {way}",
        ),
        ("Length", f"{np.ptp(hole.depths_m):.0f} m"),
        ("Target", ", ".join(filter(None, hit))),
        ("Hits", "" if share is None else f"{share:.0%} of the plate's alternatives"),
    ]


def _bearing(degrees: float, decimals: int = 0) -> str:
    return f"{round(degrees, decimals) % 360:0{3 + decimals + bool(decimals)}.{decimals}f}\u00b0"


def _error(metres: float | None) -> str:
    return "" if metres is None else f", \u00b1 {figures(metres, 2)} m"


def _range(low: float | None, high: float | None, unit: str, decimals: int | None = None) -> str:
    if low is None or high is None:
        return ""
    ends = [end if decimals is None else round(end, decimals) for end in (low, high)]
    return f" ({span(ends, count=3 if decimals is None else 7)}{unit})"
