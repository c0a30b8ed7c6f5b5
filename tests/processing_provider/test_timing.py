"""Measured timing through the algorithms: stored, replayed, borrowed, exported and turned off."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from samples import raw_bytes
from underground import Rig

from bhtem.plugin.decays.timeconstant import fit_stack
from bhtem.plugin.layers.readings import read_readings
from bhtem.plugin.readings import replay
from bhtem.plugin.readings.inspection import inspect_stack, overruled
from bhtem.plugin.transients import Timing
from support import ROOT, rows, stacks_of

RIG = Rig(24000, 12.5, 1.0)
STATED = {"SAMPLE_RATE": 24000, "BASE_FREQUENCY": 12.5, "RAMP_MS": 1}


def noisy(rig=RIG, seed=0, **troubles):
    return np.random.default_rng(seed).normal(rig.record(**troubles))


def stacked(run, layer, **options):
    for name in ("denoise", "correct"):
        layer = run(name, INPUT=layer)["OUTPUT"]
    return stacks_of(run("stack", INPUT=layer, **options)["OUTPUT"])


def worst(stack, rig=RIG):
    """The largest miss from 0.5 ms on, in units of the white noise of a sample."""
    decay = stack.off_time
    late = decay.windows_ms[:, 0] > 0.5
    return np.abs(decay.values - rig.truth(decay.windows_ms))[late].max()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "raw").mkdir()
    np.save(tmp_path / "raw" / "a.npy", noisy(ppm=60, lost=[(0.4, 100)]))
    return tmp_path / "raw"


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "geojson"])
def test_the_measured_timing_is_stored_and_replayed(run, folder, tmp_path, suffix):
    result = run("importreadings", FOLDER=folder, OUTPUT=tmp_path / f"saved.{suffix}", **STATED)
    assert "100 samples lost" in result.warnings
    (reading,) = read_readings(QgsVectorLayer(str(tmp_path / f"saved.{suffix}")), print)
    assert reading.timing.clock_ppm == pytest.approx(60, abs=0.1)
    (stack,) = stacked(run, result["OUTPUT"])
    assert worst(stack) < 0.3
    replay.cache.clear()
    inspection = inspect_stack(stack)
    assert inspection.clock == "Clock +60 ppm, 100 lost samples"
    assert inspection.stages[-1].decay.values == pytest.approx(stack.off_time.values)


def test_measuring_can_be_turned_off(run, folder):
    layer = run("importreadings", FOLDER=folder, MEASURE_TIMING=False, **STATED)["OUTPUT"]
    (reading,) = read_readings(layer, print)
    assert reading.timing == Timing(24000, 12.5, 1.0)
    (stack,) = stacked(run, layer)
    assert "the clocks differ by 60 ppm" in stack.review
    assert "mains" not in stack.review


def test_the_index_turns_it_off_for_one_file(run, folder):
    np.save(folder / "b.npy", np.load(folder / "a.npy"))
    (folder / "readings.csv").write_text("file,measure_timing\na.npy,0\nb.npy,\n")
    one, other = rows(run("importreadings", FOLDER=folder, **STATED)["OUTPUT"])
    assert (one["clock_ppm"], round(other["clock_ppm"])) == (None, 60)


def test_a_reading_of_version_1_keeps_the_timing_that_it_stored(run, folder, tmp_path):
    """Though its record has a clock to measure, and its user a field of the new name."""
    run("importreadings", FOLDER=folder, OUTPUT=tmp_path / "new.geojson", **STATED)
    (new,) = json.loads((tmp_path / "new.geojson").read_text())["features"]
    old = json.loads((ROOT / "tests/stored/1/corrected.geojson").read_text())
    own = {name: new["properties"][name] for name in ("file", "fingerprint", "sample_rate")}
    old["features"][0]["properties"].update(own, steps="[]", start=3.25, clock_ppm=7)
    (tmp_path / "old.geojson").write_text(json.dumps(old))
    (reading,) = read_readings(QgsVectorLayer(str(tmp_path / "old.geojson")), print)
    assert replay.replay(reading).timing == Timing(24000, 12.5, 1.0, start=3.25)


def test_a_stored_station_of_version_1_replays_to_its_own_values():
    stored = ROOT / "tests/stored/1"
    (stack,) = stacks_of(QgsVectorLayer(str(stored / "stations.geojson")))
    inspection = inspect_stack(stack, [stored])
    assert inspection.clock == "Timing as stated"
    assert inspection.stages[-1].decay.values == pytest.approx(stack.off_time.values, abs=1e-6)


@pytest.mark.parametrize("start", [0, -10.3, 777.7])
def test_exported_transients_keep_the_measured_timing(run, tmp_path, start):
    np.save(tmp_path / "a.npy", noisy(ppm=-80, start=start, lost=[(0.4, 100)]))
    (tmp_path / "readings.csv").write_text(f"file,start_ms\na.npy,{max(start, 0) / 24:.1f}\n")
    layer = run("importreadings", FOLDER=tmp_path, **STATED)["OUTPUT"]
    layer = run("correct", INPUT=run("denoise", INPUT=layer)["OUTPUT"])["OUTPUT"]
    run("exporttransients", INPUT=layer, FOLDER=tmp_path / "out")
    result = run("importreadings", FOLDER=tmp_path / "out")
    (one,), (other,) = (
        stacks_of(run("stack", INPUT=each, METHOD=1)["OUTPUT"])
        for each in (layer, result["OUTPUT"])
    )
    assert other.off_time.values == pytest.approx(one.off_time.values, rel=1e-3, abs=0.02)
    assert (worst(other) < 0.4, other.review) == (True, "")


def three_components(folder, rigs, **troubles):
    columns = np.column_stack([noisy(rig, n, **troubles) for n, rig in enumerate(rigs)])
    np.savetxt(folder / "a.csv", columns, "%.2f", ",", header="A,U,V", comments="")


def test_a_weak_component_borrows_the_timing_and_all_share_one_sign(run, tmp_path):
    rigs = [RIG, replace(RIG, primary=-2000), replace(RIG, primary=-0.5)]
    three_components(tmp_path, rigs, ppm=90, start=1300.4)
    layer = run("importreadings", FOLDER=tmp_path, **STATED)["OUTPUT"]
    a, u, v = rows(layer)
    lender = a if v["timed_by"] == "A" else u
    assert (v["clock_ppm"], v["start"]) == (lender["clock_ppm"], lender["start"])
    assert v["clock_ppm"] == pytest.approx(90, abs=0.2)
    assert u["start"] == pytest.approx(a["start"], abs=0.05)
    assert "no transmitter" not in v["note"]
    primaries = np.array([stack.primary for stack in stacked(run, layer)])
    assert primaries * np.sign(primaries[0]) == pytest.approx([3000, -2000, -0.5], abs=0.3)


def test_a_receivers_files_of_one_reading_share_their_timing(run, tmp_path):
    rig = Rig(2400, 25, 0.0, filter=1.0, conductor=0)
    for name, primary in (
        ("184408.0_A_3_34", 3000),
        ("184408.0_U_4_34", 0),
        ("190100.0_U_4_35", 0),
    ):
        samples = noisy(replace(rig, primary=primary), periods=128, ppm=200)
        (tmp_path / f"job_20150424_{name}.raw").write_bytes(raw_bytes(np.rint(samples)))
    a, u, later = rows(run("importreadings", FOLDER=tmp_path)["OUTPUT"])
    assert a["clock_ppm"] == pytest.approx(200, abs=10)
    assert (u["clock_ppm"], u["timed_by"], later["clock_ppm"]) == (a["clock_ppm"], "A", None)
    assert later["timing_err_ms"] > 0


def test_rejecting_a_transient_keeps_the_span_of_the_fit(run, folder):
    (stack,) = stacked(run, run("importreadings", FOLDER=folder, **STATED)["OUTPUT"])
    again = overruled(fit_stack(stack, (3.0, 9.0)), 10, reject=True)
    assert again.fit.span_ms == (3.0, 9.0)
    assert again.transients_used < stack.transients_used
