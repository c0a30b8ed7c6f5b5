"""Time constants of whole holes, whose answers come from the closed forms in `holes`."""

from dataclasses import replace

import holes
import numpy as np
import pytest

from bhtem.plugin.decays.noise import window_errors
from bhtem.plugin.decays.timeconstant import fit_stack, fit_stacks, fitted_curve, refit_stacks
from bhtem.plugin.stacks.stack import Decay

NOTHING = np.zeros((3, len(holes.DEPTHS), len(holes.TIMES)))


def measured(field, seed=0, **options):
    return holes.hole(field, np.random.default_rng(seed), **options)


def at(stacks, depth):
    """The fits of A, U and V."""
    return [stack.fit for stack in stacks if stack.station == depth]


def with_values(stack, values):
    return replace(stack, off_time=replace(stack.off_time, values=values))


def alike(*decays):
    """The same decays of A, U and V at every station."""
    return np.array(decays)[:, None] + NOTHING[: len(decays)]


@pytest.mark.parametrize("errors", [True, False], ids=["stated", "guessed"])
def test_all_components_share_the_tau_of_a_conductor(errors):
    field = holes.dipole(250, 40, 8.0, moment=(0.6, 0.6, 0.5))
    fitted = fit_stacks(measured(field, errors=errors))
    for depth in (220, 250, 280):
        fits = at(fitted, depth)
        assert len({fit.station_tau_ms for fit in fits}) == 1
        assert fits[0].station_tau_ms == pytest.approx(8, rel=0.02)
        assert [fit.tau_ms for fit in fits] == pytest.approx([8] * 3, rel=0.05)
        assert [fit.amplitude for fit in fits] == pytest.approx(
            field[:, depth == holes.DEPTHS, 0][:, 0] / holes.mode(8.0)[0], rel=0.05
        )


def test_a_component_that_misses_the_conductor_gets_no_tau():
    axial, _, across = at(fit_stacks(measured(holes.dipole(250, 40, 8.0))), 230)
    assert (axial.decay, across.decay, across.tau_ms) == ("exponential", "noise", None)
    assert across.station_tau_ms == pytest.approx(8, rel=0.02)


def test_a_thin_conductor_at_one_station_keeps_its_tau():
    field = holes.dipole(250, 80, 2.0)
    field[0, holes.DEPTHS == 270] += 40 * holes.mode(15.0)
    fitted = fit_stacks(measured(field))
    taus = [at(fitted, depth)[0].station_tau_ms for depth in (260, 270, 280)]
    assert taus == pytest.approx([2, 15, 2], rel=0.05)
    assert at(fitted, 270)[0].tau_ms == pytest.approx(15, rel=0.05)


def test_two_conductors_keep_their_taus():
    fitted = fit_stacks(measured(holes.dipole(150, 25, 1.5) + holes.dipole(370, 25, 12.0)))
    taus = [at(fitted, depth)[0].station_tau_ms for depth in (140, 150, 160, 360, 370, 380)]
    assert taus == pytest.approx([1.5] * 3 + [12] * 3, rel=0.05)


def test_a_change_of_sign_is_evidence_and_the_model_follows_it():
    truth = 60 * holes.mode(2.0) - 10 * holes.mode(14.0)
    for stack in fit_stacks(measured(alike(truth)))[::8]:
        assert stack.fit.tau_ms == pytest.approx(14, rel=0.05)
        whole = np.array(stack.fit.fit_model) * stack.off_time.largest
        assert whole == pytest.approx(truth, abs=0.01 * truth[0])
        assert fitted_curve(stack.fit, np.array([28.0])) == pytest.approx(-10 / np.e**2, rel=0.05)


def test_a_component_whose_sign_changes_in_the_last_windows_is_slow():
    turning = 900 * holes.mode(12.0) - 90 * holes.mode(300.0)
    field = alike(1000 * holes.mode(35.0) + 300 * holes.mode(6.0), turning)
    for stack in fit_stacks(measured(field))[1::16]:
        assert (stack.fit.decay, stack.fit.tau_ms) == ("slow", None)
        # A law is trusted to 2% of the station's field.
        assert stack.fit.fit_model[-1] * stack.off_time.largest == pytest.approx(
            turning[-1], abs=0.04 * field[0, 0, -1]
        )


