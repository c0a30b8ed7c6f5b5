import numpy as np
import pytest

from bhtem.plugin.stacks.windows import log_windows
from bhtem.plugin.transients import BhtemError, Decay, fit_decay

GATES = log_windows(0.1, 100, 30)
START, END = GATES.T
ERRORS = 0.02 / np.sqrt(END - START)


def mode(size, tau):
    return size * tau * (np.exp(-START / tau) - np.exp(-END / tau)) / (END - START)


def power(size, exponent):
    return size * (END ** (1 - exponent) - START ** (1 - exponent)) / (1 - exponent) / (END - START)


def fits(values, count, errors=ERRORS):
    rng = np.random.default_rng(0)
    return [fit_decay(Decay(GATES, rng.normal(values, ERRORS), errors)) for _ in range(count)]


@pytest.mark.parametrize("tau", [0.8, 12, 150])
@pytest.mark.parametrize("size", [1e-9, -50, 1e9])
def test_wide_windows_do_not_bias_tau(tau, size):
    fit = fit_decay(Decay(GATES, mode(size, tau), ERRORS * abs(size) / 100))
    assert (fit.tau_ms, fit.amplitude) == pytest.approx((tau, size), rel=1e-3)


@pytest.mark.parametrize(
    "values",
    [
        mode(20, 10),
        mode(20, 10) + mode(60, 2),
        mode(20, 10) + power(5, 1.5),
        mode(20, 10) - mode(60, 1.5),
    ],
    ids=["alone", "with a faster mode", "in a host", "changing sign"],
)
def test_the_error_of_tau_is_honest(values):
    found = fits(values, 80)
    assert all(fit.decay == "exponential" for fit in found)
    assert np.mean([abs(fit.tau_ms - 10) < 1.96 * fit.tau_err_ms for fit in found]) >= 0.87
    assert np.median([fit.tau_err_ms for fit in found]) < 0.1


@pytest.mark.parametrize("exponent", [1.5, 2.5])
def test_host_rock_gets_no_tau(exponent):
    found = fits(power(30, exponent), 40)
    assert np.mean([fit.decay == "power" for fit in found]) >= 0.97
    assert np.median([fit.exponent or 0 for fit in found]) == pytest.approx(exponent, abs=0.03)


@pytest.mark.parametrize("errors", [ERRORS, ERRORS * np.nan], ids=["known", "unknown"])
def test_noise_gets_no_tau(errors):
    assert {(fit.decay, fit.tau_ms) for fit in fits(0 * START, 300, errors)} == {("noise", None)}


def test_a_decay_with_no_errors_says_that_they_were_guessed():
    (fit,) = fits(mode(20, 10), 1, ERRORS * np.nan)
    assert fit.tau_ms == pytest.approx(10, rel=0.02)
    assert "guessed" in fit.fit_note


def test_a_span_picks_its_own_mode():
    decay = Decay(GATES, mode(1000, 0.5) + mode(1, 30), ERRORS / 10)
    assert fit_decay(decay, span_ms=(0.1, 1)).tau_ms == pytest.approx(0.5, rel=0.02)
    assert fit_decay(decay, span_ms=(10, 100)).tau_ms == pytest.approx(30, rel=0.001)
    with pytest.raises(BhtemError, match="Swap"):
        fit_decay(decay, span_ms=(10, 1))


def test_a_signal_that_still_grows_gets_no_tau():
    fit = fit_decay(Decay(GATES, mode(5, 2000) - mode(20, 25), ERRORS))
    assert (fit.decay, fit.tau_ms) == ("slow", None)
    assert 100 < fit.tau_min_ms < 2000


@pytest.mark.parametrize("seed", range(60))
def test_any_decay_gets_a_verdict(seed):
    rng = np.random.default_rng(seed)
    values = sum(
        mode(rng.normal() * 10 ** rng.uniform(-2, 4), 10 ** rng.uniform(-1, 3)) for _ in "abc"
    )
    values = np.where(rng.random(30) < 0.1, rng.choice([0, np.nan]), values)
    fit = fit_decay(Decay(GATES, values, ERRORS * rng.choice([0, 1, np.nan])), base_frequency=2.5)
    assert (fit.decay == "exponential") == (
        fit.tau_ms is not None and 0 < fit.tau_err_ms < fit.tau_ms
    )
