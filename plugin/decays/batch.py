"""Decays side by side in arrays, with their noise, so that a whole hole is fitted at once."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..stacks.review import SIGNIFICANT
from ..stacks.stack import Stack
from ..stacks.windows import overlap_correlation
from ..types import Bools, Floats, Ints
from .laws import envelope_of, ladder, modes, waveform_factors
from .noise import FEWEST_WINDOWS, usable_windows

Span = tuple[float, float]

# No decay follows a law more closely than this share of its value.
_EXACT = 0.0003
# A receiver's file has rounded times and turned components, which repeats do not show. There
# the share is larger, and of the station's whole field, up to so many times the row's own.
_ROUGH, _WEAKEST = 0.02, 7.0
# Nor is a value trusted below this share of the earlier signal, carried on as 1 / t ** 2.
_RANGE = 0.003
# How many windows' worth of trust the size of the errors gets, against a decay's own scatter.
_TRUST, _GUESSED_TRUST = 30.0, 8.0


class Batch:
    """Arrays of shape (rows, windows), in order of time and padded at the end.

    Each row is divided by its `sizes`, so that units do not matter.
    """

    values: Floats
    #: With what any law may miss; `_noise` is without.
    errors: Floats
    _noise: Floats
    #: The rows whose files give no errors.
    guessed: Bools

    def __init__(
        self,
        stacks: Sequence[Stack],
        errors: Sequence[Floats],
        stations: Ints,
        span_ms: Span | None,
    ) -> None:
        """`stations` numbers the rows' stations in order, from 0."""
        samplings: dict[object, list[int]] = {}
        for row, stack in enumerate(stacks):
            key = stack.off_time.windows_ms.tobytes(), stack.base_frequency, stack.ramp_ms
            samplings.setdefault(key, []).append(row)
        self._alike = [(stacks[rows[0]], rows) for rows in samplings.values()]
        self._gather(stacks, errors)
        self.times = self.windows.mean(axis=2)
        start, end = span_ms or (0, math.inf)
        self.known = np.isfinite(self.values) & (self.errors > 0)
        self.known &= (self.times >= start) & (self.times <= end)
        self.values = np.where(self.known, self.values, 0)
        self.errors = np.where(self.known, self.errors, 0)
        self.sizes = np.maximum(np.abs(self.values), self.errors).max(axis=1) + 1e-300
        self.values /= self.sizes[:, None]
        self.errors /= self.sizes[:, None]
        self.trust = np.where(self.guessed, _GUESSED_TRUST, _TRUST)
        self._whiten(stacks, self._model_errors(stacks, stations))
        #: What a term must exceed to stand above the noise.
        self.threshold = np.where(self.known, SIGNIFICANT * self.errors, np.inf)
        self.above = np.abs(self.values) > self.threshold
        self.fittable = (self.known.sum(axis=1) >= FEWEST_WINDOWS) & self.above.any(axis=1)
        signs = np.sign(self.values) * self.above
        self.changes_sign = np.ptp(signs, axis=1) == 2
        envelope = envelope_of(np.abs(self.values) + self.errors * self.known)
        #: No term may be much larger than this.
        self.envelope = np.where(self.known, envelope, 1e30)
        self.first_ms, self.last_ms = 1.0, 1.0
        if self.known.any():
            self.first_ms, self.last_ms = self.times[self.known].min(), self.times[self.known].max()

    def signal_ends_ms(self, groups: Ints) -> Floats:
        """For each group of rows, the last time that stands out with the window before it."""
        paired = self.above & np.column_stack([self.above[:, :1], self.above[:, :-1]])
        ends = np.zeros(groups[-1] + 1)
        np.maximum.at(ends, groups, (self.times * paired).max(axis=1))
        return ends

    def has_plain_signal(self, groups: Ints) -> Bools:
        """For each group of rows, whether two windows in a row stand far above the noise."""
        # A guessed error is large wherever no law fits, so the quietest window has a say too.
        roots = np.sqrt(np.diff(self.windows)[..., 0])
        white = np.where(self.known, self._noise * roots, np.inf).min(axis=1, keepdims=True) / roots
        far = np.abs(self.values) > SIGNIFICANT * np.minimum(2 * self._noise, 20 * white)
        far &= self.known.sum(axis=1, keepdims=True) >= FEWEST_WINDOWS
        return np.bincount(groups, (far[:, 1:] & far[:, :-1]).any(axis=1)) > 0

    def host_modes(self) -> tuple[Floats, Floats, Floats]:
        """A ladder long enough for a power law: its log taus, its modes, and its waveform."""
        log_taus = ladder(self.first_ms / 30, self.last_ms * 3000)
        shapes = np.empty((len(self.values), len(log_taus), self.values.shape[1]))
        factors = np.empty(shapes.shape[:2])
        for stack, rows in self._alike:
            frequency = stack.base_frequency or 0.0
            quarter_ms = 250 / frequency if frequency > 0 else math.inf
            shapes[rows] = modes(self.windows[rows[0]], log_taus)[0]
            factors[rows] = waveform_factors(log_taus, quarter_ms, stack.ramp_ms or 0.0)
        return log_taus, shapes, factors

    def mode_table(self, log_taus: Floats) -> Floats:
        """The same modes on the windows of every row: shape (rows, modes, windows)."""
        shapes = np.empty((len(self.values), len(log_taus), self.values.shape[1]))
        for _, rows in self._alike:
            shapes[rows] = modes(self.windows[rows[0]], log_taus)[0]
        return shapes

    def _gather(self, stacks: Sequence[Stack], errors: Sequence[Floats]) -> None:
        orders = [usable_windows(stack) for stack, _ in self._alike]
        shape = len(stacks), max(1, *map(len, orders))
        #: The index of each window in its stack; -1 for padding.
        self.numbers = np.full(shape, -1)
        self.windows = np.tile([1.0, 2.0], (*shape, 1))
        self.values, self.errors = np.full(shape, np.nan), np.full(shape, np.nan)
        #: The share of log time that each window stands for.
        self.extents = np.zeros(shape)
        self.guessed = np.zeros(len(stacks), dtype=bool)
        for (stack, rows), order in zip(self._alike, orders):
            used = rows, slice(len(order))
            self.numbers[used], self.windows[used] = order, stack.off_time.windows_ms[order]
            self.values[used] = np.array([stacks[row].off_time.values for row in rows])[:, order]
            self.errors[used] = np.array([errors[row] for row in rows])[:, order]
            if len(order) > 1:
                self.extents[used] = np.gradient(np.log(stack.off_time.centres_ms[order]))
            stated = np.array([stacks[row].off_time.errors for row in rows]) > 0
            self.guessed[rows] = stated.mean(axis=1) < 0.5

    def _model_errors(self, stacks: Sequence[Stack], stations: Ints) -> Floats:
        """How far each value may lie from any law, noise apart."""
        sizes = np.abs(self.values)
        scales = (self.sizes / self.sizes.max())[:, None] + 1e-100
        field = np.zeros((stations[-1] + 1, sizes.shape[1]))
        np.maximum.at(field, stations, sizes * scales)
        field = np.minimum(field[stations] / scales, _WEAKEST * envelope_of(sizes))
        from_file = [bool(s.source) and s.off_time.correlation is None for s in stacks]
        self.rough = self.guessed | from_file
        earlier = np.maximum.accumulate(sizes * self.times**2, axis=1) / self.times**2
        return np.hypot(
            np.where(self.rough[:, None], _ROUGH * field, _EXACT * sizes),
            _RANGE * (earlier - sizes),
        )

    def _whiten(self, stacks: Sequence[Stack], model: Floats) -> None:
        """Set `whitening`: values times it have independent errors of 1."""
        # Weights that followed each error's own chance scatter would flatter the fit.
        roots = np.sqrt(np.diff(self.windows)[..., 0])
        levels = np.log(self.errors * roots + 1e-300) * self.known
        total, count = ndimage.uniform_filter1d(np.array([levels, self.known]), 5, mode="nearest")
        usual = np.exp(np.minimum(total / np.maximum(count, 0.1), 50)) / roots
        noise = np.clip(usual, self.errors / 1.3, self.errors * 1.3)
        self._noise = noise
        self.errors = np.where(self.known, np.sqrt(noise**2 + model**2 + 1e-24), 1)

        count = self.values.shape[1]
        correlation = np.empty((len(stacks), count, count))
        for _, rows in self._alike:
            correlation[rows] = overlap_correlation(self.windows[rows[0]])
        for row, stack in enumerate(stacks):
            if stack.off_time.correlation is not None:
                measured = stack.off_time.correlation[np.ix_(self.numbers[row], self.numbers[row])]
                # A measured matrix is too rough to invert as it is.
                correlation[row] += 0.25 * (np.nan_to_num(measured) - correlation[row])
        own = noise / self.errors
        correlation *= 0.98 * own[:, :, None] * own[:, None, :]
        correlation[:, np.arange(count), np.arange(count)] = 1
        self.whitening = _inverse_root(correlation) * (self.known / self.errors)[:, :, None]


def _inverse_root(correlation: Floats) -> Floats:
    count = correlation.shape[1]
    if np.count_nonzero(correlation) == len(correlation) * count:
        return correlation
    energies, axes = np.linalg.eigh(correlation)
    return axes / np.sqrt(np.maximum(energies, 0.02))[:, None, :]
