"""The parameters of cycle spinning, which profiles and grids share."""

from __future__ import annotations

from typing import Any

from ...plugin.magnetics.spinning import Spinning
from ...plugin.wavelets import discrete_wavelet
from ..framework import parameters as p
from ..framework.job import Job

_DEFAULT = Spinning()


def spinning_parameters() -> list[Any]:
    sigma = (
        "The standard deviation of the noise, best measured over quiet ground. Empty: estimated, "
        "which sharp anomalies push up."
    )
    outliers = (
        "Lone values this many noise levels from their neighbours are replaced first. Empty: they "
        "pass through."
    )
    factor = "In standard deviations of the noise. More removes more, and more of the signal."
    special = [
        p.text("WAVELET", "Wavelet", "coif1 and db2 do best.", _DEFAULT.wavelet),
        p.number(
            "LEVEL",
            "Levels",
            "Features wider than 2 to this power are kept whole.",
            _DEFAULT.level,
            low=1,
            high=6,
            whole=True,
        ),
        p.number("FACTOR", "Threshold", factor, _DEFAULT.factor, low=0),
        p.number("SEED", "Seed", "Of each shift's threshold.", _DEFAULT.seed, low=0, whole=True),
    ]
    return [
        p.number("SIGMA", "Noise level", sigma, low=0),
        p.number("OUTLIERS", "Remove gross outliers beyond", outliers, low=0),
        *map(p.advanced, special),
    ]


def spinning_settings(job: Job) -> Spinning:
    wavelet = job.text("WAVELET") or _DEFAULT.wavelet
    discrete_wavelet(wavelet)
    return Spinning(wavelet, job.whole("LEVEL"), job.number("FACTOR"), job.whole("SEED"))
