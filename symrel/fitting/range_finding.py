"""The range of each parameter, which a model does not declare."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symrel.fitting.likelihood import Likelihood, NoEstimate, pieces_of
from symrel.fitting.ranges import Range, changed, step_for
from symrel.fitting.times import Floats
from symrel.laws.base import Law
from symrel.laws.families import Deterministic, Mixture, Uniform
from symrel.laws.own import Own
from symrel.laws.shifted import Shifted
from symrel.model.expression import Expr

_BESIDE = 1e-7


def ranges_from_records(likelihood: Likelihood) -> list[Range]:
    """Positive values at which every law reaches over its times."""
    ranges = dict.fromkeys(likelihood.names, Range())
    for event, law in likelihood.laws.items():
        _refuse_jumps_in_mixtures(likelihood, law)
        if any(isinstance(piece, Mixture) for piece in pieces_of(law)):
            law = _delays_alone(law)
        observed, censored = likelihood.times[event].observed.times, likelihood.times[event].censored.times
        begins, ends = law.support()
        limits = [(begins, observed[0], -1), (ends, max([observed[-1], *censored[-1:]]), 1)] if len(observed) else []
        for end, time, side in limits:
            if isinstance(end, Expr) and (names := likelihood.names_in(end)):
                if len(names) > 1:
                    raise NoEstimate(
                        f"an end of the law's range depends on {' and '.join(names)} together; give each end a "
                        "parameter of its own, and tie the others to those"
                    )
                ranges[names[0]] = _narrowed(ranges[names[0]], likelihood, names[0], end, float(time), side)
    return list(ranges.values())


def _delays_alone(law: Law) -> Law:
    """For its support, which a mixture cannot give in symbols."""
    return law.unchecked(law.delay, _delays_alone(law.law)) if isinstance(law, Shifted) else Law()


def _refuse_jumps_in_mixtures(likelihood: Likelihood, law: Law) -> None:
    for mixture in (piece for piece in pieces_of(law) if isinstance(piece, Mixture)):
        for part in pieces_of(mixture):
            if isinstance(part, Deterministic):
                raise NoEstimate("a mixture with a fixed time has no density to fit; choose another law")
            ends = [part.delay] if isinstance(part, Shifted) else part.values() if isinstance(part, Uniform) else []
            if names := likelihood.names_in(*ends):
                raise NoEstimate(f"the likelihood jumps as {names[0]} passes each time, in a mixture; hold {names[0]}")


def _narrowed(own: Range, likelihood: Likelihood, name: str, end: Expr, time: float, side: int) -> Range:
    """To where the end lies on that `side` of the time. Bisection finds the last float that does."""

    def reaches(x: float) -> bool:
        return bool(side * (likelihood.context.value(end, {name: np.float64(x)}) - time) >= 0)

    inside, outside = 1e-150, 1e150
    if reaches(inside) == reaches(outside):
        return own
    if is_low := reaches(outside):
        inside, outside = outside, inside
    while True:
        middle = math.sqrt(inside * outside) if abs(math.log(inside / outside)) > 1 else (inside + outside) / 2
        if middle in (inside, outside):
            break
        inside, outside = (middle, outside) if reaches(middle) else (inside, middle)
    low, high = (max(own.low, inside), own.high) if is_low else (own.low, min(own.high, inside))
    return Range(low, high, (*own.edges, inside))


def ranges_in_model(likelihood: Likelihood, ranges: Sequence[Range], x: Floats) -> list[Range]:
    """The same, widened where the model allows negative values and ended at 1 where it must be. x is allowed."""
    return [_in_model(likelihood, own, x, place) for place, own in enumerate(ranges)]


def _in_model(likelihood: Likelihood, own: Range, x: Floats, place: int) -> Range:
    def allows(*values: float) -> bool:
        return all(likelihood.allows(changed(x, place, value)) for value in values)

    size = abs(x[place])
    # Barely on the wrong side, a typed formula is too nearly a law to be refused.
    is_typed = any(
        isinstance(law, Own) and likelihood.names[place] in likelihood.names_in(*law.values())
        for law in likelihood.pieces
    )
    if x[place] < 0:
        own = Range(-math.inf, math.inf if allows(0, size if is_typed else _BESIDE * size) else 0.0)
    elif own.low == 0 and allows(*([-size, -10 * size, 0] if is_typed else [-_BESIDE * size, 0])):
        own = replace(own, low=-math.inf)
    beside = 1e-3 if is_typed else _BESIDE
    if own.low < x[place] < 1 < own.high and not allows(1 + beside) and allows(1 - beside):
        own = replace(own, high=1.0)
    elif own.low < 1 < x[place] < own.high and not allows(1 - beside) and allows(1 + beside):
        own = replace(own, low=1.0)
    if own.ends:
        return own
    height = likelihood(x)

    def bend(step: float) -> float:
        return abs(2 * height - sum(likelihood(changed(x, place, x[place] + way)) for way in (-step, step)))

    return replace(own, unit=step_for(bend, max(likelihood.observed, 1), size))
