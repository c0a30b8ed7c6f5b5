"""The steps applied to a reading, with all their parameters and decisions, and their JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Union

from ..errors import BhtemError
from ..wording import significant

#: In the order of the algorithms' options, which never changes.
DENOISERS = ("leading", "curve fit", "decay fit", "threshold", "pca", "kalman", "autoencoder")
CORRECTIONS = ("automatic", "correlation")
STACKINGS = ("robust", "halverson", "mean")
MAINS = ("automatic", "off", "50", "60")

DENOISER_TITLES = (
    "Leading wavelet coefficients",
    "Leading wavelet coefficients and curve fit",
    "Decay fit",
    "Wavelet threshold",
    "PCA across transients",
    "Kalman filter",
    "Autoencoder",
)
CORRECTION_TITLES = ("Automatic", "Worst share by correlation")
STACKING_TITLES = ("Robust Halverson", "Halverson", "Mean")


@dataclass(frozen=True)
class Denoising:
    """How to denoise. What is None is decided from the record, and then filled in."""

    method: str = "leading"
    wavelet: str = "sym5"
    level: int | None = None
    #: Detail coefficients kept at the head of each level.
    count: int = 8
    mains: str = "automatic"
    #: The mains and machines found: each fundamental in Hz, with the harmonics that were removed.
    mains_lines: tuple[tuple[float, tuple[int, ...]], ...] | None = None
    #: Curve fit: the least prominence of a disturbance, in the record's units.
    prominence: float | None = None
    #: Decay fit and PCA: the number of shapes kept.
    rank: int | None = None
    soft: bool = False
    rule: str = "universal"
    #: Kalman filter: process variance over measurement variance.
    kalman_ratio: float = 0.1
    #: Autoencoder: the model file and its fingerprint.
    model: str = ""
    model_fingerprint: str = ""
    #: A stored step is done again as it was done then. Edition 1 gave all samples the same
    #: weight in the fit of the mains, and left in the mains on an odd harmonic of the base.
    edition: int = 2

    def describe(self) -> str:
        wavelet = f"{self.wavelet}, {self.level} levels"
        detail = {
            "leading": f"{wavelet}, {self.count} kept",
            "curve fit": f"{wavelet}, {self.count} kept",
            "threshold": f"{wavelet}, {'soft' if self.soft else 'hard'}, {self.rule}",
            "kalman": f"Q/R {self.kalman_ratio:g}",
            "autoencoder": self.model.replace("\\", "/").rpartition("/")[2],
        }.get(self.method, f"{self.rank} shapes")
        found = [hertz for hertz, _ in self.mains_lines or ()]
        mains = " and ".join(f"{hertz:.0f} Hz" for hertz in found if is_mains(hertz))
        others = " and ".join(f"{significant(hertz)} Hz" for hertz in found if not is_mains(hertz))
        text = f"Denoised: {DENOISER_TITLES[DENOISERS.index(self.method)]} ({detail})"
        text += f"; {mains} mains removed" if mains else ""
        return f"{text}; narrow noise at {others} removed" if others else text


def is_mains(hertz: float) -> bool:
    """Whether a line is the fundamental of a power grid, and not that of a machine."""
    return min(abs(hertz - 50), abs(hertz - 60)) < 2


@dataclass(frozen=True)
class Correction:
    """Which transients are replaced, and why. Transients are counted from 1 here."""

    #: One of CORRECTIONS, or "manual" for the user's own verdicts.
    method: str = "automatic"
    #: Automatic: how many standard deviations stand out.
    threshold: float = 5.0
    #: Correlation: the share replaced, if any mean coefficient is not above the least.
    share: float = 0.1
    least_correlation: float = 0.9
    #: The drift changes after each of these transients. None: find them.
    breaks: tuple[int, ...] | None = None
    #: Those breaks at which the baseline jumps.
    jumps: tuple[int, ...] = ()
    replaced: tuple[tuple[int, str], ...] = ()
    #: Transients that an earlier step replaced and the user wants back.
    restored: tuple[int, ...] = ()

    def describe(self) -> str:
        if self.method == "manual":
            return "Transients rejected or restored by the user"
        return f"Corrected: {CORRECTION_TITLES[CORRECTIONS.index(self.method)]}"


Step = Union[Denoising, Correction]
_KINDS: dict[str, Any] = {"denoise": Denoising, "correct": Correction}


def steps_to_json(steps: Sequence[Step]) -> str:
    names = {kind: name for name, kind in _KINDS.items()}
    return json.dumps([{"step": names[type(step)], **vars(step)} for step in steps])


def steps_from_json(stored: Any) -> tuple[Step, ...]:
    """Steps from parsed JSON."""
    try:
        return tuple(_step(**entry) for entry in stored)
    except (TypeError, KeyError, ValueError) as error:
        raise BhtemError(
            "its steps are damaged or come from a later release. Update the plugin, or import "
            "the readings again."
        ) from error


def _step(step: str, **values: Any) -> Step:
    kind = _KINDS[step]
    if values["method"] not in (DENOISERS if kind is Denoising else (*CORRECTIONS, "manual")):
        raise ValueError(values["method"])
    for field in fields(kind):
        value = values.get(field.name, field.default)
        if field.default is not None and isinstance(value, str) != isinstance(field.default, str):
            raise TypeError(field.name)
    if kind is Denoising:
        values.setdefault("edition", 1)
    return kind(**{name: _frozen(value) for name, value in values.items()})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def parse_breaks(text: str) -> tuple[int, ...] | None:
    """Transient numbers as the user types them. None if there is no text: find them."""
    words = re.split(r"[\s,;]+", text.strip().lower())
    if words == [""]:
        return None
    if words == ["none"]:
        return ()
    if not all(re.fullmatch(r"[0-9]{1,9}", word) for word in words):
        raise BhtemError(f'The drift breaks "{text}" are not whole numbers. Write such as 12, 44.')
    return tuple(sorted({int(word) for word in words} - {0}))
