"""The displays of the kernel: dQ(t), Q**(s), the p and their sums, and the mean times."""

from dataclasses import replace
from typing import Any

from symrel.graph.epochs import Epoch
from symrel.kernel.occupancy import is_explicit
from symrel.kernel.quantities import Kernel, Quantity
from symrel.kernel.symbols import S
from symrel.model.expression import ONE, ZERO, Expr, Mul, add_all
from symrel.model.records import Query
from symrel.notation.names import name_tex
from symrel.paper.page import Equation, Sheet
from symrel.write.latex.maths import Tex, equal


class KernelDisplays:
    def __init__(self, sheet: Sheet, queries: list[Query]) -> None:
        self.sheet, self.solution = sheet, sheet.solution
        kernels: list[Kernel] = list(dict.fromkeys(map(self.solution.quotients.kernel, queries)))
        kernels.sort(key=lambda kernel: kernel.variant)
        used = [q for query in queries for q in self.solution.quotient(query).quantities if q.letter != "M"]
        self.rows = self._ordered({tuple(own): k for k in kernels for own in k.branches.values() if own})
        times = [q for k in kernels for i in k.epochs for q in (k.sojourn(i), k.cycle(i))]
        everything = dict.fromkeys([*(p for own, _ in self.rows for p in own), *times, *used])
        self.quantities = sorted(everything, key=self._place)
        self.variants = {k.variant: k for k in kernels if any(q.variant == k.variant > 0 for q in everything)}

    def _place(self, quantity: Quantity) -> tuple[Any, ...]:
        position = self.sheet.model.chain.position
        first, *others = (position[state] for state in quantity.states)
        return first, quantity.variant, quantity.via is not None, others, position.get(quantity.via, 0)

    def _ordered(self, rows: dict[tuple[Quantity, ...], Kernel]) -> list[tuple[tuple[Quantity, ...], Kernel]]:
        ordered = ((tuple(sorted(own, key=self._place)), kernel) for own, kernel in rows.items())
        return sorted(ordered, key=lambda row: self._place(row[0][0])[0])

    def _of(self, *letters: str) -> list[Quantity]:
        return [q for q in self.quantities if q.letter in letters and not q.moment]

    def _value(self, quantity: Quantity, s: Any = 0) -> Expr:
        return self.sheet.tree(self.solution.value(quantity, s))

    def _defined(self, quantity: Quantity) -> Equation:
        return self.solution.tex(quantity), self._value(quantity)

    def _density(self, p: Quantity) -> Equation | None:
        if (density := self.solution.integrals.in_time(p)) is None:
            return None
        t, tree = self.sheet.notation.time, self.sheet.tree(density)
        factors = tree.factors if isinstance(tree, Mul) else (tree,)
        return f"d{self.solution.tex(p, 'Q' if p.letter == 'p' else None)}({t})", Mul((*factors, Tex(rf"\,d{t}")))

    def _cycle(self, row: tuple[tuple[Quantity, ...], Kernel]) -> Equation:
        own, kernel = row
        cycle = kernel.cycle(own[0].states[0])
        same = kernel.same_value(cycle)
        return "", equal(add_all(replace(p, moment=1) for p in own), cycle, *[same] * (same != cycle))

    def displays(self) -> dict[str, Any]:
        listing, solution, flows = self.sheet.listing, self.solution, self._of("p", "n")
        return {
            "densities": listing(flows, self._density),
            "transforms": listing(flows, lambda p: (solution.symbol(p, in_s=True).tex + "(s)", self._value(p, S))),
            "probabilities": listing(flows, self._defined),
            "sums": listing(self.rows, lambda row: ("", equal(add_all(row[0]), ONE)) if len(row[0]) > 1 else None),
            "sojourns": listing([q for q in self._of("mu") if q.via is None], self._defined),
            "contributions": listing(self._contributions(), self._defined),
            "cycle_sums": listing(self.rows, self._cycle),
            "cycles": listing([q for q in self._of("mu", "m") if q.via or q.letter == "m"], self._defined),
            "second_moments": listing([q for q in self.quantities if q.moment and q.stays], self._defined),
            "has_via": any(q.via and q.letter == "p" for q in self.quantities),
            "has_stays": any(q.via and q.letter == "mu" for q in self.quantities),
            "has_counts": bool(self._of("n")),
            "has_gaps": any(map(_rates_differ, {q.epoch for q in self.quantities})),
            "variants": [(index, kernel.absorbing) for index, kernel in self.variants.items()],
            "matrices": [self._matrix(*entry) for entry in solution.integrals.matrices.values()],
            # Last, since working out the others is what finds them.
            "abbreviations": listing(list(solution.integrals.abbreviations.items()), self._abbreviation),
        }

    def _abbreviation(self, pair: tuple[Any, Any]) -> Equation:
        return pair[0].tex, self.sheet.tree(pair[1])

    def _contributions(self) -> list[Quantity]:
        return [replace(p, moment=1) for p in dict.fromkeys(p for own, _ in self.rows for p in own)]

    def _matrix(self, index: int, epoch: Epoch) -> dict[str, Any]:
        notation, forms = self.sheet.notation, self.solution.integrals
        entries: dict[tuple[str, str], list[Expr]] = {(state, state): [] for state in epoch.states}
        for transition in (*epoch.moves, *epoch.exits):
            is_move = transition in epoch.moves
            if transition.is_rate and not (is_move and transition.source == transition.target):
                entries[transition.source, transition.source].append(transition.weight)
                if is_move:
                    entries.setdefault((transition.source, transition.target), []).append(transition.weight)

        def entry(pair: tuple[str, str]) -> Equation:
            rate = forms.rate(entries[pair] or [ZERO])
            tree = self.sheet.tree(rate)
            negated = -tree if rate != 0 else tree
            return rf"[\mathbf{{T}}_{{{index}}}]_{{{notation.states(*pair)}}}", negated if pair[0] == pair[1] else tree

        clocks = [(name_tex(c), notation.law(c), notation.survival(c)) for c in epoch.clocks]
        return {"index": index, "clocks": clocks, "entries": self.sheet.listing(sorted(entries), entry)}


def _rates_differ(epoch: Epoch) -> bool:
    """Whether a difference of two exit rates can stand in a denominator."""
    return len({t.source for t in (*epoch.moves, *epoch.exits) if t.is_rate}) > 1 and is_explicit(epoch)
