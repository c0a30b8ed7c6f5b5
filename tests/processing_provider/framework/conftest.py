import pytest
from qgis.core import QgsProject


@pytest.fixture(autouse=True)
def project(provider):
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()
