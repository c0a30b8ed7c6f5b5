"""The demo's five recorders in a mine, after those of X. Dai's thesis (UQAT).

They hear one grid and one blast, but none has GPS, so their clocks differ.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from ..formats.text.dates import utc_text
from ..formats.text.writing import write_table
from ..parallel import each_watched
from ..types import Floats, Progress, no_progress
from .disturbances import mains_phase
from .survey import COLLAR
from .zen import write_z3d

RATE, SECONDS, START_UTC = 1024, 600, 1_780_322_400
MACHINES_S, BLAST_S = (300, 540), (150, 159)
CHANNELS = ("Ex", "Ey", "Hx", "Hy")
#: Metres east and north of the collar, how fast the clock is in seconds, the size of the mains,
#: and the machine lines in Hz.
SITES = {
    "Quiet drift": (640, 330, 0, 1.0, ()),
    "Conveyor": (480, 110, 7, 8.0, (7.7, 15.5, 22.8, 34.0)),
    "Loading station": (620, -40, -12, 4.0, (15.5, 47.0)),
    "Power station": (500, -170, 21, 60.0, ()),
    "Drill": (740, 150, -4, 14.0, (11.3, 90.4)),
}
_HARMONICS = {1: 1.0, 2: 0.03, 3: 0.4, 5: 0.25, 7: 0.12}
_COIL_HZ = np.geomspace(0.01, 1000, 21)
_BLAST = 9.0


def write_tunnel(folder: Path, seed: int, prj: str, progress: Progress = no_progress) -> None:
    folder.mkdir()
    times = np.arange(SECONDS * RATE) / RATE
    phase = mains_phase(np.random.default_rng([seed, 1000]), times, 60.0) % (2 * np.pi)
    hum = sum(size * np.sin(k * phase.astype(np.float32) + k) for k, size in _HARMONICS.items())
    table = ",".join(f"{f:.4g}:{response:.4g}:0" for f, response in zip(_COIL_HZ, _coil(_COIL_HZ)))
    jobs = [(site, channel) for site in SITES for channel in CHANNELS]

    def record(number: int, _: Progress) -> None:
        (site, channel), rng = jobs[number], np.random.default_rng([seed, 1001 + number])
        fast_s, mains, machines = SITES[site][2:]
        field = _field(rng, times, mains, machines) + mains * rng.uniform(0.7, 1.3) * hum
        metadata: dict[str, object] = {"RX.STN": site, "CH.CMP": channel}
        if channel[0] == "E":
            millivolts = 0.2 * field + rng.uniform(-200, 200) + rng.uniform(-0.01, 0.01) * times
            metadata["CH.LENGTH"] = 20
        else:
            response = _coil(fft.rfftfreq(len(times), 1 / RATE))
            millivolts = fft.irfft(fft.rfft(0.03 * field) * response)
            metadata.update({"CH.ANTSN": 1000 + number, "CAL.ANT": f"{1000 + number},{table}"})
        path = folder / f"{site.replace(' ', '_')}_{channel}.Z3D"
        write_z3d(path, [millivolts], RATE, START_UTC + fast_s, metadata)

    list(each_watched(record, range(len(jobs)), progress, None))
    places = [[site, *(COLLAR[:2] + values[:2])] for site, values in SITES.items()]
    write_table(folder / "recorders.csv", ["recorder", "x", "y"], places)
    (folder / "recorders.prj").write_text(prj, "utf-8")
    periods = {"quiet": (30, 120), "machines": (MACHINES_S[0] + 30, MACHINES_S[1] - 30)}
    rows = [
        [name, *(utc_text(START_UTC + s) for s in span), "UTC"] for name, span in periods.items()
    ]
    write_table(folder / "schedule.csv", ["period", "start", "end", "timezone"], rows)
    truth = [
        [site, -values[2], " ".join(map(str, values[4])), *BLAST_S]
        for site, values in SITES.items()
    ]
    header = ["recorder", "offset_s", "machine_lines_hz", "blast_start_s", "blast_end_s"]
    write_table(folder / "truth.csv", header, truth)


def _coil(frequencies_hz: Floats) -> Floats:
    """mV/nT of a coil that is flat above 0.3 Hz."""
    return 100 * frequencies_hz / np.hypot(frequencies_hz, 0.3)


def _field(rng: Generator, times: Floats, mains: float, machines: tuple[float, ...]) -> Floats:
    """All but the mains: a background that rises towards low frequencies, machines, the blast."""
    frequencies = fft.rfftfreq(len(times), 1 / RATE)
    colour = np.sqrt(1 + 30 / (frequencies + 0.05))
    field = fft.irfft(fft.rfft(rng.standard_normal(len(times))) * colour) * 0.3 * mains**0.5
    running = slice(*(RATE * second for second in MACHINES_S))
    size = mains / 3 * signal.windows.tukey(len(times[running]), 0.01)
    for hertz in machines:
        field[running] += size * np.sin(2 * np.pi * (hertz * times[running] + rng.random()))
    blast = slice(*(RATE * second for second in BLAST_S))
    field[blast] += _BLAST * rng.standard_normal(len(times[blast]))
    return field
