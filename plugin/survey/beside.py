"""Which of the collars, surveys and loops that lie beside the readings belong to which."""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

from ..names import name_parts

COLLAR, SURVEY, LOOP = "collar", "hole survey", "loop"

Parts = tuple[str, ...]

_PLAIN_WORD = re.compile(
    "(collar|loop|survey|hole|borehole|segment|waypoint|track|point|corner|coord|coordinate)s?"
    "|gyro|downhole|gps|gpx|tx|dad|seg|wpt|utm|data|final|new|old|copy|backup|rev|v|day"
    "|current"
    # A date.
    "|[0-9]{3,}"
)
# As a GPS names its files: Waypoints_03-MAR-20.
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(rf"(?i)(?<![0-9])[0-9][0-9]?[-_ ]?({_MONTH})[-_ ]?[0-9]{{2,4}}")
_STANDARD_NAMES = ("collar", "collars", "survey", "surveys", "loop", "loops")
_LAYERS = (".gpkg", ".shp", ".geojson")


@dataclass(frozen=True, eq=False)
class Offer:
    """A collar, a survey or a loop that a file or layer holds."""

    kind: str
    #: What messages call its file.
    title: str
    content: Any
    #: None for an input that is no file.
    path: Path | None = None
    #: The hole or loop that its rows name.
    label: str = ""
    #: Whether the user chose it.
    given: bool = False
    #: Whether it is a table with headings.
    headed: bool = False


@dataclass(frozen=True)
class Place:
    """A folder that holds readings of a hole and loop."""

    folder: Path
    hole: str
    loop: str
    #: The hole's name without a suffix, by which other files may know it.
    alias: str = ""


class Claim(IntEnum):
    """How good the reason is to think that an offer belongs to a hole."""

    NONE = 0
    #: Nothing else lies there.
    ONLY_ONE = 1
    #: A layer is often what an earlier run made of the other files.
    LAYER = 2
    #: It is named for the hole or loop, or plainly as what it is.
    NAMED = 3
    #: As `collars.csv`.
    STANDARD_TABLE = 4
    GIVEN = 5
    GIVEN_BY_NAME = 6


@dataclass(frozen=True)
class Found:
    claim: Claim
    #: The offers with that claim, which may be copies of each other or may differ. With no
    #: claim, those that lie near but could be another's.
    offers: list[Offer]


