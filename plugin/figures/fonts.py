"""Fonts for names in scripts that matplotlib's own font lacks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def fit_fonts(drawing: Any) -> str:
    """Give each text of a figure or artist a font that can draw it. Call it before rendering.

    The result is a warning for the log, or empty. It names the characters that no installed
    font has; a question mark stands for each in the drawing.
    """
    lost: set[str] = set()
    for text in _texts(drawing):
        words = text.get_text()
        if words.isascii():
            continue
        properties = text.get_fontproperties().copy()
        usual = str(font_manager.findfont(properties))
        path, lacking = _best_font(usual, frozenset(words) - {"\n"})
        if path != usual:
            properties.set_file(path)
            text.set_fontproperties(properties)
        if lacking:
            text.set_text("".join("?" if letter in lacking else letter for letter in words))
            lost |= lacking
    if not lost:
        return ""
    return (
        f'No installed font can draw "{"".join(sorted(lost))}", so the plots show "?" instead. '
        "Install a font for that script, such as Noto Sans, and delete the file fontlist-*.json "
        "in matplotlib's cache folder."
    )


def _texts(artist: Any) -> Iterator[Text]:
    """All but the numbers of ticks, which are slow to make and need no other font."""
    if isinstance(artist, Text):
        yield artist
    for child in [artist.label] if isinstance(artist, Axis) else artist.get_children():
        yield from _texts(child)


@lru_cache(maxsize=1024)
def _best_font(usual: str, letters: frozenset[str]) -> tuple[str, frozenset[str]]:
    """The font that lacks the fewest of the letters, and those that it lacks."""
    best, least = usual, _lacking(usual, letters)
    for path in _installed() if least else ():
        lacking = _lacking(path, letters)
        if len(lacking) < len(least):
            best, least = path, lacking
        if not least:
            break
    return best, least


def _installed() -> list[str]:
    """Upright fonts of ordinary weight first. A "last resort" font draws only boxes."""
    fonts = sorted(
        font_manager.fontManager.ttflist,
        key=lambda font: (font.style != "normal", font.weight not in (400, "normal"), font.name),
    )
    return [font.fname for font in fonts if "lastresort" not in font.name.lower().replace(" ", "")]


def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        # matplotlib's list of fonts outlives their files.
        return letters
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))
