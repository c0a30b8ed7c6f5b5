import numpy as np
import pytest

from bhtem.plugin.stacks.normalising import Normalising, normalise
from bhtem.plugin.transients import BhtemError, Decay, Stack


def stack(units, current=20.0, **more):
    decay = Decay(np.array([[1.0, 2.0]]), np.array([100.0]), np.array([4.0]))
    return Stack("H", "L", 50.0, "A", decay, units, current, primary=1000.0, **more)


@pytest.mark.parametrize(
    ("before", "settings", "units", "value"),
    [
        (stack("pT"), Normalising(), "pT/A", 5),
        (stack("pT/A"), Normalising(), "pT/A", 100),
        (stack("pT/A"), Normalising(current=10), "pT/A", 200),
        (stack("pT"), Normalising(current=10, units="nT"), "nT/A", 0.01),
        (
            stack("nT/s", instrument={"coil_area": 3150}),
            Normalising(False, coil_area_m2=2800),
            "nT/s",
            112.5,
        ),
        # 1 nT/s through 1 m2 is 1 nV.
        (stack("uV"), Normalising(False, coil_area_m2=5000), "nT/s", 20),
        (stack("mV"), Normalising(False, sensitivity=50, units="pT"), "pT", 2000),
        (stack("pT"), Normalising(False, flip=True), "pT", -100),
        (stack("pT"), Normalising(False, flip=True, components=("U",)), "pT", 100),
    ],
)
def test_values_errors_and_primary_scale_together(before, settings, units, value):
    after = normalise(before, settings)
    assert after.units == units
    assert (after.off_time.values[0], after.off_time.errors[0], after.primary) == pytest.approx(
        (value, abs(value) / 25, 10 * value)
    )


@pytest.mark.parametrize(
    ("before", "settings", "cause"),
    [
        (stack("pT", None), Normalising(), "current is unknown"),
        (stack("pT"), Normalising(units="nT/s"), "different measurements"),
        (stack("counts"), Normalising(units="nT"), "unknown"),
        (stack("nT/s"), Normalising(coil_area_m2=100), "states no coil area"),
    ],
)
def test_nothing_is_guessed(before, settings, cause):
    with pytest.raises(BhtemError, match=f"H at 50 m, A: .*{cause}"):
        normalise(before, settings)
