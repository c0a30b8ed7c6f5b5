"""What holds for every algorithm."""

import sys

import pytest
import trials
from qgis.core import QgsProcessingException

from bhtem.plugin.wavelets import install_command
from bhtem.processing_provider.provider import algorithm_classes
from support import layer_of


def test_everything_has_help(provider):
    assert len(provider.algorithms()) == len(algorithm_classes()) + 3
    for kind in algorithm_classes():
        algorithm = kind().create()
        assert len(algorithm.shortHelpString()) > 100
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


@pytest.mark.parametrize(
    "name", ["processsurvey", "noisespectra", "demosurvey", "holereport", "exporttransients"]
)
def test_a_cancelled_run_writes_nothing(run, demo, tmp_path, name):
    given = {
        "processsurvey": lambda: {"FOLDER": demo, "OUTPUT": tmp_path / "a.gpkg"},
        "noisespectra": lambda: {"FOLDER": demo / "tunnel", "OUTPUT": tmp_path / "a.gpkg"},
        "demosurvey": lambda: {"FOLDER": tmp_path},
        "holereport": lambda: {
            "INPUT": layer_of(trials.linked_hole(3)),
            "OUTPUT": tmp_path / "a.pdf",
        },
        "exporttransients": lambda: {
            "INPUT": run("importreadings", FOLDER=demo)["OUTPUT"],
            "FOLDER": tmp_path,
        },
    }[name]()
    assert "Cancelled" in run(name, cancel_at=5, **given).log
    assert list(tmp_path.iterdir()) == []


def test_without_pywavelets_the_rest_works(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    folder = trials.small_survey(tmp_path)
    readings = run("importreadings", FOLDER=folder)["OUTPUT"]
    assert run("denoise", INPUT=readings, METHOD=2)["OUTPUT"].featureCount() == 3
    with pytest.raises(QgsProcessingException, match="apt install python3-pywt"):
        run("denoise", INPUT=readings)
    result = run("processsurvey", FOLDER=folder)
    assert result["OUTPUT"].featureCount() == 3
    assert "apt install python3-pywt" in result.warnings
    assert "OSGeo4W Shell" in install_command("win32")
