"""Writing tables as CSV."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .tables import safe_cell


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A CSV file that spreadsheets open with its accents, and in which text is never a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, (float, np.floating)):
            return repr(float(value)) if math.isfinite(value) else ""
        return safe_cell(value) if isinstance(value, str) else value

    table = [[cell(value) for value in row] for row in (header, *rows)]
    plain = all(str(value).isascii() for row in table for value in row)
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        csv.writer(file).writerows(table)
