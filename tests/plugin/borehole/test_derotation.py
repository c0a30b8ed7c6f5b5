from dataclasses import replace

import numpy as np
import pytest

from bhtem.plugin.borehole.derotation import Derotation, derotate, to_geographic
from bhtem.plugin.borehole.frame import probe_axes
from bhtem.plugin.borehole.linking import place_stacks
from bhtem.plugin.borehole.loop import closed_loop, primary_field
from bhtem.plugin.borehole.trajectory import heading, minimum_curvature
from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.transients import Decay, Stack

LOOP = closed_loop("L", [[-300, -50, 0], [50, -50, 0], [50, 250, 0], [-300, 250, 0]])
SECONDARY, EARTH = np.array([3.0, -4.0, 12.0]), heading(-12, -70)


def rolled(roll, dip=-55.0, stations=(100.0,)):
    """A, X and Y of a probe that has rolled in the fields above."""
    hole = minimum_curvature(
        "H", [0, 0, 0], np.array([0, 300.0]), np.full(2, 130.0), np.full(2, dip)
    )
    along, up, left = probe_axes(130, dip)
    cos, sin = np.cos(np.radians(roll)), np.sin(np.radians(roll))
    axes = np.array([along, cos * up + sin * left, cos * left - sin * up])
    # The tool's own y and z are the probe's Y and X; both its sensors point against the field.
    tool = {
        "gravity": (axes[[0, 2, 1], 2]).tolist(),
        "magnetic": (axes[[0, 2, 1]] @ EARTH * -0.5).tolist(),
    }
    stacks = [
        Stack(
            "H",
            "L",
            depth,
            name,
            Decay(np.array([[1.0, 2.0]]), np.array([axis @ SECONDARY]), np.ones(1)),
            "pT",
            1.0,
            float(axis @ primary_field(LOOP, hole.position(depth))),
            instrument=tool,
        )
        for depth in stations
        for name, axis in zip("AXY", axes)
    ]
    return place_stacks(stacks, hole, LOOP, print)


def values(stacks):
    return {stack.component: stack.off_time.values[0] for stack in stacks}


@pytest.mark.parametrize("roll", [0, 75, 200, 310])
@pytest.mark.parametrize("method", ["accelerometer", "magnetometer", "primary pulse"])
def test_every_method_undoes_the_roll(method, roll):
    warnings = []
    turned = derotate(rolled(roll), Derotation(method, None, 70, -12), warnings.append)
    assert values(turned) == pytest.approx(dict(zip("AUV", probe_axes(130, -55) @ SECONDARY)))
    assert [row.primary for row in turned] == pytest.approx(
        [row.placement.primary_theory for row in turned]
    )
    assert warnings == []


def test_never_twice():
    once = derotate(rolled(75), Derotation(), print)
    assert derotate(once, Derotation(sensor_offset_deg=30), print) == once


def test_east_north_and_up():
    turned = to_geographic(derotate(rolled(75), Derotation(), print), print)
    assert values(turned) == pytest.approx(dict(zip(("E", "N", "UP"), SECONDARY)))
    assert [row.off_time.errors[0] for row in turned] == pytest.approx([1, 1, 1])


def test_a_near_vertical_hole_is_reported():
    warnings = []
    turned = derotate(rolled(75, dip=-88), Derotation(), warnings.append)
    assert "nearly vertical" in warnings[0]
    assert "unsound" in turned[1].review


def test_a_weak_primary_across_the_hole_is_reported():
    warnings = []
    derotate(rolled(75, dip=-12, stations=(260.0,)), Derotation("primary pulse"), warnings.append)
    assert warnings == []
    centred = closed_loop("L", [[-90, -100, 0], [100, -100, 0], [100, 100, 0], [-90, 100, 0]])
    hole = minimum_curvature("H", [0, 0, 0], np.array([0, 300.0]), np.zeros(2), np.full(2, -90.0))
    derotate(
        place_stacks(rolled(75), hole, centred, print), Derotation("primary pulse"), warnings.append
    )
    assert "primary across the hole is weak" in warnings[0]


def test_the_primary_betrays_a_wrong_sensor_offset():
    warnings = []
    derotate(
        rolled(75, stations=np.arange(20.0, 120, 10)),
        Derotation(sensor_offset_deg=20),
        warnings.append,
    )
    assert any("-20 degrees" in warning for warning in warnings)


@pytest.mark.parametrize(
    "spoil", [lambda rows: rows[:2], lambda rows: [replace(row, instrument={}) for row in rows]]
)
def test_what_cannot_be_turned_keeps_its_name(spoil):
    warnings = []
    turned = derotate(spoil(rolled(75)), Derotation(), warnings.append)
    assert turned[1].component == "X"
    assert "not derotated" in warnings[0]


def test_a_real_tools_magnetometer_agrees_with_its_accelerometer(real_data):
    """The hole is in Canada, where the field dips by about 72 degrees."""
    dump, final = (read_pem(real_data / f"borehole/hole-c-xy-{n}.PEM") for n in ("dump", "final"))
    stacks = place_stacks(dump.stacks, final.holes[0], final.loops[0], print)
    by_gravity, by_field = (
        np.array([row.instrument["angle_used"] for row in derotate(stacks, settings, print)])
        for settings in (Derotation(), Derotation("magnetometer", None, 72, -9))
    )
    assert np.median(np.abs((by_field - by_gravity + 180) % 360 - 180)) < 3
