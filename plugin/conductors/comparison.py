"""Measured profiles against modelled ones, with a smooth background taken out of both.

The background is a low polynomial in depth, for each window and component.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from ..decays.noise import window_errors
from ..errors import BhtemError
from ..names import name_key
from ..stacks.stack import Stack
from ..types import Bools, Floats, Ints
from .forward import ForwardModel
from .plate import Plate
from .sheets import Detail, Sheets

FEWEST_STATIONS = 4
# The background is a constant, and gains a further term with each of these numbers of stations.
_STATIONS_FOR_TERM = (6, 10)
BACKGROUND_TERMS = 1 + len(_STATIONS_FOR_TERM)
# A window is used if the anomaly's rms is this many times the noise.
_CLEAR = 2.0
# Where there is a choice, it must also be this many times the scatter between stations.
_STEADY = 1.6
# The standard deviation of white noise, over the median size of its second differences.
_SIGMA_PER_BEND = 1.4826 / math.sqrt(6)
# The windows end at this many time constants, and span this factor in time.
_TIME_CONSTANTS, _SPAN = 5.0, 12.0
_FEWEST_WINDOWS = 4
# Noise under this share of the anomaly does not change the weights: no plate fits better.
_SHAPE_ERROR = 0.1


def with_errors(stacks: Sequence[Stack]) -> list[Stack]:
    """The rows that are not rejected, each with its own errors or with its hole's."""
    kept = [stack for stack in stacks if not stack.rejected]
    return [
        replace(stack, off_time=replace(stack.off_time, errors=errors))
        for stack, errors in zip(kept, window_errors(kept))
    ]


@dataclass(frozen=True, eq=False)
class Scaling:
    """Weighs a table of rows and windows, and takes its background out."""

    rows: Floats
    windows: Floats
    #: The background's polynomials as columns, orthonormal under the weights, and their degrees.
    shapes: Floats
    degrees: Ints
    #: How many terms the background has in each window.
    terms: Ints

    @property
    def allowed(self) -> Bools:
        return self.degrees[:, None] < self.terms

    def weigh(self, values: Floats) -> Floats:
        return values * np.outer(self.rows, self.windows)

    def __call__(self, values: Floats) -> Floats:
        weighted = self.weigh(values)
        return weighted - self.shapes @ (self.shapes.T @ weighted * self.allowed)


@dataclass(frozen=True, eq=False)
class Profiles:
    """The rows of one hole, loop and waveform, in the windows that are fitted."""

    stacks: list[Stack]
    #: Which of the forward model's spreads, and which of its rows and windows.
    spread: int
    rows: Ints
    windows: Ints
    measured: Floats
    #: Each window to its anomaly's size; and for the fit, noisy rows and windows to less.
    plain: Scaling
    weighted: Scaling
    #: The anomaly over the noise, in its best window.
    strength: float
    #: The noise over the anomaly, in each window.
    noise: Floats

    @property
    def windows_ms(self) -> Floats:
        return self.stacks[0].off_time.windows_ms[self.windows]

    def of(self, responses: Sequence[Floats]) -> Floats:
        return responses[self.spread][:, self.rows[:, None], self.windows]


@dataclass(frozen=True)
class _Times:
    from_ms: float | None
    to_ms: float | None
    latest_ms: float

    def pick(self, times_ms: Floats, sizes: Floats, clear: Bools) -> Ints:
        """The clear windows in which a plate's slowest modes hold sway, but for a given end.

        Earlier ones hold the host, the overburden and the skin of a thick body. The product of an
        exponential and t ** n peaks at n time constants.
        """
        usable = np.flatnonzero(clear & [_within(t, self.from_ms, self.to_ms) for t in times_ms])
        if len(usable) <= _FEWEST_WINDOWS:
            return usable
        usable = usable[np.argsort(times_ms[usable])]
        times = times_ms[usable]
        late = times[np.argmax(sizes[usable] * times**_TIME_CONSTANTS)]
        end = max(self.to_ms or min(late, self.latest_ms), times[_FEWEST_WINDOWS - 1])
        start = self.from_ms
        if start is None:
            start = min(end / _SPAN, times[times <= end][-_FEWEST_WINDOWS])
        return usable[(times >= start) & (times <= end)]


