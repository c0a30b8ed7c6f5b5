"""WAV files of integers or floats, streamed. Integers keep their own scale, as counts."""

from __future__ import annotations

import struct
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import BhtemError
from ...types import Floats
from .series import Series, as_floats, check_length, read_array, read_integers

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_INTEGER: (1, 2, 3, 4), _FLOAT: (4, 8)}
_MOST_CHANNELS = 64


def open_wav(path: Path) -> list[Series]:
    with path.open("rb") as file:
        try:
            layout, size = _chunks(file)
            kind, channels, rate, byte_rate, frame, _ = struct.unpack_from("<HHIIHH", layout)
            if kind == _EXTENSIBLE:
                (kind,) = struct.unpack_from("<H", layout, 24)
        except struct.error as error:
            raise BhtemError("the WAV file is cut short or damaged. Copy it again.") from error
        offset = file.tell()
    width = frame // channels if 0 < channels <= _MOST_CHANNELS else 0
    if width not in _WIDTHS.get(kind, ()) or frame % channels or byte_rate != rate * frame:
        raise BhtemError("the WAV file is compressed or damaged. Save it as plain PCM or floats.")
    check_length(path.stat().st_size - offset, size)

    def read(index: int, start: int, stop: int) -> Floats:
        at, count = offset + start * frame, (stop - start) * channels
        if kind == _FLOAT:
            samples = read_array(path, at, count, f"<f{width}")
        elif width == 1:
            samples = read_array(path, at, count, np.uint8).astype(np.int16) - 128
        else:
            samples = read_integers(path, at, count, width)
        return as_floats(samples[index::channels])

    units = "counts" if kind == _INTEGER else ""
    names = [str(index + 1) for index in range(channels)] if channels > 1 else [""]
    return [
        Series(path, size // frame, partial(read, index), float(rate), units, name)
        for index, name in enumerate(names)
    ]


def _chunks(file: BinaryIO) -> tuple[bytes, int]:
    """The format chunk and the size of the samples, at which the file is left."""
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        raise BhtemError("this is not a WAV file. Check that it is the file you meant.")
    layout, long_size = b"", 0
    for _ in range(1000):
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"data":
            return layout, long_size or size
        end = file.tell() + size + size % 2
        if name == b"fmt ":
            layout = file.read(min(size, 40))
        elif name == b"ds64":
            (long_size,) = struct.unpack("<8xQ", file.read(16))
        file.seek(end)
    raise struct.error("no samples")
