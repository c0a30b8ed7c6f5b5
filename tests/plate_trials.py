"""Modelled holes beside known conductors, for the tests and benchmarks of plates."""

from dataclasses import dataclass, replace

import numpy as np

import support
from bhtem.plugin.borehole.frame import component_axis, probe_axes
from bhtem.plugin.borehole.linking import place_stacks
from bhtem.plugin.borehole.loop import Loop, primary_field
from bhtem.plugin.borehole.trajectory import heading, minimum_curvature
from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.conductors.plate import Plate
from bhtem.plugin.stacks.stack import Decay, Stack
from bhtem.plugin.stacks.windows import log_windows
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.synthetic.ring import Ring
from bhtem.plugin.transients.timing import Timing

COLLAR = np.array([500_000.0, 5_350_000.0, 400.0])
SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
LOOP = Loop("L1", COLLAR + [80, 0, 0] + 220 * SQUARE)
TIMING = Timing(24000, 5.0, 1.0)
WINDOWS_MS = log_windows(0.1, 45, 20)
DEPTHS_M = np.arange(130.0, 430, 10)
#: Tau over mu0 S W by aspect, W being the short side, from a series of 14 by 14 sines.
TAU_FACTORS = {1: 0.0977, 1.5: 0.1139, 2: 0.1206, 3: 0.1249, 10: 0.1268}
#: It lies beside `hole()` at about 280 m.
PLATE = Plate("truth", 500_150, 5_350_075, 150, 35, 250, 0, 90, 60, 250)


def hole(name="H1", collar=COLLAR, azimuth=90, dip=-65):
    course = np.array([[0, 450], [azimuth, azimuth + 6], [dip, dip + 5.0]])
    return minimum_curvature(name, collar, *course)


def survey(path=None, loop=LOOP, units="pT/A", components="AUV", depths=DEPTHS_M, **details):
    """Linked stacks whose values are all zero."""
    path, count = path or hole(), len(WINDOWS_MS)
    decay = Decay(WINDOWS_MS, np.zeros(count), np.full(count, np.nan))
    details = {"current": 20.0, "base_frequency": 5.0, "ramp_ms": 1.0, **details}
    stacks = [
        Stack(path.name, loop.name, float(depth), component, decay, units, **details)
        for depth in depths
        for component in components
    ]
    return place_stacks(stacks, path, loop, print, crs="EPSG:32617")


def linked(*paths):
    """The stacks of some files, placed by the files' own hole and loops."""
    read = support.run("importstacks", FILES=list(paths))
    layout = {name: read[name] for name in ("TRAJECTORIES", "LOOPS")}
    return support.stacks_of(support.run("linkstations", INPUT=read["OUTPUT"], **layout)["OUTPUT"])


def worst_window(stacks, plate):
    """The model's largest rms error in any window from 1 ms to four time constants."""
    given, times = table(stacks), stacks[0].off_time.centres_ms
    misses = ForwardModel(stacks, print).values([plate]) - given
    errors = np.linalg.norm(misses, axis=0) / np.linalg.norm(given, axis=0)
    return float(errors[(times > 0.999) & (times <= 4 * plate.tau_ms)].max())


def table(stacks):
    return np.array([stack.off_time.values for stack in stacks])


def with_values(stacks, values):
    return [replace(s, off_time=replace(s.off_time, values=row)) for s, row in zip(stacks, values)]


def noisy(stacks, seed=0, anomaly=None):
    """With noise of 2% of the anomaly's peak in each window."""
    values = table(stacks)
    peaks = np.abs(values if anomaly is None else anomaly).max(axis=0)
    noise = 0.02 * peaks * np.random.default_rng(seed).standard_normal(values.shape)
    return with_values(stacks, values + noise)


def measured(plates, stacks=None, seed=0):
    return noisy(ForwardModel(stacks or survey(), print).modelled(plates), seed)


