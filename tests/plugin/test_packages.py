import sys

import pytest

from bhtem.plugin.packages import how_to_install, missing_packages


def test_a_package_that_cannot_be_imported_is_missing(monkeypatch):
    assert missing_packages() == []
    monkeypatch.setitem(sys.modules, "scipy", None)
    assert missing_packages() == ["scipy"]


@pytest.mark.parametrize("python", ["python", "bin/python3"])
def test_the_command_for_macos_names_the_interpreter_that_is_there(tmp_path, python):
    folder = tmp_path / "QGIS.app" / "Contents" / "MacOS"
    (folder / python).parent.mkdir(parents=True)
    (folder / python).touch()
    advice = how_to_install(["PyWavelets"], "darwin", str(folder / "QGIS"))
    assert f'"{folder / python}" -m pip install --user --no-deps PyWavelets' in advice


def test_other_systems_are_sent_to_their_own_installers():
    assert "OSGeo4W Shell" in how_to_install(["PyWavelets"], "win32")
    assert "python3-scipy python3-matplotlib" in how_to_install(["scipy", "matplotlib"], "win32")
    assert "apt install python3-pywt" in how_to_install(["PyWavelets"], "linux")
