"""When a turn-off begins, to a fraction of a sample.

A ramp that is extended backwards meets the level of the on-time where it began. A coil's
pulse and a sudden step are integrated until they are such a ramp, and a ramp that sets in
smoothly is differentiated. Polynomials of several degrees are fitted to several parts of it,
since neither its curve nor the receiver's filter is known. The fit that its neighbours agree
with best is taken, and their disagreement counts in its error.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import linear
from ..robust import median, spread
from ..types import Floats
from .edges import calm_noise
from .timing import span_changes

# A ramp of fewer samples is taken as a step at its middle.
_SHORTEST_RAMP = 8
# So many samples are fitted after a step, and at most so many in a ramp.
_AFTER_STEP, _LONGEST_FIT = 20.0, 160.0
# Samples left out after the corner, which the receiver's filter rounds.
_SKIPS = np.array([0.3, 1.5, 3.0, 5.0, 8.0])
_SHARES = np.array([1.0, 0.6])
_TERMS = 6
_GOOD_ENOUGH = 0.15
# Fits close in on the onset slowly, so one is out by more than it differs from the next.
_SLOWNESS = 2.5
# A corner that is rounded by a sample is delayed by up to so many.
_DELAY_PER_ROUNDING = 16.0
# Any receiver that resolves a sudden edge delays it by up to so many samples.
_SENSOR_DELAY = 1.2
# The most that the rounding by an ordinary filter suggests.
_FILTER_DELAY = 4.5
# In samples: what a conductor bends a ramp by, which the curves follow well.
_USUAL_BEND = 0.15
#: The standard deviation of a time that is known only to lie between two samples.
BETWEEN_SAMPLES = 12**-0.5


@dataclass(frozen=True)
class Onset:
    #: In samples, counted as the times that were given.
    time: float
    error: float
    #: How much earlier it may truly be, since a filter or conductive ground rounds the corner:
    #: by what the record shows, and by what its noise could hide.
    delay: float = 0.0
    hidden_delay: float = 0.0
    #: Whether the edge is a jump, which was integrated.
    sudden: bool = False
    #: Whether its very beginning is lost in the noise.
    faint: bool = False


def jump_columns(rows: Floats, calm: int) -> Floats | None:
    """If the edges jump from one sample to the next with nothing between: the middle of each.

    Such a record, made with no filter, says nothing of fractions of a sample.
    """
    rises = np.diff(rows[:, calm:], axis=1)
    sizes = np.abs(rises)
    at = (sizes[:, 2:-2] > 0.6 * sizes.max(axis=1, keepdims=True)).argmax(axis=1) + 2
    around = np.take_along_axis(rises, at[:, None] + np.arange(-2, 3), axis=1)
    noise = np.sqrt(2) * calm_noise(rows)
    jump = float(median(np.abs(around[:, 2])))
    if not jump > 8 * noise:
        return None
    around = around * np.sign(around[:, 2:3]) / jump
    beside = median(np.abs(around[:, 1]) + np.abs(around[:, 3]))
    return calm + at + 0.5 if beside < 0.1 + 2 * noise / jump else None


def aliasing(rows: Floats, marks: Floats, ramp: float) -> float:
    """How far a sudden edge's time may be out for where it falls between two samples.

    The more of the edge lies in one interval, the less the samples say of where in it.
    """
    reach = int(ramp) + 8
    columns = np.rint(marks).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    near = np.take_along_axis(rows, np.clip(columns, 0, rows.shape[1] - 1), axis=1)
    rises = np.abs(median(np.diff(near, axis=1)))
    at = int((rises[1:-1] >= 0.5 * rises[1:-1].max()).argmax())
    share = rises[at : at + 3].max() / max(rises[at : at + 3].sum(), 1e-300)
    return float(BETWEEN_SAMPLES * (max(share - 0.4, 0) / 0.55) ** 2)


def clipped_level(rows: Floats) -> tuple[bool, bool]:
    """Whether the on-time rests on the receiver's rail, and whether anything else does."""
    still = np.diff(rows, axis=1) == 0
    if not still.any():
        return False, False
    extreme = (rows == rows.max(axis=1, keepdims=True)) | (rows == rows.min(axis=1, keepdims=True))
    railed = still & extreme[:, 1:]
    # A record without noise, or with very few levels, stands still elsewhere too.
    if not railed.any() or (still & ~railed).sum() > 0.2 * (~railed).sum():
        return False, False
    quiet = float(spread(np.diff(rows[:, -12:], 3, axis=1).ravel()))
    if quiet < 1e-5 * np.abs(rows).max():
        return False, False
    before = (railed[:, :16].mean(axis=1) > 0.9).mean() > 0.25
    return bool(before), bool((railed.sum(axis=1) >= 2).mean() > 0.25)


