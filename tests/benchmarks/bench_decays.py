"""Time constants and anomalies: on real holes, on Leroi's plates, on barren holes, and speed."""

import json
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import holes
import numpy as np
from reporting import finish, table, target

import support
from bhtem.plugin.decays.anomalies import find_anomalies
from bhtem.plugin.decays.timeconstant import fit_stacks
from bhtem.plugin.formats.stacked.export import write_tem
from support import REAL_DATA

REAL_HOLES = {
    "A": "borehole/hole-a.PEM",
    "B": "borehole/hole-b-*.PEM",
    "C": "borehole/hole-c-*-final.PEM",
    "D": "crew-folders/hole-d/Final/HOLE-D/*",
    "E": "crew-folders/hole-e/Final/HOLE-E/*",
    **{name.upper(): f"more-holes/hole-{name}-*" for name in "fghijklmno"},
    "P": "crew-folders/hole-p/*.PEM",
}
SEEDS = 10


def processed(pattern):
    files = sorted(REAL_DATA.glob(pattern))
    return support.stacks_of(support.run("processsurvey", FILES=files)["OUTPUT"])


def surveys_of(stacks):
    keys = sorted({stack.survey_key for stack in stacks})
    return [[s for s in stacks if s.survey_key == key and not s.rejected] for key in keys]


def agree(tau, other):
    return bool(other) and 0.5 < tau / other < 2


def scatter(profile):
    """Each window's noise, from how a component's rows depart from their two neighbours.

    It owes nothing to the fit's own idea of the noise. Anomalies make it too large in the early
    windows, so no window is given more than ten times that of the quietest.
    """
    values = np.array([row.off_time.values for row in sorted(profile, key=lambda r: r.station)])
    noise = 1.4826 * np.nanmedian(np.abs(np.diff(values, 2, axis=0)), axis=0) / np.sqrt(6)
    return np.minimum(noise, 10 * np.nanmin(noise))


def clean_tau(decay, noise):
    """Tau by a straight line through the logarithms of the last six clear windows.

    None unless they lie within 3% of it, fall by a factor of 4 or more, and the windows after them
    hold no other signal.
    """
    clear = np.flatnonzero(np.abs(decay.values) > 5 * noise)[-6:]
    if len(clear) < 6 or np.ptp(clear) > 5 or np.ptp(np.sign(decay.values[clear])):
        return None
    times, logs = decay.centres_ms[clear], np.log(np.abs(decay.values[clear]))
    line = np.polyfit(times, logs, 1)
    straight = np.std(logs - np.polyval(line, times)) < 0.03 and logs[0] - logs[-1] > np.log(4)
    carried_on = np.sign(decay.values[clear[0]]) * np.exp(np.polyval(line, decay.centres_ms))
    after = ((decay.values - carried_on) / noise)[clear[-1] + 1 :]
    alone = abs(after.sum()) <= 2 * np.sqrt(len(after))
    return -1 / line[0] if straight and alone and -1 / line[0] > 0.15 else None


