"""What all the parts of one LaTeX derivation share: symbols, numbering, and the limits on what is printed."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from symrel.errors import TooLargeError
from symrel.model.expression import Expr, operations
from symrel.model.records import Query
from symrel.model.spelling import split_name
from symrel.notation.names import name_tex
from symrel.paper.from_sympy import FromSympy
from symrel.solve.quotients import Infinite
from symrel.solve.solution import Solution
from symrel.write.latex.maths import NARROW_LINE, Tex, Typesetter, has_long_number
from symrel.write.latex.width import width

MAX_STATES = 120
MAX_EQUATIONS = 150
MAX_OPERATIONS = 400
_WIDEST_UNNAMED = 180

# How each form marks its N and D
_FORMS = {
    "limit": "{}_{{{}}}",
    "transform": r"\widehat{{{}}}_{{{}}}(s)",
    "general": r"{}_{{{}}}^{{\mathrm{{g}}}}",
    "particular": r"{}_{{{}}}^{{\mathrm{{p}}}}",
}

Equation = tuple[str, Expr]


@dataclass(frozen=True)
class Named:
    """A query's symbol, and the letter and superscript of the function of time behind it."""

    tex: str
    letter: str
    above: str = ""

    def function(self, state: str, marks: str = "") -> str:
        above = self.above + marks
        return f"{self.letter}_{{{state}}}" + f"^{{{above}}}" * bool(above)


def label_prefix(name: str) -> str:
    return re.sub(r"[^0-9A-Za-z_]", lambda match: f"{ord(match[0]):x}", name)


class Sheet:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.model, self.notation = solution, solution.model, solution.notation
        self.tree = FromSympy(self.notation.time)
        self.typesetter = Typesetter(self._leaf, euler=self.notation.euler)
        self.names = self._name_queries()
        self._counts: Counter[str] = Counter()
        self._denominators: dict[Any, str] = {}

    def _name_queries(self) -> dict[Query, Named]:
        names: dict[Query, Named] = {}
        for name, entry in self.model.measures.items():
            if isinstance(entry.value, Query) and entry.value not in names:
                base, subscript = split_name(name)
                is_plain = subscript == "" or (subscript == "0" and base not in self.model.measures)
                above = "" if is_plain else name_tex(subscript)
                names[entry.value] = Named(name_tex(name), self.notation.process(base), above)
        for index, query in enumerate((q for q in self.model.queries() if q not in names), start=1):
            letter = "V" if query.is_count else "T" if query.absorbing and not query.time else "A"
            names[query] = Named(f"{letter}^{{[{index}]}}", letter, f"[{index}]")
        return names

    def _leaf(self, node: Any) -> str:
        if isinstance(node, Query):
            return self.names[node].tex
        return r"\infty" if isinstance(node, Infinite) else self.solution.tex(node)

    def fraction(self, query: Query, top: Expr, bottom: Expr, form: str) -> tuple[Expr, list[Equation]]:
        """N/D by name, and the equations for those names. A denominator is written out only once."""

        def name(role: str, index: int) -> str:
            return _FORMS[form].format(self.notation.letter(role), index)

        numerator = name("N", list(self.names).index(query) + 1)
        equations = [(numerator, top)]
        if form in ("general", "particular") and width(self.typesetter.inline(top)) < _WIDEST_UNNAMED:
            numerator, equations = self.typesetter.inline(top), []
        if (form, bottom) not in self._denominators:
            self._counts[form] += 1
            self._denominators[form, bottom] = name("D", self._counts[form])
            equations.append((self._denominators[form, bottom], bottom))
        return Tex(numerator) / Tex(self._denominators[form, bottom]), equations

    def listing(self, items: Sequence[Any], equation: Callable[[Any], Equation | None]) -> str:
        """An unnumbered display of an equation for each item. Those past the limits are never worked out."""
        equations = (equation(item) for item in items[:MAX_EQUATIONS])
        text = self.display([found for found in equations if found])
        if (left_out := len(items) - MAX_EQUATIONS) > 0:
            text += f"\n(A list stops at {MAX_EQUATIONS} equations; {left_out:,} more are left out.)"
        return text

    def display(self, equations: Sequence[Equation], label: str | None = None) -> str:
        """Numbered if there is a `label`."""
        kept = [equation for equation in equations if self.fits(equation)]
        parts = [self.typesetter.display(kept, self._labels(label, len(kept)))] if kept else []
        if left_out := [f"${left}$" for left, right in equations if (left, right) not in kept]:
            names = ", ".join(left_out[:8]) + f" and {len(left_out) - 8} more" * (len(left_out) > 8)
            parts.append(f"(Left out, being over {MAX_OPERATIONS} operations long or too wide: {names}.)")
        return "\n".join(parts)

    def fits(self, equation: Equation) -> bool:
        if operations(equation[1]) > MAX_OPERATIONS or has_long_number(equation[1]):
            return False
        try:
            return bool(self.typesetter.lines(equation[1], NARROW_LINE))
        except TooLargeError:
            return False

    def _labels(self, label: str | None, count: int) -> Iterable[str]:
        if label is None:
            return []
        first = self._counts[f":{label}"]
        self._counts[f":{label}"] += count
        stem = f"{label_prefix(self.model.name)}:{label_prefix(label)}"
        return [f"{stem}:{k}" if k else stem for k in range(first, first + count)]

    def label_of(self, query: Query) -> str:
        named = (name for name, entry in self.model.measures.items() if entry.value == query)
        return next(named, f"{query.kind}_{query.label}")
