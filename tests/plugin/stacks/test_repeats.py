from dataclasses import replace

import numpy as np
import pytest

from bhtem.plugin.stacks.repeats import average_repeats
from bhtem.plugin.stacks.stack import Placement
from bhtem.plugin.stacks.windows import log_windows
from bhtem.plugin.transients import Decay, Stack

GATES = log_windows(0.1, 50, 20)
TRUTH = 100 * np.exp(-GATES.mean(axis=1) / 10)


def repeats(count, stations=1, seed=0):
    rng = np.random.default_rng(seed)
    return [
        Stack(
            "H",
            "L",
            10.0 * station,
            "A",
            Decay(GATES, rng.normal(TRUTH), TRUTH * np.nan),
            "pT",
            10.0,
        )
        for station in range(stations)
        for _ in range(count)
    ]


def times(stack, factor, **changes):
    return replace(
        stack, off_time=replace(stack.off_time, values=stack.off_time.values * factor), **changes
    )


def test_two_repeats_give_their_mean_and_half_their_difference():
    one, other = (row.off_time.values for row in repeats(2))
    (average,) = average_repeats(repeats(2), print)
    assert average.off_time.values == pytest.approx((one + other) / 2)
    assert average.off_time.errors == pytest.approx(np.abs(one - other) / 2)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_errors_have_the_true_size(count):
    decays = [row.off_time for row in average_repeats(repeats(count, 40), print)]
    scatter = np.std([decay.values - TRUTH for decay in decays])
    assert np.mean([decay.errors for decay in decays]) == pytest.approx(scatter, rel=0.2)
    assert scatter < 1.15 / np.sqrt(count)


@pytest.mark.parametrize("flag", ["rejected", "overload"])
def test_flagged_repeats_are_left_out_unless_there_is_no_other(flag):
    good, bad = repeats(2)
    bad, warnings = times(bad, 9, **{flag: True}), []
    assert (average_repeats([bad, good], print)[0].off_time.values == good.off_time.values).all()
    assert getattr(average_repeats([bad], warnings.append)[0], flag)
    assert "every repeat is" in warnings[0]


def test_a_wild_repeat_is_left_out_and_reported():
    *good, bad = repeats(4)
    (average,) = average_repeats([*good, times(bad, -3)], print)
    assert np.abs(average.off_time.values - TRUTH).max() < 2.5
    assert "stood out" in average.review


def test_currents_and_spellings_may_differ():
    (one,) = repeats(1)
    (average,) = average_repeats([one, times(one, 2, current=20.0, hole=" h")], print)
    assert (average.hole, average.current) == ("H", 10)
    assert average.off_time.values == pytest.approx(one.off_time.values)


def test_other_units_are_never_mixed():
    one, other = repeats(2)
    warnings = []
    assert len(average_repeats([one, replace(other, units="nT/s")], warnings.append)) == 2
    assert "averaged apart" in warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_copies_and_versions_are_not_counted(seed):
    rows = [replace(row, source="a") for row in repeats(3, seed=seed)]
    (wanted,) = average_repeats(rows, print)
    mean = replace(rows[0].off_time, values=np.mean([row.off_time.values for row in rows], 0))
    more = [
        rows[1],
        *(times(row, 1.16, source="scaled") for row in rows),
        replace(rows[0], off_time=mean, source="final"),
    ]
    warnings = []
    (found,) = average_repeats([*rows, *more], warnings.append)
    assert found.off_time.values == pytest.approx(wanted.off_time.values)
    assert found.off_time.errors == pytest.approx(wanted.off_time.errors)
    assert "5 rows are copies or versions" in warnings[0]


def test_repeats_in_files_of_their_own_all_count():
    rows = [replace(row, source=str(number)) for number, row in enumerate(repeats(8, 20))]
    assert {row.instrument["repeats_averaged"] for row in average_repeats(rows, print)} == {8}


@pytest.mark.parametrize(("theory", "sign"), [(None, 1), (50.0, 1), (-50.0, -1)])
def test_opposite_polarities_do_not_cancel(theory, sign):
    spot = Placement((0, 0, 0), primary_theory=theory)
    rows = [replace(row, primary=500.0, placement=spot) for row in repeats(4)]
    warnings = []
    flipped = [times(row, -1, primary=-500.0) for row in rows[2:]]
    (average,) = average_repeats([*rows[:2], *flipped], warnings.append)
    assert average.off_time.values == pytest.approx(sign * TRUTH, abs=2.5)
    assert "opposite polarity" in average.review
    assert "2 repeats have the opposite polarity" in warnings[0]


def test_noise_has_no_polarity():
    rows = [
        replace(row, off_time=replace(row.off_time, values=row.off_time.values - TRUTH))
        for row in repeats(3, 100)
    ]
    assert not any("polarity" in row.review for row in average_repeats(rows, print))
