"""GDAL's failures to write, in words for the user. Its own messages quote SQL."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from ...errors import BhtemError, locked_error

_DISK = re.compile(r"disk is full|I/O error|No space|too large|quota|(?i:write (error|failed))")
_SQL = re.compile(r"\b(sql\w*|insert|create|update|select|delete|drop|commit)\b", re.IGNORECASE)


def write_error(name: str, reason: str) -> BhtemError:
    if "is locked" in reason:
        return locked_error(name)
    plain = " ".join(reason.split())
    detail = f" ({plain})" if plain and not _SQL.search(plain) else ""
    return BhtemError(
        f"{name} cannot be written{detail}. Check the free space on its disk, and its permissions."
    )


@contextmanager
def writing(name: str) -> Iterator[None]:
    """Raise if the disk fails GDAL on this thread, which it often only prints, as on closing."""
    failures = []

    def note(kind: int, _: int, message: str) -> None:
        if kind >= gdal.CE_Failure and _DISK.search(message):
            failures.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    except RuntimeError as error:
        # GDAL raises this too, once any plugin has switched its exceptions on.
        raise write_error(name, failures[0] if failures else str(error)) from None
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise write_error(name, failures[0])
