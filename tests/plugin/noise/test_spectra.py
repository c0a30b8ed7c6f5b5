from dataclasses import replace

import numpy as np
import pytest
import trials
from scipy import signal

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.noise.analysis import analyse_recorder
from bhtem.plugin.noise.spectra import PERCENTILES

RATE = 256


def analysed(samples, **options):
    return analyse_recorder([trials.channel_of(samples, RATE)], print, **options)[0]


def noise(seconds, seed=0):
    return np.random.default_rng(seed).standard_normal(seconds * RATE)


def sine(hertz, seconds):
    return np.sin(2 * np.pi * hertz * np.arange(seconds * RATE) / RATE)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e6, 1), (0, 1e-15), (0, 1e15)])
def test_statistics_equal_those_of_scipys_segments(offset, scale):
    samples = offset + scale * (
        signal.lfilter([1], [1, -0.9], noise(1200)) + 30 * sine(50.06, 1200)
    )
    whole = analysed(samples).spectra[0]
    frequencies, _, each = signal.spectrogram(samples, RATE, "hann", 8 * RATE, 4 * RATE)
    assert np.array_equal(whole.frequencies_hz, frequencies)
    assert whole.mean / signal.welch(samples, RATE, nperseg=8 * RATE)[1] == pytest.approx(
        1, rel=1e-3
    )
    assert whole.variance / each.var(axis=1, ddof=1) == pytest.approx(1, rel=0.1)
    apart_db = 10 * np.log10(whole.percentiles / np.percentile(each, PERCENTILES, axis=1))
    assert np.quantile(np.abs(apart_db), 0.99) < 0.5


def test_a_spectrum_integrates_to_the_variance():
    samples = 3 * noise(600) + 5 * sine(17.3, 600)
    assert analysed(samples).spectra[0].mean.sum() / 8 == pytest.approx(samples.var(), rel=0.005)


def test_threads_change_nothing():
    samples = noise(1200)
    whole = analysed(samples, segment_s=0.5).spectra[0]
    assert whole.mean == pytest.approx(signal.welch(samples, RATE, nperseg=128)[1], rel=1e-4)


def test_gaps_and_dead_stretches_are_skipped():
    samples = noise(400)
    expected = np.mean(
        [
            signal.welch(part, RATE, nperseg=8 * RATE)[1]
            for part in (samples[: 160 * RATE], samples[240 * RATE :])
        ],
        axis=0,
    )
    samples[160 * RATE : 200 * RATE], samples[200 * RATE : 240 * RATE] = np.nan, 0
    result = analysed(samples)
    assert result.spectra[0].mean == pytest.approx(expected, rel=1e-3)
    assert "21 of 99 segments" in result.notes[0]
    with pytest.raises(BhtemError, match="dead"):
        analysed(0 * noise(60))


@pytest.mark.parametrize("seed", range(5))
def test_plain_noise_has_no_lines_bursts_or_periods(seed):
    result = analysed(noise(1800, seed))
    assert (result.lines, result.bursts, result.spans) == ([], [], [])


def test_mains_machines_and_a_blast():
    samples = noise(3600)
    samples[3000 * RATE : 3009 * RATE] *= 8
    samples += 2 * sine(50, 3600) + 0.5 * sine(100, 3600)
    samples[900 * RATE : 2100 * RATE] += 0.4 * (sine(7.7, 1200) + sine(22.8, 1200))
    result = analysed(samples)
    active = [line for line in result.lines if line.period == "active"]
    assert [(line.kind, line.harmonic) for line in active] == [("machine", None)] * 2 + [
        ("mains", 1),
        ("mains", 2),
    ]
    assert [line.frequency_hz for line in active] == pytest.approx([7.7, 22.8, 50, 100], abs=0.01)
    assert [line.rms * np.sqrt(2) for line in active] == pytest.approx([0.4, 0.4, 2, 0.5], rel=0.03)
    assert [(s.start, s.end) for s in result.spans if s.period == "active"] == [
        pytest.approx((900, 2100), abs=12)
    ]
    assert [(b.start_s, b.length_s) for b in result.bursts] == [pytest.approx((3000, 9), abs=0.5)]


def test_a_coil_and_a_dipole_calibrate_the_spectrum():
    channel = trials.channel_of(noise(200), RATE)
    plain, coil, dipole = (
        analyse_recorder([one], print)[0].spectra[0]
        for one in (
            channel,
            replace(channel, coil=np.array([[1, 2.0], [100, 200]])),
            replace(channel, dipole_m=50, per_length=True),
        )
    )
    assert coil.frequencies_hz[[0, -1]].tolist() == [1, 100]
    assert coil.mean == pytest.approx(plain.mean[8:801] / (2 * coil.frequencies_hz) ** 2)
    assert dipole.mean == pytest.approx(plain.mean * 400)


@pytest.mark.parametrize(("base", "half_periods"), [(0.5, 16), (2, 64), (4, 16), (8, 64)])
def test_the_forecast_meets_real_stacks(real_data, base, half_periods):
    ratio = trials.predicted_over_stacked(trials.zen_noise(real_data), 1024, base, half_periods, 20)
    assert ratio == pytest.approx(1, abs=0.25)
