"""Modelled surveys in the files that a crew leaves, written from the formats' descriptions."""

from dataclasses import dataclass, field, replace

import numpy as np

EDGES_US = [50, 60, 80, 110, 150, 200, 270, 360, 480, 640, 850, 1130, 1500, 1990, 2640, 3510]
EDGES_US += [4660, 6190, 8220, 10920, 14400]
TIMES_MS = (np.array(EDGES_US[1:]) + EDGES_US[:-1]) / 2000
COLLAR = np.array([500200.0, 6000150.0, 300.0])
# Anticlockwise, so that the field inside points up.
LOOP = np.array([[0, 0, 0], [400, 0, 0], [400, 400, 0], [0, 400, 0.0]]) + np.array(
    [500000, 6000000, 300]
)
# The hole runs north and dips by 60 degrees. These are its A, U and V.
AXES = np.array([[0, -0.5, 0.75**0.5], [0, 0.75**0.5, 0.5], [-1, 0, 0]])
CURRENT, RAMP_MS = 20, 1.5


def position(depth):
    return COLLAR - depth * AXES[0]


def primary(depth, loop=LOOP):
    """A, U and V in pT/A, by adding up short pieces of wire."""
    ends = np.roll(loop, -1, axis=0)
    steps = np.repeat((ends - loop) / 100, 100, axis=0)
    away = position(depth) - (loop[0] + np.cumsum(steps, axis=0) - steps / 2)
    field = np.cross(steps, away) / np.linalg.norm(away, axis=1)[:, None] ** 3
    return AXES @ (1e5 * field.sum(axis=0))


def secondary(depth):
    """Shape (3, windows), in nT/s."""
    shape = np.array([100, 40, -25]) * (1 + np.sin(depth / 40) / 3)
    return np.outer(shape, np.exp(-TIMES_MS / 3))


@dataclass(frozen=True, eq=False)
class Row:
    station: float
    axis: str
    number: int
    #: The primary pulse, then the off-time.
    values: np.ndarray
    roll: float
    stacks: int = 64
    derotated: bool = False
    time: str = ""


@dataclass(frozen=True, eq=False)
class Survey:
    rows: list
    hole: str = "DH-01"
    loop: str = "L1"
    day: int = 3
    time_base: float = 16.66
    offset: float = 0
    notes: tuple = ("CRS: UTM Zone 17 North, WGS 1984",)
    label: str = "Borehole"
    collar: object = field(default_factory=COLLAR.copy)
    corners: object = field(default_factory=LOOP.copy)
    length: float = 200

    def but(self, **changes):
        return replace(self, **changes)

    def bare(self):
        return self.but(collar=None, corners=None, length=0)

    def scaled(self, factor):
        return self.but(rows=[replace(row, values=row.values * factor) for row in self.rows])

    def only(self, keep):
        return self.but(rows=[row for row in self.rows if keep(row)])

    def derotated(self):
        def turned(row):
            own = {
                axis: [r.values for r in self.rows if (r.station, r.axis) == (row.station, axis)]
                for axis in "XY"
            }
            x, y = (row.values if row.axis == a else np.mean(own[a], axis=0) for a in "XY")
            cos, sin = np.cos(np.radians(row.roll)), np.sin(np.radians(row.roll))
            values = x * cos - y * sin if row.axis == "X" else x * sin + y * cos
            return replace(row, values=values, derotated=True)

        return self.but(rows=[row if row.axis == "Z" else turned(row) for row in self.rows])

    def averaged(self):
        groups = {}
        for row in self.rows:
            groups.setdefault((row.station, row.axis), []).append(row)
        rows = [
            replace(
                own[0], values=np.mean([r.values for r in own], 0), stacks=64 * len(own), time=""
            )
            for own in groups.values()
        ]
        return self.but(rows=rows)

    def write(self, path, form="g"):
        path.parent.mkdir(parents=True, exist_ok=True)
        writer = {".pem": _pem, ".dmp2": _dmp2, ".tem": _tem}[path.suffix.lower()]
        path.write_text("\n".join(writer(self, form)) + "\n")
        return path


def survey(
    axes="Z", stations=(20, 40, 60, 80), repeats=3, seed=0, turned_by=0, stamped=False, **more
):
    """A dump. X and Y need `turned_by` degrees more than the tool's roll."""
    rng, rows = np.random.default_rng(seed), []
    for station in stations:
        roll = rng.uniform(0, 360)
        cos, sin = np.cos(np.radians(roll + turned_by)), np.sin(np.radians(roll + turned_by))
        pulse = primary(station, more.get("corners", LOOP)) * CURRENT / RAMP_MS
        a, u, v = np.column_stack([pulse, secondary(station)])
        true = {"Z": a, "X": u * cos + v * sin, "Y": v * cos - u * sin}
        for axis in axes:
            for _ in range(repeats):
                count = len(rows)
                clock = f"{9 + count // 60:02d}:{count % 60:02d}:{seed % 60:02d}"
                time = f"2020-03-{more.get('day', 3):02d}_{clock}" if stamped else ""
                values = true[axis] + rng.normal(0, 0.2, len(a))
                rows.append(Row(station, axis, count + 1, values, roll, time=time))
    return Survey(rows, **more)


