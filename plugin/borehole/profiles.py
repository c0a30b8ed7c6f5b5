"""The windows of a component down a hole, and which of them hold signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import BhtemError
from ..stacks.normalising import scaled
from ..stacks.stack import Stack
from ..stacks.units import is_per_ampere, parse_unit
from ..stacks.weighted_sums import current_factor
from ..types import Floats

# Fewer stations than this cannot tell a profile's noise from its shape.
_FEWEST_STATIONS = 6
# Noise alone reaches 3 to 4 at some station of a real hole.
_CLEAR = 8.0


@dataclass(frozen=True, eq=False)
class Profile:
    """The means of the repeats that are not rejected."""

    depths_m: Floats
    times_ms: Floats
    #: Shape (depths, times).
    values: Floats


def profiles_of(stacks: Sequence[Stack], component: str) -> list[Profile]:
    """One for each set of windows with which the component was read."""
    groups: dict[bytes, list[Stack]] = {}
    for row in stacks:
        if row.component == component and not row.rejected:
            groups.setdefault(row.off_time.windows_ms.round(3).tobytes(), []).append(row)
    return [_mean_of_repeats(rows) for rows in groups.values()]


def last_window_with_signal(profiles: Sequence[Profile]) -> int | None:
    """Counted from 1: the last window in which any profile is clear of its noise.

    None if no window is, or if the profiles are too short to tell.
    """
    ends = []
    for profile in profiles:
        if len(profile.depths_m) >= _FEWEST_STATIONS:
            clear = _is_clear(np.nan_to_num(profile.values))
            ends += (np.flatnonzero(clear) + 1).tolist()
    return max(ends, default=None)


def comparable(stacks: Sequence[Stack], like: Sequence[Stack]) -> list[Stack]:
    """Stacks of one survey, with their values in the units and at the current of another."""
    have, wanted = stacks[0].units, like[0].units
    units = parse_unit(have), parse_unit(wanted)
    if have == wanted:
        factor = 1.0
    elif units[0] and units[1] and units[0].kind == units[1].kind:
        factor = units[0].size / units[1].size
    else:
        raise BhtemError(
            f"{have or 'no unit'} cannot be drawn on a scale of {wanted or 'no unit'}."
        )
    result = []
    currents = {name: _usual_current(like, name) for name in {row.component for row in stacks}}
    for row in stacks:
        old = 1.0 if is_per_ampere(have) else row.current
        new = 1.0 if is_per_ampere(wanted) else currents[row.component]
        if not (old and new) and is_per_ampere(have) != is_per_ampere(wanted):
            raise BhtemError(f"{have} cannot be turned into {wanted}, as the current is unknown.")
        result.append(scaled(row, factor * (new / old if old and new else 1.0)))
    return result


def _usual_current(stacks: Sequence[Stack], component: str) -> float | None:
    own = [row for row in stacks if row.component == component] or stacks
    currents = [row.current for row in own if row.current]
    return float(np.median(currents)) if currents else None


def _mean_of_repeats(rows: Sequence[Stack]) -> Profile:
    depths, first, index = np.unique([row.station for row in rows], True, True)
    values = np.array(
        [row.off_time.values * current_factor(row, rows[first[at]]) for row, at in zip(rows, index)]
    )
    sums, counts = np.zeros((2, len(depths), values.shape[1]))
    np.add.at(sums, index, np.nan_to_num(values))
    np.add.at(counts, index, np.isfinite(values))
    return Profile(depths, rows[0].off_time.centres_ms, sums / np.where(counts > 0, counts, np.nan))


def _is_clear(values: Floats) -> Floats:
    """For each window: whether some station stands over the noise, as in the window before.

    The noise is the roughness down the hole. One station is enough, so that a thin conductor
    counts, but it must keep its sign and be clear in two windows, which a spike does not.
    """
    noise = np.median(np.abs(np.diff(values, 2, axis=0)), axis=0) / (0.6745 * np.sqrt(6))
    signs = np.sign(values) * (np.abs(values) > _CLEAR * noise)
    before = np.column_stack([signs[:, 0], signs[:, :-1]])
    return (signs * before > 0).any(axis=0)
