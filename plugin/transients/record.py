"""A record cut into transients, as it stands after any number of steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import BhtemError
from ..stacks.windows import Knots, knots_of, window_means
from ..types import Bools, Floats, Ints
from .basis import Basis
from .halverson import sample_noise
from .lost_samples import doubtful_transients, mend
from .matrices import product
from .measuring import timing_of
from .recorder_faults import clipped_rows, dropout_rows, fill_missing
from .steps import Step
from .timing import OFF, ON, Timing, first_samples, take_rows

CLIPPED, DROPOUT, MISSING = "clipped", "dropout", "missing samples"


@dataclass(frozen=True, eq=False)
class Transients:
    """The bodies of all on-times or all off-times, a row per half period."""

    #: Samples, or coefficients if there is a basis.
    data: Floats
    #: How far each row's first sample lies after time zero, in samples.
    lags: Floats
    basis: Basis | None = None

    @property
    def length(self) -> int:
        return int((self.data if self.basis is None else self.basis.synthesis).shape[1])

    def samples(self) -> Floats:
        return self.data if self.basis is None else self.data @ self.basis.synthesis

    def means(self, windows: Floats) -> Floats:
        """Shape (rows, windows), for windows given in samples from time zero."""
        if self.basis is not None and not self.lags.any():
            return product(self.data, self.basis.means(windows))
        return window_means(self._knots, self.length, self.lags, windows)

    def _knots(self, positions: Ints) -> Knots:
        if self.basis is None:
            return knots_of(self.data, positions)
        return self.data @ self.basis.knots(positions)

    def correlations(self, rows: Ints) -> Floats:
        """Pearson's coefficients between some rows; 0 with a row that is flat."""
        data = self.data[rows].astype(float)
        if self.basis is None:
            data -= data.mean(axis=1, keepdims=True)
        products = (data if self.basis is None else data @ self.basis.covariance) @ data.T
        norms = np.sqrt(np.maximum(np.diag(products), 1e-300))
        return products / norms / norms[:, None]


