"""Plates: the forward model against Leroi's, the fit and its errors against truth, real holes."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import plate_trials as trials
from reporting import best_seconds, finish, table, target

import support
from bhtem.plugin.conductors.drilling import Limits, ground_near, propose_hole
from bhtem.plugin.conductors.fitting import FitSettings, fit_plates
from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.conductors.plate import plate_from_corners
from bhtem.plugin.errors import BhtemError
from support import REAL_DATA

# The fit's constants were set on seeds below the first.
FIRST_SEED, TRIALS, TRIALS_OF_A = 600, 100, 20


def fit(stacks, **settings):
    return fit_plates(stacks, FitSettings(**settings), warn=lambda _: None)


def apart(first, second):
    return float(np.linalg.norm(first.centre_m - second.centre_m))


def errors_of(plate, truth):
    """The centre's error and its stated error, the normal's in degrees, the conductance's in %."""
    turned = trials.degrees_between(plate.normal, truth.normal)
    wrong = 100 * abs(plate.conductance_s / truth.conductance_s - 1)
    return apart(plate, truth), plate.fit.position_err_m, turned, wrong


def speed():
    stacks = trials.measured([trials.PLATE])
    model = ForwardModel(stacks, print)
    call = best_seconds(lambda: model.values([trials.PLATE]), 20)
    # A new shape needs new modes.
    lengths = iter(np.geomspace(130, 400, 10))
    reshaped = best_seconds(
        lambda: model.values([replace(trials.PLATE, length_m=next(lengths))]), 10
    )
    whole = best_seconds(lambda: fit(stacks), 2)
    rows = [
        ["one call", 1e3 * call],
        ["one call, of a new shape", 1e3 * reshaped],
        ["a fit", 1e3 * whole],
    ]
    table("Speed for 30 stations of three components", ["work", "ms"], rows)
    target("A fit, in calls of the forward model", whole / call, at_most=5000)
    target("A call, over the 33 ms between a held key's repeats", reshaped / 0.033, at_most=1)


def time_constants():
    misses = [
        abs(
            replace(trials.PLATE, length_m=aspect, depth_extent_m=1, conductance_s=1).tau_ms
            / (0.4e-3 * np.pi * k)
            - 1
        )
        for aspect, k in trials.TAU_FACTORS.items()
    ]
    target("Tau against the table, worst error in %", 100 * max(misses), at_most=1)


def leroi():
    forward, fits = [], []
    for case in json.loads((REAL_DATA / "plates" / "plates.json").read_text()):
        truth = plate_from_corners("truth", np.array(case["corners"]), case["conductance_s"])
        for kind in ("b", "dbdt"):
            name = f"{case['case']}-{kind}"
            stacks = trials.linked(REAL_DATA / "plates" / f"{name}.tem")
            if name.startswith("R"):
                forward.append([name, 100 * trials.worst_window(stacks, truth)])
            fits.append([name, *errors_of(fit(trials.noisy(stacks))[0].plate, truth)])
    table("The forward model against Leroi, 1 ms to four tau", ["case", "worst window %"], forward)
    target("B, worst error in %", max(row[1] for row in forward[::2]), at_most=5)
    target("dB/dt, worst error in %", max(row[1] for row in forward[1::2]), at_most=10)
    header = ["case", "centre m", "stated m", "normal degrees", "conductance %"]
    table("Leroi's plates with noise of 2% of the peak, and no hint", header, fits)
    for column, most in ((1, 10), (3, 5), (4, 20)):
        target(f"Worst {header[column]}", max(row[column] for row in fits), at_most=most)


def outcome(trial, stacks):
    """The miss, the stated error, whether twice that covers the miss, and the hole's hits."""
    try:
        found = fit(stacks)[0]
    except BhtemError:
        return np.nan, np.nan, np.nan, False, np.nan, np.nan
    plate = found.plate
    hole = propose_hole(plate, found.alternatives, ground_near(plate, 300), Limits())
    off, error = apart(plate, trial), plate.fit.position_err_m
    hit = (hole.hit_share, trial.is_hit(hole)) if hole else (np.nan, np.nan)
    return off, error, error / trial.distance_m, off <= 2 * error, *hit


