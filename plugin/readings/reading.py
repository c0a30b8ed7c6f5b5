"""A reading: a raw record on disk, where it was taken, and the steps applied to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..formats.fingerprints import file_name
from ..transients.steps import Step
from ..transients.timing import Timing


@dataclass(frozen=True, eq=False)
class Reading:
    """A row of a readings layer. Its samples are found by `replay`."""

    file: str
    fingerprint: str
    timing: Timing
    #: Which channel of the file, if it has several.
    channel: str = ""
    hole: str = ""
    loop: str = ""
    #: Metres along the hole; None if unknown.
    station: float | None = None
    component: str = ""
    repeat: int = 1
    current: float | None = None
    units: str = ""
    steps: tuple[Step, ...] = ()
    #: What the import had to assume.
    note: str = ""
    #: From here on, figures for the user, from which nothing is computed.
    transients: int | None = None
    noise: float | None = None
    removed_rms: float | None = None
    #: The replaced transients, counted from 1, with the reason for each.
    replaced: tuple[tuple[int, str], ...] = ()
    breaks: tuple[int, ...] = ()
    review: str = ""
    instrument: Mapping[str, Any] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)
    #: The component whose timing it borrows, if its own primary is too weak.
    timed_by: str = ""

    @property
    def name(self) -> str:
        return file_name(self.file)
