"""From PEM and .tem files to deliverables, mostly on real files."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import trials
from qgis.core import QgsProcessingException
from samples import PEM, TEM

from bhtem.plugin.borehole.frame import component_axis
from support import layer_of, rows, stacks_of


def maxwell_rows(path):
    lines = [line.split() for line in path.read_text("latin-1").splitlines()]
    at = next(index for index, words in enumerate(lines) if "CH1" in words)
    return [
        dict(zip(lines[at], words)) for words in lines[at + 1 :] if len(words) == len(lines[at])
    ]


def linked(run, *paths, **more):
    imported = run("importstacks", FILES=list(paths), **more)
    return run(
        "linkstations",
        INPUT=imported["OUTPUT"],
        TRAJECTORIES=imported["TRAJECTORIES"],
        LOOPS=imported["LOOPS"],
    )["OUTPUT"]


@pytest.mark.parametrize("suffix", ["PEM", "tem"])
@pytest.mark.parametrize("name", ["hole-a", "hole-b-xy", "hole-b-z"])
def test_values_positions_and_axes_are_maxwells(run, real_data, name, suffix):
    folder = real_data / "borehole"
    layer = run("processsurvey", FILES=[folder / f"{name}.{suffix}"], AVERAGE=False)["OUTPUT"]
    ours = {(stack.station, stack.component): stack for stack in stacks_of(layer)}
    theirs = maxwell_rows(folder / f"{name}.tem")
    assert len(theirs) == len(ours) > 30
    for row in theirs:
        stack = ours[float(row["STATION"]), row["COMPONENT"]]
        values = [float(row[f"CH{n}"]) for n in range(1, len(stack.off_time.values) + 2)]
        assert [stack.primary, *stack.off_time.values] == pytest.approx(values, abs=1e-6)
        spot = stack.placement
        assert (
            np.linalg.norm(
                spot.position - np.array([row[key] for key in ("EAST", "NORTH", "LEVEL")], float)
            )
            < 1
        )
        axis = np.array([row[f"DIRCOS{key}"] for key in "ENZ"], float)
        assert (
            np.degrees(
                np.linalg.norm(component_axis(stack.component, spot.azimuth, spot.dip) - axis)
            )
            < 0.5
        )


def test_the_primary_is_the_receivers_own(run, real_data):
    result = run("processsurvey", FOLDER=real_data / "smartem")
    found = {
        row["component"]: row for row in rows(result["OUTPUT"]) if row["hole"].startswith("LSR0004")
    }
    assert (found["A"]["primary_theory"], found["U"]["primary_theory"]) == pytest.approx(
        (6089.34, 3653.06), rel=1e-3
    )
    assert "opposite sign" not in result.warnings


def test_every_real_hole_is_processed_in_one_run(run, real_data):
    result = run("processsurvey", FOLDER=real_data / "borehole")
    stacks = stacks_of(result["OUTPUT"])
    assert {(s.hole, s.component) for s in stacks} == {
        (f"HOLE-{h}", c) for h in "ABC" for c in "AUV"
    }
    assert all(stack.placement and stack.fit for stack in stacks)
    assert result["TRAJECTORIES"].featureCount() == 3


def test_odd_files_import_and_the_step_response_is_refused_by_name(run, real_data):
    result = run("importstacks", FOLDER=real_data / "odd-files")
    assert len({row["source"] for row in rows(result["OUTPUT"])}) == 4
    assert "step-response.STP: this is a step response" in result.warnings


def test_a_real_dump_derotates_to_the_professionals_file(run, real_data):
    """Reading by reading, since the professional then dropped 19 of the 260."""
    dump, wanted = (
        run("importstacks", FILES=[real_data / f"borehole/hole-c-xy-{name}.PEM"])["OUTPUT"]
        for name in ("dump", "derotated")
    )
    scaled = run("normalise", INPUT=dump, PER_AMPERE=False, COIL_AREA=2800)["OUTPUT"]
    turned = stacks_of(run("derotate", INPUT=scaled, SENSOR_OFFSET=-11)["OUTPUT"])
    ours = {stack.instrument["reading"]: stack for stack in turned}
    assert wanted.featureCount() == 241
    for theirs in stacks_of(wanted):
        own = ours[theirs.instrument["reading"]]
        assert own.label == theirs.label
        apart = np.linalg.norm(own.off_time.values - theirs.off_time.values)
        assert apart < 0.005 * np.linalg.norm(theirs.off_time.values)


def test_a_dump_is_taken_through_the_steps_that_it_needs(run, real_data):
    files = [real_data / f"borehole/hole-c-{name}.PEM" for name in ("xy-dump", "z-repeats")]
    result = run("processsurvey", FILES=files)
    assert "Applied: Derotate" in result.log
    assert "Applied: Average repeats" in result.log
    found = [(row["station"], row["component"]) for row in rows(result["OUTPUT"])]
    assert len(found) == len(set(found)) == 35 + 2 * 31
    assert (
        "Applied" not in run("processsurvey", FILES=[real_data / "borehole/hole-c-z-final.PEM"]).log
    )


def assert_round_trip(run, layer, tmp_path):
    run("exportstacks", INPUT=layer, OUTPUT=tmp_path / "out é.tem")
    again = linked(run, tmp_path / "out é.tem")
    assert again.crs() == layer.crs()
    assert again.featureCount() == layer.featureCount()
    for one, other in zip(stacks_of(layer), stacks_of(again)):
        for name in (
            "hole",
            "loop",
            "station",
            "component",
            "units",
            "current",
            "primary",
            "ramp_ms",
            "base_frequency",
        ):
            assert getattr(other, name) == pytest.approx(getattr(one, name))
        for name in ("windows_ms", "values", "errors"):
            assert getattr(other.off_time, name) == pytest.approx(
                getattr(one.off_time, name), nan_ok=True
            )
        assert other.placement.position == pytest.approx(one.placement.position, abs=0.002)
        assert (other.placement.azimuth, other.placement.dip) == pytest.approx(
            (one.placement.azimuth, one.placement.dip), abs=0.02
        )
        assert other.placement.primary_theory == pytest.approx(
            one.placement.primary_theory, rel=1e-3, abs=0.1
        )


@pytest.mark.parametrize(
    "name", ["hole-a.PEM", "hole-b-xy.PEM", "hole-b-z.tem", "hole-c-z-final.PEM"]
)
def test_export_then_import_of_real_files(run, real_data, tmp_path, name):
    assert_round_trip(run, linked(run, real_data / "borehole" / name), tmp_path)


def test_export_then_import_of_the_demo(run, processed, tmp_path):
    assert_round_trip(run, processed["OUTPUT"], tmp_path)


def test_csv_has_every_row_and_no_formula(run, tmp_path):
    stacks = [replace(stack, hole="=cmd()", rejected=True) for stack in trials.linked_hole(2)]
    run("exportstacks", INPUT=layer_of(stacks), OUTPUT=tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        table = list(csv.DictReader(file))
    assert {row["hole"] for row in table} == {"'=cmd()"}
    assert [float(row["ch03"]) for row in table] == [stack.off_time.values[2] for stack in stacks]
    with pytest.raises(QgsProcessingException, match="Every row is rejected"):
        run("exportstacks", INPUT=layer_of(stacks), OUTPUT=tmp_path / "out.tem")


def test_files_carry_their_crs_and_a_bad_one_stops_nothing(run, tmp_path):
    for name, text in (("a.PEM", PEM), ("b.PEM", PEM[:-6]), ("c.tem", "")):
        (tmp_path / name).write_text(text, "utf-8")
    result = run("importstacks", FOLDER=tmp_path)
    assert (result["OUTPUT"].featureCount(), result["LOOPS"].crs().authid()) == (3, "EPSG:26917")
    assert "b.PEM: line" in result.warnings
    assert "c.tem: the file is empty" in result.warnings


def test_no_crs_is_invented(run, tmp_path):
    (tmp_path / "a.tem").write_text(TEM)
    result = run("processsurvey", FOLDER=tmp_path)
    assert not result["OUTPUT"].crs().isValid()
    assert "does not state a known CRS" in result.warnings


def test_shifted_stations_lose_their_positions(run):
    result = run("normalise", INPUT=layer_of(trials.linked_hole(1)), STATION_SHIFT=-2.5)
    assert {
        (stack.station, stack.placement, stack.units) for stack in stacks_of(result["OUTPUT"])
    } == {(17.5, None, "pT/A")}


def test_a_real_conductor_is_told_from_real_barren_ground(run, real_data):
    def fits(name):
        layer = run("processsurvey", FILES=[real_data / "borehole" / name])["OUTPUT"]
        return [row for row in rows(layer) if row["component"] == "A"]

    assert all(row["station_tau_ms"] > 10 for row in fits("hole-a.PEM"))
    assert not any((row["tau_ms"] or 0) > 1 for row in fits("hole-b-z.PEM"))