@pytest.mark.parametrize("b_field", [True, False])
def test_a_conductor_in_a_host_is_no_power_law(b_field):
    host = 100 * holes.half_space(300, 100, b_field=b_field)
    fitted = fit_stacks(measured(host + holes.dipole(300, 30, 2.0)))
    assert at(fitted, 300)[0].station_tau_ms == pytest.approx(2, rel=0.1)
    assert at(fitted, 50)[0].station_decay == "power"


def test_the_error_on_weak_flanks_allows_for_faster_modes():
    hits = []
    for seed in range(4):
        field = holes.dipole(250, 40, 8.0, 200) + holes.dipole(250, 40, 2.0, 400)
        fits = [stack.fit for stack in fit_stacks(measured(field, seed))[::3]]
        hits += [
            abs(fit.station_tau_ms - 8) < 1.96 * fit.station_tau_err_ms
            for fit in fits
            if fit.station_tau_ms
        ]
    assert len(hits) > 150
    assert np.mean(hits) > 0.85


@pytest.mark.parametrize("tau", [400, 5000])
def test_a_decay_that_outlasts_the_off_time_gets_a_bound(tau):
    for stack in fit_stacks(measured(alike(50 * holes.mode(tau))))[::8]:
        assert (stack.fit.decay, stack.fit.station_decay) == ("slow", "slow")
        assert (stack.fit.tau_ms, stack.fit.station_tau_ms) == (None, None)
        assert holes.TIMES[-1] < stack.fit.tau_min_ms < tau


@pytest.mark.parametrize(
    "probe",
    [holes.mode(0.04), np.exp(-((holes.TIMES / 0.08) ** 2))],
    ids=["a mode", "steeper than any mode"],
)
def test_the_probes_own_decay_is_early(probe):
    fits = [stack.fit for stack in fit_stacks(measured(alike(5000 * probe, -900 * probe)))]
    assert {(f.decay, f.station_decay, f.tau_ms, f.station_tau_ms) for f in fits} == {
        ("early", "early", None, None)
    }


def test_a_fast_conductor_is_not_taken_for_the_probe():
    field = holes.dipole(250, 20, 0.3, 2000) + alike(*[5000 * holes.mode(0.04)] * 3)
    assert at(fit_stacks(measured(field)), 250)[0].station_tau_ms == pytest.approx(0.3, rel=0.1)


def test_noise_is_noise():
    fits = [stack.fit for stack in fit_stacks(measured(NOTHING))]
    assert {(fit.decay, fit.station_decay) for fit in fits} == {("noise", "noise")}


def test_the_noise_of_each_window_is_found_under_the_signal():
    field = holes.dipole(250, 40, 8.0) + 3 * holes.power(1.5)
    ratios = np.array(window_errors(measured(field))) * np.sqrt(holes.END - holes.START) / 0.05
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    assert ratios == pytest.approx(1, abs=0.35)


def test_a_users_span_picks_its_mode_and_outlives_a_refit():
    stacks = measured(alike(1000 * holes.mode(0.5) + 5 * holes.mode(20.0)))[:6]
    fitted = [*fit_stacks(stacks[:2], (0.05, 0.8)), *fit_stacks(stacks[2:])]
    for fits in ([stack.fit for stack in rows] for rows in (fitted, refit_stacks(fitted))):
        assert [fit.span_ms for fit in fits] == [(0.05, 0.8)] * 2 + [None] * 4
        assert [fit.station_tau_ms for fit in fits] == pytest.approx([0.5] * 2 + [20] * 4, rel=0.05)
        assert holes.TIMES[fits[0].fit_last - 1] <= 0.8


