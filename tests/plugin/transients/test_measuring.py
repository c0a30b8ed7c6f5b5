"""The measured timing, against records that are modelled in continuous time."""

import re
from dataclasses import replace

import numpy as np
import pytest
import trials
from underground import Rig

from bhtem.plugin.synthetic import disturbances, survey
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import (
    BhtemError,
    Stacking,
    Timing,
    assemble,
    cut_record,
    find_start,
    stack_record,
)
from bhtem.plugin.transients.record import cut_as_timed

MAGNETOMETER = Rig(24000, 12.5, 1.0)
COIL = replace(MAGNETOMETER, coil=True, filter=0.7)
STATED = Timing(24000, 12.5, 1.0)
WINDOWS = Stacking(windows_ms=((0.5, 0.7), (0.7, 1.0), (1, 2), (2, 4), (4, 8), (8, 16)))
both_sensors = pytest.mark.parametrize("rig", [MAGNETOMETER, COIL], ids=["magnetometer", "coil"])


def noisy(rig, seed=0, **troubles):
    clean = rig.record(**troubles)
    return clean + np.random.default_rng(seed).standard_normal(len(clean))


def scores(stack, rig, delay_ms=0.0):
    decay = stack.off_time
    return np.abs(decay.values - rig.truth(decay.windows_ms, delay_ms)) / decay.errors


def test_the_rig_agrees_with_the_closed_form_and_a_coil_with_its_slope():
    ms = np.linspace(0.013, 79, 500)
    closed = Response(3000, ((180, 2.0), (120, 0.5))).field(ms, STATED)
    assert MAGNETOMETER.waveform(ms) == pytest.approx(closed, abs=1e-3)
    field = replace(COIL, coil=False).waveform
    assert COIL.waveform(ms) == pytest.approx((field(ms - 1e-6) - field(ms + 1e-6)) / 2e-6, abs=0.1)


@both_sensors
@pytest.mark.parametrize("ppm", [-100, 20, 100, 400])
def test_the_clock_is_measured_and_the_decay_comes_back(rig, ppm):
    stack = trials.default_chain(samples := noisy(rig, ppm=ppm), STATED, WINDOWS)
    assert cut_record(samples, STATED).timing.clock_ppm == pytest.approx(ppm, abs=1)
    assert (scores(stack, rig).max() < 4, stack.review) == (True, "")
    assert stack.off_time.errors.max() < 0.2


@pytest.mark.parametrize("ramp", ["linear", "exponential"])
@pytest.mark.parametrize("start", [0.4, 123.25, 1500.7])
def test_a_start_between_samples_is_found(ramp, start):
    samples = noisy(replace(MAGNETOMETER, ramp=ramp), start=start, ppm=30)
    assert find_start(samples, STATED).sample == pytest.approx(start, abs=0.03)


@pytest.mark.parametrize("coil", [False, True])
def test_a_start_that_is_found_includes_the_receivers_delay(coil):
    rig = replace(MAGNETOMETER, coil=coil, filter=1.0)
    samples = noisy(rig, start=700.3)
    start = find_start(samples, STATED).sample
    assert start == pytest.approx(700.3 + 1.0, abs=0.06)
    stack = trials.default_chain(samples, replace(STATED, start=start), WINDOWS)
    assert scores(stack, rig, rig.delay_ms).max() < 4


@pytest.mark.parametrize(
    "rig",
    [
        MAGNETOMETER,
        COIL,
        replace(MAGNETOMETER, filter=1.0),
        replace(MAGNETOMETER, ramp="cosine"),
        replace(MAGNETOMETER, host=0.8),
        replace(COIL, host=0.8),
        replace(COIL, filter=0.0),
        replace(MAGNETOMETER, ramp_ms=0.2, ramp="exponential"),
        replace(MAGNETOMETER, droop=0.05, sag=0.05),
    ],
)
@pytest.mark.parametrize("primary", [0, 10, -300, 10000])
def test_a_stated_timing_that_is_right_is_kept(rig, primary):
    stated = replace(STATED, ramp_ms=rig.ramp_ms)
    record = cut_record(noisy(replace(rig, primary=primary)), stated)
    timing = record.timing
    assert (timing.start, timing.quarter, timing.lost, record.notes) == (0, 480, (), ())
    assert timing.uncertainty < (0.01 if primary == 10000 else 2)


