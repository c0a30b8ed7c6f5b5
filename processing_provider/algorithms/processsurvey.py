from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from ...plugin.borehole.rolls import report_dips
from ...plugin.errors import BhtemError
from ...plugin.formats.samples.recordings import SUFFIXES
from ...plugin.layers.geometry.layout import layout_of
from ...plugin.layers.geometry.linking import link
from ...plugin.names import name_key
from ...plugin.survey.beside import COLLAR, LOOP, SURVEY
from ...plugin.survey.sorting import sort_out
from ...plugin.survey.stations import merged, reduced
from ...plugin.survey.uses import UNREADABLE, FileUse
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.beside import INPUTS
from ..steps.completing import complete_layout, settings_of
from ..steps.decays import anomalies_out, fit_all, write_anomalies
from ..steps.file_table import every_file, file_table_out, write_file_table
from ..steps.layout import dip_convention, write_layout
from ..steps.raw import measure_timing
from ..steps.records import find_records, stack_records, uses_of_records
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
            p.added(
                p.choice(
                    "VERSION", "Version to use", version, ["Most processed", "Least processed"]
                )
            ),
            p.added(p.number("EXTEND", "Extend holes by (m)", beyond, 20, low=0)),
            *(
                p.source(name, label, f"{_GEOMETRY_HELP[kind]} {lacking}", optional=True)
                for kind, (name, label) in INPUTS.items()
            ),
            measure_timing(),
        ]
        return [
            *p.files_or_folder("a survey's raw or stacked files"),
            p.crs("CRS of the survey's coordinates", crs),
            dip_convention(),
            *map(p.advanced, special),
            p.stacks_out("Stations", p.POINTS),
            *p.layout_out(),
            anomalies_out(),
            file_table_out(),
        ]

    def work(self, job: Job) -> None:
        paths = job.files((*SUFFIXES, *STACKED_SUFFIXES))
        stacked = [path for path in paths if path.suffix.lower() in STACKED_SUFFIXES]
        entries = find_records(
            job, [path for path in paths if path.suffix.lower() not in STACKED_SUFFIXES]
        )
        files, raw = [], []
        failures: dict[Path, str] = {}
        with job.skipping(only_if=bool(entries)):
            if stacked or not entries:
                files = read_stacked_files(job, stacked, job.phase(0, 0.05), failures=failures)
        with job.skipping(only_if=bool(files)):
            raw = stack_records(job, entries) if entries else []
        if not files and not raw:
            raise BhtemError("No file could be read: see the log.")

        sort = partial(sort_out, files, least=job.choice("VERSION") == 1)
        sorting = sort()
        layout = layout_of(sorting.files, job.crs(p.CRS), job.transforms, job.warn)
        carried, listed = set(layout.holes), every_file(job)
        records = {path for path, _ in entries}
        beside = [path for path in listed if path not in records]
        uses = uses_of_records(entries, raw, listed)
        uses += complete_layout(job, layout, sorting.files, [*raw, *sorting.located], beside)
        if sorting.wants_geometry:
            sorting = sort(settings=settings_of(layout))
        for warning in sorting.warnings:
            job.warn(warning)
        if files:
            report_stacked(job, sorting.files)
        stacks, from_files = merged([stack for _, stack in raw], sorting, job.info)
        unread = [FileUse(path, UNREADABLE, False, why) for path, why in failures.items()]
        write_file_table(job, [*uses, *unread, *from_files], listed)

        holes, loops = list(layout.holes.values()), layout.distinct_loops()
        placing = (layout.crs, job.phase(0.7, 0.75), job.warn, job.number("EXTEND"))
        stacks = link(stacks, holes, loops, *placing)
        report_dips([stack for stack in stacks if name_key(stack.hole) not in carried], job.warn)
        roll, average = roll_settings(job, "DEROTATION"), job.flag("AVERAGE")
        stacks = reduced(stacks, roll, job.info, job.warn, average=average)
        stacks = fit_all(job, stacks, job.phase(0.75, 0.9))
        write_stacks(job, stacks, layout.crs)
        write_layout(job, layout)
        write_anomalies(job, stacks, layout.crs, job.phase(0.9, 0.98))
