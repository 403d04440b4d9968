"""What each symbol of the kernel stands for, in the rates and in the transforms of arbitrary laws.

Within an epoch, the chance of being in a state at time t is a sum of terms c t^n exp(-x t); see occupancy.py. Every
symbol integrates that against a clock running out, or over the time while none has. So each term gives

    no clock               n! / x^(n+1)
    g runs out             (-1)^n g*^(n)(x)
    g has not run out      n! (1 - the first n + 1 terms of the Taylor series of g* about x, taken at 0) / x^(n+1)
    several clocks         an integral that stays as it is

A transform at s is the same with x + s for x, and a factor t raises n by one. legs.py and pauses.py build the other
epochs on these.
"""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cache

import sympy

from symrel.errors import UnsupportedError
from symrel.graph.chain import Transition, label
from symrel.graph.elimination import accumulate
from symrel.graph.epochs import Epoch
from symrel.kernel.decimals import factored, twos_and_fives
from symrel.kernel.integrands import density, shortest, survival
from symrel.kernel.legs import leg_densities
from symrel.kernel.occupancy import Terms, is_explicit, occupancy
from symrel.kernel.opaque import factored_whole, leaves
from symrel.kernel.pauses import PausedKernel
from symrel.kernel.quantities import Quantity
from symrel.kernel.races import over_all_time, race
from symrel.kernel.symbols import SYMPY, TIME, Cell, Meaning, Placeholder, RateSum, S
from symrel.model.expression import Call, Constant, Expr, add_all, decimal_text, evaluate
from symrel.model.identity import Fingerprint
from symrel.model.records import Model

_SHORT_DECIMALS = 100  # the largest denominator of a number that is multiplied out
_MOST_CANCELLED = 150