def count_rows(rows):
    """What is right and wrong with the components' own fits in one survey."""
    counts = Counter(rows=len(rows))
    for name in {row.component for row in rows}:
        profile = sorted((row for row in rows if row.component == name), key=lambda r: r.station)
        noise = scatter(profile)
        for index, row in enumerate(profile):
            tau, late = row.fit.tau_ms, slice(-(len(noise) // 3), None)
            others = profile[max(index - 1, 0) : index + 2]
            others += [other for other in rows if other.station == row.station]
            if tau:
                counts["taus"] += 1
                counts["fast"] += tau < 0.1
                counts["lone"] += not any(agree(tau, o.fit.tau_ms) for o in others if o is not row)
            if np.nanmedian(np.abs(row.off_time.values / noise)[late]) > 10:
                counts["strong"] += 1
                counts["called noise"] += row.fit.decay == "noise"
            if clean := clean_tau(row.off_time, noise):
                counts["clean"] += 1
                counts["kept"] += bool(tau) and abs(np.log(tau / clean)) < np.log(1.5)
    return counts


def count_stations(rows):
    counts, depths = Counter(), sorted({row.station for row in rows})
    fits = {depth: [row.fit for row in rows if row.station == depth] for depth in depths}
    taus = [None, *(fits[depth][0].station_tau_ms for depth in depths), None]
    for depth, before, tau, after in zip(depths, taus, taus[1:], taus[2:]):
        if tau:
            counts["station taus"] += 1
            counts["station fast"] += tau < 0.1
            apart = not agree(tau, before) and not agree(tau, after)
            counts["unlike next"] += apart
            counts["station lone"] += apart and not any(agree(tau, f.tau_ms) for f in fits[depth])
    for anomaly in find_anomalies(rows):
        fit = fits[anomaly.peak_m][0]
        counts["peaks"] += 1
        counts["peaks with tau"] += bool(fit.station_tau_ms or fit.station_decay == "slow")
    return counts


def real_holes():
    columns = ["rows", "taus", "fast", "lone", "strong", "called noise", "clean", "kept"]
    columns += ["station taus", "unlike next", "station lone", "peaks", "peaks with tau"]
    lines, total = [], Counter()
    for name, pattern in REAL_HOLES.items():
        counts = Counter()
        for rows in surveys_of(processed(pattern)):
            counts.update(count_rows(rows) + count_stations(rows))
        total.update(counts)
        lines.append([name, *(counts[column] for column in columns)])
    table("Real holes", ["hole", *columns], [*lines, ["all", *(total[c] for c in columns)]])
    for what, part, whole, limits in (
        ("Components' taus under 0.1 ms", "fast", "taus", {"at_most": 2}),
        ("Components' taus that are lone", "lone", "taus", {"at_most": 4}),
        ("Stations' taus under 0.1 ms", "station fast", "station taus", {"at_most": 2}),
        ("Stations' taus that are lone", "station lone", "station taus", {"at_most": 4}),
        ("Strong late signals called noise", "called noise", "strong", {"at_most": 1}),
        ("Clean exponentials that keep their tau", "kept", "clean", {"at_least": 90}),
    ):
        target(f"{what}, %", 100 * total[part] / total[whole], **limits)


def leroi():
    """Noise is 2% of each value, and then 2% of the largest anomaly in each window."""
    lines = []
    for case in json.loads((REAL_DATA / "plates" / "plates.json").read_text()):
        for name in (f"{case['case']}-b", f"{case['case']}-dbdt"):
            clean, line = processed(f"plates/{name}.tem"), [name]
            for of_peak in (False, True):
                right, misses = 0, [0.0]
                for seed in range(SEEDS):
                    rng = np.random.default_rng(seed)
                    found = find_anomalies(holes.with_noise(clean, rng, 0.02, of_peak=of_peak))
                    right += [anomaly.kind for anomaly in found] == ["off-hole"]
                    misses += [100 * ((a.tau_ms or 0) / case["late_tau_ms"] - 1) for a in found[:1]]
                line += [right, max(misses, key=abs)]
            lines.append(line)
    header = ["case", "of value: one off-hole", "worst tau %", "of peak: one off-hole", "worst %"]
    table(f"Leroi's plates with 2% noise, {SEEDS} seeds each", header, lines)
    wrong = sum(2 * SEEDS - line[1] - line[3] for line in lines)
    target("Runs without exactly one off-hole anomaly", wrong, at_most=0)
    for what, letter, most in (("resistive ground", "R", 10), ("a conductive host", "C", 25)):
        worst = max(abs(x) for line in lines if line[0][0] == letter for x in line[2::2])
        target(f"Worst tau in {what}, %", worst, at_most=most)


def barren():
    """Hosts of 10 to 3,000 ohm-m, inside and outside the loop, in B and dB/dt."""
    lines = []
    for name in ("noise", "host"):
        with_anomaly, decays = 0, Counter()
        for seed in range(100):
            rng = np.random.default_rng(seed)
            field = np.zeros((3, len(holes.DEPTHS), len(holes.TIMES)))
            if name == "host":
                ohm_m, offset = 10 ** rng.uniform(1, 3.5), rng.uniform(0, 400)
                field = 10 ** rng.uniform(1, 3) * holes.half_space(ohm_m, offset, b_field=seed % 2)
            stacks = holes.hole(field, rng, share=0.02, errors=seed % 4 > 1)
            with_anomaly += bool(find_anomalies(stacks))
            if seed < 40:
                decays.update(stack.fit.station_decay for stack in fit_stacks(stacks))
        lines.append([name, with_anomaly, 100 * decays["exponential"] / sum(decays.values())])
    table("100 barren holes", ["field", "holes with an anomaly", "stations with a tau %"], lines)
    for name, with_anomaly, _ in lines:
        target(f"Holes of {name} alone with an anomaly", with_anomaly, at_most=2)


def conductor(rng, kind):
    """The field of a dipole with a seeded place, tau and direction, and that tau."""
    tau, moment = 10 ** rng.uniform(-0.2, 1.4), rng.normal(size=3)
    place = rng.uniform(180, 380), rng.uniform(20, 60)
    look = {"size": 10 ** rng.uniform(1, 2.5), "moment": moment / np.linalg.norm(moment)}
    field = holes.dipole(*place, tau, **look)
    if kind != "one mode":
        field += 2 * holes.dipole(*place, tau / rng.uniform(3, 6), **look)
    if kind == "in a host":
        field += look["size"] * holes.half_space(10 ** rng.uniform(2, 3), 100, b_field=False)
    return field, tau


def coverage():
    """How often the true tau lies within 1.96 stated errors, of the taus that are given."""
    lines, hits = [], {"component": [], "station": [], "anomaly": []}
    for kind in ("one mode", "two modes", "in a host"):
        for errors in (True, False):
            found, missed = {name: [] for name in hits}, 0
            for seed in range(2 * SEEDS):
                rng = np.random.default_rng(seed)
                field, tau = conductor(rng, kind)
                stacks = holes.hole(field, rng, errors=errors)
                fits, anomalies = [s.fit for s in fit_stacks(stacks)], find_anomalies(stacks)
                missed += not anomalies
                for name, taus in zip(hits, (fits, [f.of_station for f in fits[::3]], anomalies)):
                    found[name] += [
                        abs(one.tau_ms - tau) < 1.96 * one.tau_err_ms for one in taus if one.tau_ms
                    ]
            shares = [100 * np.mean(found[name]) for name in hits]
            lines.append([kind, "stated" if errors else "guessed", *shares, missed])
            hits = {name: hits[name] + found[name] for name in hits}
    header = ["conductor", "errors", *(f"{name} %" for name in hits), "not found"]
    table(f"Tau inside its 95% interval, {2 * SEEDS} holes each", header, lines)
    for name in ("component", "station"):
        target(
            f"Coverage of the {name}'s tau, %", 100 * np.mean(hits[name]), at_least=90, at_most=98
        )
    target("Coverage of the anomaly's tau, %", 100 * np.mean(hits["anomaly"]), at_least=90)


def clean_modes():
    """Of the modelled decays of one mode that stand ten times over the noise in three windows."""
    kept = []
    for seed in range(2 * SEEDS):
        rng = np.random.default_rng(seed)
        field, tau = conductor(rng, "one mode")
        strong = (np.abs(field) > 0.5 / np.sqrt(holes.END - holes.START)).sum(axis=2) >= 3
        fitted = zip(fit_stacks(holes.hole(field, rng)), strong.T.ravel())
        kept += [abs((s.fit.tau_ms or 0) / tau - 1) < 0.2 for s, is_strong in fitted if is_strong]
    target(
        "Modelled clean exponentials within 20% of their tau, %", 100 * np.mean(kept), at_least=98
    )


def processor_seconds(name, **parameters):
    start = time.process_time()
    result = support.run(name, **parameters)
    return time.process_time() - start, result


def speed():
    """Both algorithms as a user runs them, from files to a layer and from layer to layer."""
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(100):
            rng = np.random.default_rng(seed)
            stacks = holes.hole(conductor(rng, "in a host")[0], rng, name=f"DH-{seed}")
            stacks = [replace(s, base_frequency=5.0, ramp_ms=1.0, current=20.0) for s in stacks]
            write_tem(Path(folder) / f"{seed}.tem", stacks)
        importing, read = processor_seconds("importstacks", FOLDER=folder)
    fitting, _ = processor_seconds("timeconstants", INPUT=read["OUTPUT"])
    lines = [["Import stacks", importing], ["Time constants", fitting]]
    table(f"100 holes, {read['OUTPUT'].featureCount()} rows", ["algorithm", "CPU s"], lines)
    target("Fitting over importing", fitting / importing, at_most=5)


if __name__ == "__main__":
    support.load_provider()
    if REAL_DATA.is_dir():
        real_holes()
        leroi()
    else:
        print(f"No real files at {REAL_DATA}: the real holes and Leroi's plates were skipped.")
    barren()
    coverage()
    clean_modes()
    speed()
    finish()
