"""Holes and loops that cannot be, and loops as GPS receivers and drawings hold them."""

import json

import numpy as np
import pytest
from mapping import UTM, lines, moved, shapes, stations, written
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from bhtem.plugin.layers.geometry.holes import vertices_of
from bhtem.plugin.layers.ground import Ground

COLLAR = "hole,x,y,z,length\nA,500000,5350000,300,200\n"
SURVEY = "hole,depth,azimuth,dip\n"
FROM_30 = SURVEY + "A,30,30,-60\nA,100,30,-60\n"
TOE_Z = 300 - 200 * np.sin(np.radians(60))
CORNERS = np.add([[0, 0, 10], [300, 0, 15], [300, 300, 30], [0, 300, 20]], [499900, 5349900, 300])
DEGREES = [(*moved(x, y, UTM, "EPSG:4326"), z) for x, y, z in CORNERS.tolist()]


def desurveyed(run, tmp_path, collars=COLLAR, surveys=FROM_30):
    result = run("desurvey", **written(tmp_path, COLLARS=collars, SURVEYS=surveys), CRS=UTM)
    return lines(result["OUTPUT"])["A"][-1], result.warnings


def table(names, corners=CORNERS, heading="name"):
    cells = [",".join(map(str, [name, *corner])) for name, corner in zip(names, corners)]
    return "\n".join([f"{heading},x,y,z", *cells])


def gpx_points(tag, numbers, names="    "):
    return "".join(
        f'<{tag} lon="{DEGREES[n][0]}" lat="{DEGREES[n][1]}"><ele>{DEGREES[n][2]}</ele>'
        f"<name>{name}</name></{tag}>"
        for n, name in zip(numbers, names)
    )


def gpx(*body):
    return f'<?xml version="1.0"?><gpx version="1.1" creator="t">{"".join(body)}</gpx>'


def track(*segments):
    body = "".join(f"<trkseg>{gpx_points('trkpt', numbers)}</trkseg>" for numbers in segments)
    return f"<trk><name>L1</name>{body}</trk>"


