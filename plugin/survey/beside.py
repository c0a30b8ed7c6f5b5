"""Which of the collars, surveys and loops that lie beside the readings belong to which."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..names import name_parts

COLLAR, SURVEY, LOOP = "collar", "hole survey", "loop"

Parts = tuple[str, ...]

_PLAIN_WORDS = frozenset(
    [
        "collar",
        "collars",
        "loop",
        "loops",
        "survey",
        "surveys",
        "gyro",
        "hole",
        "holes",
        "borehole",
        "downhole",
        "dh",
        "gps",
        "gpx",
        "tx",
        "dad",
        "seg",
        "segments",
        "waypoints",
        "wpt",
        "track",
        "points",
        "corners",
        "coords",
        "coordinates",
        "utm",
        "data",
        "final",
        "new",
        "old",
        "copy",
        "backup",
        "rev",
        "v",
    ]
)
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


@dataclass(frozen=True)
class Found:
    #: The offers with the best claim. They may be copies of each other, or may differ.
    fitting: list[Offer]
    #: Where there are none, those that lie near but could be another's.
    doubtful: list[Offer]


class Neighbourhood:
    """An offer fits by its label, by its file's name, or by lying with one hole's files alone."""

    def __init__(self, offers: Sequence[Offer], places: Iterable[Place], *, strict: bool) -> None:
        """`strict` is for a folder that may hold anything: a file must be named for its job."""
        self._strict = strict
        #: The pairs of hole and loop in each folder and below it.
        self._below: dict[Path, set[tuple[Parts, Parts]]] = {}
        self._folders: dict[Parts, set[Path]] = {}
        self._loops: dict[Parts, set[Parts]] = {}
        aliases: dict[Parts, Parts] = {}
        for place in set(places):
            hole, loop = name_parts(place.hole), name_parts(place.loop)
            aliases[name_parts(place.alias or place.hole)] = hole
            self._loops.setdefault(hole, set()).add(loop)
            for folder in (place.folder, *place.folder.parents):
                self._below.setdefault(folder, set()).add((hole, loop))
                self._folders.setdefault(hole, set()).add(folder)
        holes = {**aliases, **{hole: hole for hole in self._loops}}
        loops = {loop for own in self._loops.values() for loop in own}
        self._named: dict[tuple[str, Parts], list[Offer]] = {}
        self._unnamed: dict[tuple[str, Path | None], list[Offer]] = {}
        for offer in offers:
            stem = name_parts(offer.path.stem) if offer.path else ()
            name = name_parts(offer.label)
            if offer.kind == LOOP and not (offer.headed and name):
                # A GPS calls a track whatever it likes.
                name = (
                    _longest(name, loops)
                    or _longest(stem, loops)
                    or holes.get(_longest(stem, holes), ())
                )
            elif offer.kind != LOOP:
                name = name or _longest(stem, holes)
                name = holes.get(name, name)
            if name:
                self._named.setdefault((offer.kind, name), []).append(offer)
            if not name or (offer.kind == LOOP and name not in loops and offer.label):
                self._unnamed.setdefault((offer.kind, self._home(offer)), []).append(offer)

    def find(self, kind: str, hole: str, loop: str = "") -> Found:
        own = name_parts(hole)
        folders = {None, *self._folders.get(own, ())}
        if kind == LOOP:
            names = [name_parts(loop), *([own] if len(self._loops.get(own, ())) == 1 else [])]
            named = [offer for name in names for offer in self._named.get((kind, name), [])]
            # Loops of one name in the folders of different holes are different loops.
            named = [offer for offer in named if self._home(offer) in folders]
        else:
            named = self._named.get((kind, own), [])
        near = [offer for folder in folders for offer in self._unnamed.get((kind, folder), [])]
        near = sorted((offer for offer in near if offer not in named), key=lambda o: o.title)
        claims = {offer: self._claim(offer, is_named=True) for offer in named}
        claims.update({o: self._claim(o, is_named=False) for o in near if self._is_alone(o)})
        best = max(claims.values(), default=0)
        if best:
            return Found([offer for offer, claim in claims.items() if claim == best], [])
        return Found([], [offer for offer in near if not self._strict or _is_plain(offer)])

    def _home(self, offer: Offer) -> Path | None:
        """The nearest folder around it that holds readings; None if it serves all."""
        if offer.given or offer.path is None:
            return None
        return next((folder for folder in offer.path.parents if folder in self._below), None)

    def _is_alone(self, offer: Offer) -> bool:
        """Whether only one hole, or for a loop only one loop, was read where it lies."""
        home = self._home(offer)
        if home is None:
            return True
        return len({loop if offer.kind == LOOP else hole for hole, loop in self._below[home]}) == 1

    def _claim(self, offer: Offer, *, is_named: bool) -> int:
        """The higher, the better; 0 is none."""
        if offer.given or offer.path is None:
            return 5 + is_named
        if offer.label and offer.headed and not is_named:
            return 0 if self._strict else 1
        if (
            offer.headed
            and offer.path.stem.casefold() in _STANDARD_NAMES
            and offer.path.suffix.lower() not in _LAYERS
        ):
            return 4
        if is_named or _is_plain(offer):
            # A layer is often what an earlier run made of the other files.
            return 2 if offer.path.suffix.lower() in _LAYERS else 3
        return 0 if self._strict or _names_another(offer.path) else 1


def _longest(parts: Parts, names: Container[Parts]) -> Parts:
    """The longest of the names that stands among the parts."""
    runs = (parts[start:end] for end in range(len(parts) + 1) for start in range(end))
    return max((run for run in runs if run in names), key=len, default=())


def _telling(path: Path) -> list[str]:
    """The parts of a file's name that are no plain word and no date."""
    parts = name_parts(path.stem)
    return [p for p in parts if p not in _PLAIN_WORDS and not (p.isdigit() and len(p) >= 3)]


def _is_plain(offer: Offer) -> bool:
    """As `collar.txt` and `gyro_2.csv` are."""
    return offer.path is None or (
        all(p.isdigit() for p in _telling(offer.path)) and not _names_another(offer.path)
    )


def _names_another(path: Path) -> bool:
    """As `DH-7.dad` and `Loop B.txt` do, where no such hole or loop was read."""
    parts, telling = name_parts(path.stem), _telling(path)
    has_word = any(not part.isdigit() for part in telling)
    has_number = any(part[0].isdigit() for part in parts)
    return bool(telling and {"loop", "hole"} & set(parts)) or (has_word and has_number)
