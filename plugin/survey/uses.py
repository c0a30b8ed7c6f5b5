"""What became of each file of a folder."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

#: What a file can be, besides stacked data or geometry.
RAW, INDEX, PROBE_TEST, OTHER = "raw record", "index of readings", "test of the probe", "other"
UNREADABLE, NOT_READ = "unreadable", "format that is not read"
_CLOSED = {
    ".dmp": "the older Crone dump is not read. If its readings are missing, ask for a PEM file",
    **dict.fromkeys((".zip", ".7z", ".rar"), "archives are not opened. Unpack it if it is needed"),
}


@dataclass(frozen=True)
class FileUse:
    path: Path
    #: What it is.
    kind: str
    used: bool
    reason: str
    hole: str = ""
    #: The count of its rows that were used, before any averaging.
    rows: int | None = None


def unread(paths: Sequence[Path], known: Collection[Path]) -> list[FileUse]:
    """Those of the paths that may hold readings in a form that is not read.

    One that has the name of a `known` file, but for its ending, is taken for that file's twin.
    """
    stems = {path.stem.casefold() for path in known}
    return [
        FileUse(path, NOT_READ, False, _CLOSED[path.suffix.lower()])
        for path in paths
        if path.suffix.lower() in _CLOSED and path.stem.casefold() not in stems
    ]


def path_within(path: Path, folder: Path | None) -> str:
    """With forward slashes. A file outside the folder keeps its whole path."""
    inside = folder is not None and folder in path.parents
    return (path.relative_to(folder) if folder and inside else path).as_posix()


def labels_of(paths: Sequence[Path], folder: Path | None) -> dict[Path, str]:
    """Each file's name or, where several share that, its path from their common folder."""
    namesakes: dict[str, list[Path]] = {}
    for path in paths:
        namesakes.setdefault(path.name.casefold(), []).append(path)
    labels = {}
    for own in namesakes.values():
        common = set.intersection(*(set(path.parents) for path in own))
        top = folder if folder in common else max(common, key=lambda p: len(p.parts), default=None)
        labels.update({path: path_within(path, top) if own[1:] else path.name for path in own})
    return labels


def summary(uses: Sequence[FileUse], folder: Path | None) -> list[str]:
    """A few lines for the log."""
    lines = []
    for word, used in (("Used", True), ("Not used", False)):
        own = [use for use in uses if use.used == used]
        kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(use.kind for use in own).items())
        names = [path_within(use.path, folder) for use in own if use.kind not in (RAW, OTHER)]
        listed = "; ".join(names[:12]) + (f"; and {len(names) - 12} more" if names[12:] else "")
        if own:
            lines.append(f"{word}: {len(own)} of {len(uses)} files ({kinds}). {listed}".strip())
    return lines
