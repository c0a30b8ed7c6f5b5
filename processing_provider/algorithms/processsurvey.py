from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...plugin.borehole.rolls import report_dips
from ...plugin.errors import BhtemError
from ...plugin.formats.index import READINGS
from ...plugin.formats.samples.recordings import SUFFIXES
from ...plugin.layers.geometry.layout import layout_of
from ...plugin.layers.geometry.linking import link
from ...plugin.names import name_key
from ...plugin.parallel import each
from ...plugin.readings.reading import Reading
from ...plugin.stacks.stack import Stack
from ...plugin.survey.beside import COLLAR, LOOP, SURVEY
from ...plugin.survey.stations import merged, reduced, stack_by_default
from ...plugin.survey.uses import INDEX, RAW, FileUse
from ...plugin.survey.versions import sort_out
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.beside import INPUTS
from ..steps.decays import anomalies_out, fit_all, write_anomalies
from ..steps.folder import FILES_USED, complete_layout, every_file, settings_of, write_uses
from ..steps.indexes import Entry, indexed_files
from ..steps.layout import dip_convention, write_layout
from ..steps.offers import holds_geometry
from ..steps.raw import import_readings, reviewed
from ..steps.stacks import (
    STACKED_SUFFIXES,
    read_stacked_files,
    report_stacked,
    roll_parameters,
    roll_settings,
    write_stacks,
)

_GEOMETRY_HELP = {
    COLLAR: "A table, points, a GPX file, or a list of east, north and elevation.",
    SURVEY: "A table, a .dad or .seg file, or a list of depth, azimuth and dip.",
    LOOP: "Lines, points, a table, a GPX or .tx file, or a list of east, north and elevation.",
}


class ProcessSurvey(Algorithm):
    """Does the whole job: from a folder of raw or stacked files to stations with time constants.

    Give it the folder as the crew left it. Of the copies and versions of each survey in PEM, DMP2
    and .tem files, one is used, and tests of the probe are left out. The readings are derotated
    and their repeats averaged where they need it. A collar, hole survey or loop that they lack is
    taken from the files beside them.

    Raw records are denoised, corrected and stacked with the defaults. Their folder should hold
    readings.csv, collars.csv, surveys.csv and loop.csv or a .tx file.

    The log says which steps were applied, and the table of files what became of each file.
    """

    TITLE, GROUP = "Process survey", "survey"

    def define(self) -> list[Any]:
        crs = "Empty: the one that the files state, or that of collars.prj."
        version = "Where the folder holds one survey several times."
        beyond = "Stations up to this far past the end of a hole's survey are placed straight on."
        lacking = "Only for files that lack their own. Empty: it is sought beside them."
        special = [
            p.flag(
                "DENOISE", "Denoise raw records", "Else they are only corrected and stacked.", True
            ),
            p.flag("AVERAGE", "Average the repeats of stacked files", "Else all are kept.", True),
            *roll_parameters("DEROTATION"),
            p.choice("VERSION", "Version to use", version, ["Most processed", "Least processed"]),
            p.number("EXTEND", "Extend holes by (m)", beyond, 20, low=0),
            *(
                p.source(name, label, f"{_GEOMETRY_HELP[kind]} {lacking}", optional=True)
                for kind, (name, label) in INPUTS.items()
            ),
        ]
        uses = "A row for every file: what it is, whether it was used, and why."
        return [
            *p.files_or_folder("a survey's raw or stacked files"),
            p.crs("CRS of the survey's coordinates", crs),
            dip_convention(),
            *map(p.advanced, special),
            p.stacks_out("Stations", p.POINTS),
            *p.layout_out(),
            anomalies_out(),
            p.sink(FILES_USED, "Files used", uses, optional=True),
        ]

    def work(self, job: Job) -> None:
        paths = job.files((*SUFFIXES, *STACKED_SUFFIXES))
        stacked = [path for path in paths if path.suffix.lower() in STACKED_SUFFIXES]
        others = [path for path in paths if path.suffix.lower() not in STACKED_SUFFIXES]
        entries = indexed_files(job, others, "readings", READINGS)
        entries = [(path, row) for path, row in entries if row or not holds_geometry(path)]
        files, raw = [], []
        failures: dict[Path, str] = {}
        with job.skipping(only_if=bool(entries)):
            if stacked or not entries:
                files = read_stacked_files(job, stacked, job.phase(0, 0.05), failures=failures)
        with job.skipping(only_if=bool(files)):
            raw = _stack_raw(job, entries) if entries else []
        if not files and not raw:
            raise BhtemError("No file could be read: see the log.")

        sort = partial(sort_out, files, least=job.choice("VERSION") == 1)
        sorting = sort()
        layout = layout_of(sorting.files, job.crs(p.CRS), job.transforms, job.warn)
        carried, listed = set(layout.holes), every_file(job)
        records = {path for path, _ in entries}
        beside = [path for path in listed if path not in records]
        geometry = complete_layout(job, layout, sorting.files, [*raw, *sorting.located], beside)
        if sorting.wants_geometry:
            sorting = sort(settings=settings_of(layout))
        for warning in sorting.warnings:
            job.warn(warning)
        if files:
            report_stacked(job, sorting.files)
        unread = [FileUse(path, "unreadable", False, why) for path, why in failures.items()]
        write_uses(
            job, [*_raw_uses(entries, raw, listed), *geometry, *unread, *sorting.uses], listed
        )

        from_files = [stack for file in sorting.files for stack in file.stacks]
        stacks = merged([stack for _, stack in raw], from_files, job.info)
        holes, loops = list(layout.holes.values()), layout.distinct_loops()
        stacks = link(
            stacks, holes, loops, layout.crs, job.phase(0.7, 0.75), job.warn, job.number("EXTEND")
        )
        report_dips([stack for stack in stacks if name_key(stack.hole) not in carried], job.warn)
        roll, average = roll_settings(job, "DEROTATION"), job.flag("AVERAGE")
        stacks = reduced(stacks, roll, job.info, job.warn, average=average)
        stacks = fit_all(job, stacks, job.phase(0.75, 0.9))
        write_stacks(job, stacks, layout.crs)
        write_layout(job, layout)
        write_anomalies(job, stacks, layout.crs, job.phase(0.9, 0.98))