@pytest.mark.parametrize("seed", range(4))
def test_ground_that_holds_the_field_is_no_late_start(seed):
    timing = Timing(24000, 25, 0.5)
    clean = trials.shapes(timing)["host"][0].record(timing, 128)
    samples = clean + np.random.default_rng(seed).standard_normal(len(clean))
    assert cut_record(samples, timing).timing.start == 0


def test_the_demo_keeps_its_stated_timing():
    rng = np.random.default_rng(0)
    for station in survey.demo_stations()[:6]:
        clean = station.response.record(survey.TIMING, 32)
        timing = cut_record(rng.normal(clean, survey.NOISE_PT), survey.TIMING).timing
        assert (timing.start, timing.clock_ppm) == (0, 0)


@both_sensors
@pytest.mark.parametrize("sizes", [(1,), (-2,), (3, 40), (480,), (1024,), (2000,)], ids=str)
def test_lost_samples_are_counted_and_their_transients_replaced(rig, sizes):
    lost = list(zip((0.31, 0.72), sizes))
    samples = noisy(rig, ppm=40, lost=lost)
    record = cut_record(samples, STATED)
    for (after, before, count), (share, size) in zip(record.timing.lost, lost):
        assert after <= share * len(samples) <= before
        # Whole periods cannot be seen.
        assert (count - size) % 1920 == 0
    assert len(record.timing.lost) == len(sizes)
    assert 0 < len(record.replaced) <= 6 * len(sizes)
    stack = trials.default_chain(samples, STATED, WINDOWS)
    assert scores(stack, rig).max() < 4
    assert re.fullmatch(r"the record has \d+ samples? (lost|too many) near [^;]*", stack.review)


@both_sensors
def test_the_loss_of_one_whole_transient_is_seen(rig):
    (loss,) = cut_record(noisy(rig, lost=[(0.6, 480)]), STATED).timing.lost
    assert loss[2] == 480


def test_the_start_is_found_under_a_ramp_of_a_third_of_the_transient():
    samples = noisy(Rig(24000, 25, 3.0), start=333.3)
    assert find_start(samples, Timing(24000, 25, 3.0)).sample == pytest.approx(333.3, abs=0.3)


def test_lost_samples_are_put_back_where_they_were_lost():
    record = cut_record(MAGNETOMETER.record(lost=[(0.5, 77)]), STATED)
    whole = MAGNETOMETER.record(33)[: record.count]
    assert (record.count, assemble(record)) == (61440 + 77, pytest.approx(whole, abs=1e-6))


def test_a_list_of_lost_samples_that_is_damaged_is_refused():
    with pytest.raises(BhtemError, match="Import it again"):
        cut_as_timed(noisy(MAGNETOMETER), replace(STATED, lost=((900, 10**7, 5),)))


def test_jumps_with_no_filter_are_timed_by_their_decay():
    rig, stated = replace(MAGNETOMETER, ramp_ms=0.0), replace(STATED, ramp_ms=0.0)
    assert cut_record(noisy(rig, ppm=8), stated).timing.clock_ppm == pytest.approx(8, abs=2)


def test_with_measuring_off_the_stated_timing_is_used_and_the_cause_is_named():
    samples = noisy(MAGNETOMETER, ppm=50, lost=[(0.5, 9)])
    record = cut_record(samples, STATED, measure=False)
    assert record.timing == STATED
    assert "the clocks differ by 50 ppm, which was not corrected" in record.notes
    assert "9 samples lost" in stack_record(record).review


def test_a_clock_that_is_stated_is_used_as_it_is():
    stated = replace(STATED, clock_ppm=50.0)
    record = cut_record(noisy(MAGNETOMETER, ppm=50), stated)
    assert (record.timing, record.notes) == (stated, ())


@pytest.mark.parametrize("primary", [3000, -3000])
def test_an_early_turn_off_is_reported_and_keeps_the_sign(primary):
    rig = replace(MAGNETOMETER, primary=primary)
    samples = noisy(rig, start=-19.2)
    stack = trials.default_chain(samples, STATED, WINDOWS)
    assert "the current falls about 0.8 ms before" in stack.review
    assert scores(stack, rig).max() < 4
    assert "falls about 0.7" in cut_record(samples, STATED, measure=False).notes[0]


