from dataclasses import replace

import numpy as np
import plate_trials as trials
import processing
import pytest
from plate_trials import COLLAR, PLATE
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsProcessingException,
    QgsVectorLayer,
)

import support
from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.formats.stacked.export import write_tem
from bhtem.plugin.layers.geometry.holes import Hole, holes_layer, read_holes, vertices_of
from bhtem.plugin.layers.geometry.loops import MapLoop, loops_layer
from bhtem.plugin.layers.ground import Ground
from bhtem.plugin.layers.plate_frames import Frame
from bhtem.plugin.layers.plates import plates_layer, read_plates
from support import layer_of, rows, stacks_of

UTM, CONTEXT = QgsCoordinateReferenceSystem("EPSG:32617"), QgsCoordinateTransformContext()
FRAME = Frame(UTM, UTM, CONTEXT)
FEW = np.arange(160.0, 420, 20)


def memory(data):
    layer = QgsMemoryProviderUtils.createMemoryLayer("a", data.fields, data.wkb_type, data.crs)
    assert layer.dataProvider().addFeatures(list(data.features))[0]
    return layer


def plates(*some):
    return memory(plates_layer(some, FRAME))


def shapes(kind, *texts):
    layer = QgsVectorLayer(f"{kind}?crs=EPSG:32617&field=pad:string", "pads", "memory")
    for text in texts:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(text))
        assert layer.dataProvider().addFeature(feature)
    return layer


def reprojected(layer, crs):
    parameters = {"INPUT": layer, "TARGET_CRS": crs, "OUTPUT": "TEMPORARY_OUTPUT"}
    return processing.run("native:reprojectlayer", parameters)["OUTPUT"]


def loop_layer():
    return memory(loops_layer([MapLoop("L1", trials.LOOP.vertices_m, UTM)], UTM, CONTEXT))


@pytest.fixture(scope="module")
def stations(provider):
    """One row is wild, and rejected."""
    stacks = trials.measured([PLATE], trials.survey(depths=FEW))
    (wild,) = trials.with_values(stacks[:1], 1e4 + trials.table(stacks[:1]))
    return layer_of([*stacks, replace(wild, rejected=True, repeat=2)])


@pytest.fixture(scope="module")
def fitted(stations):
    return support.run("fitplates", INPUT=stations)


def test_a_plate_is_found_with_no_hint(fitted):
    (plate,) = read_plates(fitted["OUTPUT"], FRAME, pytest.fail)
    fit, others = plate.fit, read_plates(fitted["ALTERNATIVES"], FRAME, pytest.fail)
    assert np.linalg.norm(plate.centre_m - PLATE.centre_m) < min(5, 2 * fit.position_err_m)
    assert trials.degrees_between(plate.normal, PLATE.normal) < 3
    assert fit.dip_min < PLATE.dip < fit.dip_max
    assert fit.conductance_min_s < PLATE.conductance_s < fit.conductance_max_s
    edge = np.array([[fit.edge_east_m, fit.edge_north_m, fit.edge_elevation_m]])
    assert np.linalg.norm(PLATE.nearest_edge(edge) - edge) < 3
    assert fit.edge_err_m < fit.position_err_m
    assert {other.alternative_of for other in others} == {plate.name}
    assert not fit.fit_note
    assert "nearest edge" in fitted.log


def test_the_fit_repeats_and_its_modelled_stacks_are_those_of_its_plate(run, stations, fitted):
    assert rows(run("fitplates", INPUT=stations)["OUTPUT"]) == rows(fitted["OUTPUT"])
    again = run("modelplates", INPUT=stations, PLATES=fitted["OUTPUT"])["OUTPUT"]
    assert trials.table(stacks_of(again)) == pytest.approx(
        trials.table(stacks_of(fitted["MODELLED"]))
    )


