"""Process survey on folders as crews leave them."""

import shutil

import crew
import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext, QgsProcessingException

from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.layers.crs_names import crs_of_text
from bhtem.plugin.layers.ground import reproject
from support import rows, stacks_of

GYRO = "0 0 -60\n100 0 -60\n200 0 -60\n"
BENT = "0 0 -60\n100 10 -55\n200 20 -50\n"
LISTS = {
    "collar.txt": crew.listing([crew.COLLAR]),
    "gyro.csv": GYRO.replace(" ", ","),
    "loop.txt": crew.listing(crew.LOOP),
}
BARE = crew.survey(stations=(40, 120), repeats=1).bare()


@pytest.fixture
def process(run):
    return lambda **more: run("processsurvey", ANOMALIES=None, **more)


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (folder / name).write_text(content)
        else:
            content.write(folder / name)
    return folder


def gpx(points):
    plan = np.array([point[:2] for point in points.values()])
    degrees = reproject(plan, Crs("EPSG:32617"), Crs("EPSG:4326"), QgsCoordinateTransformContext())
    marks = "".join(
        f'<wpt lat="{lat:.9f}" lon="{lon:.9f}"><ele>{point[2]}</ele><name>{name}</name></wpt>'
        for (name, point), (lon, lat) in zip(points.items(), degrees)
    )
    return f'<?xml version="1.0"?>\n<gpx version="1.1" creator="a test">{marks}</gpx>'


def assert_placed(result, count=2):
    found = [row for row in rows(result["OUTPUT"]) if row["hole"] == "DH-01"]
    assert len(found) == count
    for row in found:
        place = [row["east_m"], row["north_m"], row["elevation_m"]]
        assert place == pytest.approx(crew.position(row["station"]), abs=0.02)
        theory = crew.primary(row["station"])["AUV".index(row["component"])]
        assert row["primary_theory"] == pytest.approx(theory, abs=1)


def placed(result):
    return {row["hole"] for row in rows(result["OUTPUT"]) if row["east_m"] is not None}


def table(result):
    return {row["path"]: row for row in rows(result["FILES_USED"])}


def test_the_table_has_a_row_for_every_file(process, tmp_path):
    dump = crew.survey()
    files = {"raw/z.PEM": dump, "final/z.PEM": dump.averaged(), "old/z.PEM": "<FMT> 210\n"}
    result = process(FOLDER=fill(tmp_path, {**files, "notes.txt": "Rain.", "raw/gyro.csv": GYRO}))
    assert {path: (row["kind"], row["used"]) for path, row in table(result).items()} == {
        "final/z.PEM": ("Crone PEM", True),
        "raw/z.PEM": ("Crone PEM", False),
        "old/z.PEM": ("unreadable", False),
        "raw/gyro.csv": ("hole survey", False),
        "notes.txt": ("other", False),
    }
    assert table(result)["raw/z.PEM"]["reason"] == "an earlier version of final/z.PEM: not averaged"
    assert "Used: 1 of 5 files" in result.log
    assert result.warnings.startswith("Left out: old/z.PEM: it breaks off")
    assert {row["source"] for row in rows(result["OUTPUT"])} == {"final/z.PEM"}
    least = process(FOLDER=tmp_path, VERSION=1, AVERAGE=False)
    assert [row["source"] for row in rows(least["OUTPUT"])] == ["raw/z.PEM"] * 12


def test_a_receivers_files_and_lists_give_derotated_stations(process, tmp_path):
    dumps = {f"raw/{a}.dmp2": crew.survey(a, seed=len(a)) for a in ("XY", "Z")}
    result = process(FOLDER=fill(tmp_path, {**dumps, **LISTS}), CRS="EPSG:32617")
    assert result.warnings == ""
    stacks = stacks_of(result["OUTPUT"])
    assert len(stacks) == 12
    for stack in stacks:
        truth = crew.secondary(stack.station)["AUV".index(stack.component)]
        assert stack.off_time.values == pytest.approx(truth, abs=0.6)
        assert stack.placement.position == pytest.approx(crew.position(stack.station), abs=0.01)
    assert "gyro.csv: the survey of dh-01" in result.log


