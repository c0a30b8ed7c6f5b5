"""Window errors of the chains against the white-noise floor, and the honesty of error bars."""

from collections import defaultdict

import numpy as np
import trials
from reporting import finish, table, target

from bhtem.plugin.decays.timeconstant import fit_stack
from bhtem.plugin.synthetic.disturbances import field_noise, mains
from bhtem.plugin.transients.timing import Timing

TIMINGS = [
    Timing(24000, 0.25, 1.0),
    Timing(24000, 1.0, 1.5),
    Timing(24000, 2.5, 2.0),
    Timing(25000, 7.5, 1.0),
    Timing(24000, 25.0, 0.5),
]
TRANSIENTS, SEEDS = 128, 6
CHAINS = {
    "default": trials.default_chain,
    "published": trials.published_chain,
    "published, breaks found": lambda samples, timing: trials.published_chain(
        samples, timing, None
    ),
    "Halverson": trials.plain,
    "mean": lambda samples, timing: trials.plain(samples, timing, "mean"),
}


def measure(timing, share, chains, seeds=SEEDS):
    """Each chain's rms error over the floor, and the default's hits on windows and on tau."""
    squares, window_hits, tau_hits = defaultdict(list), [], []
    for number, (response, tau) in enumerate(trials.shapes(timing).values()):
        clean = response.record(timing, TRANSIENTS)
        for seed in range(seeds):
            rng = np.random.default_rng([seed, number, round(timing.quarter)])
            samples = clean + rng.standard_normal(len(clean))
            floor = trials.plain(samples, timing)
            # The standard error of each window under white noise of unit variance.
            unit = 1 / np.sqrt(
                TRANSIENTS / 2 * (np.diff(floor.off_time.windows_ms)[:, 0] * timing.per_ms + 1)
            )
            squares["floor"].append((trials.misses(floor, response, timing) / unit) ** 2)
            if share is not None:
                samples += field_noise(
                    rng, len(clean), timing.sample_rate, timing.quarter, 1.0, share=share,
                    mains_hz=60.0 - 10 * (seed % 2),
                )  # fmt: skip
            for name in chains:
                stack = CHAINS[name](samples, timing)
                miss = trials.misses(stack, response, timing)
                squares[name].append((miss / unit) ** 2)
                if name == "default":
                    window_hits += list(np.abs(miss) < 1.96 * stack.off_time.errors)
                    fit = fit_stack(stack).fit
                    if tau:
                        tau_hits.append(
                            bool(fit.tau_ms) and abs(fit.tau_ms - tau) < 1.96 * fit.tau_err_ms
                        )
    ratios = [float(np.sqrt(np.mean(squares[name]) / np.mean(squares["floor"]))) for name in chains]
    return ratios, window_hits, tau_hits


def strong_mains():
    """The stack passes the odd harmonics of the base, and at 0.25 Hz the grid wanders into them."""
    timing, rows = Timing(6000, 0.25, 1.0), []
    response, _ = trials.shapes(timing)["conductor"]
    clean = response.record(timing, TRANSIENTS)
    for size in (2, 20, 200, 2000):
        scores, hits = [], []
        for seed in range(10):
            rng = np.random.default_rng(seed)
            quiet = clean + rng.standard_normal(len(clean))
            samples = quiet + mains(rng, len(clean), 6000, size, rng.normal(60, 0.02))
            stacks = (
                trials.plain(quiet, timing),
                trials.default_chain(samples, timing),
                trials.plain(samples, timing),
            )
            misses = [trials.misses(stack, response, timing) for stack in stacks]
            scores.append(misses / stacks[0].off_time.errors)
            hits.append(np.abs(misses[1]) < 1.96 * stacks[1].off_time.errors)
        floor, *others = np.sqrt(np.mean(np.square(scores), axis=(0, 2)))
        rows.append([size, *(others / floor), 100 * np.mean(hits)])
    header = ["mains over white noise", "default", "Halverson", "windows covered %"]
    table("As the mains grows, at 0.25 Hz", header, rows)


def main():
    for title, share, limit in (("Undisturbed", None, 1.05), ("A tenth disturbed", 0.1, 1.1)):
        results = [measure(timing, share, CHAINS) for timing in TIMINGS]
        overall = np.sqrt(np.mean([np.square(ratios) for ratios, _, _ in results], axis=0))
        windows, taus = (100 * np.mean(np.concatenate([r[k] for r in results])) for k in (1, 2))
        rows = [
            [f"{timing.base_frequency:g} Hz", *ratios, 100 * np.mean(hits), 100 * np.mean(tau_hits)]
            for timing, (ratios, hits, tau_hits) in zip(TIMINGS, results)
        ]
        header = ["base", *CHAINS, "windows covered %", "tau covered %"]
        table(
            f"{title}: rms window error over the floor",
            header,
            [*rows, ["all", *overall, windows, taus]],
        )
        target(f"{title}, default chain over the floor", overall[0], at_most=limit)
        if share:
            target(f"{title}, the same at 25 Hz", results[-1][0][0], at_most=1.2)
        target(f"{title}, windows inside their 95% interval, %", windows, at_least=90, at_most=98)
        target(f"{title}, tau inside its 95% interval, %", taus, at_least=90, at_most=98)
    chains, rows = ("default", "published", "Halverson", "mean"), []
    for share in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
        ratios, hits, _ = measure(TIMINGS[2], share, chains, seeds=4)
        rows.append([f"{share:.0%}", *ratios, 100 * np.mean(hits)])
    table("As the disturbed share grows, at 2.5 Hz", ["share", *chains, "windows covered %"], rows)


if __name__ == "__main__":
    main()
    strong_mains()
    finish()
