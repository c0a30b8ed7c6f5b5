"""The time constant of a late decay, and whether it has one.

A confined conductor decays as `a exp(-t / tau)` and host rock as a power of time. A real decay
is often both, or holds a faster mode too, and fitting one exponential to that gives a tau that
is wrong by many times its error. So a second term is fitted wherever the data call for one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from ..errors import BhtemError
from ..stacks.review import SIGNIFICANT
from ..stacks.stack import EXPONENTIAL, NOISE, POWER, Decay, DecayFit, Stack
from ..stacks.windows import overlap_correlation
from ..types import Bools, Floats, Ints, Progress, no_progress
from .guessed_errors import guess_errors
from .laws import MODE, Laws, Problem, Sampling, Solution, influence, laws_for

_FEWEST = 3
# The fit reaches back from the last good window by at most this factor in time.
_REACH = 25.0
# What a second term must take off chi-square. A false conductor costs a drill hole, so the
# price is higher where the term would turn a power law into an exponential.
_PRICE, _PRICE_OF_A_CONDUCTOR = 6.0, 12.0
# A second term that gains this much is not adopted, but its tau widens the error.
_PLAUSIBLE = 2.0
_UNLIKELY = 0.001
_FLATTEST_HOST = 0.9
# A decay that is over within this share of the off-time says little about a conductor.
_EARLY = 0.01
_GROWING = "the signal still grows at the last window: any conductor is too slow for this off-time"
# No decay follows a law more closely than this, with errors that were measured or guessed.
_MODEL_ERROR, _GUESSED_MODEL_ERROR = 0.001, 0.01


def fit_decay(
    decay: Decay,
    *,
    span_ms: tuple[float, float] | None = None,
    base_frequency: float | None = None,
    ramp_ms: float | None = None,
) -> DecayFit:
    """Fit the latest windows that stand above their errors and share a sign.

    With `span_ms`, one law is fitted to the windows whose centres lie in it.
    """
    if span_ms is not None and not span_ms[0] < span_ms[1]:
        raise BhtemError("The span to fit ends before it starts. Swap its two times.")
    known = np.isfinite(decay.values) & (decay.windows_ms[:, 0] >= 0)
    known &= decay.windows_ms[:, 1] > decay.windows_ms[:, 0]
    if known.sum() < _FEWEST or not decay.values[known].any():
        return DecayFit(NOISE)
    quarter_ms = 250 / base_frequency if base_frequency and base_frequency > 0 else None
    fitter = _Fitter(decay, np.flatnonzero(known), quarter_ms, max(ramp_ms or 0.0, 0.0))
    return fitter.automatic() if span_ms is None else fitter.within(*span_ms)


def fit_stack(stack: Stack, span_ms: tuple[float, float] | None = None) -> Stack:
    fit = fit_decay(
        stack.off_time, span_ms=span_ms, base_frequency=stack.base_frequency, ramp_ms=stack.ramp_ms
    )
    start, end = span_ms or (None, None)
    return replace(stack, fit=replace(fit, fit_from_ms=start, fit_to_ms=end))


def fit_stacks(
    stacks: Sequence[Stack],
    span_ms: tuple[float, float] | None = None,
    progress: Progress = no_progress,
) -> list[Stack]:
    """The stacks of any holes with their fits, in the same order."""
    return _fit(stacks, [span_ms] * len(stacks), progress)


def refit_stacks(stacks: Sequence[Stack], progress: Progress = no_progress) -> list[Stack]:
    """Fit a hole again after an edit. Each station keeps the span that the user chose for it."""
    return _fit(stacks, [stack.fit.span_ms if stack.fit else None for stack in stacks], progress)


def fit_station(
    rows: Sequence[Stack], hole: Sequence[Stack], span_ms: tuple[float, float] | None
) -> list[Stack]:
    """A trial fit of one station's rows, with the noise of their hole."""
    return fit_stacks(rows, span_ms)