def along(stacks, vectors):
    """Each row's component of its vector."""
    axes = [component_axis(s.component, s.placement.azimuth, s.placement.dip) for s in stacks]
    return (np.array(axes) * vectors).sum(axis=1)


def ring_values(ring, tau_ms, stacks):
    """In pT/A, or in nT/s/A, which is pT/A per ms."""
    points = np.array([stack.placement.ground_m for stack in stacks])
    loop = Loop("", stacks[0].placement.site.loop_m)
    first = ring.first_current(loop) * along(stacks, primary_field(ring.wire, points))
    decay = Response(modes=((1.0, tau_ms),)).window_means(TIMING, WINDOWS_MS)
    return np.outer(first, decay / tau_ms if "/s" in stacks[0].units else decay)


def degrees_between(first, second):
    """Between two normals, of either sign."""
    return float(np.degrees(np.arccos(min(abs(first @ second), 1))))


@dataclass
class Trial:
    shape: str
    stacks: list
    #: The plates, or the ring.
    bodies: list
    distance_m: float

    @property
    def centre_m(self):
        return np.mean([body.centre_m for body in self.bodies], axis=0)

    def is_hit(self, proposal):
        return any(hits(body, proposal) for body in self.bodies)


def hits(body, proposal):
    course = heading(proposal.azimuth, proposal.dip)
    if isinstance(body, Ring):
        depth, off = body.crossing(proposal.collar_m, course)
        return 0 < depth <= proposal.length_m and off <= body.radius_m
    corner, along_top, _, down_side = body.corners_m
    sides = np.column_stack([along_top - corner, down_side - corner, -proposal.length_m * course])
    shares = np.linalg.solve(sides, proposal.collar_m - corner)
    return bool(((shares >= 0) & (shares <= 1)).all())


def trial(seed):
    """A conductor of any size and attitude beside a hole, in B or dB/dt, half of them in a host.

    Of every six, one is a ring and one is two plates close together.
    """
    rng = np.random.default_rng([15, seed])
    shape = {2: "ring", 5: "two plates"}.get(seed % 6, "rectangle")
    path = hole(azimuth=rng.uniform(40, 140), dip=rng.uniform(-85, -55))
    stacks = survey(path, units=rng.choice(["pT/A", "nT/s/A"]).item())
    depth, distance, turn = rng.uniform(230, 330), rng.uniform(35, 130), rng.uniform(0, 2 * np.pi)
    _, up, left = probe_axes(*path.attitude(depth))[0]
    centre = path.position(depth) + distance * (np.cos(turn) * up + np.sin(turn) * left)
    field, tau = primary_field(LOOP, centre), np.exp(rng.uniform(np.log(0.7), np.log(12)))
    while True:
        angles = rng.uniform([5, 0, -30], [90, 360, 30]).tolist()
        plate = Plate("truth", *centre, *angles, rng.uniform(50, 160), rng.uniform(40, 110), 1)
        # A loop that lies edge on to a conductor does not see it, and would be moved.
        if degrees_between(plate.normal, field / np.linalg.norm(field)) < 75:
            break
    bodies = [plate]
    if shape == "two plates":
        half = rng.uniform(7, 20) * plate.normal + rng.uniform(-25, 25, 2) @ plate.axes[:2]
        pair = [moved(plate, centre + side * half) for side in (-1, 1)]
        bodies = [replace(one, dip=plate.dip + rng.uniform(-8, 8)) for one in pair]
    if shape == "ring":
        radius = rng.uniform(25, 60)
        bodies = [Ring(centre, plate.dip, plate.dip_direction, radius, radius / 6)]
        anomaly = ring_values(bodies[0], tau, stacks)
    else:
        bodies = [replace(b, conductance_s=tau / b.tau_ms * rng.uniform(0.7, 1.4)) for b in bodies]
        anomaly = np.array(ForwardModel(stacks, print).values(bodies))
    host = _host(stacks, anomaly, tau) * rng.integers(2)
    return Trial(shape, noisy(with_values(stacks, anomaly + host), seed, anomaly), bodies, distance)