@pytest.mark.parametrize(
    "files",
    [
        {"gyro.csv": "", "DH-01.dad": "\ufeff" + GYRO.replace(" ", "\t\t")},
        {"gyro.csv": "", "gps/dh1.seg": "<P01> 0 60 100 2 100\n<P02> 0 60 100 2 200\n"},
        {"gyro.csv": "Depth;Azimuth;Dip\n0;0,0;-60,0\n200;0,0;-60,0\n"},
        {"DH-01.dad": GYRO, "DH-01A.dad": BENT, "DH-02.dad": BENT},
        {"collar.txt": "500100 6000100 290 0 DH-02\n500200 6000150 300 0 DH-01\n"},
        {"collar.txt": "Easting Northing Elevation\n" + LISTS["collar.txt"]},
        {"loop.txt": crew.listing(crew.LOOP + 90, " 0 L2") + crew.listing(crew.LOOP, " 0 L1")},
        {"loop.txt": "", "Track_03-MAR-20.txt": LISTS["loop.txt"]},
        {"collar.txt": "", "collars.csv": "hole,x,y,z\ndh-01,500200,6000150,300\n"},
        {
            "loop.txt": "",
            "L1.txt": crew.listing(crew.LOOP / 0.3048, " 1"),
            "Loop 2.txt": crew.listing(crew.LOOP + 90),
        },
        {
            "loop.txt": "",
            "collar.txt": "",
            "a.txt": crew.listing(crew.LOOP),
            "b.txt": LISTS["collar.txt"],
        },
    ],
    ids=range(11),
)
def test_geometry_is_found_beside_the_readings(process, tmp_path, files):
    files = {name: text for name, text in {**LISTS, **files}.items() if text}
    result = process(FOLDER=fill(tmp_path, {"z.PEM": BARE, **files}))
    assert_placed(result)
    assert (result.warnings, result["OUTPUT"].crs().authid()) == ("", "EPSG:32617")


def test_one_gpx_file_gives_the_collar_and_the_loop(process, tmp_path):
    marks = gpx({"DH-01": crew.COLLAR, **{f"00{n}": at for n, at in enumerate(crew.LOOP)}})
    result = process(FOLDER=fill(tmp_path, {"z.PEM": BARE, "gyro.csv": GYRO, "day 1.gpx": marks}))
    assert result.warnings == ""
    for stack in stacks_of(result["OUTPUT"]):
        assert stack.placement.position == pytest.approx(crew.position(stack.station), abs=0.05)
    assert_placed(result)


def test_a_loop_that_was_walked_clockwise_is_turned_only_if_the_primary_says_so(process, tmp_path):
    files = {**LISTS, "loop.txt": crew.listing(crew.LOOP[::-1])}
    result = process(FOLDER=fill(tmp_path, {"z.PEM": BARE, **files}))
    assert_placed(result)
    assert "taken to run anticlockwise" in result.warnings
    result = process(FOLDER=fill(tmp_path, {"z.PEM": BARE.scaled(-1)}))
    assert result.warnings == ""
    assert all(row["primary_theory"] < 0 for row in rows(result["OUTPUT"]))


@pytest.mark.parametrize(("hole", "other"), [("21-01", "21-02"), ("MAR-21-01", "MAR-21-02")])
def test_the_survey_of_the_next_hole_is_not_taken(process, tmp_path, hole, other):
    files = {"z.PEM": crew.survey(hole=hole).but(length=0), f"{other}.dad": GYRO}
    result = process(FOLDER=fill(tmp_path, files))
    assert placed(result) == set()
    assert f"{other}.dad could be" in result.warnings
    assert placed(process(FOLDER=fill(tmp_path, {f"{hole}.dad": BENT}))) == {hole}


def test_a_dad_file_with_positive_dips_follows_the_dip_convention(process, tmp_path):
    files = {"z.PEM": crew.survey(repeats=1).but(length=0), "a.dad": GYRO.replace("-", "")}
    assert "Check the sign of its dips first" in process(FOLDER=fill(tmp_path, files)).warnings
    assert_placed(process(FOLDER=tmp_path, DIP_CONVENTION=1), 4)
    assert_placed(process(FOLDER=fill(tmp_path, {"a.dad": GYRO}), DIP_CONVENTION=1), 4)


def test_two_holes_of_one_name_are_not_averaged(process, tmp_path):
    other = crew.survey(seed=1, collar=crew.COLLAR + np.array([100, 0, 0]))
    result = process(FOLDER=fill(tmp_path, {"a.PEM": crew.survey(), "b.PEM": other}))
    assert_placed(result, 4)
    assert {row["east_m"] for row in rows(result["OUTPUT"]) if row["hole"] == "DH-01 (2)"} == {
        500300
    }


