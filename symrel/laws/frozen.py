"""Frozen scipy.stats distributions as laws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from symrel.errors import ParameterError
from symrel.laws.base import Law, as_numbers, require
from symrel.laws.families import Exponential, Gamma


@dataclass(frozen=True)
class Frozen(Law):
    name = "a scipy.stats law"
    family: Any
    keywords: tuple[tuple[str, Any], ...]

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        return getattr(self.family, method)(*arguments, **dict(self.keywords), **options)

    def arguments(self) -> Iterator[tuple[str, Any]]:
        return iter(self.keywords)

    def map(self, function: Callable[[Any], Any]) -> Law:
        return self.unchecked(self.family, tuple((name, function(value)) for name, value in self.keywords))

    def density_after(self, start: Any, since: Any, f: Any) -> Any:
        # A three-parameter Weibull or gamma law may be singular at `loc`.
        given = dict(self.keywords)
        return self.family.pdf(start - given.pop("loc", 0) + since, **given)

    def survival(self, t: Any, f: Any) -> Any:
        return self._call("sf", t)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return self._call("rvs", size=size, random_state=random)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        low = self.support()[0]
        early, median, late = (self._call("ppf", level) for level in (0.16, 0.5, 0.84))
        return median, np.log((late - low) / (early - low)) / 2 * (median - low) / median

    def support(self) -> tuple[Any, Any]:
        return self._call("support")

    def corners(self) -> list[Any]:
        given = dict(self.keywords)
        peaks = [given[name] for name in {"triang": "c", "trapezoid": "cd"}.get(self.family.name, "")]
        inner = [given.get("loc", 0) + peak * given.get("scale", 1) for peak in peaks]
        return [end for end in (*self.support(), *inner) if np.any(end > 0) and np.all(np.isfinite(end))]


def as_law(clock: str, value: Any) -> Law:
    """A symrel law as it is, or a frozen continuous scipy.stats distribution wrapped."""
    if isinstance(value, Law):
        return value
    family = getattr(value, "dist", None)
    if family is None or not hasattr(family, "pdf"):
        raise ParameterError(
            f"the clock {clock} takes a law, such as symrel.laws.weibull(2, 3) or a frozen continuous "
            f"distribution like scipy.stats.lognorm(0.5), not {value!r}"
        )
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {**dict(zip(names, value.args, strict=False)), **value.kwds}
    given = {name: as_numbers(f"the {name} of {clock}", number) for name, number in given.items()}
    law = Frozen.unchecked(family, tuple(given.items()))
    low = law.support()[0]
    if np.isnan(low).any():
        raise ParameterError(f"the arguments of {clock}'s law are not valid for scipy.stats.{family.name}")
    require(low >= 0, f"the law of {clock} is a time, so its support must start at 0 or later", low)
    # These have phases, which clocks of different ages need.
    if family.name in ("expon", "erlang", "gamma") and not np.any(low):
        rate = 1 / given.get("scale", 1)
        return Gamma(given["a"], rate) if "a" in given else Exponential(rate)
    return law
