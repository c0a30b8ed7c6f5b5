"""Time constants and Find anomalies as a user runs them."""

import csv
from dataclasses import replace

import holes
import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from bhtem.plugin.stacks.stack import Placement
from support import ROOT, layer_of, rows, stacks_of


@pytest.fixture
def stacks(provider):
    field = holes.dipole(150, 20, 1.5, 10) + holes.dipole(370, 30, 12.0)
    return holes.hole(field, np.random.default_rng(0))


def test_anomalies_are_points_at_their_peaks(run, stacks):
    placed = [replace(s, placement=Placement((5e5, 6e6, 400 - s.station))) for s in stacks]
    layer = run("findanomalies", INPUT=layer_of(placed))["OUTPUT"]
    assert layer.crs().authid() == "EPSG:32617"
    assert [feature.geometry().vertexAt(0).z() for feature in layer.getFeatures()] == [30, 250]
    assert [(row["peak_m"], row["kind"]) for row in rows(layer)] == [
        (370, "off-hole"),
        (150, "off-hole"),
    ]
    assert [row["tau_ms"] for row in rows(layer)] == pytest.approx([12, 1.5], rel=0.1)


def test_anomalies_of_unlinked_stacks_are_saved_with_no_geometry(run, stacks, tmp_path):
    result = run("findanomalies", INPUT=layer_of(stacks, None), OUTPUT=tmp_path / "found.gpkg")
    found = [(f["peak_m"], f.geometry().isEmpty()) for f in result["OUTPUT"].getFeatures()]
    assert found == [(370, True), (150, True)]


def test_a_barren_hole_gives_an_empty_layer_and_says_so(run, stacks):
    result = run("findanomalies", INPUT=layer_of([s for s in stacks if s.station < 80], None))
    assert result["OUTPUT"].featureCount() == 0
    assert "Anomalies: 0" in result.log


def test_the_stations_tau_is_stored_and_exported(run, stacks, tmp_path):
    saved = run("timeconstants", INPUT=layer_of(stacks, None), OUTPUT=tmp_path / "tau.gpkg")
    run("exportstacks", INPUT=saved["OUTPUT"], OUTPUT=tmp_path / "tau.csv")
    with (tmp_path / "tau.csv").open(encoding="utf-8-sig", newline="") as file:
        peak = [row for row in csv.DictReader(file) if float(row["station"]) == 370]
    assert [float(row["station_tau_ms"]) for row in peak] == pytest.approx([12] * 3, rel=0.02)
    axial = next(s for s in stacks_of(saved["OUTPUT"]) if (s.station, s.component) == (370, "A"))
    model = np.array(axial.fit.fit_model) * axial.off_time.largest
    assert model == pytest.approx(-100 * holes.mode(12.0), abs=0.3)


def test_a_span_with_one_end_is_stored(run, stacks):
    fitted = stacks_of(run("timeconstants", INPUT=layer_of(stacks, None), FROM_MS=5)["OUTPUT"])
    assert {stack.fit.span_ms for stack in fitted} == {(5, np.inf)}


def test_a_layer_of_version_1_shows_its_own_tau_and_can_be_fitted_again(run):
    layer = QgsVectorLayer(str(ROOT / "tests/stored/1/stations.geojson"), "old", "ogr")
    (old,), (new,) = stacks_of(layer), stacks_of(run("timeconstants", INPUT=layer)["OUTPUT"])
    assert (old.fit.station_decay, old.fit.fit_model) == ("", ())
    assert old.fit.of_station.tau_ms == old.fit.tau_ms > 0
    assert new.fit.station_tau_ms == pytest.approx(old.fit.tau_ms, abs=2 * old.fit.tau_err_ms)


def test_the_demo_has_one_off_hole_conductor_of_12_ms(processed):
    (found,) = rows(processed["ANOMALIES"])
    assert (found["kind"], found["tau_ms"]) == ("off-hole", pytest.approx(12, rel=0.05))
    peak = [row for row in rows(processed["OUTPUT"]) if row["station"] == found["peak_m"]]
    assert [row["station_tau_ms"] for row in peak] == pytest.approx([12] * 3, rel=0.03)


def test_a_probes_decay_and_a_change_of_sign_in_a_crews_files(run, real_data):
    def fits(number):
        (folder,) = real_data.glob(f"faults/crew/{number}-*")
        return [stack.fit for stack in stacks_of(run("processsurvey", FOLDER=folder)["OUTPUT"])]

    assert {(fit.decay, fit.tau_ms) for fit in fits("07")} == {("early", None)}
    (fit,) = fits("12")
    assert fit.tau_ms == pytest.approx(14, abs=2 * fit.tau_err_ms)


@pytest.mark.parametrize(
    ("hole", "peak_m", "shortest", "longest"),
    [("f", 300, 25, 40), ("g", 40, 0.15, 0.45), ("i", 720, 40, 120)],
)
def test_real_off_hole_conductors_come_first(run, real_data, hole, peak_m, shortest, longest):
    result = run("processsurvey", FILES=sorted(real_data.glob(f"more-holes/hole-{hole}-*")))
    first = rows(result["ANOMALIES"])[0]
    assert (first["kind"], first["peak_m"]) == ("off-hole", peak_m)
    station = next(row for row in rows(result["OUTPUT"]) if row["station"] == peak_m)
    assert shortest < first["tau_ms"] < longest
    assert shortest < station["station_tau_ms"] < longest


def test_real_signal_that_changes_sign_late_is_slow(run, real_data):
    layer = run("processsurvey", FILES=[real_data / "borehole/hole-a.PEM"])["OUTPUT"]
    late = [row for row in rows(layer) if row["component"] == "U" and row["station"] >= 790]
    assert len(late) == 9
    assert {row["decay"] for row in late} <= {"slow", "exponential"}
    assert all(80 < row["station_tau_ms"] < 130 for row in late)