def test_holes_of_distant_zones_are_reported_and_can_be_linked_in_degrees(run, tmp_path):
    far = crew.survey(seed=1, hole="DH-02", notes=("CRS: UTM Zone 24 North, WGS 1984",))
    fill(tmp_path, {"a.PEM": crew.survey(repeats=1), "b.PEM": far})
    assert "DH-02: far outside the zone" in run("importstacks", FOLDER=tmp_path).warnings
    imported = run("importstacks", FOLDER=tmp_path, CRS="EPSG:4326")
    linked = run("linkstations", INPUT=imported["OUTPUT"], TRAJECTORIES=imported["TRAJECTORIES"])
    assert (imported.warnings, placed(linked)) == ("", {"DH-01", "DH-02"})


def test_files_that_may_hide_readings_are_reported(process, tmp_path):
    files = {"z.PEM": crew.survey(), "z.DMP": "old", "day 2.DMP": "old", "day 3.zip": "PK"}
    result = process(FOLDER=fill(tmp_path, files))
    assert [line.split(":")[0] for line in result.warnings.splitlines()] == [
        "day 2.DMP",
        "day 3.zip",
    ]


def test_degrees_are_not_joined_to_metres_of_no_crs(process, tmp_path):
    own = crew.survey(repeats=1, notes=()).but(corners=None)
    marks = gpx({f"00{n}": at for n, at in enumerate(crew.LOOP)})
    result = process(FOLDER=fill(tmp_path, {"z.PEM": own, "loop.gpx": marks}))
    assert "Give the CRS" in result.warnings
    assert {row["primary_theory"] for row in rows(result["OUTPUT"])} == {None}
    assert_placed(process(FOLDER=tmp_path, CRS="EPSG:32617"), 4)


def test_only_what_a_file_lacks_is_filled_in(process, tmp_path):
    wrong = {
        "collar.txt": crew.listing([crew.COLLAR + 50]),
        "loop.txt": crew.listing(crew.LOOP + 50),
    }
    own = crew.survey(repeats=1).but(length=0)
    assert_placed(
        process(FOLDER=fill(tmp_path / "a", {"z.PEM": own, "gyro.csv": GYRO, **wrong})), 4
    )
    own = crew.survey(repeats=1).but(collar=None)
    assert_placed(
        process(FOLDER=fill(tmp_path / "b", {"z.PEM": own, **LISTS, "gyro.csv": BENT})), 4
    )


@pytest.mark.parametrize(
    ("name", "right", "rival"),
    [
        ("SURVEYS", "gyro.csv", BENT),
        ("COLLARS", "collar.txt", crew.listing([crew.COLLAR + 30])),
        ("INPUT_LOOPS", "loop.txt", crew.listing(crew.LOOP[::-1])),
    ],
    ids=range(3),
)
def test_rivals_are_named_and_the_user_chooses(process, tmp_path, name, right, rival):
    fill(tmp_path, {"z.PEM": BARE, **LISTS, f"old/{right}": rival})
    result = process(FOLDER=tmp_path)
    assert f"{right} or old/{right} could be" in result.warnings.replace(
        f"old/{right} or {right}", f"{right} or old/{right}"
    )
    assert {row["primary_theory"] for row in rows(result["OUTPUT"])} == {None}
    assert_placed(process(FOLDER=tmp_path, **{name: tmp_path / right}))


def test_an_input_that_cannot_serve_is_reported(process, tmp_path):
    fill(tmp_path, {"z.PEM": crew.survey(repeats=1), "bare.PEM": BARE, **LISTS})
    result = process(FILES=[tmp_path / "z.PEM"], COLLARS=tmp_path / "collar.txt")
    assert "The input Collars was not used" in result.warnings
    with pytest.raises(QgsProcessingException, match="holds no collar"):
        process(FILES=[tmp_path / "bare.PEM"], COLLARS=tmp_path / "gyro.csv")


def test_an_unnamed_list_serves_only_the_hole_that_it_lies_with(process, tmp_path):
    other = crew.survey(stations=(40, 120), repeats=1, seed=1, hole="DH-02").bare()
    fill(tmp_path / "a", {"1.PEM": BARE, "2.PEM": other, **LISTS})
    for choice in ({"FOLDER": tmp_path / "a"}, {"FILES": [tmp_path / "a/1.PEM"]}):
        result = process(**choice)
        assert placed(result) == set()
        assert "collar.txt could be the collar of DH-01" in result.warnings
    fill(tmp_path / "b/1", {"1.PEM": BARE, **LISTS})
    moved = {
        "collar.txt": crew.listing([crew.COLLAR + 900]),
        "loop.txt": crew.listing(crew.LOOP + 900),
    }
    fill(tmp_path / "b/2", {"2.PEM": other, **LISTS, **moved})
    result = process(FOLDER=tmp_path / "b")
    assert_placed(result)
    assert len({round(row["primary_theory"]) for row in rows(result["OUTPUT"])}) == 2


