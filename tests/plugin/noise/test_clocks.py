import numpy as np
import pytest
import trials

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.noise.clocks import mains_wander, match_wander
from bhtem.plugin.synthetic.disturbances import mains


def wander(samples, rate, start_s, length_s):
    piece = samples[round(start_s * rate) :][: round(length_s * rate)]
    added = np.random.default_rng(round(start_s)).normal(0, piece.std(), len(piece))
    return mains_wander(trials.channel_of(piece + added, rate))


@pytest.mark.parametrize("kind", [".wav", ".Z3D"])
@pytest.mark.parametrize(("first", "second"), [(0, 37.3), (120, 20.6), (60, 171.9)])
def test_real_mains_aligns(real_data, kind, first, second):
    record = trials.real_mains(real_data)[kind]
    match = match_wander(wander(*record, first, 300), wander(*record, second, 300))
    assert match.lag_s == pytest.approx(second - first, abs=0.5)


@pytest.mark.parametrize(
    ("kind", "length"), [(".wav", 130), (".wav", 240), (".Z3D", 200), (".Z3D", 440)]
)
def test_unrelated_real_mains_is_refused(real_data, kind, length):
    record = trials.real_mains(real_data)[kind]
    with pytest.raises(BhtemError, match="wanders differently"):
        match_wander(wander(*record, 0, length), wander(*record, length, length))


def test_a_short_record_is_found_in_a_long_one_at_another_rate():
    hum = mains(np.random.default_rng(0), 3000 * 512, 512, 1, harmonics={1: 1})
    match = match_wander(wander(hum, 512, 0, 3000), wander(hum[::2], 256, 1234.5, 200))
    assert match.lag_s == pytest.approx(1234.5, abs=0.2)
    assert match.confidence > 0.8


def test_no_mains_and_steady_mains_are_refused():
    with pytest.raises(BhtemError, match="too weak"):
        wander(np.random.default_rng(9).standard_normal(200 * 256), 256, 0, 200)
    steady = np.sin(2 * np.pi * 50 * np.arange(400 * 256) / 256)
    with pytest.raises(BhtemError):
        match_wander(wander(steady, 256, 0, 300), wander(steady, 256, 50, 300))