def listing(points, tail=""):
    return "".join(" ".join(f"{value:.2f}" for value in point) + tail + "\n" for point in points)


def _tool(row):
    """Hx gx Hy gy Hz gz."""
    roll = np.radians(row.roll)
    found = [0.3, 0.75**0.5, 0.1, -np.sin(roll) / 2, 0.2, np.cos(roll) / 2]
    return " ".join(f"{0 if row.axis == 'Z' else value:.5f}" for value in found)


def _pem(own, form):
    yield from ("<FMT> 210", "<UNI> nanoTesla/sec", f"<XYP> 1 {own.offset} 1 0", f"<CUR> {CURRENT}")
    for number, corner in enumerate(() if own.corners is None else own.corners):
        yield f"<L{number:02d}> " + listing([corner], " 0").strip()
    yield "<P00> " + ("" if own.collar is None else listing([own.collar], " 0").strip())
    for number, depth in enumerate(range(50, int(own.length) + 1, 50), 1):
        yield f"<P{number:02d}> 0 60 50 2 {depth}"
    yield from (f"<GEN> {note}" for note in own.notes)
    yield from ("~", "A client", "A property", own.hole, own.loop, f"March {own.day}, 2020")
    yield f"{own.label} Metric Cable {own.time_base} 1500 20 {len(own.rows)}"
    yield from ("1 1.0 Jan1,2020 t N 1000 3000 +", "")
    yield from (" ".join(f"{edge / 1e6:.6f}" for edge in (-200, -100, *EDGES_US)), "$")
    for row in own.rows:
        stamp = f" False False {row.time}" if row.time else ""
        yield f"{row.station:g} {row.axis}R1 0 A 1000 0 {row.stacks} 2 {row.number}{stamp}"
        yield f"D7 {_tool(row)} " + (f"{row.roll:g} -60 R3 {row.roll:g}" if row.derotated else "0")
        yield from (" ".join(format(value, form) for value in row.values), "")


def _dmp2(own, _):
    edges = (-200, -100, *EDGES_US, 15160, 15210)
    yield from (f"Line_Hole_Name: {own.hole.lower()}", f"Loop_Name: {own.loop.lower()}")
    yield from ("Survey_Type: BH Z Probe", "Units: Tesla/s", f"Time_Base: {own.time_base} ms")
    yield from ("Ramp_Length: 1500", f"Current: {CURRENT}", f"Date: 3/{own.day}/2020")
    yield from ("Client_Name: a client", "Grid_Name: a property", "Coil_Area: 3.000000E+3")
    yield from ("Channel_Time: " + "\t".join(map(str, edges)), "$$")
    for row in own.rows:
        values = [row.values[0], 5000, *row.values[1:], 70, 9000]
        yield from ("", f"name: {row.station:g},-,R1", f"Reading_Number: {row.number}")
        yield from ([f"Date_Time: {row.time.replace('_', ',')}"] if row.time else [])
        yield from (f"Number_of_Stacks: {row.stacks}", f"RAD: {_tool(row)}", "Deleted: F")
        yield f"data{row.axis}: " + "\t".join(f"{value * 1e-9:.6E}" for value in values)


def _tem(own, form):
    """As Maxwell converts a PEM file, but with no geometry."""
    yield "TEM File Created by MAXWELL"
    yield f"LINE:{own.hole.replace(' ', '_')} LOOP:{own.loop} CONFIG:DOWNHOLE UNITS:(nT/s) &"
    yield f"CURRENT:{CURRENT} BFREQ:{250 / own.time_base:.6f} TURNOFF:1.5 &"
    yield f"DATE:March_{own.day},_2020 CLIENT:A_client PROSPECT:A_property"
    yield "/TIMES(ms)=-0.15," + ",".join(f"{time:.4f}" for time in TIMES_MS)
    yield "/TIMESWIDTH(ms)=0.1," + ",".join(f"{width / 1000:.4f}" for width in np.diff(EDGES_US))
    yield "STATION COMPONENT " + " ".join(f"CH{n + 1}" for n in range(len(EDGES_US)))
    for row in own.rows:
        values = " ".join(f"{float(format(value, form)):.6f}" for value in row.values)
        yield f"{row.station:g} {'UVA'['XYZ'.index(row.axis)]} {values}"
