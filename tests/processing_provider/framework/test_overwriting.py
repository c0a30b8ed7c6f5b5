"""Layers that are open follow an overwrite, and their unsaved edits prevent one."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from outputs import Count, contents, count, count_in_background, numbers, open_files, shown
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QCoreApplication, Qt, QThread

from bhtem.plugin.layers.outputs import geopackage, main_thread
from support import rows


def edit(layer):
    layer.startEditing()
    first = next(layer.getFeatures()).id()
    assert layer.changeAttributeValue(first, layer.fields().indexOf("n"), 99)


@pytest.mark.parametrize(
    "name", ["a.gpkg", "a.gpkg|layername=st", "a.geojson", "a.csv", "a.sqlite"]
)
def test_an_open_layer_follows(tmp_path, project, name):
    layer = shown(count(tmp_path / name))
    layer.selectAll()
    layer.setOpacity(0.5)
    signals, layer_id = [], layer.id()
    layer.dataChanged.connect(lambda: signals.append(layer.featureCount()))
    count(tmp_path / name, N=5, EPSG="EPSG:32618")
    assert list(project.mapLayers()) == [layer_id]
    assert (numbers(layer), rows(layer)[0]["of5"], signals[-1]) == ([0, 1, 2, 3, 4], 5, 5)
    assert (layer.crs().authid(), layer.extent().xMaximum()) == ("EPSG:32618", 4)
    assert (layer.name(), layer.opacity(), layer.selectedFeatureIds()) == ("Shown", 0.5, [])


def test_layers_of_one_geopackage_follow_or_keep_their_edits(tmp_path):
    path = tmp_path / "a.gpkg"
    count(f"{path}|layername=first")
    notes = shown(count(f"{path}|layername=notes", N=2))
    by_path, filtered = shown(path), shown(f"{path}|layername=first")
    filtered.setSubsetString("n > 1")
    edit(notes)
    for size in (5, 4):
        count(f"{path}|layername=FIRST", N=size, EPSG="EPSG:32618")
        assert (numbers(by_path), numbers(filtered)) == ([*range(size)], [*range(2, size)])
        assert rows(filtered)[0][f"of{size}"] == size
        assert by_path.crs().authid() == filtered.crs().authid() == "EPSG:32618"
    assert notes.commitChanges()
    assert numbers(f"{path}|layername=notes") == [99, 1]


def test_a_text_layer_follows(tmp_path):
    count(tmp_path / "a.csv")
    uri = f"{(tmp_path / 'a.csv').as_uri()}?type=csv&geomType=none"
    layer = shown(uri, provider="delimitedtext")
    count(tmp_path / "a.csv", N=2)
    assert numbers(layer) == [0, 1]


def test_a_layer_in_edit_mode_without_edits_follows_and_saves(tmp_path):
    layer = shown(count(tmp_path / "a.gpkg"))
    edit(layer)
    assert layer.commitChanges(False)
    count(tmp_path / "a.gpkg", N=2)
    assert (layer.isEditable(), numbers(layer)) == (True, [0, 1])
    edit(layer)
    assert layer.commitChanges()
    assert numbers(tmp_path / "a.gpkg") == [99, 1]


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_unsaved_edits_stop_the_run_before_its_work(tmp_path, name):
    layer = shown(count(tmp_path / name))
    edit(layer)
    assert "Shown has unsaved edits" in count_in_background(OUTPUT=tmp_path / name, THEN="fail")
    assert layer.commitChanges()
    assert numbers(tmp_path / name) == [99, 1, 2]


def test_edits_begun_during_the_work_stop_it_too(tmp_path, monkeypatch):
    path, layers = count(tmp_path / "a.gpkg"), []

    def open_and_edit():
        layers.append(shown(path))
        edit(layers[0])

    monkeypatch.setattr(
        Count, "meanwhile", lambda _: main_thread.on_main_thread(open_and_edit, bool)
    )
    assert "unsaved edits" in count_in_background(OUTPUT=path, N=5, FILE=tmp_path / "b.txt")
    assert (numbers(layers[0]), numbers(path)) == ([99, 1, 2], [0, 1, 2])
    assert not (tmp_path / "b.txt").exists()


def test_a_worker_changes_layers_on_the_main_thread(tmp_path):
    layer, threads = shown(count(tmp_path / "a.gpkg")), []
    layer.dataSourceChanged.connect(
        lambda: threads.append(QThread.currentThread()), Qt.ConnectionType.DirectConnection
    )
    assert count_in_background(OUTPUT=tmp_path / "a.gpkg", N=5) == ""
    assert (threads, len(numbers(layer))) == ([QCoreApplication.instance().thread()], 5)


def test_a_main_thread_that_never_answers_is_no_deadlock(tmp_path, monkeypatch):
    monkeypatch.setattr(main_thread, "PATIENCE_S", 0.1)
    layer = shown(count(tmp_path / "a.gpkg"))
    error = count_in_background(OUTPUT=tmp_path / "a.gpkg", N=5, wait=lambda _: time.sleep(0.01))
    assert "too busy" in error
    assert numbers(layer) == [0, 1, 2]


def test_a_failed_overwrite_leaves_the_layer_as_it_was(tmp_path, monkeypatch):
    layer = shown(count(tmp_path / "a.geojson"))
    count(tmp_path / "b.gpkg")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:26917"))
    layer.selectByIds([1])
    before = contents(tmp_path)
    monkeypatch.setattr(geopackage, "_translate", lambda *_: False)
    with pytest.raises(QgsProcessingException, match=r"b\.gpkg cannot be written"):
        count(tmp_path / "a.geojson", N=5, TABLE=tmp_path / "b.gpkg")
    assert contents(tmp_path) == before
    assert (numbers(layer), layer.crs().authid()) == ([0, 1, 2], "EPSG:26917")
    assert layer.selectedFeatureIds() == [1]


@pytest.fixture
def held_when_replaced(tmp_path, monkeypatch):
    """The files that were still open when they were replaced, as Windows forbids."""
    if sys.platform != "linux":
        pytest.skip("reads /proc")
    held, real = [], Path.replace

    def replace(source, target):
        held.extend(path for path in open_files(tmp_path) if path in (source, target))
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    return held


@pytest.mark.parametrize("name", ["a.csv", "a.geojson", "a.sqlite"])
def test_qgis_lets_go_of_a_file_first(tmp_path, held_when_replaced, name):
    layer = shown(count(tmp_path / name))
    assert numbers(layer) == [0, 1, 2]
    count(tmp_path / name, N=2)
    assert (held_when_replaced, numbers(layer)) == ([], [0, 1])


def grid(path, level):
    made = gdal.GetDriverByName("GTiff").Create(str(path), 64, 64, 1, gdal.GDT_Float32)
    made.SetGeoTransform((0, 1, 0, 64, 0, -1))
    cells = level + np.random.default_rng(0).normal(0, 0.01, (64, 64))
    made.GetRasterBand(1).WriteRaster(0, 0, 64, 64, cells.astype("f4").tobytes())
    return path


@pytest.mark.parametrize("erdas", ["NO", "YES"])
def test_a_raster_loses_its_old_overviews(run, tmp_path, project, held_when_replaced, erdas):
    path = grid(tmp_path / "out.tif", 1)
    gdal.SetConfigOption("USE_RRD", erdas)
    old = gdal.Open(str(path))
    old.BuildOverviews("AVERAGE", [2, 8])
    old.GetRasterBand(1).ComputeStatistics(False)
    del old
    gdal.SetConfigOption("USE_RRD", None)
    assert len(list(tmp_path.iterdir())) > 1
    layer = project.addMapLayer(QgsRasterLayer(str(path), "Grid"))
    run("denoisegrid", INPUT=grid(tmp_path / "in.tif", 500), OUTPUT=path)
    zoomed_out = layer.dataProvider().block(1, QgsRectangle(0, 0, 64, 64), 8, 8)
    assert zoomed_out.value(4, 4) == pytest.approx(500, abs=0.1)
    assert layer.dataProvider().bandStatistics(1).mean == pytest.approx(500, abs=0.1)
    assert held_when_replaced == []
    assert not [file for file in tmp_path.iterdir() if file.suffix in (".ovr", ".aux")]


def test_a_raster_input_is_guarded_whatever_the_case(run, tmp_path):
    with pytest.raises(QgsProcessingException, match=r"mag\.tif is an input"):
        run("denoisegrid", INPUT=grid(tmp_path / "mag.tif", 1), OUTPUT=tmp_path / "MAG.tif")
