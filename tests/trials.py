"""Modelled records and the published tests, for tests and benchmarks alike."""

from pathlib import Path

import numpy as np

from bhtem.plugin.borehole.linking import place_stacks
from bhtem.plugin.formats.samples.recordings import open_channels
from bhtem.plugin.formats.samples.series import Series
from bhtem.plugin.noise.analysis import analyse_recorder
from bhtem.plugin.noise.channel import Channel
from bhtem.plugin.noise.planning import Forecast
from bhtem.plugin.stacks.stack import Decay, DecayFit, Stack
from bhtem.plugin.synthetic import disturbances, survey
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients.correction.step import correct
from bhtem.plugin.transients.denoisers.step import denoise
from bhtem.plugin.transients.record import cut_record
from bhtem.plugin.transients.stacking.step import Stacking, stack_record
from bhtem.plugin.transients.steps import Correction, Denoising
from bhtem.plugin.transients.timing import Timing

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


def largest_shift(timing):
    """The most that denoising changes a window of a noise-free decay, as a share of it."""
    shifts = []
    for response, _ in shapes(timing).values():
        record = cut_record(response.record(timing, 8), timing)
        before, after = (stack_record(r).off_time.values for r in (record, denoise(record)))
        shifts.append(np.abs(after / before - 1).max())
    return float(max(shifts))


def zen_noise(real_data):
    (series,) = open_channels(real_data / ZEN)
    return series.read(0, series.count)


def real_mains(real_data):
    """Samples and their rate, by name."""
    opened = [open_channels(real_data / name)[0] for name in (ZEN, "recorder/001_ref.wav")]
    return {s.path.suffix: (s.read(0, s.count).astype(float), s.sample_rate) for s in opened}


def channel_of(samples, rate, start=0.0):
    series = Series(Path("modelled"), len(samples), lambda first, last: samples[first:last].copy())
    return Channel("R", "Ex", rate, ((0, series),), start, "mV")


def predicted_over_stacked(noise, rate, base, half_periods, window_ms):
    """The forecast from the noise's spectrum, over the rms of windows of its stacks."""
    (analysis,) = analyse_recorder([channel_of(noise, rate)], print)
    whole = analysis.spectra[0]
    forecast = Forecast(whole.frequencies_hz, whole.mean, whole.variance, whole.segments)
    timing, starts = Timing(rate, base), np.arange(0, 250 / base - window_ms - 1, window_ms)
    settings = Stacking("halverson", windows_ms=tuple(zip(starts, starts + window_ms)))
    length = int(np.ceil(2 * half_periods * timing.quarter))
    values = [
        stack_record(cut_record(noise[at : at + length], timing), settings).off_time.values
        for at in range(0, len(noise) - length, length // 3 + 7)
    ]
    stacked = np.sqrt(np.mean(np.square(values)))
    return float(forecast.window_noise(base, half_periods, window_ms) / stacked)


def decay_set(rng, count, length=434):
    """Clean and noisy decays: a conductor of 10 to 60 samples in a host, with unit noise."""
    time = np.arange(length)
    size, tau, host = (rng.uniform(*span, (count, 1)) for span in ((10, 50), (10, 60), (0, 80)))
    clean = size * np.exp(-time / tau) + host * (1 + time / 3) ** -1.5
    clean *= rng.choice([-1, 1], (count, 1))
    return clean, clean + rng.standard_normal(clean.shape)


def two_prisms(count):
    """The total field over 32 m across two long prisms 1 m down, at an inclination of 55."""
    x, field = np.linspace(-16, 16, count), 0
    for left, right in ((-4, -1), (1, 4)):
        for edge, depth, sign in ((left, 1, 1), (right, 1, -1), (left, 2, -1), (right, 2, 1)):
            field = field + sign * np.log(x - edge + 1j * depth)
    return 20 * (field * np.exp(1j * np.radians(110))).imag


def linked_hole(stations=12, windows=20):
    """Fitted stacks on the demo's hole, whose tau in ms is 5 plus a hundredth of the depth."""
    edges = np.geomspace(0.1, 60, windows + 1)
    gates, stacks = np.column_stack([edges[:-1], edges[1:]]), []
    for depth in np.linspace(20, 418, stations).round().tolist():
        tau = 5 + depth / 100
        values = (
            -np.diff(np.exp(-edges / tau)) * tau / np.diff(edges) * 1e5 / (50 + abs(depth - 240))
        )
        for component, sign in zip("AUV", (1, -0.5, 0.2)):
            decay = Decay(gates, sign * values, np.full(windows, 0.05))
            fit = DecayFit("exponential", tau, 0.1, sign * values[0], None, windows // 2, windows)
            stacks.append(Stack("DH-01", "Loop 1", depth, component, decay, "pT", 20.0, fit=fit))
    return place_stacks(stacks, survey.demo_hole(), survey.LOOP, print, crs="EPSG:32617")


SMALL = Timing(24000, 12.5, 1.0)
SMALL_RESPONSE = Response(200, ((20, 4.0),))


def small_survey(folder, count=3, transients=64):
    """Short raw records with their index; in each, the probe moves during transient 22."""
    folder.mkdir(exist_ok=True)
    lines = ["file,hole,loop,station,component,sample_rate,base_frequency,ramp_ms,current,units"]
    for number in range(count):
        samples = SMALL_RESPONSE.record(SMALL, transients)
        samples += np.random.default_rng(number).standard_normal(len(samples))
        samples.reshape(transients, -1)[21] += 30 * np.sin(np.linspace(0, 9, 480))
        np.save(folder / f"r{number}.npy", samples)
        lines.append(f"r{number}.npy,DH-01,Loop 1,{50 + 10 * number},A,24000,12.5,1,10,pT")
    (folder / "readings.csv").write_text("\n".join(lines))
    return folder
