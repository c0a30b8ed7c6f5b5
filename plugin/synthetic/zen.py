"""Modelled samples in the layout of a Zonge ZEN, so that the demo is read as real files are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ..formats.samples.z3d import GPS_EPOCH, MILLIVOLTS_PER_COUNT, RECORD_BYTES, gps_to_utc
from ..formats.samples.z3d_blocks import MARKER, SETTLING_BLOCKS, STAMP_BYTES, WEEK
from ..types import Floats


def write_z3d(
    path: Path,
    chunks_mv: Iterable[Floats],
    rate: int,
    start_utc: int,
    metadata: Mapping[str, object],
    *,
    fix: tuple[float, float] | None = None,
    gain: int = 1,
) -> None:
    """Each chunk holds whole seconds; one that starts with NaN is left out, as a gap.

    `fix` is a longitude and latitude. Without it the recorder has seen no satellite.
    """
    gps = round(2 * start_utc - gps_to_utc(start_utc)) - SETTLING_BLOCKS
    week, second = divmod(gps - round(GPS_EPOCH), WEEK)
    longitude, latitude = map(math.radians, fix or (0, 0))
    header = {"Main.hex Buildnum": 4332, "A/D Rate": rate, "A/D Gain": gain, "GpsWeek": week}
    place = {"Lat": latitude, "Long": longitude, "Alt": 0, "NumSats": 7 if fix else 0}
    planned = datetime.fromtimestamp(gps + 1, timezone.utc)
    schedule = {"Schedule.Date": f"{planned:%Y-%m-%d}", "Schedule.Time": f"{planned:%H:%M:%S}"}
    items = "|".join(f"{key}={value}" for key, value in metadata.items()) + "|"
    records = [
        ("GPS Brd339 Logfile", "".join(f"{k} = {v}\n" for k, v in {**header, **place}.items())),
        (
            "GPS Brd339/Brd357 Schedule Details",
            "".join(f"{k} = {v}\n" for k, v in schedule.items()),
        ),
        *(
            ("GPS Brd339/Brd357 Metadata Record", items[at : at + 450])
            for at in range(0, len(items), 450)
        ),
    ]
    with path.open("wb") as file:
        for title, body in records:
            file.write(f"\n\n\n{title}\n{body}".encode("latin-1").ljust(RECORD_BYTES - 1) + b"\0")

        def write(chunk: Floats, first: int) -> int:
            seconds = chunk.reshape(-1, rate)
            present = np.flatnonzero(np.isfinite(seconds[:, 0]))
            blocks = np.zeros((len(present), STAMP_BYTES // 4 + rate), dtype="<i4")
            blocks[:, :2] = np.frombuffer(MARKER, "<i4")
            blocks[:, 2] = (first + present) % WEEK * 1024
            blocks[:, -rate:] = np.rint(seconds[present] * (gain / MILLIVOLTS_PER_COUNT))
            file.write(blocks.tobytes())
            return first + len(seconds)

        second = write(np.zeros(SETTLING_BLOCKS * rate), second)
        for chunk in chunks_mv:
            second = write(chunk, second)
