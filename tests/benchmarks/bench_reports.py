"""The hole report's memory, and Plan a survey against the run that feeds it."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import trials
from reporting import best_seconds, finish, in_own_process, memory_mb, table, target

import support


def write_holes(path, count):
    """One component, since drawing the other two would double the time and test nothing new."""
    support.load_provider()
    stacks = [stack for stack in trials.linked_hole(30, 30) if stack.component == "A"]
    layer = support.layer_of([replace(s, hole=f"H{n}") for n in range(count) for s in stacks])
    support.run("normalise", INPUT=layer, OUTPUT=path)


def report(path):
    support.load_provider()
    start = time.process_time()
    support.run("holereport", INPUT=path, OUTPUT=path.with_suffix(".pdf"))
    return time.process_time() - start, memory_mb()


def hole_report(folder):
    rows = []
    for count in (10, 100):
        path = folder / f"{count}.gpkg"
        write_holes(path, count)
        seconds, peak = in_own_process(report, path)
        rows.append([count, seconds / count, peak, path.with_suffix(".pdf").stat().st_size / 2**20])
    table("Hole report", ["holes", "seconds a hole", "peak MB, with QGIS", "MB of PDF"], rows)
    target("Peak memory of 100 holes over that of 10", rows[1][2] / rows[0][2], at_most=1.1)


def plan(name, **inputs):
    results = []
    spectra = best_seconds(
        lambda: results.append(support.run("noisespectra", REPORT=None, **inputs)), 2
    )
    planning = best_seconds(lambda: support.run("plansurvey", INPUT=results[-1]["SPECTRA"]), 2)
    return [name, spectra, planning, planning / spectra]


def plans(folder):
    support.run("demosurvey", FOLDER=folder)
    rows = [plan("the demo's tunnel", FOLDER=folder / "tunnel")]
    if support.REAL_DATA.is_dir():
        rows.append(plan("a real ZEN channel", FILES=[support.REAL_DATA / trials.ZEN]))
    table("Seconds", ["", "Noise spectra, with no report", "Plan a survey", "ratio"], rows)
    target("Plan a survey over Noise spectra", max(row[3] for row in rows), at_most=1)


if __name__ == "__main__":
    support.load_provider()
    with tempfile.TemporaryDirectory() as scratch:
        plans(Path(scratch) / "demo")
        hole_report(Path(scratch))
    finish()
