"""The raw records of a survey's folder, stacked with the defaults."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...plugin.formats.index import READINGS
from ...plugin.formats.samples.recordings import SUFFIXES
from ...plugin.parallel import each
from ...plugin.readings.reading import Reading
from ...plugin.stacks.stack import Stack
from ...plugin.survey.stations import stack_by_default
from ...plugin.survey.uses import INDEX, RAW, UNREADABLE, FileUse, labels_of
from ..framework import parameters as p
from ..framework.job import Job
from .indexes import Entry, indexed_files
from .offers import holds_geometry
from .raw import MEASURE_TIMING, import_readings, reviewed


def find_records(job: Job, paths: Sequence[Path]) -> list[Entry]:
    entries = indexed_files(job, paths, "readings", READINGS)
    return [(path, row) for path, row in entries if row or not holds_geometry(path)]


def stack_records(job: Job, entries: Sequence[Entry]) -> list[tuple[Path, Stack]]:
    """Each stack, after its file."""
    timing = {"measure_timing": job.flag(MEASURE_TIMING)}
    readings = import_readings(job, entries, timing, job.phase(0.05, 0.15))
    denoising = job.flag("DENOISE")
    paths = {path.resolve(): path for path, _ in entries}
    labels = labels_of(list(paths.values()), job.file(p.FOLDER))

    def work(reading: Reading) -> tuple[Path, Stack]:
        path = paths[Path(reading.file).resolve()]
        return path, replace(stack_by_default(reading, denoising=denoising), source=labels[path])

    done = list(each(work, readings, job.phase(0.15, 0.7), job.warn))
    job.info("Applied: Denoise, Correct, Stack." if denoising else "Applied: Correct, Stack.")
    return list(zip((path for path, _ in done), reviewed(job, [stack for _, stack in done])))


def uses_of_records(
    entries: Sequence[Entry], stacked: Sequence[tuple[Path, Stack]], paths: Sequence[Path]
) -> list[FileUse]:
    """What became of the records and indexes among the paths."""
    stacks: dict[Path, list[Stack]] = {}
    for path, stack in stacked:
        stacks.setdefault(path, []).append(stack)
    indexes = {row.table.source for _, row in entries if row}
    uses = {}
    for path in paths:
        if path.name in indexes:
            uses[path] = FileUse(path, INDEX, True, "it describes the raw records")
        elif path.suffix.lower() in set(SUFFIXES) - {".csv"}:
            uses[path] = FileUse(path, RAW, False, "the index lists nothing in its folder")
    for path, _ in entries:
        if own := stacks.get(path):
            uses[path] = FileUse(path, RAW, True, "stacked", own[0].hole, len(own))
        else:
            uses[path] = FileUse(path, UNREADABLE, False, "it failed as a raw record: see the log")
    return list(uses.values())
