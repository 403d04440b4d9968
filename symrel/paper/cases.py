"""The displays of the measures in rates and transforms, and in the particular case."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import truediv
from typing import Any

import sympy

from symrel.errors import TooLargeError, UnsupportedError
from symrel.kernel.occupancy import is_explicit
from symrel.kernel.particular_laws import put_laws
from symrel.kernel.structure import phase_type
from symrel.kernel.symbols import SYMPY, LawFunction, S
from symrel.laws.base import Law
from symrel.laws.families import Deterministic, Gamma, Uniform
from symrel.model.expression import ONE, Expr, Pow, operations
from symrel.model.records import Query
from symrel.notation.names import name_tex
from symrel.paper.measures import transform_of
from symrel.paper.page import MAX_EQUATIONS, MAX_OPERATIONS, Equation, Sheet
from symrel.solve.conversion import cancelled, readable_fraction
from symrel.solve.particular import symbolic_laws
from symrel.solve.polynomials import Ratio
from symrel.solve.solution import Solution
from symrel.solve.special import special_case
from symrel.write.latex.maths import Joined, Tex
from symrel.write.latex.width import width

MAX_TERMS = 300
_WIDEST_FRACTION = 230
_MOST_READABLE = 250
_MOST_SYMBOLS = 60
_MOST_MULTIPLIED = 5


@dataclass(frozen=True)
class Proviso:
    """What a formula assumes. If it `fails` at the model's own values, `special` holds under the `equalities`."""

    name: str
    conditions: str
    fails: bool = False
    equalities: str = ""
    special: str = ""


def general_case(sheet: Sheet, queries: list[Query]) -> dict[str, Any]:
    """Each limit in the rates and the transforms of arbitrary laws."""

    def fraction(query: Query) -> tuple[Any, Any]:
        formula = sheet.solution.quotient(query)
        if formula.definitions or not all(is_explicit(q.epoch) for q in formula.quantities):
            raise TooLargeError("the symbols are shorter")
        return sheet.solution.general(query, _MOST_READABLE)

    return _fractions(sheet, [query for query in queries if not query.time], fraction, "general")


def particular_case(sheet: Sheet, queries: list[Query], with_kernel: list[Query]) -> dict[str, Any]:
    solution, laws = sheet.solution, symbolic_laws(sheet.solution.integrals)
    all_phase_type = len(phase_type(sheet.model)) == len(sheet.model.clocks)

    def fraction(query: Query, solution: Solution = solution) -> tuple[Any, Any]:
        if (
            not all_phase_type
            and query in with_kernel
            and len(sheet.solution.quotient(query).quantities) > _MOST_SYMBOLS
        ):
            raise TooLargeError("without phases, nothing will cancel")
        if (ratio := solution.ratio(query, 10 * MAX_TERMS)) is None:
            return sympy.oo, sympy.S.One
        return _readable(ratio)

    def in_time(query: Query, solution: Solution = solution) -> Equation | None:
        try:
            terms = solution.inverse(query, sheet.solution.integrals.time, 10 * MAX_TERMS).terms
        except (UnsupportedError, TooLargeError):
            return None
        equation = f"{sheet.names[query].tex}({sheet.notation.time})", sheet.tree(sympy.Add(*terms))
        return equation if operations(equation[1]) <= _MOST_READABLE // 2 and sheet.fits(equation) else None

    def proviso(query: Query) -> Proviso:
        name, conditions = sheet.names[query].tex, ()
        if query.time:
            name += f"({sheet.notation.time})"
            conditions = solution.inverse(query, solution.integrals.time, 10 * MAX_TERMS).conditions
        found = Proviso(name, _relations(sheet, conditions))
        try:
            if not (case := special_case(solution, [query], 10 * MAX_TERMS)):
                return found
            found = replace(found, fails=True, equalities=_relations(sheet, case.equalities))
            special = (
                in_time(query, case.solution)
                if query.time
                else (name, truediv(*map(sheet.tree, fraction(query, case.solution))))
            )
        except (UnsupportedError, TooLargeError):
            return replace(found, fails=True)
        return replace(found, special=sheet.display([special]) if special else "")

    def symbol(quantity: Any) -> Equation:
        value = in_transforms = solution.value(quantity, 0)
        with suppress(TooLargeError):
            value = put_laws(value, laws, 10 * MAX_TERMS)
            if not _is_long(value):
                value = min(value, truediv(*_readable(cancelled(value, 10 * MAX_TERMS))), key=sympy.count_ops)
        equation = solution.tex(quantity), sheet.tree(value)
        return equation if sheet.fits(equation) else (equation[0], sheet.tree(in_transforms))

    found = _fractions(sheet, queries, fraction, "particular")
    unwritten = [query for query in found["queries_left_out"] if query in with_kernel and not query.time]
    quantities = dict.fromkeys(q for query in unwritten for q in solution.quotient(query).quantities)
    are_short = laws and all(len(q.epoch.states) <= 4 and is_explicit(q.epoch) for q in quantities)
    inverses = {query: in_time(query) for query in queries[:MAX_EQUATIONS] if query.time}
    written = [q for q in queries if (inverses.get(q) if q.time else q not in found["queries_left_out"])]
    return found | {
        "provisos": [said for said in map(proviso, written) if said.conditions or said.fails],
        "laws": sheet.listing(list(laws.items()), lambda pair: _law(sheet, *pair)),
        "inverses": sheet.listing([query for query in queries if query.time], inverses.get),
        "symbols": sheet.listing(sorted(quantities, key=lambda q: q.letter), symbol) if are_short else "",
    }


def _relations(sheet: Sheet, relations: Sequence[Any]) -> str:
    signs = {"==": "=", "!=": r"\ne", ">": ">"}
    sides = ((signs[each.rel_op], sheet.tree(each.lhs), sheet.tree(each.rhs)) for each in relations)
    return sheet.display([("", Joined(sign, (left, right))) for sign, left, right in sides])


def _readable(ratio: Ratio) -> tuple[Any, Any]:
    if max(len(ratio.top), len(ratio.bottom)) > MAX_TERMS or any(map(_is_long, ratio.ring.atoms)):
        raise TooLargeError("too long to read")
    return readable_fraction(ratio)


def _is_long(expr: Any) -> bool:
    """Or no better than the symbols, as the entries of a matrix are."""
    if isinstance(expr, str):
        return False
    return sympy.count_ops(expr) > _MOST_READABLE or any(f.meaning.kind == "entry" for f in expr.atoms(LawFunction))


def _law(sheet: Sheet, clock: str, law: Law) -> Equation:
    """The density or, for a law that has none on the whole line, the transform."""
    parts = law.parts()
    if not any(isinstance(part, Deterministic | Uniform) for _, part in parts):
        left, t = f"{name_tex(clock)}({sheet.notation.time})", sheet.solution.integrals.time
        if isinstance(law, Gamma) and law.shape.is_Integer and law.shape > _MOST_MULTIPLIED:
            shape, rate, time = (sheet.tree(part) for part in (law.shape, law.rate, t))
            top = Pow(rate, shape) * Pow(time, sheet.tree(law.shape - 1)) * sheet.tree(sympy.exp(-law.rate * t))
            return left, top / Tex(f"{law.shape - 1}!")
        return left, sheet.tree(law.density(t, SYMPY))
    transform: LawFunction = sheet.solution.integrals.transform(clock, S)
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
