"""Writing many files so that all of them take their places, or none does."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ..errors import BhtemError, about, disk_error, locked_error

#: What GDAL and SQLite keep beside a file. Left there, it would be taken for the new file's.
_SIDECARS = (".ovr", ".ovr.aux.xml", ".aux.xml", ".aux", ".msk", "-journal", "-wal", "-shm")
#: On Windows a virus scanner or a sync client holds a new file for a moment.
_PAUSES_S = (0.05, 0.2, 0.75)


class Change(Protocol):
    """One step of a commit. An `apply` that fails leaves `path` as it was."""

    @property
    def path(self) -> Path: ...

    @property
    def backup(self) -> Path: ...

    def apply(self) -> None: ...

    def undo(self) -> None: ...


@dataclass(frozen=True)
class Move:
    """A written file takes the place of `path`. With none, `path` is only taken away."""

    path: Path
    written: Path | None
    backup: Path

    def apply(self) -> None:
        check_replaceable(self.path)
        if self.written is None:
            _rename(self.path, self.backup)
        elif self.path.exists():
            self._replace(self.written)
        else:
            _rename(self.written, self.path)

    def undo(self) -> None:
        if self.backup.exists():
            _rename(self.backup, self.path)
        else:
            self.path.unlink()

    def _replace(self, written: Path) -> None:
        with suppress(OSError):
            shutil.copymode(self.path, written)
        # The old file stays in place meanwhile, so that a power cut leaves the old or the new.
        try:
            os.link(self.path, self.backup)
        except OSError:
            shutil.copy2(self.path, self.backup)
        _rename(written, self.path)


class Staging:
    """Scratch folders to write in, which last as long as the `with` block."""

    def __init__(self) -> None:
        self._scratch: list[Path] = []
        self._made: list[Path] = []
        #: Each scratch folder, and the folder that its files are bound for.
        self._bound_for: dict[Path, Path] = {}
        self._stale: list[Path] = []
        #: Scratch folders that hold the only copy of an old file.
        self._kept: set[Path] = set()

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: Any) -> None:
        for scratch in set(self._scratch) - self._kept:
            shutil.rmtree(scratch, ignore_errors=True)
        for folder in reversed(self._made):
            # Only if nothing was put in it.
            with suppress(OSError):
                folder.rmdir()

    def scratch(self, folder: Path) -> Path:
        """A hidden folder in `folder`, whose files go nowhere. Close them before the block ends.

        It is not made by `tempfile`: on Windows only the owner could read the files that come out
        of such a folder, and where nothing can be written `tempfile` tries names almost for ever.
        """
        scratch = folder / f".bhtem-unfinished-{secrets.token_hex(4)}"
        with about(folder):
            self._made += [parent for parent in reversed(scratch.parents) if not parent.exists()]
            scratch.mkdir(parents=True)
        self._scratch.append(scratch)
        return scratch

    def folder(self, folder: Path) -> Path:
        """A scratch folder whose files move into `folder` on `commit`."""
        scratch = self.scratch(folder)
        self._bound_for[scratch] = folder
        return scratch

    def file(self, path: Path) -> Path:
        """A scratch path that becomes `path` on `commit`. Files beside it move along."""
        path = path.resolve()
        check_not_protected(path)
        return self.folder(path.parent) / path.name

    def discard(self, paths: Iterable[Path]) -> None:
        """Take these files away on `commit`, unless new ones replace them."""
        self._stale += paths

    def written(self) -> dict[Path, Path]:
        """The files written so far, by their true places."""
        return {
            folder / path.relative_to(scratch): path
            for scratch, folder in self._bound_for.items()
            for path in sorted(scratch.rglob("*"))
            if path.is_file()
        }

    def commit(self, more: Iterable[Change] = ()) -> None:
        """Put the files in place, then make `more` changes. On any failure, take all back."""
        done: list[Change] = []
        try:
            for change in (*self._moves(), *more):
                try:
                    change.apply()
                except OSError as error:
                    raise disk_error(change.path, error) from error
                done.append(change)
        except BaseException as error:
            self._undo(done, error)
            raise

    def _moves(self) -> list[Move]:
        written = self.written()
        sidecars = [path.with_name(path.name + end) for path in written for end in _SIDECARS]
        stale = dict.fromkeys(path for path in (*sidecars, *self._stale) if path.is_file())
        files = {**stale, **written}
        backups = {parent: self.scratch(parent) for parent in {path.parent for path in files}}
        return [Move(path, new, backups[path.parent] / path.name) for path, new in files.items()]

    def _undo(self, done: list[Change], cause: BaseException) -> None:
        problems = []
        for change in reversed(done):
            try:
                change.undo()
            except (OSError, BhtemError):
                problems.append(f"{change.path} was written and could not be put back.")
                if change.backup.exists():
                    problems.append(f"What it held is in {change.backup}.")
                    self._kept.add(change.backup.parent)
        if problems:
            raise BhtemError(" ".join([str(cause), *problems])) from cause


def check_replaceable(path: Path) -> None:
    """Refuse a place that a new file cannot take, or whose file another program holds."""
    check_not_protected(path)
    if path.exists():
        # Windows refuses even this for an open file. Elsewhere it does nothing.
        _rename(path, path)


def check_unlocked(path: Path) -> None:
    """For a file that QGIS holds, and will let go of. QGIS lets others write; Excel does not."""
    check_not_protected(path)
    try:
        with suppress(FileNotFoundError):
            path.open("r+b").close()
    except PermissionError as error:
        raise locked_error(path.name) from error


def check_not_protected(path: Path) -> None:
    if path.is_dir():
        raise BhtemError(f"{path} is a folder. Choose the name of a file.")
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise BhtemError(f"{path} is read-only. Allow writing to it, or choose another name.")


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    with Staging() as staging:
        yield staging.scratch(parent)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A scratch path of the same name, which becomes `path` only if the block succeeds."""
    with Staging() as staging:
        yield staging.file(path)
        staging.commit()


def _rename(source: Path, target: Path) -> None:
    for pause in _PAUSES_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    raise locked_error(target.name)
