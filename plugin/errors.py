"""The one family of errors that the plugin raises on purpose."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class BhtemError(Exception):
    """Something the user can mend. The message names the file, the place and the cure."""


class Cancelled(Exception):
    """The user stopped the run. Not a BhtemError, so that no batch carries on past it."""


def disk_error(subject: object, error: OSError) -> BhtemError:
    return BhtemError(
        f"{subject}: {error.strerror or error}. Check the path, its permissions and the free "
        "space on its disk."
    )


def locked_error(name: str) -> BhtemError:
    return BhtemError(
        f"{name} is locked: another program, such as Excel, has it open, or you may not change "
        "it. Close it there, or choose another name."
    )


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the name of a file or row in front of an error that does not yet carry it."""
    try:
        yield
    except BhtemError as error:
        if str(error).startswith(str(subject)):
            raise
        raise BhtemError(f"{subject}: {error}") from error
    except OSError as error:
        raise disk_error(subject, error) from error
