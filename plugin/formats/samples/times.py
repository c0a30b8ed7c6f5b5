"""A logger's column of times: how it is known, and the rate and start that it gives."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...errors import BhtemError, about
from ...stacks.units import parse_unit
from ...types import Floats
from ..text.dates import NAMED_DATE, has_zone, parse_moment

_SPELLINGS = {
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    1e-6: "us \u03bcs usec micros microsecond microseconds",
    1e-3: "ms msec msecs millis millisec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minutes",
    3600.0: "h hr hrs hours",
}
#: The seconds in each unit of time.
SECONDS = {word: size for size, words in _SPELLINGS.items() for word in words.split()}

_NUMBERED = r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}"
_DATE = f"(?:{_NUMBERED}|{NAMED_DATE})"
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?"
_ZONE = r"(?: ?[AP]M)?(?: ?(?:Z|UTC|GMT))?(?: ?[+-][0-9]{2}(?::?[0-9]{2})?)?"
#: A date, a time of day, or both.
STAMP = re.compile(rf"(?i)(?:{_DATE}[T ]+)?{_CLOCK}{_ZONE}|{_DATE}")
# ISO's form without dashes and colons, and an underscore for its T.
_BARE_STAMP = re.compile(r"\b(20[0-9]{2})-?([01][0-9])-?([0-3][0-9])[T_]([0-9]{2}):?([0-9]{2}):?")
_SECOND = re.compile(r"(.*?[0-9]:[0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)(.*)")
_WORD = re.compile(r"[A-Z]?[a-z\u03bc]+|[A-Z]+(?![a-z])|[0-9]+")
_TIME_WORDS = {"time", "times", "timestamp", "datetime", "elapsed", "epoch", "unixtime", "uptime"}
_TIME_WORDS |= {"zeit", "temps", "tiempo", "tempo"}
_TIME_WORDS |= {"year", "month", "day", "doy", "week", "tow", "hour", "minute"}
# The shorter spellings name channels too: H, NS, min.
_TIME_WORDS |= {word for word in SECONDS if len(word) > 3 or word == "sec"}
_QUALIFIERS = {"stamp", "date", "unix", "gps", "utc", "local", "sample", "rel", "relative", "in"}
_COUNTER = re.compile(r"(?i)|#|n|i|no|nr|idx|index|record|scan|sample[_ ]?(no|nr|number|index)?")
_COMPONENT = re.compile(r"(?i)[auvxyz]|[ehb][xyz]|ch(annel)?[_ ]?[0-9]+")
# Seconds since 1970 of the years 2001 to 2099.
_EPOCH = (1e9, 4.1e9)
_DAY_S = 86_400
# Counts at which a clock, or a part of one, starts again from nothing.
_WRAPS = (60, 1e3, 1e6, _DAY_S, 7 * _DAY_S, 2**8, 2**16, 2**24, 2**31, 2**32)
# So many rows average out the jitter of their times, and leave the shift of a missing row.
_BLOCK = 50


@dataclass(frozen=True)
class Clock:
    """What a column of times says. Each part is None or empty where it is silent."""

    rate: float | None = None
    start_utc: float | None = None
    #: The first stamp, if it states no time zone, so that `start_utc` had to take it as UTC.
    local_start: str = ""


def is_time_heading(name: str, unit: str) -> bool:
    """Whether the heading alone shows it. "T (nT)" is a channel."""
    words = set(_words(name))
    named = bool(words & _TIME_WORDS) or "t" in words or name == "ms"
    known = {"t", *_TIME_WORDS, *_QUALIFIERS, *SECONDS}
    other_unit = bool(unit) and unit.casefold() not in SECONDS and words == {"t"}
    return named and words <= known and not other_unit


def is_counter_heading(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name))


def unit_s(name: str, unit: str) -> float | None:
    """The seconds in the unit that a heading states, as "time (ms)", "t_ms" and "millis" do."""
    words = unit.casefold().split()[:1] or _words(name)[-1:]
    return next((SECONDS[word] for word in words if word in SECONDS), None)


def runs_like_time(name: str, unit: str, column: Floats) -> bool:
    """Whether a column that no heading shows to be a signal rises steadily."""
    column = column[np.abs(column) < 1e100]
    if len(column) < 3 or parse_unit(unit):
        return False
    steps = np.diff(column)
    usual, span = np.median(steps), column[-1] - column[0]
    exact = bool(np.mean(np.abs(steps - usual) < 0.01 * usual) > 0.9)
    if _COMPONENT.fullmatch(name):
        # An oscilloscope calls its time X.
        return exact and name.casefold() == "x"
    if steps.min() < 0:
        # It wraps round, or was reset.
        return exact
    straight = np.abs(column - np.linspace(column[0], column[-1], len(column))).max() < 0.1 * span
    return bool(straight or np.mean(np.abs(steps - usual) < 0.3 * usual) > 0.9)


def unwrapped(times: Floats) -> Floats:
    """The times as they would be if their count had never started again."""
    wrap = min((count for count in _WRAPS if count > times.max()), default=np.inf)
    falls = np.diff(times, prepend=times[0]) < -0.4 * wrap
    return times + float(wrap) * np.cumsum(falls) if falls.any() else times


def with_plain_stamps(text: str) -> str:
    """With stamps such as 20260601T140000 spelt as 2026-06-01T14:00:00."""
    last = _BARE_STAMP.search(text, max(len(text) - 1000, 0))
    if last is None or STAMP.fullmatch(last[0].rstrip(":")):
        return text
    return _BARE_STAMP.sub(r"\1-\2-\3T\4:\5:", text)


def clock_of_numbers(times: Floats, unit: float | None, lines: Sequence[int]) -> Clock:
    """`unit` is in seconds. Times since 1970 show their unit by their size."""
    if not (known := np.abs(times) < 1e100).all():
        raise BhtemError(f"row {lines[int(known.argmin())]} has no time. Fill it in.")
    units = [unit] if unit else [1.0, 1e-3, 1e-6, 1e-9]
    dated = [size for size in units if _EPOCH[0] < times[0] * size < _EPOCH[1]]
    # A board's count of microseconds passes through the same numbers as a date in seconds.
    if unit is None and dated == [1.0] and np.median(np.diff(times, prepend=times[0])) > 60:
        dated = []
    unit = dated[0] if dated else unit
    rate, first = _steady_rate((times - times[0]) * (unit or 1.0), lines)
    return Clock(rate if unit else None, float(times[0] * dated[0] + first) if dated else None)


def clock_of_stamps(stamps: Sequence[str], zone: str, lines: Sequence[int]) -> Clock:
    """`zone` is what the heading states, if anything."""

    @cache
    def minute(text: str) -> tuple[float, bool]:
        moment = parse_moment(text, "UTC")
        return (moment.utc(), True) if moment.day else (moment.seconds, False)

    wholes, seconds = np.empty(len(stamps)), np.zeros(len(stamps))
    for index, stamp in enumerate(stamps):
        if parts := _SECOND.fullmatch(stamp):
            stamp, seconds[index] = parts[1] + parts[3], float(parts[2].replace(",", "."))
        try:
            wholes[index], dated = minute(stamp)
        except BhtemError:
            with about(f"row {lines[index]}"):
                raise
    if not dated:
        wholes[1:] += _DAY_S * np.cumsum(np.diff(wholes) < -_DAY_S / 2)
    rate, first = _steady_rate(wholes - wholes[0] + seconds, lines)
    if not dated:
        return Clock(rate)
    return Clock(rate, float(wholes[0] + first), "" if zone or has_zone(stamps[0]) else stamps[0])


def _words(name: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(name.replace("\u00b5", "u"))]


def _only_jitters(times: Floats) -> bool:
    """Whether rows were stamped early and late, as by a busy computer, and none is missing."""
    steps, whole = np.diff(times), len(times) // _BLOCK * _BLOCK
    # Missing rows make steps longer, and never shorter.
    if whole < 4 * _BLOCK or steps.min() < 0 or steps.min() > 0.5 * np.median(steps):
        return False
    lags = (times - times[0]) / steps.mean() - np.arange(len(times))
    means = lags[:whole].reshape(-1, _BLOCK).mean(axis=1)
    return bool(np.ptp(means) < 0.4 and np.ptp(lags) < 5)


def _steady_rate(times: Floats, lines: Sequence[int]) -> tuple[float | None, float]:
    """The rows in a unit of time, and the time of the first row."""
    if len(times) < 3:
        return None, float(times[0])
    rows = np.flatnonzero(np.diff(times)) + 1
    # A clock that ticks more slowly than the rows come is exact at the rows where it ticks.
    coarse = 2 <= len(rows) < 0.99 * (len(times) - 2)
    rows = rows if coarse else np.arange(len(times))
    steps, counts, span = np.diff(times[rows]), np.diff(rows), times[rows[-1]] - times[rows[0]]
    # Times may be printed with too few digits, so only a whole step astray counts.
    astray = np.abs(steps - np.median(steps)) > 0.9 * steps.mean()
    astray |= np.abs(counts - np.median(counts)) > 1
    if not span > 0 or (astray.any() and not _only_jitters(times)):
        raise BhtemError(
            f"the times are not evenly spaced near row {lines[rows[astray.argmax() + 1]]}. "
            "Write NaN for each missing sample, and print the times with more digits."
        )
    rate = float(counts.sum() / span)
    slack = 2 * np.ptp(steps) / span + np.ptp(counts) / counts.sum() + 1e-9
    rate = float(round(rate)) if abs(rate - round(rate)) <= slack * rate and rate > 0.5 else rate
    return rate, float(times[rows[0]] - rows[0] / rate)
