"""Real files: a known waveform in real noise, and our averages against a professional's."""

import numpy as np
import trials
from reporting import finish, table, target

from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.stacks.repeats import average_repeats
from bhtem.plugin.transients.timing import Timing
from support import REAL_DATA

CHAINS = {
    "default": trials.default_chain,
    "published": trials.published_chain,
    "Halverson": trials.plain,
}


def zen():
    """At 4 Hz the mains is an odd harmonic. No stack removes it then, and ours must say so."""
    noise, rows, unwarned = trials.zen_noise(REAL_DATA), [], []
    for base in (0.25, 0.5, 1.0, 2.0, 4.0):
        timing = Timing(1024, base)
        response, _ = trials.shapes(timing, size=5.0)["conductor"]
        clean = response.record(timing, 128)
        squares, hits, warned = {name: [] for name in (*CHAINS, "mean")}, [], []
        for start in range(0, len(noise) - len(clean), len(clean)):
            samples = clean + noise[start : start + len(clean)]
            stacks = {name: chain(samples, timing) for name, chain in CHAINS.items()}
            for name, stack in {**stacks, "mean": trials.plain(samples, timing, "mean")}.items():
                squares[name].append(trials.misses(stack, response, timing) ** 2)
            hits.append(np.sqrt(squares["default"][-1]) < 1.96 * stacks["default"].off_time.errors)
            warned.append("mains" in stacks["default"].review)
            unwarned += [] if warned[-1] else list(hits[-1])
        rms = {name: float(np.sqrt(np.mean(values))) for name, values in squares.items()}
        ratios = [value / rms["Halverson"] for value in rms.values()]
        rows.append(
            [f"{base:g} Hz", len(hits), *ratios, 100 * np.mean(hits), 100 * np.mean(warned)]
        )
    header = ["base", "records", *squares, "covered %", "warned of mains %"]
    table("Real ZEN noise: rms window error over Halverson's", header, rows)
    overall = float(np.sqrt(np.mean([row[2] ** 2 for row in rows])))
    target("Default chain over Halverson", overall, at_most=0.5)
    covered = 100 * np.mean(unwarned)
    target("Windows inside their 95% interval unless warned, %", covered, at_least=90, at_most=98)


def professional():
    rows = []
    for repeats, final in (("xy-derotated", "xy-final"), ("z-repeats", "z-final")):
        ours = average_repeats(read_pem(REAL_DATA / f"borehole/hole-c-{repeats}.PEM").stacks, print)
        theirs = {
            (s.station, s.component): s.off_time
            for s in read_pem(REAL_DATA / f"borehole/hole-c-{final}.PEM").stacks
        }
        relative, scores = [], []
        for stack in ours:
            other, own = theirs[stack.station, stack.component], stack.off_time
            shared = np.isclose(own.centres_ms[:, None], other.centres_ms).nonzero()
            values, errors, wanted = (
                own.values[shared[0]],
                own.errors[shared[0]],
                other.values[shared[1]],
            )
            scores += list(np.abs(values - wanted) / errors)
            relative += list(np.abs(values / wanted - 1)[np.abs(wanted) > 10 * errors])
        percents = 100 * np.quantile(relative, [0.5, 0.95])
        rows.append(
            [
                final,
                len(scores),
                *percents,
                float(np.nanmedian(scores)),
                100 * np.mean(np.array(scores) < 2),
            ]
        )
    header = [
        "file",
        "values",
        "strong: median %",
        "strong: 95th %",
        "median, in errors",
        "within 2 errors %",
    ]
    table("Hole C: our averages against the professional's final files", header, rows)


if __name__ == "__main__":
    if REAL_DATA.is_dir():
        zen()
        professional()
    else:
        print(f"Skipped: no real files at {REAL_DATA}; set BHTEM_DATA to their folder.")
    finish()