def _first_guess(rows: Floats, times: Floats, ramp: float, calm: int) -> tuple[float, float | None]:
    """About when the usual edge begins; and if it is plain, the first sample that stirs at all.

    The first change that stands out counts, as the ramp may not be what is stated.
    """
    grid = np.arange(times[:, 0].max(), times[:, -1].min())
    columns = np.clip(np.rint(grid - times[:, :1]).astype(np.int64), 0, rows.shape[1] - 1)
    rows = np.take_along_axis(rows, columns, axis=1)
    span, calm = max(1, int(ramp / 8)), min(calm, len(grid) // 2)
    changes = np.abs(median(span_changes(rows, span)))
    hum, most = changes[:calm].max(initial=0), changes.max()
    if most > 5 * hum:
        begun, stirs = (
            float(grid[(changes > max(share * most, 2 * hum)).argmax() + 2 * span - 1])
            for share in (0.12, 0.005)
        )
        return begun - 1, stirs

    near = (grid > -2 * ramp - 24) & (grid < ramp + 12)
    grid, rows = grid[near], rows[:, near]
    usual = median(rows - rows[:, : max(2, len(grid) // 5)].mean(axis=1, keepdims=True))
    usual /= usual[np.abs(usual).argmax()] or 1.0
    half = max(int((usual >= 0.5).argmax()), 1)
    quarter = int(np.flatnonzero(usual[:half] < 0.25).max(initial=0))
    return float(2 * grid[quarter] - grid[half] + 1), None


def find_onset(rows: Floats, times: Floats, ramp: float, calm: int) -> Onset | None:
    """The onset that the rows share, each of which opens with `calm` samples of on-time.

    `times` holds that of each sample, counted from a mark on the edge. None if no curve fits.
    """
    if times[:, -1].min() < max(times[:, 0].max(), 0) + ramp / 2 + 4:
        return None
    guess, stirs = _first_guess(rows, times, ramp, calm)
    latest = guess + 3 + (ramp if stirs is None else ramp / 6)
    best = None
    for integrals in _integrations(rows, times - guess, ramp):
        found = _settled(rows, times, guess, ramp, integrals)
        if found and found.time < latest and found.error < (best.error if best else 1 + ramp / 3):
            best = found
        if best and best.error < _GOOD_ENOUGH and best.delay < _FILTER_DELAY:
            break
    if best and stirs is None:
        # The noise hides whether the ramp is straight.
        return replace(best, error=float(np.hypot(best.error, ramp / 12)), faint=True)
    if best and stirs is not None and best.time > stirs + 0.6:
        return replace(best, delay=max(best.delay, best.time - stirs + 2))
    return best


def _integrations(rows: Floats, times: Floats, ramp: float) -> tuple[int, ...]:
    """How often an edge that begins near time 0 may have to be integrated to be a ramp."""
    if ramp < _SHORTEST_RAMP:
        return (1, 2)
    at = np.clip(np.rint([-3, 0.4 * ramp + 1, 0.8 * ramp] - times[:, :1]), 0, rows.shape[1] - 1)
    early, late = median(np.diff(np.take_along_axis(rows, at.astype(np.int64), axis=1), axis=1))
    # A coil's pulse is all there at once.
    return (1,) if late * np.sign(early) < 0.15 * abs(early) else (0, -1, 1)


def _settled(
    rows: Floats, times: Floats, corner: float, ramp: float, integrals: int
) -> Onset | None:
    """Fit again until the samples that are left out lie about the onset itself."""
    unsettled = None
    for _ in range(3):
        found = _extended_back(rows, times - corner, ramp, integrals)
        if found is None:
            return None
        move, corner = found.time, corner + found.time
        found = replace(found, time=corner, sudden=integrals > 0)
        if abs(move) < max(0.6, found.error):
            return found
        unsettled = replace(found, time=corner - move / 2, error=float(np.hypot(found.error, move)))
    return unsettled


def _as_ramp(
    rows: Floats, times: Floats, clear: float, length: float, integrals: int
) -> tuple[Floats, Floats] | None:
    """The rows from `clear` before the corner, less the on-time's line, and integrated."""
    begin = int(np.searchsorted(times[times[:, 0].argmax()], -clear))
    end = int(np.searchsorted(times[times[:, 0].argmin()], length)) + 2
    calm = rows[:, max(begin - int(2 * length), 0) : begin]
    if calm.shape[1] < 4:
        return None
    across = np.arange(calm.shape[1]) - (calm.shape[1] - 1) / 2
    slopes = calm @ across / (across @ across)
    rows, times = rows[:, begin:end], times[:, begin:end]
    onward = across[-1] + 1 + np.arange(rows.shape[1])
    rows = rows - calm.mean(axis=1, keepdims=True) - slopes[:, None] * onward
    if integrals < 0:
        return np.diff(rows, axis=1), times[:, 1:] - 0.5
    for _ in range(integrals):
        rows = np.cumsum(rows, axis=1)
    return rows, times + 0.5 * integrals


def _extended_back(rows: Floats, times: Floats, ramp: float, integrals: int) -> Onset | None:
    """The onset near time 0, if the rows are a ramp after so many integrations."""
    step = ramp < _SHORTEST_RAMP
    if step:
        starts, length = ramp + _SKIPS, ramp + _AFTER_STEP
    else:
        starts, length = _SKIPS, min(ramp, _LONGEST_FIT)
    clear = 4 + ramp / 6
    prepared = _as_ramp(rows, times, clear, length, integrals)
    if prepared is None:
        return None
    values, times = prepared
    # The filter rounds the end of the ramp too.
    ends = np.minimum(_SHARES[:, None] * length, length - 0.3 - _SKIPS / 2)
    fits = _Fits(values, times, np.broadcast_to(starts, ends.shape), ends, length)
    roots, errors = fits.roots(ramp / 2 if step else 0.0)
    roots = np.where((roots > -2 * clear) & (roots < starts[:, None] + clear), roots, np.nan)

    # Axes: the share of the ramp, the samples skipped, the degree.
    lower = np.abs(np.diff(roots, axis=2, prepend=np.nan))
    later = np.abs(np.diff(roots, axis=1, append=np.nan))
    # A line has no lower degree to agree with, nor the last skip a later one.
    doubts = np.sqrt(errors**2 + lower**2 + later**2)
    if integrals > 0 and not step:
        # A pulse that is resolved has passed a filter, so its first samples are rounded.
        doubts[:, np.flatnonzero((3 if ramp > 11 else 1) > _SKIPS)] = np.nan
    if np.isnan(doubts).all():
        return None
    share, skip, degree = map(int, np.unravel_index(np.nanargmin(doubts), doubts.shape))
    best = (share, skip, degree)
    time, noise = float(roots[best]), float(errors[best])
    beyond_noise = [
        max(lower[best] ** 2 - 2 * noise**2, 0) / _SLOWNESS**2,
        max(later[best] ** 2 - errors[share, skip + 1, degree] ** 2, 0),
    ]
    # A curve that only the next degree could show may be hidden in its noise.
    hidden = float(errors[share, skip, min(degree + 1, _TERMS - 2)]) / 2
    error = float(
        np.sqrt(np.fmax(noise, min(hidden, 2 * noise)) ** 2 + _SLOWNESS**2 * sum(beyond_noise))
    )
    delay = _SENSOR_DELAY if integrals > 0 else 0.0
    if step:
        # The middle of a ramp that is curved is not quite where it seems.
        return Onset(time - ramp / 2, float(np.hypot(error, 0.04 * ramp)), delay + ramp / 6)
    rounding, scatter = fits.rounding(best, time)
    delay += _DELAY_PER_ROUNDING * max(abs(rounding) - scatter, 0)
    # Ground that holds the field bends the whole ramp, so that a straight line starts late.
    # It also keeps the fits from agreeing.
    bent = min(float(np.nan_to_num(roots[0, 2, 0] - time)), 20 * float(doubts[best]))
    bent = max(bent - _USUAL_BEND, 0)
    # More delay than a filter gives is the ground's or the ramp's own, and no part of time zero.
    error = float(np.sqrt(error**2 + (max(delay - _FILTER_DELAY, 0) / 4) ** 2 + (bent / 2) ** 2))
    delay += 3 * bent
    return Onset(time, error, delay, 1.5 * _DELAY_PER_ROUNDING * scatter)


class _Fits:
    """Polynomials of each degree from 1 on, through all rows together, over each of some spans."""

    def __init__(
        self, values: Floats, times: Floats, starts: Floats, ends: Floats, length: float
    ) -> None:
        self._values, self._times, self._half = values, times, length / 2
        powers = self._powers(times, 2 * _TERMS - 1)
        inside = (times[:, None] >= starts.reshape(-1, 1)) & (times[:, None] <= ends.reshape(-1, 1))
        both = np.concatenate([powers, powers[..., :_TERMS] * values[..., None]], axis=2)
        sums = (inside.astype(float) @ both).reshape(len(values), *starts.shape, -1)
        # Rows that follow each other are summed, so that hum cancels as it does in the stack.
        size = 4 if len(values) >= 32 else 2 if len(values) >= 12 else 1
        sums = np.add.reduceat(sums, np.arange(0, len(values), size))
        terms = np.arange(_TERMS)
        self._normal, self._right = sums[..., terms[:, None] + terms], sums[..., -_TERMS:]
        self._has = terms <= terms[1:, None]
        pairs = self._has[:, :, None] & self._has[:, None]
        normal = np.where(pairs, self._normal.sum(axis=0)[:, :, None], np.eye(_TERMS))
        self._inverse = linear.inverse(normal + 1e-11 * np.eye(_TERMS)) * pairs
        self._amounts = (self._inverse @ self._right.sum(axis=0)[:, :, None, :, None])[..., 0]
        self._enough = (ends - starts)[..., None] >= terms[1:] + 1.5

    def _powers(self, times: Floats, count: int = _TERMS) -> Floats:
        scaled = times / self._half - 1
        return np.vander(scaled.ravel(), count, increasing=True).reshape(*times.shape, count)

    def _slopes(self, powers: Floats, amounts: Floats) -> Floats:
        return (powers[..., :-1] * amounts[..., 1:]) @ np.arange(1, _TERMS) / self._half

    def roots(self, near: float) -> tuple[Floats, Floats]:
        """Where each crosses zero, or NaN; and the error that the scatter of the rows gives it."""
        roots = np.full(self._amounts.shape[:-1], near)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for _ in range(4):
                powers = self._powers(roots)
                slopes = self._slopes(powers, self._amounts)
                moves = (powers * self._amounts).sum(axis=-1) / slopes
                roots = roots - moves
            weights = (self._inverse @ powers[..., None])[..., 0]
            misses = self._right[:, :, :, None] - self._amounts @ self._normal
            pulls = (misses * weights).sum(axis=-1) / slopes
            errors = np.sqrt((pulls**2).sum(axis=0) * len(pulls) / max(len(pulls) - 2, 1))
            return np.where(self._enough & (np.abs(moves) < 0.01), roots, np.nan), errors

    def rounding(self, which: tuple[int, int, int], root: float) -> tuple[float, float]:
        """By how many samples the two about the corner lie inside it, and the error of that."""
        amounts = self._amounts[which]
        before = np.clip((self._times < root).sum(axis=1) - 1, 0, self._times.shape[1] - 2)
        near = before[:, None] + np.arange(2)
        times, values = (np.take_along_axis(a, near, axis=1) for a in (self._times, self._values))
        line = np.where(times > root, self._powers(times) @ amounts, 0)
        slope = float(self._slopes(self._powers(np.array(root)), amounts))
        inside = (values - line).mean(axis=1) / slope
        return float(inside.mean()), float(inside.std() / np.sqrt(len(inside)))
