"""Sizes past which input is refused at once. All lie well above real surveys."""

from __future__ import annotations

from .errors import BhtemError

#: Text files are read whole.
TEXT_BYTES = 512 * 2**20
#: One raw reading is held in memory; a usual one has 3 million samples.
READING_SAMPLES = 2**27
#: Noise recordings are streamed; this is 48 days at 4096 Hz.
RECORDING_SAMPLES = 2**34
#: Each window takes two fields, and a GeoPackage table holds 2,000.
WINDOWS = 500
MODEL_BYTES = 64 * 2**20
SAMPLE_RATE_HZ = 100_000_000


def check_limit(count: float, limit: int, what: str) -> None:
    """Refuse a count of `what` (plural) that is over its limit."""
    if count > limit:
        raise BhtemError(
            f"{count:,.0f} {what} is more than the limit of {limit:,}. "
            "If the file is sound, split it into smaller ones."
        )
