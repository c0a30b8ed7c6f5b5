"""Desurvey, Import loops and Link stations."""

import csv

import numpy as np
import pytest
from mapping import UTM, lines, moved, shapes, stations, written
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProject,
)
from samples import write_xlsx

from support import rows

# On the axis of a square loop of side 100 m, 100 m down, in pT/A.
AXIAL = 2e12 * 4e-7 * 50**2 / ((50**2 + 100**2) * np.sqrt(2 * 50**2 + 100**2))
CORNERS = ["499950 5349950 300", "500050 5349950 300", "500050 5350050 300", "499950 5350050 300"]
RING = ", ".join([*CORNERS, CORNERS[0]])


def reprojected(layer, crs):
    request = QgsFeatureRequest()
    request.setDestinationCrs(
        QgsCoordinateReferenceSystem(crs), QgsProject.instance().transformContext()
    )
    return layer.materialize(request)


@pytest.fixture
def vertical(run, tmp_path):
    return run(
        "desurvey",
        **written(tmp_path, COLLARS="hole,x,y,z,length\n dh-01 ,500000,5350000,300,200\n"),
        CRS=UTM,
    )["OUTPUT"]


def test_the_babbitt_holes(run, real_data):
    folder = real_data / "drillhole"
    tables = {"COLLARS": folder / "collar_BABBITT.csv", "SURVEYS": folder / "survey_BABBITT.csv"}
    result = run("desurvey", **tables, DIP_CONVENTION=1)
    holes = lines(result["OUTPUT"])
    assert len(holes) == 399
    assert "dummy depth" in result.warnings
    for points in holes.values():
        assert points[-1, 2] < points[0, 2]
        assert np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1).sum() == pytest.approx(
            points[-1, 3], rel=1e-5
        )
        assert points[-1, 3] < 5000
    assert "run upward" in run("desurvey", **tables).warnings


def test_the_well_matches_its_own_columns(run, real_data, tmp_path):
    path = real_data / "drillhole/Well_Surveys_Projected_to_TD.csv"
    with path.open(encoding="latin-1") as file:
        table = np.array(
            [row[1:7] for row in csv.reader(file) if row[1:] and row[1][:1].isdigit() and row[4]],
            dtype=float,
        )
    result = run(
        "desurvey",
        **written(tmp_path, COLLARS="hole,x,y,z\nW,0,0,0\n"),
        SURVEYS=path,
        DIP_CONVENTION=2,
    )
    points = lines(result["OUTPUT"])["W"]
    ours = np.array([np.interp(table[:, 0], points[:, 3], points[:, axis]) for axis in (2, 1, 0)])
    assert len(table) > 70
    assert pytest.approx(table[:, 3:], abs=0.05) == ours.T * [-1, 1, 1]


def test_holes_with_one_row_none_or_a_bad_one(run, tmp_path):
    tables = written(
        tmp_path,
        COLLARS="hole,x,y,z,length\nA,0,0,0,100\nB,0,0,0,100\nC,0,0,0,100\n",
        SURVEYS="hole,depth,azimuth,dip\n a,30,90,0\nC,0,0,-6o\nD,0,0,0\n",
    )
    result = run("desurvey", **tables, OUTPUT=tmp_path / "holes.gpkg")
    ends = {name: points[-1].round(6).tolist() for name, points in lines(result["OUTPUT"]).items()}
    assert ends == {"A": [100, 0, 0, 100], "B": [0, 0, -100, 100]}
    for message in ('SURVEYS.csv, row 3: dip "-6o"', '"D" has no collar', "taken as vertical: B"):
        assert message in result.warnings
    assert not result["OUTPUT"].crs().isGeographic()
    linked = run("linkstations", INPUT=stations(50, hole="A"), TRAJECTORIES=tmp_path / "holes.gpkg")
    assert rows(linked["OUTPUT"])[0]["east_m"] == pytest.approx(50)


def test_workbooks_point_layers_and_chosen_fields(run, tmp_path):
    collars = shapes("PointZ", UTM, "PointZ(500000 5350000 300)", field="trou", name="H1")
    surveys = write_xlsx(
        tmp_path / "s.xlsx", "hole,prof,azimuth,dip H1,0,90,-30.125 H1,100,90,-30.125"
    )
    layer = run(
        "desurvey", COLLARS=collars, SURVEYS=surveys, COLLAR_HOLE="trou", SURVEY_DEPTH="prof"
    )["OUTPUT"]
    assert lines(layer)["H1"][-1] == pytest.approx([500086.493, 5350000, 249.811, 100], abs=1e-3)


