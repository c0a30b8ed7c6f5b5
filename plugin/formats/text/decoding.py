"""Text and numbers as people's programs save them. Every text format starts here."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable
from pathlib import Path

from ... import limits
from ...errors import BhtemError, about
from ...types import Warn

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{group} '][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, group in ((".", ","), (",", "."))
}
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
# The full-width signs and digits of East Asian keyboards.
_TYPOGRAPHY.update(str.maketrans({chr(ord(sign) + 0xFEE0): sign for sign in "+-.0123456789"}))


def encoding_of(head: bytes) -> str:
    """The encoding that the first bytes of a file mark or betray; UTF-8 if none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > 0.3 * min(len(head), 4096) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_text(path: Path, warn: Warn | None = None, *, stray_bytes: bool = False) -> str:
    """The text of a file in any usual encoding, with `\\n` for every kind of line end.

    A file does not say which Windows code page it is in. The Western one is taken, and
    `warn` hears of it if letters depend on that choice. With `stray_bytes`, a few control
    characters, such as a receiver leaves in its header, become U+FFFD.
    """
    with about(path.name):
        limits.check_limit(path.stat().st_size, limits.TEXT_BYTES, "bytes")
        data = path.read_bytes()
        encoding, guessed = encoding_of(data), False
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding != "utf-8":
                raise BhtemError(
                    f"the text breaks off or is damaged at byte {error.start}. Copy the file again."
                ) from error
            text, guessed = _legacy(data), True
        text = text.rstrip("\x00\x1a").replace("\ufeff", "")
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
        if not text.strip():
            raise BhtemError("the file is empty. Copy it from its source again.")
        if stray_bytes and len(_CONTROL.findall(text, 0, 65536)) <= 0.02 * min(len(text), 65536):
            text = _CONTROL.sub("\ufffd", text)
        elif _CONTROL.search(text, 0, 65536):
            raise BhtemError("this is not a text file. Check that it is the file you meant.")
    word = guessed and re.search(r"\w*[\u00c0-\u0192\ufffd]\w*", text)
    if word and warn:
        warn(
            f'{path.name} is not UTF-8 and was read as Windows-1252. If "{word.group()}" is '
            "misspelt, save the file as UTF-8."
        )
    return text


def _legacy(data: bytes) -> str:
    """Windows-1252; or, if most of its accents are sound UTF-8, only the stray bytes so."""
    mixed = data.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(mixed)) >= len(re.findall(r"[^\x00-\x7f]", mixed)):
        return data.decode("cp1252", errors="replace")
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed)


def tidy_number(text: str) -> str:
    """A number's text without padding, typographic signs or a spreadsheet's text marker."""
    text = text.translate(_TYPOGRAPHY).strip()
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.lstrip("'").rstrip("\u00b0").strip()


def to_number(text: str, decimal: str = ".") -> float | None:
    """The finite number that the text spells with that decimal mark, or None."""
    if not _PLAIN.fullmatch(text) or decimal != ".":
        text = tidy_number(text)
        if _GROUPED[decimal].fullmatch(text):
            text = re.sub(rf"[^0-9+\-{decimal}]", "", text)
        elif decimal == "," and "." in text:
            return None
        text = text.replace(decimal, ".")
        if not _PLAIN.fullmatch(text):
            return None
    value = float(text)
    return value if math.isfinite(value) else None


def parse_number(text: str, what: str, decimal: str = ".") -> float:
    """As `to_number`, but an error names `what`, such as `holes.csv, row 12: dip`."""
    value = to_number(text, decimal)
    if value is None:
        raise BhtemError(f'{what} "{text[:40]}" is not a number. Correct it in the file.')
    return value


def decimal_mark(cells: Iterable[str], *, point_is_usual: bool = True) -> str:
    """Which of point and comma the numbers among the cells use before their decimals.

    `1,234` alone could be either, and is refused. So is `1.234` unless `point_is_usual`.
    """
    votes = {".": 0, ",": 0}
    doubtful = ""
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if point is not None and comma is not None:
            if "," in cell or not point_is_usual:
                doubtful = cell
        elif point is not None or comma is not None:
            votes["." if comma is None else ","] += 1
            if max(votes.values()) >= 50:
                break
    if doubtful and not any(votes.values()):
        raise BhtemError(
            f'"{doubtful}" could have decimals or thousands. Save the numbers with commas '
            "between the columns, a decimal point and no thousands separator."
        )
    return "," if votes[","] > votes["."] else "."


def word_number(word: str, what: str) -> float:
    """A number among words that blanks separate, so that a comma can only be decimal."""
    value = parse_number(word if "." in word else word.replace(",", "."), what)
    if abs(value) > 1e30:
        raise BhtemError(f'{what} "{word[:40]}" is absurd. Correct it in the file.')
    return value
