"""Window errors under clocks that drift, starts that must be found and samples that are lost."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from reporting import finish, table, target
from underground import Rig

from bhtem.plugin.stacks.windows import smartem_windows
from bhtem.plugin.synthetic import disturbances
from bhtem.plugin.transients import (
    Stacking,
    Timing,
    correct,
    cut_record,
    denoise,
    find_start,
    stack_record,
)
from bhtem.plugin.transients.record import cut_as_timed
from bhtem.plugin.transients.start import Start

PRIMARIES, CLEAR = (10, 100, 1000, 10000), 100
FILTER = 0.7
WAVEFORMS = [
    Rig(6000, 0.5, 2.0),
    Rig(24000, 2.5, 1.0),
    Rig(25000, 7.3, 1.5),
    Rig(24000, 12.5, 0.2),
    Rig(24000, 25.0, 0.5),
]
SENSORS = {"magnetometer": {}, "coil": {"coil": True, "filter": FILTER}}
#: Each with the clock's error in ppm, whether the start must be found, and the samples lost.
TROUBLES = {
    "none": (0, False, ()),
    "2 ppm": (2, False, ()),
    "20 ppm": (20, False, ()),
    "-100 ppm": (-100, False, ()),
    "100 ppm": (100, False, ()),
    "found start": (0, True, ()),
    "lost samples": (0, False, (1, 512)),
    "all three": (50, True, (3,)),
}
STANDARD = Rig(24000, 5.0, 1.0)
#: Each with its rig, and what is added to the white noise.
HARDER = {
    "no ramp, a filter": (replace(STANDARD, ramp_ms=0.0, filter=FILTER), ""),
    "a filter": (replace(STANDARD, filter=1.0), ""),
    "exponential ramp": (replace(STANDARD, ramp="exponential"), ""),
    "exponential ramp, coil": (replace(STANDARD, ramp="exponential", **SENSORS["coil"]), ""),
    "cosine ramp": (replace(STANDARD, ramp="cosine"), ""),
    "sagging current": (replace(STANDARD, droop=0.03, sag=0.02), ""),
    "conductive ground": (replace(STANDARD, host=0.3), ""),
    "conductive ground, coil": (replace(STANDARD, host=0.3, **SENSORS["coil"]), ""),
    "mains": (STANDARD, "mains"),
    "sferics": (STANDARD, "sferics"),
    "clipped on-time": (STANDARD, "clipping"),
    "clipped pulse, coil": (replace(STANDARD, **SENSORS["coil"]), "clipping"),
}


def spoilt(samples, rig, kind, rng):
    if kind == "mains":
        return samples + disturbances.mains(rng, len(samples), rig.rate, 20)
    if kind == "sferics":
        return samples + disturbances.sferics(rng, len(samples), rig.rate, 30, 25)
    return np.clip(samples, -0.7 * rig.primary, 0.7 * rig.primary) if kind else samples


def trial(rig, trouble, seed, kind="", measure=True):
    """Each window's miss over its error in white noise, the same at the floor, the hits, the notes.

    The floor is a Halverson stack of the same rig and white noise under perfect timing.
    """
    ppm, found, sizes = TROUBLES[trouble]
    rng, stated = np.random.default_rng(seed), Timing(rig.rate, rig.base, rig.ramp_ms)
    start = found * rng.uniform(0.05, 0.95) * rig.rate / rig.base
    lost = list(zip(rng.uniform(0.1, 0.4, len(sizes)) + 0.5 * np.arange(len(sizes)), sizes))
    windows = smartem_windows(rig.quarter_ms - rig.ramp_ms - 2000 / rig.rate)
    windows = windows[windows[:, 0] >= 12 / stated.per_ms]
    settings = Stacking(windows_ms=tuple(map(tuple, windows)))
    perfect = rig.record()
    noise = rng.standard_normal(len(perfect))
    floor = stack_record(
        cut_as_timed(perfect + noise, stated), replace(settings, method="halverson")
    )

    samples = spoilt(rig.record(ppm=ppm, start=start, lost=lost) + noise, rig, kind, rng)
    begun = find_start(samples, stated) if found else Start(0.0)
    timing = replace(stated, start=begun.sample)
    stack = stack_record(correct(denoise(cut_record(samples, timing, measure=measure))), settings)
    # Where the start is found, time zero is the end of the ramp as the receiver recorded it.
    miss = stack.off_time.values - rig.truth(windows, found * rig.delay_ms)
    unit = 1 / np.sqrt(64 * (np.diff(windows)[:, 0] * stated.per_ms + 1))
    notes = f"{begun.note}; {stack.review}"
    hits = np.abs(miss) < 1.96 * stack.off_time.errors
    return miss / unit, (floor.off_time.values - rig.truth(windows)) / unit, hits, notes


def score(trials):
    """The rms error over the floor's, and the share of windows inside their interval in %."""
    miss, floor, hits = (np.concatenate([trial[k] for trial in trials]) for k in range(3))
    return float(np.sqrt(np.mean(miss**2) / np.mean(floor**2))), float(100 * hits.mean())


