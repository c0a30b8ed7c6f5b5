"""How names of holes, loops and recorders are compared and ordered."""

from __future__ import annotations

import re
import unicodedata


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case or in spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key under which DH-2 comes before DH-10."""
    parts = re.findall(r"([0-9]{1,18})|([^0-9]+)", name_key(name))
    return [(int(digits), "") if digits else (-1, text) for digits, text in parts]


def component_name(text: str) -> str:
    """A component in capitals. A probe's Z runs along the hole, so it is A as it stands."""
    name = text.strip().upper()
    return "A" if name == "Z" else name


def name_parts(name: str) -> tuple[str, ...]:
    """A name's runs of letters and of digits, so that `DH 01`, `dh_1` and `DH-01` are alike.

    One letter after a number stays with it, as `DH-1A` is another hole.
    """
    runs = re.findall(
        r"[0-9]+(?:[a-z](?![a-z]))?|[^\W0-9_]+", unicodedata.normalize("NFKC", name).casefold()
    )
    return tuple(run.lstrip("0") or "0" for run in runs)
