from dataclasses import replace

import numpy as np
import pytest
import trials
from underground import Rig

from bhtem.plugin.synthetic import disturbances
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import Stacking, Timing, correct, cut_record, denoise, stack_record
from bhtem.plugin.transients.baseline.fit import TRIPLE, Problem
from bhtem.plugin.transients.record import cut_as_timed
from bhtem.plugin.transients.steps import Denoising, steps_from_json

TIMING, RESPONSE = Timing(6000, 2.5, 1.0), Response(300, ((20, 10.0),))


def quiet_record(seed, timing=TIMING, transients=128):
    rng, clean = np.random.default_rng(seed), RESPONSE.record(timing, transients)
    return rng, clean + rng.standard_normal(len(clean))


def moved(stack, quiet, timing=TIMING):
    """How far it lies from the plain stack of the quiet record: the rms, in that one's errors."""
    floor = trials.plain(quiet, timing).off_time
    return np.sqrt(np.mean(((stack.off_time.values - floor.values) / floor.errors) ** 2))


@pytest.mark.parametrize("taps", [TRIPLE, np.convolve(TRIPLE, [0.4, 0.1, 0.5])])
def test_the_banded_fit_is_that_of_dense_least_squares(taps):
    rows = 5 + np.random.default_rng(0).standard_normal((3, 30))
    rows[1, 12] += 40
    sound = np.arange(30) != 20
    problem = Problem(rows, sound, taps)
    fit = problem.fit(2)
    given, count = fit.variances, problem.count
    own, surprises = given.noise + given.bursts + problem.lost, given.wander + given.bends
    matrix = np.array([np.pad(taps, (k, count - 1 - k)) for k in range(count)])
    for k, row in enumerate(rows):
        covariance = matrix * own[k] @ matrix.T + np.diag(surprises[k, :count])
        weights = np.linalg.solve(covariance, np.ones(count)) @ matrix
        assert fit.weights()[k] == pytest.approx(weights / weights.sum(), abs=1e-8)
        assert fit.values()[k, 0] == pytest.approx(weights @ row / weights.sum())
    assert np.abs(fit.weights()[1, [12, 20]]).max() < 1e-3


@pytest.mark.parametrize(
    ("size", "hertz", "more"),
    [
        (100, 1.3, {"decay_s": 6}),
        (10000, 0.7, {"decay_s": 1}),
        (100, 1.7, {"decay_s": 6, "wander": 0.01}),
        (100, 24.3, {}),
    ],
)
def test_a_swing_is_named_and_kept_out_and_not_corrected(size, hertz, more):
    rng, quiet = quiet_record(0)
    samples = quiet + disturbances.swing(rng, len(quiet), 6000, size, hertz, **more)
    record = correct(denoise(cut_record(samples, TIMING)))
    stack = stack_record(record)
    assert moved(stack, quiet) < 0.6 < 3 < moved(trials.plain(samples, TIMING), quiet)
    assert stack.primary == pytest.approx(300, abs=0.1)
    assert (len(record.replaced) <= 1, record.breaks, stack.review) == (True, (), "")
    assert float(stack.history[-1].split()[-4]) == pytest.approx(hertz, rel=0.03)


def test_a_slow_weak_swing_is_no_drift_break():
    timing = Timing(24000, 25, 1.0)
    rng, quiet = quiet_record(1, timing)
    samples = quiet + disturbances.swing(rng, len(quiet), 24000, 5, 1.3, decay_s=6)
    assert correct(denoise(cut_record(samples, timing))).breaks == ()


def test_an_outlier_is_still_found_under_a_swing():
    rng, quiet = quiet_record(2)
    samples = quiet + disturbances.swing(rng, len(quiet), 6000, 100, 1.3, decay_s=6)
    samples.reshape(128, -1)[41] += 5 * np.sin(np.linspace(0, 9, 600))
    assert list(correct(denoise(cut_record(samples, TIMING))).replaced) == [41]


@pytest.mark.parametrize("hertz", [2.43, 2.5, 7.55])
def test_a_swing_on_a_harmonic_is_marked(hertz):
    rng, quiet = quiet_record(3)
    samples = quiet + disturbances.swing(rng, len(quiet), 6000, 30, hertz, decay_s=6)
    assert f"narrow noise at about {hertz} Hz" in trials.default_chain(samples, TIMING).review


