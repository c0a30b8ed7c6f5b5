"""QGIS's Windows and macOS installers lack PyWavelets: all must run there, to the same numbers."""

import re
import subprocess
import sys

import numpy as np
import pytest
import tour
from osgeo import gdal
from qgis.core import QgsVectorLayer

from support import rows

NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?(?![\w.])")
PICTURES = {".png", ".pdf", ".html"}


def numbers_in(path):
    """The numbers of an output, as named arrays."""
    if path.suffix == ".gpkg":
        table = rows(QgsVectorLayer(str(path), "", "ogr"))
        # Fingerprints and paths tell files apart, and are no results.
        names = set(table[0]) - {"file", "fingerprint"} if table else ()
        return {name: numbers_of(str([row[name] for row in table])) for name in names}
    if path.suffix == ".tif":
        dataset = gdal.Open(str(path))
        return {"cells": np.frombuffer(dataset.ReadRaster(buf_type=gdal.GDT_Float64))}
    if path.suffix == ".npy":
        return {"samples": np.load(path)}
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return {name: array for name, array in arrays.items() if array.dtype.kind == "f"}
    if path.suffix == ".Z3D":
        return {"bytes": np.fromfile(path, np.uint8).astype(float)}
    return {"text": numbers_of(path.read_text("utf-8"))}


def numbers_of(text):
    return np.array(NUMBER.findall(text), dtype=float)


def files_in(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def test_every_algorithm_and_model_gives_the_same_numbers(provider, demo, tmp_path):
    pytest.importorskip("pywt")
    present, hidden = tmp_path / "present", tmp_path / "hidden"
    present.mkdir()
    hidden.mkdir()
    tour.write_inputs(demo, present)
    names = tour.itinerary(demo, present)
    assert set(names) == {algorithm.name() for algorithm in provider.algorithms()}
    tour.take_tour(demo, present, present)
    subprocess.run([sys.executable, tour.__file__, demo, hidden, present], check=True)
    for name in names:
        files = files_in(present / name)
        assert files, name
        assert files == files_in(hidden / name)
        for file in (file for file in files if file.suffix not in PICTURES):
            expected, found = (numbers_in(side / name / file) for side in (present, hidden))
            assert expected.keys() == found.keys()
            for key, values in expected.items():
                np.testing.assert_allclose(found[key], values, 1e-6, 1e-9, err_msg=f"{name} {key}")
