"""Faults that every transient shares, so that only the stacked waveform betrays them."""

from __future__ import annotations

import numpy as np

from ...types import Floats
from ..exponentials import decay_family
from ..halverson import halverson_weights
from ..matrices import coarse
from ..record import Record
from ..timing import OFF, ON

HUM_STAYS = "mains at {:.0f} Hz is an odd harmonic of the base frequency and stays in"
_LONGEST_MS = 6.0
# A sensor's own filter rounds an edge over a few samples.
_SHORTEST_SPAN = 3
_SMOOTH_SHAPES, _MOST_POINTS = 6, 1000


def hidden_ramp_ms(record: Record) -> float | None:
    """How much of a ramp the off-time opens with; None if it opens with a decay.

    Over three equal spans a decay falls by like factors. A ramp holds for two and then ends:
    in its level for a coil, and in its slope for a magnetometer.
    """
    part, per_ms = record.transients[OFF], record.timing.per_ms
    longest = int(min(_LONGEST_MS * per_ms / 2, part.length / 4))
    if longest <= _SHORTEST_SPAN:
        return None
    head = _stacked(record, slice(3 * longest + 1))
    spans = np.arange(_SHORTEST_SPAN, longest + 1)
    edges = np.arange(4)[:, None] * spans
    least = max(0.15 * np.abs(head).max(), 20 * record.noise / np.sqrt(record.half_periods))
    levels = np.diff(np.append(0, np.cumsum(head))[edges], axis=0) / spans
    for sizes in (levels, np.diff(head[edges], axis=0)):
        first, second, third = sizes * np.sign(sizes[0])
        ends = (first > least) & (second > 0.75 * first) & (np.abs(third) < 0.25 * second)
        if ends.any():
            return float(2 * spans[np.where(ends, second - np.abs(third), 0).argmax()] / per_ms)
    return None


def stacked_hum(record: Record) -> list[tuple[float, float]]:
    """Mains that is an odd harmonic of the base, and so was stacked as signal: Hz and rms."""
    timing, length = record.timing, min(part.length for part in record.transients.values())
    base, found = timing.base_frequency, []
    if base is None or length < 40:
        return []
    for hertz in (50.0, 60.0):
        if abs(hertz % (2 * base) - base) > 0.1 or hertz > timing.sample_rate / 2:
            continue
        off, on = (_stacked(record, slice(length // 8, length), kind) for kind in (OFF, ON))
        # The decay of the on-time cancels that of the off-time. The hum does not: it has
        # turned by a right angle.
        alone, both = (_sine_rms(wave, hertz / timing.sample_rate) for wave in (off, off + on))
        if alone and 0.7 < both / np.sqrt(2) / alone < 1.4:
            found.append((hertz, alone))
    return found


def _sine_rms(wave: Floats, cycles_per_sample: float) -> float:
    """That of a sine which rules what a smooth decay leaves unexplained; else 0."""
    turns = 2 * np.pi * cycles_per_sample * np.arange(len(wave))
    rows = coarse(np.vstack([wave, np.cos(turns), np.sin(turns)]), 1 + len(wave) // _MOST_POINTS)
    smooth = decay_family(rows.shape[1])[:_SMOOTH_SHAPES]
    rest, *sines = rows - (rows @ smooth.T) @ smooth
    amounts = np.linalg.lstsq(np.transpose(sines), rest, rcond=None)[0]
    rules = np.sum((amounts @ sines) ** 2) > max(0.3, 30 / len(rest)) * (rest @ rest)
    return float(rules * np.linalg.norm(amounts) / np.sqrt(2))


def _stacked(record: Record, columns: slice, kind: int = OFF) -> Floats:
    part, weights = record.transients[kind], halverson_weights(record.half_periods)
    if part.basis is None:
        return np.einsum("i,ij->j", weights, part.data[:, columns])
    return np.einsum("i,ij->j", weights @ part.data, part.basis.synthesis[:, columns])
