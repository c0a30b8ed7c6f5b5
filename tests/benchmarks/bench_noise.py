"""Whole-day spectra, the scalogram, clock alignment and the survey plan."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pywt
import trials
from reporting import best_seconds, finish, in_own_process, memory_mb, table, target
from scipy import signal

import support
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.samples.recordings import open_channels
from bhtem.plugin.noise.clocks import mains_wander, match_wander
from bhtem.plugin.noise.scalogram import scalogram
from bhtem.plugin.parallel import thread_count
from bhtem.plugin.synthetic.zen import write_z3d

RATE, HOURS, START = 1024, 22, 1_780_000_000
MACHINE_HZ, BLAST_S = (7.7, 15.5, 22.8, 34.0), 50_000


def day_of_noise():
    """Machines run from hour 6 to hour 12, and there is one blast of 9 s."""
    rng, seconds = np.random.default_rng(0), np.arange(600 * RATE) / RATE
    hum = 20 + 3 * np.sin(2 * np.pi * 60 * seconds) + np.sin(2 * np.pi * 180 * seconds)
    machines = sum(0.3 * np.sin(2 * np.pi * hertz * seconds) for hertz in MACHINE_HZ)
    for start in range(0, HOURS * 3600, 600):
        noise = rng.standard_normal(len(seconds))
        noise[(start + seconds >= BLAST_S) & (start + seconds < BLAST_S + 9)] *= 10
        yield hum + noise + machines * (6 <= start / 3600 < 12)


def write_days(folder):
    """Twenty files, which are links to one; the index tells them apart."""
    write_z3d(folder / "day.Z3D", day_of_noise(), RATE, START, {"RX.STN": "One", "CH.CMP": "Ex"})
    (folder / "five").mkdir()
    lines = ["file,recorder,component"]
    for number in range(20):
        (folder / "five" / f"{number}.Z3D").hardlink_to(folder / "day.Z3D")
        lines.append(f"{number}.Z3D,R{number // 4},E{number % 4}")
    (folder / "five" / "recordings.csv").write_text("\n".join(lines))


def welch(path):
    (series,) = open_channels(Path(path))
    return best_seconds(
        lambda: signal.welch(series.read(0, series.count), RATE, nperseg=8 * RATE), 2
    )


def spectra(repeats, **where):
    support.load_provider()
    own, results = memory_mb("VmRSS"), []

    def work():
        results[:] = [support.run("noisespectra", REPORT=None, **where)]

    seconds = best_seconds(work, repeats)
    memory = memory_mb() - own
    return seconds, memory, support.rows(results[0]["LINES"]), support.rows(results[0]["BURSTS"])


def whole_days():
    with tempfile.TemporaryDirectory() as scratch:
        write_days(Path(scratch))
        baseline = in_own_process(welch, f"{scratch}/day.Z3D")
        one, memory, lines, bursts = in_own_process(spectra, 2, FILES=[f"{scratch}/day.Z3D"])
        five, memory_five, _, _ = in_own_process(spectra, 1, FOLDER=f"{scratch}/five")
    rows = [
        ["one channel", one, baseline, memory],
        ["five recorders of four", five, 20 * baseline, memory_five],
    ]
    table("22 h at 1024 Hz", ["", "seconds", "read whole and welch", "MB beyond QGIS"], rows)
    target("One channel, times faster", baseline / one, at_least=3)
    target("One channel, MB", memory, at_most=300)
    target("Twenty channels, times faster", 20 * baseline / five, at_least=3)
    target("Twenty channels, MB a thread", memory_five / thread_count(), at_most=300)
    machines = [
        line["frequency_hz"]
        for line in lines
        if (line["kind"], line["period"]) == ("machine", "active")
    ]
    target("Machine lines named", len(machines), at_least=4, at_most=4)
    target("Their largest error, Hz", np.abs(np.subtract(machines, MACHINE_HZ)).max(), at_most=0.05)
    target("Bursts found", len(bursts), at_least=1, at_most=1)
    target(
        "Error of its start and length, s",
        abs(bursts[0]["start_s"] - BLAST_S) + abs(bursts[0]["length_s"] - 9),
        at_most=1,
    )


def one_minute():
    samples = np.random.default_rng(0).standard_normal(60 * RATE)
    channel = trials.channel_of(samples, RATE)
    frequencies = scalogram(channel).frequencies_hz
    ours = best_seconds(lambda: scalogram(channel))
    scales = 6 / (2 * np.pi) * RATE / frequencies
    theirs = best_seconds(lambda: pywt.cwt(samples, scales, "cmor2.0-0.954930", method="fft"), 1)
    print(
        f"\nA minute at {len(frequencies)} scales: {ours:.3f} s, and {theirs:.2f} s with pywt.cwt."
    )
    target("Scalogram, times faster", theirs / ours, at_least=5)


def clocks():
    rows = []
    for name, (samples, rate) in trials.real_mains(support.REAL_DATA).items():
        rng, errors, refused, accepted = np.random.default_rng(0), [], 0, 0

        def wander(start_s, length_s, rng=rng, samples=samples, rate=rate):
            piece = samples[round(start_s * rate) :][: round(length_s * rate)]
            return mains_wander(
                trials.channel_of(piece + rng.normal(0, piece.std(), len(piece)), rate)
            )

        for _ in range(40):
            lag = rng.uniform(5, 150)
            first = rng.uniform(0, len(samples) / rate - 300 - lag)
            try:
                errors.append(
                    abs(match_wander(wander(first, 300), wander(first + lag, 300)).lag_s - lag)
                )
            except BhtemError:
                refused += 1
            length = rng.uniform(120, min(400, len(samples) / rate / 2))
            first = rng.uniform(0, len(samples) / rate - 2 * length)
            try:
                match_wander(wander(first, length), wander(len(samples) / rate - length, length))
                accepted += 1
            except BhtemError:
                pass
        rows.append([name, float(np.median(errors)), max(errors), refused, accepted])
    header = ["record", "median error s", "largest s", "overlapping refused", "unrelated accepted"]
    table("Clocks: 40 pairs of each kind, noise as strong as the record added", header, rows)
    target("Largest error, s", max(row[2] for row in rows), at_most=0.5)
    target("Wrong verdicts", sum(row[3] + row[4] for row in rows), at_most=0)


def months_apart():
    support.load_provider()
    rows = []
    for label, later in (("back to back", "06-01 14:00:20"), ("five months apart", "11-01 14:00")):
        with tempfile.TemporaryDirectory() as scratch:
            lines = ["file,recorder,sample_rate,start"]
            for number, start in enumerate(("06-01 14:00", later)):
                np.save(
                    f"{scratch}/{number}.npy", np.random.default_rng(number).normal(size=20_000)
                )
                lines.append(f"{number}.npy,R,1000,2026-{start} UTC")
            Path(scratch, "recordings.csv").write_text("\n".join(lines))
            work = partial(support.run, "noisespectra", FOLDER=scratch, REPORT=None)
            rows.append([label, best_seconds(work, 9)])
    table("Two files of 20 s at 1000 Hz", ["", "seconds"], rows)
    target("Five months apart over back to back", rows[1][1] / rows[0][1], at_most=1.5)


def plan():
    noise = trials.zen_noise(support.REAL_DATA)
    rows = [
        [base, halves, trials.predicted_over_stacked(noise, 1024, base, halves, 20)]
        for base in (0.5, 1, 2, 4, 8)
        for halves in (16, 64)
    ]
    table(
        "Real ZEN noise: predicted over stacked, 20 ms window",
        ["base Hz", "half periods", "ratio"],
        rows,
    )
    target("Largest miss, %", max(100 * abs(row[2] - 1) for row in rows), at_most=25)


if __name__ == "__main__":
    one_minute()
    if support.REAL_DATA.is_dir():
        clocks()
        plan()
    else:
        print(f"Clocks and plan skipped: no real files at {support.REAL_DATA}; set BHTEM_DATA.")
    whole_days()
    months_apart()
    finish()
