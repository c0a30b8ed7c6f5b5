"""Sorting out a folder, against reading its files once."""

import tempfile
import time
from pathlib import Path

import crew
from reporting import finish, table, target

from bhtem.plugin.formats.stacked.dmp2 import read_dmp2
from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.formats.stacked.tem import read_tem
from bhtem.plugin.survey.sorting import sort_out
from support import REAL_DATA

READERS = {".pem": read_pem, ".dmp2": read_dmp2, ".tem": read_tem}
STATIONS = range(20, 200, 20)


def write_hole(folder, number):
    """Five versions for each probe. All holes share a collar, loop and day: the hardest case."""
    for axes in ("XY", "Z"):
        dump = crew.survey(axes, STATIONS, seed=2 * number + len(axes), hole=f"DH-{number}")
        final = dump.derotated().averaged().scaled(1.125)
        versions = {"raw.dmp2": dump, "raw.PEM": dump.bare(), "final.PEM": final}
        for name, version in {**versions, "backup.PEM": final, "final.tem": final}.items():
            version.write(folder / f"DH-{number}" / f"{axes}-{name}")


def measure(paths):
    """The processor's seconds for reading and for sorting, and the count of files used."""
    start = time.process_time()
    files = [READERS[path.suffix.lower()](path) for path in paths]
    reading, sorting = time.process_time() - start, []
    for _ in range(2):
        start = time.process_time()
        used = len(sort_out(files).files)
        sorting.append(time.process_time() - start)
    return reading, min(sorting), used


def files_of(folder):
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in READERS)


def main():
    cases = {}
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(100):
            write_hole(Path(scratch), number)
            if number + 1 in (10, 100):
                paths = files_of(Path(scratch))
                cases[f"{number + 1} modelled holes"] = (len(paths), *measure(paths))
    if paths := files_of(REAL_DATA / "crew-folders"):
        cases["3 real crews' folders"] = (len(paths), *measure(paths))
    table(
        "Sorting out a folder",
        ("folder", "files", "reading (s)", "sorting (s)", "files used", "sorting / reading"),
        [(name, *case, case[2] / case[1]) for name, case in cases.items()],
    )
    for name, (_, reading, sorting, _) in cases.items():
        target(f"sorting over reading, {name}", sorting / reading, at_most=1)
    few, many = cases["10 modelled holes"], cases["100 modelled holes"]
    target("time for a hole, at 100 over 10 holes", many[2] / few[2] / 10, at_most=1.3)
    target("files used of 100 holes", many[3], at_least=200, at_most=200)
    finish()


if __name__ == "__main__":
    main()
