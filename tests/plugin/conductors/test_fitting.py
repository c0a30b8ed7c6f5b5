from dataclasses import replace

import numpy as np
import plate_trials as trials
import pytest
from plate_trials import PLATE, measured, survey

from bhtem.plugin.borehole.frame import probe_axes
from bhtem.plugin.borehole.loop import Loop
from bhtem.plugin.conductors.comparison import Comparison
from bhtem.plugin.conductors.fitting import FitSettings, fit_plates
from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.errors import BhtemError, Cancelled

FEW = np.arange(160.0, 420, 20)


def fit(stacks, **settings):
    return fit_plates(stacks, FitSettings(**settings), warn=print)


def apart(first, second):
    return np.linalg.norm(first.centre_m - second.centre_m)


def test_the_misfit_is_the_unexplained_share_whatever_the_background():
    stacks = ForwardModel(survey(), print).modelled([PLATE])
    depths = np.array([[stack.station / 100] for stack in stacks])
    values = 1.25 * trials.table(stacks) + (30 - 4 * depths + depths**2) / trials.WINDOWS_MS[:, 0]
    comparison = Comparison(trials.with_values(stacks, values))
    assert comparison.misfit([PLATE]) == pytest.approx(0.2)
    plain = trials.with_values(stacks, values - 0.25 * trials.table(stacks))
    overlay = Comparison(plain).with_background([PLATE])
    assert trials.table(overlay) == pytest.approx(trials.table(plain))


def test_with_a_alone_the_alternatives_surround_the_hole():
    (found,) = fit(measured([PLATE], survey(components="A")), from_m=0)
    assert "direction from the hole to the plate is open" in found.plate.fit.fit_note
    path = trials.hole()
    _, up, left = probe_axes(*path.attitude(280))[0]
    offsets = np.array([other.centre_m for other in found.alternatives]) - path.position(280)
    assert len({(offset @ up > 0, offset @ left > 0) for offset in offsets}) == 4
    assert apart(found.plate, PLATE) < 2 * found.plate.fit.position_err_m


def test_holes_and_loops_that_see_one_conductor_get_one_plate():
    other = trials.hole("H2", trials.COLLAR + np.array([40, 150, 0]))
    loop = Loop("L2", trials.LOOP.vertices_m - [150, 0, 0])
    surveys = [
        survey(depths=FEW),
        survey(loop=loop, depths=FEW),
        survey(other, units="nT/s", depths=FEW),
    ]
    (found,) = fit([stack for own in surveys for stack in measured([PLATE], own)])
    assert all(name in found.plate.fit.fitted_to for name in ("H1, L1", "H1, L2", "H2, L1"))
    assert apart(found.plate, PLATE) < 3


def test_each_anomaly_gets_a_plate_and_the_strongest_is_first():
    path = trials.hole()
    places = path.position([180, 370]) + np.array([[0, 45, 0], [0, -50, 0]])
    truths = [
        replace(trials.moved(PLATE, place), length_m=50, depth_extent_m=50, conductance_s=siemens)
        for place, siemens in zip(places, (300, 500))
    ]
    found = fit(measured(truths))
    assert [one.plate.name for one in found] == ["Plate 1", "Plate 2"]
    assert all(apart(one.plate, truth) < 10 for one, truth in zip(found, truths))


@pytest.mark.parametrize("seed", [0, 1, 2], ids=["in-hole", "edge", "small"])
def test_plates_that_the_hole_cuts_or_skirts_are_found(seed):
    trial = trials.rectangle(20 + seed)
    (truth,), plate = trial.bodies, fit(trial.stacks)[0].plate
    assert apart(plate, truth) < min(10, 2 * plate.fit.position_err_m)
    assert trials.degrees_between(plate.normal, truth.normal) < 5
    assert plate.conductance_s == pytest.approx(truth.conductance_s, rel=0.2)


def test_a_ring_is_no_plate_and_the_error_allows_for_that():
    trial = trials.trial(2)
    plate = fit(trial.stacks)[0].plate
    assert 5 < apart(plate, trial) < 2 * plate.fit.position_err_m
    assert "polarity" not in plate.fit.fit_note


def test_late_windows_that_hold_only_drift_are_not_fitted():
    fast, stacks = replace(PLATE, conductance_s=60), survey()
    values = trials.table(measured([fast], stacks))
    drift = np.random.default_rng(1).standard_normal((len(stacks), 1)) * trials.WINDOWS_MS[:, 0]
    stacks = trials.with_values(stacks, values + 1e-4 * np.abs(values).max() * drift)
    plate = fit(stacks, from_m=0)[0].plate
    assert plate.fit.to_ms < 10 * fast.tau_ms
    assert apart(plate, fast) < 10


def test_data_of_the_wrong_sign_are_suspected():
    stacks = measured([PLATE], survey(depths=FEW))
    plate = fit(trials.with_values(stacks, -trials.table(stacks)))[0].plate
    assert "check the polarity" in plate.fit.fit_note


def test_a_wild_reading_is_named():
    stacks = measured([PLATE], survey(depths=FEW))
    values = trials.table(stacks)
    values[7] += np.abs(values).max(axis=0)
    plate = fit(trials.with_values(stacks, values), from_m=0)[0].plate
    assert f"at {stacks[7].station:g} m in H1: reject" in plate.fit.fit_note


def test_a_plate_that_one_station_sees_says_so():
    place = trials.hole().position(280) + np.array([0, 5, 0])
    speck = replace(trials.moved(PLATE, place), length_m=5, depth_extent_m=5, conductance_s=4000)
    plate = fit(measured([speck], survey(depths=FEW)), from_m=0)[0].plate
    assert "rests on one station: check the readings at 280 m" in plate.fit.fit_note


def test_what_no_plate_can_give_is_called_a_poor_fit():
    stacks = measured([PLATE], survey(depths=FEW))
    muddled = [
        replace(stack, off_time=other.off_time)
        for stack, other in zip(stacks, np.roll(np.reshape(stacks, (-1, 3)), 1, axis=1).ravel())
    ]
    signs = np.tile([[1], [1], [-1]], (len(FEW), 1))
    plate = fit(trials.with_values(muddled, signs * trials.table(muddled)), from_m=0)[0].plate
    assert plate.fit.fit_note.startswith("Poor fit")


def test_a_decay_too_slow_for_the_windows_is_said():
    stacks = measured([replace(PLATE, conductance_s=2e5)], survey(depths=FEW))
    plate = fit(stacks, from_m=0)[0].plate
    assert "too slowly" in plate.fit.fit_note


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"from_m": 300, "to_m": 200}, "is empty"),
        ({"from_m": 200, "to_m": 215}, "at least 4 stations"),
        ({"from_m": 0, "from_ms": 99}, "no window"),
    ],
)
def test_a_range_with_nothing_to_fit_is_refused(settings, words):
    with pytest.raises(BhtemError, match=words):
        fit(measured([PLATE]), **settings)


def test_noise_alone_gets_no_plate():
    stacks = survey()
    noise = trials.with_values(stacks, np.random.default_rng(0).standard_normal((len(stacks), 20)))
    for settings in ({}, {"from_m": 0}):
        with pytest.raises(BhtemError, match="anomaly"):
            fit(noise, **settings)


def test_progress_can_stop_it():
    def progress(fraction):
        if fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_plates(measured([PLATE]), progress=progress)
