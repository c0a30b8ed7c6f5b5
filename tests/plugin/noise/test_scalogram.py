import numpy as np
import pytest
import trials

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.noise.scalogram import scalogram

RATE = 1024


def nearest(values, wanted):
    return int(np.abs(values - wanted).argmin())


def test_the_signal_of_the_thesis():
    time = np.arange(RATE) / RATE
    samples = np.sin(2 * np.pi * 50 * time) + np.sin(2 * np.pi * 80 * time) * (
        (time >= 0.4) & (time < 0.6)
    )
    result = scalogram(trials.channel_of(samples, RATE))
    steady, brief = (result.amplitude[nearest(result.frequencies_hz, hertz)] for hertz in (50, 80))
    assert steady[100:-100] == pytest.approx(1, abs=0.05)
    assert result.edges_s[np.flatnonzero(brief > 0.5)[[0, -1]]] == pytest.approx(
        [0.4, 0.6], abs=0.01
    )
    assert np.diff(np.log2(result.frequencies_hz)) == pytest.approx(1 / 32)


def test_it_equals_a_convolution_with_the_morlet_wavelet():
    samples = np.random.default_rng(0).standard_normal(1500)
    result = scalogram(trials.channel_of(samples, RATE), lowest_hz=15, highest_hz=250)
    for hertz, ours in zip(result.frequencies_hz[::8], result.amplitude[::8]):
        turns = 2 * np.pi * hertz * np.arange(-300, 301) / RATE
        envelope = np.exp(-((turns / 6) ** 2) / 2)
        direct = np.abs(
            np.convolve(samples, 2 * envelope * np.exp(1j * turns) / envelope.sum(), "valid")
        )
        assert ours[300:-300] == pytest.approx(direct, abs=0.02 * direct.mean())


def test_a_long_span_has_no_seams():
    samples = 3 * np.sin(2 * np.pi * 20 * np.arange(900 * RATE) / RATE)
    result = scalogram(trials.channel_of(samples, RATE), 10, 880, lowest_hz=10, highest_hz=20)
    assert result.amplitude[-1] == pytest.approx(3, rel=0.005)


def test_the_cone_follows_the_ends_and_gaps():
    samples = np.random.default_rng(0).standard_normal(60 * RATE)
    samples[30 * RATE : 32 * RATE] = np.nan
    result = scalogram(trials.channel_of(samples, RATE))
    assert len(result.frequencies_hz) == 400
    assert np.isnan(result.amplitude[:, nearest(result.edges_s, 31)]).all()
    for time, distance in ((5, 5), (28, 2), (42, 10)):
        assert result.cone_hz[nearest(result.edges_s, time)] == pytest.approx(
            1.35 / distance, rel=0.02
        )


def test_a_span_outside_the_record_is_refused():
    with pytest.raises(BhtemError, match="another span"):
        scalogram(trials.channel_of(np.ones(RATE), RATE), 5)
