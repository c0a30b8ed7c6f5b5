"""The CRS that a note in a file names."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path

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
    """Empty for words that several systems share.

    EPSG goes before ESRI, current systems before old ones, and names before aliases.
    """
    found = _by_words(_aliases())
    for authority in ("ESRI", "EPSG"):
        systems = [
            system
            for system in osr.GetCRSInfoListFromDatabase(authority)
            if system.type == osr.OSR_CRS_TYPE_PROJECTED
        ]
        for deprecated in (True, False):
            found |= _by_words(
                (system.name, f"{authority}:{system.code}")
                for system in systems
                if bool(system.deprecated) == deprecated
            )
    return found


def _by_words(named: Iterable[tuple[str, str]]) -> dict[tuple[str, ...], str]:
    found: dict[tuple[str, ...], str] = {}
    for name, authid in named:
        words = _words(name)
        found[words] = authid if found.get(words, authid) == authid else ""
    return found


def _aliases() -> list[tuple[str, str]]:
    """EPSG renames systems, and files keep the former names. GDAL has no call that lists them."""
    query = (
        "SELECT alt_name, 'EPSG:' || code FROM alias_name "
        "WHERE table_name = 'projected_crs' AND auth_name = 'EPSG' AND source = 'EPSG'"
    )
    for folder in osr.GetPROJSearchPaths() or ():
        address = f"{(Path(folder) / 'proj.db').absolute().as_uri()}?mode=ro"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
            return database.execute(query).fetchall()
    return []