class Comparison:
    """Prepared once for some stations. It picks the windows unless it is given their times.

    It picks none after `latest_ms`, unless too few would be left.
    """

    def __init__(
        self,
        stacks: Sequence[Stack],
        from_m: float | None = None,
        to_m: float | None = None,
        from_ms: float | None = None,
        to_ms: float | None = None,
        *,
        latest_ms: float = math.inf,
    ) -> None:
        rows = [row for row in with_errors(stacks) if _within(row.station, from_m, to_m)]
        if len({(row.hole, row.station) for row in rows}) < FEWEST_STATIONS:
            raise BhtemError(
                f"A plate needs at least {FEWEST_STATIONS} stations that are not rejected. "
                "Widen the depth range."
            )
        self.model = ForwardModel(rows, lambda _: None)
        #: The strongest first.
        self.profiles: list[Profiles] = []
        for index, spread in enumerate(self.model.spreads):
            holes = np.array([name_key(self.model.stacks[row].hole) for row in spread.rows])
            for hole in np.unique(holes):
                own = np.flatnonzero(holes == hole)
                found = _profiles(self.model, index, own, _Times(from_ms, to_ms, latest_ms))
                self.profiles += [found] if found else []
        if not self.profiles:
            raise BhtemError(
                "In no window does an anomaly stand above the noise and the smooth background. "
                "Choose other depths or times."
            )
        self.profiles.sort(key=lambda profiles: -profiles.strength)
        anomaly = self._measured()
        self._scale = 1 / np.linalg.norm(anomaly)
        #: What the fit matches: all weighted values without the background. Its length is 1.
        self.anomaly = anomaly * self._scale

    @property
    def freedom(self) -> int:
        """How many values there are to fit, less those that the background takes."""
        return sum(p.measured.size - int(p.weighted.allowed.sum()) for p in self.profiles)

    @property
    def components(self) -> set[str]:
        return {stack.component for profiles in self.profiles for stack in profiles.stacks}

    @property
    def noise(self) -> float:
        """The `misfit` that the noise alone would leave."""
        squares = np.concatenate([np.tile(p.noise**2, len(p.rows)) for p in self.profiles])
        return math.sqrt(squares.mean())

    @property
    def span_ms(self) -> tuple[float, float]:
        """From the start of the first window to the end of the last."""
        times = np.concatenate([profiles.windows_ms for profiles in self.profiles])
        return float(times.min()), float(times.max())

    def with_plainer_background(self, terms: int, after: float) -> Comparison:
        """A copy whose background has at most so many terms, after a share of the windows.

        Its scale and its `misfit` stay as they are.
        """
        plainer = copy.copy(self)
        plainer.profiles = []
        for p in self.profiles:
            fewer, first = p.weighted.terms.copy(), int(after * len(p.windows))
            fewer[first:] = np.minimum(fewer[first:], terms)
            plainer.profiles.append(replace(p, weighted=replace(p.weighted, terms=fewer)))
        plainer.anomaly = plainer._measured() * self._scale
        return plainer

    def _measured(self) -> Floats:
        return np.concatenate([p.weighted(p.measured).ravel() for p in self.profiles])

    def predicted(self, sheets: Sheets, detail: Detail) -> Floats:
        """For each sheet, its counterpart to `anomaly`."""
        responses = self.model.responses(sheets, detail)
        parts = [p.weighted(p.of(responses)) for p in self.profiles]
        return np.hstack([part.reshape(len(part), -1) for part in parts]) * self._scale

    def split(self, vector: Floats) -> list[Floats]:
        """A vector like `anomaly`, as a table of rows and windows for each of `profiles`."""
        ends = np.cumsum([p.measured.size for p in self.profiles])
        parts = np.split(vector, ends)
        return [part.reshape(p.measured.shape) for part, p in zip(parts, self.profiles)]

    def misfit(self, plates: Sequence[Plate]) -> float:
        """The rms of the residual over that of the anomaly, each window scaled to its anomaly."""
        total = self.model.total(plates)
        left = sum((p.plain(p.measured - p.of(total)) ** 2).sum() for p in self.profiles)
        return math.sqrt(left / sum((p.plain(p.measured) ** 2).sum() for p in self.profiles))

    def with_background(self, plates: Sequence[Plate]) -> list[Stack]:
        """The plates' response, plus the background that brings it nearest to the measured."""
        modelled = self.model.modelled(plates)
        for spread in self.model.spreads:
            for hole in {name_key(modelled[row].hole) for row in spread.rows}:
                rows = [row for row in spread.rows if name_key(modelled[row].hole) == hole]
                stacks, gains = [self.model.stacks[row] for row in rows], self.model.gains[rows]
                measured, values = _table(stacks), _table([modelled[row] for row in rows])
                values += gains[:, None] * _background(stacks, (measured - values) / gains[:, None])
                for row, own in zip(rows, values):
                    decay = replace(modelled[row].off_time, values=own)
                    modelled[row] = modelled[row].after("Background added", off_time=decay)
        return modelled