class Neighbourhood:
    """An offer fits by its label, by its file's name, or by lying with one hole's files alone."""

    def __init__(
        self,
        offers: Sequence[Offer],
        places: Iterable[Place],
        wanted: Mapping[str, Collection[str]],
        *,
        strict: bool,
    ) -> None:
        """`wanted` has for each kind the names of the holes, or loops, that lack it.

        `strict` is for a folder that may hold anything: a file must be named for its job.
        """
        self._wanted, self._strict = wanted, strict
        #: For each kind, the holes or loops that were read in each folder and below it.
        self._below: dict[Path, dict[str, set[Parts]]] = {}
        #: For each hole, the folders in or below which it was read, and its loops.
        self._folders: dict[Parts, set[Path]] = {}
        self._loops_of: dict[Parts, set[Parts]] = {}
        labels = [name_parts(offer.label) for offer in offers if offer.kind == COLLAR]
        self._holes = {label: label for label in labels}
        for place in places:
            hole, loop = name_parts(place.hole), name_parts(place.loop)
            self._holes[name_parts(place.alias or place.hole)] = hole
            self._loops_of.setdefault(hole, set()).add(loop)
            for folder in (place.folder, *place.folder.parents):
                self._folders.setdefault(hole, set()).add(folder)
                for kind, name in ((COLLAR, hole), (SURVEY, hole), (LOOP, loop)):
                    self._below.setdefault(folder, {}).setdefault(kind, set()).add(name)
        self._holes.update({hole: hole for hole in self._loops_of})
        self._numbered = {len(hole) for hole in self._loops_of if "".join(hole).isdigit()}
        self._loops = {loop for own in self._loops_of.values() for loop in own}
        self._named: dict[tuple[str, Parts, Parts], list[Offer]] = {}
        self._unnamed: dict[tuple[str, Path | None], list[Offer]] = {}
        for offer in offers:
            names = self._names_in(offer)
            if any(names):
                self._named.setdefault((offer.kind, *names), []).append(offer)
            else:
                self._unnamed.setdefault((offer.kind, self._home(offer)), []).append(offer)

    def find(self, kind: str, hole: str, loop: str = "") -> Found:
        own, own_loop = name_parts(hole), name_parts(loop)
        folders = {None, *self._folders.get(own, ())}
        named = list(self._named.get((kind, own, own_loop), []))
        if own_loop:
            # Loops of one name in the folders of different holes are different loops.
            shared = self._named.get((kind, (), own_loop), [])
            named += [offer for offer in shared if self._home(offer) in folders]
            if len(self._loops_of.get(own, ())) == 1:
                named += self._named.get((kind, own, ()), [])
        near = [offer for folder in folders for offer in self._unnamed.get((kind, folder), [])]
        # What else a file holds, beside the one that it names, is not that one.
        near = [offer for offer in near if all(offer.title != other.title for other in named)]
        near.sort(key=lambda offer: offer.title)
        claims = {offer: self._claim(offer, is_named=True) for offer in named}
        claims.update({o: self._claim(o, is_named=False) for o in near if self._is_alone(o)})
        best = max(claims.values(), default=Claim.NONE)
        if best:
            return Found(best, [offer for offer, claim in claims.items() if claim == best])
        return Found(best, [o for o in near if o.given or not self._strict or _is_plain(o)])

    def _names_in(self, offer: Offer) -> tuple[Parts, Parts]:
        """The hole and the loop that an offer names; either may be empty."""
        stem, label = name_parts(offer.path.stem if offer.path else ""), name_parts(offer.label)
        hole = _longest(stem, self._holes)
        if offer.kind != LOOP:
            return self._holes.get(label or hole, label), ()
        if offer.headed and label:
            return (name_parts(offer.content.hole), label) if label in self._loops else ((), ())
        # A GPS calls a track whatever it likes, so its file's name counts too.
        loop = _longest(label, self._loops) or _longest(stem, self._loops)
        if not (loop or hole):
            return name_parts(offer.content.hole), ()
        if len(loop) >= len(hole):
            return (), loop
        at = next(n for n in range(len(stem)) if stem[n : n + len(hole)] == hole)
        rest = (*stem[:at], *stem[at + len(hole) :])
        return self._holes[hole], _longest(label, self._loops) or _longest(rest, self._loops)

    def _home(self, offer: Offer) -> Path | None:
        """The nearest folder around it that holds readings; None if it serves all."""
        if offer.given or offer.path is None:
            return None
        return next((folder for folder in offer.path.parents if folder in self._below), None)

    def _is_alone(self, offer: Offer) -> bool:
        """Whether there is only one hole, or only one loop, that an unnamed offer could be."""
        home = self._home(offer)
        return len((self._below[home] if home else self._wanted)[offer.kind]) == 1

    def _claim(self, offer: Offer, *, is_named: bool) -> Claim:
        if offer.given or offer.path is None:
            return Claim.GIVEN_BY_NAME if is_named else Claim.GIVEN
        if not is_named and offer.kind != LOOP and self._is_numbered_as_a_hole(offer.path):
            return Claim.NONE
        if is_named or (_is_plain(offer) and not (offer.headed and offer.label)):
            if offer.path.suffix.lower() in _LAYERS:
                return Claim.LAYER
            is_standard = offer.headed and offer.path.stem.casefold() in _STANDARD_NAMES
            return Claim.STANDARD_TABLE if is_standard else Claim.NAMED
        is_table_of_a_loop = offer.kind == LOOP and offer.headed
        if self._strict or (_names_another(offer.path) and not is_table_of_a_loop):
            return Claim.NONE
        return Claim.ONLY_ONE

    def _is_numbered_as_a_hole(self, path: Path) -> bool:
        """As `21-02.dad` is, where a hole is named 21-01."""
        return sum(part.isdigit() for part in _parts(path)) in self._numbered


def _longest(parts: Parts, names: Container[Parts]) -> Parts:
    """The longest of the names that stands among the parts."""
    runs = (parts[start:end] for end in range(len(parts) + 1) for start in range(end))
    return max((run for run in runs if run in names), key=len, default=())


def _parts(path: Path) -> Parts:
    return name_parts(_DATE.sub(" ", path.stem))


def _telling(path: Path) -> list[str]:
    return [part for part in _parts(path) if not _PLAIN_WORD.fullmatch(part)]


def _is_plain(offer: Offer) -> bool:
    """As `collar.txt` and `gyro_2.csv` are."""
    if offer.path is None:
        return True
    return all(part.isdigit() for part in _telling(offer.path)) and not _names_another(offer.path)


def _names_another(path: Path) -> bool:
    """As `DH-7.dad` and `Loop B.txt` do, where no such hole or loop was read."""
    parts, telling = _parts(path), _telling(path)
    has_word = not all(part.isdigit() for part in telling)
    has_number = any(part[0].isdigit() for part in parts)
    return bool(telling and {"loop", "hole"} & set(parts)) or (has_word and has_number)
