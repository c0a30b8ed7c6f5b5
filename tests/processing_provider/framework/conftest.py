import pytest
from qgis.core import QgsProject


@pytest.fixture(autouse=True)
def project(provider):
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(autouse=True)
def no_window(provider, monkeypatch):
    """Processing loads results without a window, but not with the stub of pytest-qgis."""
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