def cell(trials):
    return "{:.2f} ({:.0f}%)".format(*score(trials))


def over_the_range():
    results = defaultdict(list)
    cases = [(w, s, p, t) for w in WAVEFORMS for s in SENSORS for p in PRIMARIES for t in TROUBLES]
    for seed, (waveform, sensor, primary, trouble) in enumerate(cases):
        result = trial(replace(waveform, primary=primary, **SENSORS[sensor]), trouble, seed)
        results[trouble, sensor, primary].append(result)
        if primary >= CLEAR:
            results[trouble, waveform].append(result)
    for sensor in SENSORS:
        rows = [[t, *(cell(results[t, sensor, p]) for p in PRIMARIES)] for t in TROUBLES]
        title = f"A {sensor}: window error over the floor (windows covered), by primary over noise"
        table(title, ["trouble", *map(str, PRIMARIES)], rows)
    names = [f"{rig.base:g} Hz, {rig.ramp_ms:g} ms" for rig in WAVEFORMS]
    rows = [[t, *(cell(results[t, rig]) for rig in WAVEFORMS)] for t in TROUBLES]
    table(
        "The clear primaries of both sensors, by base frequency and ramp", ["trouble", *names], rows
    )

    for trouble, (_, found, _) in TROUBLES.items():
        clear = [results[trouble, s, p] for s in SENSORS for p in PRIMARIES if p >= CLEAR]
        worst = max(score(trials)[0] for trials in clear)
        target(f"{trouble}: the worst clear primary and sensor", worst, at_most=3 if found else 1.5)
        every = [one for s in SENSORS for p in PRIMARIES for one in results[trouble, s, p]]
        target(f"{trouble}: windows covered, %", score(every)[1], at_least=90, at_most=98)
    notes = [one[3] for key, trials in results.items() if len(key) == 3 for one in trials]
    target("Records whose note blames mains", sum("mains" in note for note in notes), at_most=0)


def harder_records():
    troubles, rows = ("none", "20 ppm", "found start", "lost samples"), []
    for name, (rig, kind) in HARDER.items():
        rigs = [replace(rig, primary=primary) for primary in (100, 300, 1000, 3000)]
        results = [[trial(r, t, seed, kind) for seed, r in enumerate(rigs)] for t in troubles]
        rows.append([name, *map(cell, results)])
    table("Harder records at 5 Hz, with primaries of 100 to 3,000", ["record", *troubles], rows)


def too_weak_to_time():
    """The whole primary is held by a conductor, so that the timing matters as much as it can."""
    troubles, rows = ("none", "100 ppm", "found start"), []
    for primary in (1, 3):
        rigs = [
            replace(STANDARD, primary=primary, conductor=1.0, **kind) for kind in SENSORS.values()
        ]
        results = [[trial(rig, t, seed) for rig in rigs for seed in range(5)] for t in troubles]
        marked = sum("weak" in one[3] or "no transmitter" in one[3] for one in results[-1])
        rows.append([primary, *map(cell, results), f"{marked} of {len(results[-1])}"])
    table(
        "Both sensors at 5 Hz, with primaries as weak as the noise",
        ["primary", *troubles, "of those, marked as weak"],
        rows,
    )


def without_measuring():
    rows = [
        [
            trouble,
            *(
                cell([trial(Rig(), trouble, seed, measure=on) for seed in range(3)])
                for on in (True, False)
            ),
        ]
        for trouble in ("2 ppm", "20 ppm", "lost samples")
    ]
    table("At 2.5 Hz with a primary of 3,000", ["trouble", "measured", "as stated"], rows)


if __name__ == "__main__":
    over_the_range()
    harder_records()
    too_weak_to_time()
    without_measuring()
    finish()
