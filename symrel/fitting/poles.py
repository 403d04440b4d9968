"""Where a measure is infinite. If a pole is plausible there is no interval, wherever a search for its ends stops."""

import math

from symrel.fitting.findings import Interval
from symrel.model.expression import GAMMA, Add, Call, Constant, Div, Expr, Mul, Name, Neg, Pow, walk
from symrel.model.records import Model, Query

_TOUCHING = 1e-7  # of an interval's other end


def divisors(model: Model, expr: Expr) -> list[Expr]:
    """What it divides by, or takes the logarithm or the gamma function of, as factors. A query is never negative."""
    definitions = model.definitions

    def factors(part: Expr) -> list[Expr]:
        match part:
            case Name(name) if name in definitions:
                return [part if own == definitions[name] else own for own in factors(definitions[name])]
            case Mul(parts):
                return [own for factor in parts for own in factors(factor)]
            case Neg(inner) | Pow(inner, _) | Div(inner, _) | Call("sqrt", (inner,)):
                return factors(inner)
            case Constant() | Query():
                return []
        return [part]

    found: list[Expr] = []
    for whole in (expr, *(definitions[name] for name in model.behind(expr) if name in definitions)):
        for node in walk(whole):
            if isinstance(node, Div):
                found += factors(node.bottom)
            elif isinstance(node, Pow) and not (isinstance(node.exponent, Constant) and node.exponent.value >= 0):
                found += factors(node.base)
            elif isinstance(node, Call) and node.name in ("log", GAMMA):
                found += factors(node.arguments[0])
    return list(dict.fromkeys(found))


def may_be_zero(divisor: Expr, interval: Interval) -> bool:
    """Whether it crosses 0, or is a sum that touches it. An end that is exactly 0 is a limit, and found as one."""
    low, high = interval.low or 0, interval.high or 0
    least, most = sorted((abs(low), abs(high)))
    return low < 0 < high or (isinstance(divisor, Add) and 0 < least < _TOUCHING * most < math.inf)
