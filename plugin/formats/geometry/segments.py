"""Crone's hole survey as straight segments, in a PEM file or alone in a `.seg` file."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...borehole.trajectory import LONGEST_M, Trajectory, straight_segments
from ...errors import BhtemError
from ...types import Warn

_UNIT_CODE = 2


def course_of_segments(name: str, rows: Sequence[Sequence[float]], warn: Warn) -> Trajectory | None:
    """The path from a collar at 0, or None if no row has a length.

    A row is azimuth, dip (positive down) and length, then perhaps a unit code and the depth at
    its end. `warn` gets a clause about the file.
    """
    rows = [row for row in rows if row[2] != 0]
    if not rows:
        return None
    azimuths, dips, lengths = np.array([row[:3] for row in rows]).T
    if lengths.min() < 1e-3 or lengths.sum() > LONGEST_M:
        raise BhtemError("a segment of its hole has an absurd length. Correct the <P> lines.")
    last = rows[-1]
    if len(last) >= 5 and last[3] == _UNIT_CODE and abs(lengths.sum() - last[4]) > 0.5:
        warn(
            f"its segments add up to {lengths.sum():g} m but end at {last[4]:g} m; their lengths "
            "were used"
        )
    return straight_segments(name, np.zeros(3), lengths, azimuths, -dips)