@dataclass(frozen=True, eq=False)
class Record:
    """Replaced transients keep their own data; they are interpolated over where it is used."""

    timing: Timing
    count: int
    #: By kind, ON and OFF. A single decay has only OFF.
    transients: Mapping[int, Transients]
    #: The standard deviation of one raw sample's noise.
    noise: float
    #: What the recorder did wrong, by transient.
    faults: Mapping[int, str]
    #: The mean over the middle of each turn-off ramp, if that holds samples.
    pulse: Floats | None
    #: The whole record with its lost samples, less any mains.
    #: It supplies the ramps, and a cache may drop it.
    source: Floats | None
    #: The transients before a denoiser that hides their scatter; errors come from these.
    scatter: Mapping[int, Transients] | None = None
    steps: tuple[Step, ...] = ()
    #: Why each replaced transient was.
    replaced: Mapping[int, str] = field(default_factory=dict)
    #: The first transient of each drift segment but the first.
    breaks: tuple[int, ...] = ()
    #: What the user should know about it.
    notes: tuple[str, ...] = ()
    #: The rms of what denoising took from the off-time.
    removed_rms: float | None = None
    #: Mains that may be left in the stack though no scatter shows it: each in Hz, with its rms.
    hum: tuple[tuple[float, float], ...] = ()

    @property
    def half_periods(self) -> int:
        return len(self.transients[OFF].lags)

    def sound(self, kind: int) -> Bools:
        """Which rows of one kind are not replaced."""
        sound = np.ones(self.half_periods, dtype=bool)
        sound[[index // 2 for index in self.replaced if index % 2 == kind]] = False
        return sound

    def with_source(self, source: Floats) -> Record:
        """The record with other samples, cut as before."""
        return replace(self, source=source, transients=_cut(source, self.timing))


def cut_record(samples: ArrayLike, timing: Timing, *, measure: bool = True) -> Record:
    """Cut a record into its transients, and look for the recorder's faults.

    The clock, the exact start and any lost samples are measured from the record, unless
    `measure` is off or the timing states its clock. The result's `timing` is the one used.
    """
    source = _as_source(samples)
    timing.bodies(len(source), OFF)
    timed = timing_of(
        len(source),
        lambda start, stop: source[start:stop],
        timing,
        start_given=True,
        measure=measure,
    )
    return replace(cut_as_timed(source, timed.timing), notes=timed.notes)


def cut_as_timed(samples: ArrayLike, timing: Timing) -> Record:
    """The same for a timing that is settled: nothing is measured or checked."""
    source = _as_source(samples)
    if timing.lost:
        source = mend(source, timing)
        record = cut_as_timed(source, replace(timing, lost=()))
        lost = dict.fromkeys(doubtful_transients(timing, len(source)).tolist(), MISSING)
        return replace(_with_missing(record, lost), timing=timing)
    transients = _cut(source, timing)
    extremes = {
        kind: np.array([part.data.min(axis=1), part.data.max(axis=1)])
        for kind, part in transients.items()
    }
    every = np.hstack(list(extremes.values()))
    if not (np.isfinite(every).all() and np.isfinite(_between(source, timing)).all()):
        return _cut_with_gaps(source, timing)
    rails = np.array([every.min(), every.max()])
    if np.abs(rails).max() > 1e15:
        raise BhtemError(
            f"it holds a sample of {np.abs(rails).max():g}. The file is damaged, or uses that "
            "value for missing samples: replace those with NaN."
        )
    noise = sample_noise(transients[OFF].data)
    faults = {}
    # A modelled record with no noise is flat in places, and that is no fault.
    for kind, part in transients.items() if noise > 1e-7 * np.abs(rails).max() else ():
        for reason, rows in (
            (DROPOUT, dropout_rows(part.data)),
            (CLIPPED, clipped_rows(part.data, extremes[kind], rails)),
        ):
            faults.update({2 * int(row) + kind: reason for row in np.flatnonzero(rows)})
    return Record(timing, len(source), transients, noise, faults, _pulse(source, timing), source)


def _as_source(samples: ArrayLike) -> Floats:
    source = np.asarray(samples).ravel()
    limits.check_limit(len(source), limits.READING_SAMPLES, "samples")
    return source if source.dtype == np.float32 else source.astype(float, copy=False)


def _kinds(timing: Timing) -> tuple[int, ...]:
    return (ON, OFF) if timing.base_frequency else (OFF,)


def _cut(source: Floats, timing: Timing) -> dict[int, Transients]:
    transients = {}
    for kind in _kinds(timing):
        first, lags, length = timing.bodies(len(source), kind)
        transients[kind] = Transients(take_rows(source, first, length), lags)
    return transients


def _between(source: Floats, timing: Timing) -> Floats:
    """The samples that belong to no body: the ramps, and both ends of the record."""
    spans = [timing.bodies(len(source), kind) for kind in _kinds(timing)]
    starts = np.sort(np.concatenate([first for first, _, _ in spans]))
    ends = np.sort(np.concatenate([first + length for first, _, length in spans]))
    gaps = zip([0, *ends.tolist()], [*starts.tolist(), len(source)])
    return np.concatenate([source[start:end] for start, end in gaps])


def _cut_with_gaps(source: Floats, timing: Timing) -> Record:
    filled, missing = fill_missing(source)
    if missing.mean() > 0.5 or (timing.base_frequency is None):
        raise BhtemError(
            f"{missing.sum()} samples are not numbers, the first at sample "
            f"{missing.argmax() + 1}. Mend the file or record it again."
        )
    record = cut_as_timed(filled, timing)
    touched = np.unique((np.flatnonzero(missing) - timing.start) // timing.quarter).astype(np.int64)
    gaps = {int(index): MISSING for index in touched if 0 <= index < 2 * record.half_periods}
    return _with_missing(record, gaps)


def _with_missing(record: Record, gaps: Mapping[int, str]) -> Record:
    """Filled samples are not data, so these are replaced whether or not Correct is run."""
    return replace(record, faults={**record.faults, **gaps}, replaced={**record.replaced, **gaps})


def _pulse(source: Floats, timing: Timing) -> Floats | None:
    length = int(timing.ramp(OFF) / 2)
    if length < 1 or timing.base_frequency is None:
        return None
    first, _ = first_samples(timing.edges(len(source), OFF) + timing.ramp(OFF) / 4)
    return take_rows(source, first, length).mean(axis=1, dtype=float)
