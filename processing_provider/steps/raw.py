"""The steps on raw readings, which the single algorithms and Process survey share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Callable, TypeVar

from ...plugin.errors import BhtemError
from ...plugin.formats.index import READINGS, place_of_exported, row_values
from ...plugin.formats.stacked.tem import read_tem
from ...plugin.layers.readings import read_readings, readings_layer, user_fields
from ...plugin.parallel import each
from ...plugin.readings.borrowing import share_timing
from ...plugin.readings.importing import import_file
from ...plugin.readings.reading import Reading
from ...plugin.readings.replay import add_step, found
from ...plugin.stacks.repeats import number_repeats
from ...plugin.stacks.review import flag_noisy
from ...plugin.stacks.stack import Stack
from ...plugin.transients.steps import Step
from ...plugin.types import Progress
from ...plugin.wording import significant
from ..framework import parameters as p
from ..framework.job import Job
from ..framework.parameters import INPUT, OUTPUT
from .indexes import Entry

Result = TypeVar("Result")
MEASURE_TIMING = "MEASURE_TIMING"


def measure_timing() -> Any:
    """The parameter whose value goes into the fallback of `import_readings`, in lower case."""
    flag = p.flag(
        MEASURE_TIMING,
        "Measure the timing of raw records",
        "The clock's error, the exact start and lost samples, from the turn-offs in each record. "
        "Else the stated timing is used, and what contradicts it is only noted.",
        True,
    )
    return p.added(flag)


def import_readings(
    job: Job, entries: Sequence[Entry], fallback: Mapping[str, Any], progress: Progress
) -> list[Reading]:
    if not entries:
        raise BhtemError("No raw records were found. Choose .raw, .npy, .csv, .wav or .Z3D files.")
    exported = _exported(job, {path.parent for path, _ in entries if path.suffix.lower() == ".raw"})

    def work(entry: Entry) -> list[Reading]:
        path, row = entry
        return import_file(path, row_values(row, READINGS) if row else None, fallback, exported)

    files = each(work, entries, progress, job.warn)
    readings = share_timing([reading for readings in files for reading in readings])
    job.warn_each(
        (reading.name, reason)
        for reading in readings
        for reason in (reading.note, "no station is given" if reading.station is None else "")
    )
    job.info(f"Imported {len(readings)} readings.")
    if clocks := [reading.timing.clock_ppm for reading in readings if reading.timing.clock_ppm]:
        job.info(
            f"In {len(clocks)} of them the clocks differ, by {significant(min(clocks))} to "
            f"{significant(max(clocks))} ppm. The transients are cut accordingly."
        )
    return number_repeats(readings)


def each_reading(
    job: Job,
    work: Callable[[Reading], Result],
    progress: Progress | None = None,
) -> list[Result]:
    """`work` on every row of INPUT, its files being sought where the layer now is."""
    readings, homes = read_readings(job.source(INPUT), job.warn), job.homes(INPUT)

    def found_and_worked(reading: Reading) -> Result:
        reading = found(reading, homes)
        job.read_from.add((Path(reading.file).resolve(), ""))
        return work(reading)

    return list(each(found_and_worked, readings, progress or job.progress, job.warn))


def apply_step(job: Job, step: Step) -> list[Reading]:
    """Add a step to every row of INPUT, and write OUTPUT."""
    readings = each_reading(job, lambda reading: add_step(reading, step))
    job.warn_each((reading.name, reading.review) for reading in readings)
    job.write_layer(OUTPUT, readings_layer(readings, user_fields(job.source(INPUT).fields())))
    return readings


def reviewed(job: Job, stacks: Sequence[Stack]) -> list[Stack]:
    """The stacks with the noisy ones marked. The log names all that deserve a second look."""
    stacks = flag_noisy(stacks)
    job.info(f"Stacked {len(stacks)} readings.")
    job.warn_each(
        (f"{stack.source} ({stack.label})", f"worth a second look: {stack.review}")
        for stack in stacks
        if stack.review
    )
    return stacks


def _exported(job: Job, folders: set[Path]) -> dict[tuple[int, str], dict[str, Any]]:
    """A `.raw` file has no depth; the receiver's export beside it, or a folder up, does."""
    stacks: list[Stack] = []
    for folder in sorted(folders | {folder.parent for folder in folders}):
        for path in sorted(folder.glob("*.[tT][eE][mM]")):
            with job.skipping():
                stacks += read_tem(path).stacks
    return place_of_exported(stacks)