@pytest.mark.parametrize(
    ("crs", "unit"), [("EPSG:4326", 1), ("EPSG:3857", 1), ("EPSG:2251", 0.3048)]
)
def test_a_hole_is_as_long_on_the_ground_in_any_crs(run, tmp_path, crs, unit):
    """The collar is on the central meridians of UTM zone 16 and of northern Michigan's grid."""
    x, y = moved(500_000, 5_150_000, "EPSG:32616", crs)
    tables = written(
        tmp_path,
        COLLARS=f"hole,x,y,z,length (m),azimuth,dip\nDH-01,{x!r},{y!r},{300 / unit},400,90,-60\n",
    )
    holes = run("desurvey", **tables, CRS=crs)["OUTPUT"]
    feature = next(
        run("linkstations", INPUT=stations(400), TRAJECTORIES=holes)["OUTPUT"].getFeatures()
    )
    point = feature.geometry().vertexAt(0)
    assert moved(point.x(), point.y(), crs, "EPSG:32616") == pytest.approx(
        (500_200, 5_150_000), abs=0.15
    )
    assert (point.z() * unit, feature["azimuth"], feature["dip"]) == pytest.approx(
        (-46.41, 90, -60), abs=0.01
    )


@pytest.mark.parametrize("holes_in", [UTM, "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("loops_in", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:2253"])
def test_the_field_is_right_whatever_the_crss(run, vertical, holes_in, loops_in):
    loops = reprojected(shapes("LineStringZ", UTM, f"LineStringZ({RING})"), loops_in)
    result = run(
        "linkstations",
        INPUT=stations(100),
        TRAJECTORIES=reprojected(vertical, holes_in),
        LOOPS=loops,
    )
    assert rows(result["OUTPUT"])[0]["primary_theory"] == pytest.approx(AXIAL, rel=0.002)


def test_loops_from_every_source(run, vertical, tmp_path):
    (tmp_path / "Loop 1.tx").write_text("/EXPORTED\n" + "\n".join(CORNERS[::-1]))
    table = written(tmp_path, loop="Easting Northing RL\n" + "\n".join(CORNERS))["loop"]
    flat = shapes("Polygon", UTM, f"Polygon(({RING.replace(' 300', '')}))")
    imported = run("importloops", FOLDER=tmp_path, CRS=UTM, OUTPUT=tmp_path / "loops.shp")["OUTPUT"]
    backwards = run("importloops", INPUT=table, CRS=UTM, REVERSE=True)["OUTPUT"]
    for loops, sign in (
        (tmp_path / "Loop 1.tx", 1),
        (table, 1),
        (flat, 1),
        (imported, 1),
        (backwards, -1),
    ):
        result = run(
            "linkstations", INPUT=stations(100, primary=5e3), TRAJECTORIES=vertical, LOOPS=loops
        )
        assert rows(result["OUTPUT"])[0]["primary_theory"] == pytest.approx(sign * AXIAL)
        assert ("opposite sign" in result.warnings) == (sign < 0)


def test_stations_that_cannot_be_placed_are_reported_and_kept(run, vertical):
    result = run("linkstations", INPUT=stations(100, 230), TRAJECTORIES=vertical)
    assert "past the end of the hole at 200 m, and were not placed (230)" in result.warnings
    assert [feature.hasGeometry() for feature in result["OUTPUT"].getFeatures()] == [True, False]
    extended = run("linkstations", INPUT=result["OUTPUT"], TRAJECTORIES=vertical, EXTEND=50)
    assert [
        (round(row["elevation_m"], 6), row["review"] or "") for row in rows(extended["OUTPUT"])
    ] == [
        (200, ""),
        (70, "placed past the end of the hole's survey"),
    ]
    assert (
        '"other" has no trajectory'
        in run("linkstations", INPUT=stations(1, hole="other"), TRAJECTORIES=vertical).warnings
    )


def test_degrees_are_never_taken_for_metres(run, tmp_path):
    with pytest.raises(QgsProcessingException, match="geographic CRS"):
        run("desurvey", **written(tmp_path, COLLARS="hole,longitude,latitude\nH,-81,48\n"))
    with pytest.raises(QgsProcessingException, match="no longitude and latitude"):
        run(
            "desurvey", **written(tmp_path, COLLARS="hole,x,y\nH,500000,5350000\n"), CRS="EPSG:4326"
        )
