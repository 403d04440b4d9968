"""The kernel of an epoch whose clocks stop apart or start part-way, as functions of the time since it began.

Follow the legs in order, keeping the density of entering each one jointly with the starting times of the clocks that
still run. A clock that started at u gives the factor g(t - u) if it runs out at t, and its survival at t - u if it is
dropped at t or is still running then. A starting time is integrated out once no clock is left that needs it.

For cold standby with life F and repair G, that gives G(t) dF(t) for a failure after the repair has ended.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import sympy

from symrel.graph.chain import State, Transition
from symrel.graph.elimination import accumulate
from symrel.graph.epochs import Epoch, Leg
from symrel.kernel.integrands import density, integral, shortest, survival
from symrel.kernel.symbols import TIME

_ENTRY = sympy.Symbol("[entry]")

# (a leg on its own, some states, a time) -> the chance that its rates have brought it there by then
Chance = Callable[[Epoch, tuple[State, ...], sympy.Expr], sympy.Expr]
Starts = tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class LegDensities:
    """`flows` leave out each transition's own rate or probability."""

    flows: dict[Transition, sympy.Expr]
    stays: dict[State, sympy.Expr]


def leg_densities(epoch: Epoch, chance: Chance, weight: Callable[[Transition], sympy.Expr]) -> LegDensities:
    found = LegDensities({}, {})
    entering: dict[Leg, dict[Starts, sympy.Expr]] = {leg: {} for leg in epoch.legs}
    entering[epoch.legs[0]][(sympy.S.Zero,)] = sympy.S.One
    for leg in epoch.legs:
        for starts, entry in entering[leg].items():
            for state in leg.states:
                if leg.starts_clocks:
                    here = entry * chance(leg.alone, (state,), TIME - starts[-1])
                else:
                    here = integral(entry * chance(leg.alone, (state,), TIME - _ENTRY), _ENTRY, starts[-1], TIME)
                accumulate(found.stays, state, staying := _after_stopping(here, leg, starts, (), None)[0])
                for t in (t for t in (*leg.moves, *leg.ends) if t.source == state):
                    accumulate(
                        found.flows, t, _after_stopping(here, leg, starts, (), t.clock)[0] if t.clock else staying
                    )
                    if following := leg.onward.get(t):
                        kept = {clock for group in _older_groups(following) for clock in group}
                        onward, remaining = _after_stopping(here, leg, starts, kept, t.clock)
                        accumulate(entering[following], *_on_entering(following, weight(t) * onward, remaining))
    return found


def _older_groups(leg: Leg) -> tuple[tuple[str, ...], ...]:
    return leg.groups[:-1] if leg.starts_clocks else leg.groups


def _after_stopping(
    here: sympy.Expr, leg: Leg, starts: Starts, kept: Collection[str], winner: str | None
) -> tuple[sympy.Expr, Starts]:
    """With the factors of all clocks but the `kept`, and with only their starting times left."""
    for group, start in zip(leg.groups, starts, strict=True):
        for clock in (clock for clock in group if clock not in kept):
            here *= (density if clock == winner else survival)(clock, TIME - start)
    remaining = list(starts)
    for group, start in zip(leg.groups, starts, strict=True):
        if not any(clock in kept for clock in group):
            place = remaining.index(start)
            del remaining[place]
            if start != 0:
                low, high = [sympy.S.Zero, *remaining, TIME][place : place + 2]
                here = integral(here, start, low, high)
    return shortest(here), tuple(remaining)


def _on_entering(leg: Leg, entry: sympy.Expr, starts: Starts) -> tuple[Starts, sympy.Expr]:
    """The same variables for every way into a leg, so that their densities can be added."""
    old = (*starts, TIME) if leg.starts_clocks else starts
    new = tuple(start if start == 0 else sympy.Symbol(f"[start{place}]") for place, start in enumerate(old))
    renamed = {TIME: _ENTRY} | {before: after for before, after in zip(old, new, strict=True) if before != 0}
    return new, entry.xreplace(renamed)
