"""What holds for every algorithm."""

import pytest
import trials

from bhtem.processing_provider.provider import MODELS, algorithm_classes
from support import layer_of


def test_everything_has_help(provider):
    assert len(provider.algorithms()) == len(algorithm_classes()) + len(
        list(MODELS.glob("*.model3"))
    )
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
