"""What every reader of sampled signals offers, whatever the format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from ..types import Floats


@dataclass(frozen=True)
class Series:
    """One channel of a file, read in pieces so that its length does not matter."""

    path: Path
    count: int
    #: `read(start, stop)` gives those samples as floats, in `units`. Safe in any thread.
    read: Callable[[int, int], Floats]
    #: What the file itself says; None or empty where it is silent.
    sample_rate: float | None = None
    units: str = ""
    channel: str = ""
    base_frequency: float | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
