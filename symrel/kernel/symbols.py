"""SymPy objects for parameters, transforms and symrel's own symbols, each able to typeset itself."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

S = sympy.Symbol("s")


class Typeset(sympy.Symbol):
    """A symbol such as p[0,1], whose name no parameter can have."""

    __slots__ = ("tex",)
    tex: str

    def __new__(cls, name: str, tex: str) -> "Typeset":
        symbol = sympy.Symbol.__xnew__(cls, name)
        symbol.tex = tex
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.name, self.tex), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.tex)

    def _latex(self, printer: Any) -> str:
        return self.tex


@dataclass(frozen=True)
class Meaning:
    """A function of x that depends on arbitrary laws.

    "transform": the `order`-th derivative of the Laplace-Stieltjes transform of `clock`.
    "race":      the integral of t^order exp(-x t) times the survival of the `rivals`, against dG of `clock`, or dt.
    "entry":     an entry of that integral with exp((T - x) t) in place of exp(-x t), for a chain with a cycle.
    """

    kind: str
    name: str
    tex: tuple[str, ...]
    clock: str | None = None
    rivals: tuple[str, ...] = ()
    order: int = 0

    def __call__(self, x: Any) -> Any:
        return _function_for(self)(x)

    def head(self) -> str:
        """The TeX before the bracketed argument."""
        marks = r"\prime" * self.order if self.order < 3 else f"({self.order})"
        if self.kind == "transform":
            return f"{self.tex[0]}^{{*{marks}}}"
        return self.tex[0] + (f"^{{[{self.order}]}}" if self.order else "")


@lru_cache(maxsize=4096)
def _function_for(meaning: Meaning) -> Any:
    suffix = "'" * meaning.order if meaning.kind == "transform" else f"<t^{meaning.order}>" * bool(meaning.order)
    return UndefinedFunction(meaning.name + suffix, bases=(LawFunction,), meaning=meaning)


class LawFunction(AppliedUndef):
    meaning: Meaning

    @classmethod
    def eval(cls, x: Any) -> Any:
        return sympy.S.One if x.is_zero and cls.meaning.kind == "transform" and not cls.meaning.order else None

    def __reduce__(self) -> tuple[Any, ...]:
        # SymPy would rebuild the function from its name, as one that is no LawFunction.
        return self.meaning, self.args

    def fdiff(self, argindex: int = 1) -> Any:
        following = replace(self.meaning, order=self.meaning.order + 1)(self.args[0])
        return following if self.meaning.kind == "transform" else -following

    def _eval_nseries(self, x: Any, n: int, logx: Any, cdir: int = 0) -> Any:
        terms = (self.diff(x, k).subs(x, 0) * x**k / sympy.factorial(k) for k in range(max(int(n), 1)))
        return sympy.Add(*terms) + sympy.Order(x ** max(int(n), 1), x)

    def _eval_as_leading_term(self, x: Any, logx: Any = None, cdir: int = 0) -> Any:
        return self.subs(x, 0)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        meaning, x = self.meaning, printer._print(self.args[0])
        tex = rf"{meaning.head()}\left({x}\right)"
        if meaning.kind == "race":
            t, *factors = meaning.tex
            power = f"{t}^{{{meaning.order}}}" * bool(meaning.order)
            tex = rf"\left(\int_0^\infty {power} e^{{-({x}){t}}} {' '.join(factors)}\right)"
        return f"{{{tex}}}^{{{exp}}}" if exp else tex


class Symbolic:
    """SymPy as an algebra for `evaluate`, and as the elementary functions of a law."""

    symbolic = True
    pi = sympy.pi
    exp, log, erfc, gamma = sympy.exp, sympy.log, sympy.erfc, sympy.gamma
    sqrt, power = staticmethod(sympy.sqrt), sympy.Pow

    def number(self, value: Fraction) -> Any:
        return sympy.Rational(value.numerator, value.denominator)

    def erfcx(self, x: Any) -> Any:
        return sympy.exp(x**2) * sympy.erfc(x)

    def gamma_survival(self, shape: Any, x: Any) -> Any:
        return sympy.uppergamma(shape, x) / sympy.gamma(shape)

    def gamma_density(self, shape: Any, x: Any) -> Any:
        return x ** (shape - 1) * sympy.exp(-x) / sympy.gamma(shape)


SYMPY = Symbolic()
