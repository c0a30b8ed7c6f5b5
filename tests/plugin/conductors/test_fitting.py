from dataclasses import replace

import numpy as np
import plate_trials as trials
import pytest
from plate_trials import PLATE, measured, survey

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
    assert found.plate.fit.position_err_m > 30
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
        replace(
            PLATE,
            east_m=x,
            north_m=y,
            elevation_m=z,
            length_m=50,
            depth_extent_m=50,
            conductance_s=s,
        )
        for (x, y, z), s in zip(places, (300, 500))
    ]
    found = fit(measured(truths))
    assert [one.plate.name for one in found] == ["Plate 1", "Plate 2"]
    assert all(apart(one.plate, truth) < 10 for one, truth in zip(found, truths))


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
    plate = fit(measured([replace(PLATE, conductance_s=2e5)], survey(depths=FEW)), from_m=0)[
        0
    ].plate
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
