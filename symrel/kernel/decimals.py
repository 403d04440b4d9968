"""Keeping decimals as they were typed.

Factoring clears denominators, so s + 1.14e-8 becomes 5000000000 s + 57. Dividing by the largest 2^i 5^j that
divides a coefficient undoes that exactly, since a whole number over 2^i 5^j is a decimal that ends.
"""

from collections.abc import Callable, Iterable
from math import gcd, log10

import sympy


def twos_and_fives(number: int) -> int:
    """The largest 2^i 5^j that divides a number other than 0."""
    return gcd(number, 10 ** number.bit_length())


def decimal_scale(coefficients: Iterable[int]) -> int:
    """What to divide whole coefficients by. It is 1 where they are short as they stand."""
    scale = max(map(twos_and_fives, coefficients), default=1)
    return scale if scale % 1000 == 0 or scale > 10**6 else 1


def divisor_scale(divisor: int) -> int:
    """What to divide both parts of a fraction by. A long divisor gets one digit before its point."""
    scale = decimal_scale([divisor])
    rest = abs(divisor) // scale
    return scale * 10 ** int(log10(rest)) if rest > 10**6 else scale


def factored(expr: sympy.Expr, factor: Callable[[sympy.Expr], sympy.Expr] = sympy.factor) -> sympy.Expr:
    """`sympy.factor`, with decimals inside the brackets."""
    whole, parts = factor(expr), []
    for part in sympy.Mul.make_args(whole):
        base, power = part.as_base_exp()
        is_bracket = base.is_Add and power.is_Integer
        scale = decimal_scale(int(term.as_coeff_Mul(rational=True)[0].p) for term in base.args) if is_bracket else 1
        parts += [sympy.Integer(scale) ** power, (base / scale) ** power] if scale > 1 else [part]
    return whole if tuple(parts) == sympy.Mul.make_args(whole) else sympy.Mul(*parts)
