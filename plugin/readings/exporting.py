"""Writing the processed samples of readings, with an index by which they import again."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..formats.samples.columns import write_samples
from ..formats.text.writing import write_table
from ..transients.correction.replacement import assemble
from .reading import Reading
from .replay import replay

VERSION = 2
_OWN = ("hole", "loop", "station", "component", "current", "units")
_TIMING = ("sample_rate", "base_frequency", "ramp_ms", "ramp_on_ms", "clock_ppm")


def export_samples(reading: Reading, folder: Path, suffix: str) -> Path:
    """Write one reading under a passing name, which `name_and_index` replaces."""
    samples = assemble(replay(reading, whole=True))
    path = folder / f"{secrets.token_hex(8)}{suffix}"
    if suffix == ".npy":
        np.save(path, samples)
    else:
        write_samples(path, samples)
    return path


def name_and_index(exported: Sequence[tuple[Reading, Path]], folder: Path) -> None:
    """Name each file after its raw one, and write `readings.csv`."""
    rows, taken = [], {"readings"}
    for reading, path in exported:
        component = f"_{reading.component}" if reading.channel else ""
        name = stem = Path(reading.name).stem + component
        number = 1
        while name.casefold() in taken or Path(name).name != name:
            number += 1
            name = f"{Path(stem).name}_{number}"
        taken.add(name.casefold())
        path.rename(folder / (name + path.suffix))
        rows.append(
            [
                name + path.suffix,
                *(getattr(reading, column) for column in _OWN),
                *(getattr(reading.timing, column) for column in _TIMING),
                reading.timing.start / reading.timing.per_ms,
                reading.timing.uncertainty / reading.timing.per_ms,
                # The samples are processed, and those that were lost are back.
                0,
                "; ".join(step.describe() for step in reading.steps),
                VERSION,
            ]
        )
    settled = ("start_ms", "timing_err_ms", "measure_timing")
    header = ["file", *_OWN, *_TIMING, *settled, "history", "format_version"]
    write_table(folder / "readings.csv", header, rows)
