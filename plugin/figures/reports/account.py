"""The hole report's last pages: notes on the readings, their processing, and every decay."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Callable

from ...stacks.stack import Stack
from ..decay import describe_fit
from ..survey import Survey, in_order
from ..tau import station_fits
from .pages import ASIDE, Block, facts, heading, paragraph, table
from .wording import figures, listed, span

_LAWS = (
    "\u03c4 is the time constant with its standard error, or after > the least that it can be. A "
    "power law, given with its exponent, is the decay of host rock or overburden. Early means "
    "that only the first windows hold signal, and noise that none does."
)


def reading_notes(survey: Survey) -> list[Block]:
    """What is wrong with readings is kept apart from the remarks on their fits."""
    return [
        *_note_table("Notes on the readings", survey, _flags),
        *_note_table(
            "Notes on the decays", survey, lambda row: row.fit.fit_note if row.fit else ""
        ),
    ]


def processing(survey: Survey) -> list[Block]:
    stacks = survey.stacks
    sources = sorted({name for stack in stacks for name in stack.source.split("; ")})
    rejected = sum(stack.rejected for stack in stacks)
    pairs = [
        (
            "Readings",
            f"{len(stacks)}, of which {rejected} rejected" if rejected else str(len(stacks)),
        ),
        ("Files", listed(sources, 6)),
        *_windows(survey),
    ]
    steps = Counter(step for stack in stacks for step in dict.fromkeys(stack.history))
    rows = [[step, str(count)] for step, count in steps.items()]
    applied = table(["Processing applied", "Readings"], rows) if rows else []
    return [*heading("Data and processing"), *facts(pairs), *applied]


def decay_table(survey: Survey) -> list[Block]:
    rows = []
    for depth, fit in station_fits(survey).items():
        fits = [(s.component, s.fit) for s in survey.at(depth) if s.fit and not s.rejected]
        own = (
            "; ".join(dict.fromkeys(describe_fit(one) for of, one in fits if of == name))
            for name in survey.components
        )
        rows.append([figures(depth, 6), describe_fit(fit), *own])
    header = ["Depth (m)", "Station", *survey.components]
    lead = [replace(block, leads=True) for block in (*heading("Decays"), *paragraph(_LAWS, ASIDE))]
    return [*lead, *table(header, rows)] if rows else []


def _note_table(title: str, survey: Survey, notes_of: Callable[[Stack], str]) -> list[Block]:
    """Each note once, with the readings that carry it."""
    noted: dict[str, dict[str, set[float]]] = {}
    for stack in survey.stacks:
        for note in filter(None, notes_of(stack).split("; ")):
            noted.setdefault(note, {}).setdefault(stack.component, set()).add(stack.station)
    rows = [[note[0].upper() + note[1:], _where(where, survey)] for note, where in noted.items()]
    return [*heading(title), *table(["Note", "Where"], rows)] if rows else []


def _flags(stack: Stack) -> str:
    flags = ["rejected" if stack.rejected else "", "overloaded" if stack.overload else ""]
    return "; ".join([*flags, stack.review])


def _where(places: dict[str, set[float]], survey: Survey) -> str:
    """Components that share their depths are named together."""
    alike: dict[str, list[str]] = {}
    for name in in_order(places):
        every = sorted({stack.station for stack in survey.stacks if stack.component == name})
        alike.setdefault(_stretches(every, places[name]), []).append(name)
    return "; ".join(f"{', '.join(names)} at {depths}\u00a0m" for depths, names in alike.items())


def _stretches(every: Sequence[float], chosen: set[float]) -> str:
    """Stations that follow one another are given by the first and the last."""
    runs = [list(run) for inside, run in groupby(every, chosen.__contains__) if inside]
    return ", ".join(span(run, count=6) for run in runs)


def _windows(survey: Survey) -> list[tuple[str, str]]:
    """The centres of the windows whose numbers stand on the traces."""
    alike: dict[str, list[str]] = {}
    for name in survey.components:
        centres = (f"{n}:\u00a0{figures(time)}" for n, time in enumerate(survey.times_ms(name), 1))
        alike.setdefault(", ".join(centres), []).append(name)
    return [(f"Windows of {listed(names, 3)} (ms)", times) for times, names in alike.items()]
