from __future__ import annotations

from typing import Any

from ...plugin.formats.index import READINGS
from ...plugin.formats.samples.recordings import SUFFIXES
from ...plugin.layers.readings import readings_layer
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.indexes import INDEX, indexed_files
from ..steps.raw import MEASURE_TIMING, import_readings, measure_timing

_FALLBACK = "For files of which neither the index nor the file itself says it."
_TEXTS = {"HOLE": "Hole", "LOOP": "Loop", "UNITS": "Units"}
_NUMBERS = {
    "SAMPLE_RATE": "Sample rate (Hz)",
    "BASE_FREQUENCY": "Base frequency (Hz)",
    "RAMP_MS": "Turn-off ramp (ms)",
}


class ImportReadings(Algorithm):
    """Lists raw records as a table of readings: SMARTem24 .raw, .npy, CSV, WAV and Z3D.

    The samples stay in their files, which are never changed. An index table gives each file's
    hole, loop, station, component, sample_rate, base_frequency, ramp_ms, current and units, and
    overrides what the file says. A record with no base frequency is one single decay.

    The true period and start are measured from each record's turn-offs, and lost samples are
    allowed for. The field clock_ppm shows by how much the clocks differ. Where a record does not
    begin with an on-time, the log says so.
    """

    TITLE, GROUP = "Import readings", "raw"

    def define(self) -> list[Any]:
        index = "A row for each file. Empty: readings.csv in the folder."
        return [
            *p.files_or_folder("raw records"),
            p.source(INDEX, "Index table", index, optional=True),
            *(p.advanced(p.text(name, label, _FALLBACK)) for name, label in _TEXTS.items()),
            *(
                p.advanced(p.number(name, text, _FALLBACK, low=0))
                for name, text in _NUMBERS.items()
            ),
            p.readings_out("Readings"),
            p.advanced(measure_timing()),
        ]

    def work(self, job: Job) -> None:
        fallback: dict[str, Any] = {n.lower(): job.text(n) for n in _TEXTS if job.given(n)}
        fallback.update({n.lower(): job.number(n) for n in _NUMBERS if job.given(n)})
        fallback["measure_timing"] = job.flag(MEASURE_TIMING)
        entries = indexed_files(job, job.files(SUFFIXES), "readings", READINGS)
        readings = import_readings(job, entries, fallback, job.progress)
        job.write_layer(p.OUTPUT, readings_layer(readings))