def _within(value: float, low: float | None, high: float | None) -> bool:
    return (low is None or value >= low) and (high is None or value <= high)


def _table(stacks: Sequence[Stack]) -> Floats:
    return np.array([stack.off_time.values for stack in stacks])


def _shapes(stacks: Sequence[Stack]) -> tuple[Floats, Ints]:
    """The background's polynomials as columns, for each component apart, and their degrees."""
    depths = np.array([stack.station for stack in stacks])
    components = np.array([stack.component for stack in stacks])
    along = 2 * (depths - depths.min()) / (np.ptp(depths) or 1) - 1
    columns = []
    for component in np.unique(components):
        own = components == component
        degree = sum(len(np.unique(depths[own])) >= count for count in _STATIONS_FOR_TERM)
        columns.append(legendre.legvander(along, degree) * own[:, None])
    return np.hstack(columns), np.concatenate([np.arange(own.shape[1]) for own in columns])


def _background(stacks: Sequence[Stack], values: Floats) -> Floats:
    """The smooth part of each window, where some values may be missing."""
    shapes, smooth = _shapes(stacks)[0], np.zeros_like(values)
    for window, known in enumerate(np.isfinite(values).T):
        if known.any():
            fitted = np.linalg.lstsq(shapes[known], values[known, window], rcond=None)[0]
            smooth[:, window] = shapes @ fitted
    return smooth


def _scatter(stacks: Sequence[Stack], values: Floats) -> Floats:
    """In each window, the typical scatter from station to station.

    It shows a probe's drift, which is smooth in time and so passes for signal in one decay.
    """
    order = sorted(range(len(stacks)), key=lambda row: stacks[row].station)
    bends = [
        np.diff(values[[row for row in order if stacks[row].component == component]], 2, axis=0)
        for component in {stack.component for stack in stacks}
    ]
    sizes = np.abs(np.nan_to_num(np.vstack(bends)))
    return _SIGMA_PER_BEND * np.median(sizes, axis=0) if len(sizes) else np.zeros(values.shape[1])


def _profiles(model: ForwardModel, spread: int, rows: Ints, wanted: _Times) -> Profiles | None:
    """None if no window shows an anomaly."""
    own = model.spreads[spread].rows[rows]
    stacks, gains = [model.stacks[row] for row in own], model.gains[own, None]
    values = _table(stacks) / gains
    errors = np.nan_to_num([stack.off_time.errors for stack in stacks]) / gains
    sizes = np.sqrt((np.nan_to_num(values - _background(stacks, values)) ** 2).mean(axis=0))
    noise = np.median(errors, axis=0)
    usable = (sizes > _CLEAR * noise) & (sizes > 1e-9 * np.abs(np.nan_to_num(values)).max(axis=0))
    usable &= np.isfinite(values).mean(axis=0) > 0.75
    steady = usable & (sizes > _STEADY * _scatter(stacks, values))
    usable = steady if steady.sum() >= _FEWEST_WINDOWS else usable
    windows = wanted.pick(stacks[0].off_time.centres_ms, sizes, usable)
    if not len(windows):
        return None
    whole = np.flatnonzero(np.isfinite(values[:, windows]).all(axis=1))
    stacks = [stacks[row] for row in whole]
    if len({stack.station for stack in stacks}) < FEWEST_STATIONS:
        return None
    cells, gains = np.ix_(whole, windows), gains[whole, 0]
    sizes, noise = sizes[windows], noise[windows]
    (shapes, degrees), terms = _shapes(stacks), np.full(len(windows), BACKGROUND_TERMS)
    typical = np.hypot(sizes, noise / _SHAPE_ERROR)
    trust = ((np.hypot(sizes, errors[cells] / _SHAPE_ERROR) / typical) ** 2).mean(axis=1) ** -0.5
    return Profiles(
        stacks,
        spread,
        rows[whole],
        windows,
        values[cells] * gains[:, None],
        Scaling(1 / gains, 1 / sizes, np.linalg.qr(shapes)[0], degrees, terms),
        Scaling(
            trust / gains, 1 / typical, np.linalg.qr(shapes * trust[:, None])[0], degrees, terms
        ),
        float((sizes / np.maximum(noise, 1e-6 * sizes)).max()),
        noise / sizes,
    )
