import numpy as np
import pytest
import pywt
import trials

from bhtem.plugin.magnetics.grids import DIRECTIONS, Grid, denoise_tiles
from bhtem.plugin.magnetics.profiles import denoise_profile, stretches
from bhtem.plugin.magnetics.spinning import Spinning, spin, thresholds

TRUTH = trials.two_prisms(256)
NOISY = TRUTH + 2 * np.random.default_rng(0).standard_normal(256)


def test_it_equals_the_published_loop_over_shifts():
    padded, total = np.pad(NOISY, 128, "symmetric"), 0
    # The thresholds are drawn for the shifts in the order of their reversed bits.
    for index, limit in enumerate(2 * thresholds(Spinning())):
        shift = int(f"{index:04b}"[::-1], 2)
        first, *details = pywt.wavedec(np.roll(padded, shift), "coif1", "periodization", 4)
        kept = [first, *(pywt.threshold(part, limit, "hard") for part in details)]
        total = total + np.roll(pywt.waverec(kept, "coif1", "periodization"), -shift)
    assert spin(NOISY, 2, Spinning()) == pytest.approx(total[128:-128] / 16)


@pytest.mark.parametrize("sigma", [2.0, None])
def test_two_prisms_gain_five_decibels(sigma):
    denoised, used, _ = denoise_profile(NOISY, sigma)
    assert trials.snr_db(denoised, TRUTH) - trials.snr_db(NOISY, TRUTH) > 5
    assert used == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize(("shift", "tolerance"), [(16, 1e-9), (1, 0.1), (7, 0.1)])
def test_shifting_the_input_shifts_the_output(shift, tolerance):
    """Exactly so by a whole period; otherwise each shift meets another's threshold."""
    moved = spin(np.roll(NOISY, shift), 2, Spinning())
    apart = (np.roll(moved, -shift) - spin(NOISY, 2, Spinning()))[80:-96]
    assert np.sqrt(np.mean(apart**2)) < tolerance * 2


@pytest.mark.parametrize("length", [1, 3, 4, 5, 33, 100])
def test_with_no_noise_any_length_comes_back(length):
    assert denoise_profile(NOISY[:length], 0.0)[0] == pytest.approx(NOISY[:length])


def test_nothing_reaches_across_a_gap():
    one, other = NOISY.copy(), NOISY.copy()
    one[100] = other[100] = np.nan
    other[101:] += 500
    assert np.array_equal(
        denoise_profile(one, 2)[0][:101], denoise_profile(other, 2)[0][:101], equal_nan=True
    )
    assert stretches(np.r_[0:10, 50:60.0]) == ([slice(0, 10), slice(10, 20)], True)
    assert stretches(np.arange(10.0)) == ([slice(0, 10)], False)


def test_a_gross_outlier_passes_unless_it_is_removed():
    spiked = NOISY + 200 * (np.arange(256) == 30)
    assert denoise_profile(spiked, 2)[0][30] > 190
    cleaned, _, count = denoise_profile(spiked, 2, outliers=6)
    assert (count, cleaned[30]) == (1, pytest.approx(TRUTH[30], abs=3))


@pytest.mark.parametrize("axes", DIRECTIONS.values())
def test_tiles_leave_no_seam(axes):
    values = np.outer(trials.two_prisms(150), trials.two_prisms(130)) / 30
    values += np.random.default_rng(0).standard_normal(values.shape)
    values[55:70, 20:75] = np.nan
    results = np.zeros((2, *values.shape))
    for result, tile in zip(results, (64, 1024)):
        for window, part in denoise_tiles(
            Grid(values.shape, values.__getitem__, tile), 1, Spinning(level=2), axes, 6
        ):
            result[window] = part
    assert np.allclose(*results, equal_nan=True)
    assert np.array_equal(np.isnan(results[0]), np.isnan(values))
    assert np.nanstd(results[0] - values) > 0.6
