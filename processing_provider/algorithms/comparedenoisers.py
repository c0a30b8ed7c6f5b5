from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterEnum

from ...plugin.errors import BhtemError, about
from ...plugin.formats.autoencoder import load_model
from ...plugin.layers.fields import table_layer
from ...plugin.layers.readings import read_readings
from ...plugin.parallel import each
from ...plugin.readings.reading import Reading
from ...plugin.readings.replay import found, replay
from ...plugin.readings.theory import THEORY, Theory
from ...plugin.transients.denoisers.comparison import (
    Score,
    score,
    swept,
    theory_at_samples,
    title_of,
)
from ...plugin.transients.steps import DENOISER_TITLES, DENOISERS, Denoising
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.denoiser_settings import denoiser_parameters, denoiser_settings, theory_parameter

VERSION = 1
_FIGURES = ("snr_db", "mse", "mae", "relative_error", "agreement_db", "window_scatter")
_FIELDS = {
    **dict.fromkeys(("method", "file", "hole"), str),
    "station": float,
    "component": str,
    **dict.fromkeys((*_FIGURES, "largest_shift"), float),
    "biased": bool,
    **dict.fromkeys(("shifts", "windows"), str),
}


class CompareDenoisers(Algorithm):
    """Runs the denoisers on your own readings, and scores each.

    With a true decay it gives SNR, MSE, MAE and the relative error per sample. For records it
    also denoises the two halves apart and measures how they agree. Smoothing the signal away
    would agree perfectly, so the shift of each window from the plain stack stands beside it, and
    a method that moves a window by more than noise can is marked as biased.

    Wavelet, level and count can be swept, one at a time, as is wise for a new kind of data.
    """

    TITLE, GROUP = "Compare denoisers", "raw"

    def define(self) -> list[Any]:
        methods = QgsProcessingParameterEnum(
            "METHODS", "Methods", DENOISER_TITLES, True, list(range(6))
        )
        most = "They are spread evenly over the layer."
        return [
            p.readings_in(),
            p.helped(methods, "The autoencoder joins in whenever a model is given."),
            theory_parameter("TRUTH", "Empty: the halves of each record are compared."),
            p.number("MOST", "Most readings", most, 6, low=1, whole=True),
            p.text("WAVELETS", "Sweep wavelets", "Such as: haar, db2, sym4."),
            p.text("LEVELS", "Sweep levels", "Such as: 6, 8, 10."),
            p.text("COUNTS", "Sweep counts", "Such as: 6, 8, 12."),
            *denoiser_parameters(),
            p.sink(p.OUTPUT, "Scores", "A row for each reading and method."),
            p.figure_out("FIGURE", "Comparison", optional=True),
        ]

    def work(self, job: Job) -> None:
        truth = Theory(job.table("TRUTH", THEORY)) if job.given("TRUTH") else None
        candidates, homes = _candidates(job), job.homes(p.INPUT)
        model = next((load_model(Path(one.model)) for one in candidates if one and one.model), None)
        readings = read_readings(job.source(p.INPUT), job.warn)
        picks = np.linspace(0, len(readings), min(job.whole("MOST"), len(readings)), endpoint=False)
        trials = [(readings[int(pick)], settings) for pick in picks for settings in candidates]

        def work(trial: tuple[Reading, Denoising | None]) -> tuple[Reading, str, Score]:
            reading, settings = trial
            record = replay(found(reading, homes), whole=True)
            with about(f"{reading.name}, {title_of(settings)}"):
                theory = theory_at_samples(*truth.decay_of(reading), record) if truth else None
                return reading, title_of(settings), score(record, settings, model, theory)

        results = list(each(work, trials, job.phase(0, 0.95), job.warn))
        if truth is None and all(result.agreement_db is None for _, _, result in results):
            raise BhtemError("These readings are too short to halve. Give their true decays.")
        job.warn_each(
            (reading.name, f"{title} shifts a window by more than noise can")
            for reading, title, result in results
            if result.biased
        )
        job.write_layer(p.OUTPUT, table_layer(_FIELDS, (_row(*one) for one in results), VERSION))
        if job.given("FIGURE"):
            from ...plugin.figures.canvas import save_figure
            from ...plugin.figures.denoisers import comparison_figure

            figure = comparison_figure([(title, result) for _, title, result in results])
            save_figure(figure, job.output_file("FIGURE"))


def _candidates(job: Job) -> Sequence[Denoising | None]:
    methods = [DENOISERS[index] for index in job.choices("METHODS")]
    levels, counts = job.numbers("LEVELS", 1, 30), job.numbers("COUNTS", 1, 1e6)
    sweeps = job.words("WAVELETS"), list(map(int, levels)), list(map(int, counts))
    chosen = dict.fromkeys([*methods, *["autoencoder"] * job.given("MODEL")])
    return [None, *(one for name in chosen for one in swept(denoiser_settings(job, name), *sweeps))]


def _row(reading: Reading, title: str, result: Score) -> dict[str, Any]:
    return {
        **vars(reading),
        **vars(result),
        "method": title,
        "file": reading.name,
        "largest_shift": np.abs(result.shifts).max(),
        "shifts": str(result.shifts.round(2).tolist()),
        "windows": str(result.windows_ms.tolist()),
    }
