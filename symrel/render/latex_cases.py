"""The displays of the measures in rates and transforms, and in the particular case."""

from collections.abc import Callable
from typing import Any

import sympy

from symrel.errors import TooLargeError, UnsupportedError
from symrel.kernel.occupancy import is_explicit
from symrel.kernel.particular_laws import put_laws
from symrel.kernel.structure import phase_type
from symrel.kernel.symbols import SYMPY, LawFunction, S
from symrel.laws.base import Law
from symrel.laws.families import Deterministic, Uniform
from symrel.model.expression import ONE, Expr, operations
from symrel.model.records import Query
from symrel.notation.names import name_tex
from symrel.notation.width import width
from symrel.render.latex_measures import transform_of
from symrel.render.sheet import MAX_OPERATIONS, Equation, Sheet
from symrel.solve.conversion import cancelled, readable_fraction
from symrel.solve.particular import symbolic_laws

MAX_TERMS = 300
_WIDEST_FRACTION = 230
_MOST_READABLE = 250
_MOST_SYMBOLS = 60


def general_case(sheet: Sheet, queries: list[Query]) -> dict[str, Any]:
    """Each limit in the rates and the transforms of arbitrary laws."""

    def fraction(query: Query) -> tuple[Any, Any]:
        formula = sheet.solution.formula(query)
        if formula.definitions or not all(is_explicit(q.epoch) for q in formula.quantities):
            raise TooLargeError("the symbols are shorter")
        return sheet.solution.general(query, _MOST_READABLE)

    return _fractions(sheet, [query for query in queries if not query.time], fraction, "general")


def particular_case(sheet: Sheet, queries: list[Query], with_kernel: list[Query]) -> dict[str, Any]:
    solution, laws = sheet.solution, symbolic_laws(sheet.solution.forms)
    all_phase_type = len(phase_type(sheet.model)) == len(sheet.model.clocks)

    def fraction(query: Query) -> tuple[Any, Any]:
        if not all_phase_type and query in with_kernel and len(solution.formula(query).quantities) > _MOST_SYMBOLS:
            raise TooLargeError("without phases, nothing will cancel")
        if (ratio := solution.ratio(query, 10 * MAX_TERMS)) is None:
            return sympy.oo, sympy.S.One
        if max(len(ratio.top), len(ratio.bottom)) > MAX_TERMS or any(map(_is_long, ratio.ring.atoms)):
            raise TooLargeError("too long to read")
        return readable_fraction(ratio)

    def in_time(query: Query) -> Equation | None:
        try:
            terms = solution.inverse(query, solution.forms.time, MAX_TERMS)
        except (UnsupportedError, TooLargeError):
            return None
        equation = f"{sheet.names[query].tex}({sheet.notation.time})", sheet.tree(sympy.Add(*terms))
        return equation if operations(equation[1]) <= _MOST_READABLE // 2 else None

    def symbol(quantity: Any) -> Equation:
        value = put_laws(solution.value(quantity, 0), laws)
        if not _is_long(value):
            top, bottom = readable_fraction(cancelled(value, 10**4))
            value = min(value, top / bottom, key=sympy.count_ops)
        return solution.tex(quantity), sheet.tree(value)

    found = _fractions(sheet, queries, fraction, "particular")
    unwritten = [query for query in found["queries_left_out"] if query in with_kernel and not query.time]
    quantities = dict.fromkeys(q for query in unwritten for q in solution.formula(query).quantities)
    are_short = laws and all(len(q.epoch.states) <= 4 and is_explicit(q.epoch) for q in quantities)
    return found | {
        "laws": sheet.listing(list(laws.items()), lambda pair: _law(sheet, *pair)),
        "inverses": sheet.listing([query for query in queries if query.time], in_time),
        "symbols": sheet.listing(sorted(quantities, key=lambda q: q.letter), symbol) if are_short else "",
    }


def _is_long(expr: Any) -> bool:
    """Or no better than the symbols, as the entries of a matrix are."""
    if isinstance(expr, str):
        return False
    return sympy.count_ops(expr) > _MOST_READABLE or any(f.meaning.kind == "entry" for f in expr.atoms(LawFunction))


def _law(sheet: Sheet, clock: str, law: Law) -> Equation:
    """The density or, for a law that has none on the whole line, the transform."""
    parts = law.parts()
    if not any(isinstance(part, Deterministic | Uniform) for _, part in parts):
        density = law.density(sheet.solution.forms.time, SYMPY)
        return f"{name_tex(clock)}({sheet.notation.time})", sheet.tree(density)
    transform: LawFunction = sheet.solution.forms.transform(clock, S)
    return f"{name_tex(clock)}^{{*}}(s)", sheet.tree(put_laws(transform, {clock: law}))


def _fractions(
    sheet: Sheet, queries: list[Query], fraction: Callable[[Query], tuple[Any, Any]], label: str
) -> dict[str, Any]:
    displays, left_out = [], []
    for query in queries:
        name = transform_of(sheet.names[query].tex) if query.time else sheet.names[query].tex
        try:
            top, bottom = map(sheet.tree, fraction(query))
            if not all(operations(part) <= MAX_OPERATIONS and sheet.fits(("", part)) for part in (top, bottom)):
                raise TooLargeError("too long to read")
        except (TooLargeError, UnsupportedError):
            left_out.append(query)
            continue
        ratio: Expr = top / bottom
        equations: list[Equation] = []
        if bottom != ONE and width(sheet.typesetter.inline(ratio)) > _WIDEST_FRACTION:
            ratio, equations = sheet.fraction(query, top, bottom, label)
        displays.append(sheet.display([(name, ratio), *equations], f"{sheet.label_of(query)}_{label}"))
    names = [sheet.names[query].tex for query in left_out]
    return {"displays": displays, "left_out": names, "queries_left_out": left_out}


def parameter_values(sheet: Sheet) -> str:
    """The parameters, as the model gives them."""
    given = [(name, entry.value) for name, entry in sheet.model.parameters.items() if entry.value is not None]
    return sheet.listing(given, lambda pair: (name_tex(pair[0]), pair[1]))
