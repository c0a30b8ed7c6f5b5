import re

import numpy as np
import pytest

from bhtem.plugin.readings.importing import import_file
from bhtem.plugin.synthetic.disturbances import field_noise
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import Timing, stack_record
from bhtem.plugin.transients.record import cut_record
from bhtem.plugin.transients.turnoff import early_turn_off


def note(samples, timing):
    return early_turn_off(len(samples), lambda start, stop: samples[start:stop], timing)


def told(verb, text):
    return float(re.search(rf"{verb} about (\S+) ms", text)[1])


def ramp_that_ends_on_the_quarter():
    """At 2.5 Hz, with ramps of 1 ms; the decay is 50 exp(-t / 8 ms)."""
    halves, ms = np.divmod(np.arange(16 * 4800) / 24, 200)
    on = np.interp(ms, [0, 1, 99, 100], [0, 500, 500, 50])
    samples = np.where(ms < 100, on, 50 * np.exp((100 - ms) / 8)) * (-1) ** halves
    return samples + np.random.default_rng(0).normal(0, 0.5, len(ms))


def test_an_early_ramp_is_reported_and_the_documented_cure_works(tmp_path):
    samples = ramp_that_ends_on_the_quarter()
    np.save(tmp_path / "early.npy", samples)
    stated = {"sample_rate": 24000, "base_frequency": 2.5, "ramp_ms": 1.0}
    (reading,) = import_file(tmp_path / "early.npy", {**stated, "start_ms": 0})
    assert told("falls", reading.note) == pytest.approx(1, abs=0.05)
    (reading,) = import_file(tmp_path / "early.npy", {**stated, "start_ms": 399, "ramp_on_ms": 2})
    decay = stack_record(cut_record(samples, reading.timing)).off_time
    start, end = decay.windows_ms.T
    truth = 50 * 8 * (np.exp(-start / 8) - np.exp(-end / 8)) / (end - start)
    assert (reading.note, decay.values) == ("", pytest.approx(truth, abs=0.4))


@pytest.mark.parametrize("coil", [False, True])
@pytest.mark.parametrize(
    ("rate", "base", "ramp_ms"), [(24000, 2.5, 1.0), (25000, 7.3, 0.0), (48000, 25, 0.5)]
)
def test_only_a_turn_off_that_is_early_is_reported(rate, base, ramp_ms, coil):
    rng, timing, lead = np.random.default_rng(0), Timing(rate, base, ramp_ms), round(rate * 8e-4)
    for primary in (0, 1, 10, -100, 3000):
        for tau_ms in (0.5, 5.0, 200.0):
            clean = Response(primary, ((primary / 10, tau_ms),)).record(timing, 32)
            clean = -np.diff(clean, prepend=clean[0]) * 24 if coil else clean
            noise = field_noise(rng, len(clean), rate, timing.quarter, 1.0, share=0.1)
            samples = clean + noise + rng.standard_normal(len(clean))
            assert note(samples, timing) == ""
            if primary == 3000:
                assert told("falls", note(samples[lead:], timing)) == pytest.approx(0.8, abs=0.2)
                overstated = note(samples, Timing(rate, base, ramp_ms + 1))
                assert told("lasts only", overstated) == pytest.approx(ramp_ms, abs=0.3)
