"""What a release stored still opens, and what scripts call still exists.

Each folder of `stored` holds modelled data as that format version wrote it, and never changes.
"""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from bhtem.plugin.layers.noise import overviews_of_feature
from bhtem.plugin.noise.overview import reopen
from bhtem.plugin.readings.inspection import inspect_stack
from support import ROOT, rows, stacks_of


@pytest.fixture(params=sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name)
def stored(request, provider):
    return request.param


def opened(path):
    return QgsVectorLayer(str(path), path.stem, "ogr")


def test_algorithms_parameters_and_options_are_kept(provider, stored):
    for name, parameters in json.loads((stored / "algorithms.json").read_text()).items():
        for key, kind in parameters.items():
            now = provider.algorithm(name).parameterDefinition(key)
            assert kind == (now.options()[: len(kind)] if isinstance(kind, list) else now.type())


def test_readings_and_layers_give_the_stored_stations_again(run, stored):
    layer = run("stack", INPUT=stored / "corrected.geojson")["OUTPUT"]
    layout = {"TRAJECTORIES": stored / "holes.geojson", "LOOPS": stored / "loops.geojson"}
    layer = run("timeconstants", INPUT=run("linkstations", INPUT=layer, **layout)["OUTPUT"])[
        "OUTPUT"
    ]
    then = opened(stored / "stations.geojson")
    assert set(then.fields().names()) <= set(layer.fields().names())
    (old,), (new,) = stacks_of(then), stacks_of(layer)
    replayed = inspect_stack(old, [stored]).stages[-1].decay
    exported = stacks_of(run("importstacks", FILES=[stored / "stations.tem"])["OUTPUT"])[0].off_time
    # A stored station replays as it was stacked. A fresh stack weighs the noise anew.
    for decay, most in ((replayed, 0.01), (exported, 0.01), (new.off_time, 1)):
        assert (np.abs(decay.values - old.off_time.values) < most * old.off_time.errors).all()
    assert new.placement.primary_theory == pytest.approx(old.placement.primary_theory)


def test_a_trained_model_still_applies(run, stored):
    layer = run(
        "timeconstants", INPUT=run("stack", INPUT=stored / "autoencoded.geojson")["OUTPUT"]
    )["OUTPUT"]
    assert "model.npz" in rows(layer)[0]["history"]
    assert rows(layer)[0]["tau_ms"] == pytest.approx(4, rel=0.05)


def test_noise_layers_still_open(run, stored):
    (overview,) = overviews_of_feature(next(opened(stored / "recorders.geojson").getFeatures()))
    assert np.median(overview.spectra["all"]) == pytest.approx(np.sqrt(2 / 64), rel=0.1)
    assert reopen(overview, [stored]).seconds == 20
    assert (
        sum(
            row["recommended"]
            for row in rows(run("plansurvey", INPUT=stored / "spectra.geojson")["OUTPUT"])
        )
        == 1
    )


def test_the_algorithm_reference_is_current(tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "scripts/reference.py", tmp_path / "page.md"], check=True
    )
    assert (tmp_path / "page.md").read_text("utf-8") == (ROOT / "docs/algorithms.md").read_text(
        "utf-8"
    ), "run make docs"


def test_the_docs_link_to_files_that_exist():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
