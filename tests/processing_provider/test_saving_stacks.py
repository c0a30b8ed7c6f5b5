"""Stacks saved as text: no other file is harmed, and no text becomes a formula."""

import csv
from dataclasses import replace

import pytest
from trials import linked_hole

from support import layer_of, stacks_of


def holes(*names):
    return layer_of([replace(stack, hole=name) for name in names for stack in linked_hole(2)])


def hole_in(run, path):
    return stacks_of(run("importstacks", FILES=[path])["OUTPUT"])[0].hole


def test_export_replaces_only_the_file_that_was_named(run, tmp_path):
    (tmp_path / "x.tem").write_text("old")
    (tmp_path / "x_2.tem").write_text("the user's")
    for _ in range(2):
        result = run("exportstacks", INPUT=holes("A", "B", "C"), OUTPUT=tmp_path / "x.tem")
        names = sorted(path.name for path in tmp_path.iterdir())
        assert names == ["x.tem", "x_2.tem", "x_3.tem", "x_4.tem"]
        assert result.warnings.count("x_2.tem is not from this run") == 1
        assert "see x_3.tem" in result.warnings
    assert (tmp_path / "x_2.tem").read_text() == "the user's"
    assert [hole_in(run, tmp_path / f"x{end}.tem") for end in ("", "_3", "_4")] == ["A", "B", "C"]


def test_export_spares_its_own_source(run, tmp_path):
    run("exportstacks", INPUT=holes("A", "B"), OUTPUT=tmp_path / "x.tem")
    source = (tmp_path / "x_2.tem").read_bytes()
    again = run("importstacks", FILES=[tmp_path / "x_2.tem", tmp_path / "x.tem"])["OUTPUT"]
    run("exportstacks", INPUT=again, OUTPUT=tmp_path / "x.tem")
    assert (tmp_path / "x_2.tem").read_bytes() == source
    assert hole_in(run, tmp_path / "x_3.tem") != hole_in(run, tmp_path / "x.tem")


def test_text_in_csv_is_no_formula_and_reads_back_the_same(run, tmp_path):
    names = ("=1+1", "@SUM(A1)", "-A", "+5", "'t Hof", 'a,"b"')
    layer = first = holes(*names)
    for file in ("once.csv", "twice.csv"):
        layer = run("normalise", INPUT=layer, PER_AMPERE=False, OUTPUT=tmp_path / file)["OUTPUT"]
        with (tmp_path / file).open(newline="") as text:
            cells = [row["hole"] for row in csv.DictReader(text)]
        assert cells[::6] == ["'=1+1", "'@SUM(A1)", "'-A", *names[3:]]
        assert layer.crs().authid() == "EPSG:32617"
        for old, new in zip(stacks_of(first), stacks_of(layer)):
            assert new.hole == old.hole
            assert new.placement.position == pytest.approx(old.placement.position, abs=1e-6)
            assert new.off_time.values == pytest.approx(old.off_time.values, rel=1e-12)
    assert layer.fields().names().count("WKT") <= 1


def test_csv_leaves_a_shapefiles_crs_alone(run, tmp_path):
    (tmp_path / "a.shp").touch()
    (tmp_path / "a.prj").write_text("the user's")
    for _ in range(2):
        result = run("normalise", INPUT=holes("A"), OUTPUT=tmp_path / "a.csv")
    assert (tmp_path / "a.prj").read_text() == "the user's"
    assert "a.prj is a Shapefile's" in result.warnings


def test_an_export_drops_the_column_types_of_the_layer_that_it_replaces(run, tmp_path):
    run("normalise", INPUT=holes("A"), OUTPUT=tmp_path / "a.csv")
    assert (tmp_path / "a.csvt").exists()
    run("exportstacks", INPUT=holes("A"), OUTPUT=tmp_path / "a.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
