"""From the chances of rivals to a verdict: the kind of decay, its tau, and what to beware of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..stacks.stack import EARLY, EXPONENTIAL, NOISE, POWER, SLOW, Decay, DecayFit
from ..types import Bools, Floats, Ints
from .batch import Batch
from .rivals import MODE_IN_HOST, Model, Rivals

#: A tau of more than so many times the last window's time is not measured, but bounded.
SLOWEST = 3.0
# A probe's own decay is shorter than this, and the signal of probe and overburden is over by then.
_PROBE_TAU_MS, _OVER_BY_MS = 0.15, 0.4
# A long tau with more than this relative error is bounded too.
_VAGUE = 0.35
_DOUBT = 0.15
_POOR_FIT = 4.0
_FLATTEST_HOST = 0.9


@dataclass(frozen=True)
class Verdict:
    """The likeliest rival of a station or a row."""

    decay: str
    law: int
    rung: int
    parameter: float
    #: Of tau as a share of it, over all rivals of the same kind.
    error: float
    #: The chance that it is a power law and not a mode, or the reverse.
    doubt: float
    tau_min_ms: float | None

    @property
    def tau_ms(self) -> float | None:
        return math.exp(self.parameter) if self.decay == EXPONENTIAL else None

    @property
    def tau_err_ms(self) -> float | None:
        return self.tau_ms and self.tau_ms * min(self.error, 0.9)


def as_arrays(verdicts: list[Verdict]) -> tuple[Ints, Ints, Floats]:
    """Their laws, rungs and parameters."""
    laws, rungs = np.array([(verdict.law, verdict.rung) for verdict in verdicts]).T
    return laws, rungs, np.array([verdict.parameter for verdict in verdicts])


def judge(
    rivals: Rivals, chances: Floats, batch: Batch, groups: Ints, *, may_be_early: bool
) -> list[Verdict]:
    """A verdict for each group of the batch's rows."""
    last_ms, ends_ms = batch.last_ms, batch.signal_ends_ms(groups)
    noise, chances = chances[:, -1] > 0.5, chances[:, :-1]
    of_modes = rivals.law <= MODE_IN_HOST
    mode, power = (chances * of_modes).sum(axis=1), (chances * ~of_modes).sum(axis=1)
    # Plain signal is no noise, even if it ends before any late term can be seen. It has no tau.
    lawless = noise & batch.has_plain_signal(groups) & ~of_modes.all(axis=1)
    mode[lawless] = 0
    over_by_ms = np.where(lawless, last_ms / 10, _OVER_BY_MS)
    early = may_be_early & (ends_ms < over_by_ms) & (over_by_ms < last_ms)
    alike = (chances + 1e-300) * (of_modes == (mode > power)[:, None])
    best = rivals.take(alike.argmax(axis=1)[:, None])
    merits = np.where(alike > 1e-299, np.log(alike + 1e-300) + rivals.waived, -1e9)
    errors = _errors(rivals, special.softmax(merits, axis=1), best.parameter)

    verdicts = []
    for group, (law, rung, parameter, error) in enumerate(
        zip(*(part.ravel().tolist() for part in (best.law, best.rung, best.parameter, errors)))
    ):
        tau, bound = math.exp(parameter), None
        decay = EXPONENTIAL if law <= MODE_IN_HOST else POWER
        if noise[group] and not lawless[group]:
            decay = NOISE
        elif early[group]:
            decay = EARLY
        elif may_be_early and decay == EXPONENTIAL and tau < _PROBE_TAU_MS:
            decay = POWER if law == MODE_IN_HOST else EARLY
        elif decay == EXPONENTIAL and tau > (last_ms if error > _VAGUE else SLOWEST * last_ms):
            decay, bound = SLOW, _lower_bound(rivals, alike[group], group, last_ms)
        doubt = float(min(mode[group], power[group]))
        verdicts.append(Verdict(decay, law, rung, parameter, error, doubt, bound))
    return verdicts


def bounded(rivals: Rivals, group: int, last_ms: float) -> Verdict:
    """The verdict SLOW on a group's only rival."""
    law, rung = int(rivals.law[group, 0]), int(rivals.rung[group, 0])
    parameter, error = float(rivals.parameter[group, 0]), float(rivals.error[group, 0])
    bound = _lower_bound(rivals, np.ones(1), group, last_ms)
    return Verdict(SLOW, law, rung, parameter, error, 0.0, bound)


def _errors(rivals: Rivals, shares: Floats, best: Floats) -> Floats:
    """Relative errors, 1.96 of which about the best tau hold 95% of all rivals. By bisection."""
    ratios, logs = np.exp(rivals.parameter - best), np.full(best.shape, -8.0)
    spreads = ratios * np.minimum(rivals.error, 1)
    for step in 4 * 0.5 ** np.arange(12):
        reach = 1.96 * np.exp(logs)
        below, above = (special.ndtr((end - ratios) / spreads) for end in (1 - reach, 1 + reach))
        held = (shares * (above - below)).sum(axis=1, keepdims=True)
        logs += np.where(held < 0.95, step, -step)
    return np.exp(logs[:, 0])


