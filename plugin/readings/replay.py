"""The samples of a reading, by replaying its steps on the raw file."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from .. import limits
from ..errors import about
from ..formats.autoencoder import load_model
from ..formats.fingerprints import locate
from ..formats.samples.recordings import open_channels, pick_channel
from ..parallel import in_turn
from ..transients.correction.step import apply_correction, correct
from ..transients.denoisers.autoencoder import Model
from ..transients.denoisers.step import denoise
from ..transients.record import Record, cut_as_timed
from ..transients.review import review
from ..transients.steps import Correction, Denoising, Step
from .reading import Reading

CACHE_BYTES = 96 * 2**20


class _Cache:
    """Denoised records without their samples: a few coefficients for each transient."""

    def __init__(self) -> None:
        self._records: OrderedDict[object, Record] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: object) -> Record | None:
        with self._lock:
            return self._records.get(key)

    def put(self, key: object, record: Record) -> None:
        if record.scatter or any(part.basis is None for part in record.transients.values()):
            return
        with self._lock:
            # A basis is far larger than a record, so only records of the latest are kept.
            oldest = next(iter(self._records.values()), record)
            if _bases(oldest) != _bases(record):
                self._records, self._bytes = OrderedDict(), 0
            if key not in self._records:
                self._records[key] = replace(record, source=None)
                self._bytes += _size(record)
            while self._bytes > CACHE_BYTES:
                self._bytes -= _size(self._records.popitem(last=False)[1])

    def clear(self) -> None:
        with self._lock:
            self._records, self._bytes = OrderedDict(), 0


def _bases(record: Record) -> list[object]:
    return [part.basis for part in record.transients.values()]


def _size(record: Record) -> int:
    return 4096 + sum(part.data.nbytes + part.lags.nbytes for part in record.transients.values())


cache = _Cache()


def found(reading: Reading, near: Sequence[Path] = ()) -> Reading:
    """The reading with its files where they are now. Fails if one is missing or changed."""
    steps = tuple(
        replace(step, model=str(locate(step.model, step.model_fingerprint, near)))
        if isinstance(step, Denoising) and step.model
        else step
        for step in reading.steps
    )
    return replace(reading, file=str(locate(reading.file, reading.fingerprint, near)), steps=steps)


def stages(reading: Reading) -> Iterator[Record]:
    """The raw record, and then the record after each step."""
    reading = found(reading)
    with about(reading.name):
        series = pick_channel(open_channels(Path(reading.file)), reading.channel)
        limits.check_limit(series.count, limits.READING_SAMPLES, "samples")
        record = cut_as_timed(series.read(0, series.count), reading.timing)
        yield record
        for step in reading.steps:
            if isinstance(step, Denoising):
                record = denoise(record, step, _model(step))
            else:
                record = apply_correction(record, step)
            yield record


def replay(reading: Reading, *, whole: bool = False) -> Record:
    """The record after all steps. Unless `whole`, it may lack the samples of the ramps."""
    reading = found(reading)
    denoised = _up_to_last_denoising(reading)
    record = None if whole else cache.get(_key(denoised))
    if record is None:
        *_, record = stages(denoised)
        cache.put(_key(denoised), record)
    with about(reading.name):
        for step in reading.steps[len(denoised.steps) :]:
            if isinstance(step, Correction):
                record = apply_correction(record, step)
    return record


def add_step(reading: Reading, settings: Step) -> Reading:
    """Do a step's work. The result lists it with its decisions, and has new quality figures."""
    record = replay(reading, whole=isinstance(settings, Denoising))
    with about(reading.name):
        if isinstance(settings, Denoising):
            record = denoise(record, settings, _model(settings))
            cache.put(_key(replace(reading, steps=record.steps)), record)
        elif settings.method == "manual":
            record = apply_correction(record, settings)
        else:
            with turn_for(record):
                record = correct(record, settings)
    corrected = any(isinstance(step, Correction) for step in record.steps)
    reasons = review(record, 2 * record.half_periods)[0] if corrected else record.notes
    return replace(
        reading,
        steps=(*reading.steps, record.steps[-1]),
        noise=record.noise,
        removed_rms=record.removed_rms,
        replaced=tuple((index + 1, why) for index, why in sorted(record.replaced.items())),
        breaks=record.breaks,
        review="; ".join(reasons),
    )


def _up_to_last_denoising(reading: Reading) -> Reading:
    steps = reading.steps
    last = max((n for n, step in enumerate(steps, 1) if isinstance(step, Denoising)), default=0)
    return replace(reading, steps=steps[:last])


def turn_for(record: Record) -> AbstractContextManager[object]:
    """What to hold while correcting or stacking, which is small work on coefficients."""
    return in_turn if all(_bases(record)) and not record.scatter else nullcontext()


def _key(reading: Reading) -> object:
    return reading.file, reading.fingerprint, reading.channel, reading.timing, reading.steps


def _model(step: Denoising) -> Model | None:
    return _load_model(step.model, step.model_fingerprint) if step.model else None


@lru_cache(maxsize=1)
def _load_model(path: str, fingerprint: str) -> Model:
    return load_model(locate(path, fingerprint))