#: By kind: the range of the sides in metres, and of the gap from the hole to the nearest edge.
#: A negative gap is a share of the half side, and puts the hole through the plate.
KINDS = {
    "in-hole": ((50, 200), (-0.9, -0.3)),
    "edge": ((50, 200), (-0.1, 6)),
    "small": ((15, 40), (8, 30)),
    "large": ((200, 400), (20, 80)),
    "far": ((80, 200), (90, 160)),
}


def rectangle(seed):
    """A plate of each of `KINDS` in turn, at any attitude, half of them in a host."""
    rng = np.random.default_rng([16, seed])
    kind, (sides, gaps) = list(KINDS.items())[seed % len(KINDS)]
    path = hole(azimuth=rng.uniform(40, 140), dip=rng.uniform(-85, -55))
    stacks = survey(path, units=rng.choice(["pT/A", "nT/s/A"]).item())
    depth, tau = rng.uniform(240, 320), np.exp(rng.uniform(np.log(0.7), np.log(12)))
    while True:
        angles = rng.uniform([0, 0, -30], [90, 360, 30]).tolist()
        plate = Plate("truth", 0, 0, 0, *angles, *rng.uniform(*sides, 2), 1)
        side, gap = rng.integers(2), rng.uniform(*gaps)
        half = plate.half_sides_m[side]
        reach = half * (1 + gap) if gap < 0 else half + gap
        centre = path.position(depth) + rng.choice([-1, 1]) * reach * plate.axes[side]
        plate, field = moved(plate, centre), primary_field(LOOP, centre)
        lit = degrees_between(plate.normal, field / np.linalg.norm(field)) < 70
        across = degrees_between(plate.normal, heading(*path.attitude(depth))[0]) < 60
        if lit and across and plate.corners_m[:, 2].max() < COLLAR[2] - 30:
            break
    plate = replace(plate, conductance_s=tau / plate.tau_ms)
    anomaly = np.array(ForwardModel(stacks, print).values([plate]))
    host = _host(stacks, anomaly, tau) * rng.integers(2)
    return Trial(kind, noisy(with_values(stacks, anomaly + host), seed, anomaly), [plate], reach)


def two_conductors(seed):
    """Two plates beside one hole, 60 to 160 m apart along it, whose anomalies overlap."""
    rng = np.random.default_rng([17, seed])
    path = hole(azimuth=rng.uniform(40, 140), dip=rng.uniform(-85, -55))
    stacks = survey(path, units=rng.choice(["pT/A", "nT/s/A"]).item())
    plates = []
    for depth in 270 + rng.uniform(30, 80) * np.array([-1, 1]):
        _, up, left = probe_axes(*path.attitude(depth))[0]
        distance, turn = rng.uniform([50, 0], [70, 2 * np.pi])
        centre = path.position(depth) + distance * (np.cos(turn) * up + np.sin(turn) * left)
        angles = rng.uniform([0, 0, -30], [50, 360, 30]).tolist()
        plate = Plate("truth", *centre, *angles, *rng.uniform(40, 80, 2), 1)
        plates.append(replace(plate, conductance_s=rng.uniform(2, 6) / plate.tau_ms))
    return Trial("two conductors", measured(plates, stacks, seed), plates, distance)


def moved(plate, centre_m):
    return replace(plate, **dict(zip(("east_m", "north_m", "elevation_m"), centre_m)))


def _host(stacks, anomaly, tau_ms):
    """An upward field that fades with depth and time, as large as the anomaly at tau / 3."""
    times, power = WINDOWS_MS.mean(axis=1), 2.5 if "/s" in stacks[0].units else 1.5
    size = np.interp(tau_ms / 3, times, np.abs(anomaly).max(axis=0))
    fading = np.array([1 + (stack.station / 700) ** 2 for stack in stacks]) ** -1.5
    return np.outer(size * fading * along(stacks, [0, 0, 1]), (3 * times / tau_ms) ** -power)
