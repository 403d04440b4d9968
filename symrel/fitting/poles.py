"""What a measure divides by. If that can be 0, the measure has no interval, wherever a search for its ends stops."""

from symrel.model.expression import Constant, Div, Expr, Mul, Name, Neg, Pow, walk
from symrel.model.records import Model, Query


def divisors(model: Model, expr: Expr) -> list[Expr]:
    """The factors of each, since a square touches 0 without changing its sign. A query is never negative."""
    definitions = {**model.tied, **{name: entry.value for name, entry in model.measures.items()}}

    def factors(part: Expr) -> list[Expr]:
        match part:
            case Name(name) if name in definitions:
                return [part if own == definitions[name] else own for own in factors(definitions[name])]
            case Mul(parts):
                return [own for factor in parts for own in factors(factor)]
            case Neg(inner) | Pow(inner, _) | Div(inner, _):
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
    return list(dict.fromkeys(found))
