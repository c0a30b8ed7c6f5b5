"""The files of a survey's folder, and the table that says what became of each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ...plugin.layers.fields import table_layer
from ...plugin.names import natural_order
from ...plugin.survey.uses import OTHER, FileUse, path_within, summary, unread
from ..framework import parameters as p
from ..framework.job import Job

FILES_USED = "FILES_USED"
_VERSION = 1
_FIELDS = {"path": str, "kind": str, "hole": str, "used": bool, "reason": str, "rows": int}


def file_table_out() -> Any:
    help = "A row for every file: what it is, whether it was used, and why."
    return p.sink(FILES_USED, "Files used", help, optional=True)


def every_file(job: Job) -> list[Path]:
    """The chosen files, and all under the folder that are not hidden."""
    folder = job.file(p.FOLDER)
    if folder is None:
        return job.chosen_files()
    found = [
        path
        for path in folder.rglob("*")
        if not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        and path.is_file()
    ]
    found.sort(key=lambda path: natural_order(str(path)))
    return list(dict.fromkeys([*job.chosen_files(), *found]))


def write_file_table(job: Job, uses: Iterable[FileUse], paths: Sequence[Path]) -> None:
    """A row for each of the paths and uses. Of two uses of one file, the later counts."""
    unknown = "no readings were found in it, and no geometry that was needed"
    by_path = {path: FileUse(path, OTHER, False, unknown) for path in paths}
    by_path.update({use.path: use for use in uses})
    closed = unread(paths, [path for path, use in by_path.items() if use.hole])
    by_path.update({use.path: use for use in closed})
    for path in paths:
        if path.suffix.lower() == ".prj" and _has_used_table(path, by_path):
            by_path[path] = FileUse(path, "CRS", True, "the CRS of the table beside it")
    folder = job.file(p.FOLDER)
    job.warn_each((path_within(use.path, folder), use.reason) for use in closed)
    for line in summary(list(by_path.values()), folder):
        job.info(line)
    rows = [{**vars(use), "path": path_within(use.path, folder)} for use in by_path.values()]
    job.write_layer(FILES_USED, table_layer(_FIELDS, rows, _VERSION))


def _has_used_table(prj: Path, uses: dict[Path, FileUse]) -> bool:
    return any(use.used and path.with_suffix(prj.suffix) == prj for path, use in uses.items())
