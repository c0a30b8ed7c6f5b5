"""Anomalies of holes whose conductors are known."""

from dataclasses import replace

import holes
import numpy as np
import pytest

from bhtem.plugin.decays.anomalies import find_anomalies


def measured(field, seed=0, **options):
    return holes.hole(field, np.random.default_rng(seed), share=0.02, **options)


def host(ohm_m=300, offset=100, b_field=False):
    return 50 * holes.half_space(ohm_m, offset, b_field=b_field)


@pytest.mark.parametrize("background", [0, 1], ids=["alone", "in a host"])
@pytest.mark.parametrize("distance", [10, 25, 50])
def test_a_conductor_beside_the_hole_is_one_off_hole_anomaly(distance, background):
    (found,) = find_anomalies(measured(holes.dipole(300, distance, 4.0) + background * host()))
    assert (found.hole, found.loop, found.kind, found.peak_m) == (
        "DH-01",
        "Loop 1",
        "off-hole",
        300,
    )
    assert found.tau_ms == pytest.approx(4, abs=min(0.4, 2 * found.tau_err_ms))
    # A dipole's field falls to a fifth at 1.9 times its distance.
    reach = [300 - found.from_m, found.to_m - 300]
    assert reach == pytest.approx([1.9 * distance] * 2, abs=10 + 0.3 * distance)


@pytest.mark.parametrize(
    ("field", "kind"),
    [
        (holes.ring(300, 15, 4.0), "in-hole"),
        (holes.ring(300, 15, 0.8, 600) + holes.dipole(300, 15, 6.0), "edge"),
        (holes.dipole(300, 15, 4.0), "off-hole"),
    ],
    ids=["in-hole", "edge", "off-hole"],
)
@pytest.mark.parametrize("polarity", [1, -1])
def test_the_kind_is_read_against_the_primary(field, kind, polarity):
    stacks = [replace(stack, primary=polarity * 1e4) for stack in measured(polarity * field)]
    assert [(found.kind, found.peak_m) for found in find_anomalies(stacks)] == [(kind, 300)]


def test_two_conductors_are_listed_strongest_first():
    field = holes.dipole(150, 20, 1.5, 10) + holes.dipole(370, 30, 12.0, 100)
    found = find_anomalies(holes.hole(field, np.random.default_rng(0)))
    assert [one.peak_m for one in found] == [370, 150]
    assert [one.tau_ms for one in found] == pytest.approx([12, 1.5], rel=0.1)


def test_strength_is_the_peak_over_the_noise():
    # One window's noise is 0.05 / sqrt(its width), and the anomaly hardly decays.
    (found,) = find_anomalies(holes.hole(holes.dipole(300, 20, 1e4), np.random.default_rng(0)))
    assert found.strength == pytest.approx(
        2000 * np.median(holes.END - holes.START) ** 0.5, rel=0.4
    )
    assert found.tau_ms is None
    assert holes.TIMES[-1] < found.tau_min_ms < 1e4


def test_an_anomaly_at_one_station_says_so():
    field = host()
    field[0, holes.DEPTHS == 270] += 40 * holes.mode(15.0)
    (found,) = find_anomalies(measured(field))
    assert (found.peak_m, found.kind) == (270, "in-hole")
    assert found.tau_ms == pytest.approx(15, rel=0.1)
    assert "one station" in found.note


def test_an_anomaly_at_the_toe_says_so():
    (found,) = find_anomalies(measured(holes.dipole(500, 15, 4.0)))
    assert found.to_m == 500
    assert "past the end" in found.note


def test_a_hole_without_a_says_that_the_kind_is_a_guess():
    stacks = [stack for stack in measured(holes.dipole(300, 25, 4.0)) if stack.component != "A"]
    (found,) = find_anomalies(stacks)
    assert found.from_m < 300 < found.to_m
    assert "guess" in found.note


@pytest.mark.parametrize("seed", range(12))
def test_a_host_or_noise_alone_has_no_anomaly(seed):
    rng = np.random.default_rng(seed)
    field = host(10 ** rng.uniform(1, 3.5), rng.uniform(0, 400), seed % 2) * (seed % 3)
    assert find_anomalies(measured(field, seed)) == []


def test_a_gain_that_jitters_from_station_to_station_is_no_anomaly():
    gains = np.random.default_rng(0).normal(1, 0.15, (len(holes.DEPTHS), 1))
    assert find_anomalies(measured(host(30) * gains)) == []


def test_a_spike_in_one_window_is_no_anomaly():
    field = host()
    field[0, 20, 12] += 500
    assert find_anomalies(measured(field)) == []


def test_rejected_rows_and_rows_with_no_depth_are_left_out():
    barren, wild = measured(host()), measured(holes.dipole(300, 20, 4.0))
    assert len(find_anomalies(barren + wild)) == 1
    assert find_anomalies(barren + [replace(stack, rejected=True) for stack in wild]) == []
    assert find_anomalies([replace(stack, station=np.nan) for stack in wild]) == []


def test_a_change_of_current_is_no_anomaly():
    stacks = [replace(stack, current=10.0) for stack in measured(host(30))]
    for index, stack in enumerate(stacks):
        if stack.station in (290, 300):
            doubled = replace(stack.off_time, values=2 * stack.off_time.values)
            stacks[index] = replace(stack, off_time=doubled, current=20.0)
    assert find_anomalies(stacks) == []
    assert find_anomalies([replace(stack, current=10.0) for stack in stacks]) != []


@pytest.mark.parametrize("seed", range(15))
def test_any_dipole_is_found_once_at_uneven_stations(seed):
    rng = np.random.default_rng(seed)
    depth, distance, tau = rng.uniform(180, 400), rng.uniform(20, 45), 10 ** rng.uniform(-0.2, 1.4)
    field = holes.dipole(depth, distance, tau, moment=rng.normal(size=3))
    (found,) = find_anomalies([stack for stack in measured(field, seed) if rng.random() > 0.15])
    assert found.from_m < depth < found.to_m
    assert abs(found.peak_m - depth) < distance
    assert found.tau_ms == pytest.approx(tau, rel=0.1)
