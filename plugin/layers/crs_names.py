"""The CRS that a note in a file names."""

from __future__ import annotations

import re
from functools import lru_cache

from osgeo import osr

from ..formats.stacked.contents import epsg_code
from .ground import Crs

_FILLERS = ("crs", "zone", "datum", "system", "projection")
_SHORT = {"north": "n", "south": "s"}


def crs_of_text(text: str) -> Crs:
    """By an EPSG code, or by any name of a projected CRS that QGIS knows; else invalid.

    Order and punctuation do not matter: `UTM Zone 18 South, PSAD 1956` is `PSAD56 / UTM zone 18S`.
    Several notes are joined by semicolons.
    """
    if code := epsg_code(text):
        return Crs(f"EPSG:{code}")
    for note in filter(None, text.split(";")):
        if authid := _by_name().get(_words(re.split(r"(?i)\bCRS\b", note)[-1])):
            return Crs(authid)
    return Crs()


def _words(name: str) -> tuple[str, ...]:
    words = re.findall(r"[0-9]+|[^\W0-9_]+", name.casefold())
    # A datum's year is written with or without its century.
    words = [re.sub(r"^19(?=[0-9]{2}$)", "", _SHORT.get(word, word)) for word in words]
    return tuple(sorted(word for word in words if word not in _FILLERS))


@lru_cache(maxsize=1)
def _by_name() -> dict[tuple[str, ...], str]:
    """Empty for words that several systems share. EPSG goes before ESRI, and current before old."""
    found: dict[tuple[str, ...], str] = {}
    for authority in ("ESRI", "EPSG"):
        systems = [
            system
            for system in osr.GetCRSInfoListFromDatabase(authority)
            if system.type == osr.OSR_CRS_TYPE_PROJECTED
        ]
        for deprecated in (True, False):
            own: dict[tuple[str, ...], str] = {}
            for system in (system for system in systems if bool(system.deprecated) == deprecated):
                words = _words(system.name)
                own[words] = "" if words in own else f"{authority}:{system.code}"
            found.update(own)
    return found
