from dataclasses import replace

import numpy as np
import pytest
import trials

from bhtem.plugin.borehole.primary import compare_primaries
from bhtem.plugin.borehole.profiles import Profile, comparable, last_window_with_signal, profiles_of
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.stacks.normalising import scaled
from support import stacks_of

STACKS = trials.linked_hole(6, 8)
DEPTHS, TIMES = np.arange(40.0), np.arange(1.0, 21)


@pytest.mark.parametrize("width", [0.3, 5])
@pytest.mark.parametrize("seed", range(10))
def test_the_windows_with_signal_end_where_it_meets_the_noise(seed, width):
    noise = np.random.default_rng(seed).standard_normal((40, 20))
    noise[7, 18] = 100
    signal = np.outer(np.exp(-(((DEPTHS - 20) / width) ** 2)), 8 * 2.0 ** (12 - TIMES))
    assert last_window_with_signal([Profile(DEPTHS, TIMES, noise)]) is None
    assert 11 <= last_window_with_signal([Profile(DEPTHS, TIMES, noise + signal)]) <= 13


def test_a_profile_is_the_mean_of_sound_repeats_at_one_current():
    row = STACKS[0]
    repeats = [row, replace(scaled(row, 1.5), current=10.0), replace(scaled(row, 9), rejected=True)]
    (profile,) = profiles_of(repeats, "A")
    assert profile.values[0] == pytest.approx(2 * row.off_time.values)


def test_a_survey_is_brought_to_anothers_units_and_current():
    per_ampere = [replace(scaled(stack, 1 / 20_000), units="nT/A") for stack in STACKS]
    for given, like in ((per_ampere, STACKS), (STACKS, per_ampere)):
        assert comparable(given, like)[4].off_time.values == pytest.approx(like[4].off_time.values)
    with pytest.raises(BhtemError, match="current is unknown"):
        comparable(per_ampere, [replace(stack, current=None) for stack in STACKS])


@pytest.mark.parametrize(("units", "factor"), [("pT", 20), ("nT/A", 1e-3), ("nT/s", 40)])
def test_theory_is_in_the_units_of_the_data(units, factor):
    # 1 pT/A at 20 A, falling over half a millisecond, is 40 nT/s.
    found = compare_primaries([replace(stack, units=units, ramp_ms=0.5) for stack in STACKS])
    assert found.theory == pytest.approx([factor * s.placement.primary_theory for s in STACKS])
    assert not found.scaled_to_fit


def test_theory_scaled_to_volts_still_shows_a_wrong_polarity():
    volts = [replace(s, units="mV", primary=-3 * s.placement.primary_theory) for s in STACKS]
    found = compare_primaries(volts)
    assert (found.scaled_to_fit, found.theory) == (True, pytest.approx(-found.measured))


def test_a_real_hole_with_no_conductor_has_the_primary_of_theory(run, real_data):
    files = [real_data / f"borehole/hole-c-{name}-final.PEM" for name in ("xy", "z")]
    made = run("importstacks", FILES=files)
    linked = run(
        "linkstations", INPUT=made["OUTPUT"], TRAJECTORIES=made["TRAJECTORIES"], LOOPS=made["LOOPS"]
    )
    assert np.nanmax(np.abs(compare_primaries(stacks_of(linked["OUTPUT"])).difference)) < 0.03
