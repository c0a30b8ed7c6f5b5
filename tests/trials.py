"""Modelled records and the published tests, for tests and benchmarks alike."""

import numpy as np

from bhtem.plugin.synthetic import disturbances
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients.correction import correct
from bhtem.plugin.transients.denoising import denoise
from bhtem.plugin.transients.record import cut_record
from bhtem.plugin.transients.stacking import Stacking, stack_record
from bhtem.plugin.transients.steps import Correction, Denoising

ZEN = "recorder/ms02_20160726_230536_1024_EX.Z3D"


def shapes(timing, size=20.0):
    """Decays that suit the off-time, in units of the white noise, each with its true tau."""
    tau = timing.quarter / timing.per_ms / 10
    host = (3 * size, tau / 50, 1.5)
    return {
        "conductor": (Response(10 * size, ((size, tau),)), tau),
        "two modes": (Response(10 * size, ((size, tau), (2 * size, tau / 5))), tau),
        "conductor in host": (Response(10 * size, ((size, tau),), (host,)), tau),
        "sign change": (Response(-10 * size, ((size, tau), (-3 * size, tau / 6))), tau),
        "host": (Response(10 * size, (), ((30 * size, tau / 100, 1.5),)), None),
    }


def default_chain(samples, timing, stacking=None):
    return stack_record(correct(denoise(cut_record(samples, timing))), stacking)


def published_chain(samples, timing, breaks=()):
    record = denoise(cut_record(samples, timing), Denoising(mains="off"))
    record = correct(record, Correction("correlation", breaks=breaks))
    return stack_record(record, Stacking("halverson"))


def plain(samples, timing, method="halverson"):
    return stack_record(cut_record(samples, timing), Stacking(method))


def misses(stack, response, timing):
    return stack.off_time.values - response.window_means(timing, stack.off_time.windows_ms)


def paper_decays():
    """One second at 24 kHz of decays that fall to a floor of 1, as the paper's does."""
    time = np.arange(24000) / 24.0
    return {
        "conductor": 1 + 4 * np.exp(-time / 25),
        "slow conductor": 1 + 1.5 * np.exp(-time / 150),
        "two modes": 1 + 6 * np.exp(-time / 4) + 1.5 * np.exp(-time / 60),
        "host": 1 + 12 * (1 + time / 3) ** -1.5,
        "sign change": 1 - 9 * np.exp(-time / 8) + 2 * np.exp(-time / 80),
    }


def paper_noise(rng, signal, snr_db):
    """White noise of 0.5, sines of 0.1 at 50 and 60 Hz and four sferics, scaled to the SNR."""
    seconds = np.arange(len(signal)) / 24000
    noise = rng.normal(0, 0.5, len(signal))
    for hertz in (50, 60):
        noise += 0.1 * np.sin(2 * np.pi * (hertz * seconds + rng.random()))
    noise += disturbances.sferics(rng, len(signal), 24000, 1.5, 4, length_ms=16)
    return noise * np.sqrt(np.mean(signal**2) / np.mean(noise**2) / 10 ** (snr_db / 10))


def snr_db(estimate, truth):
    return 10 * np.log10(np.mean(truth**2) / np.mean((estimate - truth) ** 2))
