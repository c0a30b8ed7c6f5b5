"""Following the amplitude and phase of mains harmonics from block to block.

They are measured on a record from which the transmitter's signal was taken. With it went
whatever hum lies on the transmitter's odd harmonics, the very part that no stack removes. So
the smooth fit is made together with those missing lines, and says how well it knows them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, interpolate

from ...types import Floats, Ints
from ..matrices import product

_CUTOFFS = 14
_KNOT_S = 4.0


@dataclass(frozen=True)
class Track:
    #: Complex, shape (blocks + 1, harmonics): the amplitude, and its change per block.
    amplitude: np.ndarray
    change: np.ndarray
    #: Shape (harmonics, missing lines): the rms error of each line's amplitude.
    doubts: Floats


def track(measured: np.ndarray, harmonics: Ints, missing: Floats, block_s: float) -> Track:
    """`missing`, shape (harmonics, lines), is in cycles a block from each harmonic.

    All harmonics wander together, so the strongest sets the phase that the others follow.
    """
    count = len(measured)
    if count < 8:
        mean = np.tile(measured.mean(axis=0), (count + 1, 1))
        return Track(mean, np.zeros_like(mean), np.zeros(missing.shape))
    lead = int((np.abs(measured[:, :7]) ** 2).sum(axis=0).argmax())
    blocks = np.arange(count) - (count - 1) / 2
    # Shape (blocks, harmonics, 1 + lines): the measurements, then the missing lines.
    series = np.dstack([measured, np.exp(2j * np.pi * blocks[:, None, None] * missing)])
    rough = np.unwrap(np.angle(_smooth(series[:, [lead], :1])[0][:, 0]))
    # Taking out the slow wander first lets the fit of what remains be stiff.
    knots = np.linspace(blocks[0], blocks[-1], 2 + int(count * block_s / _KNOT_S))[1:-1]
    phase = interpolate.LSQUnivariateSpline(blocks, rough, knots)(blocks)
    steady, of_lead = _smooth(series[:, [lead]] * np.exp(-1j * phase)[:, None, None])
    phase += np.unwrap(np.angle(steady[:, 0]))
    wander = np.exp(1j * phase[:, None] * harmonics / harmonics[lead])
    amplitude, doubts = _smooth(series * wander.conj()[..., None])
    amplitude *= wander
    # What is doubtful in the leading phase is so in every harmonic that follows it.
    swings = np.abs(amplitude).mean(axis=0) * harmonics + 1e-300
    doubts = np.hypot(doubts, of_lead * (swings / swings[lead])[:, None])
    change = np.gradient(amplitude, axis=0)
    return Track(
        np.vstack([amplitude, amplitude[-1] + change[-1]]), np.vstack([change, change[-1]]), doubts
    )


def _smooth(series: np.ndarray) -> tuple[np.ndarray, Floats]:
    """A partial spline for each harmonic, as stiff as generalised cross-validation finds best.

    It gives the smooth part of `series[..., 0]`, and the errors of the amounts of the others.
    """
    count, columns, terms = series.shape
    spectrum = fft.dct(series.view(float), axis=0, norm="ortho").view(complex)
    losses, weights = _losses(count)
    products = (spectrum.conj()[..., None] * spectrum[..., None, :]).reshape(count, -1).view(float)
    once, twice = (
        product(products.T, weights.T)
        .T.copy()
        .view(complex)
        .reshape(2, _CUTOFFS, columns, terms, terms)
    )
    # A missing line is about as strong as the harmonic itself, at most.
    strength = (np.abs(series[..., 0]) ** 2).mean(axis=0) + 1e-300
    freedom = np.maximum(losses.sum(axis=1) - terms + 1, 1)[:, None]
    ridge = np.full((_CUTOFFS, columns), 1e-9 * count)
    for _ in range(min(terms, 2)):
        inverse = _inverse(once[..., 1:, 1:] + ridge[..., None, None] * np.eye(terms - 1))
        amounts = (inverse @ once[..., 1:, :1])[..., 0]
        mix = np.dstack([np.ones((_CUTOFFS, columns)), -amounts])
        variance = np.abs(np.einsum("chi,chij,chj->ch", mix.conj(), twice, mix)) / freedom
        ridge = np.maximum(variance / strength, 1e-9)
    best = (variance / freedom).argmin(axis=0), np.arange(columns)
    kept = np.einsum("nhi,hi->nh", spectrum, mix[best]) * (1 - losses[best[0]].T)
    errors = np.sqrt(variance[best][:, None] * np.abs(np.diagonal(inverse[best], 0, 1, 2)))
    return fft.idct(kept.view(float), axis=0, norm="ortho").view(complex), errors


@lru_cache(maxsize=4)
def _losses(count: int) -> tuple[Floats, Floats]:
    """What each smoother takes from each cosine; then those stacked on their squares."""
    cutoffs = np.geomspace(0.2, 0.5 * count, _CUTOFFS)
    losses = 1 - 1 / (1 + (np.arange(count) / cutoffs[:, None]) ** 4)
    return losses, np.vstack([losses, losses**2])


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """Of at most two rows each. LAPACK would wake its threads for them."""
    if matrices.shape[-1] < 2:
        return 1 / matrices
    a, b, c, d = np.moveaxis(matrices.reshape(*matrices.shape[:-2], 4), -1, 0)
    return (np.stack([d, -b, -c, a], axis=-1) / (a * d - b * c)[..., None]).reshape(matrices.shape)
