"""Measures over (0, t] for one point.

Where every law is phase-type the process is a Markov chain, and a matrix exponential gives each value to
nearly every digit. Otherwise the recursive relations are solved for the Laplace transform, which is inverted.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from symrel.errors import AccuracyError, AccuracyWarning, TooLargeError
from symrel.graph import renewal
from symrel.graph.chain import Chain, State
from symrel.graph.elimination import Eliminated, eliminate, total
from symrel.graph.epochs import Epoch
from symrel.graph.phases import expand
from symrel.graph.renewal import Integrals, Key, Rates, Reward
from symrel.numeric import inversion
from symrel.numeric.arithmetic import FLOATS, Floats
from symrel.numeric.exponential import distribution_at
from symrel.runtime.clocked import rates_of
from symrel.runtime.doubts import warn
from symrel.runtime.kinks import shape_of
from symrel.runtime.laplace import epoch_transform
from symrel.runtime.stated import MOST_REFINED, float_error, stated_at
from symrel.runtime.steady import Process

_MOST_MARKOV_STATES = 1200
_LEAST_RESOLVED = 1e-80  # inversion sees no reliability below this


@dataclass(frozen=True)
class Question:
    """The rate of a reward at time t or, if `cumulative`, its total over (0, t]."""

    name: str
    reward: Callable[[Chain], Reward]
    cumulative: bool
    absorbing: str | None
    dies_away: bool


def question(kind: str, label: str, complement: bool = False) -> Question:
    def reward(chain: Chain) -> Reward:
        if kind == "count":
            return renewal.events(chain, label)
        return renewal.time_spent(chain, label, outside=complement != (kind == "reliability"))

    absorbing = label if kind == "reliability" else None
    return Question(
        f"{kind}({label})", reward, kind in ("time_in", "count"), absorbing, bool(absorbing and not complement)
    )


def over_time(process: Process, question: Question, times: Any, delays: tuple[float, ...]) -> Any:
    """`delays` are the fixed times inside stated kernels."""
    process = process.until(question.absorbing)
    assert process.arithmetic
    if markov := _as_markov_chain(process):
        return _by_exponential(markov, question, times, process.arithmetic)
    if process.arithmetic is not FLOATS:
        raise AccuracyError(
            f"{question.name} is found by numerical inversion for these laws, which gives about 8 digits; "
            "more need phase-type laws and no stated kernels"
        )
    return _Inverter(process, question, delays).at(times)


def _as_markov_chain(process: Process) -> Chain | None:
    laws = process.phase_type()
    if any(t.kernel or (t.clock and t.clock not in laws) for t in process.chain.transitions):
        return None
    try:
        chain = expand(process.chain, laws, _MOST_MARKOV_STATES)
    except TooLargeError:
        return None
    return chain if len(chain.tags) <= _MOST_MARKOV_STATES else None


def _reward_rates(chain: Chain, question: Question) -> dict[State, Any]:
    reward = question.reward(chain)
    return {s: total(reward(Epoch((s,), (), (), tuple(out)), Rates(1))) for s, out in chain.leaving.items()}


def _by_exponential(chain: Chain, question: Question, times: Any, arithmetic: Floats) -> Any:
    size, index = len(chain.tags), chain.position
    rates = arithmetic.array(np.zeros((1, size, size)))
    for transition in chain.transitions:
        if transition.source != transition.target:
            rates[0, index[transition.source], index[transition.target]] += transition.weight
    start = arithmetic.array([chain.start.get(state, 0) for state in chain.tags])
    reward = arithmetic.array(list(_reward_rates(chain, question).values()))
    if question.cumulative:
        return distribution_at(start, rates, times[None], reward)[0, :, -1]
    return np.minimum(distribution_at(start, rates, times[None])[0] @ reward, reward.max())


class _Inverter:
    def __init__(self, process: Process, question: Question, delays: tuple[float, ...]) -> None:
        self.process, self.epochs = process.with_epochs(question.absorbing if question.dies_away else None)
        self.question = question
        self.is_stated = any(epoch.is_stated for epoch in self.epochs.values())
        self.shape = shape_of(self.process, self.epochs.values(), delays)
        parts = (part for law in self.process.laws.values() for _, part in law.parts()) if self.is_stated else ()
        self._has_closed_laws = all(part.transform(1.0, FLOATS) is not None for part in parts)
        self._oscillates = cache(lambda t: inversion.still_oscillates(self._transform(t), t, self.shape))

    def _transform(self, horizon: float, decay: float = 0) -> inversion.Transform:
        """The Laplace transform of the answer. It is NaN at a real s that lies left of a singularity."""
        chain = self.process.chain
        kernels = {epoch: self._kernel(epoch, 4 * horizon, -decay) for epoch in self.epochs.values()}
        rewards = {Key.REWARD: self.question.reward(chain), Key.TIME: renewal.time_spent(chain)}

        def transform(s: Any) -> Any:
            rows = renewal.build_rows(chain.start, self.epochs, lambda epoch: kernels[epoch](s), rewards)
            times = [row.rewards.get(Key.TIME, 1) for row in rows.values()]
            renewal.discount(rows, s)
            steps: list[Eliminated] = []
            last = eliminate(rows, Key.START, steps=steps)
            if decay and not s.imag.any() and not all(x.real > 0 for x in (*times, *(k.pivot for k in steps))):
                return s * np.nan
            value = last.rewards.get(Key.REWARD, 0 * s) / total(last.exits.values())
            return value / s if self.question.cumulative else value

        return transform

    def _kernel(self, epoch: Epoch, cut: float, damping: float) -> Callable[[Any], Integrals]:
        if epoch.is_stated:
            return partial(stated_at, epoch, self._has_closed_laws)
        laws = {clock: self.process.laws[clock] for clock in epoch.clocks}
        return epoch_transform(laws, epoch.states, *rates_of(epoch), cut, damping)

    def at(self, times: Any) -> Any:
        values = np.zeros(len(times))
        if not self.question.cumulative:
            rates = _reward_rates(self.process.chain, self.question)
            values[times == 0] = total(weight * rates[state] for state, weight in self.process.chain.start.items())
        pending = times > 0
        while pending.any():
            octave = pending & (times > times[pending].max() / 2)
            values[octave] = self._octave(times[octave])
            pending &= ~octave
        return values

    def _octave(self, times: Any) -> Any:
        horizon = times.max()
        transform = self._transform(horizon)
        if (bound := self._bound_when_long_dead(transform, times.min())) < _LEAST_RESOLVED:
            if bound > 1e-300:
                said = f"{self.question.name} at t = {times.min():.6g} is known only to within {bound:.1g}"
                warn(AccuracyWarning(said))
            return np.zeros(len(times))
        shape = self._shape_at(horizon)
        is_all_refined = self._has_closed_laws and 2 * inversion.terms_to_see(horizon, shape) <= MOST_REFINED
        if self.is_stated and not is_all_refined:
            first_in_floats = (MOST_REFINED if self._has_closed_laws else 4) / horizon
            errors = (float_error(epoch, first_in_floats) for epoch in self.epochs.values() if epoch.is_stated)
            # The terms of the series fall as 1 / k, so the later ones carry less of their error into the sum.
            share = MOST_REFINED**-0.5 if self._has_closed_laws else 1
            shape = replace(shape, rounding=max(shape.rounding, share * max(errors)))
        values, errors = inversion.invert(transform, times, shape)
        aim = self.shape.tolerance
        decay = 0.0
        # A reliability may die away; each pass moves the line left by the decay that the last one has shown.
        while self.question.dies_away and not self.is_stated and np.any(errors > aim / 10 * values):
            faster = min(-np.log(np.maximum(values, errors) * np.e) / times)
            if (tilted := self._tilted(horizon, shape, decay, min(faster, 150 / horizon))) is None:
                break
            decay = tilted[1]
            value, error = inversion.invert(tilted[0], times, shape, decay)
            values, errors = np.where(error < errors, value, values), np.minimum(error, errors)
        worst = np.argmax(errors - aim * values)
        if not errors[worst] <= aim * values[worst]:
            scale = max(values.max(), 1) if self.question.cumulative else 1
            said = f"{self.question.name} at t = {times[worst]:.6g} is known only to within {errors[worst]:.1g}"
            if not errors[worst] <= 1e-4 * scale:
                mend = "state the kernels by rates and clocks" if self.is_stated else "use `symrel simulate`"
                raise AccuracyError(f"{said}, since the horizon is too long beside the laws' times; {mend}")
            warn(AccuracyWarning(said))
        return np.clip(np.where(np.abs(values) <= errors, 0, values), 0, None if self.question.cumulative else 1)

    def _bound_when_long_dead(self, transform: inversion.Transform, time: float) -> float:
        """Chernoff's bound on a reliability far beyond the mean life: R(t) <= d R*(-d) / (exp(d t) - 1)."""
        if not self.question.dies_away or self.is_stated or not transform(np.array([1 / time + 0j])).real < time / 10:
            return 1.0
        for exponent in (750, 300):
            with suppress(AccuracyError):
                tilted = self._transform(time, exponent / time)(np.array([-exponent / time + 0j]))[0].real
                if 0 < tilted < np.inf:
                    return float(np.exp(np.log(tilted * exponent / time) - exponent))
        return 1.0

    def _tilted(
        self, horizon: float, shape: inversion.Shape, least: float, decay: float
    ) -> tuple[inversion.Transform, float] | None:
        """The transform for the largest decay up to `decay` that keeps the line right of every singularity."""
        while decay > least + 2 / horizon:
            transform = self._transform(horizon, decay)
            if np.isfinite(transform(np.array([inversion.damping(horizon, shape) / 5 - decay + 0j]))).all():
                return transform, decay
            decay = (decay + least) / 2
        return None

    def _shape_at(self, horizon: float) -> inversion.Shape:
        """Once kinks and oscillations have faded they do not return, and a few terms serve any later time."""
        periods = self.shape.periods
        probe = max(128 * min(periods), 4 * self.shape.stages * max(periods)) if periods else np.inf
        while probe < horizon / 2 and inversion.terms_to_see(probe, self.shape) < inversion.MAX_TERMS:
            if not self._oscillates(probe):
                return replace(self.shape, delays=(), periods=(), stages=0)
            probe *= 8
        return self.shape