def test_the_user_s_plate_is_improved_and_keeps_its_name(run, stations):
    start = replace(PLATE, name="Mine", north_m=PLATE.north_m + 25, dip=55, conductance_s=None)
    result = run("fitplates", INPUT=stations, PLATES=plates(start), FROM_M=150, TO_M=410)
    (plate,) = read_plates(result["OUTPUT"], FRAME, pytest.fail)
    assert plate.name == "Mine"
    assert np.linalg.norm(plate.centre_m - PLATE.centre_m) < 5


def test_a_plate_in_another_place_is_no_start(run, stations):
    with pytest.raises(QgsProcessingException, match="too far to start from"):
        run("fitplates", INPUT=stations, PLATES=plates(replace(PLATE, east_m=400_000)))


@pytest.mark.parametrize(("crs", "words"), [("EPSG:4326", "true north"), ("EPSG:2236", "metres")])
def test_degrees_and_feet_give_the_same_hole_and_say_that_the_numbers_are_metres(run, crs, words):
    """The hole is in Florida, where EPSG:2236 is true to scale."""
    shift = np.array([0, -2_300_000, 0])
    path, truth = trials.hole(collar=COLLAR + shift), trials.moved(PLATE, PLATE.centre_m + shift)
    loop = replace(trials.LOOP, vertices_m=trials.LOOP.vertices_m + shift)
    stacks = trials.measured([truth], trials.survey(path, loop, depths=FEW))
    holes = memory(holes_layer([Hole(path, Ground(UTM, COLLAR + shift, CONTEXT))], UTM))
    loops = memory(loops_layer([MapLoop("L1", loop.vertices_m, UTM)], UTM, CONTEXT))
    layout = {"TRAJECTORIES": reprojected(holes, crs), "LOOPS": loops}
    linked = run("linkstations", INPUT=layer_of(stacks), **layout)["OUTPUT"]
    result = run("fitplates", INPUT=linked)
    (plate,) = read_plates(result["OUTPUT"], FRAME, pytest.fail)
    assert np.linalg.norm(plate.centre_m - truth.centre_m) < 5
    assert words in result.log
    proposed = run("proposehole", PLATES=result["OUTPUT"], ALTERNATIVES=result["ALTERNATIVES"])
    (feature,) = reprojected(proposed["OUTPUT"], "EPSG:32617").getFeatures()
    collar, end = vertices_of(feature.geometry())[:, :2]
    hit = collar + (end - collar) * feature["hit_depth_m"] / feature["length_m"]
    assert np.linalg.norm(hit - truth.centre_m[:2]) < 25
    assert words in feature["note"]


def test_a_cancelled_fit_writes_nothing(run, stations, tmp_path):
    assert not run("fitplates", INPUT=stations, OUTPUT=tmp_path / "a.gpkg", cancel_at=5)
    assert not list(tmp_path.iterdir())


def test_the_proposed_hole_is_a_trajectory_through_the_true_plate(run, fitted):
    result = run("proposehole", PLATES=fitted["OUTPUT"], ALTERNATIVES=fitted["ALTERNATIVES"])
    (row,), (hole,) = (
        rows(result["OUTPUT"]),
        read_holes(result["OUTPUT"], {"proposed1"}, CONTEXT, pytest.fail),
    )
    hit = PLATE.axes @ (hole.trajectory.position(row["hit_depth_m"]) - PLATE.centre_m)
    assert (np.abs(hit) < [45, 30, 3]).all()
    assert row["hit_share"] > 0.9
    assert np.linalg.norm(hole.trajectory.points_m[0] - COLLAR) <= 300.01


@pytest.mark.parametrize(
    ("kind", "text", "elevation", "note"),
    [
        ("Point", "Point(500020 5350000)", 400, "level with the surveyed collar"),
        (
            "PolygonZ",
            "PolygonZ((5e5 535e4 380, 500040 535e4 380, 5e5 5350040 380, 5e5 535e4 380))",
            380,
            "",
        ),
        ("LineStringZ", "LineStringZ(500000 5350000 60, 500300 5350000 60)", 60, "any dip"),
    ],
)
def test_the_collar_lies_on_the_user_s_pad_area_or_tunnel(run, fitted, kind, text, elevation, note):
    (feature,) = run("proposehole", PLATES=fitted["OUTPUT"], COLLARS=shapes(kind, text))[
        "OUTPUT"
    ].getFeatures()
    collar = feature.geometry().vertexAt(0)
    assert QgsGeometry(collar).distance(QgsGeometry.fromWkt(text)) < 1e-3
    assert collar.z() == pytest.approx(elevation)
    assert note in feature["note"]


