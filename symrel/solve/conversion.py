"""Between SymPy expressions and FLINT's rational functions. Whatever is not rational becomes an atom."""

from collections.abc import Callable, Iterable
from functools import cache, reduce
from operator import add, mul
from typing import Any

import sympy

from symrel.solve.polynomials import Polynomial, Ratio, Ring

_MOST_FACTORED = 400


def _powers(expr: Any) -> list[tuple[Any, int]] | None:
    """An exponential or a power as whole powers of simpler things, so that they can cancel. None for an atom."""
    if isinstance(expr, sympy.exp):
        factors = []
        for term in sympy.Add.make_args(sympy.expand(expr.args[0])):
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
    """Numerator and denominator, with the sign that leaves the fewest minus signs in front."""
    top, bottom = _readable(ratio.ring, ratio.top), _readable(ratio.ring, ratio.bottom)
    return (-top, -bottom) if top.could_extract_minus_sign() and bottom.could_extract_minus_sign() else (top, bottom)


def _readable(ring: Ring, polynomial: Polynomial) -> Any:
    """Factored, with each factor's commonest symbols taken outside brackets."""
    if len(polynomial) > _MOST_FACTORED:
        return to_sympy(ring, polynomial)
    content, factors = polynomial.factor()
    parts = [_nested(ring, factor) ** int(power) for factor, power in factors]
    return sympy.Mul(int(content), *parts) if abs(content) == 1 or len(parts) != 1 else to_sympy(ring, polynomial)


def _nested(ring: Ring, polynomial: Polynomial) -> Any:
    expanded = to_sympy(ring, polynomial)
    counts = [sum(map(bool, column)) for column in zip(*polynomial.monoms(), strict=True)]
    if len(polynomial) <= 4 or max(counts) < 2:
        return expanded
    rest = polynomial % ring.context.gen(counts.index(max(counts)))
    nested = _readable(ring, polynomial - rest) + _readable(ring, rest) if rest != 0 else expanded
    return min(expanded, nested, key=sympy.count_ops)
