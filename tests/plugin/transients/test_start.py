import numpy as np
import pytest

from bhtem.plugin.synthetic.disturbances import field_noise
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import Timing, find_start


def record(seed, timing, primary=200, coil=False):
    rng = np.random.default_rng(seed)
    clean = Response(primary, ((primary / 10, 5.0),)).record(timing, 48)
    clean = -np.diff(clean, prepend=clean[0]) * 24 if coil else clean
    noise = field_noise(rng, len(clean), timing.sample_rate, timing.quarter, 1.0, share=0.05)
    return clean + noise + rng.standard_normal(len(clean))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("rate", "base", "ramp_ms", "coil"),
    [
        (24000, 2.5, 1.0, False),
        (24000, 2.5, 0.0, False),
        (25000, 7.3, 1.5, False),
        (24000, 5, 1.5, True),
    ],
)
def test_the_start_is_found_anywhere_in_the_period(seed, rate, base, ramp_ms, coil):
    start = round(np.random.default_rng(seed).uniform(0.02, 0.98) * rate / base)
    samples = record(seed, Timing(rate, base, ramp_ms, start=start), coil=coil)
    found = find_start(samples, Timing(rate, base, ramp_ms))
    assert found.sample == pytest.approx(start, abs=1.1)
    assert "taking the primary as positive" in found.note


@pytest.mark.parametrize("primary", [200, -200])
def test_a_record_that_begins_on_time_keeps_its_sign(primary):
    timing = Timing(24000, 2.5, 1.0)
    found = find_start(record(0, timing, primary), timing)
    assert (found.sample, found.note) == (0, "")


def test_noise_has_no_start():
    timing = Timing(24000, 2.5, 1.0)
    assert "no transmitter signal" in find_start(record(0, timing, 0), timing).note
