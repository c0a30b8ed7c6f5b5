"""What a release stored still opens, and what scripts call still exists.

Each folder of `stored` holds modelled data as one release wrote it, and never changes. It leaves
out the formats that have not changed since the folder before.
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


def stored_with(name):
    """Run a test on each folder that holds this file."""
    folders = sorted(path.parent for path in ROOT.glob(f"tests/stored/*/{name}"))
    assert folders
    return pytest.mark.parametrize("stored", folders, ids=lambda path: path.name)


def opened(path):
    return QgsVectorLayer(str(path), path.stem, "ogr")


@stored_with("algorithms.json")
def test_algorithms_parameters_and_options_are_kept(provider, stored):
    for name, parameters in json.loads((stored / "algorithms.json").read_text()).items():
        for key, kind in parameters.items():
            now = provider.algorithm(name).parameterDefinition(key)
            assert kind == (now.options()[: len(kind)] if isinstance(kind, list) else now.type())
        # A model that was saved then gives no value for those that came later.
        for now in provider.algorithm(name).parameterDefinitions():
            assert now.name() in parameters or now.flags() & now.Flag.FlagOptional, now.name()


@stored_with("corrected.geojson")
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


@stored_with("model.npz")
def test_a_trained_model_still_applies(run, stored):
    layer = run(
        "timeconstants", INPUT=run("stack", INPUT=stored / "autoencoded.geojson")["OUTPUT"]
    )["OUTPUT"]
    assert "model.npz" in rows(layer)[0]["history"]
    assert rows(layer)[0]["tau_ms"] == pytest.approx(4, rel=0.05)


@stored_with("recorders.geojson")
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


@stored_with("plates.geojson")
def test_plates_keep_their_place_and_their_proposed_hole(run, stored):
    plates = stored / "plates.geojson"
    ((then,), (hole_then,)) = rows(opened(plates)), rows(opened(stored / "proposed.geojson"))
    (imported,) = rows(run("importplates", FILES=[stored / "plates.pte"])["OUTPUT"])
    for name in ("east_m", "north_m", "elevation_m", "dip", "dip_direction", "conductance_s"):
        assert imported[name] == pytest.approx(then[name], abs=0.1)
    alternatives = stored / "alternatives.geojson"
    (hole,) = rows(run("proposehole", PLATES=plates, ALTERNATIVES=alternatives)["OUTPUT"])
    assert set(hole_then) <= set(hole)
    assert hole["hit_share"] >= hole_then["hit_share"] > 0.5


@stored_with("anomalies.geojson")
def test_anomalies_and_plates_keep_their_fields(run, processed, stored):
    plates = run("importplates", FILES=[stored / "plates.pte"])["OUTPUT"]
    for name, layer in (("anomalies", processed["ANOMALIES"]), ("plates", plates)):
        then = opened(stored / f"{name}.geojson")
        assert set(then.fields().names()) <= set(layer.fields().names())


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
