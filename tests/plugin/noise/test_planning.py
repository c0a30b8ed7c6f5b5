"""The response of a stack, and the choices that are forecast."""

import numpy as np
import pytest

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.noise.planning import Forecast, StackResponse, list_options
from bhtem.plugin.transients.halverson import halverson_weights


@pytest.mark.parametrize("halves", [3, 4, 7, 66, 67, 150, 1200])
def test_the_response_is_that_of_the_weights_themselves(halves):
    rng, base, points = np.random.default_rng(halves), 2.5, 512 * halves
    exact = np.tile(np.abs(np.fft.fft(halverson_weights(halves), points)) ** 2, 2)
    integral = np.append(0, np.cumsum(exact[1:] + exact[:-1]) / 2)
    cuts = np.unique(rng.integers(0, 2 * points // 256, 60)) * 256
    response = StackResponse(base, halves, 1e-9).between(cuts * 2 * base / points)
    assert response == pytest.approx(np.diff(integral[cuts]) / np.diff(cuts), rel=0.02, abs=1e-12)


def test_a_window_of_one_mains_period_shuts_mains_out():
    edges = np.array([49.999, 50.001])
    assert StackResponse(10, 100, 20).between(edges) < 1e-20
    assert StackResponse(10, 100, 10).between(edges) == pytest.approx((2 / np.pi) ** 2, rel=0.01)


def white(count, step, level):
    return Forecast(np.arange(count) * step, np.full(count, level), np.zeros(count), 100)


def test_spectra_with_other_bins_or_levels_keep_their_own_forecasts():
    forecasts = [white(2049, 0.125, 1.0), white(2049, 0.125, 4.0), white(513, 1.0, 1.0)]
    fine, loud, coarse = list_options(forecasts, [1, 5, 200], [0.5, 60], 40)
    assert [(o.base_frequency, o.stack_s) for o in fine] == [(1, 60), (5, 0.5), (5, 60)]
    assert [(o.base_frequency, o.stack_s) for o in coarse] == [(5, 0.5), (5, 60)]
    assert [o.noise for o in loud] == pytest.approx([2 * o.noise for o in fine])
    # A mean over T seconds of white noise has the variance psd / 2 T.
    assert [fine[-1].noise, coarse[-1].noise] == pytest.approx([(2 * 600 * 0.04) ** -0.5] * 2, 0.02)


def test_a_spectrum_with_holes_is_refused():
    with pytest.raises(BhtemError, match="Remove any filter"):
        Forecast(np.delete(np.arange(50.0), 20), np.ones(49), np.zeros(49), 10)