def test_a_ramp_that_is_overstated_is_reported():
    review = stack_record(cut_record(noisy(MAGNETOMETER), replace(STATED, ramp_ms=2.0))).review
    assert float(re.search(r"lasts only about (\S+) ms", review)[1]) == pytest.approx(1, abs=0.2)


def test_a_clock_that_wanders_is_named():
    ticks = np.arange(61440.0)
    clean = MAGNETOMETER.waveform((ticks + 0.8 * np.sin(ticks / 6000)) / 24)
    record = cut_record(np.random.default_rng(0).normal(clean), STATED)
    assert (record.timing.lost, "wander" in record.notes[-1]) == ((), True)


def test_a_start_that_a_weak_primary_leaves_vague_is_marked():
    samples = noisy(replace(MAGNETOMETER, primary=3, conductor=1.0), start=700.3)
    start = find_start(samples, STATED).sample
    assert "time zero is uncertain" in cut_record(samples, replace(STATED, start=start)).notes[0]


@pytest.mark.parametrize("start", [610.3, 2451.2, 2992.6])
def test_a_record_too_weak_to_show_its_start_says_so(start):
    samples = noisy(Rig(24000, 5, 1.0, 1, coil=True, filter=0.7, conductor=1.0), start=start)
    assert "the start was" in find_start(samples, Timing(24000, 5, 1.0)).note


def test_a_clipped_on_time_moves_no_start():
    timing = cut_record(np.clip(noisy(MAGNETOMETER, ppm=60), -1500, 1500), STATED).timing
    assert (timing.start, timing.clock_ppm) == (0, pytest.approx(60, abs=1))


@pytest.mark.parametrize("seed", range(12))
def test_noise_and_hum_are_no_clock(seed):
    rng = np.random.default_rng(seed)
    samples = noisy(replace(MAGNETOMETER, primary=10 * (seed % 2)), seed)
    samples += disturbances.field_noise(rng, len(samples), 24000, 480, 1.0)
    samples += 40 * np.sin(2 * np.pi * rng.uniform(30, 400) * np.arange(len(samples)) / 24000)
    record = cut_record(samples, STATED)
    assert (record.timing.start, record.timing.quarter, record.timing.lost) == (0, 480, ())


def test_an_uncertain_time_zero_widens_the_errors_by_the_slope():
    samples, windows = noisy(MAGNETOMETER), np.array(WINDOWS.windows_ms)
    unsure = stack_record(cut_as_timed(samples, replace(STATED, uncertainty=0.3)), WINDOWS)
    change = MAGNETOMETER.truth(windows) - MAGNETOMETER.truth(windows, 0.3 / 24)
    assert unsure.off_time.errors[:4] == pytest.approx(change[:4], rel=0.1)


@pytest.mark.parametrize("seed", range(40))
def test_any_short_or_odd_record_is_cut_or_refused(seed):
    rng = np.random.default_rng(seed)
    rig = Rig(
        int(rng.choice([1024, 6000, 24000])),
        float(rng.choice([7.3, 12.5, 25])),
        float(rng.choice([0, 0.1, 1])),
        float(rng.choice([0, 3, 1e5])),
        coil=bool(seed % 2),
        filter=0.71,
    )
    samples = noisy(rig, seed, periods=int(rng.integers(1, 9)), lost=[(0.4, seed % 3 * seed)])
    samples[rng.integers(len(samples), size=seed % 4 // 3)] = np.nan
    record = cut_record(samples, Timing(rig.rate, rig.base, rig.ramp_ms))
    assert np.isfinite(stack_record(record).off_time.values).all()


def test_turn_offs_that_are_missing_for_long_are_named():
    samples = noisy(MAGNETOMETER)
    samples[40000:] = np.random.default_rng(1).standard_normal(21440)
    assert "the turn-offs from 1.64 to 2.5" in cut_record(samples, STATED).notes[0]


def test_a_weak_component_can_be_given_the_timing_of_a_clear_one():
    troubles, weak = {"ppm": 90, "lost": [(0.5, 300)]}, replace(MAGNETOMETER, primary=1)
    timing = cut_record(noisy(MAGNETOMETER, **troubles), STATED).timing
    stack = stack_record(record := cut_record(noisy(weak, 1, **troubles), timing))
    assert (record.timing, stack.primary) == (timing, pytest.approx(1, abs=0.05))
