"""The demo through Process survey and through the shipped models."""

import csv
import json
import tracemalloc

import numpy as np
import pytest
import trials
from samples import PEM

from bhtem.plugin.formats.stacked.tem import read_tem
from bhtem.plugin.readings import replay
from support import rows


def assert_the_conductor_is_found(layer, demo):
    with (demo / "truth.csv").open() as file:
        truth = {(float(row["station"]), row["component"]): row for row in csv.DictReader(file)}
    found = rows(layer)
    assert len(found) == len(truth)
    best = max(
        (row for row in found if row["component"] == "A" and row["tau_ms"]),
        key=lambda row: abs(row["amplitude"]),
    )
    known = truth[best["station"], "A"]
    assert best["station"] == float(known["conductor_depth_m"])
    assert best["tau_ms"] == pytest.approx(float(known["tau_ms"]), rel=0.05)
    scores = [
        (row["tau_ms"] - float(known["tau_ms"])) / row["tau_err_ms"]
        for row in found
        if row["tau_ms"]
    ]
    assert np.mean(np.abs(scores) < 1.96) > 0.8
    for row in found:
        known = truth[row["station"], row["component"]]
        assert [row["east_m"], row["north_m"], row["elevation_m"]] == pytest.approx(
            [float(known[k]) for k in "xyz"], abs=0.01
        )
        assert row["primary"] / row["current"] == pytest.approx(row["primary_theory"], abs=1.5)


def test_the_demo_conductor_is_found(processed, demo):
    assert_the_conductor_is_found(processed["OUTPUT"], demo)
    assert processed["OUTPUT"].crs().authid() == "EPSG:32617"
    assert processed.warnings == ""


def test_pure_noise_gets_no_tau(run, tmp_path):
    folder = trials.small_survey(tmp_path, 20)
    for number in range(20):
        np.save(folder / f"r{number}.npy", np.random.default_rng(number).standard_normal(64 * 480))
    assert {
        (row["decay"], row["tau_ms"]) for row in rows(run("processsurvey", FOLDER=folder)["OUTPUT"])
    } == {("noise", None)}


def test_memory_does_not_grow_with_the_hole(run, tmp_path, monkeypatch):
    """Each reading is 2 MB, so holding forty would show."""
    monkeypatch.setattr(replay, "CACHE_BYTES", 2**20)
    peaks = []
    for count in (8, 40):
        folder = trials.small_survey(tmp_path / str(count), count, 512)
        tracemalloc.start()
        run("processsurvey", FOLDER=folder)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 20e6


def test_the_model_from_a_raw_folder(run, demo):
    tables = {
        "COLLARS": demo / "collars.csv",
        "SURVEYS": demo / "surveys.csv",
        "LOOPS": demo / "loop.csv",
    }
    result = run("Raw folder to linked stations", FOLDER=demo, **tables)
    assert_the_conductor_is_found(
        next(v for k, v in result.items() if k.lower().endswith("stations")), demo
    )


def test_the_model_from_a_receiver_dump(run, provider, tmp_path):
    (tmp_path / "dump.PEM").write_text(PEM.replace("True", "False"), "utf-8")
    name = "Receiver dump to Maxwell file"
    (output,) = provider.algorithm(name).destinationParameterDefinitions()
    run(
        name,
        FILES=[tmp_path / "dump.PEM"],
        SENSOR_OFFSET=90,
        **{output.name(): tmp_path / "out.tem"},
    )
    file = read_tem(tmp_path / "out.tem")
    assert {s.component: s.primary for s in file.stacks} == pytest.approx(
        {"A": 900.5, "U": 200, "V": 300}
    )
    assert (len(file.holes), len(file.loops)) == (1, 1)


def test_the_model_from_recorders(run, demo, tmp_path):
    for path in [*(demo / "tunnel").glob("recorders.*"), *(demo / "tunnel").glob("[QD]*_Hx.Z3D")]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    result = run("Recorders to noise map", FOLDER=tmp_path, SCHEDULE=demo / "tunnel/schedule.csv")
    found = rows(next(v for k, v in result.items() if k.lower().endswith("recorders")))
    assert {(row["recorder"], row["noise_db"] > 10, row["start_utc"][-2:]) for row in found} == {
        ("Quiet drift", False, "56"),
        ("Drill", True, "56"),
    }


@pytest.mark.parametrize("measured", [True, False])
def test_measuring_the_timing_can_be_turned_off(run, demo, measured):
    first = min(demo.glob("raw/*.npy"))
    (row,) = rows(run("processsurvey", FILES=[first], MEASURE_TIMING=measured)["OUTPUT"])
    assert (json.loads(row["recipe"])["timing"]["clock_ppm"] is not None) == measured
