"""The derivation as a LaTeX fragment, in the order that the papers of the field use."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from symrel.code.readings import Reader
from symrel.errors import MissingValueError
from symrel.model.records import Model, Query
from symrel.notation.names import name_tex
from symrel.paper import cases as latex_cases
from symrel.paper import page as sheet
from symrel.paper.kernel import KernelDisplays
from symrel.paper.measures import MeasureDisplays
from symrel.paper.page import Sheet
from symrel.solve.solution import Solution
from symrel.templating import render
from symrel.write.latex.text import number


def latex_fragment(model: Model) -> str:
    page = Sheet(Solution(model, abbreviate=True))
    formulas, notation = page.solution.quotients, page.notation
    is_small = len(model.chain.tags) <= sheet.MAX_STATES
    queries = model.queries()
    by_phases = [query for query in queries if formulas.needs_phases(query)]
    derived = [query for query in queries if is_small and query not in by_phases]
    measures = MeasureDisplays(page)
    kernel = KernelDisplays(page, derived).displays() if derived else None
    sections = [measures.displays(q) if q in derived else measures.heading(q) | {"relations": None} for q in queries]
    return render(
        "derivation.tex.j2",
        model=model,
        is_small=is_small,
        limits={"states": sheet.MAX_STATES, "operations": sheet.MAX_OPERATIONS, "terms": latex_cases.MAX_TERMS},
        letter={role: notation.letter(role) for role in ("p", "mu", "m", "n", "w", "T", "v")},
        t=notation.time,
        clocks=[(name_tex(c), notation.law(c), notation.survival(c)) for c in model.clocks][: sheet.MAX_EQUATIONS],
        states=_states(page) if is_small else [],
        numbered_states=notation.has_long_states,
        initial=notation.state(model.initial),
        kernel=kernel,
        sections=sections,
        combinations=[_combination(page, name) for name in model.measures if _is_combination(page, name)],
        by_phases=[page.names[query].tex for query in by_phases],
        general=latex_cases.general_case(page, derived) if model.clocks else None,
        particular=latex_cases.particular_case(page, queries, derived) if is_small else None,
        parameters=latex_cases.parameter_values(page),
        values=list(_values(model)),
    )


def _values(model: Model) -> Iterator[tuple[str, str]]:
    reader = Reader(model)
    for name in model.measures:
        with suppress(MissingValueError):
            yield name_tex(name), number(reader.to_print(name))


def _states(page: Sheet) -> list[dict[str, Any]]:
    model = page.model
    fresh, carried = model.chain.entries()
    return [
        {
            "tex": page.notation.state(state),
            "name": state,
            "label": model.labels.get(state, "")[:300],
            "tags": ", ".join(tags)[:300],
            "regenerative": "no" if state not in fresh else "on some entries" if state in carried else "yes",
        }
        for state, tags in model.chain.tags.items()
    ]


def _is_combination(page: Sheet, name: str) -> bool:
    expr = page.model.measures[name].value
    return not isinstance(expr, Query) or page.names[expr].tex != name_tex(name)


def _combination(page: Sheet, name: str) -> dict[str, Any]:
    display = page.display([(name_tex(name), page.model.measures[name].value)], name)
    return {"is_profit": page.model.is_profit(name), "display": display}
