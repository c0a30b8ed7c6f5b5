"""numpy's `.npy` arrays."""

from __future__ import annotations

import math
import threading
from functools import partial
from pathlib import Path

from numpy.lib import format as npy

from ... import limits
from ...errors import BhtemError
from ...types import Floats
from .series import Series, as_floats, check_length, read_array

_MOST_COLUMNS, _MOST_ROWS = 6, 3
# The header is parsed with `ast`, which some versions of Python cannot run on two threads.
_parsing = threading.Lock()


def open_npy(path: Path) -> list[Series]:
    """A matrix of a few columns or rows holds channels; any other, a transient per row."""
    with path.open("rb") as file, _parsing:
        try:
            first_version = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, by_columns, dtype = read_header(file)
        except Exception as error:
            # A damaged header surfaces as any error of Python's own parser.
            raise BhtemError("this is not a .npy array. Save it with numpy.save.") from error
        offset = file.tell()
    shape = tuple(size for size in shape if size != 1)
    if dtype.kind not in "iuf" or len(shape) not in (1, 2) or min(shape) < 0:
        raise BhtemError(f"it holds {dtype} in the shape {shape}. Save a row of real numbers.")
    total = math.prod(shape)
    limits.check_limit(total, limits.RECORDING_SAMPLES, "samples")
    check_length(path.stat().st_size - offset, total * dtype.itemsize)

    def read(first: int, step: int, start: int, stop: int) -> Floats:
        at = offset + (first + start * step) * dtype.itemsize
        return as_floats(read_array(path, at, (stop - start - 1) * step + 1, dtype)[::step])

    def read_turned(start: int, stop: int) -> Floats:
        return read(0, 1, 0, total).reshape(shape[::-1]).T.ravel()[start:stop]

    if len(shape) == 1 or total == 0:
        return [Series(path, total, partial(read, 0, 1))]
    rows, columns = shape
    if columns > _MOST_COLUMNS and rows > _MOST_ROWS:
        whole = read_turned if by_columns else partial(read, 0, 1)
        return [Series(path, total, whole, row_length=columns)]
    channels, count = min(shape), max(shape)
    jump, step = (1, channels) if (channels == columns) != by_columns else (count, 1)
    return [
        Series(path, count, partial(read, index * jump, step), channel=str(index + 1))
        for index in range(channels)
    ]
