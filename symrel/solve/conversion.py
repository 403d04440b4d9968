"""Between SymPy expressions and FLINT's rational functions. Whatever is not rational becomes an atom."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache, reduce
from math import fsum, prod
from operator import add, mul
from typing import Any

import sympy

from symrel.kernel.symbols import LawFunction, S
from symrel.solve.polynomials import Polynomial, Ratio, Ring

_MOST_FACTORED = 400


def _powers(expr: Any) -> list[tuple[Any, int]] | None:
    """An exponential or a power as whole powers of simpler things, so that they can cancel. None for an atom."""
    if isinstance(expr, sympy.exp):
        factors = []
        exponent = expr.args[0]
        for term in sympy.Add.make_args(sympy.expand(exponent) if sympy.count_ops(exponent) < 20 else exponent):
            count, rest = term.as_coeff_Mul()
            whole = int(-count) if count.is_Integer and rest != 1 and abs(count) < 100 else int(-sympy.sign(count))
            factors.append((sympy.exp(term / whole), whole))
    elif expr.is_Pow:
        whole = int(sympy.floor(expr.exp.as_coeff_Add()[0]))
        factors = [(expr.base, whole), (sympy.Pow(expr.base, expr.exp - whole), 1)] if whole else [(expr, 1)]
    else:
        return None
    return None if factors == [(expr, 1)] else factors


def ring_of(exprs: Iterable[Any], max_terms: int) -> tuple[Ring, Callable[[Any], Ratio]]:
    """A ring that holds these expressions, and the function that takes them there."""
    atoms, seen = set(), set()
    stack = list(exprs)
    while stack:
        if (expr := stack.pop()) not in seen and not expr.is_Rational:
            seen.add(expr)
            if expr.is_Add or expr.is_Mul:
                stack += expr.args
            elif powers := _powers(expr):
                stack += [base for base, _ in powers]
            else:
                atoms.add(expr)
    ring = Ring(sorted(atoms, key=lambda atom: (not atom.is_Symbol, str(atom))), max_terms)

    @cache
    def convert(expr: Any) -> Ratio:
        if expr.is_Rational:
            return ring.number(expr)
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(convert, expr.args))
        powers = _powers(expr)
        return reduce(mul, (convert(base) ** whole for base, whole in powers)) if powers else ring.atom(expr)

    return ring, convert


def cancelled(expr: Any, max_terms: int) -> Ratio:
    return ring_of([expr], max_terms)[1](expr)


def to_sympy(ring: Ring, polynomial: Polynomial) -> Any:
    atoms = [sympy.Symbol(atom) if isinstance(atom, str) else atom for atom in ring.atoms]
    return sympy.Add(
        *(
            sympy.Mul(int(c), *(atom ** int(e) for atom, e in zip(atoms, exponents, strict=False) if e))
            for exponents, c in polynomial.terms()
        )
    )


def readable_fraction(ratio: Ratio) -> tuple[Any, Any]:
    """Numerator and denominator, with the signs that make the denominator positive."""
    sign = _usual_sign(ratio.ring, ratio.bottom)
    return _readable(ratio.ring, ratio.top * sign), _readable(ratio.ring, ratio.bottom * sign)


@lru_cache(maxsize=1024)
def _usual_value(atom: Any) -> float:
    """Small parameters and a clock of mean 1, at which 1 - p and 1 - g*(x) are positive."""
    if isinstance(atom, LawFunction) and atom.meaning.kind == "transform":
        x, order = atom.args[0], atom.meaning.order
        return (-1) ** order / (1.3 if x != 0 else 1) ** (order + 1)
    return 0.9 if isinstance(atom, sympy.exp) else 0.1


def _usual_sign(ring: Ring, polynomial: Polynomial) -> int:
    """It decides only how a formula is printed."""
    values = list(map(_usual_value, ring.atoms))
    scale = max((abs(int(c)) for c in polynomial.coeffs()), default=1)
    terms = (int(c) / scale * prod(map(pow, values, map(int, exponents))) for exponents, c in polynomial.terms())
    return -1 if fsum(terms) < -1e-300 else 1


def _readable(ring: Ring, polynomial: Polynomial) -> Any:
    """Factored, with each factor's commonest symbols taken outside brackets."""
    if len(polynomial) > _MOST_FACTORED:
        return to_sympy(ring, polynomial)
    content, factors = polynomial.factor()
    signs = [_usual_sign(ring, factor) if len(factor) > 1 else 1 for factor, _ in factors]
    parts = [_nested(ring, f * sign) ** int(power) for (f, power), sign in zip(factors, signs, strict=True)]
    return sympy.Mul(
        int(content), *(sign ** int(power) for (_, power), sign in zip(factors, signs, strict=True)), *parts
    )


def _nested(ring: Ring, polynomial: Polynomial) -> Any:
    counts = [sum(map(bool, column)) for column in zip(*polynomial.monoms(), strict=True)]
    if len(polynomial) <= 4 or max(counts) < 2:
        return to_sympy(ring, polynomial)
    if S in ring.atoms and polynomial.degrees()[ring.atoms.index(S)] > 1:
        return sympy.collect(to_sympy(ring, polynomial), S, sympy.factor)
    rest = polynomial % ring.context.gen(counts.index(max(counts)))
    return _readable(ring, polynomial - rest) + _readable(ring, rest)
