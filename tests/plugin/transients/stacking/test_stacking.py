import re

import numpy as np
import pytest
import trials

from bhtem.plugin.synthetic import disturbances
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import (
    BhtemError,
    Correction,
    Stacking,
    Timing,
    cut_record,
    stack_record,
)
from bhtem.plugin.transients.correction.step import apply_correction
from bhtem.plugin.transients.halverson import halverson_weights

TIMING, RESPONSE = trials.SMALL, trials.SMALL_RESPONSE


def noisy(seed, transients=128, timing=TIMING):
    clean = RESPONSE.record(timing, transients)
    return clean + np.random.default_rng(seed).standard_normal(len(clean))


def test_halverson_weights_are_the_published_ones():
    assert halverson_weights(3) * 4 == pytest.approx([1, -2, 1])
    assert halverson_weights(8) * 24 == pytest.approx([1, -3, 4, -4, 4, -4, 3, -1])


@pytest.mark.parametrize("method", ["robust", "halverson"])
@pytest.mark.parametrize("timing", [TIMING, Timing(25000, 7.5, 0.7), Timing(1024, 0.3, start=5.4)])
def test_offset_and_drift_cancel(method, timing):
    response, _ = trials.shapes(timing)["conductor"]
    clean = response.record(timing, 24)
    stack = trials.plain(clean + 500 + np.linspace(0, 900, len(clean)), timing, method)
    truth = response.window_means(timing, stack.off_time.windows_ms)
    assert stack.off_time.values == pytest.approx(truth, rel=2e-3, abs=2e-4)
    assert stack.primary == pytest.approx(response.primary, rel=1e-3)


def test_the_mean_says_when_drift_biases_it():
    samples = noisy(0)
    assert "drift" not in trials.plain(samples, TIMING, "mean").review
    assert (
        "drift biases"
        in trials.plain(samples + np.arange(len(samples)) / 200, TIMING, "mean").review
    )


def test_the_on_time_mirrors_the_off_time():
    stack = trials.plain(Response(200, ((20, 1.5),)).record(TIMING, 16), TIMING)
    count = len(stack.on_time.values)
    assert stack.on_time.values == pytest.approx(200 - stack.off_time.values[:count], abs=1e-3)
    assert stack.on_time.windows_ms.max() < 0


def test_a_coil_has_its_primary_in_the_ramp():
    rate_of_change = -np.gradient(Response(200, ((2, 4.0),)).record(TIMING, 16)) * 24
    assert trials.plain(rate_of_change, TIMING).primary == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize("method", ["robust", "halverson", "mean"])
@pytest.mark.parametrize("replaced", [0, 20])
def test_errors_match_the_scatter_between_records(method, replaced):
    step = Correction("manual", replaced=tuple((2 + 6 * n, "test") for n in range(replaced)))
    decays = [
        stack_record(
            apply_correction(cut_record(noisy(seed), TIMING), step), Stacking(method)
        ).off_time
        for seed in range(40)
    ]
    truth = RESPONSE.window_means(TIMING, decays[0].windows_ms)
    scores = [(decay.values - truth) / decay.errors for decay in decays]
    assert np.std(scores) == pytest.approx(1, abs=0.12)


def test_replaced_transients_are_no_new_data():
    record = cut_record(noisy(0), TIMING)
    step = Correction("manual", replaced=tuple((n, "test") for n in range(4, 124, 6)))
    whole, thinned = (
        stack_record(r, Stacking("halverson")) for r in (record, apply_correction(record, step))
    )
    assert np.mean(thinned.off_time.errors / whole.off_time.errors) > 1.1
    assert (whole.transients_used, thinned.transients_used) == (128, 108)


@pytest.mark.parametrize("seed", range(4))
def test_the_default_chain_reaches_the_floor(seed):
    timing = Timing(24000, 2.5, 1.0)
    quiet = noisy(seed, timing=timing)
    rng = np.random.default_rng(seed + 100)
    spoilt = quiet + disturbances.field_noise(rng, len(quiet), 24000, timing.quarter, 1.0)
    floor = trials.plain(quiet, timing).off_time.errors

    def rms(stack):
        return np.sqrt(np.mean((trials.misses(stack, RESPONSE, timing) / floor) ** 2))

    assert rms(trials.default_chain(spoilt, timing)) < 1.8
    assert rms(trials.plain(spoilt, timing)) > 3


