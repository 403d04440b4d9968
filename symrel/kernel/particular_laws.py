"""Putting the particular case's laws into the transforms and the integrals of races."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import sympy

from symrel.errors import UnsupportedError
from symrel.kernel.symbols import SYMPY, LawFunction, Meaning
from symrel.laws.base import Law
from symrel.laws.families import Deterministic

_T = sympy.Dummy("t", positive=True)
_X = sympy.Dummy("x")


def put_laws(expr: Any, laws: Mapping[str, Law]) -> Any:
    """Functions of a clock without a law stay, and so do the named entries for a cycle."""

    def value(function: LawFunction) -> Any:
        meaning: Meaning = function.meaning
        clocks = [*filter(None, [meaning.clock]), *meaning.rivals]
        if meaning.kind == "entry" or any(clock not in laws for clock in clocks):
            return function
        sign = (-1) ** meaning.order if meaning.kind == "transform" else 1
        terms = []
        for choice in product(*(laws[clock].parts() for clock in clocks)):
            weights, parts = zip(*choice, strict=True)
            winner, rivals = (parts[0], parts[1:]) if meaning.clock else (None, parts)
            terms.append(sympy.Mul(*weights) * _race(winner, rivals, meaning.order, put_laws(function.args[0], laws)))
        return sign * sympy.Add(*terms)

    return expr.xreplace({function: value(function) for function in expr.atoms(LawFunction)})


@lru_cache(maxsize=4096)
def _race(winner: Law | None, rivals: tuple[Law, ...], n: int, x: Any) -> Any:
    """The integral of t^n exp(-x t) times the rivals' survival, against the winner's dG or else dt."""
    if winner and not rivals:
        return _weighted_transform(winner, n, x)
    end = sympy.Min(*(_exact(law.support()[1]) for law in (*rivals, *filter(None, [winner]))))
    integrand = _T**n * sympy.exp(-x * _T) * sympy.Mul(*map(_survival, rivals))
    if isinstance(winner, Deterministic):
        if any(law == winner for law in rivals):
            raise UnsupportedError("two fixed times tie, and the model does not say which wins; make them differ")
        ends = (_exact(law.support()[1]) - winner.value for law in rivals if law.corners())
        in_time = (sympy.Heaviside(lead, sympy.nan) if lead != 0 else sympy.S.Zero for lead in ends)
        return sympy.Mul(*in_time) * integrand.subs(_T, winner.value)
    start = sympy.Min(winner.support()[0], end) if winner and winner.support()[0] != 0 else 0
    if winner and not winner.corners() and integrand == 1:
        return 1 - winner.survival(end, SYMPY)
    if winner:
        integrand *= winner.density(_T, SYMPY)
    if all(law.erlangs() or isinstance(law, Deterministic) for law in (*rivals, *filter(None, [winner]))):
        return _polynomial_times_exponential(integrand, end)
    return sympy.Integral(integrand, (_T, start, end))


def _exact(end: Any) -> Any:
    return sympy.oo if isinstance(end, float) else sympy.sympify(end, strict=True)


def _survival(law: Law) -> Any:
    """Up to the end of the support."""
    if isinstance(law, Deterministic):
        return sympy.S.One
    return sympy.Min(1, law.survival(_T, SYMPY)) if law.support()[0] != 0 else law.survival(_T, SYMPY)


def _polynomial_times_exponential(integrand: Any, end: Any) -> Any:
    exponentials = {node: sympy.S.One for node in integrand.atoms(sympy.exp) if node.has(_T)}
    polynomial = integrand.xreplace(exponentials)
    rate = sympy.expand(-sympy.cancel((integrand / polynomial).diff(_T) / (integrand / polynomial)))
    total = sympy.S.Zero
    for (k,), c in sympy.Poly(polynomial, _T).terms():
        if rate == 0:
            total += c * end ** (k + 1) / (k + 1)
        else:
            partial = sympy.Add(*((rate * end) ** j / sympy.factorial(j) for j in range(k + 1)))
            tail = 0 if end == sympy.oo else sympy.exp(-rate * end) * partial
            total += c * sympy.factorial(k) * (1 - tail) / rate ** (k + 1)
    return total


def _weighted_transform(law: Law, n: int, x: Any) -> Any:
    """E[T^n exp(-x T)]."""
    if x == 0 and (moment := law.moment(n, SYMPY)) is not None:
        return moment
    if (closed := law.transform(_X, SYMPY)) is None:
        return sympy.Integral(_T**n * sympy.exp(-x * _T) * law.density(_T, SYMPY), (_T, 0, sympy.oo))
    for _ in range(n):
        closed = -closed.diff(_X)
    return closed.subs(_X, x)
