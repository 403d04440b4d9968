"""Listed values, laws and sizes have nothing between them to search. Each combination is tried, at its own best."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product

import numpy as np

from symrel.code.readings import Reading, Values
from symrel.errors import ModelError, ParameterError, SymrelError
from symrel.model.records import Axis
from symrel.progress import meter
from symrel.study.joint.box import Box, Unbounded, point_text
from symrel.study.joint.landscape import Gaps
from symrel.study.joint.summit import Summit
from symrel.study.over_sizes import are_equal
from symrel.study.studied_models import Case, Subject, Vary, cases

MAX_NAMES = 8
MAX_COMBINATIONS = 1000
MAX_COMBINATIONS_WITH_RANGES = 100


@dataclass(frozen=True)
class Candidate:
    """`shown` has the listed values, and `given` the whole point. There is a box and a summit if a name has a range."""

    shown: dict[str, Case]
    given: Values
    value: Decimal
    noise: float
    box: Box | None = None
    summit: Summit | None = None

    def __str__(self) -> str:
        searched = self.box.land.values(self.box.land.x(self.summit.spot.z)) if self.box and self.summit else {}
        return ", ".join(filter(None, [point_text(self.shown), point_text(searched, 4)]))


class Combinations:
    """`best` has those that are equally good, in the order of the lists, so the smallest sizes come first."""

    def __init__(self, subject: Subject, measure: str, vary: Vary | Sequence[Axis], sign: int, seed: int) -> None:
        self.subject, self.measure, self.sign, self._seed = subject, measure, sign, seed
        self.word = "highest" if sign > 0 else "lowest"
        self.axes = self._checked(subject.any_axes(vary))
        self.gaps = Gaps()
        tried = self._all_tried()
        if not tried:
            raise self.gaps.unsolved or self.gaps.invalid or self.error("there is no point to try")
        self.have_converged = all(own.summit.has_converged for own in tried if own.summit)
        self.peaks_met = max((own.summit.peaks_met for own in tried if own.summit), default=0)
        found = Reading(np.array([own.value for own in tried]), np.array([own.noise for own in tried]))
        best = int(np.argmax(found.values) if sign > 0 else np.argmin(found.values))
        self.best = [own for k, own in enumerate(tried) if are_equal(found, k, best)]

    def error(self, message: str) -> ParameterError:
        return ParameterError(self.subject.model.at(None, message))

    def _checked(self, axes: list[Axis]) -> list[Axis]:
        names = [axis.name for axis in axes]
        if not 1 <= len(axes) <= MAX_NAMES:
            raise self.error(f"a joint search takes 1 to {MAX_NAMES} names, not {len(axes)}")
        if twice := [name for name in names if names.count(name) > 1]:
            raise self.error(f"{twice[0]} is varied twice; keep one")
        if empty := [axis.name for axis in axes if not axis.values and not axis.low < axis.high]:
            raise self.error(f"give the values of {empty[0]}, as low:high or as a list")
        axes = [axis if axis.texts else replace(axis, values=tuple(sorted(set(axis.values)))) for axis in axes]
        count = math.prod(len(axis.values) or 1 for axis in axes)
        if count > (limit := MAX_COMBINATIONS if all(axis.values for axis in axes) else MAX_COMBINATIONS_WITH_RANGES):
            beside = " beside a range" * (limit != MAX_COMBINATIONS)
            said = f"the lists and sizes make {count:,} combinations, and the limit{beside} is {limit:,}"
            raise self.error(f"{said}; list fewer values, or give a parameter a range as low:high")
        return axes

    def _all_tried(self) -> list[Candidate]:
        listed = [axis for axis in self.axes if axis.values]
        combinations, tried = list(product(*map(cases, listed))), []
        with meter("points") as advance:
            for combination in combinations:
                shown = {axis.name: case for axis, (case, _) in zip(listed, combination, strict=True)}
                given = {name: value for _, values in combination for name, value in values.items()}
                try:
                    tried.append(self._tried(shown, given, len(combinations), advance))
                except Unbounded as error:
                    said = f"with {point_text(shown)}, {error}" if shown else error
                    raise self.error(f"{said}, so no value is {self.word}; leave that out of the search") from None
                except SymrelError as error:  # a ModelError is of sizes that make no graph
                    self.gaps.add(ParameterError(str(error)) if isinstance(error, ModelError) else error)
        return tried

    def _tried(self, shown: dict[str, Case], given: Values, count: int, advance: Callable[[int], object]) -> Candidate:
        if not (ranges := [axis for axis in self.axes if not axis.values]):
            found = self.subject.reading(self.measure, given)
            advance(1)
            if self.sign * found.floats == math.inf:
                raise Unbounded(f"{self.measure} is infinite")
            return Candidate(shown, given, found.values.item(), float(found.noise))
        box = Box(self.subject, self.measure, given, ranges, self.sign, count, advance)
        summit = box.summit(self._seed)
        for error in filter(None, (box.land.gaps.invalid, box.land.gaps.unsolved)):
            self.gaps.add(error)
        point = {**given, **box.land.values(box.land.x(summit.spot.z))}
        return Candidate(shown, point, summit.spot.value, summit.spot.noise, box, summit)
