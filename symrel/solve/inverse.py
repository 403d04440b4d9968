"""The inverse of a rational Laplace transform, where its poles solve equations of degree at most 2."""

from collections.abc import Mapping
from typing import Any

import sympy

from symrel.errors import UnsupportedError
from symrel.kernel.symbols import S
from symrel.solve.conversion import cancelled, readable_fraction, to_sympy
from symrel.solve.polynomials import Ratio

_MOST_POLES = 6
_MOST_TERMS = 60


def inverse_transform(transform: Ratio, t: Any, usual: Mapping[Any, Any]) -> list[Any]:
    """One term for each factor of the denominator. A quadratic gives cosh or cos, to be real at `usual` values."""
    ring = transform.ring
    top, bottom = to_sympy(ring, transform.top), to_sympy(ring, transform.bottom)
    is_rational = all(atom == S or not atom.has(S) for atom in ring.atoms)
    if is_rational and len(transform.bottom) <= _MOST_TERMS and sympy.degree(top, S) < sympy.degree(bottom, S):
        factors = [(sympy.Poly(to_sympy(ring, f), S), int(power)) for f, power in transform.bottom.factor()[1]]
        factors = [(factor, power) for factor, power in factors if factor.degree() > 0]
        simple = all(factor.degree() == 1 or (factor.degree(), power) == (2, 1) for factor, power in factors)
        if simple and sympy.degree(bottom, S) <= _MOST_POLES:
            return [_term(top, sympy.cancel(bottom / f.as_expr() ** power), f, power, t, usual) for f, power in factors]
    raise UnsupportedError(
        "the inverse of this transform has no short closed form; use transform(), or the generated function for numbers"
    )


def _tidy(expr: Any) -> Any:
    top, bottom = readable_fraction(cancelled(expr, 10_000))
    return top / bottom


def _term(top: Any, rest: Any, factor: Any, power: int, t: Any, usual: Mapping[Any, Any]) -> Any:
    """The residues of exp(s t) top / (rest factor^power) at the roots of `factor`."""
    lead = factor.LC()
    if factor.degree() == 1:
        root = -factor.TC() / lead
        terms = (
            _tidy((top / rest).diff(S, k).subs(S, root) / lead**power / sympy.factorial(k))
            * t ** (power - 1 - k)
            / sympy.factorial(power - 1 - k)
            for k in range(power)
        )
        return sympy.Add(*terms) * sympy.exp(_tidy(root) * t)
    # Modulo the factor, (s - centre)^2 = gap, so top / rest reduces to even + odd (s - centre).
    _, linear, constant = factor.all_coeffs()
    centre, gap = -linear / (2 * lead), (linear**2 - 4 * lead * constant) / (4 * lead**2)

    def even_and_odd(polynomial: Any) -> tuple[Any, Any]:
        shifted = sympy.Poly(sympy.expand(polynomial.subs(S, S + centre)), S).all_coeffs()[::-1]
        return tuple(sympy.Add(*(c * gap**k for k, c in enumerate(shifted[parity::2]))) for parity in (0, 1))

    (a, b), (c, d) = even_and_odd(top), even_and_odd(rest)
    norm = lead * (c**2 - d**2 * gap)
    even, odd = _tidy((a * c - b * d * gap) / norm), _tidy((b * c - a * d) / norm)
    oscillates = gap.xreplace(usual).is_negative
    cosine, sine = (sympy.cos, sympy.sin) if oscillates else (sympy.cosh, sympy.sinh)
    width = sympy.sqrt(_tidy(-4 * gap if oscillates else 4 * gap)) / 2
    return sympy.exp(_tidy(centre) * t) * (odd * cosine(width * t) + even * sine(width * t) / width)