def kml(*marks):
    body = "".join(
        f"<Placemark><name>{name}</name><{kind}><coordinates>"
        + " ".join(",".join(map(str, point)) for point in points)
        + f"</coordinates></{kind}></Placemark>"
        for name, kind, points in marks
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def dxf(*sides):
    words = ["0 SECTION 2 ENTITIES 0 POINT 8 Pins 10 500000 20 5350000 30 300"]
    for start, end in sides:
        words.append(
            "0 LINE 8 L1 10 {} 20 {} 30 {} 11 {} 21 {} 31 {}".format(*CORNERS[[start, end]].flat)
        )
    return "\n".join(" ".join([*words, "0 ENDSEC 0 EOF"]).split()) + "\n"


@pytest.mark.parametrize("dip", [60, 80, 10])
@pytest.mark.parametrize("slipped", range(4))
def test_a_slipped_sign_is_named_and_outvoted(run, tmp_path, slipped, dip):
    rows = "".join(f"A,{50 * n},30,{dip if n == slipped else -dip}\n" for n in range(4))
    toe, warnings = desurveyed(run, tmp_path, surveys=SURVEY + rows)
    assert toe[2] == pytest.approx(300 - 200 * np.sin(np.radians(dip)))
    assert f"SURVEYS.csv, row {slipped + 2} makes a dogleg" in warnings


@pytest.mark.parametrize("slipped", [(0, 1), (2, 3), (3, 4), (1, 3)])
def test_several_slipped_signs_are_outvoted_too(run, tmp_path, slipped):
    rows = "".join(f"A,{40 * n},30,{75 if n in slipped else -75}\n" for n in range(5))
    toe, warnings = desurveyed(run, tmp_path, surveys=SURVEY + rows)
    assert toe[2] == pytest.approx(300 - 200 * np.sin(np.radians(75)))
    assert [n for n in range(5) if f"row {n + 2} makes" in warnings] == list(slipped)


@pytest.mark.parametrize(
    ("collar", "survey", "words"),
    [
        ("B,500100,5350000,300,200", "B,0,30,60", "run upward, unlike the others: B."),
        (
            "B,500100,5350000,300,200",
            "B,1500,30,-60",
            "row 3 is 200 m, and its survey ends at 1500",
        ),
        ("B,500100,5350000,300,-200", "B,100,30,-60", "COLLARS.csv, row 3 is -200 m"),
        ("B,0,0,300,200", "B,0,30,-60", "no position, and stand at x = 0, y = 0: B (COLLARS.csv"),
    ],
)
def test_one_odd_hole_among_others_is_named(run, tmp_path, collar, survey, words):
    assert words in desurveyed(run, tmp_path, COLLAR + collar, FROM_30 + survey)[1]


def test_a_dogleg_that_no_row_outvotes_is_named_and_kept(run, tmp_path):
    toe, warnings = desurveyed(run, tmp_path, surveys=SURVEY + "A,0,0,-90\nA,30,0,-30\n")
    assert "row 3 makes a dogleg of 60 degrees" in warnings
    assert toe[2] == pytest.approx(300 - 90 / np.pi * np.sin(np.pi / 3) - 170 / 2)


@pytest.mark.parametrize(
    ("angles", "warned"), [("30,60", True), ("210,-60", True), ("30,-60", False)]
)
def test_a_collar_direction_against_its_surveys(run, tmp_path, angles, warned):
    collars = f"hole,x,y,z,length,azimuth,dip\nA,500000,5350000,300,200,{angles}\n"
    toe, warnings = desurveyed(run, tmp_path, collars)
    assert toe[2] == pytest.approx(TOE_Z)
    assert ("COLLARS.csv, row 2" in warnings) == warned


@pytest.mark.parametrize(
    "row",
    [
        *("A,50,,", "A,50,30,", "A,50,,-60", "A,,30,-60", "A,50,NR,n.a.", "A,50,#DIV/0!,-60"),
        *("A,50,-999,-999", "A,50,-99,-99", "A,50,999,999"),
    ],
)
def test_a_survey_row_with_blanks_costs_only_itself(run, tmp_path, row):
    toe, warnings = desurveyed(run, tmp_path, surveys=FROM_30 + row)
    assert toe[2] == pytest.approx(TOE_Z)
    assert "SURVEYS.csv, row 4 lacks" in warnings


@pytest.mark.parametrize("heading", ["FinalDepth", "Hole_Length", "EOH (m)", "max_depth_m"])
def test_the_usual_names_of_a_length(run, tmp_path, heading):
    toe, warnings = desurveyed(run, tmp_path, COLLAR.replace("length", heading))
    assert (toe[3], warnings) == (200, "")


def test_the_usual_names_of_a_position(run, tmp_path):
    collars = COLLAR.replace("x,y,z", "X_UTM,Collar_North,Collar_RL (masl)")
    toe, warnings = desurveyed(run, tmp_path, collars)
    assert (toe[2], warnings) == (pytest.approx(TOE_Z), "")


def test_a_column_that_may_be_the_length_is_named(run, tmp_path):
    toe, warnings = desurveyed(run, tmp_path, COLLAR.replace("length", "PlannedDepth"))
    assert toe[3] == 100
    assert '"PlannedDepth" was not used' in warnings


def test_a_collar_with_no_elevation(run, tmp_path):
    (tmp_path / "c.kml").write_text(kml(("A", "Point", [(-81, 48.3, 0)])))
    assert "no elevation" in run("desurvey", COLLARS=tmp_path / "c.kml").warnings
    for cell in ("", "0", "-9999"):
        toe, warnings = desurveyed(run, tmp_path, COLLAR.replace(",300,", f",{cell},"))
        assert toe[2] == pytest.approx(TOE_Z - 300)
        assert "no elevation" in warnings
        assert "COLLARS.csv, row 2" in warnings


@pytest.mark.parametrize(
    ("corners", "words"),
    [
        (CORNERS[[0, 1, 3, 2]], "crosses itself, on the sides that start at loop.csv, row 3"),
        (CORNERS * [[1] * 3, [1] * 3, [1] * 3, [1, 1, 0]], "loop.csv, row 5 lies at elevation 0"),
        (CORNERS + np.outer([0, 1, 0, 0], [9000, 0, 0]), "loop.csv, row 3 lies far from"),
        (CORNERS * [[1] * 3, [1, 1, 0.1], [1] * 3, [1] * 3], "row 3 lies far above or below"),
    ],
)
def test_a_loop_that_cannot_be_is_named_by_row(run, tmp_path, corners, words):
    paths = written(tmp_path, loop=table(["L1"] * 4, corners, "loop"), collars=COLLAR)
    holes = run("desurvey", COLLARS=paths["collars"], CRS=UTM)["OUTPUT"]
    given = {"INPUT": stations(0, hole="A", loop="L1"), "TRAJECTORIES": holes}
    assert words in run("linkstations", **given, LOOPS=paths["loop"]).warnings
    assert words in run("importloops", INPUT=paths["loop"], CRS=UTM).warnings


def primary(run, tmp_path, corners, collar=COLLAR):
    paths = written(tmp_path, loop=table(["L1"] * 4, corners, "loop"), collars=collar)
    holes = run("desurvey", COLLARS=paths["collars"], CRS=UTM)["OUTPUT"]
    given = {"INPUT": stations(0, hole="A", loop="L1"), "TRAJECTORIES": holes}
    result = run("linkstations", **given, LOOPS=paths["loop"])
    return next(result["OUTPUT"].getFeatures())["primary_theory"], result.warnings


@pytest.mark.parametrize(("corner", "between"), [(0, 317.5), (2, 317.5), (3, 320)])
def test_a_corner_with_no_elevation_lies_between_its_neighbours(run, tmp_path, corner, between):
    blank, filled = CORNERS.tolist(), CORNERS.tolist()
    blank[corner][2], filled[corner][2] = "", between
    value, warnings = primary(run, tmp_path, blank)
    assert value == pytest.approx(primary(run, tmp_path, filled)[0])
    assert f"no elevation is given at loop.csv, row {corner + 2}" in warnings


@pytest.mark.parametrize(("elevation", "warned"), [(-250, False), (30, True), (900, True)])
def test_a_loop_may_lie_high_above_a_collar_in_a_mine(run, tmp_path, elevation, warned):
    warnings = primary(run, tmp_path, CORNERS, COLLAR.replace(",300,", f",{elevation},"))[1]
    assert ("from the collar in elevation" in warnings) == warned


ROAD = ("Road", "LineString", [(-81.02, 48.3, 300), (-81.01, 48.301, 300), (-81, 48.3, 300)])
PINS = [(f"P{n}", "Point", [DEGREES[n]]) for n in range(4)]
CAMP = '<wpt lon="-81.02" lat="48.31"><name>Lunch</name></wpt>'
FILES = {
    "compass.csv": (table(["SW", "SE", "NE", "NW"]), ""),
    "corners.csv": (table(["SW", "SE", "NE", "NW"], heading="corner"), ""),
    "free.csv": (table(["Start", "Creek", "Hill", "Road"]), ""),
    "pin.csv": (table(["L1"] * 4 + ["DH-1"], [*CORNERS, [0, 0, 0]]), '"DH-1" (row 6)'),
    "waypoints.gpx": (gpx(gpx_points("wpt", range(4), ["008", "009", "010", "011"])), ""),
    "unnamed.gpx": (gpx(gpx_points("wpt", range(4))), ""),
    "stray.gpx": (gpx(CAMP, gpx_points("wpt", range(4), "1234")), '"Lunch"'),
    "segments.gpx": (gpx(track([0, 1], [2, 3])), ""),
    "both ways.gpx": (gpx(track([0, 1, 2], [0, 3])), "different directions"),
    "route.gpx": (gpx(f"<rte>{gpx_points('rtept', range(4))}</rte>"), ""),
    "pins.gpx": (gpx(CAMP, track(range(4))), "not its 1 points"),
    "pins.kml": (kml(("A", "Point", DEGREES[:1]), ("L1", "LineString", DEGREES)), "not its 1"),
    "corners.kml": (kml(*PINS), ""),
    "road.kml": (kml(ROAD, *PINS), "nearly straight"),
    "days.kml": (
        kml(("1st", "LineString", DEGREES[:3]), ("2nd", "LineString", [*DEGREES[2:], DEGREES[0]])),
        "joined from 1st and 2nd",
    ),
    "merged.csv": (table(["L1", "", "", ""], heading="loop"), ""),
    "multipoint.geojson": (json.dumps({"type": "MultiPoint", "coordinates": DEGREES}), ""),
    "lines.dxf": (dxf((0, 1), (1, 2), (2, 3), (3, 0)), "not its 1 points"),
    "shuffled.dxf": (dxf((1, 0), (2, 3), (3, 0), (1, 2)), "different directions"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_loop_however_it_was_recorded(run, tmp_path, name):
    text, words = FILES[name]
    (tmp_path / name).write_text(text)
    result = run("importloops", INPUT=tmp_path / name, CRS=UTM)
    (feature,) = result["OUTPUT"].getFeatures()
    ring = vertices_of(feature.geometry())[:-1, :3]
    first = np.linalg.norm(ring - CORNERS[0], axis=1).argmin()
    assert np.roll(ring, -first, axis=0) == pytest.approx(CORNERS, abs=0.01)
    assert words in result.warnings if words else result.warnings == ""


def test_points_make_a_loop_for_each_stem_of_their_names(run, tmp_path):
    names = [f"L{loop}-{corner}" for loop in (1, 2) for corner in range(1, 5)]
    path = written(tmp_path, both=table(names, [*CORNERS, *CORNERS + 500]))["both"]
    assert [f["loop"] for f in run("importloops", INPUT=path)["OUTPUT"].getFeatures()] == [
        "L1",
        "L2",
    ]
    points = shapes(
        "PointZ", UTM, *("PointZ({} {} {})".format(*at) for at in CORNERS), field="note"
    )
    (feature,) = run("importloops", INPUT=points)["OUTPUT"].getFeatures()
    assert vertices_of(feature.geometry())[:4, :3].tolist() == CORNERS.tolist()


def test_corners_of_like_names_make_no_loops_of_their_own(run, tmp_path):
    corners = np.vstack([np.add(CORNERS, [*at, 0]) for at in [(0, 0), (900, 0), (900, 900)]])
    path = written(tmp_path, three=table(["SW", "SE", "NE", "NW"] * 3, corners))["three"]
    assert "crosses itself" in run("importloops", INPUT=path).warnings


def test_no_point_inside_a_zone_is_called_far_outside_it(qgis_app):
    crs, context = QgsCoordinateReferenceSystem(UTM), QgsCoordinateTransformContext()
    inside = [(x, y) for x in (499_900, 499_950, 500_000, 700_000) for y in (0, 4e6, 5.35e6)]
    assert {Ground(crs, np.array(point), context).doubt for point in inside} == {""}
    assert "far outside" in Ground(crs, np.array([1.5e6, 5e6]), context).doubt