def _lower_bound(rivals: Rivals, chances: Floats, group: int, last_ms: float) -> float:
    """Two errors faster than the rate 1 / tau, whose error stays sound as tau grows."""
    rates, shares = np.exp(-rivals.parameter[group]), chances / chances.sum()
    mean = shares @ rates
    spread = math.sqrt(shares @ ((rates * rivals.error[group]) ** 2 + (rates - mean) ** 2))
    return float(min(1 / (mean + 2 * spread), SLOWEST * last_ms))


def describe_rows(model: Model, verdicts: list[Verdict], decays: Sequence[Decay]) -> list[DecayFit]:
    """The fit of each row of the model's batch, without its station's part."""
    batch = model.batch
    laws, rungs, parameters = as_arrays(verdicts)
    whole, late, amplitudes = model.curves(laws, rungs, parameters)
    ruled = model.ruled(laws[:, None], np.arange(len(laws)), rungs[:, None], late[:, None])[:, 0]
    # Where the mode in a host was only the probe's, the late term is the host.
    host = (laws == MODE_IN_HOST) & [verdict.decay == POWER for verdict in verdicts]
    ends_ms = batch.signal_ends_ms(np.arange(len(laws)))[:, None]
    late[host], ruled[host] = whole[host], (batch.above & (batch.times > ends_ms / 4))[host]
    ruled = np.where(ruled.sum(axis=1, keepdims=True) > 1, ruled, batch.known)
    residuals = ((batch.values - whole)[:, None] @ batch.whitening)[:, 0]
    misfits = (residuals**2).sum(axis=1) / np.maximum(batch.known.sum(axis=1), 1)
    levels, exponents = _plain_power_laws(batch.times, late, ruled)
    firsts = np.where(ruled, batch.numbers, 10**6).min(axis=1) + 1
    lasts = np.where(ruled, batch.numbers, -1).max(axis=1) + 1
    whole = np.where(batch.known, whole * batch.sizes[:, None], np.nan)
    whole = _in_stack_order(whole, batch.numbers, max(len(decay.values) for decay in decays))

    fits = []
    for row, (verdict, decay) in enumerate(zip(verdicts, decays)):
        if verdict.decay == NOISE:
            fits.append(DecayFit(NOISE))
            continue
        amplitude = {EXPONENTIAL: amplitudes[row], POWER: levels[row]}.get(verdict.decay)
        notes = _notes(verdict, misfits[row], batch.guessed[row], batch.last_ms)
        fits.append(
            DecayFit(
                verdict.decay,
                verdict.tau_ms,
                verdict.tau_err_ms,
                None if amplitude is None else float(amplitude * batch.sizes[row]),
                float(exponents[row]) if verdict.decay == POWER else None,
                int(firsts[row]),
                int(lasts[row]),
                "; ".join(notes),
                tau_min_ms=verdict.tau_min_ms,
                fit_model=tuple((whole[row, : len(decay.values)] / decay.largest).tolist()),
            )
        )
    return fits


def _notes(verdict: Verdict, misfit: float, guessed: bool, last_ms: float) -> list[str]:
    notes = ["no law fits well"] if misfit > _POOR_FIT else []
    if verdict.decay == POWER:
        if verdict.doubt > _DOUBT:
            notes.append("an exponential fits nearly as well")
        if verdict.law > MODE_IN_HOST and verdict.parameter < _FLATTEST_HOST:
            notes.append("too flat for host rock, so it may be a conductor of several modes")
    if verdict.tau_ms:
        if verdict.doubt > _DOUBT:
            notes.append("a power law fits nearly as well")
        if verdict.tau_ms > last_ms:
            notes.append("tau is longer than the last window")
        if guessed:
            notes.append("errors guessed from the scatter of the decays")
    return notes


def _plain_power_laws(times: Floats, curves: Floats, used: Bools) -> tuple[Floats, Floats]:
    """The `a` and `n` of `a t ** -n` through some windows, whatever the waveform did to them."""
    weights = used / np.maximum(used.sum(axis=1, keepdims=True), 1)
    x, y = np.log(times), np.log(np.abs(curves) + 1e-300)
    mean_x, mean_y = (weights * x).sum(axis=1), (weights * y).sum(axis=1)
    x = x - mean_x[:, None]
    slopes = (weights * x * y).sum(axis=1) / ((weights * x * x).sum(axis=1) + 1e-12)
    levels = np.exp(np.minimum(mean_y - slopes * mean_x, 300))
    return np.sign(curves.sum(axis=1)) * levels, -slopes


def _in_stack_order(values: Floats, numbers: Ints, count: int) -> Floats:
    ordered = np.full((len(values), count + 1), np.nan)
    np.put_along_axis(ordered, numbers % (count + 1), values, axis=1)
    return ordered
