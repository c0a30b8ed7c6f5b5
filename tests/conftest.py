import pytest

import support


@pytest.fixture(scope="session")
def provider(qgis_app, qgis_processing):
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
