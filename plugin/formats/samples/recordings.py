"""Opening a file of samples in any of the formats."""

from __future__ import annotations

from pathlib import Path

from ...errors import BhtemError, about
from .columns import open_samples
from .npy import open_npy
from .series import Series
from .smartem import open_raw
from .wav import open_wav
from .z3d import open_z3d

_READERS = {
    ".raw": open_raw,
    ".npy": open_npy,
    ".wav": open_wav,
    ".z3d": open_z3d,
    ".csv": open_samples,
    ".tsv": open_samples,
    ".txt": open_samples,
}
#: What a folder is searched for. Other text is read only when it is named.
SUFFIXES = (".raw", ".npy", ".wav", ".z3d", ".csv")


def open_channels(path: Path) -> list[Series]:
    with about(path.name):
        if path.stat().st_size == 0:
            raise BhtemError("the file is empty. Copy it from its source again.")
        reader = _READERS.get(path.suffix.lower())
        if reader is None:
            raise BhtemError(f"samples are read only from {', '.join(_READERS)} files.")
        channels = reader(path)
        if not channels:
            raise BhtemError("it holds times and no samples. Add a column of values.")
        return channels


def pick_channel(channels: list[Series], wanted: str) -> Series:
    """The channel of that name or number; the only one if none is wanted."""
    names = [series.channel.casefold() for series in channels]
    if wanted.casefold() in names:
        return channels[names.index(wanted.casefold())]
    numbers = [str(number) for number in range(1, len(channels) + 1)]
    if wanted in numbers or (not wanted and len(channels) == 1):
        return channels[int(wanted or 1) - 1]
    listed = ", ".join(series.channel for series in channels)
    raise BhtemError(f"it has the channels {listed}. Name one in the index's column `channel`.")