def test_unrelated_tables_near_single_files_stay_out(process, tmp_path):
    strangers = {
        "collars.csv": "hole,x,y,z\nX-9,1000,2000,30\n",
        "loops.csv": "loop,x,y\nT,0,0\nT,9,0\nT,9,9\n",
        "X-9.dad": BENT,
        "fence.txt": crew.listing(crew.LOOP + 70),
    }
    fill(tmp_path, {"z.PEM": BARE, **LISTS, **strangers})
    result = process(FILES=[tmp_path / "z.PEM"])
    assert_placed(result)
    assert (result["TRAJECTORIES"].featureCount(), result["LOOPS"].featureCount()) == (1, 1)
    assert (result.warnings, len(table(result))) == ("", 4)


def test_the_probe_betrays_the_wrong_dip_convention(process, tmp_path):
    files = {
        "xy.PEM": crew.survey("XY", repeats=1).bare(),
        **LISTS,
        "gyro.csv": GYRO.replace("-", ""),
    }
    assert "measured a dip of about -60" in process(FOLDER=fill(tmp_path, files)).warnings
    assert_placed(process(FOLDER=tmp_path, DIP_CONVENTION=1), 8)


def test_polarity_is_settled_by_geometry_beside_the_files(process, tmp_path):
    result = process(FOLDER=fill(tmp_path, {"a.PEM": BARE.scaled(-1), "b.PEM": BARE, **LISTS}))
    assert {row["source"] for row in rows(result["OUTPUT"])} == {"b.PEM"}


def test_a_loop_belongs_to_the_file_that_carries_it(run, process, tmp_path):
    wide = crew.LOOP + np.outer([0, 1, 1, 0], [300, 0, 0])
    other = crew.survey(seed=1, hole="DH-02", corners=wide)
    fill(tmp_path, {"a.PEM": crew.survey(), "b.PEM": other})
    imported = run("importstacks", FOLDER=tmp_path)
    layers = {name: imported[name] for name in ("TRAJECTORIES", "LOOPS")}
    for result in (
        process(FOLDER=tmp_path),
        run("linkstations", INPUT=imported["OUTPUT"], **layers),
    ):
        for row in rows(result["OUTPUT"]):
            theory = crew.primary(row["station"], wide if row["hole"] == "DH-02" else crew.LOOP)
            assert (row["loop"], row["primary_theory"]) == ("L1", pytest.approx(theory[0], abs=1))


def test_stations_a_little_past_the_end_are_placed_with_a_note(process, tmp_path):
    result = process(FOLDER=fill(tmp_path, {"z.PEM": crew.survey(stations=(200, 208, 260))}))
    on, past, far = stacks_of(result["OUTPUT"])
    assert past.placement.position == pytest.approx(crew.position(208))
    assert (on.review, past.review) == ("", "placed past the end of the hole's survey")
    assert far.placement is None


def test_impossible_geometry_is_reported_by_every_algorithm(run, process, tmp_path):
    path = crew.survey(repeats=1).but(corners=crew.LOOP[[0, 1, 3, 2]]).write(tmp_path / "z.PEM")
    path.write_text(path.read_text().replace("<P03> 0 60", "<P03> 0 -60"))
    imported = run("importstacks", FOLDER=tmp_path)
    layers = {name: imported[name] for name in ("TRAJECTORIES", "LOOPS")}
    linked = run("linkstations", INPUT=imported["OUTPUT"], **layers)
    for result in (imported, linked, process(FOLDER=tmp_path)):
        assert "crosses itself" in result.warnings
        assert "dogleg" in result.warnings


def test_our_own_export_in_the_folder_is_one_more_version(run, process, tmp_path):
    first = process(FOLDER=fill(tmp_path, {"xy.PEM": crew.survey("XY", repeats=4)}))
    run("exportstacks", INPUT=first["OUTPUT"], OUTPUT=tmp_path / "out.tem")
    again = process(FOLDER=tmp_path)
    assert [row["used"] for row in table(again).values()] == [True, False]
    for old, new in zip(stacks_of(first["OUTPUT"]), stacks_of(again["OUTPUT"])):
        assert new.off_time.errors == pytest.approx(old.off_time.errors)
        about = [new.instrument[name] for name in ("client", "property", "date")]
        assert about == ["A client", "A property", "2020-03-03"]
    assert " TURNON:0 " in (tmp_path / "out.tem").read_text()