def test_a_fan_that_wanders_is_removed_from_a_long_record():
    timing = Timing(3000, 1.0, 2.0)
    rng, quiet = quiet_record(4, timing)
    samples = quiet + disturbances.swing(rng, len(quiet), 3000, 20, 32.1, wander=1e-3)
    stack = trials.default_chain(samples, timing)
    assert "narrow noise at 32.1 Hz removed" in stack.history[0]
    assert moved(stack, quiet, timing) < 0.7


def test_a_sagging_current_is_no_noise_and_stacks_to_its_mean():
    clean = Response(3000, ((300, 10.0),)).record(TIMING, 128)
    gain = 0.03 * np.exp(-np.linspace(0, 2, len(clean)))
    noise = np.random.default_rng(5).standard_normal(len(clean))
    stack = trials.default_chain(clean * (1 + gain - gain.mean()) + noise, TIMING)
    assert "narrow" not in f"{stack.history} {stack.review}"
    assert moved(stack, clean + noise) < 0.6


@pytest.mark.parametrize("seed", [2, 10, 21])
def test_outliers_in_the_on_time_are_no_sagging_current(seed):
    timing, rng = Timing(24000, 2.5, 1.0), np.random.default_rng(seed)
    samples = Response(108, ((5, 8.0),)).record(timing, 64)
    samples += rng.standard_normal(len(samples))
    samples += disturbances.field_noise(rng, len(samples), 24000, 2400, 1.0, share=0.06)
    assert trials.default_chain(samples, timing).primary == pytest.approx(108, abs=0.04)


@pytest.mark.parametrize("rig", [Rig(25000, 7.3, 1.5), Rig(24000, 25, 1.0, sag=0.03)])
def test_the_pulses_of_a_coil_are_no_mains(rig):
    samples = replace(rig, coil=True, filter=0.7, primary=1e4).record()
    samples += np.random.default_rng(0).standard_normal(len(samples))
    record = denoise(cut_record(samples, Timing(rig.rate, rig.base, rig.ramp_ms)))
    assert record.steps[0].mains_lines == ()


def test_an_uncertain_time_zero_widens_the_errors_by_the_slope():
    _, quiet = quiet_record(6)
    sure, unsure = (
        stack_record(cut_as_timed(quiet, replace(TIMING, uncertainty=samples))).off_time
        for samples in (0.0, 6.0)
    )
    # The decay's change over 1 ms, in the windows where that is far above the noise.
    change = 19 * np.exp(-sure.centres_ms / 10) * -np.expm1(-0.1)
    clear = (sure.centres_ms > 4) & (sure.centres_ms < 15)
    assert np.sqrt(unsure.errors**2 - sure.errors**2)[clear] == pytest.approx(
        change[clear], rel=0.2
    )
    assert unsure.errors[-1] == pytest.approx(sure.errors[-1], rel=0.05)


def test_stored_steps_keep_their_edition():
    timing = Timing(6000, 4, 1.0)
    _, quiet = quiet_record(7, timing)
    record = cut_record(quiet + np.sin(2 * np.pi * np.arange(len(quiet)) / 100), timing)
    (stored,) = steps_from_json([{"step": "denoise", "method": "leading", "mains_lines": []}])
    assert "stays in" in stack_record(denoise(record, stored), Stacking(edition=1)).review
    assert "stays in" not in stack_record(denoise(record, Denoising())).review


@pytest.mark.parametrize("transients", [4, 12, 14, 16, 24, 26, 40, 2000])
@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_records_of_any_length_stack_under_a_swing(transients, noise):
    timing, rng = Timing(1000, 2.5, 2.0), np.random.default_rng(transients)
    clean = RESPONSE.record(timing, transients)
    samples = clean + noise * rng.standard_normal(len(clean))
    samples += disturbances.swing(rng, len(clean), 1000, 10, 0.9, decay_s=6)
    stack = trials.default_chain(samples, timing)
    shift = np.abs(stack.off_time.values - trials.plain(clean, timing).off_time.values)
    held = shift < 2.5 * stack.off_time.errors + 0.01
    assert "errors are rough" in stack.review or held.mean() > 0.85
