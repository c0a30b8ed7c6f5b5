from __future__ import annotations

from typing import Any

from ...plugin.transients.steps import DENOISER_TITLES, DENOISERS
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.denoiser_settings import denoiser_parameters, denoiser_settings
from ..steps.raw import apply_step


class Denoise(Algorithm):
    """Removes mains and random noise from every transient of the readings.

    The step is added to each row and replayed when needed; no raw file is changed. Ramps are
    left out of the denoising, so give their true length when importing. The log warns where a
    method moves the signal itself. Where the mains is sought, the steady lines of pumps and fans
    are removed too from records longer than 20 s.

    A transient looks 20 dB cleaner afterwards, but a stacked window gains only a few percent,
    since stacking and windowing average the same noise away. Profiles gain from Correct, from
    the robust stack and, at low base frequencies, from the mains removal.
    """

    TITLE, GROUP = "Denoise", "raw"

    def define(self) -> list[Any]:
        method = (
            "The first suits records; the decay fit suits single decays. See Compare denoisers."
        )
        return [
            p.readings_in(),
            p.choice(p.METHOD, "Method", method, DENOISER_TITLES),
            *denoiser_parameters(),
            p.readings_out("Denoised readings"),
        ]

    def work(self, job: Job) -> None:
        readings = apply_step(job, denoiser_settings(job, DENOISERS[job.choice(p.METHOD)]))
        job.info(f"Denoised {len(readings)} readings.")
