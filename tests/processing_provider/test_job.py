"""Outputs appear whole or not at all, and never at the cost of an existing file."""

import subprocess
import sys

import numpy as np
import processing
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.layers.fields import LayerData, make_features, make_fields
from bhtem.processing_provider.framework import parameters as p
from bhtem.processing_provider.framework.base import Algorithm
from support import ROOT, rows

pytestmark = pytest.mark.usefixtures("provider")


class Count(Algorithm):
    """Writes the numbers below N, then fails or is cancelled if told to."""

    TITLE, GROUP = "Count", "survey"

    def define(self):
        return [
            p.source("INPUT", "", "", optional=True),
            p.number("N", "", "", 3, whole=True),
            p.text("THEN", "", ""),
            p.sink("OUTPUT", "Numbers", ""),
        ]

    def work(self, job):
        if job.given("INPUT"):
            job.source("INPUT")
        fields = make_fields({"n": int, "text": str})
        numbers = (({"n": n, "text": "x" * 300}, None) for n in np.arange(job.whole("N")))
        data = LayerData(fields, make_features(fields, numbers))
        job.write_layer("OUTPUT", data, lambda layer: layer.setName("styled"))
        if job.text("THEN") == "fail":
            raise BhtemError("told to fail")
        if job.text("THEN") == "cancel":
            job.feedback.cancel()


def count(output, **parameters):
    result = processing.run(Count().create(), {"OUTPUT": str(output), **parameters})
    return result.get("OUTPUT")


def numbers(uri):
    return [row["n"] for row in rows(QgsVectorLayer(str(uri), "", "ogr"))]


@pytest.mark.parametrize("name", ["né w.gpkg", "a.csv", "a.geojson", "a.xlsx"])
def test_a_failed_or_cancelled_run_leaves_the_old_file(tmp_path, name):
    count(tmp_path / name)
    before = sorted(tmp_path.iterdir())
    with pytest.raises(QgsProcessingException, match="told to fail"):
        count(tmp_path / name, N=5, THEN="fail")
    assert count(tmp_path / name, N=5, THEN="cancel") is None
    assert sorted(tmp_path.iterdir()) == before
    assert numbers(tmp_path / name) == [0, 1, 2]
    assert numbers(count(tmp_path / name, N=2)) == [0, 1]


def test_other_layers_of_a_geopackage_survive(tmp_path):
    path = tmp_path / "survey.gpkg"
    first = count(f"ogr:dbname='{path}' table=\"first\" (geom)")
    second = count(path, N=2)
    assert (numbers(first), numbers(second)) == ([0, 1, 2], [0, 1])


def test_an_input_is_not_overwritten(tmp_path):
    uri = count(tmp_path / "a.gpkg")
    with pytest.raises(QgsProcessingException, match=r"a\.gpkg is an input"):
        count(uri, INPUT=uri, N=1)
    assert numbers(uri) == [0, 1, 2]


def test_shapefiles_are_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="GeoPackage"):
        count(tmp_path / "a.shp")


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "a.gpkg"])
def test_loaded_outputs_are_styled(tmp_path, qgis_new_project, name):
    target = name if name.isupper() else str(tmp_path / name)
    output = QgsProcessingOutputLayerDefinition(target, QgsProject.instance())
    algorithm, context, feedback = Count().create(), QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(QgsProject.instance())
    algorithm.run({"OUTPUT": output}, context, feedback)
    ((uri, details),) = context.layersToLoadOnCompletion().items()
    layer = QgsProcessingUtils.mapLayerFromString(uri, context)
    details.postProcessor().postProcessLayer(layer, context, feedback)
    assert (layer.name(), layer.featureCount()) == ("styled", 3)


FULL_DISK = """
import os, resource, signal, sys, support
support.load_provider()
from test_job import count
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
for target in sys.argv[1:]:
    try:
        count(target, N=500 if "crowded" in target else 5000)
    except Exception as error:
        print(error, flush=True)
os._exit(0)
"""


def test_a_full_disk_harms_nothing(tmp_path):
    """A limit on file size makes writes fail just as a full disk does."""
    old = [tmp_path / name for name in ("old.gpkg", "old.csv", "crowded.gpkg")]
    for path in old:
        count(path)
    count(f"{old[2]}|layername=ballast", N=500)
    before = sorted(tmp_path.iterdir())
    paths = [ROOT / "tests", ROOT / "tests" / "processing_provider"]
    script = f"import sys; sys.path[:0] = {list(map(str, paths))}\n{FULL_DISK}"
    command = [sys.executable, "-c", script, *old, tmp_path / "new.gpkg"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.count("free space") == 4
    assert [numbers(path) for path in old[:2]] == [[0, 1, 2]] * 2
    assert numbers(f"{old[2]}|layername=crowded") == [0, 1, 2]
    assert sorted(tmp_path.iterdir()) == before
