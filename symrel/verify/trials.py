"""The value of any symbol or measure at one choice of parameters and laws, exactly where it is rational.

A mixture of exponentials with random weights and rates stands for an arbitrary law: its transform and moments
take unrelated values, and every kernel under it is rational.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

from symrel.errors import ModelError, UnsupportedError
from symrel.graph.chain import Transition
from symrel.graph.elimination import total
from symrel.graph.epochs import Epoch
from symrel.kernel.quantities import Quantity
from symrel.laws.base import Law
from symrel.laws.families import Erlang, Exponential, Mixture
from symrel.model.expression import Call, Constant, Expr, Name, evaluate
from symrel.model.records import Entry, Model, Query
from symrel.model.settings import law_text, with_settings
from symrel.model.values import Guarded, defaults
from symrel.numeric.arithmetic import Number, precise
from symrel.runtime.clocked import clocked
from symrel.runtime.stated import lst
from symrel.runtime.steady import Process
from symrel.runtime.transient import over_time, question
from symrel.verify.claims import Mean, Symbol

DIGITS = 40


class Inexact(Exception):
    """Something is not rational."""


class _Rationals:
    def number(self, value: Fraction) -> Fraction:
        return value

    def power(self, base: Fraction, exponent: Fraction) -> Fraction:
        if exponent.denominator != 1 or abs(exponent) * (base.numerator * base.denominator).bit_length() > 100_000:
            raise Inexact
        return base ** int(exponent)

    def exp(self, x: Fraction) -> Fraction:
        raise Inexact

    log = sqrt = exp


class Trial:
    """A model in which every parameter has a value and every clock a law."""

    def __init__(self, model: Model, settings: Mapping[str, str], digits: int | None = None) -> None:
        """`settings` say how the model differs from the user's. Without `digits`, the arithmetic is exact."""
        self.model, self.settings, self.exact = model, settings, digits is None
        self.algebra = Guarded(digits) if digits else _Rationals()
        self.one = self.algebra.number(Fraction(1))
        self.leaf = cache(self._leaf)
        self._integrals = cache(self._integrate)

    @cached_property
    def approximate(self) -> "Trial":
        return Trial(self.model, self.settings, DIGITS) if self.exact else self

    def value(self, expr: Expr, named: Mapping[str, Expr] | None = None, s: Number = None) -> Number:
        known: dict[str, Number] = {"s": s}

        def leaf(node: Any) -> Number:
            if isinstance(node, Call):
                return self._transform(node.name, evaluate(node.arguments[0], self.algebra, leaf))
            if isinstance(node, Name) and node.id not in known and node.id in (named or {}):
                known[node.id] = evaluate((named or {})[node.id], self.algebra, leaf)
            return known[node.id] if isinstance(node, Name) and node.id in known else self.leaf(node)

        return evaluate(expr, self.algebra, leaf)

    def _leaf(self, node: Any) -> Number:
        if isinstance(node, Name):
            return self.value({**self.model.parameters, **self.model.measures}[node.id].value)
        if isinstance(node, Mean):
            return clocked({"g": self._law(node.clock)}, (0,), {}, {}).stay(0)
        if isinstance(node, Symbol):
            return self._quantity(node.quantity) if node.quantity else self.one * bool(node.fault)
        assert isinstance(node, Query)
        if node.time is None:
            return getattr(self._process, node.kind)(node.label, *filter(None, [node.start]))
        if self.exact:
            raise Inexact
        times = precise(DIGITS).array([self.value(node.time)])
        return over_time(self._process, question(node.kind, node.label), times, ())[0]

    def _law(self, clock: str) -> Law:
        law: Law = self.model.clocks[clock].value.map(self.value)
        if self.exact and not all(isinstance(part, Exponential) for _, part in law.parts()):
            raise Inexact
        return law

    def _transform(self, clock: str, x: Number) -> Number:
        if self.exact:
            return total(weight * part.transform(x, None) for weight, part in self._law(clock).parts())
        return lst(self._law(clock), x)

    @cached_property
    def _numeric(self) -> dict[Transition, Transition]:
        def kernel(expr: Expr) -> Any:
            if self.exact:
                raise Inexact
            return lambda s: Trial(self.model, self.settings, s.context.dps).value(expr, s=s)

        chain = self.model.chain
        return {
            t: replace(t, weight=self.value(t.weight), kernel=t.kernel and kernel(t.kernel)) for t in chain.transitions
        }

    @cached_property
    def _process(self) -> Process:
        chain = replace(self.model.chain, transitions=tuple(self._numeric.values()))
        laws = {clock: self._law(clock) for clock in self.model.clocks}
        return Process(chain, laws, self.one, None if self.exact else precise(DIGITS))

    def _integrate(self, epoch: Epoch, moment: int) -> Any:
        moves, exits = (tuple(map(self._numeric.__getitem__, own)) for own in (epoch.moves, epoch.exits))
        return self._process.integrals(replace(epoch, moves=moves, exits=exits), moment)

    def _quantity(self, quantity: Quantity) -> Number:
        if not quantity.epoch.exits:
            return float("inf")
        integrals = self._integrals(quantity.epoch, quantity.moment)
        return total(
            [*(integrals.flow(self._numeric[t]) for t in quantity.flows), *map(integrals.stay, quantity.stays)]
        )


def trials(model: Model, arbitrary: bool) -> Iterator[Trial]:
    """At the defaults; then at random points near them, near 1 and near 0.001, so that no term is always negligible."""
    draw = random.Random(int(arbitrary))
    values = defaults(model)
    shapes = [p.shape for e in model.clocks.values() if e.value for _, p in e.value.parts() if isinstance(p, Erlang)]
    whole = set() if arbitrary else set(model.behind(*shapes))
    for digits, scale in ((2, None), (9, None), (9, 0.5), (9, 0.001)):
        made_up = (clock for clock, entry in model.clocks.items() if arbitrary or entry.value is None)
        laws = {clock: _made_up_law(draw, digits, Fraction(str(scale or 1))) for clock in made_up}
        with_laws = replace(model, clocks={**model.clocks, **{clock: Entry(law, None) for clock, law in laws.items()}})
        for attempt in range(400):
            # The defaults are in range, so the point moves towards them until it is.
            freedom = 0.97**attempt
            settings = {}
            for name in model.free:
                if name not in values or (digits > 2 and name not in whole):
                    usual = float(values.get(name, 0)) or freedom / 2
                    pull = (scale / abs(usual)) ** freedom if scale else 1
                    settings[name] = f"{usual * pull * (1 + freedom * draw.uniform(-0.5, 0.5)):.{digits}g}"
            with suppress(ModelError):
                changed = with_settings(with_laws, settings)
                break
        else:
            raise UnsupportedError(model.at(None, "no values in range were found near the defaults to test claims at"))
        yield Trial(changed, settings | {clock: law_text(law) for clock, law in laws.items()})


def _made_up_law(draw: random.Random, digits: int, rate: Fraction) -> Law:
    scale = 10**digits
    parts = 2 if digits == 2 else 4
    cuts = [0, *sorted(draw.sample(range(1, scale), parts - 1)), scale]
    weights = tuple(Constant(Fraction(b - a, scale)) for a, b in pairwise(cuts))
    rates = (Constant(rate * Fraction(draw.randrange(scale // 10, scale), scale) * 4**k) for k in range(parts))
    return Mixture.unchecked(weights, tuple(map(Exponential.unchecked, rates)))
