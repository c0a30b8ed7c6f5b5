"""Finding the index of a folder of records, and the files that it speaks of."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Optional

from ...plugin.formats.index import is_other_table, rows_by_file, tables_named
from ...plugin.formats.text.tables import Column, Row, Table
from ..framework.inputs import Inputs
from ..framework.parameters import FOLDER

INDEX = "INDEX"
#: A file, and its row of the index if it has one.
Entry = tuple[Path, Optional[Row]]


def indexed_files(
    job: Inputs, paths: Sequence[Path], name: str, columns: Sequence[Column], foreign: str = ""
) -> list[Entry]:
    """The files to read. An index is the parameter INDEX, or a table whose name matches `name`.

    An index also keeps out the subfolders of which it lists nothing, as they hold other things.
    A row that fills the column `foreign` is of such another thing.
    """
    folder, chosen = job.file(FOLDER), set(job.chosen_files())
    indexes = _indexes(job, folder, paths, name, columns)
    rows: dict[Path, list[Row]] = {}
    for table, home in indexes:
        rows.update(rows_by_file(table, home, paths, job.warn if folder else lambda _: None))
    others = {path for path in rows if path not in chosen and rows[path][0].text(foreign)}
    rows = {path: own for path, own in rows.items() if path not in others}
    listed_folders = {path.parent for path in rows}
    entries: list[Entry] = [
        (path, row) for path in rows if folder or path in chosen for row in rows[path]
    ]
    index = job.location(INDEX)
    passed_over = set()
    for path in paths:
        if path in rows or path in others or is_other_table(path) or path == index:
            continue
        if rows and path not in chosen and path.parent not in listed_folders:
            passed_over.add(path.parent)
        else:
            entries.append((path, None))
    for other in sorted(passed_over):
        job.info(f"The index lists nothing in {other}, so that folder was passed over.")
    return entries


def _indexes(
    job: Inputs, folder: Path | None, paths: Sequence[Path], name: str, columns: Sequence[Column]
) -> list[tuple[Table, Path]]:
    if job.given(INDEX):
        path = job.location(INDEX)
        home = path.parent if path else folder or paths[0].parent
        return [(job.table(INDEX, columns), home)]
    found = tables_named(folder, name)[:1] if folder else []
    for parent in () if found else dict.fromkeys(path.parent for path in paths):
        # Records often lie in a subfolder beside their index.
        above = [] if parent == folder else tables_named(parent.parent, name)
        found += [*tables_named(parent, name), *above][:1]
    return [(job.table_file(path, columns), path.parent) for path in dict.fromkeys(found)]
