from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...plugin.errors import BhtemError, about
from ...plugin.layers.fields import table_layer
from ...plugin.layers.noise import VERSION, amplitude_units, read_spectra
from ...plugin.noise.planning import (
    BASE_FREQUENCIES_HZ,
    STACKING_TIMES_S,
    Forecast,
    Option,
    list_options,
    recommend,
)
from ...plugin.wording import significant
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job

_KEYS = ("recorder", "channel", "period", "units")
_FIELDS = {
    **dict.fromkeys(_KEYS[:3], str),
    **dict.fromkeys(("base_frequency", "stack_s"), float),
    "transients": int,
    **dict.fromkeys(("window_ms", "noise"), float),
    "units": str,
    "recommended": bool,
}


class PlanSurvey(Algorithm):
    """Predicts the noise in a stacked window for each base frequency and stacking time.

    It passes the measured spectrum through the frequency response of Halverson's stack and of
    the window. For each recorder, channel and period it recommends the quickest choice that meets
    the target, or else the quietest. Noise above the recorder's band is not known, so trust it
    for windows several samples wide.
    """

    TITLE, GROUP = "Plan a survey", "noise"

    def define(self) -> list[Any]:
        latest = "Only base frequencies whose off-time lasts this long are recommended."
        return [
            p.source(p.INPUT, "Spectra", "From Noise spectra."),
            p.number("WINDOW_MS", "Width of the window (ms)", "Of a late window.", 8, low=0.01),
            p.number("LATEST_MS", "Latest time needed (ms)", latest, 50, low=0),
            p.number("TARGET", "Noise to reach", "In the channel's own units.", low=0),
            p.advanced(
                p.text("BASE_FREQUENCIES", "Base frequencies (Hz)", "Empty: the usual, 0.25 to 30.")
            ),
            p.advanced(
                p.text("STACKING_TIMES", "Stacking times (s)", "Empty: 15, 30, 60, 120, 300.")
            ),
            p.sink(p.OUTPUT, "Survey plan", "A row for each choice."),
        ]

    def work(self, job: Job) -> None:
        bases = job.numbers("BASE_FREQUENCIES", 1e-3, 1e3) or BASE_FREQUENCIES_HZ
        times = job.numbers("STACKING_TIMES", 0.1, 3600) or STACKING_TIMES_S
        window_ms, target = job.number("WINDOW_MS"), job.optional_number("TARGET")
        spectra = read_spectra(job.source(p.INPUT), job.phase(0, 0.6), job.warn)
        forecasts, rows = {}, []
        for index, (key, ((frequencies, psd, variance), segments)) in enumerate(spectra.items()):
            job.progress(0.6 + 0.2 * index / len(spectra))
            with job.skipping(only_if=len(spectra) > 1), about(" ".join(key[:3])):
                forecasts[key] = Forecast(frequencies, psd, variance, segments)
        every = list_options(list(forecasts.values()), bases, times, window_ms, job.phase(0.8, 1))
        for key, options in zip(forecasts, every):
            options = recommend(options, job.number("LATEST_MS"), target)
            units = amplitude_units(key[3])
            named = {**dict(zip(_KEYS, key)), "units": units, "window_ms": window_ms}
            rows += [{**named, **vars(option)} for option in options]
            _log_choice(job, " ".join(key[:3]), options, units, target)
        if not rows:
            raise BhtemError("Nothing could be predicted. Give a narrower window or longer times.")
        job.write_layer(p.OUTPUT, table_layer(_FIELDS, rows, VERSION))


def _log_choice(
    job: Job, label: str, options: Sequence[Option], units: str, target: float | None
) -> None:
    best = next((option for option in options if option.recommended), None)
    if best is None:
        job.warn(f"{label}: no base frequency reaches that late. Use longer segments.")
        return
    leaves = (
        f"{label}: {best.base_frequency:.4g} Hz for {best.stack_s:g} s leaves "
        f"{significant(best.noise, 2)} {units}"
    )
    if target and best.noise > target:
        job.warn(f"{leaves}, which misses the target.")
    else:
        job.info(f"{leaves}.")
