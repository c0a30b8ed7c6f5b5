from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...plugin.borehole.derotation import derotate
from ...plugin.errors import BhtemError
from ...plugin.formats.index import READINGS
from ...plugin.formats.recordings import SUFFIXES
from ...plugin.layers.linking import link
from ...plugin.layers.surveys import layout_of
from ...plugin.names import name_key
from ...plugin.parallel import each
from ...plugin.transients.reading import Reading, number_repeats
from ...plugin.transients.recipe import stack_reading
from ...plugin.transients.repeats import average_repeats
from ...plugin.transients.replay import add_step
from ...plugin.transients.stack import Stack
from ...plugin.transients.stacking import Stacking
from ...plugin.transients.steps import Correction, Denoising
from ...plugin.wavelets import require_pywt
from .. import parameters as p
from .. import stack_steps
from ..base import Algorithm
from ..indexes import Entry, indexed_files
from ..job import Job
from ..layout_steps import add_tables, dip_convention, write_layout
from ..raw_steps import import_readings, reviewed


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
                "Skipped with a warning if PyWavelets is missing.",
                True,
            ),
            p.flag("AVERAGE", "Average the repeats of stacked files", "Else all are kept.", True),
            *stack_steps.roll_parameters("DEROTATION"),
        ]
        return [
            *p.files_or_folder("a survey's raw or stacked files"),
            p.crs("CRS of the survey's coordinates", crs),
            dip_convention(),
            *map(p.advanced, special),
            p.stacks_out("Stations", p.POINTS),
            *p.layout_out(),
        ]

    def work(self, job: Job) -> None:
        paths = job.files((*SUFFIXES, *stack_steps.STACKED_SUFFIXES))
        stacked = [path for path in paths if path.suffix.lower() in stack_steps.STACKED_SUFFIXES]
        others = [path for path in paths if path not in stacked and path.suffix.lower() != ".tx"]
        entries = indexed_files(job, others, "readings", READINGS)
        files, raw = [], []
        with job.skipping(only_if=bool(entries)):
            if stacked or not entries:
                files = stack_steps.read_stacked_files(job, stacked, job.phase(0, 0.05))
        with job.skipping(only_if=bool(files)):
            raw = _stack_raw(job, entries) if entries else []
        if not files and not raw:
            raise BhtemError("No file could be read: see the log.")
        layout = layout_of(files, job.crs(p.CRS), job.transforms, job.warn)
        for folder in _folders(job, paths):
            add_tables(job, layout, folder, job.crs(p.CRS))

        stacks = [*raw, *_not_recorded_raw(job, [s for file in files for s in file.stacks], raw)]
        placing = (layout.holes, layout.loops, layout.crs, job.phase(0.7, 0.75), job.warn)
        stacks = _reduced(job, link(number_repeats(stacks), *placing))
        stacks = stack_steps.fit_all(job, stacks, job.phase(0.75, 0.98))
        stack_steps.write_stacks(job, stacks, layout.crs)
        write_layout(job, layout)


def _stack_raw(job: Job, entries: Sequence[Entry]) -> list[Stack]:
    readings = import_readings(job, entries, {}, job.phase(0.05, 0.15))
    denoising = job.flag("DENOISE")
    try:
        if denoising:
            require_pywt()
    except BhtemError as error:
        denoising = False
        job.warn(f"The records were not denoised. {error}")

    def work(reading: Reading) -> Stack:
        reading = add_step(reading, Denoising()) if denoising else reading
        return stack_reading(add_step(reading, Correction()), Stacking())

    stacks = list(each(work, readings, job.phase(0.15, 0.7), job.warn))
    job.info(f"Applied: {'Denoise, ' * denoising}Correct, Stack.")
    return reviewed(job, stacks)


def _folders(job: Job, paths: Sequence[Path]) -> list[Path]:
    """Where tables of holes and loops may lie."""
    folder = job.file(p.FOLDER)
    parents = [path.parent for path in paths]
    above = [] if folder else [path.parent.parent for path in paths if path.suffix in SUFFIXES]
    return list(dict.fromkeys([*([folder] if folder else []), *parents, *above]))


def _not_recorded_raw(job: Job, stacks: Sequence[Stack], raw: Sequence[Stack]) -> list[Stack]:
    """A receiver's export repeats its raw records, and is no second measurement."""

    def key(stack: Stack) -> object:
        return name_key(stack.hole), name_key(stack.loop), stack.station, stack.component

    recorded = set(map(key, raw))
    kept = [stack for stack in stacks if key(stack) not in recorded]
    if len(kept) < len(stacks):
        job.info(f"{len(stacks) - len(kept)} stacked rows gave way to their raw records.")
    return kept


def _reduced(job: Job, stacks: list[Stack]) -> list[Stack]:
    """Derotated and averaged, where they need it."""
    if any(stack.component in ("X", "Y") for stack in stacks):
        settings = stack_steps.roll_settings(job, "DEROTATION")
        turned = derotate(stacks, settings, job.warn)
        if count := sum(old.component != new.component for old, new in zip(stacks, turned)):
            job.info(f"Applied: Derotate, by {settings.method}, to {count} rows.")
        stacks = number_repeats(turned)
    # A raw repeat stays apart, so that the dock can show and restack it.
    from_files = [stack for stack in stacks if not stack.recipe]
    if job.flag("AVERAGE") and any(stack.repeat > 1 for stack in from_files):
        averaged = average_repeats(from_files, job.warn)
        job.info(f"Applied: Average repeats, {len(from_files)} rows into {len(averaged)}.")
        stacks = [*(stack for stack in stacks if stack.recipe), *averaged]
    return stacks
