"""The time constants of decays: fitting one decay, one station, or any number of holes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..stacks.stack import Decay, DecayFit, Stack
from ..types import Floats, Progress, no_progress
from .batch import Span
from .noise import window_errors
from .survey import fit_survey


def fit_decay(
    decay: Decay,
    *,
    span_ms: Span | None = None,
    base_frequency: float | None = None,
    ramp_ms: float | None = None,
) -> DecayFit:
    """Fit one decay by itself.

    With `span_ms`, one law is fitted to the windows whose centres lie in it.
    """
    stack = Stack("", "", math.nan, "", decay, base_frequency=base_frequency, ramp_ms=ramp_ms)
    return fit_survey([stack], window_errors([stack]), span_ms)[0]


def fit_stack(stack: Stack, span_ms: Span | None = None) -> Stack:
    """Fit one stack by itself. `fit_stacks` does better where there is a whole hole."""
    return fit_stacks([stack], span_ms)[0]


def fit_stacks(
    stacks: Sequence[Stack], span_ms: Span | None = None, progress: Progress = no_progress
) -> list[Stack]:
    """The stacks of any holes with their fits, in the same order."""
    return _fit(stacks, window_errors(stacks), [span_ms] * len(stacks), progress)


def refit_stacks(stacks: Sequence[Stack], progress: Progress = no_progress) -> list[Stack]:
    """Fit a hole again after an edit. Each row keeps the span that the user chose for it."""
    spans = [stack.fit.span_ms if stack.fit else None for stack in stacks]
    return _fit(stacks, window_errors(stacks), spans, progress)


def fit_station(rows: Sequence[Stack], hole: Sequence[Stack], span_ms: Span | None) -> list[Stack]:
    """A trial fit of one station's rows, with the noise of their hole."""
    errors = window_errors([*rows, *(stack for stack in hole if stack not in rows)])
    return _fit(rows, errors, [span_ms] * len(rows), no_progress)


def fitted_curve(fit: DecayFit, times_ms: Floats) -> Floats:
    """The late term at some times; NaN unless it is an exponential or a power law."""
    if fit.amplitude is not None and fit.tau_ms:
        return fit.amplitude * np.exp(-times_ms / fit.tau_ms)
    if fit.amplitude is not None and fit.exponent is not None:
        return fit.amplitude * times_ms**-fit.exponent
    return np.full(len(times_ms), np.nan)


def _fit(
    stacks: Sequence[Stack],
    errors: Sequence[Floats],
    spans: Sequence[Span | None],
    progress: Progress,
) -> list[Stack]:
    # Rejected rows have no say in the others' fits, and a row with no depth has no station.
    surveys: dict[object, list[int]] = {}
    for index, (stack, span_ms) in enumerate(zip(stacks, spans)):
        alone = index if math.isnan(stack.station) else None
        span_key = span_ms and tuple(span_ms)
        surveys.setdefault((stack.survey_key, span_key, stack.rejected, alone), []).append(index)
    fits: dict[int, DecayFit] = {}
    for indexes in surveys.values():
        progress(len(fits) / len(stacks))
        indexes.sort(key=lambda index: stacks[index].station)
        rows, row_errors = [stacks[i] for i in indexes], [errors[i] for i in indexes]
        fits.update(zip(indexes, fit_survey(rows, row_errors, spans[indexes[0]])))
    return _with_fits(stacks, [fits[index] for index in range(len(stacks))])


def _with_fits(stacks: Sequence[Stack], fits: Sequence[DecayFit]) -> list[Stack]:
    """A rejected row shows the station's fit from the rows that were kept."""
    kept = {(s.survey_key, s.station): fit for s, fit in zip(stacks, fits) if not s.rejected}
    fitted = []
    for stack, fit in zip(stacks, fits):
        if stack.rejected and (other := kept.get((stack.survey_key, stack.station))):
            names = ("station_decay", "station_tau_ms", "station_tau_err_ms", "tau_min_ms")
            fit = replace(fit, **{name: getattr(other, name) for name in names})
        fitted.append(replace(stack, fit=fit))
    return fitted
