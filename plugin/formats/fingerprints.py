"""Knowing a file again: after its folder was moved, or after it was changed."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import BhtemError, about

_BLOCK, _CHUNK = 4096, 2**20
_FOLDERS_UP = 3


def fingerprint(path: Path) -> str:
    """A digest that notices accidents, not forgery, at the speed of reading.

    It hashes the sum and the first bytes of every block. Stored readings rely on it.
    """
    with about(path.name):
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=8192)
def _digest(path: Path, size: int, *changed: int) -> str:
    digest = hashlib.blake2b(str(size).encode(), digest_size=12)
    words = np.empty((_CHUNK // _BLOCK, _BLOCK // 8), dtype="<u8")
    with path.open("rb") as file:
        while count := file.readinto(words.data):
            whole = words[: count // _BLOCK]
            sums = np.einsum("ij->i", whole).astype("<u8")
            rest = words.view(np.uint8).ravel()[whole.nbytes : count]
            digest.update(sums.tobytes() + whole[:, :1].tobytes() + rest.tobytes())
    return digest.hexdigest()


def locate(stored: str, expected: str, near: Sequence[Path] = ()) -> Path:
    """The file with that fingerprint: where it was, or at a like place by the folders `near`."""
    changed = None
    for path in _candidates(stored, near):
        if path.is_file():
            if not expected or fingerprint(path) == expected:
                return path
            changed = changed or path
    if changed:
        raise BhtemError(
            f"{changed.name} has changed since it was used ({changed.parent}). Restore the "
            "file, or start again from it."
        )
    raise BhtemError(
        f"{file_name(stored)} is missing ({stored}). Put it back, or keep this layer in the "
        "survey folder and move them together."
    )


def file_name(stored: str) -> str:
    """The last part of a path from any system."""
    return re.split(r"[/\\]", stored)[-1]


def _candidates(stored: str, near: Sequence[Path]) -> Iterator[Path]:
    yield Path(stored)
    parts = [part for part in re.split(r"[/\\]", stored) if part and not part.endswith(":")]
    for folder in near:
        for anchor in (folder, *list(folder.parents)[:_FOLDERS_UP]):
            for length in range(1, len(parts) + 1):
                yield anchor.joinpath(*parts[-length:])
