"""The zip, a clone and pip, each away from the checkout."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import trials
from qgis.gui import QgsMessageBar

import bhtem
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import Timing
from bhtem.processing_provider.provider import MODELS
from support import ROOT

QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
WITHOUT_MODELER = """
import os, pathlib, sys
import qgis.utils

qgis.utils.unloadPlugin("bhtem")
sys.modules["processing.modeler.ModelerDialog"] = None
if qgis.utils.loadPlugin("bhtem") and qgis.utils.startPlugin("bhtem"):
    plugin = qgis.utils.plugins["bhtem"]
    parts = (plugin.provider, plugin.dock, plugin.model_menu)
    seen = " ".join(str(part is not None) for part in parts)
    pathlib.Path(os.environ["BHTEM_SCRATCH"], "loaded").write_text(seen)
os._exit(0)
"""


def call(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, ROOT / "scripts/package.py", "zip", folder)
    return next(folder.iterdir())


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository, whether or not the checkout is one."""
    folder = tmp_path_factory.mktemp("git") / "any name"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__")
    )
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (("init",), ("add", "."), ("commit", "-m", "Test")):
        call(*git, *command)
    return folder.as_uri()


def test_the_zip_meets_the_repositorys_rules(archive):
    with zipfile.ZipFile(archive) as opened:
        names, metadata = opened.namelist(), configparser.ConfigParser()
        metadata.read_string(opened.read("bhtem/metadata.txt").decode())
    general = metadata["general"]
    assert archive.stat().st_size < 25e6
    assert {name.partition("/")[0] for name in names} == {"bhtem"}
    assert {"bhtem/LICENSE", "bhtem/requirements.txt", f"bhtem/{general['icon']}"} <= set(names)
    assert not [name for name in names if re.search(r"/tests/|/scripts/|\.pyc$|/\.", name)]
    assert general["qgisMaximumVersion"] == "4.99"
    assert f'version = "{general["version"]}"' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize("way", ["zip", "clone", "make install"])
def test_qgis_process_runs_the_job_from_an_empty_profile(way, archive, repository, demo, tmp_path):
    profile = tmp_path / "profiles" / "default"
    plugins, name = (
        profile / "python" / "plugins",
        "borehole-tem-main" if way == "clone" else "bhtem",
    )
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path), "LANG": "C.UTF-8"}
    environment.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(tmp_path))
    if way == "zip":
        shutil.unpack_archive(archive, plugins)
    elif way == "clone":
        call("git", "clone", repository, plugins / name)
    else:
        call("make", "-C", ROOT, "install", f"PROFILE={profile}")
    if way != "make install":
        call(QGIS_PROCESS, "plugins", "enable", name, env=environment, cwd=tmp_path)
    arguments = (f"FOLDER={demo}", f"OUTPUT={tmp_path / 'stations.csv'}")
    printed = call(
        QGIS_PROCESS, "run", "bhtem:processsurvey", "--", *arguments, env=environment, cwd=tmp_path
    )
    assert "Stacked 60 readings" in printed
    assert (tmp_path / "stations.csv").read_text().count("exponential,") > 30


@pytest.mark.parametrize("package", ["scipy", "matplotlib"])
def test_a_missing_package_gets_a_plain_message(package, qgis_iface, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, package, None)
    bar = QgsMessageBar()
    monkeypatch.setattr(qgis_iface, "messageBar", lambda: bar)
    plugin = bhtem.classFactory(qgis_iface)
    plugin.initGui()
    plugin.unload()
    assert f"lacks {package}. Run: sudo apt install python3-{package}" in bar.currentItem().text()
    bhtem.classFactory(None).initProcessing()
    assert f"lacks {package}" in capsys.readouterr().err


def test_the_plugin_loads_where_qgis_has_no_modeler_dialog(tmp_path):
    script = tmp_path / "load.py"
    script.write_text(WITHOUT_MODELER)
    call(ROOT / "scripts/in_qgis.sh", script, env={**os.environ, "BHTEM_SCRATCH": str(tmp_path)})
    assert (tmp_path / "loaded").read_text() == "True True False"


def test_pip_gives_a_library_on_which_the_docs_example_runs(repository, tmp_path):
    target = tmp_path / "site"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        target,
        f"git+{repository}",
    )
    clean = Response(200, ((20, 12.0),)).record(Timing(24000, 2.5, 1.0), 64)
    np.save(tmp_path / "record.npy", np.random.default_rng(0).normal(clean))
    example = re.search(
        r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text("utf-8"), re.DOTALL
    )[1]
    script = (
        f"import sys; sys.modules['qgis'] = None\n{example}\nimport bhtem; print(bhtem.__file__)"
    )
    printed = call(
        sys.executable, "-c", script, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(target)}
    )
    assert str(target) in printed
    assert float(re.search(r"tau ([0-9.]+)", printed)[1]) == pytest.approx(12, rel=0.02)


def test_the_installed_plugin_in_a_real_window(provider, tmp_path):
    for count in (1, 2):
        trials.small_survey(tmp_path / str(count), count)
    environment = {**os.environ, "BHTEM_SCRATCH": str(tmp_path)}
    call(ROOT / "scripts/in_qgis.sh", ROOT / "tests/in_window.py", env=environment)
    assert json.loads((tmp_path / "seen.json").read_text()) == {
        "dialogs": len(provider.algorithms()),
        "models": [True] * len(list(MODELS.glob("*.model3"))),
        "batch": [[1, "RuleRenderer"], [2, "RuleRenderer"]],
        "after each unload": [[False, 0]] * 2,
        "station": 50,
    }