class KernelIntegrals:
    def __init__(self, model: Model, abbreviate: bool = False) -> None:
        """With `abbreviate`, a long sum of rates gets a symbol and a long decimal stays as typed, as in a paper."""
        self.model, self.abbreviate = model, abbreviate
        self.abbreviations: dict[sympy.Expr, sympy.Expr] = {}
        self.typed: dict[Placeholder, sympy.Rational] = {}
        self.matrices: dict[Hashable, tuple[int, Epoch]] = {}
        self._fingerprint = Fingerprint(model)
        self._rates: dict[int, sympy.Expr] = {}
        self._occupancy = cache(self._find_occupancy)
        self._legs = cache(lambda epoch: leg_densities(epoch, self._chance_at, lambda t: self.weight(t.weight)))
        self.paused = cache(lambda epoch, s: PausedKernel(epoch, self, s))
        self._untied_name = cache(lambda name, kept: self.untied(model.tied[name], kept))

    def expression(self, expr: Expr | int) -> sympy.Expr:
        """A model's expression in SymPy. Tied parameters stay as they are."""

        def leaf(node: sympy.Expr) -> sympy.Expr:
            if isinstance(node, Call):
                return self.transform(node.name, self.expression(node.arguments[0]))
            return sympy.Symbol(node.id)

        return sympy.Integer(expr) if isinstance(expr, int) else evaluate(expr, SYMPY, leaf)

    def untied(self, expr: sympy.Expr | Expr | int, kept: frozenset[str] = frozenset()) -> sympy.Expr:
        """An expression, of the model's or of SymPy's, with abbreviations and all ties but the `kept` written out."""
        value = self.expression(expr) if isinstance(expr, Expr | int) else expr.xreplace(self.abbreviations)
        value = value.xreplace(self.typed)
        tied = [symbol for symbol in value.free_symbols if symbol.name in self.model.tied and symbol.name not in kept]
        return value.xreplace({symbol: self._untied_name(symbol.name, kept) for symbol in tied})

    def rate(self, parts: Iterable[Expr]) -> sympy.Expr:
        """A sum of rates, in one form for all sums that are identically equal."""
        expr = add_all(parts)
        fingerprint = self._fingerprint(expr)
        if fingerprint in self._rates:
            return self._rates[fingerprint]
        form = self.expression(expr)
        if sympy.count_ops(untied := self.untied(form)) < 50 and not untied.has(sympy.Pow):
            form = min(form, sympy.expand(untied), key=sympy.count_ops)
        form = self._as_typed(form)
        if self.abbreviate and len(sympy.Add.make_args(form)) > 2:
            index = len(self.abbreviations) + 1
            symbol = Placeholder(f"Lambda[{index}]", RateSum(index))
            self.abbreviations[symbol], form = form, symbol
        self._rates[fingerprint] = form
        return form

    def weight(self, expr: Expr) -> sympy.Expr:
        return self._as_typed(self.expression(expr))

    def _as_typed(self, expr: sympy.Expr) -> sympy.Expr:
        """With a symbol for a term such as 0.0019, or 0.0019/0.0019137 would become 19000/19137."""
        number, rest = expr.as_coeff_Add(rational=True)
        if not self.abbreviate or number < 0 or number.q <= _SHORT_DECIMALS or twos_and_fives(number.q) != number.q:
            return expr
        value = Fraction(number.p, number.q)
        symbol = Placeholder(f"[={decimal_text(value)}]", Constant(value))
        self.typed[symbol] = number
        return symbol + rest

    def transform(self, clock: str, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return Meaning("transform", clock, order=order)(x)

    def value(self, quantity: Quantity, s: sympy.Expr = 0) -> sympy.Expr:
        """The symbol's value or, for s other than 0, its transform."""
        epoch, moment = quantity.epoch, quantity.moment
        if epoch.legs and not epoch.pause:
            return self._over_all_time(self.in_time(quantity), s, moment)
        stays = self.stay(epoch, quantity.stays, s, moment) if quantity.stays else 0
        flows = sympy.Add(*self._flows(epoch, quantity.flows, s, moment))
        return stays + (self._shortened(flows) if epoch.pause else flows)

    def _flows(self, epoch: Epoch, flows: Iterable[Transition], s: sympy.Expr, moment: int) -> list[sympy.Expr]:
        together: dict[Hashable, list[Transition]] = {}
        for transition in flows:
            together.setdefault((transition.source, transition.clock, transition.kernel), []).append(transition)
        return [
            self.weight(add_all(t.weight for t in group)) * self.unit_flow(epoch, group[0], s, moment)
            for group in together.values()
        ]

    def flow(self, epoch: Epoch, transition: Transition, s: sympy.Expr = 0, moment: int = 0) -> sympy.Expr:
        return self.weight(transition.weight) * self.unit_flow(epoch, transition, s, moment)

    def unit_flow(self, epoch: Epoch, transition: Transition, s: sympy.Expr, moment: int) -> sympy.Expr:
        if transition.kernel is not None:
            return self._from_stated_kernel(self.expression(transition.kernel), epoch, s, moment)
        if epoch.pause:
            return self.paused(epoch, s).unit_flow(transition, moment)
        if epoch.legs:
            return self._over_all_time(self._legs(epoch).flows[transition], s, moment)
        return self._integral(epoch, transition.clock, (transition.source,), s, moment)

    def stay(self, epoch: Epoch, states: tuple[str, ...], s: sympy.Expr = 0, moment: int = 0) -> sympy.Expr:
        if epoch.is_stated:
            whole = sympy.Add(*(self.expression(t.weight * t.kernel) for t in epoch.exits))
            if s == 0:
                return self._from_stated_kernel(whole, epoch, 0, moment + 1) / (moment + 1)
            return self._from_stated_kernel((1 - whole) / S, epoch, s, moment)
        if epoch.pause:
            return self._shortened(self.paused(epoch, s).stay(states, moment))
        if epoch.legs:
            return self._over_all_time(sympy.Add(*map(self._legs(epoch).stays.get, states)), s, moment)
        return self._integral(epoch, None, states, s, moment)

    def _over_all_time(self, in_time: sympy.Expr, s: sympy.Expr, moment: int) -> sympy.Expr:
        return over_all_time(TIME**moment * sympy.exp(-s * TIME) * shortest(in_time))

    def _shortened(self, expr: sympy.Expr) -> sympy.Expr:
        """The parts of a paused epoch often cancel."""
        return expr if leaves(expr) > _MOST_CANCELLED else min(expr, factored_whole(expr), key=sympy.count_ops)

    def _from_stated_kernel(self, kernel: sympy.Expr, epoch: Epoch, s: sympy.Expr, moment: int) -> sympy.Expr:
        kernel = (-1) ** moment * kernel.diff(S, moment) if moment else kernel
        if s != 0:
            return kernel.subs(S, s)
        top, bottom = sympy.fraction(sympy.together(kernel))
        for _ in range(12):  # l'Hopital's rule
            if sympy.expand(self.untied(bottom.subs(S, 0))) != 0:
                limit = factored(top.subs(S, 0) / bottom.subs(S, 0))
                if limit.has(sympy.nan, sympy.zoo, sympy.oo):
                    break
                return limit
            top, bottom = top.diff(S), bottom.diff(S)
        said = f"the kernel of state {label(epoch.start)} has no finite mean, or none that can be found at s = 0"
        raise UnsupportedError(self.model.at(epoch.exits[0].line, said))

    def _find_occupancy(self, epoch: Epoch) -> dict[str, Terms]:
        moves: dict[tuple[str, str], sympy.Expr] = {}
        leaving: dict[str, list[Expr]] = {state: [] for state in epoch.states}
        for move in epoch.moves:
            if move.source != move.target:
                accumulate(moves, (move.source, move.target), self.weight(move.weight))
                leaving[move.source].append(move.weight)
        for transition in epoch.exits:
            if transition.is_rate:
                leaving[transition.source].append(transition.weight)
        return occupancy(epoch, moves, {state: self.rate(rates) for state, rates in leaving.items()})

    def _chance_of(self, epoch: Epoch, states: tuple[str, ...]) -> Terms | None:
        """The probability of being in `states`, or None where it has no short form."""
        if len(states) == len(epoch.states) and not any(t.is_rate for t in epoch.exits):
            return {(sympy.S.Zero, 0): sympy.S.One}
        if not is_explicit(epoch):
            return None
        terms: Terms = {}
        for state in states:
            for key, c in self._occupancy(epoch)[state].items():
                accumulate(terms, key, c)
        return {key: self._factored_if_shorter(c) for key, c in terms.items()} if 1 < len(states) <= 5 else terms

    def _factored_if_shorter(self, c: sympy.Expr) -> sympy.Expr:
        if not c.is_Add or sympy.count_ops(c) > 60:
            return c
        product = factored(c.xreplace(self.abbreviations))
        return min(product.xreplace({form: k for k, form in self.abbreviations.items()}), c, key=sympy.count_ops)

    def _integral(
        self, epoch: Epoch, clock: str | None, states: tuple[str, ...], s: sympy.Expr, moment: int
    ) -> sympy.Expr:
        """Of t^moment exp(-s t) P(in `states` at t), against `clock` running out first, or while none has."""
        if (terms := self._chance_of(epoch, states)) is None:
            return sympy.Add(*(self.entry(epoch, clock, state, s, moment) for state in states))
        return self.of_terms(epoch.clocks, clock, terms, s, moment)

    def of_terms(
        self, clocks: tuple[str, ...], clock: str | None, terms: Terms, s: sympy.Expr, moment: int = 0
    ) -> sympy.Expr:
        parts = (c * race(clocks, clock, n + moment, s + rate) for (rate, n), c in terms.items())
        return _common_factor(sympy.Add(*parts), terms)

    def matrix(self, epoch: Epoch) -> int:
        """The number of the generator that this epoch shares with every other on the same states."""
        if epoch.pause:
            self.generator(epoch)  # so that the matrices which it needs come first
        key = frozenset(epoch.states), frozenset(epoch.moves), frozenset(epoch.exits)
        return self.matrices.setdefault(key, (len(self.matrices) + 1, epoch))[0]

    def generator(self, epoch: Epoch) -> dict[tuple[str, str], sympy.Expr]:
        """The entries that are not 0. With pauses, they are functions of s."""
        if epoch.pause:
            own = self.paused(epoch, S).generator
            entries = own.moves | {(state, state): -rate for state, rate in own.leaving.items() if rate != 0}
            return dict(sorted(entries.items()))
        rates: dict[tuple[str, str], list[Expr]] = {}
        for move in epoch.moves:
            if move.source != move.target:
                rates.setdefault((move.source, move.source), []).append(move.weight)
                rates.setdefault((move.source, move.target), []).append(move.weight)
        for transition in epoch.exits:
            if transition.is_rate:
                rates.setdefault((transition.source, transition.source), []).append(transition.weight)
        return {(i, j): self.rate(rates[i, j]) * (-1 if i == j else 1) for i, j in sorted(rates)}

    def entry(self, epoch: Epoch, clock: str | None, state: str, s: sympy.Expr, moment: int) -> sympy.Expr:
        clocks = epoch.legs[0].alone.clocks if epoch.pause else epoch.clocks
        rivals = tuple(other for other in clocks if other != clock)
        return Meaning("entry", clock, rivals, moment, Cell(self.matrix(epoch), epoch.start, state))(s)

    def in_time(self, quantity: Quantity) -> sympy.Expr | None:
        """The density of a p or an n, or the probability of being in the states of a time.

        None for a stated kernel or a paused epoch, which are known by their transforms.
        """
        epoch = quantity.epoch
        if epoch.is_stated or epoch.pause:
            return None
        if epoch.legs:
            legs = self._legs(epoch)
            flows = (self.weight(t.weight) * legs.flows[t] for t in quantity.flows)
            return shortest(sympy.Add(*flows, *map(legs.stays.get, quantity.stays)))
        parts = [self.weight(t.weight) * self._at_time(epoch, t.clock, (t.source,)) for t in quantity.flows]
        return sympy.Add(*parts, self._at_time(epoch, None, quantity.stays) if quantity.stays else 0)

    def _at_time(self, epoch: Epoch, clock: str | None, states: tuple[str, ...]) -> sympy.Expr:
        laws = ((density if own == clock else survival)(own, TIME) for own in epoch.clocks)
        return self._chance_at(epoch, states, TIME) * sympy.Mul(*laws)

    def _chance_at(self, epoch: Epoch, states: tuple[str, ...], time: sympy.Expr) -> sympy.Expr:
        """Of being in `states` at this time, had no clock run out."""
        if (terms := self._chance_of(epoch, states)) is None:
            cells = (Cell(self.matrix(epoch), epoch.start, state) for state in states)
            return sympy.Add(*(Meaning("moved", cell=cell)(time) for cell in cells))
        return _common_factor(sympy.Add(*(c * time**n * sympy.exp(-x * time) for (x, n), c in terms.items())), terms)


def _common_factor(expr: sympy.Expr, terms: Terms) -> sympy.Expr:
    """a/x - a g(x)/x reads better as (a/x)(1 - g(x))."""
    first, *others = terms.values() or [0]
    if len(others) == 1 and first == -others[0]:
        return first * sympy.Add(*(term / first for term in sympy.Add.make_args(expr)))
    return expr
