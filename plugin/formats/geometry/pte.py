"""Maxwell's plate files. They place a plate by the middle of its top edge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...conductors.plate import Plate, plate_axes
from ...errors import BhtemError, about
from ...types import Warn
from ..text.decoding import parse_number, read_text

_PLACE = ("East", "North", "Level", "Dip", "Dip Direction", "Plunge", "Length", "Depth Extent")
_UNSET = -1e33
_PLUNGE = "it plunges, and the sense of Maxwell's plunge is unconfirmed. Compare its corners"
_FLAGS = ("Thick Plate", "Flat Top", "Attach to Tx.")
# What follows a plate's numbers. Nothing here changes its response.
_SETTINGS: tuple[str | tuple[str, object], ...] = (
    "INVERT ON PARAMETERS?",
    *((key, "YES") for key in (*_PLACE, "c-t")),
    *(("Conductivity", "NO"), ("Thickness", "NO"), ("Inv. Start Ch.", 1), ("Inv. End Ch.", 100)),
    "COLE-COLE PARAMETERS",
    *(("Use Cole-Cole", "NO"), ("C-C Tau", "0.1000"), ("C-C m", "0.1000"), ("C-C c", "0.2500")),
    *("PLATE BORDER", ("Line Thick.", "0.20"), ("Line Style", 0)),
    *("RIBBONS", ("Line Thick.", "0.10"), ("Line Style", 1)),
    *("PLATE COLOUR", ("Colour Red", 192), ("Colour Green", 57), ("Colour Blue", 43)),
)

#: A key in small letters, and its line's number and value.
Block = Mapping[str, tuple[int, str]]


def read_pte(path: Path, warn: Warn) -> list[Plate]:
    """A plate that is damaged is reported and left out."""
    header, *blocks = _blocks(read_text(path, warn))
    plates: list[Plate] = []
    problem = f"{path.name} holds no plate. Choose a Maxwell plate file."
    for block in blocks:
        try:
            with about(f"{path.name}, line {block['plate'][0]}"):
                plate = _plate(block, f"{path.stem} {len(plates) + 1}")
        except BhtemError as error:
            problem = str(error)
            warn(f"Left out: {problem}")
            continue
        plates.append(plate)
        for doubt in _doubts(block, plate):
            warn(f"{path.name}, {plate.name}: {doubt}.")
    if not plates:
        raise BhtemError(problem)
    stated = header.get("total plates", (0, ""))[1]
    if stated.isdecimal() and stated.lstrip("0") != str(len(blocks)):
        warn(f"{path.name} states {stated} plates and holds {len(blocks)}. Is it cut short?")
    return plates


def write_pte(path: Path, plates: Sequence[Plate], warn: Warn) -> None:
    lines: list[str | tuple[str, object]] = [
        "MAXWELL PLATE FILE : 2",
        ("TOTAL PLATES", len(plates)),
    ]
    for number, plate in enumerate(plates, 1):
        top = plate.corners_m[:2].mean(axis=0)
        place = (*top, plate.dip, plate.dip_direction, plate.plunge, *(2 * plate.half_sides_m))
        lines += [
            "*" * 28,
            ("PLATE", number),
            ("Name", " ".join(plate.name.split())),
            ("Use", "YES"),
        ]
        lines += [(key, "NO") for key in _FLAGS]
        lines += [(key, f"{value:.4f}") for key, value in zip(_PLACE, place)]
        lines += [("c-t", f"{plate.conductance_s:.4f}" if plate.conductance_s else "-1e33")]
        lines += [("Conductivity", "-1e33"), ("Thickness", "-1e33"), ("Skew", "1.0000")]
        lines += [("Ribbons", 10), *_SETTINGS]
    plunging = [plate.name for plate in plates if abs(plate.plunge) > 0.05]
    if plunging:
        warn(f"{', '.join(plunging[:5])}: {_PLUNGE} in Maxwell with the layer's.")
    text = [line if isinstance(line, str) else f"{line[0]:<14}: {line[1]}" for line in lines]
    data = "\r\n".join([*text, ""])
    try:
        path.write_bytes(data.encode("cp1252"))
    except UnicodeEncodeError:
        path.write_bytes(data.encode("utf-8-sig"))


def _blocks(text: str) -> list[Block]:
    """The header, then each plate's keys. They come again, with YES or NO, for the inversion."""
    blocks: list[dict[str, tuple[int, str]]] = [{}]
    inverting = False
    for number, line in enumerate(text.split("\n"), 1):
        key, colon, value = line.partition(":")
        key = " ".join(key.lower().split())
        if key == "plate" and colon:
            blocks.append({})
            inverting = False
        inverting = inverting or key.startswith("invert on")
        if colon and (not inverting or key == "use cole-cole"):
            blocks[-1].setdefault(key, (number, value.strip()))
    return list(blocks)


def _number(block: Block, key: str) -> float | None:
    line, text = block.get(key.lower(), (0, ""))
    if not text:
        return None
    value = parse_number(text if "." in text else text.replace(",", "."), f"{key} on line {line}")
    return None if abs(value) >= abs(_UNSET) / 10 else value


def _says(block: Block, key: str, word: str) -> bool:
    return block.get(key.lower(), (0, ""))[1].upper() == word


def _plate(block: Block, unnamed: str) -> Plate:
    numbers = {key: _number(block, key) for key in _PLACE}
    missing = [key for key, value in numbers.items() if value is None and key != "Plunge"]
    if missing:
        raise BhtemError(f"the plate has no {', '.join(missing)}. Save it again from Maxwell.")
    *top, dip, direction, plunge, length, extent = (value or 0.0 for value in numbers.values())
    east, north, up = (np.array(top) + plate_axes(dip, direction, plunge)[1] * extent / 2).tolist()
    conductance = _number(block, "c-t")
    product = (_number(block, "Conductivity") or 0) * (_number(block, "Thickness") or 0)
    if not conductance or _says(block, "Thick Plate", "YES"):
        conductance = product or conductance or None
    name = block.get("name", (0, ""))[1] or unnamed
    return Plate(name, east, north, up, dip, direction, plunge, length, extent, conductance)


def _doubts(block: Block, plate: Plate) -> list[str]:
    doubts = (
        (_says(block, "Use", "NO"), "it is switched off in Maxwell. Delete it if it is not wanted"),
        (_says(block, "Thick Plate", "YES"), "it is thick, and was taken as its thin mid-plane"),
        (_says(block, "Flat Top", "YES"), "its flat top was ignored"),
        (_says(block, "Attach to Tx.", "YES"), "it moves with the loop in Maxwell, and not here"),
        (_says(block, "Use Cole-Cole", "YES"), "its Cole-Cole dispersion was ignored"),
        (plate.conductance_s is None, "it has no conductance. Fill in conductance_s to model it"),
        (plate.plunge != 0, f"{_PLUNGE} with Maxwell's"),
    )
    return [doubt for holds, doubt in doubts if holds]
