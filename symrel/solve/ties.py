"""Tied parameters as symbols in the particular case.

A tie such as q = 1 - p is linear. It is written out, so that p + q cancels, and put back where 1 - p is left whole.
Any other, such as mu = exp(x^2), is kept by solving again as if it were free. That may hide two equal rates or a
rate of 0, so the result serves only if, with the ties written out, it is the formula that was found with them.
"""

from contextlib import suppress

import sympy

from symrel.errors import TooLargeError, UnsupportedError
from symrel.kernel.symbols import TIME
from symrel.model.records import Query
from symrel.solve.conversion import cancelled, is_zero, to_sympy
from symrel.solve.inverse import Inverse, inverse_transform
from symrel.solve.polynomials import MAX_TERMS, Ratio
from symrel.solve.solution import Solution


class Ties:
    def __init__(self, solution: Solution, max_terms: int) -> None:
        self._solution, self._max_terms = solution, max_terms
        model, integrals = solution.model, solution.integrals
        values = {name: integrals.untied(value) for name, value in model.tied.items() if name in model.structural}
        self._kept = frozenset(name for name, value in values.items() if not _is_linear(value))
        sums = {name: value for name, value in values.items() if value.is_Add}
        self._sums = sorted(sums.items(), key=lambda pair: -len(pair[1].args))

    def put_back(self, expr: sympy.Expr) -> sympy.Expr:
        """With a tie's symbol for all its terms, wherever one sum holds them."""
        if not self._sums or not (expr.is_Add or expr.is_Mul or expr.is_Pow):
            return expr
        parts = list(expr.args)
        for name, value in self._sums if expr.is_Add else ():
            for sign in (1, -1):
                if (terms := {sign * term for term in value.args}) <= set(parts):
                    parts = [sign * sympy.Symbol(name), *(part for part in parts if part not in terms)]
        parts = list(map(self.put_back, parts))
        return expr if tuple(parts) == expr.args else expr.func(*parts)

    def ratio(self, query: Query) -> Ratio | None:
        """The particular case with the ties kept. None if there are none, or if it cannot be trusted."""
        with suppress(TooLargeError, UnsupportedError, ZeroDivisionError):
            if self._kept and (written_out := self._solution.ratio(query, self._max_terms)):
                kept = self._solution.ratio(query, self._max_terms, self._kept)
                return kept if kept and self._agree(kept, written_out) else None
        return None

    def inverse(self, query: Query) -> Inverse | None:
        """Likewise for a measure over time, where a tie may hide a double pole."""
        with suppress(TooLargeError, UnsupportedError):
            if transform := self.ratio(query):
                inverse = inverse_transform(transform, TIME, self._solution.own_values)
                return None if any(map(self._may_vanish, inverse.divisors)) else inverse
        return None

    def _agree(self, kept: Ratio, written_out: Ratio) -> bool:
        untied = self._solution.integrals.untied
        top, bottom = (untied(to_sympy(kept.ring, part)) for part in (kept.top, kept.bottom))
        if top.has(sympy.nan, sympy.zoo) or self._may_vanish(bottom):
            return False
        above, below = (to_sympy(written_out.ring, part) for part in (written_out.top, written_out.bottom))
        return cancelled(top * below - bottom * above, MAX_TERMS).is_zero()

    def _may_vanish(self, divisor: sympy.Expr) -> bool:
        divisor = self._solution.integrals.untied(divisor)
        return divisor.has(sympy.nan, sympy.zoo) or is_zero(divisor) or self._solution.own_values.sign(divisor) == 0


def _is_linear(value: sympy.Expr) -> bool:
    return all(term.is_Rational or term.as_coeff_Mul()[1].is_Symbol for term in sympy.Add.make_args(value))
