"""Type names shared by all packages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Callable

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.floating[Any]]
    Ints = NDArray[np.integer[Any]]
    Bools = NDArray[np.bool_]
else:
    # numpy 1.20 has no NDArray.
    Floats = Ints = Bools = np.ndarray

#: Told the fraction done, 0 to 1. It raises `Cancelled` to stop the work.
Progress = Callable[[float], None]
#: Told what the user should know although the work goes on.
Warn = Callable[[str], None]


def no_progress(fraction: float) -> None:
    """The `Progress` of callers who do not watch."""
