"""Files of one channel that lie far apart in time."""

from dataclasses import replace

import numpy as np
import pytest
import trials
from scipy import signal

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.noise.analysis import analyse_recorder
from bhtem.plugin.noise.clocks import mains_wander
from bhtem.plugin.noise.scalogram import scalogram
from bhtem.plugin.noise.segments import segments_of

RATE = 256
# Past 2^32 samples, and on no segment's boundary.
LATER = 300 * 86_400 * RATE + 77


@pytest.fixture(autouse=True)
def narrow_integers(monkeypatch):
    """On Windows, numpy 1 counts in 32 bits unless it is told otherwise."""
    wide = np.arange

    def arange(*span, **options):
        counted = wide(*span, **options)
        fits = not options and counted.dtype == np.int64 and max(span) < 2**31
        return counted.astype(np.int32) if fits else counted

    if np.__version__.startswith("1."):
        monkeypatch.setattr(np, "arange", arange)


def apart(early, late):
    first, second = (trials.channel_of(samples, RATE) for samples in (early, late))
    return replace(first, parts=(*first.parts, (LATER, second.parts[0][1])))


@pytest.fixture
def visits():
    return np.random.default_rng(0).standard_normal((2, 200 * RATE))


def test_spectra_are_those_of_the_files_alone(visits):
    (result,) = analyse_recorder([apart(*visits)], print)
    expected = signal.welch(visits, RATE, nperseg=8 * RATE)[1].mean(axis=0)
    assert result.spectra[0].mean == pytest.approx(expected, rel=1e-3)
    assert (result.spectra[0].segments, result.recorded_s) == (98, 400)
    assert np.flatnonzero(np.isfinite(result.picture.low)).tolist() == [0, 719]


def test_bursts_on_both_sides_of_a_gap_stay_apart(visits):
    visits[0, -6 * RATE :] *= 10
    visits[1, : 6 * RATE] *= 10
    (result,) = analyse_recorder([apart(*visits)], print)
    assert [b.start_s for b in result.bursts] == pytest.approx([194, LATER / RATE], abs=0.6)


def test_missing_samples_are_not_counted_as_data(visits):
    visits[0, 50 * RATE : 81 * RATE] = np.nan
    assert analyse_recorder([apart(*visits)], print)[0].recorded_s == 369


def test_the_scalogram_shows_both_files():
    sine = np.sin(2 * np.pi * 20 * np.arange(200 * RATE) / RATE)
    result = scalogram(apart(sine, 3 * sine), lowest_hz=10, highest_hz=20)
    assert result.amplitude[-1, [0, -1]] == pytest.approx([1, 3], rel=0.01)
    assert np.isnan(result.amplitude[:, 1:-1]).all()


def test_segments_reach_the_end_of_five_billion_samples():
    channel = trials.channel_of(np.zeros(1), 4096)
    noise = np.random.default_rng(0).standard_normal
    endless = replace(channel.parts[0][1], count=5 * 2**30, read=lambda a, b: noise(b - a))
    segments = segments_of(replace(channel, parts=((0, endless),)), 8)
    assert segments.firsts[-1] + segments.size == 5 * 2**30
    assert segments.block(segments.count - 2, segments.count).sound.all()


def test_one_clock_offset_is_not_sought_across_months(visits):
    with pytest.raises(BhtemError, match="300 days"):
        mains_wander(apart(*visits))
