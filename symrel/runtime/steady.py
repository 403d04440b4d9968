"""Means and long-run measures of a chain of numbers, whatever its zero rates make of its structure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symrel.graph import renewal
from symrel.graph.chain import Chain, State, Transition
from symrel.graph.elimination import Row
from symrel.graph.epochs import Epoch, find_epochs
from symrel.graph.phases import Erlangs, regenerative
from symrel.graph.renewal import Integrals, Key, Rates, Reward
from symrel.laws.base import Law
from symrel.numeric.arithmetic import FLOATS, Floats, Number
from symrel.runtime.clocked import Clocked, clocked, rates_of
from symrel.runtime.stated import stated

_SMALLEST, _LARGEST = 1e-290, 1e290


class Apart(Exception):
    """The points of a batch differ in structure, so those in `mask` must be solved apart from the rest."""

    def __init__(self, mask: Any) -> None:
        self.mask = mask


class NeedsDigits(Apart):
    """Floats cannot be trusted at the points in `mask`."""


def is_zero(value: Number) -> bool:
    zero = value == 0
    if not isinstance(zero, np.ndarray):
        return bool(zero)
    if zero.any() and not zero.all():
        raise Apart(zero)
    return bool(zero.all())


def doubtful(value: Number) -> Any:
    """Where a positive result may have overflowed, underflowed or met 0/0."""
    return np.logical_not((value > _SMALLEST) & (value < _LARGEST))


@dataclass(frozen=True)
class Process:
    """A chain with its laws. The numbers are floats, arrays over a batch of points, mpmath numbers or Fractions."""

    chain: Chain
    laws: Mapping[str, Law]
    one: Number
    arithmetic: Floats | None  # None for Fractions

    def until(self, tag: str | None, start: State | None = None) -> "Process":
        """The part that these numbers can reach before a tagged state."""
        chain = self.chain.starting_in(start).until(tag)
        chain = replace(chain, start={s: self.one * w for s, w in chain.start.items() if not is_zero(w)})
        return replace(self, chain=chain.without(lambda t: is_zero(t.weight)).until(tag))

    def phase_type(self) -> dict[str, Erlangs]:
        clocks = dict.fromkeys(t.clock for t in self.chain.transitions if t.clock)
        return {clock: branches for clock in clocks if (branches := self.laws[clock].erlangs())}

    def with_epochs(self, tag: str | None, start: State | None = None) -> tuple["Process", dict[State, Epoch]]:
        """An equivalent regenerative process, and the epochs of its untagged states."""
        process = self.until(tag, start)
        if (chain := regenerative(process.chain, process.phase_type())) is not process.chain:
            process = replace(process, chain=chain).until(tag)
        return process, {i: epoch for i, epoch in find_epochs(process.chain).items() if tag not in chain.tags[i]}

    def integrals(self, epoch: Epoch, moment: int = 0) -> Integrals:
        if epoch.is_stated:
            assert self.arithmetic, "stated kernels are never evaluated in Fractions"
            return stated(epoch, self.arithmetic, moment)
        laws = {clock: self.laws[clock] for clock in epoch.clocks}
        return clocked(laws, epoch.states, *rates_of(epoch), moment)

    def rows(
        self, epochs: Mapping[State, Epoch], rewards: Mapping[Key, Reward], scaled: bool = True
    ) -> dict[State, Row]:
        def integrate(epoch: Epoch) -> Integrals:
            if scaled and not epoch.clocks and not epoch.is_stated:
                return Rates(self.one)
            integrals = self.integrals(epoch)
            if isinstance(integrals, Clocked) and self.arithmetic is FLOATS:
                for transition in epoch.exits:
                    if self._can_win(epoch, transition):
                        self._trusted(integrals.flow(transition))
                for state in epoch.states:
                    self._trusted(integrals.stay(state))
            return integrals

        return renewal.build_rows(self.chain.start, epochs, integrate, rewards, is_zero)

    def _can_win(self, epoch: Epoch, transition: Transition) -> bool:
        """False for a clock that is always beaten, so that its probability of 0 is no underflow."""
        if not transition.clock:
            return True
        earliest = self.laws[transition.clock].support()[0]
        rivals = (self.laws[clock] for clock in epoch.clocks if clock != transition.clock)
        return not any(is_zero(earliest < rival.support()[1]) for rival in rivals)

    def _trusted(self, value: Number) -> Number:
        if self.arithmetic is FLOATS and np.any(mask := doubtful(value)):
            raise NeedsDigits(mask)
        return value

    def _ratio(self, numerator: Number, denominator: Number) -> Number:
        if isinstance(numerator, int):  # no state has a reward
            return 0 * self.one
        return self._trusted(self._trusted(numerator) / self._trusted(denominator))

    def mtsf(self, tag: str, start: State | None = None) -> Number:
        process, epochs = self.with_epochs(tag, start)
        rows = process.rows(epochs, {Key.REWARD: renewal.time_spent(process.chain)})
        return math.inf if renewal.may_never_end(rows) else self._ratio(*renewal.until_end(rows))

    def variance(self, tag: str, start: State | None = None) -> Number:
        mean = self.mtsf(tag, start)
        if mean is math.inf or is_zero(mean):
            return mean
        process, epochs = self.with_epochs(tag, start)
        rows = process.rows(epochs, {Key.REWARD: renewal.time_spent(process.chain)}, scaled=False)
        mean, square = renewal.first_two_moments(rows, epochs, lambda epoch: process.integrals(epoch, moment=1))
        variance = square - mean * mean
        if self.arithmetic is FLOATS:
            self._trusted(np.where(variance > square / 100, variance, 0))
        elif self.arithmetic and variance < square * self.arithmetic.eps * 1e6:
            return 0 * self.one
        return variance

    def fraction(self, tag: str, outside: bool = False) -> Number:
        process, epochs = self.with_epochs(None)
        return process._long_run(epochs, renewal.time_spent(process.chain, tag, outside))

    def frequency(self, name: str) -> Number:
        process, epochs = self.with_epochs(None)
        return process._long_run(epochs, renewal.events(process.chain, name))

    def _long_run(self, epochs: Mapping[State, Epoch], reward: Reward) -> Number:
        rows = self.rows(epochs, {Key.REWARD: reward, Key.TIME: renewal.time_spent(self.chain)})
        return self._ratio(*renewal.long_run(rows))
