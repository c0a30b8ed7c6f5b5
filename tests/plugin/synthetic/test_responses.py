import numpy as np
import pytest
from scipy import signal

from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import Timing


def test_a_mode_follows_the_equation_of_a_shorted_ring():
    """dI/dt = -I / tau - dP/dt, integrated by scipy over three periods of the current."""
    time = np.arange(0, 240, 0.01)
    current = np.interp(time % 80, [0, 2, 20, 22, 40, 42, 60, 62], [0, 1, 1, 0, 0, -1, -1, 0])
    ring = signal.lsim(([-7, 0], [1, 1 / 9]), current, time)[1]
    ours = Response(50, ((7, 9.0),)).field(time[16_000:], Timing(24000, 12.5, 2.0))
    assert ours == pytest.approx((50 * current + ring)[16_000:], abs=1e-6)