def _fit(
    stacks: Sequence[Stack], spans: Sequence[tuple[float, float] | None], progress: Progress
) -> list[Stack]:
    fitted, best = [], {}
    for index, (stack, span_ms) in enumerate(zip(stacks, spans)):
        progress(index / len(stacks))
        fitted.append(fit_stack(stack, span_ms))
    for stack in sorted(fitted, key=lambda s: (s.fit.tau_ms or 0) / (s.fit.tau_err_ms or 1)):
        best[stack.survey_key, str(stack.station)] = stack.fit
    for index, stack in enumerate(fitted):
        lead = best[stack.survey_key, str(stack.station)]
        fit = replace(
            stack.fit,
            station_decay=lead.decay,
            station_tau_ms=lead.tau_ms,
            station_tau_err_ms=lead.tau_err_ms,
        )
        fitted[index] = replace(stack, fit=fit)
    return fitted


def fitted_curve(fit: DecayFit, times_ms: Floats) -> Floats:
    """The fitted law at some times; NaN for noise."""
    if fit.amplitude is not None and fit.tau_ms:
        return fit.amplitude * np.exp(-times_ms / fit.tau_ms)
    if fit.amplitude is not None and fit.exponent is not None:
        return fit.amplitude * times_ms**-fit.exponent
    return np.full(len(times_ms), np.nan)


