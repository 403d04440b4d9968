"""The body of a generated function: a closed form as lines of Python with named intermediates."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from symrel.code.python_printer import Identifiers, PythonPrinter, literal
from symrel.graph.elimination import accumulate
from symrel.graph.epochs import Epoch
from symrel.kernel.quantities import Quantity
from symrel.model.expression import Expr, add_all, walk
from symrel.model.records import Query
from symrel.model.spelling import python_name
from symrel.runtime.clocked import rates_of
from symrel.solve.quotients import Quotient, Quotients
from symrel.solve.visits import Step
from symrel.write.latex.text import comment

_MOST_STATES = 120
_MOST_LINES = 1500


def closed_form(formulas: Quotients, query: Query) -> Quotient | None:
    """The formula that a function spells out. Without one, it calls the general solver."""
    if query.time or query.complement or query.kind == "variance" or len(formulas.chain.tags) > _MOST_STATES:
        return None
    if formulas.needs_phases(query):
        return None
    epochs = formulas.kernel(query).epochs.values()
    if any(epoch.is_stated for epoch in epochs):
        return None
    formula = formulas.at_zero(query)
    if formula.is_plain and formula.definitions and not any(epoch.clocks for epoch in epochs):
        formula = formulas.in_rates(query)
    return formula if formula.is_plain and len(formula.definitions) + len(formula.quantities) <= _MOST_LINES else None


class _Local(Expr):
    def __init__(self, text: str) -> None:
        self.text = text


def body(formula: Quotient, names: Identifiers, constant: str, position: Mapping[str, int]) -> list[str]:
    slots = _slots(formula)

    def other(node: Any) -> str | None:
        if node in slots:
            return names(slots[node], f"x{slots[node]}")
        if isinstance(node, Quantity | Step):
            return names(node, str(node).replace("[", "", 1).replace(";", "_via_"))
        return node.text if isinstance(node, _Local) else None

    show = PythonPrinter(constant=constant, other=other)
    by_state: dict[str, list[Quantity]] = {}
    for quantity in sorted(formula.quantities, key=lambda q: (position[q.states[0]], q.letter != "mu", str(q))):
        by_state.setdefault(quantity.states[0], []).append(quantity)
    lines = []
    for quantities in by_state.values():
        epoch = max((quantity.epoch for quantity in quantities), key=lambda epoch: len(epoch.states))
        lines += (_with_clocks if epoch.clocks else _without_clocks)(epoch, quantities, names, show)
    if formula.definitions:
        lines.append("# One fraction would be too long, so the states are eliminated one by one")
        lines += [f"{show(step)} = {show(value)}" for step, value in formula.definitions.items()]
    top, bottom = names("N"), names("D")
    return [
        *lines,
        f"{top} = {show(formula.numerator)}",
        f"{bottom} = {show(formula.denominator)}",
        f"return _rt.ratio({top}, {bottom})",
    ]


def _slots(formula: Quotient) -> dict[Expr, int]:
    """A step takes over the name of one that is spent, so that few arrays are alive and they stay in the cache."""
    last_use = {node: step for step, value in formula.definitions.items() for node in walk(value)}
    results = {*walk(formula.numerator), *walk(formula.denominator)}
    slots: dict[Expr, int] = {}
    spare: list[int] = []
    fresh = count(1)
    for step, value in formula.definitions.items():
        spent = dict.fromkeys(n for n in walk(value) if n in slots and last_use[n] == step and n not in results)
        spare += [slots[node] for node in spent]
        if step.letter == "x":
            slots[step] = spare.pop() if spare else next(fresh)
    return slots


def _without_clocks(epoch: Epoch, quantities: list[Quantity], names: Identifiers, show: PythonPrinter) -> list[str]:
    sojourn = Quantity("mu", (epoch.start,), epoch=epoch)
    lines = [f"{show(sojourn)} = {show(1 / add_all(t.weight for t in epoch.exits))}"]
    return lines + [f"{show(q)} = {show(add_all(t.weight for t in q.flows) * sojourn)}" for q in quantities if q.flows]


def _with_clocks(epoch: Epoch, quantities: list[Quantity], names: Identifiers, show: PythonPrinter) -> list[str]:
    name = names(("epoch", epoch.start), f"from{epoch.start}")
    laws = ", ".join(f"{literal(clock)}: {python_name(clock)}" for clock in epoch.clocks)
    moves, exits = (", ".join(f"{literal(k)}: {show(rate)}" for k, rate in rates.items()) for rates in rates_of(epoch))
    lines = [f"{name} = _rt.clocked({{{laws}}}, {literal(epoch.states)}, moves={{{moves}}}, exits={{{exits}}})"]
    if len(epoch.states) > 1:
        lines.insert(0, comment(f"# No regeneration on the way from {epoch.start} to {', '.join(epoch.states[1:])}"))
    for quantity in quantities:
        weights: dict[str, Expr] = {}
        for t in quantity.flows:
            call = f"expiry({literal(t.clock)}, {literal(t.source)})" if t.clock else f"stay({literal(t.source)})"
            accumulate(weights, call, t.weight)
        terms = [weight * _Local(f"{name}.{call}") for call, weight in weights.items()]
        terms += [_Local(f"{name}.stay({literal(state)})") for state in quantity.stays]
        lines.append(f"{show(quantity)} = {show(add_all(terms))}")
    return lines
