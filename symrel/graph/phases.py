"""The method of phases: a clock whose law is a mixture of Erlang laws becomes exponential transitions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from symrel.errors import TooLargeError, UnsupportedError
from symrel.graph.chain import Chain, State, Transition, reachable
from symrel.graph.epochs import clocks_around, conflicts, describe_conflict

MAX_STATES = 20_000

# (weight, number of phases, rate of each phase) for each branch of the mixture
Erlangs = Sequence[tuple[Any, int, Any]]
# (clock, branch, phases still to pass) for each expanded clock that runs
Phases = tuple[tuple[str, int, int], ...]


def expand(chain: Chain, laws: Mapping[str, Erlangs], limit: int = MAX_STATES) -> Chain:
    """The same process with the clocks in `laws` replaced by phases. Other clocks keep their meaning."""
    if not any(t.clock in laws for t in chain.transitions):
        return chain
    transitions: list[Transition] = []
    visited = 0

    def entries(state: State, kept: Phases, weight: Any) -> Iterator[tuple[State, Any]]:
        fresh = [c for c in chain.running[state] if c in laws and all(c != phase[0] for phase in kept)]
        for branches in product(*(range(len(laws[clock])) for clock in fresh)):
            share, phases = weight, list(kept)
            for clock, branch in zip(fresh, branches, strict=True):
                if len(laws[clock]) > 1:
                    share = share * laws[clock][branch][0]
                phases.append((clock, branch, laws[clock][branch][1]))
            yield (state, tuple(sorted(phases))), share

    def follow(source: State) -> list[State]:
        nonlocal visited
        if (visited := visited + 1) > limit:
            raise TooLargeError(f"the phases of {', '.join(laws)} need over {limit} states; use `symrel simulate`")
        state, phases = source
        first = len(transitions)
        last_phase_rate = {}
        for index, (clock, branch, left) in enumerate(phases):
            rate = laws[clock][branch][2]
            if left == 1:
                last_phase_rate[clock] = rate
            else:
                advanced = (*phases[:index], (clock, branch, left - 1), *phases[index + 1 :])
                transitions.append(Transition(source, (state, advanced), rate))
        for transition in chain.leaving[state]:
            weight, own_clock = transition.weight, transition.clock
            if own_clock in last_phase_rate:
                weight, own_clock = weight * last_phase_rate[own_clock], None
            elif own_clock in laws:
                continue
            kept = tuple(phase for phase in phases if phase[0] in chain.kept(transition))
            for target, share in entries(transition.target, kept, weight):
                transitions.append(replace(transition, source=source, target=target, weight=share, clock=own_clock))
        return [transition.target for transition in transitions[first:]]

    start = {entry: share for state, weight in chain.start.items() for entry, share in entries(state, (), weight)}
    states = reachable(start, follow)
    return Chain({state: chain.tags[state[0]] for state in states}, start, tuple(transitions))


def regenerative(chain: Chain, phase_type: Mapping[str, Erlangs]) -> Chain:
    """An equivalent chain in which every epoch has a kernel, through phases where there is no other way.

    Exponential clocks always become rates, which adds no states.
    """
    exponential = {clock: law for clock, law in phase_type.items() if len(law) == 1 and law[0][1] == 1}
    chain = expand(chain, exponential)
    while found := conflicts(chain):
        involved = {clock for transition in found for clock in clocks_around(chain, transition)}
        expandable = {clock: law for clock, law in phase_type.items() if clock in involved}
        if not expandable:
            raise DifferentAges(chain, found[0])
        chain = expand(chain, expandable)
    return chain


class DifferentAges(UnsupportedError):
    """Clocks that neither start and stop together nor have phases."""

    def __init__(self, chain: Chain, transition: Transition) -> None:
        self.line = transition.line
        super().__init__(
            f"{describe_conflict(chain, transition)}. No regenerative kernel describes that. Give all but one of "
            f"{', '.join(clocks_around(chain, transition))} a phase-type law (exponential, erlang, lindley or a "
            "mixture of them), add `restart` if that is what happens, or use `symrel simulate`"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return UnsupportedError, self.args
