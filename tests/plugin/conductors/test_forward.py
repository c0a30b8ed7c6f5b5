import json
from dataclasses import replace

import numpy as np
import plate_trials as trials
import pytest
from numpy.polynomial import polynomial
from plate_trials import PLATE, survey

from bhtem.plugin.borehole.loop import MU0_OVER_4PI, Loop, primary_field
from bhtem.plugin.conductors.forward import ForwardModel, Waveform
from bhtem.plugin.conductors.modes import basis
from bhtem.plugin.conductors.plate import Plate, plate_from_corners
from bhtem.plugin.conductors.sheets import FINE, sheets_of, term_fields
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.stacks.stack import Decay
from bhtem.plugin.synthetic.responses import Response


def values(stacks, *plates):
    return np.array(ForwardModel(stacks, print).values(plates or [PLATE]))


@pytest.mark.parametrize(("aspect", "factor"), trials.TAU_FACTORS.items())
def test_tau_meets_the_series_of_sines_whichever_side_is_long(aspect, factor):
    expected = 1e3 * factor * 4e-7 * np.pi * 250 * 60
    for length, extent in ((60 * aspect, 60), (60, 60 * aspect)):
        plate = replace(PLATE, length_m=length, depth_extent_m=extent)
        assert plate.tau_ms == pytest.approx(expected, rel=2e-3)


def test_corners_give_the_same_plate_back_from_any_first_corner():
    rng = np.random.default_rng(0)
    for _ in range(50):
        plate = Plate(
            "", *rng.uniform([-9, -9, -9, 1, 0, -44, 5, 5], [9, 9, 9, 89, 360, 44, 99, 99]), 1
        )
        corners = np.roll(plate.corners_m[:: rng.choice([1, -1])], rng.integers(4), axis=0)
        assert plate_from_corners("", corners).corners_m == pytest.approx(plate.corners_m)


def test_a_plate_dips_towards_its_dip_direction():
    corners = Plate("", 0, 0, 0, 30, 90, 0, 10, 4, 1).corners_m
    root = np.sqrt(3)
    expected = [[-root, 5, 1], [-root, -5, 1], [root, -5, -1], [root, 5, -1]]
    assert corners == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "point", [(10, 5, 1), (45.5, 0, 0.5), (46, 31, 0), (-20, 28, -1), (90, 70, 60)]
)
def test_a_term_s_field_is_that_of_a_fine_grid_of_wire_loops(point):
    plate, (m, n), cells = Plate("", 0, 0, 0, 0, 0, 0, 90, 60, 1), (1, 2), 300
    middles = (np.arange(cells) + 0.5) * 2 / cells - 1
    shapes = polynomial.polyval(middles, basis(FINE.terms).values)
    grid = np.stack(np.meshgrid(45 * middles, 30 * middles, [0], indexing="ij"), -1)[:, :, 0]
    cell = Loop("", trials.SQUARE * [45, 30, 0] / cells)
    fields = primary_field(cell, np.array(point) - grid) / MU0_OVER_4PI
    expected = np.einsum("i,j,ijk->k", shapes[m], shapes[n], fields)
    found = term_fields(sheets_of([plate]), np.array([point]) @ plate.axes, FINE)
    assert np.abs(found[0, 0, :, m * FINE.terms + n] - expected).max() < 0.01 * np.linalg.norm(
        expected
    )


def test_just_after_turn_off_a_plate_keeps_the_field_that_passes_through_it():
    stacks = survey(ramp_ms=0.0, base_frequency=None, depths=[280])
    at_once = Decay(PLATE.tau_ms * np.array([[0.04, 0.05]]), np.zeros(1), np.zeros(1))
    stacks = [replace(stack, off_time=at_once) for stack in stacks]
    point = stacks[0].placement.ground_m
    east, north, up = point + np.array([12, -7]) @ PLATE.axes[:2]
    pierced = replace(PLATE, east_m=east, north_m=north, elevation_m=up)
    across = values(stacks, pierced)[:, 0] @ trials.along(stacks, PLATE.normal)
    assert across == pytest.approx(primary_field(trials.LOOP, point) @ PLATE.normal, rel=0.05)


@pytest.mark.parametrize("tau_ms", [0.3, 4.0, 90.0])
def test_ramps_and_earlier_pulses_match_the_summed_waveform(tau_ms):
    expected = Response(modes=((1.0, tau_ms),)).window_means(trials.TIMING, trials.WINDOWS_MS)
    found = Waveform(trials.WINDOWS_MS, 1.0, 5.0, 0.5, False).decays(np.ones(1), np.array([tau_ms]))
    assert found[0] == pytest.approx(expected, rel=1e-4, abs=1e-9)


def test_a_coil_reads_the_fall_of_the_field():
    times = np.array([[1.0, 1.0], [2.0, 2.0], [1.0, 2.0]])
    decay = Decay(times, np.zeros(3), np.zeros(3))
    field, rate = (
        values([replace(s, off_time=decay) for s in survey(units=units)])
        for units in ("nT", "uT/s")
    )
    assert rate[:, 2] == pytest.approx(field[:, 0] - field[:, 1], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("units", "base", "factor"),
    [
        ("pT", "pT/A", 20),
        ("nT/A", "pT/A", 1e-3),
        ("fT", "pT/A", 2e4),
        ("nT/s", "nT/s/A", 20),
        ("uV/Am2", "nT/s/A", 1e-3),
        ("nV/m^2", "nT/s/A", 20),
    ],
)
def test_values_are_in_the_rows_units(units, base, factor):
    assert values(survey(units=units)) == pytest.approx(factor * values(survey(units=base)))


def test_a_loop_s_turns_multiply_the_response():
    assert values(survey(instrument={"tx_turns": 3})) == pytest.approx(3 * values(survey()))


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"units": "mV"}, "coil area"),
        ({"units": "pT", "current": None}, "current"),
        ({"component": "X"}, "Derotate"),
        ({"placement": None}, "Link stations"),
    ],
)
def test_rows_that_cannot_be_modelled_are_named_with_the_cure(changes, cure):
    stacks, said = survey(depths=[200]), []
    with pytest.raises(BhtemError, match=cure):
        ForwardModel([replace(stacks[0], **changes)], print)
    model = ForwardModel([replace(stacks[0], **changes), *stacks[1:]], said.append)
    assert model.stacks == stacks[1:]
    assert cure in said[0]


@pytest.mark.parametrize(("kind", "most"), [("b", 0.05), ("dbdt", 0.1)])
def test_it_meets_leroi(provider, real_data, kind, most):
    case = json.loads((real_data / "plates" / "plates.json").read_text())[2]
    plate = plate_from_corners("", np.array(case["corners"]), case["conductance_s"])
    stacks = trials.linked(real_data / "plates" / f"{case['case']}-{kind}.tem")
    assert trials.worst_window(stacks, plate) < most
