"""A fixed delay followed by a random time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from symrel.errors import ParameterError
from symrel.laws.base import Law, as_numbers, require
from symrel.laws.families import Deterministic, Uniform
from symrel.numeric.arithmetic import Number


@dataclass(frozen=True)
class Shifted(Law):
    """The delay plus the law's time."""

    name = "shifted"
    delay: Number
    law: Law

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law):
            raise ParameterError("shifted takes a delay and a symrel law: shifted(2, weibull(0.8, 1))")
        object.__setattr__(self, "delay", as_numbers("the delay of shifted", self.delay))
        self.check()

    def check(self) -> None:
        require(self.delay >= 0, "the delay of shifted must not be negative", self.delay)
        self.law.check()

    def arguments(self) -> Iterator[tuple[str, Any]]:
        yield "delay", self.delay
        yield from ((f"law.{name}", value) for name, value in self.law.arguments())

    def map(self, function: Callable[[Any], Any]) -> Law:
        return self.unchecked(function(self.delay), self.law.map(function))

    def is_tabulated(self) -> bool:
        return self.law.is_tabulated()

    def parts(self) -> list[tuple[Any, Law]]:
        return [(weight, self._later(part)) for weight, part in self.law.parts()]

    def _later(self, part: Law) -> Law:
        if isinstance(part, Deterministic | Uniform):
            return part.map(lambda time: self.delay + time)
        if isinstance(part, Shifted):
            return self.unchecked(self.delay + part.delay, part.law)
        return self.unchecked(self.delay, part)

    def density(self, t: Any, f: Any) -> Any:
        return self.law.density(t - self.delay, f)

    def density_after(self, start: Any, since: Any, f: Any) -> Any:
        return self.law.density(self._age(start, since), f)

    def survival(self, t: Any, f: Any) -> Any:
        return self.law.survival(t - self.delay, f)

    def survival_after(self, start: Any, since: Any, f: Any) -> Any:
        return self.law.survival(self._age(start, since), f)

    def _age(self, start: Any, since: Any) -> Any:
        return start - self.delay + since

    def transform(self, x: Any, f: Any) -> Any:
        own = self.law.transform(x, f)
        return None if own is None else f.exp(-x * self.delay) * own

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return self.delay + self.law.sample(random, size)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        centre, spread = self.law.bulk(f)
        return self.delay + centre, spread * centre / (self.delay + centre)

    def support(self) -> tuple[Any, Any]:
        low, high = self.law.support()
        return self.delay + low, high if high is math.inf else self.delay + high

    def corners(self) -> list[Any]:
        return [self.delay, *(self.delay + corner for corner in self.law.corners())]
