"""How wide text is, so that it can be wrapped before it is drawn."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from ..canvas import LIGHT


@dataclass(frozen=True)
class Font:
    points: float
    bold: bool = False
    colour: str = LIGHT.ink

    @property
    def weight(self) -> str:
        return "bold" if self.bold else "normal"

    @property
    def line_in(self) -> float:
        return 1.25 * self.points / 72


BODY, BOLD = Font(8), Font(8, bold=True)


def width_in(text: str, font: Font) -> float:
    return sum(_advance(letter, font.weight) for letter in text) * font.points / 72


def wrap(text: str, room_in: float, font: Font) -> list[str]:
    """At least one line. A word that is too long for a line, as a path may be, is broken."""
    lines = [""]
    for word in re.findall(r"[^ \t\r\n]+", text):
        if lines[-1] and width_in(f"{lines[-1]} {word}", font) <= room_in:
            lines[-1] += f" {word}"
            continue
        while word:
            count = _fitting(word, room_in, font)
            lines.append(word[:count])
            word = word[count:]
    return lines[1:] or lines


def shortened(text: str, room_in: float, font: Font) -> str:
    text = " ".join(text.split())
    if width_in(text, font) <= room_in:
        return text
    return text[: _fitting(text, room_in - width_in("\u2026", font), font)] + "\u2026"


def _fitting(text: str, room_in: float, font: Font) -> int:
    """How many of the first letters fit; at least one."""
    for count, letter in enumerate(text):
        room_in -= width_in(letter, font)
        if room_in < 0:
            return max(count, 1)
    return len(text)


@lru_cache(maxsize=4096)
def _advance(letter: str, weight: str) -> float:
    """As a share of the font's size. A letter that another font must draw is taken as square."""
    face = FT2Font(font_manager.findfont(font_manager.FontProperties(weight=weight)))
    if not face.get_char_index(ord(letter)):
        return 1.0
    face.set_size(100, 72)
    return float(face.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100
