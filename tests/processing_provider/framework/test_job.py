"""Outputs appear whole or not at all, and never at the cost of an existing file."""

import errno
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import count as forever
from pathlib import Path

import pytest
from outputs import Count, contents, count, count_all, numbers, open_files
from qgis.core import QgsProcessingException

from bhtem.plugin.formats import staging
from bhtem.plugin.layers.outputs import geopackage, writing
from support import ROOT


def many(folder):
    names = {"OUTPUT": "a.gpkg", "LOOPS": "b.gpkg", "TABLE": "c.csv", "FILE": "d.txt"}
    return {key: folder / name for key, name in names.items()}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(geopackage, "WAIT_S", 0.01)
    monkeypatch.setattr(staging, "_PAUSES_S", (0, 0))


@pytest.mark.parametrize("name", ["né w.gpkg", "a.csv", "a.geojson", "a.xlsx"])
def test_a_failed_or_cancelled_run_leaves_the_old_file(tmp_path, name):
    count(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="told to fail"):
        count(tmp_path / name, N=5, THEN="fail", TABLE=tmp_path / "new" / "folder" / name)
    assert count(tmp_path / name, N=5, THEN="cancel") is None
    assert contents(tmp_path) == before
    assert numbers(count(tmp_path / name, N=2)) == [0, 1]


def test_a_failure_at_any_step_leaves_all_old_files_whole(tmp_path, monkeypatch):
    outputs = many(tmp_path)
    count_all(**outputs)
    # One file is new, and one is stale.
    (tmp_path / "c.csvt").unlink()
    count(f"{outputs['OUTPUT']}|layername=other")
    (tmp_path / "d.txt.aux.xml").write_text("stale")
    before, calls, failed = contents(tmp_path), [], set()

    def failing(owner, name, error):
        real = getattr(owner, name)

        def call(*arguments, **options):
            calls.append(name)
            if len(calls) == step:
                failed.add(name)
                raise error
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, call)

    full = OSError(errno.ENOSPC, "No space left on device")
    for name in ("mkdir", "replace", "write_text"):
        failing(Path, name, full)
    failing(writing, "add_features", full)
    failing(geopackage, "_translate", RuntimeError("database or disk is full"))
    failing(geopackage, "_copy", sqlite3.OperationalError("database or disk is full"))
    for step in forever(1):
        calls.clear()
        try:
            results = count_all(N=5, **outputs)
            break
        except QgsProcessingException as error:
            assert "free space" in str(error)
        assert contents(tmp_path) == before, f"step {step}: {calls[step - 1]}"
    assert len(calls) == step - 1
    assert len(failed) == 6
    assert [len(numbers(results[key])) for key in ("OUTPUT", "LOOPS", "TABLE")] == [5, 5, 5]
    assert outputs["FILE"].read_text() == "5"
    assert not (tmp_path / "d.txt.aux.xml").exists()


def lock_as_windows_does(monkeypatch, locked):
    """A file that Excel has open can be neither renamed nor replaced."""
    real = Path.replace

    def replace(source, target):
        if locked in (source, target):
            raise PermissionError(errno.EACCES, "used by another process")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("during_the_work", [False, True])
@pytest.mark.parametrize("name", ["b.gpkg", "c.csv", "d.txt"])
def test_a_locked_file_is_named(tmp_path, monkeypatch, impatient, name, during_the_work):
    count_all(**many(tmp_path))
    before, worked = contents(tmp_path), []
    with closing(sqlite3.connect(tmp_path / "b.gpkg")) as other_program:

        def lock():
            if name == "b.gpkg":
                other_program.execute("BEGIN IMMEDIATE")
            else:
                lock_as_windows_does(monkeypatch, tmp_path / name)

        monkeypatch.setattr(Count, "meanwhile", lambda _: worked.append(lock()))
        if not during_the_work:
            lock()
        with pytest.raises(QgsProcessingException, match=f"{name} is locked"):
            count_all(N=5, **many(tmp_path))
    assert len(worked) == during_the_work
    assert contents(tmp_path) == before


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch, impatient):
    count_all(**many(tmp_path))

    def fail(*_):
        lock_as_windows_does(monkeypatch, tmp_path / "d.txt")
        raise RuntimeError("disk I/O error")

    monkeypatch.setattr(geopackage, "_translate", fail)
    with pytest.raises(QgsProcessingException, match=r"d\.txt was written") as caught:
        count_all(N=5, **many(tmp_path))
    kept = Path(
        str(caught.value).partition("What it held is in ")[2].partition(".txt.")[0] + ".txt"
    )
    assert kept.read_text() == "3"
    assert numbers(tmp_path / "c.csv") == [0, 1, 2]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"OUTPUT": "a.shp"}, "Save the layer as a GeoPackage"),
        ({"TABLE": "a.nonsense"}, "cannot write this kind"),
        ({"TABLE": "folder.csv"}, "is a folder"),
        ({"FILE": "read-only.txt/below.txt"}, "Check the path"),
        ({"FILE": "read-only.txt"}, "is read-only"),
        ({"TABLE": "text.gpkg"}, "is not a GeoPackage"),
        ({"TABLE": "b.csv", "FILE": "B.CSV"}, "Two outputs are both"),
        ({"TABLE": "b.gpkg|layername=t", "LOOPS": "b.gpkg|layername=T"}, "Two outputs are both"),
        ({"GEOPACKAGE": "b.csv"}, "End its name with .gpkg"),
    ],
)
def test_destinations_are_checked_before_the_work(tmp_path, given, message):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "text.gpkg").write_text("Not a database. " * 20)
    (tmp_path / "read-only.txt").touch(0o444)
    before = sorted(tmp_path.iterdir())
    outputs = {key: tmp_path / name for key, name in {"OUTPUT": "a.gpkg", **given}.items()}
    with pytest.raises(QgsProcessingException, match=message):
        count_all(THEN="fail", **outputs)
    assert sorted(tmp_path.iterdir()) == before


