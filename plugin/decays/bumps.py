"""Finding what is local in a hole's profiles.

Along a straight hole, any component of any dipole's field is a sum of three functions of depth,
`u ** k / (1 + u ** 2) ** 2.5`, where u is the depth from the nearest point over the distance
(Anderson's functions). They are fitted around every station and for many distances, together
with a parabola for the background. The best is taken out, and the search goes on.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import linear
from ..types import Bools, Floats
from .profiles import Profiles

_FEWEST_STATIONS = 5
_MOST_BUMPS = 12
# Chi-square that a bump must explain in each of three windows in a row, the last after the
# probe's own decay.
_STANDS_OUT, _AFTER_MS = 40.0, 0.25
# A background is a parabola to this share of the field. Components across the hole also stray
# by the error of the probe's roll.
_SMOOTH, _ROLL = 0.015, 0.15
# Once a bump has faded to this share of its best contrast, what is left of it may be the
# unevenness of a slower background.
_FADED = 0.42
# The field of a real conductor differs from a dipole's by this share.
_NOT_A_DIPOLE = 0.2
# The host's field changes over distances like the depth, so a source is nearer than this share
# of it, and of the length that was read.
_FARTHEST = 0.3
# The host's own current makes a wide bump too, but that sinks and spreads. So a bump that is
# wider than this share of its depth must keep its shape while time grows by this factor.
_WIDE, _STAYS_OVER, _SAME_SHAPE = 0.12, 2.8, 0.93


@dataclass(frozen=True, eq=False)
class Bump:
    centre_m: float
    distance_m: float
    #: The windows in which it stands out.
    windows: Bools
    #: Shape (components, depths, windows): the dipole's field, and the background under it.
    field: Floats
    background: Floats
    #: Shape (components, 3, windows): sums over its stations in which any parabola cancels, with
    #: their errors. Each window has the same weights, so time constants are as in the data.
    decays: Floats
    errors: Floats
    #: Whether it fades into a slower background before the last window.
    fades: bool


class _Trials:
    """All centres and distances, as arrays of shape (components, trials, functions, depths)."""

    def __init__(self, profiles: Profiles) -> None:
        depths = profiles.depths_m
        spacing = np.gradient(depths)
        distances = 0.5 * spacing.min() * 1.4 ** np.arange(20)
        to_end = np.minimum(depths - depths[0], depths[-1] - depths)
        farthest = np.minimum(_FARTHEST * np.minimum(np.abs(depths), np.ptp(depths)), to_end)
        farthest = np.maximum(farthest, spacing)
        tried = (distances >= 0.45 * spacing[:, None]) & (distances <= farthest[:, None])
        station, distance = np.nonzero(tried)
        self.centres, self.distances = depths[station], distances[distance]
        self.near = self.distances < 0.8 * spacing[station]
        self.wide = self.distances > np.maximum(_WIDE * np.abs(self.centres), spacing[station])
        apart = depths - self.centres[:, None]
        # However near the source, enough stations must count to fix the background.
        enough = np.sort(np.abs(apart), axis=1)[:, min(8, len(depths) - 1)]
        x = apart / np.maximum(3 * self.distances, enough)[:, None]
        u = apart / self.distances[:, None]
        degrees = range(min(3, len(depths) - 4))
        dipole = (1 + u * u) ** -2.5
        self.smooth = len(degrees)
        self.shapes = np.stack([*(x**k for k in degrees), dipole, dipole * u, dipole * u * u], 1)
        #: Shape (components, trials, depths).
        self.weights = np.exp(-(x**4)) * profiles.read[:, None, :]
        weighted = self.shapes * self.weights[:, :, None]
        gram = weighted @ self.shapes.transpose(0, 2, 1) + 1e-6 * np.eye(self.shapes.shape[1])
        self.inverse = linear.inverse(np.linalg.cholesky(gram))
        #: These turn profiles into the sizes of orthonormal functions, the parabola's first.
        self.projection = self.inverse @ weighted
        leverage = self.projection * (self.inverse @ self.shapes) * self.weights[:, :, None]
        self.freedom = np.maximum(self.weights.sum(axis=2) - leverage.sum(axis=(2, 3)), 1)
        self.means = self.weights / (self.weights.sum(axis=2, keepdims=True) + 1e-300)
        #: How many stations share an error that is smooth, and so does not average out.
        self.shared = np.maximum(self.weights.sum(axis=2, keepdims=True) / 6, 1)

    def sizes(self, values: Floats) -> tuple[Floats, Floats]:
        """Of each function in each window, and the variance that is left."""
        components, trials, functions, depths = self.projection.shape
        sizes = self.projection.reshape(components, -1, depths) @ values
        sizes = sizes.reshape(components, trials, functions, -1)
        left = self.weights @ values**2 - np.einsum("ctfw,ctfw->ctw", sizes, sizes)
        return sizes, np.maximum(left, 0) / self.freedom[..., None]


def find_bumps(profiles: Profiles) -> list[Bump]:
    times = profiles.windows_ms.mean(axis=1)
    if len(profiles.depths_m) < _FEWEST_STATIONS or len(times) < 3:
        return []
    trials, values = _Trials(profiles), profiles.values
    noise = profiles.noise[:, None, :] ** 2 + 1e-300
    across = np.array([name != "A" for name in profiles.components])
    doubts = _SMOOTH**2 * (values**2).sum(axis=0) + np.zeros(values.shape)
    doubts[across] += _ROLL**2 * (values[across] ** 2).sum(axis=0)
    # The nearer its width comes to its depth, the more of a bump may be the host's curvature.
    ratios = trials.distances / np.maximum(np.abs(trials.centres), trials.distances / _FARTHEST)
    curved = (
        trials.shared * (0.5 * ratios[:, None] ** 2) ** 2 * (trials.means @ (values**2).sum(axis=0))
    )
    free = np.ones(len(trials.centres), dtype=bool)
    bumps: list[Bump] = []
    remains = np.zeros(values.shape[1:])
    while len(bumps) < _MOST_BUMPS:
        sizes, left = trials.sizes(values)
        explained = (sizes[:, :, trials.smooth :] ** 2).sum(axis=2)
        limits = noise + trials.shared * (trials.means @ (doubts + remains)) + curved
        scores = (explained / (limits + left)).sum(axis=0)
        lasting = np.minimum(np.minimum(scores[:, :-2], scores[:, 1:-1]), scores[:, 2:])
        lasting *= (lasting > _STANDS_OUT) & (times[2:] > _AFTER_MS) & free[:, None]
        lasting[trials.wide] *= _stays_put(
            sizes[:, trials.wide, trials.smooth :], scores[trials.wide], times
        )
        if not lasting.any():
            break
        # Of those that stand out, the one whose shape is most nearly right.
        merits = np.sqrt((explained / (limits + trials.shared * left)).sum(axis=0))
        merits = (merits[:, 1:-1] * (lasting > 0)).sum(axis=1)
        best = _centred(trials, merits, sizes, lasting, profiles.depths_m)
        windows = np.convolve(lasting[best], np.ones(3)) > 0
        variances = np.maximum(noise[:, 0], left[:, best])
        variances += trials.shared[:, best] * (trials.means[:, best] @ remains)
        bump = _bump(trials, best, values, sizes[:, best], variances, windows)
        bumps.append(bump)
        values = values - bump.field
        # What is left of it, and its far field, must not pass for another.
        u = (profiles.depths_m - bump.centre_m) / bump.distance_m
        peak = (bump.field**2).sum(axis=0).max(axis=0)
        remains += _NOT_A_DIPOLE**2 * peak / (1 + u * u)[:, None] ** 2
        free &= np.abs(trials.centres - bump.centre_m) > np.minimum(
            trials.distances, bump.distance_m
        )
    return bumps


def _centred(
    trials: _Trials, merits: Floats, sizes: Floats, lasting: Floats, depths: Floats
) -> int:
    """The best trial. A near source fits any three stations, so it is moved to its own peak."""
    best = int(merits.argmax())
    if not trials.near[best]:
        return best
    shapes = trials.inverse[:, best, trials.smooth :] @ trials.shapes[best]
    field = (
        shapes.transpose(0, 2, 1) @ sizes[:, best, trials.smooth :, 1:-1][..., lasting[best] > 0]
    )
    squares = ((field * trials.weights[:, best, :, None]) ** 2).sum(axis=0)
    peak_m = depths[(squares / squares.max(axis=0)).sum(axis=1).argmax()]
    at_peak = merits * (trials.centres == peak_m)
    return int(at_peak.argmax()) if at_peak.any() else best


def _stays_put(sizes: Floats, scores: Floats, times: Floats) -> Bools:
    """Whether each trial stands out in two windows far apart in time, with the same shape."""
    later = np.searchsorted(times, _STAYS_OVER * times)
    early = np.flatnonzero(later < len(times))
    later = later[early]
    shapes = sizes / (np.sqrt((sizes**2).sum(axis=(0, 2), keepdims=True)) + 1e-300)
    alike = (shapes[..., early] * shapes[..., later]).sum(axis=(0, 2)) > _SAME_SHAPE
    clear = np.minimum(scores[:, early], scores[:, later]) > _STANDS_OUT
    return (alike & clear).any(axis=1, keepdims=True)


def _bump(
    trials: _Trials,
    trial: int,
    values: Floats,
    sizes: Floats,
    variances: Floats,
    windows: Bools,
) -> Bump:
    smooth, shapes = trials.smooth, trials.shapes[trial]
    # A wide dipole and a parabola could cancel each other, so both are held back a little.
    weighted = shapes * trials.weights[:, trial, None]
    gram = weighted @ shapes.T
    held = np.array([0, 0.03, 0.3][:smooth] + [0.01] * 3)
    amplitudes = linear.solve(gram + np.eye(len(held)) * (held * gram + 1e-6), weighted @ values)
    background = shapes[:smooth].T @ amplitudes[:, :smooth]
    field = shapes[smooth:].T @ amplitudes[:, smooth:]
    gains = (trials.projection[:, trial, smooth:] ** 2).sum(axis=2)[..., None]
    under = np.sqrt((sizes[:, :smooth] ** 2).sum(axis=(0, 1)))
    own = np.sqrt((sizes[:, smooth:] ** 2).sum(axis=(0, 1)))
    errors = np.sqrt(gains * variances[:, None] + (_SMOOTH * under) ** 2)
    contrast = own / (own + under + 1e-300)
    faded = contrast < _FADED * contrast[windows].max()
    windows = windows & ~faded
    faded[: np.flatnonzero(windows)[-1]] = False
    errors[..., np.logical_or.accumulate(faded)] = np.inf
    centre, distance = float(trials.centres[trial]), float(trials.distances[trial])
    return Bump(
        centre, distance, windows, field, background, sizes[:, smooth:], errors, faded.any()
    )
