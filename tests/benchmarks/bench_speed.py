"""Import, denoise, correct and stack as four Processing steps, against a plain script."""

import csv
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pywt
import trials
from reporting import best_seconds, finish, in_own_process, memory_mb, table, target

import support
from bhtem.plugin.formats import fingerprints
from bhtem.plugin.readings import replay
from bhtem.plugin.stacks.windows import smartem_windows
from bhtem.plugin.synthetic.disturbances import field_noise
from bhtem.plugin.transients.denoisers import leading
from bhtem.plugin.transients.timing import Timing

TIMING, READINGS = Timing(24000, 0.25), 40


def write_readings(folder):
    clean = trials.shapes(TIMING)["conductor in host"][0].record(TIMING, 128)
    for number in range(READINGS):
        rng = np.random.default_rng(number)
        noise = rng.standard_normal(len(clean)) + field_noise(rng, len(clean), 24000, 24000, 1.0)
        np.save(folder / f"{number}.npy", (clean + noise).astype(np.float32))


def listed(folder, count):
    """A folder of so many readings. Beyond the first forty they are links to those."""
    own = folder / f"survey{count}"
    own.mkdir()
    with (own / "readings.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["file", "hole", "station", "component", "sample_rate", "base_frequency"])
        for number in range(count):
            (own / f"{number}.npy").hardlink_to(folder / f"{number % READINGS}.npy")
            writer.writerow([f"{number}.npy", "H", 5 * number, "A", 24000, 0.25])
    return own


def plain_script(folder):
    """The published chain as one would write it in a notebook."""
    edges = np.rint(smartem_windows(1000) * 24).astype(int)
    weights = np.convolve(np.ones(62), [1, 2, 1]) * (-1.0) ** np.arange(64) / 248
    for path in folder.glob("*.npy"):
        rows = np.load(path).reshape(128, -1).astype(float)
        for row in rows:
            coefficients = pywt.wavedec(row, "sym5", "symmetric", 10)
            for detail in coefficients[1:]:
                detail[8:] = 0
            row[:] = pywt.waverec(coefficients, "sym5", "symmetric")[: len(row)]
        for kind in range(4):
            group = rows[kind::4]
            means = (np.corrcoef(group).sum(axis=1) - 1) / 31
            bad = np.argsort(means)[: 0 if (means > 0.9).all() else 4]
            sound = np.setdiff1d(np.arange(32), bad)
            for index in bad:
                one, other = sound[
                    np.clip(np.searchsorted(sound, index), 1, len(sound) - 1) + np.array([-1, 0])
                ]
                group[index] = group[one] + (index - one) / (other - one) * (
                    group[other] - group[one]
                )
        for kind in range(2):
            stacked = weights @ rows[kind::2]
            [stacked[start : end + 1].mean() for start, end in edges]


def four_steps(folder):
    """From nothing cached, but for the wavelet matrices."""
    replay.cache.clear()
    fingerprints._digest.cache_clear()
    layer, times = None, []
    for name in ("importreadings", "denoise", "correct", "stack"):
        start = time.perf_counter()
        layer = support.run(name, **({"INPUT": layer} if times else {"FOLDER": folder}))["OUTPUT"]
        times.append(time.perf_counter() - start)
    assert layer.featureCount() == len(list(folder.glob("*.npy")))
    return times


def scaling(few, many):
    support.load_provider()
    own = memory_mb("VmRSS")
    four_steps(Path(few))
    # Totals over rounds in turn: the best of a few short runs would be luckier than a long one.
    rounds = [[sum(four_steps(Path(folder))) for folder in (few, few, many, few)] for _ in range(3)]
    first, second, long, third = np.sum(rounds, axis=0)
    return 3 * long / (first + second + third), memory_mb() - own


def cpu_seconds(work, folder):
    start = time.process_time()
    work(folder)
    return time.process_time() - start


def whole_chain(folder, with_pywavelets):
    """The seconds of the four steps with nothing cached, not even the wavelet matrices."""
    leading._build.cache_clear()
    with mock.patch.dict(sys.modules, {} if with_pywavelets else {"pywt": None}):
        return sum(four_steps(folder))


def main():
    support.load_provider()
    with tempfile.TemporaryDirectory() as scratch:
        write_readings(Path(scratch))
        few, many = (listed(Path(scratch), count) for count in (READINGS, 10 * READINGS))
        first = sum(four_steps(few))
        # In turns, so that both meet the same load on the machine.
        rounds = [(four_steps(few), best_seconds(lambda: plain_script(few), 1)) for _ in range(5)]
        steps, script = (np.median([r[k] for r in rounds], axis=0).tolist() for k in (0, 1))
        gains = [plain / sum(ours) for ours, plain in rounds]
        work = [cpu_seconds(plain_script, few) / cpu_seconds(four_steps, few) for _ in range(3)]
        without = [whole_chain(few, False) / whole_chain(few, True) for _ in range(3)]
        reading = best_seconds(lambda: [np.load(path).size for path in few.glob("*.npy")])
        ratio, memory = in_own_process(scaling, str(few), str(many))
    header = [
        "import",
        "denoise",
        "correct",
        "stack",
        "all four",
        "first run",
        "plain script",
        "reading alone",
    ]
    table(
        "Median seconds for 40 readings of 128 x 24,000 samples",
        header,
        [[*steps, sum(steps), first, script, reading]],
    )
    print(
        f"The four steps take {sum(steps) / reading:.1f} times as long as merely reading the files."
    )
    print("Times faster in each round:", ", ".join(f"{gain:.2f}" for gain in gains))
    print(f"The plain script takes {np.median(work):.2f} times the processor time.")
    target("Times faster than the plain script, median", float(np.median(gains)), at_least=3)
    target("Time without PyWavelets over that with it", float(np.median(without)), at_most=1.2)
    target("Time for ten times the readings", ratio, at_most=11)
    target("Memory beyond QGIS's own, MB", memory, at_most=500)


if __name__ == "__main__":
    main()
    finish()