def test_other_layers_of_a_geopackage_survive(tmp_path):
    path = tmp_path / "survey.gpkg"
    first = count(f"ogr:dbname='{path}' table=\"first\" (geom)")
    second = count(path, N=2, INPUT=first)
    assert (numbers(first), numbers(second)) == ([0, 1, 2], [0, 1])


@pytest.mark.parametrize(
    ("written", "read", "output"),
    [
        ("a.gpkg", "a.gpkg", "a.gpkg"),
        ("a.gpkg|layername=st", "a.gpkg|layername=st", "a.gpkg|layername=ST"),
        ("a.gpkg|layername=st", "a.gpkg", "a.gpkg|layername=st"),
        ("a.gpkg|layername=st", "a.gpkg|layerid=0", "a.gpkg|layername=St"),
        ("a.geojson", "a.geojson", "A.GeoJSON"),
        ("a.csv", "a.csv", "sub/../a.csv"),
    ],
)
def test_an_input_is_not_overwritten(tmp_path, written, read, output):
    count(tmp_path / written)
    with pytest.raises(QgsProcessingException, match=r"a\.\w+ is an input"):
        count(tmp_path / output, INPUT=tmp_path / read, N=1)
    assert numbers(tmp_path / read) == [0, 1, 2]


def test_a_link_and_permissions_outlive_an_overwrite(tmp_path):
    real, link = tmp_path / "real.txt", tmp_path / "link.txt"
    real.write_text("old")
    real.chmod(0o660)
    link.symlink_to(real)
    count("TEMPORARY_OUTPUT", FILE=link)
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "3", 0o660)


def test_a_disk_without_hard_links_is_no_obstacle(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "not supported")

    monkeypatch.setattr(os, "link", refuse)
    (tmp_path / "a").write_text("old")
    with pytest.raises(AttributeError), staging.Staging() as stage:
        stage.file(tmp_path / "a").write_text("new")
        stage.commit([None])
    assert contents(tmp_path) == {"a": b"old"}


def test_nothing_is_made_by_tempfile():
    """On Windows its files are their owner's alone, and it retries almost for ever."""
    folders = [ROOT / name for name in ("plugin", "processing_provider", "ui")]
    sources = [path for folder in folders for path in folder.rglob("*.py")]
    using = re.compile(r"(import|from) tempfile|QTemporary")
    assert [path for path in sources if using.search(path.read_text("utf-8"))] == []
    assert len(sources) > 100


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def mkdir(path, **_):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", mkdir)
    with pytest.raises(QgsProcessingException, match=f"{tmp_path.name}: Access is denied"):
        count(tmp_path / "a.gpkg")
    assert len(tries) == 1


def test_scratch_folders_are_as_open_as_any_other(tmp_path):
    """Windows gives a file the permissions of the folder in which it was made."""
    (tmp_path / "plain").mkdir()
    with staging.scratch_folder(tmp_path) as scratch:
        assert scratch.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("then", ["", "fail", "cancel"])
def test_files_are_closed_before_they_are_moved_or_removed(tmp_path, monkeypatch, then):
    count_all(**many(tmp_path))
    held = []

    def watched(real):
        def call(*arguments, **options):
            held.extend(open_files(tmp_path))
            return real(*arguments, **options)

        return call

    monkeypatch.setattr(shutil, "rmtree", watched(shutil.rmtree))
    monkeypatch.setattr(Path, "replace", watched(Path.replace))
    try:
        count_all(THEN=then, **{**many(tmp_path), "LOOPS": tmp_path / "new.gpkg"})
    except QgsProcessingException:
        assert then == "fail"
    assert held == []


FULL_DISK = """
import os, resource, signal, sys, support
support.load_provider()
from outputs import count
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
for target in sys.argv[1:]:
    try:
        count(target, N=500 if "crowded" in target else 5000, FILE=sys.argv[1] + ".txt")
    except Exception as error:
        print(error, flush=True)
os._exit(0)
"""


def test_a_full_disk_harms_nothing_and_prints_no_sql(tmp_path):
    """A limit on file size makes writes fail just as a full disk does."""
    old = [tmp_path / name for name in ("old.gpkg", "old.csv", "old.sqlite", "crowded.gpkg")]
    for path in old:
        count(path)
    count(f"{old[-1]}|layername=ballast", N=500)
    before = contents(tmp_path)
    script = f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})\n{FULL_DISK}"
    command = [sys.executable, "-c", script, *old, tmp_path / "new.gpkg"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.count("free space") == 5
    for word in ("insert", "commit", "create", "sqlite3"):
        assert word not in (done.stdout + done.stderr).lower()
    assert contents(tmp_path) == before