def test_an_imported_plate_needs_collars(run):
    with pytest.raises(QgsProcessingException, match="ground is unknown"):
        run("proposehole", PLATES=plates(PLATE))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32617"])
def test_two_holes_linked_in_any_crs_see_the_same_plate(run, crs):
    paths = [trials.hole(), trials.hole("H2", COLLAR + np.array([40, 150, 0]))]
    stacks = [stack for path in paths for stack in trials.survey(path, depths=FEW)]
    holes = memory(holes_layer([Hole(path, Ground(UTM, COLLAR, CONTEXT)) for path in paths], UTM))
    linked = run("linkstations", INPUT=layer_of(stacks), TRAJECTORIES=reprojected(holes, crs))
    result = run(
        "modelplates",
        INPUT=linked["OUTPUT"],
        LOOPS=loop_layer(),
        PLATES=reprojected(plates(PLATE), "EPSG:32616"),
    )
    expected = np.array(ForwardModel(stacks, print).values([PLATE]))
    assert (
        np.abs(trials.table(stacks_of(result["OUTPUT"])) - expected).max() < 0.01 * expected.max()
    )
    assert not result.warnings


def test_plates_add_and_the_log_says_so(run, stations):
    one, two = (run("modelplates", INPUT=stations, PLATES=plates(*[PLATE] * n)) for n in (1, 2))
    assert trials.table(stacks_of(two["OUTPUT"])) == pytest.approx(
        2 * trials.table(stacks_of(one["OUTPUT"]))
    )
    assert "not coupled" in two.log


def test_alternatives_are_not_added_up(run, stations, fitted):
    with pytest.raises(QgsProcessingException, match="Select one"):
        run("modelplates", INPUT=stations, PLATES=fitted["ALTERNATIVES"])


def test_edited_numbers_count_and_the_stale_polygon_is_reported(provider):
    layer, said = plates(PLATE), []
    layer.dataProvider().changeAttributeValues({1: {layer.fields().indexOf("east_m"): 500_100.0}})
    assert read_plates(layer, FRAME, said.append)[0].east_m == 500_100
    assert "50 m from its numbers" in said[0]


@pytest.mark.parametrize("suffix", [".pte", ".dxf"])
@pytest.mark.parametrize("crs", ["EPSG:32617", "EPSG:32616", "EPSG:2236"])
def test_plates_come_back_from_a_file_in_any_crs(run, tmp_path, suffix, crs):
    path, broken = tmp_path / f"a{suffix}", tmp_path / "broken.pte"
    broken.write_text("nothing")
    run("exportplates", INPUT=reprojected(plates(PLATE), "EPSG:4326"), CRS=crs, OUTPUT=path)
    result = run("importplates", FILES=[path, broken], CRS=crs)
    (plate,) = read_plates(result["OUTPUT"], FRAME, pytest.fail)
    assert plate.corners_m == pytest.approx(PLATE.corners_m, abs=0.01)
    assert "broken.pte holds no plate" in result.warnings


def test_the_model_goes_from_a_folder_to_a_hole(run, tmp_path):
    write_tem(tmp_path / "H1.tem", trials.measured([PLATE], trials.survey(depths=FEW)))
    result = run("Folder to proposed hole", FOLDER=tmp_path, CRS="EPSG:32617")
    (feature,) = result["proposehole:Proposed holes"].getFeatures()
    collar, end = vertices_of(feature.geometry())[:, :3]
    hit = collar + (end - collar) * feature["hit_depth_m"] / feature["length_m"]
    assert np.linalg.norm(hit - PLATE.centre_m) < 25
