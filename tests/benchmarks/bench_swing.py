"""Window errors under a swinging probe, pumps and fans, over base frequencies and sensors."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from reporting import finish, table, target
from underground import Rig

from bhtem.plugin.stacks.windows import smartem_windows
from bhtem.plugin.synthetic.disturbances import field_noise, swing
from bhtem.plugin.transients import Stacking, Timing, correct, cut_record, denoise, stack_record
from bhtem.plugin.transients.record import cut_as_timed

WAVEFORMS = [
    Rig(3000, 0.25, 3.0),
    Rig(6000, 1.0, 2.0),
    Rig(24000, 2.5, 1.0),
    Rig(25000, 7.3, 1.5),
    Rig(24000, 25.0, 0.5),
]
SENSORS = {"magnetometer": {}, "coil": {"coil": True, "filter": 0.7}}
PRIMARIES = (10, 100, 1000, 10000)


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def any_swing(rng, count, rig, **more):
    size, hertz, decay_s = between(rng, 3, 3000), between(rng, 0.2, 3), between(rng, 1, 30)
    return swing(rng, count, rig.rate, size, hertz, decay_s=decay_s, **more)


def machine(rng, count, rig):
    return swing(rng, count, rig.rate, between(rng, 1, 100), between(rng, 5, 200), wander=5e-4)


#: What each adds to the white noise.
TROUBLES = {
    "none": lambda rng, count, rig: 0,
    "1.3 Hz, 100 times, 6 s": lambda rng, count, rig: swing(
        rng, count, rig.rate, 100, 1.3, decay_s=6
    ),
    "any swing": any_swing,
    "its frequency wanders 1%": lambda *given: any_swing(*given, wander=0.01),
    "it starts in the record": lambda rng, count, rig: any_swing(
        rng, count, rig, start_s=rng.uniform(0.1, 0.9) * count / rig.rate
    ),
    "a pump or a fan": machine,
    "a swing and a pump": lambda *given: any_swing(*given) + machine(*given),
    "a swing in a disturbed record": lambda rng, count, rig: (
        any_swing(rng, count, rig) + field_noise(rng, count, rig.rate, rig.rate / rig.base / 4, 1.0)
    ),
}


@dataclass(frozen=True)
class Result:
    #: Each window's miss over its error in white noise: ours, the floor's and Halverson's.
    squares: np.ndarray
    hits: np.ndarray
    review: str
    #: How many transients Correct replaced, and how many breaks it found.
    corrections: tuple


def trial(rig, quiet, added):
    """The floor is a Halverson stack of the same record with white noise only."""
    timing = Timing(rig.rate, rig.base, rig.ramp_ms)
    windows = smartem_windows(rig.quarter_ms - rig.ramp_ms - 2000 / rig.rate)
    windows = windows[windows[:, 0] >= 12 / timing.per_ms]
    settings = Stacking(windows_ms=tuple(map(tuple, windows)))
    record = correct(denoise(cut_record(quiet + added, timing)))
    stack = stack_record(record, settings)
    plain = [
        stack_record(cut_as_timed(samples, timing), replace(settings, method="halverson"))
        for samples in (quiet, quiet + added)
    ]
    misses = np.array([each.off_time.values for each in (stack, *plain)]) - rig.truth(windows)
    return Result(
        (misses**2 * 64 * (np.diff(windows)[:, 0] * timing.per_ms + 1)).mean(axis=1),
        np.abs(misses[0]) < 1.96 * stack.off_time.errors,
        stack.review,
        (len(record.replaced), len(record.breaks)),
    )


def score(results):
    """Of the rows not marked for narrow noise: the error over the floor, and the % covered."""
    kept = [result for result in results if "narrow noise" not in result.review]
    ours, floor, _ = np.mean([result.squares for result in kept], axis=0)
    return float(np.sqrt(ours / floor)), 100 * np.concatenate([r.hits for r in kept]).mean()


def measure():
    results = defaultdict(list)
    rigs = [(w, s, p) for w in WAVEFORMS for s in SENSORS for p in PRIMARIES]
    for number, (waveform, sensor, primary) in enumerate(rigs):
        rig = replace(waveform, primary=primary, **SENSORS[sensor])
        clean = rig.record()
        for kind, (trouble, make) in enumerate(TROUBLES.items()):
            rng = np.random.default_rng([number, kind])
            result = trial(rig, clean + rng.standard_normal(len(clean)), make(rng, len(clean), rig))
            results[trouble].append(result)
            if trouble not in ("none", "a swing in a disturbed record"):
                for group in (f"{rig.base:g} Hz", sensor, f"primary {primary}"):
                    results[group].append(result)
    return results


def row(name, results):
    ours, floor, plain = np.array([result.squares for result in results]).T
    marked = np.array(["narrow noise" in result.review for result in results])
    return [
        name,
        *score(results),
        float(np.sqrt(ours[~marked].max() / floor.mean())),
        float(np.sqrt(np.median(plain / floor))),
        f"{marked.sum()} of {len(results)}",
        sum(bool(r.review) and "narrow noise" not in r.review for r in results),
        *np.mean([result.corrections for result in results], axis=0),
    ]


def main():
    results = measure()
    header = ["over the floor", "covered %", "worst record", "Halverson, median"]
    header += ["marked as narrow", "other notes", "replaced", "breaks"]
    groups = sorted(results.keys() - TROUBLES.keys())
    for title, names in (("trouble", TROUBLES), ("group", groups)):
        rows = [row(name, results[name]) for name in names]
        table(f"Narrow noise, by {title}", [title, *header], rows)
    marked = [r for name in TROUBLES for r in results[name] if "narrow noise" in r.review]
    ratios = [np.sqrt(r.squares[0] / r.squares[1]) for r in marked]
    covered = np.concatenate([r.hits for r in marked]).mean()
    print(
        f"The {len(marked)} marked records: a median of {np.median(ratios):.1f} times the floor, "
        f"at worst {max(ratios):.0f}; {covered:.0%} covered."
    )
    for trouble in TROUBLES:
        ratio, covered = score(results[trouble])
        target(f"{trouble}, over the floor", ratio, at_most=1.03 if trouble == "none" else 1.5)
        target(f"{trouble}, windows inside their interval, %", covered, at_least=90, at_most=98)


if __name__ == "__main__":
    main()
    finish()
