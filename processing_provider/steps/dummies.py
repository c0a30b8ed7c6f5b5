"""The choice that Denoise profile and Denoise grid give about undeclared dummies."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ...plugin.dummies import dummy_note
from ..framework import parameters as p
from ..framework.job import Job

KEEP_DUMMIES = "KEEP_DUMMIES"
_LABEL = "Take dummies as data"


def keep_dummies() -> Any:
    why = "Otherwise -9999, -1e32 and the like are left blank where they stand out from the data."
    return p.advanced(p.added(p.flag(KEEP_DUMMIES, _LABEL, why)))


def report_dummies(job: Job, subject: str, dummies: Collection[float]) -> None:
    if dummies:
        job.warn(f'{subject}: {dummy_note(dummies)}. If it is a true value, tick "{_LABEL}".')
