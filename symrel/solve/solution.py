"""One model's formulas in SymPy, in each of their forms."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import sympy

from symrel.errors import TooLargeError, UnsupportedError
from symrel.kernel.integrals import KernelIntegrals
from symrel.kernel.quantities import Quantity
from symrel.kernel.structure import refuse_if_unsolvable
from symrel.kernel.symbols import SYMPY, S, Typeset
from symrel.model.expression import Expr, Name, evaluate, walk
from symrel.model.records import Model, Query
from symrel.notation.names import Notation
from symrel.solve import particular
from symrel.solve.conversion import cancelled, readable_fraction
from symrel.solve.inverse import Inverse, inverse_transform
from symrel.solve.own_values import OwnValues
from symrel.solve.polynomials import Ratio
from symrel.solve.quotients import Infinite, Quotient, Quotients
from symrel.solve.visits import Step

_DEEPEST = 150
_MOST_CLEARED = 100


class Solution:
    def __init__(self, model: Model, abbreviate: bool = False) -> None:
        self.model, self._abbreviate = model, abbreviate
        self.quotients = Quotients(model)
        refuse_if_unsolvable(model, self.quotients.chain)
        self.ratio: Callable[[Query, int], Ratio | None] = cache(self._ratio)
        self.inverse: Callable[[Query, Any, int], Inverse] = cache(self._inverse)
        self.value: Callable[[Quantity, Any], Any] = cache(lambda quantity, s: self.integrals.value(quantity, s))

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.model, self._abbreviate)

    @cached_property
    def own_values(self) -> OwnValues:
        return OwnValues(self.integrals)

    @cached_property
    def notation(self) -> Notation:
        return Notation(self.model)

    @cached_property
    def integrals(self) -> KernelIntegrals:
        return KernelIntegrals(self.model, self.notation, self._abbreviate)

    def quotient(self, query: Query) -> Quotient:
        """The limit, or for a measure over time its transform."""
        return self.quotients.in_s(query) if query.time else self.quotients.at_zero(query)

    def tex(self, symbol: Quantity | Step, letter: str | None = None, marks: str = "") -> str:
        """`letter` and `marks` give the symbol's relatives, such as Q** for p."""
        notation = self.notation
        if isinstance(symbol, Step):
            index = symbol.index if symbol.letter == "x" else notation.state(symbol.index)
            return f"{notation.letter(symbol.letter)}_{{{index}}}" + f"^{{({symbol.family})}}" * bool(symbol.family)
        role = symbol.letter if not symbol.moment else "m" if symbol.flows else "w"
        letter = letter or notation.letter(role)
        if symbol.variant:
            letter = rf"\tilde{{{letter}}}" if symbol.variant == 1 else rf"{{}}^{{{symbol.variant}}}\tilde{{{letter}}}"
        path = ",".join(r"\ldots" if state is None else notation.state(state) for state in symbol.path)
        above = f"({path})" if path else ""
        if symbol.label:
            above = notation.label(symbol.label) + r"\," * bool(marks)
        return f"{letter}_{{{notation.states(*symbol.states, shared=role == 'm')}}}" + (
            f"^{{{above}{marks}}}" if above or marks else ""
        )

    def symbol(self, node: Any, in_s: bool = False) -> Any:
        if isinstance(node, Infinite):
            return sympy.oo
        if isinstance(node, Step) or not in_s:
            return Typeset(str(node), self.tex(node))
        if node.letter == "M":
            return Typeset(str(node), self.tex(node, "M", "*"))
        letter = "Q" if node.letter == "p" else None
        return Typeset((letter or node.letter) + str(node)[1:], self.tex(node, letter, "**"))

    def in_symbols(self, expr: Expr, in_s: bool = False) -> Any:
        return evaluate(expr, SYMPY, lambda node: self.symbol(node, in_s))

    def _short_enough(self, query: Query, in_s: bool, max_terms: int) -> Quotient:
        """The formula, if it can be written out in full. A large kernel is refused before it is even solved."""
        refusal = TooLargeError(
            f"written out, this passes the limit of {max_terms:,} terms or {_DEEPEST} levels. Raise the first with "
            "max_terms=..., or use numerator, denominator and definitions, which need no expansion"
        )
        if len(self.quotients.kernel(query).epochs) ** 2 > max_terms:
            raise refusal
        formula = self.quotients.in_s(query) if in_s else self.quotients.at_zero(query)
        sizes: dict[Expr, tuple[int, int]] = {}
        for step, value in (*formula.definitions.items(), (Infinite(), formula.numerator + formula.denominator)):
            inner = [sizes.get(node, (1, 0)) for node in walk(value) if not node.children]
            sizes[step] = sum(size for size, _ in inner), 1 + max(depth for _, depth in inner)
            if sizes[step][0] > max_terms or sizes[step][1] > _DEEPEST:
                raise refusal
        return formula

    def _written_out(self, formula: Quotient, s: Any) -> tuple[Any, Any]:
        """N and D with every symbol replaced by what it stands for."""
        values: dict[Expr, Any] = {Infinite(): sympy.oo, **{q: self.value(q, s) for q in formula.quantities}}
        for step, value in formula.definitions.items():
            values[step] = evaluate(value, SYMPY, values.__getitem__)
        top, bottom = (evaluate(part, SYMPY, values.__getitem__) for part in (formula.numerator, formula.denominator))
        return top, bottom

    def general(self, query: Query, max_terms: int) -> tuple[Any, Any]:
        """N and D in rates and transforms, cleared of fractions where that is shorter."""
        if query.time:
            said = f"{query} has no closed form in time for arbitrary laws; transform() gives its Laplace transform"
            raise UnsupportedError(said)
        formula = self._short_enough(query, False, max_terms)
        top, bottom = self._written_out(formula, 0)
        if formula.definitions or top == sympy.oo:
            return top, bottom
        candidates = [(top, bottom)]
        with suppress(TooLargeError):
            for expr in dict.fromkeys([top / bottom, self.integrals.untied(top / bottom)]):
                candidates.append(readable_fraction(cancelled(expr, _MOST_CLEARED)))
        return min(candidates, key=lambda pair: sum(map(sympy.count_ops, pair)))

    def transform(self, query: Query, max_terms: int) -> Any:
        top, bottom = self._written_out(self._short_enough(query, True, max_terms), S)
        if query.kind == "variance":
            return -2 * (top / bottom).diff(S) - (top / bottom) ** 2
        return top / bottom * S ** power_of_s(query)

    def _ratio(self, query: Query, max_terms: int) -> Ratio | None:
        s = S if query.time else 0
        found = particular.solve(lambda: self.integrals, self.model, self.quotients.chain, query, s, max_terms)
        return found * found.ring.atom(S) ** power_of_s(query) if found and query.time else found

    def _inverse(self, query: Query, t: Any, max_terms: int) -> Inverse:
        """A measure over time, in the particular case."""
        transform = self.ratio(query, max_terms)
        assert transform
        return inverse_transform(transform, t, self.own_values)

    def combined(self, measure: str, of_query: Callable[[Query], Any]) -> Any:
        """A measure's expression, with `of_query` in the place of each query."""
        values: dict[str, Any] = {}

        def leaf(node: Any) -> Any:
            if isinstance(node, Name):
                return values[node.id] if node.id in values else sympy.Symbol(node.id)
            return of_query(node)

        for name in self.model.needed_by(measure):
            values[name] = evaluate(self.model.measures[name].value, SYMPY, leaf)
        return values[measure]


def power_of_s(query: Query) -> int:
    """The factor between the solution of the recursive relations and the measure's own function of s."""
    return {"fraction": 1, "frequency": 1, "time_in": -1, "count": -1}.get(query.kind, 0)
