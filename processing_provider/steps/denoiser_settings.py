"""The parameters of the denoisers, which Denoise and Compare denoisers share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...plugin.errors import BhtemError
from ...plugin.formats.autoencoder import load_model
from ...plugin.formats.fingerprints import fingerprint
from ...plugin.transients.denoisers.threshold import RULES
from ...plugin.transients.steps import MAINS, Denoising
from ...plugin.wavelets import BUILT_IN, discrete_wavelet
from ..framework import parameters as p
from ..framework.job import Job

MODEL_FILTER = "Autoencoder models (*.npz)"
_DEFAULT = Denoising()


def denoiser_parameters() -> list[Any]:
    wavelet = f"Built in: {BUILT_IN}. With PyWavelets installed, any of its discrete wavelets."
    level = "Empty: 10 for 24,000 samples, and one less for each halving of the transient."
    count = "At the head of each level. Fewer than 8 bend the late windows."
    mains = (
        "Removes the hum and its harmonics first, following its frequency as it wanders. Left to "
        "find it, it also removes the sharp lines of machines from records of over 20 s."
    )
    prominence = "The least height of a disturbance, in the record's units. Empty: from the noise."
    rank = "For the decay fit and PCA. Empty: as many as stand above the noise."
    ratio = "Process over measurement variance. Less is smoother, and lags more."
    special = [
        p.number("PROMINENCE", "Curve fit: prominence", prominence, low=0),
        p.number("RANK", "Shapes kept", rank, low=1, high=200, whole=True),
        p.choice(
            "RULE", "Threshold: rule", "How the threshold is set.", ["Universal", "SURE", "Minimax"]
        ),
        p.flag("SOFT", "Threshold: soft", "Shrinks the kept coefficients too, which biases them."),
        p.number("KALMAN_RATIO", "Kalman: Q / R", ratio, _DEFAULT.kalman_ratio, low=1e-9),
    ]
    return [
        p.text("WAVELET", "Wavelet", wavelet, _DEFAULT.wavelet),
        p.number("LEVEL", "Levels", level, low=0, high=30, whole=True),
        p.number("COUNT", "Coefficients kept", count, _DEFAULT.count, low=1, whole=True),
        p.choice("MAINS", "Remove mains", mains, ["Find 50 or 60 Hz", "No", "50 Hz", "60 Hz"]),
        p.file("MODEL", "Autoencoder model", "The output of Train autoencoder.", MODEL_FILTER),
        *map(p.advanced, special),
    ]


def denoiser_settings(job: Job, method: str) -> Denoising:
    """What is wrong with the settings is told here, once, and not for every reading."""
    settings = Denoising(
        method,
        job.text("WAVELET").lower() or _DEFAULT.wavelet,
        job.whole("LEVEL") or None,
        job.whole("COUNT"),
        MAINS[job.choice("MAINS")],
        prominence=job.optional_number("PROMINENCE"),
        rank=job.whole("RANK") or None,
        soft=job.flag("SOFT"),
        rule=RULES[job.choice("RULE")],
        kalman_ratio=job.number("KALMAN_RATIO"),
    )
    if method in ("leading", "curve fit", "threshold"):
        discrete_wavelet(settings.wavelet)
    if method != "autoencoder":
        return settings
    path = job.file("MODEL")
    if path is None:
        raise BhtemError("The autoencoder needs a model. Make one with Train autoencoder.")
    load_model(path)
    return replace(settings, model=str(path), model_fingerprint=fingerprint(path))


def theory_parameter(name: str, if_empty: str) -> Any:
    columns = (
        "Columns time_ms and value, for a positive current and in the readings' units; perhaps "
        "also station and component, or file."
    )
    return p.source(name, "True decays", f"{columns} {if_empty}", optional=True)
