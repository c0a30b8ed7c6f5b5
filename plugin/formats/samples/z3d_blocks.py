"""The body of a Zonge `.Z3D` file: blocks of one second, each after a 64-byte stamp."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy import ndimage

from ...errors import BhtemError
from ...types import Floats, Ints
from .series import read_array

MARKER = b"\xff\xff\xff\x7f\x00\x00\x00\x80"
STAMP_BYTES = 64
WEEK = 604_800
#: The recorder settles during its first blocks.
SETTLING_BLOCKS = 2

_STAMP = np.dtype([("marker", "<u8"), ("ticks", "<u4")])
_MARKER_VALUE = np.frombuffer(MARKER, "<u8")[0]
# A free-running clock gives a second a sample more or less.
_SLACK = 4


@dataclass(frozen=True, eq=False)
class Blocks:
    """Where each sound block lies in the file and in time."""

    path: Path
    #: Of the first sample, in bytes.
    offsets: Ints
    #: Of the first sample, in samples from the start, gaps included.
    positions: Ints
    lengths: Ints
    #: The GPS second of the week at position 0; None if the stamps do not keep time.
    first_second: int | None
    notes: tuple[str, ...]

    @property
    def count(self) -> int:
        return int(self.positions[-1] + self.lengths[-1])

    @property
    def gaps(self) -> tuple[tuple[int, int], ...]:
        starts = np.append(0, self._ends[:-1])
        skips = self.positions > starts
        return tuple(zip(starts[skips].tolist(), self.positions[skips].tolist()))

    @cached_property
    def _ends(self) -> Ints:
        return self.positions + self.lengths

    @cached_property
    def _runs(self) -> Ints:
        """Blocks with the same number are equally long, and follow on in the file and in time."""
        follows = (self.positions[1:] == self._ends[:-1]) & (np.diff(self.lengths) == 0)
        follows &= np.diff(self.offsets) == STAMP_BYTES + 4 * self.lengths[1:]
        return np.append(0, np.cumsum(~follows))

    def read(self, scale: float, start: int, stop: int) -> Floats:
        """Counts times `scale`, NaN in gaps."""
        first = int(self._ends.searchsorted(start, side="right"))
        span = slice(first, int(self.positions.searchsorted(stop)))
        offsets, positions, lengths = self.offsets[span], self.positions[span], self.lengths[span]
        if len(offsets) == 0:
            return np.full(stop - start, np.nan)
        size, stride = int(lengths[0]), STAMP_BYTES + 4 * int(lengths[0])
        extent = int(offsets[-1] + 4 * lengths[-1] - offsets[0])
        data = read_array(self.path, int(offsets[0]), extent, np.uint8)
        covered = positions[0] <= start and stop <= positions[-1] + size
        if covered and self._runs[first] == self._runs[span.stop - 1]:
            table: np.ndarray = np.ndarray((len(offsets), size), "<i4", data, strides=(stride, 4))
            # Converting and scaling in one call takes twice as long.
            samples = table.astype(float).ravel()[start - positions[0] : stop - positions[0]]
            samples *= scale
            return samples
        samples = np.full(stop - start, np.nan)
        for offset, position, length in zip(offsets - offsets[0], positions, lengths):
            low, high = max(start, position), min(stop, position + length)
            counts = np.frombuffer(data, "<i4", high - low, offset + 4 * (low - position))
            samples[low - start : high - start] = counts * scale
        return samples


def index_blocks(path: Path, first_stamp: int, rate: int) -> Blocks:
    size, stride = path.stat().st_size, STAMP_BYTES + 4 * rate
    with path.open("rb") as file:
        stamps, ticks = _find_stamps(file, first_stamp, stride, size)
    stamps, ticks = stamps[SETTLING_BLOCKS:], ticks[SETTLING_BLOCKS:]
    sizes = np.diff(stamps, append=size) - STAMP_BYTES
    if len(stamps) == 0:
        raise BhtemError("it is cut short after less than three seconds. Copy it again.")
    lengths, notes = sizes // 4, []
    sound = (sizes % 4 == 0) & (np.abs(lengths - rate) <= _SLACK)
    if lengths[-1] < rate - _SLACK:
        notes.append("its last second is cut off")
    sound[-1] = 0 < lengths[-1] <= rate + _SLACK
    if sound.mean() < 0.5:
        raise BhtemError(f"its seconds do not hold {rate} samples each: the file is damaged.")
    # Where a stamp itself is lost, one unsound block stands for several seconds.
    spans = np.rint((sizes + STAMP_BYTES) / stride).astype(np.int64)
    spans = np.where(sound, 1, np.maximum(spans, 1))
    counted = np.cumsum(spans) - spans
    leads = ((ticks + 512) // 1024 - counted) % WEEK
    skipped, first_second = np.zeros(len(stamps), dtype=np.int64), None
    if len(leads) < 3 or (np.diff(leads) == 0).mean() > 0.6:
        usual = ndimage.median_filter(leads, 3, mode="mirror") if len(leads) >= 3 else leads
        sound &= leads == usual
        skipped[1:] = np.diff(usual) % WEEK
        if (backwards := skipped > WEEK // 2).any():
            notes.append("its clock jumps back, so later times may be wrong")
            sound &= ~backwards
            skipped[backwards] = 0
        first_second = int(usual[0])
    steps = np.where(sound, lengths, spans * rate)
    positions = np.cumsum(steps) - steps + np.cumsum(skipped) * rate
    if not sound.any():
        raise BhtemError("none of its seconds is whole. Copy it from its source again.")
    positions, lengths = positions[sound], lengths[sound]
    gaps = positions - np.append(0, (positions + lengths)[:-1])
    if gaps.any():
        notes.append(f"{gaps.sum() / rate:.0f} s are missing in {np.count_nonzero(gaps)} gaps")
    return Blocks(path, stamps[sound] + STAMP_BYTES, positions, lengths, first_second, tuple(notes))


def _find_stamps(file: BinaryIO, at: int, stride: int, size: int) -> tuple[Ints, Ints]:
    """Each whole stamp's offset and time. Bytes are searched only after an odd block."""
    offsets, ticks = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    last, rows = at, 2
    while 0 <= at <= size - STAMP_BYTES:
        file.seek(at)
        data = file.read(rows * stride)
        count = (len(data) - STAMP_BYTES) // stride + 1
        table: np.ndarray = np.ndarray(count, _STAMP, data, strides=(stride,))
        good = int(np.append(table["marker"] == _MARKER_VALUE, False).argmin())
        offsets.append(at + stride * np.arange(good, dtype=np.int64))
        ticks.append(table["ticks"][:good].astype(np.int64))
        last, at = (at + (good - 1) * stride if good else last), at + good * stride
        if good < count or at > size - STAMP_BYTES:
            at = _next_marker(file, last + STAMP_BYTES)
        rows = min(2 * good + 2, 1 + 2**20 // stride)
    return np.concatenate(offsets), np.concatenate(ticks)


def _next_marker(file: BinaryIO, at: int) -> int:
    while True:
        file.seek(at)
        data = file.read(2**15)
        if MARKER in data:
            return at + data.index(MARKER)
        if len(data) < 2**15:
            return -1
        at += len(data) - len(MARKER)
