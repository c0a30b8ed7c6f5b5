"""Models of what spoils a record. Each returns samples to add to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from ..types import Floats

#: The relative size of each harmonic of a typical power line.
HARMONICS = {1: 1.0, 3: 0.4, 5: 0.2, 7: 0.1}


def mains_phase(rng: Generator, seconds: Floats, hertz: float, wander_hz: float = 0.02) -> Floats:
    """The phase in radians of a grid whose frequency wanders by about `wander_hz`."""
    periods = np.geomspace(15, 1500, 24) * rng.uniform(0.9, 1.1, 24)
    knots = np.arange(seconds[0] - 1, seconds[-1] + 1, 0.1)
    swings = np.sin(2 * np.pi * (knots[:, None] / periods + rng.random(24)))
    cycles = swings @ (wander_hz * np.sqrt(2 / 24) * periods / (2 * np.pi))
    return 2 * np.pi * (hertz * seconds + np.interp(seconds, knots, cycles) + rng.random())


def mains(
    rng: Generator,
    count: int,
    rate: float,
    amplitude: float,
    hertz: float = 60.0,
    harmonics: Mapping[int, float] = HARMONICS,
) -> Floats:
    phase = (mains_phase(rng, np.arange(count) / rate, hertz) % (2 * np.pi)).astype(np.float32)
    hum = np.zeros(count)
    for harmonic, size in harmonics.items():
        if harmonic * hertz < rate / 2:
            hum += amplitude * size * np.sin(harmonic * phase + np.float32(rng.uniform(0, 6.28)))
    return hum


def sferics(
    rng: Generator, count: int, rate: float, amplitude: float, number: int, length_ms: float = 4.0
) -> Floats:
    """Damped bursts at random times, of 0.3 to 3 times the amplitude."""
    bursts = np.zeros(count)
    time = np.linspace(0, 1, max(3, round(length_ms * rate / 1000)))
    for start in rng.integers(0, count, number):
        size = amplitude * rng.choice([-1, 1]) * 10 ** rng.uniform(-0.5, 0.5)
        burst = size * np.exp(-4 * time) * np.sin(2 * np.pi * rng.uniform(1, 5) * time)
        bursts[start : start + len(time)] += burst[: count - start]
    return bursts


def drift(
    rng: Generator, count: int, quarter: float, per_transient: float, breaks: Sequence[float]
) -> Floats:
    """A baseline whose slope swings the other way after each of the transients `breaks`."""
    knots = np.array([0, *(np.sort(breaks) * quarter), count])
    slopes = rng.uniform(0.5, 1.5, len(breaks) + 1) * (-1.0) ** np.arange(len(breaks) + 1)
    rises = rng.choice([-1, 1]) * per_transient * slopes * np.diff(knots) / quarter
    return np.interp(np.arange(count), knots, np.append(0, np.cumsum(rises)))


def movement(
    rng: Generator, count: int, quarter: float, amplitude: float, transients: Sequence[int]
) -> Floats:
    """A swing of the probe, of 0.3 to 3 times the amplitude, inside each of the transients."""
    swings = np.zeros(count)
    for index in transients:
        time = np.linspace(0, 1, int(quarter * rng.uniform(0.5, 1)))
        start = int(index * quarter + rng.uniform(0, quarter - len(time)))
        size = amplitude * rng.choice([-1, 1]) * 10 ** rng.uniform(-0.5, 0.5)
        swing = size * np.sin(np.pi * time) * np.sin(np.pi * rng.uniform(0.5, 3) * time)
        swings[start : start + len(time)] += swing[: count - start]
    return swings


def swing(
    rng: Generator,
    count: int,
    rate: float,
    amplitude: float,
    hertz: float,
    *,
    decay_s: float = np.inf,
    start_s: float = 0.0,
    wander: float = 0.0,
) -> Floats:
    """A probe that swings and settles, or with no decay a pump or a fan.

    One that starts late does so from rest. The frequency wanders by the share `wander`.
    """
    seconds = np.maximum(np.arange(count) / rate - start_s, 0)
    phase = mains_phase(rng, seconds, hertz, wander * hertz)
    return amplitude * np.exp(-seconds / decay_s) * np.sin(phase - (phase[0] if start_s else 0))


def field_noise(
    rng: Generator,
    count: int,
    rate: float,
    quarter: float,
    white: float,
    *,
    share: float = 0.1,
    mains_hz: float = 60.0,
) -> Floats:
    """All of them but the white noise itself, whose standard deviation sets their size.

    The probe moves in `share` of the transients, and as many sferics strike again.
    """
    transients = int(count / quarter)
    spoilt = round(share * transients)
    moved = rng.choice(transients, spoilt, replace=False).tolist()
    breaks = (rng.uniform(0.1, 0.9, 3) * transients).tolist()
    return (
        mains(rng, count, rate, 2 * white, mains_hz)
        + sferics(rng, count, rate, 30 * white, spoilt)
        + drift(rng, count, quarter, 2 * white, breaks)
        + movement(rng, count, quarter, 5 * white, moved)
    )
