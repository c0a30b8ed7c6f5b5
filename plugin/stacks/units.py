"""The units of measured values, and the factors between them."""

from __future__ import annotations

import re
from dataclasses import dataclass

FIELD, RATE, VOLTAGE = "T", "T/s", "V"

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
_WORDS = {
    "femto": "f",
    "pico": "p",
    "nano": "n",
    "micro": "u",
    "\u03bc": "u",
    "milli": "m",
    "teslas?": "t",
    "volts?": "v",
    "sec(ond)?": "s",
    "amp(ere)?s?": "a",
}


@dataclass(frozen=True)
class Unit:
    #: FIELD, RATE or VOLTAGE.
    kind: str
    prefix: str
    per_ampere: bool = False

    @property
    def size(self) -> float:
        """In SI units."""
        return _PREFIXES[self.prefix]

    def __str__(self) -> str:
        return self.prefix + self.kind + ("/A" if self.per_ampere else "")


def parse_unit(text: str) -> Unit | None:
    """The unit that a text such as `(pT/A)` or `nanoTesla/sec` spells, if it is a known one."""
    text = re.sub(r"[\s()]", "", text.casefold())
    for word, letter in _WORDS.items():
        text = re.sub(word, letter, text)
    match = re.fullmatch(r"([fpnum]?)(t/s|t|v)(/a)?", text.replace("/a/s", "/s/a"))
    if match is None:
        return None
    return Unit({"t": FIELD, "t/s": RATE, "v": VOLTAGE}[match[2]], match[1], bool(match[3]))


def tidy_units(text: str) -> str:
    return str(parse_unit(text) or text.strip("() "))


def is_per_ampere(units: str) -> bool:
    """True also for units that are otherwise unknown, such as `uV/Am2`."""
    return bool(re.search(r"(?i)/\(?a(mp|\b|m)", units))
