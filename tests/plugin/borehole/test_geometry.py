import numpy as np
import pytest

from bhtem.plugin.borehole.frame import probe_axes
from bhtem.plugin.borehole.loop import Loop, closed_loop, primary_field
from bhtem.plugin.borehole.trajectory import minimum_curvature
from bhtem.plugin.errors import BhtemError

SQUARE = closed_loop("", [[-50, -50, 0], [50, -50, 0], [50, 50, 0], [-50, 50, 0], [-50, -50, 0]])


def hole(*rows):
    return minimum_curvature("H", [0, 0, 0], *np.array(rows, dtype=float).T)


def test_a_hole_to_the_north_has_v_to_the_west():
    half = np.sqrt(0.5)
    assert probe_axes(0, -45) == pytest.approx(
        np.array([[0, -half, half], [0, half, half], [-1, 0, 0]])
    )


@pytest.mark.parametrize(
    ("azimuth", "dip", "end"),
    [(35, -90, (0, 0, -100)), (90, 0, (100, 0, 0)), (180, 30, (0, -86.6025, 50))],
    ids=["vertical", "horizontal", "up-going"],
)
def test_straight_holes(azimuth, dip, end):
    path = hole((0, azimuth, dip), (100, azimuth, dip))
    assert path.position(100) == pytest.approx(end, abs=1e-3)
    assert np.ravel(path.attitude(40)) == pytest.approx((azimuth, dip))


def test_a_quarter_circle():
    path, angles = hole((0, 90, -90), (50 * np.pi, 90, 0)), np.radians([10, 37, 90])
    expected = 100 * np.column_stack([1 - np.cos(angles), 0 * angles, -np.sin(angles)])
    assert path.position(100 * angles) == pytest.approx(expected, abs=0.01)
    assert path.attitude(100 * angles)[1] == pytest.approx([-80, -53, 0], abs=0.2)


def test_an_azimuth_passes_through_north():
    path = hole((0, 350, -60), (100, 10, -60))
    assert path.position(100)[0] == pytest.approx(0, abs=1e-9)
    assert (path.attitude([25, 75])[0] + 180) % 360 - 180 == pytest.approx([-5, 5], abs=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_the_ends_of_arcs_follow_the_ratio_factor_formula(seed):
    rng = np.random.default_rng(seed)
    rows = np.column_stack(
        [np.arange(8) * 40.0, np.cumsum(rng.normal(0, 20, 8)), rng.uniform(-85, -40, 8)]
    )
    azimuth, dip = np.radians(rows.T[1:])
    tangent = np.column_stack(
        [np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), np.sin(dip)]
    )
    dogleg = np.arccos((tangent[1:] * tangent[:-1]).sum(axis=1))[:, None]
    expected = np.cumsum(40 / dogleg * np.tan(dogleg / 2) * (tangent[1:] + tangent[:-1]), axis=0)
    assert hole(*rows).position(rows[1:, 0]) == pytest.approx(expected)


def test_a_hole_that_doubles_back_is_refused():
    with pytest.raises(BhtemError, match="sign of the dip"):
        hole((0, 0, -80), (30, 0, 80))


@pytest.mark.parametrize("depth", [0, 30, 500])
def test_the_field_on_the_axis_of_a_square_loop(depth):
    tesla = 2 * 4e-7 * 50**2 / ((50**2 + depth**2) * np.sqrt(2 * 50**2 + depth**2))
    assert primary_field(SQUARE, [0, 0, -depth]) == pytest.approx([0, 0, 1e12 * tesla])


@pytest.mark.parametrize("seed", range(5))
def test_the_field_of_any_loop_equals_a_sum_over_short_wires(seed):
    rng = np.random.default_rng(seed)
    corners, point = rng.uniform(-100, 100, (5, 3)), np.array([20, -30, -150])
    sides, share = (
        np.roll(corners, -1, axis=0) - corners,
        (np.arange(4000) + 0.5)[:, None, None] / 4000,
    )
    away = point - (corners + share * sides)
    expected = 1e5 * (
        np.cross(sides / 4000, away) / np.linalg.norm(away, axis=2)[..., None] ** 3
    ).sum(axis=(0, 1))
    assert primary_field(Loop("", corners), point) == pytest.approx(expected, rel=1e-5)
