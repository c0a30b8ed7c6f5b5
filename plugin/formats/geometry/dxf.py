"""Plates in DXF files: a 3DFACE for each, on a layer that is named after it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...errors import BhtemError, about
from ...types import Floats, Warn
from ..text.decoding import read_text, word_number

_FORBIDDEN = r'[<>/\\":;?*|=`,\x00-\x1f]'


def read_faces(path: Path, warn: Warn) -> list[tuple[str, Floats]]:
    """The name and the four corners of each face. Two triangles that share a side make one."""
    with about(path.name):
        with path.open("rb") as file:
            if file.read(18) == b"AutoCAD Binary DXF":
                raise BhtemError("it is binary. Save it as an ASCII DXF file.")
        faces: list[tuple[str, Floats]] = []
        others: Counter[str] = Counter()
        for kind, line, groups in _entities(read_text(path, warn)):
            if kind != "3DFACE":
                others[kind] += 1
                continue
            name, corners = _layer(groups, path.stem), _corners(groups, line)
            joined = _joined(faces[-1][1], corners) if faces and faces[-1][0] == name else None
            if joined is None:
                faces.append((name, corners))
            else:
                faces[-1] = (name, joined)
        if not faces:
            raise BhtemError("it holds no 3DFACE. Export the plates as faces, not in blocks.")
    if others:
        warn(f"{path.name}: only faces are read, not its {', '.join(sorted(others))}.")
    return faces


def write_faces(path: Path, faces: Sequence[tuple[str, Floats]]) -> None:
    """In the plain format of AutoCAD 12, which all mine software reads."""
    names = [_escaped(name) for name, _ in faces]
    groups: list[tuple[int, object]] = [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER")]
    groups += [(1, "AC1009"), (0, "ENDSEC"), (0, "SECTION"), (2, "TABLES")]
    groups += [(0, "TABLE"), (2, "LAYER"), (70, len(set(names)))]
    for name in dict.fromkeys(names):
        groups += [(0, "LAYER"), (2, name), (70, 0), (62, 1), (6, "CONTINUOUS")]
    groups += [(0, "ENDTAB"), (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    for name, (_, corners) in zip(names, faces):
        groups += [(0, "3DFACE"), (8, name)]
        for index, corner in enumerate(corners):
            groups += [(code + index, f"{value:.4f}") for code, value in zip((10, 20, 30), corner)]
    groups += [(0, "ENDSEC"), (0, "EOF")]
    path.write_bytes("".join(f"{code:3}\r\n{value}\r\n" for code, value in groups).encode("ascii"))


def _entities(text: str) -> Iterator[tuple[str, int, dict[int, str]]]:
    """The kind, the line and the values by group code of each entity that is in no block."""
    lines = text.strip().split("\n")
    kind, start, inside = "", 0, False
    groups: dict[int, str] = {}
    for at in range(0, len(lines) - 1, 2):
        code, value = lines[at].strip(), lines[at + 1].strip()
        if not re.fullmatch(r"-?[0-9]{1,4}", code):
            raise BhtemError(f'line {at + 1}: "{code[:20]}" is no DXF code. Export the file again.')
        if int(code):
            groups[int(code)] = value
            continue
        if kind == "SECTION":
            inside = groups.get(2) == "ENTITIES"
        elif inside:
            yield kind, start, groups
        if inside and value == "ENDSEC":
            return
        kind, start, groups = value, at + 2, {}
    if inside:
        raise BhtemError("it is cut short. Copy or export it again.")


def _corners(groups: Mapping[int, str], line: int) -> Floats:
    """Three or four. A triangle repeats its last."""
    place, count = f"line {line}: a face's coordinate", 4 if 13 in groups else 3
    corners = np.array(
        [
            [word_number(groups.get(code + n, ""), place) for code in (10, 20, 30)]
            for n in range(count)
        ]
    )
    return corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]


def _joined(first: Floats, second: Floats) -> Floats | None:
    """The four corners of two triangles that share a side."""
    same = np.linalg.norm(first[:, None] - second, axis=-1) < 1e-3
    if same.shape != (3, 3) or same.any(axis=0).sum() != 2 or same.any(axis=1).sum() != 2:
        return None
    shared, own, other = (
        first[same.any(axis=1)],
        first[~same.any(axis=1)],
        second[~same.any(axis=0)],
    )
    return np.vstack([shared[0], own, shared[1], other])


def _layer(groups: Mapping[int, str], unnamed: str) -> str:
    name = re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), groups.get(8, ""))
    return unnamed if name in ("", "0") else name.encode("utf-8", "replace").decode()


def _escaped(name: str) -> str:
    name = re.sub(_FORBIDDEN + "|[^\x00-\uffff]", "_", name).strip() or "0"
    return re.sub(r"[^ -~]", lambda letter: f"\\U+{ord(letter[0]):04X}", name)