def honesty():
    """A conductor that gets no plate counts as outside its error."""
    seeded = [trials.trial(FIRST_SEED + n) for n in range(TRIALS)]
    groups = {}
    for trial in seeded:
        groups.setdefault(trial.shape, []).append(outcome(trial, trial.stacks))
    groups["all"] = [one for own in groups.values() for one in own]
    groups["A alone"] = [
        outcome(trial, [stack for stack in trial.stacks if stack.component == "A"])
        for trial in seeded[:TRIALS_OF_A]
    ]
    rows = {}
    for shape, own in groups.items():
        own = np.array(own, dtype=float)
        medians, shares = np.nanmedian(own[:, :3], axis=0), 100 * np.nanmean(own[:, 3:], axis=0)
        rows[shape] = [shape, len(own), *medians, *shares, int(np.isfinite(own[:, 5]).sum())]
    header = ["shape", "cases", "median miss m", "median stated m", "stated / distance"]
    header += ["within twice %", "stated hits %", "true hits %", "holes"]
    table("Seeded conductors", header, rows.values())
    target("True centres within twice position_err_m, %", rows["all"][5], at_least=85)
    target("Rectangles' median error over their distance", rows["rectangle"][4], at_most=0.25)
    target("Stated less true hits, %", rows["all"][6] - rows["all"][7], at_least=-10, at_most=10)


def other_plates():
    """Each true plate against the fitted plate that is nearest to it."""
    seeded = [trials.rectangle(FIRST_SEED + n) for n in range(4 * len(trials.KINDS))]
    seeded += [trials.two_conductors(FIRST_SEED + n) for n in range(6)]
    groups = {}
    for trial in seeded:
        plates = [found.plate for found in fit(trial.stacks)]
        for truth in trial.bodies:
            plate = min(plates, key=partial(apart, truth))
            groups.setdefault(trial.shape, []).append(errors_of(plate, truth))
    rows = []
    for kind, own in groups.items():
        off, stated, turned, wrong = np.array(own).T
        close = int(((off <= 10) & (turned <= 5) & (wrong <= 20)).sum())
        medians = np.median([off, turned, wrong], axis=1)
        rows.append([kind, len(own), *medians, close, int((off <= 2 * stated).sum())])
    header = ["kind", "plates", "centre m", "normal degrees", "conductance %"]
    header += ["within 10 m, 5 degrees and 20%", "within twice the error"]
    table("Other plates, with no hint: median errors, and counts", header, rows)


def real_holes():
    holes = {name: trials.linked(*REAL_DATA.glob(f"more-holes/hole-{name}-*")) for name in "fghil"}
    found = fit(holes["f"], from_m=200, to_m=480)[0]
    spread = max(apart(one, other) for one in found.alternatives for other in found.alternatives)
    plates = {"F, 200 to 480 m": found.plate}
    plates.update({name.upper(): fit(holes[name], count=1)[0].plate for name in "ghil"})
    loops = []
    for name in "hl":
        both = plates[name.upper()].fit
        depths = {"from_m": both.from_m, "to_m": both.to_m}
        together = fit(holes[name], **depths)[0].plate
        for loop in sorted({stack.loop for stack in holes[name]}):
            alone = fit([stack for stack in holes[name] if stack.loop == loop], **depths)[0].plate
            allowed = 2 * float(np.hypot(alone.fit.position_err_m, together.fit.position_err_m))
            misfits = [100 * alone.fit.misfit, 100 * together.fit.misfit]
            distance = apart(alone, together)
            loops.append(
                [loop, *misfits, distance, allowed, "yes" if distance <= allowed else "no"]
            )
    header = ["hole", "depths m", "unexplained %", "centre +- m", "edge +- m", "note"]
    rows = [
        [
            name,
            f"{f.from_m:g} to {f.to_m:g}",
            100 * f.misfit,
            f.position_err_m,
            f.edge_err_m,
            f.fit_note[:60],
        ]
        for name, f in ((name, plate.fit) for name, plate in plates.items())
    ]
    table("The strongest anomaly of real holes", header, rows)
    header = ["loop", "alone %", "together %", "apart m", "twice the error m", "agree"]
    table("Each of two loops against both", header, loops)
    target("Unexplained in hole F, %", 100 * found.plate.fit.misfit, at_most=20)
    target("Distance between F's alternatives, m", spread, at_least=100)
    corners = np.loadtxt(
        REAL_DATA / "plates/real-17IZ003-plate.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)
    )
    plate = fit(trials.linked(REAL_DATA / "plates/real-17IZ003-excerpt.tem"))[0].plate
    target(
        "17IZ003 from the contractor's centre, m",
        apart(plate, plate_from_corners("", corners)),
        at_most=15,
    )


if __name__ == "__main__":
    time_constants()
    speed()
    honesty()
    other_plates()
    if REAL_DATA.is_dir():
        support.load_provider()
        leroi()
        real_holes()
    else:
        print(f"No real files at {REAL_DATA}: Leroi's plates and the real holes were skipped.")
    finish()