@pytest.mark.parametrize(
    ("note", "authid"),
    [
        ("/<CRS> PSAD56 / UTM zone 18S", "EPSG:24878"),
        ("CRS: UTM Zone 18 South, PSAD 1956", "EPSG:24878"),
        ("Converted to this CRS; CRS: GDA2020 / MGA zone 54", "EPSG:7854"),
        ("CRS: NAD83(CSRS) / MTM zone 9", "EPSG:2951"),
        ("CRS: SWEREF99 TM", "EPSG:3006"),
        ("CRS: British National Grid", "EPSG:27700"),
        ("CRS: UTM zone 18", ""),
        ("CRS: mine grid", ""),
    ],
)
def test_a_crs_is_known_by_its_name(provider, note, authid):
    assert crs_of_text(note).authid() == authid


@pytest.mark.parametrize(("hole", "final"), [("hole-d", "Final"), ("hole-e", "Final/HOLE-E")])
def test_a_real_folder_gives_exactly_its_final_files(process, real_data, hole, final):
    folder = real_data / "crew-folders" / hole
    result = process(FOLDER=folder)

    def listed(stacks):
        return sorted((s.station, s.component, s.primary, *s.off_time.values) for s in stacks)

    wanted = [stack for path in (folder / final).glob("*.PEM") for stack in read_pem(path).stacks]
    assert listed(stacks_of(result["OUTPUT"])) == listed(wanted)
    assert all(row["primary_theory"] for row in rows(result["OUTPUT"]))
    assert len(table(result)) == sum(path.is_file() for path in folder.rglob("*"))


def test_real_receiver_files_and_lists_come_near_the_final_files(process, real_data, tmp_path):
    folder = real_data / "crew-folders/hole-d"
    for path in [*folder.glob("RAW/*.dmp2"), folder / "RAW/gyro.csv"]:
        shutil.copy(path, tmp_path)
    xy, z = (read_pem(folder / f"Final/HOLE D {name}.PEM") for name in ("XY", "Z"))
    lists = {"collar.txt": z.holes[0].points_m[:1], "loop.txt": z.loops[0].vertices_m}
    fill(tmp_path, {name: crew.listing(points) for name, points in lists.items()})
    result = process(FOLDER=tmp_path, SENSOR_OFFSET=-24)
    ours = {(stack.station, stack.component): stack for stack in stacks_of(result["OUTPUT"])}
    for theirs in (*xy.stacks, *z.stacks):
        own = ours[theirs.station, theirs.component]
        area = 7900 / 6800 if theirs.component == "A" else 1
        assert own.primary * area == pytest.approx(theirs.primary, rel=0.01, abs=30)
        assert np.linalg.norm(own.placement.position - z.holes[0].position(own.station)) < 7


@pytest.mark.parametrize(
    ("folder", "count", "words"),
    [
        ("01-versions-cancel", 2, "differ in polarity"),
        ("02-counted-twice", 2, "4 rows into 2"),
        ("03-stale-note", 4, "Applied: Derotate"),
        ("05-probe-test", 3, "pp.PEM was left out as a test"),
        ("06-two-loops-named-1", 4, ""),
        ("08-last-station", 3, "on the line of its last segment"),
        ("09-gps-beside", 2, "Loop LA.txt: loop LA"),
        ("10-psad56", 2, ""),
        ("11-five-word-collar", 2, ""),
        ("13-collar-only", 2, "QQ-01.dad: the survey"),
        ("14-label-with-tail", 4, ""),
        ("15-junk-in-receiver-line", 2, ""),
        ("16-reverse-on-one-row", 1, "too little to blame the loop"),
        ("17-hole-name-with-suffix", 6, 'taken to be "QQ-01"'),
    ],
)
def test_small_faults_of_real_folders(process, real_data, folder, count, words):
    result = process(FOLDER=real_data / "faults/crew" / folder)
    found = rows(result["OUTPUT"])
    assert len(found) == count
    for row in found:
        assert row["ch01"] == pytest.approx(0 if row["component"] == "V" else 98, abs=0.5)
        assert abs(row["primary_theory"]) > 1000 or row["component"] == "V"
    assert words in result.log


def test_a_gate_at_the_turn_on_costs_no_time_constant(process, real_data):
    found = rows(process(FOLDER=real_data / "faults/crew/04-gate-at-turn-on")["OUTPUT"])
    assert [row["tau_ms"] for row in found] == pytest.approx([2] * 5, rel=0.03)
