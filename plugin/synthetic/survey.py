"""The demo survey: a curved hole, a loop, and a conductor beside the hole in resistive rock.

The conductor is a ring with one time constant. The host is the late-time field of a half-space
(Nabighian and Macnae, 1991), taken as uniform and vertical.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..borehole.frame import COMPONENTS, probe_axes
from ..borehole.loop import Loop, primary_field
from ..borehole.trajectory import Trajectory, minimum_curvature
from ..formats.text.writing import write_table
from ..parallel import each_watched
from ..transients.timing import Timing
from ..types import Floats, Progress, no_progress
from .disturbances import field_noise
from .responses import Response
from .ring import Ring

EPSG = 32617
HOLE, CURRENT, TRANSIENTS, NOISE_PT = "DH-01", 20.0, 64, 100.0
TIMING = Timing(24000, 2.5, 1.0)
COLLAR = np.array([500_000.0, 5_350_000.0, 320.0])
#: Depth, azimuth and dip.
SURVEY = np.array([[0, 40, -66], [100, 42, -63], [200, 47, -59], [300, 54, -54], [420, 60, -50.0]])
STATIONS_M = (
    40,
    80,
    120,
    150,
    180,
    200,
    220,
    230,
    240,
    250,
    260,
    270,
    280,
    290,
    300,
    320,
    340,
    365,
    390,
    415,
)
_CORNERS_M = np.array([[-20, -220, -4], [400, -220, 0], [400, 160, 6], [-20, 160, 2]])
LOOP = Loop("Loop 1", COLLAR + _CORNERS_M)
TAU_MS, NEAREST_M = 12.0, 260.0
_RADIUS_M, _WIRE_M, _MISSED_BY_M = 45.0, 8.0, 30.0
_HOST_OHM_M = 300.0
#: From, to, rock and copper in per cent. The hole meets only the halo of the ore that it missed.
_GEOLOGY = (
    (0, 18, "Till", 0.0),
    (18, 112, "Basalt", 0.01),
    (112, 141, "Gabbro", 0.02),
    (141, 226, "Basalt", 0.01),
    (226, 252, "Tuff", 0.08),
    (252, 259, "Chert", 0.35),
    (259, 266, "Stringer sulphide", 1.2),
    (266, 284, "Altered rhyolite", 0.4),
    (284, 310, "Altered rhyolite", 0.12),
    (310, 420, "Rhyolite", 0.02),
)


@dataclass(frozen=True)
class Station:
    depth_m: float
    component: str
    position_m: Floats
    response: Response


def demo_hole() -> Trajectory:
    return minimum_curvature(HOLE, COLLAR, *SURVEY.T)


def demo_stations() -> list[Station]:
    """The noise-free response, in pT, of every station and component."""
    hole = demo_hole()
    ring, induced = demo_ring().wire, CURRENT * demo_ring().first_current(LOOP)
    east, north = (LOOP.vertices_m - LOOP.vertices_m[0]).T[:2]
    moment = CURRENT * (east @ np.roll(north, -1) - north @ np.roll(east, -1)) / 2
    # The host's field in pT at 1 ms.
    host = 1e12 * moment * (4e-7 * np.pi) ** 2.5 / (30 * (np.pi * 1e-3 * _HOST_OHM_M) ** 1.5)
    stations = []
    for depth, point, axes in zip(
        STATIONS_M, hole.position(STATIONS_M), probe_axes(*hole.attitude(STATIONS_M))
    ):
        primary = CURRENT * primary_field(LOOP, point)
        secondary, size = induced * primary_field(ring, point), float(np.linalg.norm(primary))
        for component, axis in zip(COMPONENTS, axes):
            rock = (size * axis[2], (host / size) ** (2 / 3), 1.5)
            response = Response(axis @ primary, ((axis @ secondary, TAU_MS),), (rock,))
            stations.append(Station(depth, component, point, response))
    return stations


def write_survey(folder: Path, seed: int, prj: str, progress: Progress = no_progress) -> None:
    """Raw records, their index, the hole, the loop and the true answers. `prj` is EPSG as WKT."""
    (folder / "raw").mkdir()
    stations = demo_stations()

    def record(number: int, _: Progress) -> list[object]:
        station, rng = stations[number], np.random.default_rng([seed, number])
        samples = station.response.record(TIMING, TRANSIENTS)
        samples += NOISE_PT * rng.standard_normal(len(samples))
        samples += field_noise(
            rng, len(samples), TIMING.sample_rate, TIMING.quarter, NOISE_PT, share=0.06
        )
        name = f"raw/{HOLE}_{station.depth_m:03.0f}_{station.component}.npy"
        np.save(folder / name, samples.astype(np.float32))
        waveform = (TIMING.sample_rate, TIMING.base_frequency, TIMING.ramp_ms, CURRENT)
        return [name, HOLE, LOOP.name, station.depth_m, station.component, *waveform, "pT"]

    rows = list(each_watched(record, range(len(stations)), progress, None))
    columns = "file hole loop station component sample_rate base_frequency ramp_ms current units"
    write_table(folder / "readings.csv", columns.split(), rows)
    write_table(
        folder / "collars.csv", ["hole", "x", "y", "z", "length"], [[HOLE, *COLLAR, SURVEY[-1, 0]]]
    )
    write_table(
        folder / "surveys.csv", ["hole", "depth", "azimuth", "dip"], [[HOLE, *r] for r in SURVEY]
    )
    write_table(
        folder / "loop.csv", ["loop", "x", "y", "z"], [[LOOP.name, *v] for v in LOOP.vertices_m]
    )
    for name in ("collars.prj", "loop.prj"):
        (folder / name).write_text(prj, "utf-8")
    columns = "hole station component x y z primary_theory amplitude tau_ms conductor_depth_m"
    truth = [
        [
            HOLE,
            s.depth_m,
            s.component,
            *s.position_m,
            s.response.primary / CURRENT,
            *s.response.modes[0],
            NEAREST_M,
        ]
        for s in stations
    ]
    write_table(folder / "truth.csv", columns.split(), truth)
    geology = [[HOLE, *interval] for interval in _GEOLOGY]
    write_table(folder / "geology.csv", ["hole", "from", "to", "rock", "cu_pct"], geology)
    ring = demo_ring()
    columns = "name east_m north_m elevation_m dip dip_direction radius_m tau_ms"
    conductor = ["ring", *ring.centre_m, ring.dip, ring.dip_direction, _RADIUS_M, TAU_MS]
    write_table(folder / "conductor.csv", columns.split(), [conductor])


def demo_ring() -> Ring:
    """The conductor, which lies square to the hole and below it."""
    hole = demo_hole()
    azimuth, dip = (float(angle[0]) for angle in hole.attitude(NEAREST_M))
    _, up, left = probe_axes(azimuth, dip)
    centre = hole.position(NEAREST_M) - (_RADIUS_M + _MISSED_BY_M) * (0.8 * up + 0.6 * left)
    return Ring(centre, 90 + dip, (azimuth + 180) % 360, _RADIUS_M, _WIRE_M)
