"""How benchmarks time things and print their tables and targets."""

import multiprocessing
import os
import sys
import time
from pathlib import Path

_missed = []


def table(title, header, rows):
    """Print a Markdown table."""
    cells = [[f"{c:.3g}" if isinstance(c, float) else str(c) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *cells)]
    print(f"\n### {title}\n")
    for row in (header, ["-" * width for width in widths], *cells):
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths)) + " |")
    print()


def target(what, value, *, at_least=-float("inf"), at_most=float("inf")):
    """Print a figure against its target, and remember a miss for `finish`."""
    met = at_least <= value <= at_most
    bounds = [f"{word} {b:g}" for word, b in (("at least", at_least), ("at most", at_most))]
    wanted = " and ".join(bound for bound in bounds if "inf" not in bound)
    print(f"{'met   ' if met else 'MISSED'} {what}: {value:.4g} (target: {wanted})")
    if not met:
        _missed.append(what)


def best_seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def memory_mb(kind="VmHWM"):
    """This process's peak memory, or with `VmRSS` its present memory."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[kind].split()[0]) / 1024


def in_own_process(work, *arguments, **options):
    """So that the peak memory is that of this work alone."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments, options)


def finish():
    """Exit, with a failure if a target was missed. QGIS's own teardown is not waited for."""
    sys.stdout.flush()
    os._exit(1 if _missed else 0)
