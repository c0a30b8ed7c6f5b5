"""The denoising step: remove mains, apply a method, and check that the signal survived."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import BhtemError
from ...parallel import in_turn
from ...robust import median, spread
from ...stacks.windows import contiguous
from ...types import Floats
from ...wording import significant
from ..correction.replacement import assemble
from ..halverson import sample_noise, triples
from ..mains.locked import HUM_FITTED, HUM_STAYS, locked_hum, without_locked_hum
from ..mains.removal import mains_in_passband, remove_mains
from ..matrices import product
from ..record import Record, Transients
from ..steps import DENOISERS, MAINS, Denoising, is_mains
from ..timing import OFF, polarities
from . import curvefit, decayfit, leading
from .autoencoder import Model
from .kalman import kalman_filter
from .pca import principal_part
from .threshold import RULES, threshold_wavelets

# These bend all transients alike, so their scatter no longer shows their error.
_HIDE_SCATTER = ("curve fit", "threshold", "pca", "kalman", "autoencoder")
# A shift is reported once it passes this share of the signal, and the noise.
_TOLERATED_SHIFT = 0.005
_MACHINE_STAYS = (
    "narrow noise at {:.4g} Hz comes so near an odd harmonic of the base that some stays in"
)
_CHECKED_SAMPLES = 2048


def denoise(
    record: Record, settings: Denoising | None = None, model: Model | None = None
) -> Record:
    """Denoise the body of every transient; ramps lose only their mains.

    The last of the result's `steps` holds the settings with every choice filled in. Only
    the autoencoder needs a `model`.
    """
    settings = settings or Denoising()
    for value, known in (
        (settings.method, DENOISERS),
        (settings.mains, MAINS),
        (settings.rule, RULES),
    ):
        if value not in known:
            raise BhtemError(f'"{value}" is not one of: {", ".join(known)}.')
    record, settings = without_mains(record, settings)
    before, notes = record.transients, list(record.notes)
    if settings.level is None:
        settings = replace(settings, level=leading.automatic_level(before[OFF].length))
    after = {}
    for kind in sorted(before, reverse=True):
        # The off-time comes first, and its choices hold for the on-time too.
        after[kind], settings = _apply(record, kind, settings, model, notes)
    with in_turn:
        notes += _distortion(before[OFF], after[OFF], record)
        removed_rms = _removed_rms(before[OFF], after[OFF])
    hides = settings.method in _HIDE_SCATTER
    return replace(
        record,
        transients=after,
        scatter=record.scatter or (before if hides else None),
        steps=(*record.steps, settings),
        notes=tuple(notes),
        removed_rms=removed_rms,
    )


def without_mains(record: Record, settings: Denoising) -> tuple[Record, Denoising]:
    """The record less its mains, and the settings with the lines that were removed."""
    if settings.mains == "off":
        return record, replace(settings, mains_lines=())
    fresh = not any(isinstance(step, Denoising) for step in record.steps)
    samples = record.source if fresh and record.source is not None else assemble(record, False)
    nominal = (50.0, 60.0) if settings.mains == "automatic" else (float(settings.mains),)
    cleaned, lines, hum = remove_mains(
        samples,
        record.timing,
        nominal_hz=nominal,
        lines=settings.mains_lines,
        machines=settings.mains == "automatic",
        weighted=settings.edition > 1,
    )
    if lines:
        record = replace(record.with_source(cleaned), hum=(*record.hum, *hum))
    notes = []
    for line in lines:
        hertz = mains_in_passband([line], record.timing, record.count)
        if hertz and is_mains(line[0]):
            notes.append(HUM_STAYS.format(hertz))
        elif hertz or not (is_mains(line[0]) or _negligible(record, line[0])):
            notes.append(_MACHINE_STAYS.format(line[0]))
    for locked in locked_hum(record, nominal) if settings.edition > 1 else ():
        if quiet := without_locked_hum(record, cleaned, locked):
            record, notes = quiet, [HUM_FITTED.format(locked.nominal_hz)]
            break
    return replace(record, notes=(*record.notes, *notes)), replace(settings, mains_lines=lines)


def _negligible(record: Record, hertz: float) -> bool:
    """Whether what may be left of a line is lost in the noise of the window that it harms most."""
    timing = record.timing
    reach = 2 * (timing.base_frequency or 0)
    left = sum(rms**2 for at, rms in record.hum if abs(at - hertz) <= reach)
    samples = min(timing.sample_rate / hertz / 2, timing.quarter / 4) * record.half_periods
    return left < 4 * sample_noise(record.transients[OFF].data) ** 2 / samples


def _apply(
    record: Record, kind: int, settings: Denoising, model: Model | None, notes: list[str]
) -> tuple[Transients, Denoising]:
    rows, lags = record.transients[kind].samples(), record.transients[kind].lags
    method, wavelet, level = settings.method, settings.wavelet, settings.level or 1
    if method in ("leading", "curve fit"):
        count = settings.count
        basis = leading.leading_basis(rows.shape[1], wavelet=wavelet, level=level, count=count)
        if basis is None:
            kept = leading.keep_leading(rows, wavelet=wavelet, level=level, count=count)
            result = Transients(kept, lags)
        else:
            result = Transients(basis.project(rows), lags, basis)
        if method == "leading":
            return result, settings
        prominence = settings.prominence or curvefit.PROMINENCE_PER_NOISE * record.noise
        settings = replace(settings, prominence=prominence)
        rows = np.array([curvefit.mend_by_curve_fit(row, prominence) for row in result.samples()])
    elif method == "decay fit":
        rows = decayfit.without_bursts(rows)
        rank = settings.rank or decayfit.automatic_rank(rows)
        rows, settings = decayfit.fit_decays(rows, rank), replace(settings, rank=rank)
    elif method == "threshold":
        rule, soft = settings.rule, settings.soft
        rows = threshold_wavelets(rows, wavelet=wavelet, level=level, rule=rule, soft=soft)
    elif method == "pca":
        rows, rank = principal_part(rows, settings.rank)
        settings = replace(settings, rank=rank)
    elif method == "kalman":
        rows = kalman_filter(rows, settings.kalman_ratio)
    elif model is None:
        raise BhtemError("the autoencoder needs a model. Make one with Train autoencoder.")
    elif kind == OFF:
        # A model knows only off-time decays.
        rows, doubts = model.denoise_record(record)
        notes += doubts
    return Transients(rows, lags), settings


def _distortion(before: Transients, after: Transients, record: Record) -> list[str]:
    """A note if denoising moved the signal itself, and not only the noise."""
    # The linear method can go wrong only near the start, from a ramp that it was not told of.
    end = min(before.length - 1, _CHECKED_SAMPLES if after.basis else before.length)
    windows = contiguous(np.unique(np.rint(end ** (np.arange(24) / 23))))
    raw = before.means(windows)
    shifts: Floats = after.means(windows) - raw
    if len(raw) >= 6:
        raw, shifts = triples(raw), triples(shifts)
        # A shift must be real, and matter beside the error of the stack.
        scatter = np.maximum(spread(shifts - median(shifts)), spread(raw - median(raw)) / 2)
        error = 2 * scatter / np.sqrt(len(raw))
    else:
        signs = polarities(len(raw))[:, None]
        raw, shifts = raw * signs, shifts * signs
        error = 2 * record.noise / np.sqrt(np.diff(windows)[:, 0])
    signal, shift = np.abs(median(raw)), np.abs(median(shifts))
    limit = np.maximum(_TOLERATED_SHIFT * signal + 1e-6 * signal.max(), 4 * error)
    if not (shift > limit).any():
        return []
    worst = int((shift - limit).argmax())
    percent = 100 * shift[worst] / max(signal[worst], shift[worst])
    time_ms = windows[worst].mean() / record.timing.per_ms
    return [
        f"denoising shifts the signal by {significant(percent, 2)}% at {significant(time_ms)} ms"
    ]


def _removed_rms(before: Transients, after: Transients) -> float:
    """From an even sample of the columns, which is plenty and far quicker."""
    columns = slice(None, None, 1 + before.length // 100)

    def sampled(part: Transients) -> Floats:
        if part.basis is None:
            return part.data[:, columns]
        return product(part.data, np.ascontiguousarray(part.basis.synthesis[:, columns]))

    return float(np.sqrt(np.mean((sampled(before) - sampled(after)) ** 2)))
