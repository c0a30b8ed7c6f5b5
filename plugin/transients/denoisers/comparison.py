"""Scoring denoisers on a record: against a true decay, or by how its two halves agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate

from ...errors import BhtemError
from ...types import Floats
from ..record import Record, cut_as_timed
from ..stacking.step import Stacking, stack_record
from ..steps import DENOISER_TITLES, DENOISERS, Denoising
from ..timing import OFF, polarities
from .autoencoder import Model, baselines
from .step import denoise

# A shift of this many standard errors, beyond the tolerated share, is no longer chance.
_BIASED = 4.0
_TOLERATED = 0.005
_PLAIN = Stacking("halverson")
_SWEPT = ("leading", "threshold")


@dataclass(frozen=True, eq=False)
class Score:
    """What is None could not be measured."""

    windows_ms: Floats
    #: Of each window from the plain stack of the raw record, in that stack's standard errors.
    shifts: Floats
    #: Whether some window moved by more than noise can explain.
    biased: bool
    #: The power that the halves' stacks share, over that by which a transient misses the other's.
    agreement_db: float | None = None
    #: The rms difference between the halves' stacked windows, in standard errors of the raw ones.
    window_scatter: float | None = None
    #: Against the truth, per sample of the off-time.
    snr_db: float | None = None
    mse: float | None = None
    mae: float | None = None
    relative_error: float | None = None


def title_of(settings: Denoising | None) -> str:
    if settings is None:
        return "None"
    title = DENOISER_TITLES[DENOISERS.index(settings.method)]
    if settings.method not in (*_SWEPT, "curve fit"):
        return title
    count = f", {settings.count} kept" if settings.method != "threshold" else ""
    levels = f", {settings.level} levels" if settings.level else ""
    return f"{title} ({settings.wavelet}{levels}{count})"


def swept(
    settings: Denoising, wavelets: Sequence[str], levels: Sequence[int], counts: Sequence[int]
) -> list[Denoising]:
    """The settings, and for a wavelet method also with each of these changed in turn."""
    if settings.method not in _SWEPT:
        return [settings]
    variants = [settings, *(replace(settings, wavelet=name) for name in wavelets)]
    variants += [replace(settings, level=level) for level in levels]
    variants += [replace(settings, count=count) for count in counts if settings.method == "leading"]
    return list(dict.fromkeys(variants))


def theory_at_samples(times_ms: Floats, values: Floats, record: Record) -> Floats:
    """A tabulated decay at each sample of a positive off-time."""
    off, per_ms = record.transients[OFF], record.timing.per_ms
    wanted = (np.arange(off.length) + off.lags.mean()) / per_ms
    if times_ms[0] > wanted[2] or times_ms[-1] < 0.99 * wanted[-2]:
        raise BhtemError(
            f"the true decay runs from {times_ms[0]:g} to {times_ms[-1]:g} ms. Give it from 0 to "
            f"{wanted[-1]:.5g} ms."
        )
    return interpolate.PchipInterpolator(times_ms, values)(wanted)


def score(
    record: Record,
    settings: Denoising | None,
    model: Model | None = None,
    truth: Floats | None = None,
) -> Score:
    """With no settings, that of the raw record. `truth` is as from `theory_at_samples`."""

    def cleaned(raw: Record) -> Record:
        return raw if settings is None else denoise(raw, settings, model)

    whole, plain = cleaned(record), stack_record(record, _PLAIN).off_time
    moved = stack_record(whole, _PLAIN).off_time.values - plain.values
    # With too few transients to scatter, a window's error follows from the samples' noise.
    samples = np.maximum(np.diff(plain.windows_ms)[:, 0] * record.timing.per_ms, 1)
    white = record.noise / np.sqrt(samples * record.half_periods)
    errors = np.maximum(np.fmax(plain.errors, white), 1e-9 * np.abs(plain.values).max() + 1e-300)
    biased = np.abs(moved) > _BIASED * errors + _TOLERATED * np.abs(plain.values)
    result = Score(plain.windows_ms, moved / errors, bool(biased.any()))
    if truth is not None:
        misses = _signed(whole) - truth
        mse, large = float(np.mean(misses**2)) + 1e-300, np.abs(truth) > 0
        result = replace(
            result,
            snr_db=float(10 * np.log10(np.mean(truth**2) / mse + 1e-300)),
            mse=mse,
            mae=float(np.abs(misses).mean()),
            relative_error=float(np.mean(np.abs(misses[:, large] / truth[large])))
            if large.any()
            else None,
        )
    if record.half_periods < 8 or record.source is None:
        return result
    # Each half is denoised by itself, or a method that mixes transients would agree with itself.
    timing, length = record.timing, record.half_periods // 4 * 4 * record.timing.quarter
    halves = []
    for start in (timing.start, timing.start + length):
        head = max(int(start), 0)
        piece = record.source[head : int(np.ceil(start + length))]
        halves.append(cleaned(cut_as_timed(piece, replace(timing, start=start - head, lost=()))))
    one, other = (_signed(half) for half in halves)
    one, other = (rows[:, : min(one.shape[1], other.shape[1])] for rows in (one, other))
    # Against the other half's stack, since steady mains is alike in single transients too.
    mean, other_mean = one.mean(axis=0), other.mean(axis=0)
    shared = float(np.mean(mean * other_mean))
    apart = float(np.mean((one - other_mean) ** 2) + np.mean((other - mean) ** 2)) / 2
    own = replace(_PLAIN, windows_ms=tuple(map(tuple, plain.windows_ms.tolist())))
    first, second = (stack_record(half, own).off_time.values for half in halves)
    return replace(
        result,
        agreement_db=float(10 * np.log10(max(shared, 1e-6 * apart, 1e-300) / max(apart, 1e-300))),
        window_scatter=float(np.sqrt(np.mean(((first - second) / (2 * errors)) ** 2))),
    )


def _signed(record: Record) -> Floats:
    """The off-times as under a positive current, each without its own baseline."""
    rows = record.transients[OFF].samples()
    return (rows - baselines(rows)) * polarities(len(rows))[:, None]
