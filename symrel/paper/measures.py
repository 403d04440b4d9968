"""The displays of each measure: its recursive relations, their solution, the limit, and N and D."""

from typing import Any

from symrel.code.python import meaning
from symrel.kernel.quantities import Kernel, Quantity
from symrel.model.expression import ONE, ZERO, Expr, Neg, Pow, add_all, rewrite
from symrel.model.records import Query
from symrel.paper.page import Equation, Named, Sheet
from symrel.solve.quotients import Infinite, Quotient
from symrel.solve.visits import Step
from symrel.write.latex.maths import Joined, Tex, equal

_STIELTJES, _ORDINARY = r"\mathbin{\circledS}", r"\circledast"


class MeasureDisplays:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.solution, self.quotients = sheet, sheet.solution, sheet.solution.quotients
        self.t = sheet.notation.time
        self._shown_steps: set[Step] = set()
        self._shown_relations: dict[tuple[Any, ...], Named] = {}

    def heading(self, query: Query) -> dict[str, Any]:
        return {
            "kind": query.kind,
            "name": self.sheet.names[query].tex,
            "meaning": meaning(self.sheet.model, query),
            "tag": query.label,
            "is_count": query.is_count,
            "time": query.time and self.sheet.typesetter.inline(query.time),
        }

    def displays(self, query: Query) -> dict[str, Any]:
        sheet, kernel = self.sheet, self.quotients.kernel(query)
        # Queries that differ only in their limit share one set of relations.
        key = kernel, query.label, query.is_count
        is_new = key not in self._shown_relations
        passage = Named("", r"\phi", f"[{kernel.variant}]" if kernel.variant > 1 else "")
        named = self._shown_relations.setdefault(key, passage if query.absorbing else sheet.names[query])
        start = sheet.notation.state(kernel.start)
        marks = "**" if query.absorbing or query.is_count else "*"
        found = {
            **self.heading(query),
            "function": f"{named.function('i')}({self.t})",
            "is_new": is_new,
            "is_trivial": not kernel.epochs,
            "start": start,
            "classes": 0 if query.absorbing or query.time else len(self.quotients.classes(kernel)),
            "relations": "",
            "free_terms": "",
            "solved": "",
        }
        if is_new and kernel.epochs:
            found |= self._relations(query, kernel, named)
            found["solved"] = self._solved(query, kernel, f"{named.function(start, marks)}(s)")
        return found | self._limit(query, Tex(f"{named.function(start, marks)}(s)"))

    def _relations(self, query: Query, kernel: Kernel, named: Named) -> dict[str, str]:
        t, solution = self.t, self.solution
        rewards = self.quotients.rewards_in_time(query)
        is_stieltjes = query.absorbing or query.is_count

        def function(state: str) -> str:
            return f"{named.function(self.sheet.notation.state(state))}({t})"

        def of_time(quantity: Quantity) -> Tex:
            letter = {"p": "Q" if is_stieltjes else "q", "M": "M"}.get(quantity.letter)
            return Tex(f"{solution.tex(quantity, letter)}({t})")

        def relation(i: str) -> Equation:
            own = [] if query.absorbing else rewards[i]
            terms: list[Expr] = [of_time(reward) for reward in own if reward not in kernel.branches[i]]
            for p in kernel.branches[i]:
                onward: Expr = Tex(function(p.states[1]))
                sign = _STIELTJES if is_stieltjes else _ORDINARY
                joined = Joined(sign, (of_time(p), ONE + onward if p in own else onward))
                terms.append(joined if p.states[1] in kernel.epochs else of_time(p))
            return function(i), add_all(terms)

        def free_term(quantity: Quantity) -> Equation:
            if (value := solution.integrals.in_time(quantity)) is not None:
                return of_time(quantity).text, self.sheet.tree(value)
            exits = (Tex(f"{solution.tex(p, 'Q')}({t})") for p in kernel.branches[quantity.states[0]])
            return of_time(quantity).text, add_all([ONE, *map(Neg, exits)])

        shares = [] if is_stieltjes else [reward for own in rewards.values() for reward in own]
        listing = self.sheet.listing
        return {"relations": listing(list(kernel.epochs), relation), "free_terms": listing(shares, free_term)}

    def _solved(self, query: Query, kernel: Kernel, left: str) -> str:
        failures = {i: [p for p in own if p.states[1] not in kernel.epochs] for i, own in kernel.branches.items()}
        formula = self.quotients.in_s(query, failures if query.absorbing else None)
        if formula.steps and not query.time:
            return ""  # the steps at s = 0 follow, and these would be the same again

        def in_s(expr: Expr) -> Expr:
            return rewrite(expr, lambda n: Tex(self.solution.symbol(n, True).tex) if isinstance(n, Quantity) else n)

        ratio, equations = self.sheet.fraction(query, in_s(formula.numerator), in_s(formula.denominator), "transform")
        steps = self.sheet.listing(self._new_steps(formula), lambda pair: (self.solution.tex(pair[0]), in_s(pair[1])))
        return "\n".join(filter(None, [self.sheet.display([(left, ratio), *equations]), steps and "with", steps]))

    def _new_steps(self, formula: Quotient) -> list[tuple[Step, Expr]]:
        steps = [(step, value) for step, value in formula.definitions.items() if step not in self._shown_steps]
        self._shown_steps.update(formula.definitions)
        return steps

    def _limit(self, query: Query, transform: Tex) -> dict[str, str]:
        sheet, s = self.sheet, Tex("s")
        name, label = sheet.names[query].tex, sheet.label_of(query)
        survival = (ONE - transform) / s
        if query.time:
            over_time = {"reliability": survival, "probability": transform}.get(query.kind, transform / s)
            return {"result": sheet.display([(transform_of(name), over_time)], label), "parts": "", "steps": ""}
        limit = Tex(r"\lim_{s \to 0}")
        if query.kind == "variance":
            slope = Joined("", (Tex(r"-2 \frac{d}{ds}"), survival))
            expr: Expr = Joined("", (limit, slope - Pow(survival, ZERO + 2)))
        else:
            expr = Joined("", (limit, survival if query.absorbing else s * transform))
        formula = self.quotients.at_zero(query)
        if formula.numerator in (Infinite(), ZERO) or formula.denominator == formula.numerator == ONE:
            return {"result": sheet.display([(name, equal(expr, formula.numerator))], label), "parts": "", "steps": ""}
        ratio, equations = sheet.fraction(query, formula.numerator, formula.denominator, "limit")
        return {
            "result": sheet.display([(name, equal(expr, ratio))], label),
            "parts": sheet.display(equations, label),
            "steps": sheet.listing(self._new_steps(formula), lambda pair: (self.solution.tex(pair[0]), pair[1])),
        }


def transform_of(name: str) -> str:
    return f"{{{name}}}^{{*}}(s)" if "^" in name else f"{name}^{{*}}(s)"
