"""Means and long-run averages of a Markov renewal process, from one row for each regenerative state."""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, Protocol

from symrel.graph.chain import Chain, State, Transition, reachable
from symrel.graph.classes import closed_classes
from symrel.graph.elimination import FIELD, Eliminated, Field, Row, accumulate, eliminate, total
from symrel.graph.epochs import Epoch
from symrel.graph.large import passages


class Key(Enum):
    """Rows, sinks and rewards that no state's name can collide with."""

    START = 0
    END = 1
    TIME = 2
    REWARD = 3

    __hash__ = object.__hash__  # Enum's own is written in Python, and every row asks for it


class Integrals(Protocol):
    """What is expected to happen in one epoch. All values may share any positive factor."""

    def flow(self, transition: Transition) -> Any:
        """How often the transition is taken."""

    def stay(self, state: State) -> Any:
        """The time spent in the state."""


class Rates:
    """The integrals of an epoch without clocks, times its total rate. An absorbing state needs no special case."""

    def __init__(self, one: Any) -> None:
        self._one = one

    def flow(self, transition: Transition) -> Any:
        return transition.weight

    def stay(self, state: State) -> Any:
        return self._one


Reward = Callable[[Epoch, Integrals], list[Any]]


def time_spent(chain: Chain, tag: str | None = None, outside: bool = False) -> Reward:
    """The time in an epoch's states: all of them, those with the tag, or those `outside` it."""
    return lambda epoch, integrals: [
        integrals.stay(state) for state in epoch.states if tag is None or (tag in chain.tags[state]) != outside
    ]


def events(chain: Chain, name: str) -> Reward:
    return lambda epoch, integrals: [integrals.flow(t) for t in (*epoch.moves, *epoch.exits) if chain.counts(t, name)]


def rewards(chain: Chain, name: str, is_count: bool, until_tag: bool) -> dict[Key, Reward]:
    """All the time, for a first passage; otherwise a count or the time in a tag, beside all the time."""
    if until_tag:
        return {Key.REWARD: time_spent(chain)}
    return {Key.REWARD: events(chain, name) if is_count else time_spent(chain, name), Key.TIME: time_spent(chain)}


def build_rows(
    start: Mapping[State, Any],
    epochs: Mapping[State, Epoch],
    integrate: Callable[[Epoch], Integrals],
    rewards: Mapping[Key, Reward],
    is_zero: Callable[[Any], bool] = lambda value: False,
) -> dict[State, Row]:
    """Rows for Key.START and all that it can reach. A target without an epoch becomes the sink Key.END."""
    rows: dict[State, Row] = {}

    def follow(state: State) -> list[State]:
        row = rows[state] = Row()
        if state is Key.START:
            flows = list(start.items())
        else:
            epoch = epochs[state]
            integrals = integrate(epoch)
            flows = [(transition.target, integrals.flow(transition)) for transition in epoch.exits]
            for key, reward in rewards.items():
                if terms := [term for term in reward(epoch, integrals) if not is_zero(term)]:
                    row.rewards[key] = total(terms)
        for target, flow in flows:
            if not is_zero(flow):
                accumulate(row.exits, target if target in epochs else Key.END, flow)
        return [target for target in row.exits if target is not Key.END]

    reachable([Key.START], follow)
    return rows


def discount(rows: Mapping[State, Row], s: Any) -> None:
    """Turn each Key.TIME, a transform at s, into an exit: s times it is 1 - sum of Q(s), with no subtraction."""
    for row in rows.values():
        if Key.TIME in row.rewards:
            accumulate(row.exits, Key.END, s * row.rewards.pop(Key.TIME))


def may_never_end(rows: Mapping[State, Row]) -> bool:
    return bool(closed_classes({state: row.exits for state, row in rows.items()}))


def until_end(rows: Mapping[State, Row], arithmetic: Field = FIELD) -> tuple[Any, Any]:
    """The expected Key.REWARD gathered before a sink is reached, as (numerator, denominator)."""
    row = eliminate(rows, Key.START, arithmetic)
    return row.rewards.get(Key.REWARD, 0), total(row.exits.values())


def until_end_from_each(rows: Mapping[State, Row], arithmetic: Field = FIELD) -> dict[State, Any]:
    """The expected Key.REWARD before a sink, from every state, by back-substitution."""
    if arithmetic is FIELD and (found := passages(rows, Key.START, each=True)) and Key.REWARD in found.rewards:
        return found.from_each[Key.REWARD] | {Key.START: found.rewards[Key.REWARD] / total(found.exits.values())}
    steps: list[Eliminated] = []
    last = eliminate(rows, Key.START, arithmetic, steps)
    values: dict[State, Any] = {}
    for step in reversed([*steps, Eliminated(Key.START, last, total(last.exits.values()), {})]):
        onward = [weight * values[target] for target, weight in step.row.exits.items() if target in values]
        values[step.state] = arithmetic.settle(total([step.row.rewards.get(Key.REWARD, 0), *onward]) / step.pivot)
    return values


def long_run(rows: Mapping[State, Row], arithmetic: Field = FIELD) -> tuple[Any, Any]:
    """Key.REWARD per unit of Key.TIME, each closed class weighted by the probability of ending in it."""
    classes = closed_classes({state: row.exits for state, row in rows.items()})
    averages = []
    for members in classes:
        cycle = eliminate({state: rows[state] for state in members}, members[0], arithmetic)
        averages.append((cycle.rewards.get(Key.REWARD), cycle.rewards[Key.TIME]))
    if len(classes) == 1:
        reward, time = averages[0]
        return 0 if reward is None else reward, time
    settled = {state: Row(row.exits) for state, row in rows.items()}
    for members, (reward, time) in zip(classes, averages, strict=True):
        settled.update(dict.fromkeys(members, Row({Key.END: time}, {} if reward is None else {Key.REWARD: reward})))
    return until_end(settled, arithmetic)


def first_two_moments(
    rows: Mapping[State, Row], epochs: Mapping[State, Epoch], weighted: Callable[[Epoch], Integrals]
) -> tuple[Any, Any]:
    """The mean and mean square of the time to a sink.

    The rows' reward is time. `weighted` gives the integrals with a factor t, on the same scale as the rows.
    """
    means = until_end_from_each(rows)
    squares = {}
    for state, row in rows.items():
        terms = []
        if state is not Key.START:
            integrals = weighted(epochs[state])
            terms = [integrals.stay(inner) for inner in epochs[state].states]
            terms += [integrals.flow(t) * means[t.target] for t in epochs[state].exits if t.target in means]
        squares[state] = Row(row.exits, {Key.REWARD: 2 * total(terms)} if terms else {})
    numerator, denominator = until_end(squares)
    return means[Key.START], numerator / denominator
