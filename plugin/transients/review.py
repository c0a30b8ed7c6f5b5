"""The reasons that a record gives for a second look."""

from __future__ import annotations

from .record import CLIPPED, Record
from .timing import OFF, ON

_MANY_REPLACED = 0.2
_FEW_TRANSIENTS = 24


def review(record: Record, used: int) -> tuple[list[str], bool]:
    """Why a reading is worth a second look, and whether its off-time is overloaded."""
    reasons, overload = list(record.notes), False
    total = 2 * record.half_periods
    left_in = {index: why for index, why in record.faults.items() if index not in record.replaced}
    for kind, name in ((ON, "on-time, so the primary is too low"), (OFF, "off-time")):
        clipped = sum(why == CLIPPED and index % 2 == kind for index, why in left_in.items())
        if clipped > record.half_periods / 4:
            reasons.append(f"the receiver clips in the {name}")
            overload = overload or kind == OFF
            left_in = {index: why for index, why in left_in.items() if index % 2 != kind}
    if left_in:
        reasons.append(f"{len(left_in)} clipped or dropped-out transients were not replaced")
    if len(record.replaced) > _MANY_REPLACED * total:
        reasons.append(f"{len(record.replaced)} of {total} transients were replaced")
    if record.timing.base_frequency and used < _FEW_TRANSIENTS:
        reasons.append(f"only {used} transients, so the errors are rough")
    return reasons, overload
