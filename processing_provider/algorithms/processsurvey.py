from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.formats.index import READINGS
from ...plugin.formats.samples.recordings import SUFFIXES
from ...plugin.layers.geometry.layout import layout_of
from ...plugin.layers.geometry.linking import link
from ...plugin.parallel import each
from ...plugin.stacks.stack import Stack
from ...plugin.survey.stations import merged, reduced, stack_by_default
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.decays import anomalies_out, fit_all, write_anomalies
from ..steps.indexes import Entry, indexed_files
from ..steps.layout import add_tables, dip_convention, write_layout
from ..steps.raw import import_readings, reviewed
from ..steps.stacks import (
    STACKED_SUFFIXES,
    read_stacked_files,
    roll_parameters,
    roll_settings,
    write_stacks,
)


class ProcessSurvey(Algorithm):
    """Does the whole job: from a folder of raw or stacked files to stations with time constants.

    Raw records are denoised, corrected and stacked with the defaults. Their folder should hold
    readings.csv, collars.csv, surveys.csv and loop.csv or a .tx file. PEM and .tem files carry
    their own holes and loops; they are derotated and their repeats averaged where they need it.
    The log says which steps were applied.
    """

    TITLE, GROUP = "Process survey", "survey"

    def define(self) -> list[Any]:
        crs = "Empty: the one that the files state, or that of collars.prj."
        special = [
            p.flag(
                "DENOISE",
                "Denoise raw records",
                "Else they are only corrected and stacked.",
                True,
            ),
            p.flag("AVERAGE", "Average the repeats of stacked files", "Else all are kept.", True),
            *roll_parameters("DEROTATION"),
        ]
        return [
            *p.files_or_folder("a survey's raw or stacked files"),
            p.crs("CRS of the survey's coordinates", crs),
            dip_convention(),
            *map(p.advanced, special),
            p.stacks_out("Stations", p.POINTS),
            *p.layout_out(),
            anomalies_out(),
        ]

    def work(self, job: Job) -> None:
        paths = job.files((*SUFFIXES, *STACKED_SUFFIXES))
        stacked = [path for path in paths if path.suffix.lower() in STACKED_SUFFIXES]
        others = [path for path in paths if path not in stacked and path.suffix.lower() != ".tx"]
        entries = indexed_files(job, others, "readings", READINGS)
        files, raw = [], []
        with job.skipping(only_if=bool(entries)):
            if stacked or not entries:
                files = read_stacked_files(job, stacked, job.phase(0, 0.05))
        with job.skipping(only_if=bool(files)):
            raw = _stack_raw(job, entries) if entries else []
        if not files and not raw:
            raise BhtemError("No file could be read: see the log.")
        layout = layout_of(files, job.crs(p.CRS), job.transforms, job.warn)
        for folder in _folders(job, paths):
            add_tables(job, layout, folder, job.crs(p.CRS))

        stacks = merged(raw, [stack for file in files for stack in file.stacks], job.info)
        placing = (layout.holes, layout.loops, layout.crs, job.phase(0.7, 0.75), job.warn)
        roll, average = roll_settings(job, "DEROTATION"), job.flag("AVERAGE")
        stacks = reduced(link(stacks, *placing), roll, job.info, job.warn, average=average)
        stacks = fit_all(job, stacks, job.phase(0.75, 0.9))
        write_stacks(job, stacks, layout.crs)
        write_layout(job, layout)
        write_anomalies(job, stacks, layout.crs, job.phase(0.9, 0.98))


def _stack_raw(job: Job, entries: Sequence[Entry]) -> list[Stack]:
    readings = import_readings(job, entries, {}, job.phase(0.05, 0.15))
    denoising = job.flag("DENOISE")
    work = partial(stack_by_default, denoising=denoising)
    stacks = list(each(work, readings, job.phase(0.15, 0.7), job.warn))
    job.info("Applied: Denoise, Correct, Stack." if denoising else "Applied: Correct, Stack.")
    return reviewed(job, stacks)


def _folders(job: Job, paths: Sequence[Path]) -> list[Path]:
    """Where tables of holes and loops may lie."""
    folder = job.file(p.FOLDER)
    parents = [path.parent for path in paths]
    above = [] if folder else [path.parent.parent for path in paths if path.suffix in SUFFIXES]
    return list(dict.fromkeys([*([folder] if folder else []), *parents, *above]))
