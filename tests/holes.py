"""Modelled holes, whose answers come from closed forms, for tests and benchmarks of decays."""

from dataclasses import replace

import numpy as np
from scipy import interpolate, special

from bhtem.plugin.stacks.stack import Decay, Stack
from bhtem.plugin.stacks.windows import crone_windows

WINDOWS = crone_windows(50)
START, END = WINDOWS.T
TIMES = WINDOWS.mean(axis=1)
DEPTHS = np.arange(20.0, 501, 10)
MU0 = 4e-7 * np.pi


def mode(tau):
    """The mean of exp(-t / tau) over each window."""
    return tau * (np.exp(-START / tau) - np.exp(-END / tau)) / (END - START)


def power(exponent):
    return (END ** (1 - exponent) - START ** (1 - exponent)) / (1 - exponent) / (END - START)


def dipole(depth, distance, tau, size=100.0, moment=(1, 0, 0)):
    """A small conductor beside the hole: shape (A U V, depths, windows).

    With its moment along A, the field along A is `-size` at the nearest station.
    """
    to_probe = np.array([depth - DEPTHS, 0 * DEPTHS - distance, 0 * DEPTHS])
    lengths = np.linalg.norm(to_probe, axis=0)
    along = np.dot(moment, to_probe) / lengths**2
    field = (3 * along * to_probe - np.array(moment)[:, None]) * (distance / lengths) ** 3
    return size * field[..., None] * mode(tau)


def ring(depth, radius, tau, size=100.0):
    """A ring of current around the hole, which is the simplest in-hole conductor."""
    axial = (1 + ((DEPTHS - depth) / radius) ** 2) ** -1.5
    return size * np.array([axial, 0 * axial, 0 * axial])[..., None] * mode(tau)


def half_space(ohm_m, offset, *, b_field):
    """Uniform ground under a loop of 200 m radius, in a vertical hole `offset` from its centre.

    It is the Hankel transform of the step response of each wavenumber, and the B field is the
    integral of that over time. The result is 1 at the first station at 1 ms.
    """
    waves = np.geomspace(1e-6, 0.08, 400)
    times = np.geomspace(0.03, 3e4, 120)
    root = np.sqrt(times * 1e-3 * ohm_m / MU0)[:, None, None]
    z = DEPTHS[:, None]
    fade = np.exp(-((waves * root) ** 2) - (z / 2 / root) ** 2)
    tail = waves * special.erfcx(z / 2 / root + waves * root)
    flat = 1 / np.sqrt(np.pi) / root
    source = waves * special.j1(200 * waves) * np.gradient(waves)
    axial = (fade * (flat - tail)) @ (source * waves * special.j0(offset * waves))
    slope = fade * (flat * z / 2 / root**2 - waves * (flat - tail))
    radial = slope @ (source * special.j1(offset * waves))
    field = np.array([axial, 0.8 * radial, 0.6 * radial]).transpose(0, 2, 1)
    if b_field:
        steps = field * np.gradient(times)
        field = np.cumsum(steps[..., ::-1], axis=2)[..., ::-1] - steps / 2
    at = interpolate.CubicSpline(np.log(times), field, axis=2)
    return at(np.log(TIMES)) / np.abs(at(0.0)[0]).max()


def hole(field, rng, noise=0.05, *, share=0.0, errors=False, name="DH-01", depths=DEPTHS):
    """Stacks of a field, with white noise of `noise` in 1 ms and a `share` of each value."""
    sizes = np.hypot(noise / np.sqrt(END - START), share * field)
    values = rng.normal(field, sizes)
    stated = sizes if errors else sizes * np.nan
    return [
        Stack(name, "Loop 1", depth, component, Decay(WINDOWS, values[c, d], stated[c, d]), "pT")
        for d, depth in enumerate(depths.tolist())
        for c, component in enumerate("AUV"[: len(field)])
    ]


def with_noise(stacks, rng, share, *, of_peak):
    """Noise that is a share of each value, or of the largest anomaly in each window."""
    values = np.array([stack.off_time.values for stack in stacks])
    components = np.array([stack.component for stack in stacks])
    peaks = np.max([np.ptp(values[components == c], axis=0) for c in set(components)], axis=0)
    noisy = rng.normal(values, share * (peaks if of_peak else np.abs(values)))
    return [replace(s, off_time=replace(s.off_time, values=v)) for s, v in zip(stacks, noisy)]
