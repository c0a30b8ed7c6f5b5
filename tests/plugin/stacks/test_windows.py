import numpy as np
import pytest

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.formats.stacked.tem import read_tem
from bhtem.plugin.stacks import windows
from bhtem.plugin.transients.record import Transients


@pytest.mark.parametrize("seed", range(10))
def test_a_window_is_the_mean_of_the_interpolated_waveform(seed):
    rng = np.random.default_rng(seed)
    rows, lags = rng.standard_normal((5, 60)), rng.random(5) * (seed % 2)
    starts = rng.uniform(1, 40, 12)
    gates = np.column_stack([starts, starts + 10 ** rng.uniform(-1.5, 1.2, 12)])
    share = (np.arange(20_000) + 0.5) / 20_000
    expected = [
        [np.interp(a + (b - a) * share, np.arange(60) + lag, row).mean() for a, b in gates]
        for row, lag in zip(rows, lags)
    ]
    assert Transients(rows, lags).means(gates) == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("name", ["17IZ003_excerpt.tem", "LSR0004_excerpt.tem"])
def test_smartem_windows_are_those_of_real_surveys(real_data, name):
    stack = read_tem(real_data / "smartem" / name).stacks[0]
    ours = windows.smartem_windows(250 / stack.base_frequency - stack.ramp_ms)
    assert ours == pytest.approx(stack.off_time.windows_ms, rel=2e-5, abs=0.0011)


def test_crone_windows_are_those_of_a_real_survey(real_data):
    stack = read_pem(real_data / "borehole/hole-b-z.PEM").stacks[0]
    assert windows.crone_windows(48.5) == pytest.approx(stack.off_time.windows_ms)


def test_overlapping_windows_share_their_noise():
    gates = np.array([[0, 40.0], [20, 60], [60, 70]])
    noise = np.random.default_rng(0).standard_normal((20_000, 80))
    measured = np.corrcoef([noise[:, int(a) : int(b)].mean(axis=1) for a, b in gates])
    assert windows.overlap_correlation(gates) == pytest.approx(measured, abs=0.02)


@pytest.mark.parametrize("pairs", [[], [(2, 1)], [(-1, 1)], [(np.nan, 1)], [(0, 1)] * 501])
def test_senseless_windows_are_refused(pairs):
    with pytest.raises(BhtemError, match="window"):
        windows.check_windows(pairs)
