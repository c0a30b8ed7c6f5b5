import docking
import pytest
from qgis.core import QgsProject
from qgis.PyQt import sip

import bhtem


@pytest.fixture
def window(provider):
    QgsProject.instance().clear()
    made = docking.Window()
    yield made
    QgsProject.instance().clear()
    sip.delete(made)


@pytest.fixture
def plugin(window, monkeypatch):
    """The session has its provider already; tests/test_install.py loads the plugin whole."""
    monkeypatch.setattr(bhtem.BoreholeTem, "initProcessing", lambda _: None)
    loaded = docking.load_plugin(window)
    yield loaded
    loaded.unload()


@pytest.fixture
def dock(plugin):
    return plugin.dock