def test_a_rejected_row_has_no_say_in_its_station():
    stacks = measured(holes.dipole(250, 40, 8.0))
    peak = next(stack for stack in stacks if stack.station == 250)
    wild = replace(with_values(peak, 1e4 * holes.mode(1.0)), rejected=True, repeat=2)
    *kept, rejected = fit_stacks([*stacks, wild])
    assert [s.fit for s in kept] == [s.fit for s in fit_stacks(stacks)]
    assert rejected.fit.tau_ms == pytest.approx(1, rel=0.02)
    assert rejected.fit.station_tau_ms == at(kept, 250)[0].station_tau_ms


def test_holes_and_loops_do_not_mix():
    first = measured(holes.dipole(250, 40, 8.0))
    second = [replace(stack, loop="Loop 2") for stack in measured(holes.dipole(250, 40, 2.0))]
    together = fit_stacks(first + second)
    assert [s.fit for s in together] == [s.fit for s in fit_stacks(first) + fit_stacks(second)]


def test_components_may_have_different_windows():
    stacks = measured(holes.dipole(250, 40, 8.0))
    for index, stack in enumerate(stacks):
        if stack.component != "A":
            parts = (stack.off_time.windows_ms, stack.off_time.values, stack.off_time.errors)
            stacks[index] = replace(stack, off_time=Decay(*(part[2:-1] for part in parts)))
    axial, up, _ = at(fit_stacks(stacks), 230)
    assert [axial.tau_ms, up.tau_ms, up.station_tau_ms] == pytest.approx([8] * 3, rel=0.03)
    assert len(up.fit_model) == len(holes.TIMES) - 3


def test_one_stack_with_no_depth_is_fitted_by_itself():
    stack = replace(measured(alike(20 * holes.mode(5.0)))[0], station=np.nan)
    fit = fit_stack(stack).fit
    assert fit.tau_ms == fit.station_tau_ms == pytest.approx(5, rel=0.02)
    assert fit_stacks([]) == []


def any_field(rng):
    field = 10 ** rng.uniform(-1, 2) * alike(*(holes.power(rng.uniform(1, 3)) for _ in "AUV"))
    for _ in range(rng.integers(3)):
        place = rng.uniform(0, 520), 10 ** rng.uniform(0.5, 2)
        field += holes.dipole(*place, 10 ** rng.uniform(-1, 3), moment=rng.normal(size=3))
    return field


@pytest.mark.parametrize("seed", range(5))
def test_units_sign_and_order_change_nothing(seed):
    rng = np.random.default_rng(seed)
    stacks = measured(any_field(rng), seed)
    order, factor = rng.permutation(len(stacks)), -(10.0 ** rng.integers(-12, 12))
    changed = [with_values(stacks[i], factor * stacks[i].off_time.values) for i in order]
    fitted = fit_stacks(stacks)
    for one, other in zip((fitted[i].fit for i in order), (s.fit for s in fit_stacks(changed))):
        assert (one.decay, one.station_decay) == (other.decay, other.station_decay)
        for name in ("tau_ms", "tau_err_ms", "station_tau_ms", "station_tau_err_ms", "tau_min_ms"):
            assert getattr(other, name) == pytest.approx(getattr(one, name), rel=5e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(30))
def test_any_hole_gets_consistent_verdicts(seed):
    rng = np.random.default_rng(seed)
    stacks = measured(any_field(rng), seed, errors=seed % 2, share=0.02)
    stacks = [stacks[i] for i in rng.integers(len(stacks), size=rng.integers(1, 90))]
    holed = rng.choice([0, 0.1, 0.95], len(stacks), p=[0.7, 0.2, 0.1])
    for index, (stack, share) in enumerate(zip(stacks, holed)):
        gaps, blank = rng.random(len(holes.TIMES)) < share, rng.choice([0, np.nan])
        stacks[index] = with_values(stack, np.where(gaps, blank, stack.off_time.values))
    for stack in fit_stacks(stacks):
        for fit in (stack.fit, stack.fit.of_station):
            assert fit.decay in ("exponential", "power", "slow", "early", "noise")
            assert (fit.decay == "exponential") == (fit.tau_ms is not None)
            assert fit.tau_ms is None or 0 < fit.tau_err_ms < fit.tau_ms
            assert fit.decay != "slow" or 0 < fit.tau_min_ms < np.inf
