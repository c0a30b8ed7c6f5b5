import sys

import pytest

import support


@pytest.fixture(scope="session")
def provider(request):
    pytest.importorskip("qgis", reason="this Python has no QGIS, as under make test-oldest")
    request.getfixturevalue("qgis_processing")
    return support.load_provider()


@pytest.fixture
def run(provider):
    """`run("stack", INPUT=layer)`: see `support.run`."""
    return support.run


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's real files, which the project may not carry."""
    if not support.REAL_DATA.is_dir():
        pytest.skip(f"no real survey files at {support.REAL_DATA}; set BHTEM_DATA to their folder")
    return support.REAL_DATA


@pytest.fixture(scope="session")
def demo(provider, tmp_path_factory):
    """The demo survey, at a path with a space and an accent. No test changes it."""
    folder = tmp_path_factory.mktemp("demo") / "levé 1"
    support.run("demosurvey", FOLDER=folder)
    return folder


@pytest.fixture(scope="session")
def processed(demo):
    """The outputs of Process survey on the demo. No test changes them."""
    return support.run("processsurvey", FOLDER=demo)


@pytest.fixture(scope="session")
def tunnel(demo):
    """The outputs of Noise spectra on the demo. No test changes them."""
    return support.run("noisespectra", FOLDER=demo / "tunnel", REPORT=None)


@pytest.fixture(autouse=True)
def no_error_in_a_slot(monkeypatch):
    """Qt prints an exception that a slot raises, and goes on. Here it fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    yield
    if errors:
        raise errors[0]
