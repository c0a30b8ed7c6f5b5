"""The stacking step: a record becomes a windowed decay, with errors and quality figures."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import BhtemError
from ...robust import median
from ...stacks.review import last_window_above_noise
from ...stacks.stack import Decay, Stack
from ...stacks.windows import SCHEMES, check_windows, crone_windows, log_windows, smartem_windows
from ...types import Bools, Floats
from ...wording import significant
from ..baseline.narrow_noise import NarrowNoise, find_narrow_noise
from ..correction.replacement import replacement_matrix, segment_numbers
from ..halverson import triples
from ..mains.locked import HUM_FITTED, HUM_STAYS, locked_hum
from ..record import Record
from ..review import review
from ..steps import STACKING_TITLES, STACKINGS
from ..timing import OFF, ON
from . import averages
from .hidden_ramp import hidden_ramp_ms

_BIWEIGHT = "biweight"
# Narrow noise is reported once keeping it out makes the errors so many times as large.
_COSTLY = 1.5


@dataclass(frozen=True)
class Stacking:
    method: str = "robust"
    scheme: str = "smartem"
    #: For the scheme "log".
    window_count: int = 30
    #: The user's own windows, which replace the scheme.
    windows_ms: tuple[tuple[float, float], ...] | None = None
    #: A stored stack is done again as it was done then. Edition 1 took the biweight of triples.
    edition: int = 2

    def __post_init__(self) -> None:
        for value, known in ((self.method, STACKINGS), (self.scheme, SCHEMES)):
            if value not in known:
                raise BhtemError(f'"{value}" is not one of: {", ".join(known)}.')


def stack_record(record: Record, settings: Stacking | None = None) -> Stack:
    """Stack the off-time and the on-time. The result has no hole, station or units yet."""
    settings = settings or Stacking()
    timing = record.timing
    windows, notes = choose_windows(record, settings)
    for hum in locked_hum(record):
        record = replace(record, hum=(*record.hum, *hum.left_in(timing.sample_rate)))
        if HUM_FITTED.format(hum.nominal_hz) not in record.notes:
            notes.append(HUM_STAYS.format(hum.nominal_hz))
    method = _BIWEIGHT if (settings.method, settings.edition) == ("robust", 1) else settings.method
    narrow = find_narrow_noise(record) if method == "robust" else NarrowNoise()
    off = _average(record, OFF, windows, method, narrow)
    off_time = Decay(windows, off.values, off.errors, off.correlation)
    on_time, primary, used = None, None, off.used
    if ON in record.transients:
        length_ms = (timing.stated_quarter - timing.ramp(ON)) / timing.per_ms
        inside = windows[windows[:, 1] <= length_ms]
        # The primary of a magnetometer is its level over the last fifth of the on-time.
        on_windows = np.vstack([inside, [0.8 * length_ms, length_ms]])
        on = _average(record, ON, on_windows, method, narrow)
        on_time = Decay(inside - length_ms - timing.ramp_ms, on.values[:-1], on.errors[:-1])
        primary, used = _primary(record, float(on.values[-1])), used + on.used
    if settings.method == "mean" and record.half_periods >= 6:
        level = _average(record, OFF, windows, "halverson")
        if (np.abs(off.values - level.values) > 2 * level.errors + 1e-6 * np.abs(off.values)).any():
            notes.append("drift biases the mean; stack with Halverson")
    title = STACKING_TITLES[STACKINGS.index(settings.method)]
    if len(narrow.poles):
        title += f"; {narrow.describe()} kept out"
        if narrow.near_harmonic(record.half_periods) or off.cost > _COSTLY:
            at = f" at about {significant(narrow.nearest_hz)} Hz" if narrow.nearest_hz else ""
            notes.append(
                f"narrow noise{at} lies so near an odd harmonic of the base that some may stay in: "
                "let the probe settle, or change the base frequency"
            )
    if ramp_ms := hidden_ramp_ms(record):
        notes.append(
            f"the off-time opens with about {significant(ramp_ms, 2)} ms of ramp, so check ramp_ms"
        )
    reasons, overload = review(record, used)
    return Stack(
        hole="",
        loop="",
        station=0.0,
        component="",
        off_time=off_time,
        on_time=on_time if on_time and len(on_time.values) else None,
        primary=primary,
        base_frequency=timing.base_frequency,
        ramp_ms=timing.ramp_ms,
        overload=overload,
        transients_used=used,
        noise=record.noise,
        last_window=last_window_above_noise(off_time),
        review="; ".join(dict.fromkeys([*reasons, *notes])),
        history=(
            *dict.fromkeys(step.describe() for step in record.steps),
            f"Stacked: {title}",
        ),
    )


def choose_windows(record: Record, settings: Stacking) -> tuple[Floats, list[str]]:
    """The windows in ms that the record's off-time holds, and notes on the user's others."""
    timing, off = record.timing, record.transients[OFF]
    samples = timing.stated_quarter - timing.ramp(OFF) if timing.base_frequency else off.length
    until_ms = samples / timing.per_ms * (1 + 1e-9)
    # Unless a sample falls on time zero, nothing is known of the first sample interval.
    from_ms = (1 - 1e-9) / timing.per_ms if off.lags.any() else 0.0
    notes = []
    if settings.windows_ms is not None:
        wanted = check_windows(settings.windows_ms)
        windows = wanted[wanted[:, 1] <= until_ms]
        if len(windows) < len(wanted):
            notes.append(f"windows that end after the off-time ({until_ms:.5g} ms) were left out")
        if (windows[:, 0] < off.lags.max() / timing.per_ms).any():
            notes.append("the first window starts before the first sample and is extrapolated")
    elif settings.scheme == "log":
        windows = log_windows(1 / timing.per_ms, samples / timing.per_ms, settings.window_count)
    else:
        windows = (smartem_windows if settings.scheme == "smartem" else crone_windows)(until_ms)
        windows = windows[windows[:, 0] >= from_ms]
    if len(windows) == 0:
        raise BhtemError(
            f"no window lies inside its off-time of {until_ms:.5g} ms. Choose other windows."
        )
    return windows, notes


def _average(
    record: Record, kind: int, windows_ms: Floats, method: str, narrow: NarrowNoise | None = None
) -> averages.Average:
    windows = windows_ms * record.timing.per_ms
    means = record.transients[kind].means(windows)
    average = average_means(record, kind, means, method, narrow)
    if record.scatter is not None:
        raw = average_means(record, kind, record.scatter[kind].means(windows), method, narrow)
        # What the denoiser moved may be bias, which no scatter shows.
        moved = np.abs(average.values - raw.values)
        errors = np.fmax(average.errors, np.maximum(raw.errors, moved))
        average = replace(average, errors=errors, correlation=raw.correlation)
    shifts = averages.hum_shifts(windows_ms, record.hum)
    if record.timing.uncertainty:
        shifts = np.column_stack([shifts, _timing_shift(record, kind, windows, means)])
    return averages.widened(average, shifts)


def _timing_shift(record: Record, kind: int, windows: Floats, means: Floats) -> Floats:
    """What one standard error of time zero does to each window, where that shows in the noise."""
    moved = record.transients[kind].means(windows + record.timing.uncertainty)
    change = average_means(record, kind, moved - means, "halverson")
    squares = change.values**2 - 4 * np.nan_to_num(change.errors) ** 2
    return np.sign(change.values) * np.sqrt(np.maximum(squares, 0))


def average_means(
    record: Record, kind: int, means: Floats, method: str, narrow: NarrowNoise | None = None
) -> averages.Average:
    """Average anything measured once per transient, honouring the record's replacements."""
    replacement = replacement_matrix(record, kind)
    if method == "robust":
        taps = (narrow or NarrowNoise()).taps
        return averages.robust_halverson(means, replacement, record.sound(kind), taps)
    if method == _BIWEIGHT:
        return averages.biweight_halverson(means, replacement, _usable_triples(record, kind))
    return (averages.halverson if method == "halverson" else averages.plain_mean)(
        means, replacement
    )


def _usable_triples(record: Record, kind: int) -> Bools:
    """Triples of sound transients, or of ones bridged by their two next neighbours.

    Bridging hands a lost transient's weight to those neighbours, and so keeps the two other
    members of its triples in use. Across a break or a longer gap it would bring in drift.
    """
    sound, segments = record.sound(kind), segment_numbers(record, kind)
    good = sound.copy()
    good[2:-2] |= sound[:-4] & sound[4:] & (segments[:-4] == segments[4:])
    return good[:-2] & good[1:-1] & good[2:]


def _primary(record: Record, plateau: float) -> float:
    """A coil sees the primary as a pulse in the ramp, and a magnetometer as a plateau."""
    if record.pulse is None:
        return plateau
    corrected = replacement_matrix(record, OFF) @ record.pulse
    pulse = float(median(triples(corrected))) if len(corrected) >= 3 else float(corrected[0])
    return pulse if abs(pulse) > 5 * max(abs(plateau), record.noise) else plateau
