"""Writing so that a failure leaves no half-written file and harms no existing one."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import about


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as `parent`, removed afterwards."""
    with about(parent):
        parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".bhtem-unfinished-", dir=parent))
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if the block succeeds."""
    with scratch_folder(folder) as scratch:
        yield scratch
        with about(folder):
            for written in sorted(path for path in scratch.rglob("*") if path.is_file()):
                target = folder / written.relative_to(scratch)
                target.parent.mkdir(parents=True, exist_ok=True)
                written.replace(target)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A scratch path of the same name, which becomes `path` only if the block succeeds."""
    with staged_folder(path.parent) as scratch:
        yield scratch / path.name
