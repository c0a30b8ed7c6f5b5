"""SMARTem24 and DigiAtlantis `.raw` records, as X. Dai's thesis (UQAT) describes them.

No file from an instrument was at hand, so whatever does not add up is refused.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import BhtemError
from ...types import Floats
from ..text.decoding import parse_number
from .series import Series, read_integers

_HEAD_BYTES = 2**18
_TAG = re.compile(rb"(?:\xef\xbb\xbf)?[ \t]*<([^<>/\r\n]+)>([^\r\n]*)</\1>[ \t]*\r?\n")
_NAME = re.compile(r"(?i).*_[0-9]{8}_[0-9.]+_([a-z]+)_[0-9]+_([0-9]{1,9})")


def open_raw(path: Path) -> list[Series]:
    with path.open("rb") as file:
        tags, offset = _header(file.read(_HEAD_BYTES))
    known = {name.casefold(): value for name, value in tags.items()}

    def tag(name: str) -> str:
        if name.casefold() not in known:
            raise BhtemError(f"its header lacks <{name}>. Is it a whole SMARTem24 .raw file?")
        return known[name.casefold()]

    rate, base, scale, volts = (
        parse_number(tag(name).replace(",", "."), f"<{name}>")
        for name in ("SampleRate", "Freq", "scale", "volt_offset")
    )
    bits = re.search(r"[0-9]+", tag("DataFormat"))
    if bits is None or bits.group() not in ("16", "24", "32"):
        raise BhtemError(
            f'<DataFormat> is "{tag("DataFormat")}". Only 16, 24 and 32 bits can be read.'
        )
    if not (1e-6 < base < rate / 4 and 1e-30 < abs(scale) < 1e6 and abs(volts) < 1e6):
        raise BhtemError("<SampleRate>, <Freq>, <scale> or <volt_offset> is absurd: it is damaged.")
    width, quarter = int(bits.group()) // 8, rate / (4 * base)
    count, spare = divmod(path.stat().st_size - offset, width)
    # The frequency is printed with few digits, so the length is known only that well.
    slack = 1 + count * (0 if quarter.is_integer() else 1e-4)
    if spare or abs(count - quarter * round(count / quarter)) >= slack:
        raise BhtemError(
            f"its {count * width + spare:,} bytes of samples are no whole number of transients "
            f"({quarter:.6g} samples of {width} bytes each). The file is cut short: copy it again."
        )

    def read(start: int, stop: int) -> Floats:
        counts = read_integers(path, offset + start * width, stop - start, width)
        millivolts = counts.astype(float if width == 4 else np.float32)
        millivolts *= 1000 * scale
        millivolts -= 1000 * volts
        return millivolts

    name = _NAME.fullmatch(path.stem)
    if name and "readingnumber" not in known:
        tags["ReadingNumber"] = name.group(2)
    component = name.group(1).upper() if name else ""
    return [
        Series(path, count, read, rate, "mV", component, base, starts_on_time=True, metadata=tags)
    ]


def _header(head: bytes) -> tuple[dict[str, str], int]:
    """The tags, and where the samples start: after the one line that follows the tags."""
    tags, offset = {}, 0
    while tag := _TAG.match(head, offset):
        tags[tag.group(1).decode("latin-1")] = tag.group(2).decode("latin-1").strip()
        offset = tag.end()
    if not tags:
        raise BhtemError("this is not a SMARTem24 .raw file: it does not start with <Tag> lines.")
    if b"\n" not in head[offset : offset + 1000]:
        raise BhtemError("the file is cut short or damaged in its header. Copy it again.")
    return tags, head.index(b"\n", offset) + 1
