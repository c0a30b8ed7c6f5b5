"""Tables of an induction coil's response."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...errors import BhtemError
from ...types import Floats
from ..text.decoding import encoding_of
from ..text.tables import HERTZ, Column, Table

_RESPONSE = {"mv/nt": 1.0, "v/nt": 1e3, "uv/nt": 1e-3}
COIL = (
    Column("frequency", ("freq", "f"), units=HERTZ),
    Column("amplitude", ("magnitude", "response", "gain"), required=False, units=_RESPONSE),
    Column("real", ("re",), required=False, units=_RESPONSE),
    Column("imaginary", ("imag", "im"), required=False, units=_RESPONSE),
)


def is_coil_table(path: Path) -> bool:
    """Whether a CSV file among recordings is headed by frequencies, which no recording is."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(400)
    words = head.decode(encoding_of(head), errors="ignore").lower()
    return "freq" in words and any(word in words for word in ("imag", "ampl", "magnitude"))


def coil_response(table: Table) -> Floats:
    """Shape (n, 2): rising Hz, and the size of the response in mV/nT."""
    if "amplitude" not in table.found and not {"real", "imaginary"} <= set(table.found):
        raise BhtemError(f"{table.source} needs a column amplitude, or real and imaginary.")
    points = {}
    for row in table:
        if "amplitude" in table.found:
            size = row.number("amplitude")
        else:
            size = float(np.hypot(row.number("real"), row.number("imaginary")))
        if min(row.number("frequency"), size) <= 0:
            raise BhtemError(f"{row.place}: frequency and response must be positive. Correct it.")
        points[row.number("frequency")] = size
    if len(points) < 2:
        raise BhtemError(f"{table.source} has fewer than two frequencies. Give the whole table.")
    return np.array(sorted(points.items()))
