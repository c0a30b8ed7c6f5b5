"""Dates, times of day and time zones as people write them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ...errors import BhtemError

_OFFSET = r"(?:UTC|GMT|Z)?\s*(?:([+-])\s*([0-9]{1,2})(?::?([0-9]{2}))?)?"
_MOMENT = re.compile(
    r"(?i)(?:([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})[T\s]*)?"
    r"(?:([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))?\s*(AM|PM)?)?\s*(.*)"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: A date such as 26 Jul 2016.
NAMED_DATE = rf"([0-9]{{1,2}})[- ]({'|'.join(_MONTHS)})[a-z]*[- ]([0-9]{{4}})"


@dataclass(frozen=True)
class Moment:
    #: None for a time that comes every day.
    day: date | None
    seconds: float
    zone: tzinfo

    def utc(self, on: date | None = None) -> float:
        """Seconds since 1970. `on` is the day of a daily time."""
        day = self.day or on
        if day is None:
            raise BhtemError("the time has no date. Write it as 2016-07-26 23:05:00.")
        local = datetime.combine(day, time()) + timedelta(seconds=self.seconds)
        return local.replace(tzinfo=self.zone).timestamp()


def parse_zone(text: str) -> tzinfo:
    text = text.strip().replace("\u2212", "-")
    offset = re.fullmatch(_OFFSET, text, re.IGNORECASE)
    if text and offset and int(offset[2] or 0) <= 14 and int(offset[3] or 0) < 60:
        span = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span)
    try:
        # Abbreviations such as CST mean several zones.
        if re.fullmatch(r"[A-Za-z_]+(/[A-Za-z_-]+)+", text):
            return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    raise BhtemError(
        f'the time zone "{text[:40]}" is unknown. Write UTC, an offset such as -04:00, or a name '
        "such as America/Toronto."
    )


def parse_moment(text: str, zone: str = "") -> Moment:
    """A date, a time or both. A zone written after it goes before `zone`; one is needed."""
    parts = _parts(text)
    wrong = BhtemError(f'"{text[:40]}" is not a time. Write it as 2016-07-26 23:05 or as 23:05.')
    if parts is None or not (parts[1] or parts[5]):
        raise wrong
    hours, minutes = int(parts[5] or 0), int(parts[6] or 0)
    if parts[8]:
        hours = hours % 12 + 12 * (parts[8].upper() == "PM")
    rest = float((parts[7] or "0").replace(",", "."))
    seconds = 3600 * hours + 60 * minutes + rest
    if minutes > 59 or rest >= 61 or seconds > 86400:
        raise wrong
    if not (parts[9] or zone.strip()):
        raise BhtemError(f'"{text[:40]}" has no time zone. State one, such as UTC or -04:00.')
    try:
        day = _day(parts[1], parts[2], parts[3], parts[4]) if parts[1] else None
    except ValueError as error:
        raise wrong from error
    return Moment(day, seconds, parse_zone(parts[9] or zone))


def has_zone(text: str) -> bool:
    """Whether anything follows the date and the time."""
    parts = _parts(text)
    return bool(parts and parts[9])


def utc_text(seconds: float) -> str:
    return datetime.fromtimestamp(round(seconds), timezone.utc).strftime("%Y-%m-%d %H:%M:%S")


def _parts(text: str) -> re.Match[str] | None:
    def numbered(date: re.Match[str]) -> str:
        return f"{date[3]}-{_MONTHS.index(date[2].lower()) + 1}-{date[1]}"

    return _MOMENT.fullmatch(re.sub(f"(?ai){NAMED_DATE}", numbered, text.strip()))


def _day(first: str, mark: str, middle: str, last: str) -> date:
    if len(first) == 4:
        year, month, day = first, middle, last
    elif mark == "." or int(first) > 12 or int(first) == int(middle):
        day, month, year = first, middle, last
    elif int(middle) > 12:
        month, day, year = first, middle, last
    else:
        raise BhtemError(
            f"{first}{mark}{middle}{mark}{last} could start with the day or the month. Write the "
            "year first, as in 2016-07-26."
        )
    if not 1971 <= int(year) < 2200:
        raise ValueError(year)
    return date(int(year), int(month), int(day))
