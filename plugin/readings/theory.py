"""Tables of theoretical decays, against which denoisers are trained and scored."""

from __future__ import annotations

import numpy as np

from ..errors import BhtemError
from ..formats.index import READINGS
from ..formats.text.tables import MILLISECONDS, Column, Row, Table
from ..names import component_name, name_key
from ..types import Floats
from .reading import Reading

_KEYS = ("file", "hole", "station", "component")
THEORY = (
    Column("time_ms", ("time", "t"), units=MILLISECONDS),
    Column("value", ("theory", "truth", "decay", "amplitude")),
    *(Column(c.name, c.aliases, False, c.numeric, c.units) for c in READINGS if c.name in _KEYS),
)


class Theory:
    """A row holds for the readings that agree with those of its keys that are filled in."""

    def __init__(self, table: Table) -> None:
        self.source = table.source
        self._decays: dict[tuple[object, ...], dict[float, float]] = {}
        for row in table:
            points = self._decays.setdefault(_key(row), {})
            if points.setdefault(row.number("time_ms"), row.number("value")) != row.number("value"):
                raise BhtemError(
                    f"{row.place}: this time has two values. Add columns for the station and the "
                    "component, or for the file."
                )

    def decay_of(self, reading: Reading) -> tuple[Floats, Floats]:
        """Rising times in ms, and values."""
        own = (name_key(reading.name), name_key(reading.hole), reading.station, reading.component)
        fitting = [
            points
            for key, points in self._decays.items()
            if all(wanted in ("", None, mine) for wanted, mine in zip(key, own))
        ]
        if len(fitting) != 1 or len(fitting[0]) < 2:
            raise BhtemError(f"{self.source} has no decay for it, or several. Give exactly one.")
        times, values = np.array(sorted(fitting[0].items())).T
        return times, values


def _key(row: Row) -> tuple[object, ...]:
    file = row.text("file").replace("\\", "/").rpartition("/")[2]
    return (
        name_key(file),
        name_key(row.text("hole")),
        row.optional("station"),
        component_name(row.text("component")),
    )
