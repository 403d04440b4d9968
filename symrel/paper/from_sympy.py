"""SymPy expressions as trees that the typesetter can break into lines."""

from collections.abc import Callable
from fractions import Fraction
from operator import methodcaller
from typing import Any

import sympy

from symrel.kernel.decimals import decimal_scale, divisor_scale, twos_and_fives
from symrel.kernel.symbols import LawFunction, Typeset
from symrel.model.expression import ONE, Add, Call, Constant, Expr, Mul, Name, Neg, Pow
from symrel.notation.names import name_tex
from symrel.write.latex.maths import Applied, Joined, Tex, Typesetter

_HEADS = {
    sympy.log: r"\log",
    sympy.cosh: r"\cosh",
    sympy.sinh: r"\sinh",
    sympy.cos: r"\cos",
    sympy.sin: r"\sin",
    sympy.gamma: r"\Gamma",
    sympy.uppergamma: r"\Gamma",
    sympy.Min: r"\min",
    sympy.Max: r"\max",
}
_CONSTANTS = {sympy.oo: r"\infty", sympy.pi: r"\pi", sympy.E: r"\mathrm{e}", sympy.I: r"\mathrm{i}"}


class FromSympy:
    def __init__(self, time: str) -> None:
        """`time` is the TeX of the variable of integration."""
        self._time = time

    def __call__(self, expr: Any) -> Expr:
        if isinstance(expr, Typeset | sympy.Dummy):
            return Tex(getattr(expr, "tex", self._time))
        if expr.is_Symbol:
            return Name(expr.name)
        if expr in _CONSTANTS:
            return Tex(_CONSTANTS[expr])
        if expr.is_Integer and expr >= 0:
            return Constant(Fraction(int(expr)))
        if expr.is_Add:
            terms = [self(term) for term in _in_order(expr, methodcaller("as_ordered_terms"))]
            return Add(tuple(sorted(terms, key=lambda term: (isinstance(term, Neg), term != ONE))))
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp.could_extract_minus_sign()):
            return self._product(expr)
        if expr.is_Pow:
            return Call("sqrt", (self(expr.base),), (None,)) if expr.exp == sympy.S.Half else Pow(*map(self, expr.args))
        return self._function(expr)

    def _product(self, expr: Any) -> Expr:
        number, rest = expr.as_coeff_Mul()
        above, below = ([part] for part in _as_typed(abs(number)))
        for factor in _in_order(rest, methodcaller("as_ordered_factors")):
            # -(g - 1) reads better as 1 - g, and a(-b - c) as -a(b + c).
            signs = [term.could_extract_minus_sign() for term in factor.args] if factor.is_Add else [False]
            if all(signs) or (number < 0 and 2 * sum(signs) >= len(signs) and 1 not in factor.args):
                factor, number = -factor, -number
            is_below = factor.is_Pow and factor.exp.could_extract_minus_sign()
            (below if is_below else above).append(factor.base**-factor.exp if is_below else factor)

        def product(factors: list[Any]) -> Expr:
            ordered = [factor for factor in sorted(factors, key=_place) if factor != 1]
            trees = [Constant(Fraction(f.p, f.q)) if f.is_Rational else self(f) for f in ordered]
            return Mul(tuple(trees)) if len(trees) > 1 else next(iter(trees), ONE)

        # An integral, or a function of time, stands after the fraction and not on top of it.
        after = [factor for factor in above if _place(factor) >= 3 and product(below) != ONE]
        tree = product([factor for factor in above if factor not in after]) / product(below)
        tree = Mul((tree, product(after))) if after else tree
        return Neg(tree) if number < 0 else tree

    def _exponent(self, expr: Any) -> Expr:
        """-(lambda + s) t, with one minus sign and the time last."""
        factors = list(sympy.Mul.make_args(expr))
        signs = [factor.could_extract_minus_sign() for factor in factors]
        positive = [-factor if is_negative else factor for factor, is_negative in zip(factors, signs, strict=True)]
        tree = self._product(sympy.Mul(*positive, evaluate=False)) if len(factors) > 1 else self(positive[0])
        return -tree if sum(signs) % 2 else tree

    def _function(self, expr: Any) -> Expr:
        if isinstance(expr, sympy.exp):
            return Call("exp", (self._exponent(expr.args[0]),), (None,))
        if isinstance(expr, sympy.Heaviside):
            return Applied(r"\mathbf{1}", Joined(">", (self(expr.args[0]), Tex("0"))))
        if isinstance(expr, sympy.Integral):
            low, high = (Typesetter().inline(self(end)) for end in expr.limits[0][1:])
            return Joined("", (Tex(rf"\int_{{{low}}}^{{{high}}}"), self(expr.function), Tex(rf"\,d{self._time}")))
        if isinstance(expr, LawFunction) and expr.meaning.kind == "race":
            t = sympy.Dummy()
            weight = self(t**expr.meaning.order * sympy.exp(-expr.args[0] * t))
            factors = [Tex(r"\int_0^\infty"), *[weight] * (weight != ONE), *map(Tex, expr.meaning.tex[1:])]
            return Joined("", tuple(factors))
        head = expr.meaning.head() if isinstance(expr, LawFunction) else _HEADS.get(expr.func)
        arguments = tuple(map(self, expr.args))
        argument = Joined(",", arguments) if len(arguments) > 1 else arguments[0]
        return Applied(head or rf"\operatorname{{{expr.func.__name__}}}", argument)


def _in_order(expr: Any, ordered: Callable[[Any], list[Any]]) -> list[Any]:
    """Terms or factors in SymPy's order. It would work out each integral that has no parameter, only to sort by it."""
    integrals = sorted((node for node in expr.atoms(sympy.Integral) if node.is_number), key=sympy.default_sort_key)
    if not integrals or not (expr.is_Add or expr.is_Mul):
        return ordered(expr)
    hidden = {node: sympy.Symbol(f"~{k}") for k, node in enumerate(integrals)}
    parts = {part.xreplace(hidden): part for part in expr.args}
    return [parts[part] for part in ordered(expr.func(*parts, evaluate=False))]


def _as_typed(number: Any) -> tuple[Any, Any]:
    """A positive rational as one decimal over another: 57/5000000000 is 1.14e-8 over 1, and 2/3 stays."""
    top, bottom = number.as_numer_denom()
    if not number.is_Rational:
        return top, bottom
    if twos_and_fives(number.q) == number.q and number.q % 5 == 0 and number.q > 5:
        return number, sympy.S.One
    # A large power of ten on top is what dividing by a decimal leaves.
    scale = decimal_scale([number.p]) if number.p and number.q > 1 else 1
    scale = scale if scale > 1 else divisor_scale(number.q)
    return top / scale, bottom / scale


def _place(factor: Any) -> float:
    """Numbers, letters, words, then brackets and transforms, then functions of time, then integrals."""
    base = factor.base if factor.is_Pow else factor
    if isinstance(base, sympy.Integral) or (isinstance(base, LawFunction) and base.meaning.kind == "race"):
        return 5
    if isinstance(base, Typeset) and base.name.startswith("~"):
        return 4
    if any(isinstance(symbol, sympy.Dummy) or symbol.name == "[t]" for symbol in base.free_symbols):
        return 2.5 if base.is_Symbol else 3
    is_word = base.is_Symbol and name_tex(base.name).startswith(r"\mathrm")
    return 0 if base.is_Rational else 1.5 if is_word else 1 if base.is_Symbol else 2