def test_own_windows_may_overlap_and_pass_the_end():
    gates = ((0.5, 0.51), (1, 6), (3, 9), (15, 40))
    stack = stack_record(cut_record(RESPONSE.record(TIMING, 8), TIMING), Stacking(windows_ms=gates))
    assert stack.off_time.values == pytest.approx(
        RESPONSE.window_means(TIMING, np.array(gates[:3])), rel=1e-4
    )
    assert "left out" in stack.review


def test_a_single_decay_has_no_errors():
    time = np.arange(2400) / 24
    stack = stack_record(cut_record(np.exp(-time / 20), Timing(24000)))
    start, end = stack.off_time.windows_ms.T
    expected = 20 * (np.exp(-start / 20) - np.exp(-end / 20)) / (end - start)
    assert stack.off_time.values == pytest.approx(expected, rel=1e-5)
    assert np.isnan(stack.off_time.errors).all()


def test_quality_figures():
    stack = trials.plain(noisy(1, timing=Timing(24000, 2.5, 1.0)), Timing(24000, 2.5, 1.0))
    assert stack.noise == pytest.approx(1, abs=0.08)
    # The signal meets three standard errors at about 4 ln(20 / 0.035) = 25 ms.
    assert 18 < stack.off_time.centres_ms[stack.last_window - 1] < 36
    assert stack.review == ""
    assert "errors are rough" in trials.plain(noisy(1, 12), TIMING).review


def test_a_signal_that_clips_is_flagged():
    stack = trials.default_chain(noisy(0).clip(-150, 150), TIMING)
    assert "clips in the on-time" in stack.review
    assert not stack.overload


@pytest.mark.parametrize(
    "make",
    [
        lambda: Timing(0),
        lambda: Timing(24000, -1),
        lambda: Timing(24000, 25, 1500),
        lambda: cut_record(np.zeros(100), TIMING),
        lambda: cut_record(np.full(5000, np.nan), TIMING),
        lambda: cut_record(np.append(1e32, noisy(0, 8))[::-1], Timing(24000)),
    ],
)
def test_senseless_records_are_refused(make):
    with pytest.raises(BhtemError):
        make()


@pytest.mark.parametrize("coil", [False, True])
@pytest.mark.parametrize("shape", ["conductor", "conductor in host", "sign change"])
def test_a_ramp_that_was_not_stated_is_reported(shape, coil):
    timing = Timing(24000, 2.5, 2.0)
    samples = trials.shapes(timing)[shape][0].record(timing, 64)
    samples = np.append(np.diff(samples), 0) * 24 if coil else samples
    samples += np.random.default_rng(0).standard_normal(len(samples))
    assert trials.default_chain(samples, timing).review == ""
    for stated in (0.0, 1.0):
        review = trials.default_chain(samples, Timing(24000, 2.5, stated)).review
        assert float(re.search(r"about (.*) ms of ramp", review)[1]) == pytest.approx(
            2 - stated, abs=0.15
        )


@pytest.mark.parametrize(("base", "hertz"), [(4, 60), (2, 50), (10, 50)])
def test_mains_on_an_odd_harmonic_is_taken_out_or_else_counted(base, hertz):
    timing = Timing(24000, base, 1.0)
    quiet = noisy(0, 64, timing)
    floor = trials.default_chain(quiet, timing)
    assert floor.review == ""
    spoilt = quiet + 5 * np.sin(2 * np.pi * hertz * np.arange(len(quiet)) / 24000)
    stack = trials.default_chain(spoilt, timing)
    assert f"mains at {hertz} Hz" in stack.review
    assert "stays in" not in stack.review
    assert (np.abs(stack.off_time.values - floor.off_time.values) < stack.off_time.errors).all()
    assert np.median(stack.off_time.errors / floor.off_time.errors) < 1.2

    stack = trials.plain(spoilt, timing)
    assert f"mains at {hertz} Hz is an odd harmonic of the base frequency and stays" in stack.review
    assert (np.abs(trials.misses(stack, RESPONSE, timing)) < 2 * stack.off_time.errors).all()


def test_strong_mains_at_a_low_base_frequency_leaves_no_trace():
    timing, rng = Timing(6000, 0.25, 1.0), np.random.default_rng(1)
    quiet = noisy(1, timing=timing)
    spoilt = quiet + disturbances.mains(rng, len(quiet), 6000, 60, 59.97)
    floor = trials.plain(quiet, timing).off_time.errors
    ours, plain = (
        trials.misses(chain(spoilt, timing), RESPONSE, timing) / floor
        for chain in (trials.default_chain, trials.plain)
    )
    assert np.std(ours) < 1.3
    assert np.std(plain) > 4
