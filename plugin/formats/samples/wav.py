"""WAV files of integers or floats, streamed. Integers keep their own scale, as counts."""

from __future__ import annotations

import re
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
# Programs that cannot go back to the header state a length from here up.
_UNKNOWN_SIZE = 0x7FFF_0000
_TAIL_BYTES, _PADDING_BYTES = 2**16, 2**12
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
_USUAL_CHUNKS = re.compile(rb"LIST|id3 |ID3 |cue |bext|iXML|JUNK|smpl|guan")


def open_wav(path: Path) -> list[Series]:
    with path.open("rb") as file:
        try:
            layout, stated, whole = _chunks(file)
            kind, channels, rate, byte_rate, frame, bits = struct.unpack_from("<HHIIHH", layout)
            if kind == _EXTENSIBLE:
                bits, kind = struct.unpack_from("<H4xH", layout, 18)
        except struct.error as error:
            raise BhtemError("the WAV file is cut short or damaged. Copy it again.") from error
        offset = file.tell()
    width = frame // channels if 0 < channels <= _MOST_CHANNELS else 0
    if width not in _WIDTHS.get(kind, ()) or frame % channels or byte_rate != rate * frame:
        raise BhtemError("the WAV file is compressed or damaged. Save it as plain PCM or floats.")
    size, notes = _true_size(path, offset, stated, whole), []
    if size // frame != stated // frame:
        notes.append(
            f"its header states a wrong length, as when a recorder is not stopped properly. All "
            f"{size // frame / max(rate, 1):g} s in the file were read"
        )
    spare = 8 * width - bits if kind == _INTEGER and width > 1 and 8 <= bits < 8 * width else 0
    at_the_bottom = spare > 0 and _fills_low_bits(path, offset, size // width, width, bits)

    def read(index: int, start: int, stop: int) -> Floats:
        at, count = offset + start * frame, (stop - start) * channels
        if kind == _FLOAT:
            samples = read_array(path, at, count, f"<f{width}")
        elif width == 1:
            samples = read_array(path, at, count, np.uint8).astype(np.int16) - 128
        else:
            samples = read_integers(path, at, count, width)
        samples = samples[index::channels]
        if at_the_bottom:
            sign = 1 << bits - 1
            return as_floats((samples.astype(np.int64) + sign) % (2 * sign) - sign)
        return as_floats(samples) / 2**spare if spare else as_floats(samples)

    units = "counts" if kind == _INTEGER else ""
    names = [str(index + 1) for index in range(channels)] if channels > 1 else [""]
    return [
        Series(
            path, size // frame, partial(read, index), float(rate), units, name, notes=tuple(notes)
        )
        for index, name in enumerate(names)
    ]


def _chunks(file: BinaryIO) -> tuple[bytes, int, int]:
    """The format chunk, and the stated sizes of the samples and of the whole file.

    The file is left at the samples.
    """
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        raise BhtemError("this is not a WAV file. Check that it is the file you meant.")
    layout, long_size, whole = b"", 0, int.from_bytes(head[4:8], "little")
    for _ in range(1000):
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"data":
            return layout, long_size or size, whole + 8
        end = file.tell() + size + size % 2
        if name == b"fmt ":
            layout = file.read(min(size, 40))
        elif name == b"ds64":
            whole, long_size = struct.unpack("<QQ", file.read(16))
        file.seek(end)
    raise struct.error("no samples")


def _true_size(path: Path, offset: int, stated: int, whole: int) -> int:
    """The bytes of samples. A recorder that loses power leaves an old length in the header."""
    end = path.stat().st_size
    if stated < _UNKNOWN_SIZE and whole >= offset + stated and whole > end:
        # Both lengths agree that there was more.
        check_length(end - offset, stated)
    with path.open("rb") as file:
        if 0 < stated <= end - offset and any(
            _is_trailer(file, offset + stated + pad, end) for pad in {0, stated % 2}
        ):
            return stated
        tail = file.seek(max(offset, end - _TAIL_BYTES))
        starts = [tail + name.start() for name in _USUAL_CHUNKS.finditer(file.read())]
        return next((at for at in starts if _is_trailer(file, at, end)), end) - offset


def _is_trailer(file: BinaryIO, at: int, end: int) -> bool:
    """Whether only chunks, a tag or a little padding follow this place."""
    for _ in range(1000):
        file.seek(at)
        rest = file.read(_PADDING_BYTES + 1)
        if rest.startswith((b"ID3", b"TAG")) or (at + _PADDING_BYTES >= end and not any(rest)):
            return True
        size = int.from_bytes(rest[4:8], "little")
        if not _CHUNK_NAME.match(rest):
            return False
        if at + 8 + size > end:
            return bool(_USUAL_CHUNKS.match(rest))
        at += 8 + size + size % 2
    return False


def _fills_low_bits(path: Path, offset: int, count: int, width: int, bits: int) -> bool:
    """The standard puts the valid bits at the top of each sample. ALSA puts them at the bottom."""
    size = min(count, 2**12)
    starts = [offset + (count - size) * part // 8 * width for part in range(9)]
    samples = np.concatenate([read_integers(path, at, size, width) for at in starts])
    low = samples & (1 << 8 * width - bits) - 1
    return bool(low.any() and np.isin(samples >> bits, (0, -1)).all())
