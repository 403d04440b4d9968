"""The kernel of an epoch whose clocks are paused and resume (pre-emptive resume; Telek and Bobbio, 1995).

Measure time by the age of those clocks. An excursion through the paused states is then one jump among the running
states, which carries the transform X(s) of the real time that it takes. So the running states have the generator

    T(s) = their own rates + (the rates into the pauses) X(s)

and the formulas of a simple epoch apply. With one state and interruptions at the rate λ that last H, the clock runs
out with the transform g*(s + λ(1 - h*(s))).

A factor t is minus the derivative in s. To find it with no 0/0, the states are doubled: the chain passes to the
second copy at the rates I - T'(s), and what happens there is counted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import sympy

from symrel.errors import UnsupportedError
from symrel.graph.chain import State, Transition, label
from symrel.graph.classes import closed_classes
from symrel.graph.elimination import Row, accumulate, visits
from symrel.graph.epochs import Epoch, in_age_time
from symrel.graph.renewal import Key
from symrel.kernel.occupancy import Terms, is_explicit, occupancy
from symrel.kernel.opaque import as_polynomial, leaves, vanishes
from symrel.model.expression import Expr

_MOST_EXPANDED = 20

# What an epoch of the pause gives, with a factor t to this power
Reward = Callable[[Epoch, int], sympy.Expr]


class Simpler(Protocol):
    """What KernelIntegrals knows of the epochs inside a pause."""

    def flow(self, epoch: Epoch, transition: Transition, s: sympy.Expr, moment: int) -> sympy.Expr: ...
    def unit_flow(self, epoch: Epoch, transition: Transition, s: sympy.Expr, moment: int) -> sympy.Expr: ...
    def stay(self, epoch: Epoch, states: tuple[State, ...], s: sympy.Expr, moment: int) -> sympy.Expr: ...
    def weight(self, expr: Expr) -> sympy.Expr: ...
    def untied(self, expr: sympy.Expr) -> sympy.Expr: ...
    def entry(self, epoch: Epoch, clock: str | None, state: State, s: sympy.Expr, moment: int) -> sympy.Expr: ...
    def of_terms(self, clocks: tuple[str, ...], clock: str | None, terms: Terms, s: sympy.Expr) -> sympy.Expr: ...


@dataclass(frozen=True)
class Generator:
    """T(s): the rates between different running states, and minus its diagonal."""

    moves: dict[tuple[State, State], sympy.Expr]
    leaving: dict[State, sympy.Expr]


class PausedKernel:
    def __init__(self, epoch: Epoch, simpler: Simpler, s: sympy.Expr) -> None:
        assert epoch.pause
        self._epoch, self._leg, self._pause, self._simpler, self._s = epoch, epoch.legs[0], epoch.pause, simpler, s
        self._visits, self._occupancy = cache(self._find_visits), cache(self._find_occupancy)
        ways = {
            i: [t.target if self._goes_on(t) else Key.END for t in own.exits] for i, own in epoch.pause.epochs.items()
        }
        for members in closed_classes(ways):
            raise UnsupportedError(f"the pause in state {label(members[0])} never ends; take `paused` off that state")
        self.generator = self._find_generator()

    def unit_flow(self, transition: Transition, moment: int) -> sympy.Expr:
        """Without the transition's own rate or probability."""
        if transition.source in self._leg.states:
            return self._running(transition.clock, transition.source, moment)

        def reward(epoch: Epoch, power: int) -> sympy.Expr:
            is_there = transition in (*epoch.moves, *epoch.exits)
            return self._simpler.unit_flow(epoch, transition, self._s, power) if is_there else sympy.S.Zero

        return self._in_pauses(reward, moment)

    def stay(self, states: tuple[State, ...], moment: int) -> sympy.Expr:
        def reward(epoch: Epoch, power: int) -> sympy.Expr:
            own = tuple(state for state in epoch.states if state in states)
            return self._simpler.stay(epoch, own, self._s, power) if own else sympy.S.Zero

        running = (self._running(None, state, moment) for state in self._leg.states if state in states)
        return sympy.Add(*running, self._in_pauses(reward, moment))

    # One excursion

    def _goes_on(self, transition: Transition) -> bool:
        return transition not in (*self._pause.resumes, *self._pause.leaves)

    def _flow_of(self, wanted: Callable[[Transition], bool]) -> Reward:
        return lambda epoch, power: sympy.Add(
            *(self._simpler.flow(epoch, t, self._s, power) for t in epoch.exits if wanted(t))
        )

    def _find_visits(self, start: State) -> dict[State, sympy.Expr]:
        """The regenerations in each state of the pause, from entering `start`, discounted at s."""
        rows = {Key.START: Row({start: sympy.S.One})}
        for state, epoch in self._pause.epochs.items():
            row = rows[state] = Row()
            for t in filter(self._goes_on, epoch.exits):
                accumulate(row.exits, t.target, self._simpler.flow(epoch, t, self._s, 0))
            row.exits[Key.END] = 1 - sympy.Add(*row.exits.values())
        found, _ = visits(rows, Key.START)
        return {state: sympy.sympify(found[state]) for state in self._pause.epochs if found[state] != 0}

    def _excursion(self, start: State, reward: Reward, moment: int) -> sympy.Expr:
        """With moment 1, the time since `start` is that within an epoch plus the lengths of those before it."""
        terms = []
        for state, visited in self._visits(start).items():
            epoch = self._pause.epochs[state]
            terms.append(visited * reward(epoch, moment))
            for t in filter(self._goes_on, epoch.exits if moment else ()):
                terms.append(visited * self._simpler.flow(epoch, t, self._s, 1) * self._excursion(t.target, reward, 0))
        return sympy.Add(*terms)

    def _resuming(self, entry: Transition, moment: int) -> dict[State, sympy.Expr]:
        """X(s) from the entry's target to each running state."""
        found = {}
        for state in dict.fromkeys(t.target for t in self._pause.resumes):
            there = self._flow_of(lambda t, state=state: t in self._pause.resumes and t.target == state)  # type: ignore[misc]
            if (value := self._excursion(entry.target, there, moment)) != 0:
                found[state] = value
        # A sum of races may be 1 without looking it.
        is_certain = self._s == 0 and not moment and len(found) == 1 and self._leaving_from(entry) == 0
        return dict.fromkeys(found, sympy.S.One) if is_certain else found

    def _leaving_from(self, entry: Transition) -> sympy.Expr:
        return self._excursion(entry.target, self._flow_of(self._pause.leaves.__contains__), 0)

    def _in_pauses(self, reward: Reward, moment: int) -> sympy.Expr:
        terms = []
        for entry in self._pause.entries:
            for power in range(moment + 1):
                if (gained := self._excursion(entry.target, reward, power)) != 0:
                    before = self._running(None, entry.source, moment - power)
                    terms.append(self._simpler.weight(entry.weight) * before * gained)
        return sympy.Add(*terms)

    # The running states

    def _find_generator(self) -> Generator:
        weight, leg = self._simpler.weight, self._leg
        moves: dict[tuple[State, State], sympy.Expr] = {}
        leaving = dict.fromkeys(leg.states, sympy.S.Zero)
        for t in leg.moves:
            if t.source != t.target:
                accumulate(moves, (t.source, t.target), weight(t.weight))
                leaving[t.source] += weight(t.weight)
        for t in leg.ends:
            leaving[t.source] += weight(t.weight) if t.is_rate else 0
        for entry in self._pause.entries:
            resuming = self._resuming(entry, 0)
            leaving[entry.source] += weight(entry.weight) * (1 - resuming.pop(entry.source, 0))
            for state, share in resuming.items():
                accumulate(moves, (entry.source, state), weight(entry.weight) * share)
        distinct = [sympy.S.Zero]
        for state, rate in leaving.items():
            alike = (other for other in distinct if vanishes(self._simpler.untied(rate - other)))
            leaving[state] = next(alike, rate)
            distinct.append(leaving[state])
        return Generator(moves, leaving)

    def _find_occupancy(self, moment: int) -> dict[State, Terms]:
        states = self._leg.states
        copies = {(state, k): f"{k} {state}" for k in range(moment + 1) for state in states}
        moves = {
            (copies[i, k], copies[j, k]): rate
            for (i, j), rate in self.generator.moves.items()
            for k in range(moment + 1)
        }
        if moment:
            moves |= {(copies[state, 0], copies[state, 1]): sympy.S.One for state in states}
            for entry in self._pause.entries:
                for state, time in self._resuming(entry, 1).items():
                    pair = copies[entry.source, 0], copies[state, 1]
                    accumulate(moves, pair, self._simpler.weight(entry.weight) * time)
        # Differences of the rates are multiplied out, which must not reach into functions or long rates.
        long = {rate: sympy.Dummy() for rate in self.generator.leaving.values() if leaves(rate) > _MOST_EXPANDED}
        rates, back = as_polynomial(sympy.Tuple(*(long.get(rate, rate) for rate in self.generator.leaving.values())))
        back |= {symbol: rate for rate, symbol in long.items()}
        leaving = {copy: rates[states.index(state)] for (state, _), copy in copies.items()}
        layered = Epoch(tuple(leaving), (), tuple(Transition(*pair, None) for pair in moves), ())
        found = occupancy(layered, moves, leaving)
        return {
            state: {(rate.xreplace(back), n): c.xreplace(back) for (rate, n), c in found[copies[state, moment]].items()}
            for state in states
        }

    def _running(self, clock: str | None, state: State, moment: int) -> sympy.Expr:
        """The clock running out in a running state, or with no clock the time spent there."""
        if not is_explicit(in_age_time(self._epoch)):
            return self._simpler.entry(self._epoch, clock, state, self._s, moment)
        return self._simpler.of_terms(self._leg.alone.clocks, clock, self._occupancy(moment)[state], self._s)
