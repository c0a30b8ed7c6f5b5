"""What every reader of sampled signals offers, whatever the format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import numpy as np
from numpy.typing import DTypeLike

from ... import limits
from ...errors import BhtemError, about
from ...types import Floats


@dataclass(frozen=True, eq=False)
class Series:
    """One channel of a file, read in pieces so that its length does not matter."""

    path: Path
    count: int
    #: `read(start, stop)` gives those samples in `units`, NaN in a gap. Safe in any thread.
    read: Callable[[int, int], Floats]
    #: From here on, what the file itself says; None or empty where it is silent.
    sample_rate: float | None = None
    units: str = ""
    channel: str = ""
    base_frequency: float | None = None
    #: Whether the format promises that the first sample opens a positive on-time.
    starts_on_time: bool = False
    #: The length of a row, if the file holds a matrix that is read row after row.
    row_length: int | None = None
    recorder: str = ""
    #: The time of the first sample, in seconds since 1970 UTC.
    start_utc: float | None = None
    #: That time as the file writes it, if it names no zone, so that UTC had to be assumed.
    local_start: str = ""
    #: The spans of samples, as start and stop, that the file is known to skip.
    gaps: tuple[tuple[int, int], ...] = ()
    #: Longitude, latitude and altitude, unless the file betrays that they are stale.
    position: tuple[float, float, float] | None = None
    dipole_m: float | None = None
    coil_serial: str = ""
    #: Shape (n, 2): Hz, and the coil's response in mV/nT.
    coil: Floats | None = None
    #: The share of the sample rate up to which the recorder's filter passes all.
    usable_band: float = 0.5
    #: What the user should know about the file.
    notes: tuple[str, ...] = ()
    metadata: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        limits.check_limit(self.count, limits.RECORDING_SAMPLES, "samples")
        if self.count <= 0:
            raise BhtemError("it holds no samples. Copy the file from its source again.")
        if self.sample_rate is not None and not 0 < self.sample_rate <= limits.SAMPLE_RATE_HZ:
            raise BhtemError(f"it states a sample rate of {self.sample_rate:g} Hz: it is damaged.")


def read_array(path: Path, offset: int, count: int, dtype: DTypeLike) -> np.ndarray:
    """`count` items from a byte offset."""
    items = np.empty(count, dtype=dtype)
    with about(path.name), path.open("rb") as file:
        file.seek(offset)
        if file.readinto(items.view(np.uint8).data) != items.nbytes:
            raise BhtemError("the file became shorter while it was read. Run this again.")
    return items


def read_integers(path: Path, offset: int, count: int, width: int) -> np.ndarray:
    """Signed little-endian integers of 2, 3 or 4 bytes. At least one byte precedes them."""
    if width != 3:
        return read_array(path, offset, count, f"<i{width}")
    # Each is read with the byte before it, which the shift then drops.
    packed = read_array(path, offset - 1, 3 * count + 1, np.uint8)
    return np.ndarray(count, "<i4", packed, strides=(3,)) >> 8


def as_floats(samples: np.ndarray) -> Floats:
    """In single precision where that loses nothing."""
    small = samples.dtype.itemsize <= (4 if samples.dtype.kind == "f" else 2)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.ascontiguousarray(samples, dtype=np.float32 if small else float)


def check_length(found: int, stated: int) -> None:
    """Refuse a file that holds fewer bytes of samples than its header states."""
    if found < stated:
        raise BhtemError(
            f"the file is cut short: its header states {stated:,} bytes of samples and it holds "
            f"{max(found, 0):,}. Copy it from its source again."
        )