class _Fitter:
    def __init__(self, decay: Decay, known: Ints, quarter_ms: float | None, ramp_ms: float) -> None:
        self.numbers = known[np.argsort(decay.centres_ms[known], kind="stable")]
        windows = decay.windows_ms[self.numbers]
        self.times = windows.mean(axis=1)
        self.size = float(np.abs(decay.values[self.numbers]).max())
        self.values = decay.values[self.numbers] / self.size
        errors = decay.errors[self.numbers] / self.size
        unknown = ~(errors >= 0)
        self.guessed = bool(unknown.mean() > 0.5)
        if unknown.any():
            errors = np.where(unknown, guess_errors(windows, self.values), errors)
        self.errors = np.maximum(errors, 1e-12)
        # Weights that followed each error's own chance scatter would flatter the fit.
        roots = np.sqrt(np.diff(windows)[:, 0])
        usual = np.exp(ndimage.uniform_filter1d(np.log(self.errors * roots), 5, mode="nearest"))
        self.weighing = np.clip(usual / roots, self.errors / 1.3, self.errors * 1.3)
        white = overlap_correlation(windows)
        self.correlation = self.blended = white
        if decay.correlation is not None:
            self.correlation = decay.correlation[np.ix_(self.numbers, self.numbers)]
            # A measured matrix is too rough to invert as it is.
            self.blended = 0.25 * self.correlation + 0.75 * white
        sampling = Sampling(tuple(map(tuple, windows.tolist())), quarter_ms, ramp_ms)
        self.laws: Laws = laws_for(sampling)
        self.hosts = [law for law in self.laws.grids if law != MODE]
        self.above: Bools = np.abs(self.values) > SIGNIFICANT * self.errors

    def automatic(self) -> DecayFit:
        run = self._latest_run()
        if run is None:
            return DecayFit(NOISE)
        first, last = run
        sizes = np.abs(self.values[first : last + 1])
        if last == len(self.times) - 1 and sizes[-2:].min() > sizes[:-2].max():
            return DecayFit(NOISE, fit_note=_GROWING)
        # Stopping at the last window that happens to be high would lengthen tau.
        end = min(last + 3, len(self.times))
        first = max(
            first, min(int(np.searchsorted(self.times, self.times[last] / _REACH)), last - 5)
        )
        while True:
            problem = self._problem(first, end)
            solution, rivals = self._best(problem, first, last)
            if _acceptable(solution) or last - first < 4:
                return self._report(problem, solution, rivals, first, last)
            first += 2 if last - first > 7 else 1

    def within(self, start_ms: float, end_ms: float) -> DecayFit:
        inside = np.flatnonzero((self.times >= start_ms) & (self.times <= end_ms))
        if self.above[inside].sum() < _FEWEST:
            return DecayFit(NOISE, fit_note="fewer than three windows of the span exceed the noise")
        first, last = int(inside[0]), int(inside[-1])
        if np.ptp(np.sign(self.values[inside][self.above[inside]])):
            return DecayFit(NOISE, fit_note="the decay changes sign inside the span")
        problem = self._problem(first, last + 1)
        singles = [problem.single(law) for law in self.laws.grids]
        best = min(singles, key=lambda solution: solution.misfit)
        fit = self._report(problem, best, singles, first, last)
        if fit.decay != POWER:
            return fit
        note = f"an exponential fits less well, with tau {np.exp(singles[0].parameters[0]):.3g} ms"
        return replace(fit, fit_note="; ".join(filter(None, [note, fit.fit_note])))

    def _latest_run(self) -> tuple[int, int] | None:
        """The last stretch of windows that stand out with one sign, by more than chance."""
        signs = np.sign(self.values) * self.above
        # One weak window does not end a run, or a few last ones would be fitted by themselves.
        weak = 1 + np.flatnonzero((signs[1:-1] == 0) & (signs[:-2] == signs[2:]))
        signs[weak] = signs[weak - 1]
        starts = np.flatnonzero(np.diff(signs, prepend=np.nan))
        for first, end in reversed(list(zip(starts, [*starts[1:], len(signs)]))):
            scores = np.abs(self.values[first:end] / self.errors[first:end])
            if self.above[first:end].sum() >= _FEWEST and scores.max() > 2 * SIGNIFICANT:
                return int(first), int(end) - 1
        return None

    def _problem(self, first: int, end: int) -> Problem:
        span = slice(first, end)
        share = _GUESSED_MODEL_ERROR if self.guessed else _MODEL_ERROR
        scale = np.hypot(self.weighing[span], share * self.values[span])
        own = self.weighing[span] / scale
        correlation = 0.98 * self.blended[span, span] * np.outer(own, own)
        np.fill_diagonal(correlation, 1)
        energies, axes = np.linalg.eigh(correlation)
        whitening = np.zeros((end - first, len(self.values)))
        whitening[:, span] = (axes / np.sqrt(np.maximum(energies, 0.02))).T / scale
        return Problem(self.laws, whitening, self.values)

    def _best(self, problem: Problem, first: int, last: int) -> tuple[Solution, list[Solution]]:
        """The simplest solution that explains the span, and all that were weighed."""
        rivals = [problem.single(law) for law in self.laws.grids]
        single = min(rivals, key=lambda solution: solution.misfit)
        enough = _acceptable(single) and problem.gain_from_another_term(single) < _PLAUSIBLE
        if enough or last - first < 5:
            return single, rivals
        best, cost = single, single.misfit
        for laws in [(MODE, MODE), *((law, host) for host in self.hosts for law in (MODE, host))]:
            solution = problem.pair(*laws)
            leader = self._leader(solution, first, last)
            if leader is not None:
                rivals.append(solution)
                overturns = laws[leader] == MODE and single.laws != (MODE,)
                price = _PRICE_OF_A_CONDUCTOR if overturns else _PRICE
                if solution.misfit + price < cost:
                    best, cost = solution, solution.misfit + price
        return best, rivals

    def _leading_windows(self, solution: Solution, term: int, first: int, last: int) -> Ints:
        sizes = np.abs(solution.terms[:, first : last + 1])
        return first + np.flatnonzero(sizes[term] >= 2 * (sizes.sum(axis=0) - sizes[term]))

    def _leader(self, solution: Solution, first: int, last: int) -> int | None:
        """The term that rules the latest windows, a conductor before host rock."""
        if len(solution.laws) == 1:
            return 0
        if solution.laws == (MODE, MODE) and abs(np.diff(solution.parameters)[0]) < 0.4:
            return None
        ranks = {}
        for term, law in enumerate(solution.laws):
            windows = self._leading_windows(solution, term, first, last)
            if len(windows) >= _FEWEST:
                ranks[term] = (law == MODE, windows[-1])
        if not ranks:
            return None
        leader = max(ranks, key=ranks.__getitem__)
        # A power law less a slower term of the other sign would mimic any exponential.
        own, other = np.abs(solution.terms[[leader, 1 - leader]][:, [first, last]])
        cancelled = solution.amplitudes.prod() < 0 and other[1] * own[0] > other[0] * own[1]
        return None if cancelled and solution.laws[leader] != MODE else leader

    def _report(
        self, problem: Problem, solution: Solution, rivals: list[Solution], first: int, last: int
    ) -> DecayFit:
        term = self._leader(solution, first, last) or 0
        ruled = self._leading_windows(solution, term, first, last)
        is_mode = solution.laws[term] == MODE
        alike, notes = [], [] if _acceptable(solution) else ["neither law fits well"]
        for rival in rivals:
            leader = self._leader(rival, first, last) or 0
            if (rival.laws[leader] == MODE) == is_mode:
                alike.append((rival, leader))
            elif (
                rival.misfit + _PRICE * (len(rival.laws) - len(solution.laws)) < solution.misfit + 4
            ):
                notes.append(
                    f"{'a power law' if is_mode else 'an exponential'} fits nearly as well"
                )
        if (self.above[last:] & (self.values[last:] * self.values[last] < 0)).any():
            notes.append("later windows have the other sign, so a slower decay may follow")
        if is_mode:
            tau = float(np.exp(solution.parameters[term]))
            relative = self._tau_error(problem, solution.parameters[term], alike)
            if relative > 0.5 or not self.times[first] / 100 < tau < 20 * self.times[last]:
                note = "the signal stands above the noise but does not decay measurably"
                return DecayFit(NOISE, fit_note=note)
            if len(solution.laws) == 2:
                speed = "a faster" if term == solution.parameters.argmax() else "a slower"
                other = f"{speed} mode" if solution.laws[1] == MODE else "a power-law background"
                notes.append(f"fitted together with {other}")
            if tau > self.times[last]:
                notes.append("tau is longer than the last window")
            if self.times[last] < _EARLY * self.times[-1]:
                notes.append("from the earliest windows alone, so it may be the probe's own")
            if self.guessed:
                notes.append("errors guessed from the decay's roughness")
            amplitude = float(solution.amplitudes[term] * self.size)
            fit = DecayFit(EXPONENTIAL, tau, tau * relative, amplitude)
        else:
            # The plain law through the same windows, whatever the waveform did to it.
            curve, times = solution.terms[term, ruled] * self.size, np.log(self.times[ruled])
            levels = np.log(np.abs(curve) + 1e-300)
            slope = np.cov(times, levels)[0, 1] / max(np.var(times, ddof=1), 1e-12)
            amplitude = float(np.sign(curve[0]) * np.exp(levels.mean() - slope * times.mean()))
            fit = DecayFit(POWER, amplitude=amplitude, exponent=float(-slope))
            if -slope < _FLATTEST_HOST:
                notes.append("too flat for host rock, so it may be a conductor of several modes")
        return replace(
            fit,
            fit_first=int(self.numbers[ruled[0]]) + 1,
            fit_last=int(self.numbers[ruled[-1]]) + 1,
            fit_note="; ".join(dict.fromkeys(notes)),
        )

    def _tau_error(
        self, problem: Problem, log_tau: float, alike: list[tuple[Solution, int]]
    ) -> float:
        """The relative error of tau, over all models that may hold, by Akaike's weights."""
        squares, costs = [], []
        for solution, term in alike:
            pull = influence(solution.jacobian)[len(solution.laws) + term]
            if self.guessed or not _acceptable(solution):
                freedom = max(len(solution.residuals) - len(solution.jacobian), 1)
                variance = pull @ pull * max(1, solution.misfit / freedom)
            else:
                shifts = pull @ problem.whitening * self.errors
                variance = max(shifts @ self.correlation @ shifts, 0.3 * shifts @ shifts)
            squares.append(min(variance, 1.0) + (solution.parameters[term] - log_tau) ** 2)
            costs.append(solution.misfit + 2 * len(solution.jacobian))
        weights = np.exp((min(costs) - np.array(costs)) / 2)
        return float(np.sqrt(weights @ squares / weights.sum()))


def _acceptable(solution: Solution) -> bool:
    freedom = max(len(solution.residuals) - len(solution.jacobian), 1)
    # Errors that were themselves measured make chi-square about a tenth larger.
    return bool(special.chdtrc(freedom, solution.misfit / 1.1) > _UNLIKELY)