def _stack_raw(job: Job, entries: Sequence[Entry]) -> list[tuple[Path, Stack]]:
    """Each stack, after its file."""
    readings = import_readings(job, entries, {}, job.phase(0.05, 0.15))
    denoising = job.flag("DENOISE")

    def work(reading: Reading) -> tuple[Path, Stack]:
        return Path(reading.file), stack_by_default(reading, denoising=denoising)

    done = list(each(work, readings, job.phase(0.15, 0.7), job.warn))
    job.info("Applied: Denoise, Correct, Stack." if denoising else "Applied: Correct, Stack.")
    return list(zip((path for path, _ in done), reviewed(job, [stack for _, stack in done])))


def _raw_uses(
    entries: Sequence[Entry], raw: Sequence[tuple[Path, Stack]], listed: Sequence[Path]
) -> list[FileUse]:
    stacks: dict[Path, list[Stack]] = {}
    for path, stack in raw:
        stacks.setdefault(path.resolve(), []).append(stack)
    indexes = {row.table.source for _, row in entries if row}
    unlisted = "the index lists nothing in its folder, or lists it as something else"
    uses = [
        FileUse(path, RAW, False, unlisted)
        for path in listed
        if path.suffix.lower() in SUFFIXES and path.suffix.lower() != ".csv"
    ]
    uses += [
        FileUse(path, INDEX, True, "it describes the raw records")
        for path in listed
        if path.name in indexes
    ]
    for path, _ in entries:
        if own := stacks.get(path.resolve()):
            uses.append(FileUse(path, RAW, True, "stacked", own[0].hole, len(own)))
        else:
            uses.append(
                FileUse(
                    path,
                    "unreadable",
                    False,
                    "it was tried as a raw record; the log says why it failed",
                )
            )
    return uses
