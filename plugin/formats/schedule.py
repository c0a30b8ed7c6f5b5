"""Schedule tables, which name periods by the clock."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..errors import BhtemError, about
from ..names import name_key
from .text.dates import Moment, parse_moment
from .text.tables import Column, Table, split_heading

SCHEDULE = (
    Column("period", ("name", "activity", "label", "state"), numeric=False),
    Column("start", ("from", "begin", "start time", "start utc"), numeric=False),
    Column("end", ("to", "stop", "until", "end time", "end utc"), numeric=False),
    Column("timezone", ("time zone", "zone", "tz", "utc offset"), False, numeric=False),
    Column("recorder", ("station", "site"), required=False, numeric=False),
)
_MOST_NAMES = 16


@dataclass(frozen=True)
class Appointment:
    period: str
    start: Moment
    end: Moment
    #: Empty for all.
    recorder: str
    place: str

    def spans(self, first_utc: float, last_utc: float) -> Iterator[tuple[float, float]]:
        """When it holds, on the days between two times. A daily one may pass midnight."""
        day, last = (
            datetime.fromtimestamp(t, self.start.zone).date() for t in (first_utc, last_utc)
        )
        days = [day + timedelta(n) for n in range(-1, (last - day).days + 1)]
        for on in [self.start.day] if self.start.day else days:
            start, end = self.start.utc(on), self.end.utc(on)
            yield start, end if end > start else self.end.utc(on + timedelta(1))


def read_schedule(table: Table, zone: str = "") -> list[Appointment]:
    """`zone` holds for times of which the table states none."""
    appointments = []
    spelling: dict[str, str] = {}
    for row in table:
        with about(row.place):
            start, end = (
                parse_moment(row.text(name), row.text("timezone") or _stated(table, name) or zone)
                for name in ("start", "end")
            )
            if end.day and (start.day is None or end.utc() <= start.utc()):
                raise BhtemError("the period must start, on a stated day, before it ends.")
            name = row.text("period")
            if name_key(name) in ("", "all"):
                raise BhtemError('the period needs a name, and "all" is taken. Name it.')
        name = spelling.setdefault(name_key(name), name)
        appointments.append(Appointment(name, start, end, row.text("recorder"), row.place))
    if not 0 < len(spelling) <= _MOST_NAMES:
        raise BhtemError(f"{table.source} names {len(spelling)} periods. Give 1 to {_MOST_NAMES}.")
    return appointments


def _stated(table: Table, column: str) -> str:
    """The zone in a heading such as `start (UTC-4)` or `start_utc`."""
    name, unit = split_heading(table.header[table.found[column]])
    return (
        unit
        if re.search(r"(?i)UTC|GMT|[0-9]|[a-z]{4}/", unit)
        else ("UTC" if name.lower().endswith("utc") else "")
    )
