"""Regeneration points.

An entry to a state is a regeneration point when no clock keeps its age across it. An *epoch* runs from one
such point to the next. Within it the same clocks run throughout, all of one age, while rate transitions
move the system along a small Markov chain.
"""

from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from symrel.graph.chain import Chain, State, Transition, label, reachable


@dataclass(frozen=True, eq=False)
class Epoch:
    """`moves` keep every clock's age, `exits` keep none, and `conflicts` keep only some."""

    states: tuple[State, ...]
    clocks: tuple[str, ...]
    moves: tuple[Transition, ...]
    exits: tuple[Transition, ...]
    conflicts: tuple[Transition, ...] = ()

    @property
    def start(self) -> State:
        return self.states[0]

    @property
    def is_stated(self) -> bool:
        """Whether the model gives this epoch's kernel itself."""
        return any(t.kernel is not None for t in self.exits)

    @cached_property
    def sources(self) -> dict[State, list[State]]:
        """For each state, the other states that move to it."""
        found: dict[State, dict[State, None]] = {state: {} for state in self.states}
        for move in self.moves:
            if move.source != move.target:
                found[move.target][move.source] = None
        return {state: list(sources) for state, sources in found.items()}

    @cached_property
    def order(self) -> tuple[State, ...] | None:
        """The states in an order that every move follows, or None if the moves form a cycle."""
        try:
            return tuple(TopologicalSorter(self.sources).static_order())
        except CycleError:
            return None

    def upstream(self, state: State) -> frozenset[State]:
        """The states on some way from the start to `state`."""
        return frozenset(reachable([state], self.sources.__getitem__))


def epoch_from(chain: Chain, start: State) -> Epoch:
    clocks = chain.running[start]
    moves, exits, conflicts = [], [], []

    def follow(state: State) -> list[State]:
        targets = []
        for transition in chain.leaving[state]:
            kept = chain.kept(transition) if clocks else ()
            if not kept:
                exits.append(transition)
            elif kept == clocks == chain.running[transition.target]:
                moves.append(transition)
                targets.append(transition.target)
            else:
                conflicts.append(transition)
        return targets

    states = tuple(reachable([start], follow))
    return Epoch(states, clocks, tuple(moves), tuple(exits), tuple(conflicts))


def find_epochs(chain: Chain) -> dict[State, Epoch]:
    """The epoch of every state that can be entered afresh, in the model's order."""
    epochs: dict[State, Epoch] = {}

    def follow(state: State) -> list[State]:
        epochs[state] = epoch_from(chain, state)
        return [transition.target for transition in epochs[state].exits]

    reachable(chain.start, follow)
    return {state: epochs[state] for state in chain.tags if state in epochs}


def conflicts(chain: Chain) -> list[Transition]:
    """The transitions across which some clocks keep their age while others start or stop."""
    return [
        t
        for t in chain.transitions
        if chain.running[t.source]
        and (kept := chain.kept(t))
        and not kept == chain.running[t.source] == chain.running[t.target]
    ]


def clocks_around(chain: Chain, transition: Transition) -> list[str]:
    return sorted({*chain.running[transition.source], *chain.running[transition.target]})


def describe_conflict(chain: Chain, transition: Transition) -> str:
    kept = chain.kept(transition)
    fresh = [clock for clock in chain.running[transition.target] if clock not in kept]
    stopped = [clock for clock in chain.running[transition.source] if clock not in kept]
    source, target = label(transition.source), label(transition.target)
    keeps = f"from state {source}, {' and '.join(kept)} is part-way through"
    if fresh:
        return f"clocks of different ages run in state {target}: {keeps} when {' and '.join(fresh)} starts"
    return f"clocks that started together part on entering state {target}: {keeps} when {' and '.join(stopped)} stops"
