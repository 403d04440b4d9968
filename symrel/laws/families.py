"""Each family of laws, once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from symrel.errors import ParameterError
from symrel.laws.base import Law, as_numbers, require, whole_number
from symrel.numeric.arithmetic import FLOATS, Number

Branches = list[tuple[Any, int, Any]] | None


@dataclass(frozen=True)
class Exponential(Law):
    """Density rate exp(-rate t). With rate 0 the clock never runs out."""

    name = "exponential"
    rate: Number

    def check(self) -> None:
        require(self.rate >= 0, "the rate of exponential must not be negative", self.rate)

    def density(self, t: Any, f: Any) -> Any:
        return self.rate * f.exp(-self.rate * t)

    def survival(self, t: Any, f: Any) -> Any:
        return f.exp(-self.rate * t)

    def transform(self, x: Any, f: Any) -> Any:
        return self.rate / (self.rate + x)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return random.standard_exponential(size) / self.rate

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return 1 / self.rate, 1

    def erlangs(self) -> Branches:
        return [(1, 1, self.rate)]


@dataclass(frozen=True)
class Gamma(Law):
    """Mean shape / rate."""

    name = "gamma"
    shape: Number
    rate: Number

    def density(self, t: Any, f: Any) -> Any:
        return self.rate * f.gamma_density(self.shape, self.rate * t)

    def survival(self, t: Any, f: Any) -> Any:
        return f.gamma_survival(self.shape, self.rate * t)

    def distribution(self, t: Any) -> Any:
        return FLOATS.gamma_distribution(self.shape, self.rate * t)

    def transform(self, x: Any, f: Any) -> Any:
        return (self.rate / (self.rate + x)) ** self.shape

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return random.standard_gamma(self.shape, size) / self.rate

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return self.shape / self.rate, 1 / f.sqrt(self.shape)

    def erlangs(self) -> Branches:
        phases = whole_number(self.shape)
        return [(1, phases, self.rate)] if phases else None


@dataclass(frozen=True)
class Erlang(Gamma):
    """The sum of `shape` exponential phases, each with this rate."""

    name = "erlang"

    def check(self) -> None:
        super().check()
        require(self.shape % 1 == 0, "the shape of erlang must be a whole number (gamma takes any)", self.shape)


@dataclass(frozen=True)
class Deterministic(Law):
    """A fixed time."""

    name = "deterministic"
    value: Number

    def transform(self, x: Any, f: Any) -> Any:
        return f.exp(-x * self.value)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return np.full(size, self.value)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return self.value, 0

    def support(self) -> tuple[Any, Any]:
        return self.value, self.value

    def corners(self) -> list[Any]:
        return [self.value]


@dataclass(frozen=True)
class Uniform(Law):
    """Equally likely anywhere between low and high."""

    name = "uniform"
    low: Number
    high: Number

    def check(self) -> None:
        require(self.low >= 0, "the low end of uniform must not be negative", self.low)
        require(self.high > self.low, "the high end of uniform must be above the low end", self.high)

    def density(self, t: Any, f: Any) -> Any:
        return (0 * t + 1) / (self.high - self.low)

    def survival(self, t: Any, f: Any) -> Any:
        return (self.high - t) / (self.high - self.low)

    def transform(self, x: Any, f: Any) -> Any:
        width = self.high - self.low
        if getattr(f, "symbolic", False):
            return (f.exp(-x * self.low) - f.exp(-x * self.high)) / (x * width)
        return -f.exp(-x * self.low) * f.expm1(-x * width) / (x * width)

    def moment(self, order: int, f: Any) -> Any:
        return sum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return random.uniform(self.low, self.high, size)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return (self.low + self.high) / 2, (self.high - self.low) / (2 * (self.high + self.low))

    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def corners(self) -> list[Any]:
        return [self.low, self.high]


@dataclass(frozen=True)
class Weibull(Law):
    """Survival exp(-(t / scale)^shape)."""

    name = "weibull"
    shape: Number
    scale: Number

    def density(self, t: Any, f: Any) -> Any:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1) * self.survival(t, f)

    def survival(self, t: Any, f: Any) -> Any:
        return f.exp(-((t / self.scale) ** self.shape))

    def distribution(self, t: Any) -> Any:
        return -np.expm1(-((t / self.scale) ** self.shape))

    def moment(self, order: int, f: Any) -> Any:
        return self.scale**order * f.gamma(1 + order / self.shape)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return self.scale * random.weibull(self.shape, size)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return self.scale, 1 / self.shape


@dataclass(frozen=True)
class Rayleigh(Law):
    """Survival exp(-t^2 / (2 scale^2))."""

    name = "rayleigh"
    scale: Number

    def density(self, t: Any, f: Any) -> Any:
        return t / self.scale / self.scale * self.survival(t, f)

    def survival(self, t: Any, f: Any) -> Any:
        return f.exp(-((t / self.scale) ** 2) / 2)

    def distribution(self, t: Any) -> Any:
        return -np.expm1(-((t / self.scale) ** 2) / 2)

    def transform(self, x: Any, f: Any) -> Any:
        if not getattr(f, "symbolic", False):
            return None  # as numbers, this form cancels for large x
        z = self.scale * x / f.sqrt(2)
        return 1 - f.sqrt(f.pi) * z * f.erfcx(z)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return random.rayleigh(self.scale, size)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return self.scale, 0.5


@dataclass(frozen=True)
class Lognormal(Law):
    """The logarithm is normal with mean mu and standard deviation sigma."""

    name = "lognormal"
    mu: Number
    sigma: Number

    def check(self) -> None:
        require(self.sigma > 0, "the sigma of lognormal must be positive", self.sigma)
        require(abs(self.mu) < 300, "the mu of lognormal is a logarithm and must lie within 300 of 0", self.mu)

    def density(self, t: Any, f: Any) -> Any:
        return f.exp(-(((f.log(t) - self.mu) / self.sigma) ** 2) / 2) / (t * self.sigma * f.sqrt(2 * f.pi))

    def survival(self, t: Any, f: Any) -> Any:
        return f.erfc((f.log(t) - self.mu) / (self.sigma * f.sqrt(2))) / 2

    def distribution(self, t: Any) -> Any:
        return FLOATS.erfc((self.mu - np.log(t)) / (self.sigma * np.sqrt(2))) / 2

    def moment(self, order: int, f: Any) -> Any:
        return f.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return random.lognormal(self.mu, self.sigma, size)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return f.exp(self.mu), self.sigma


@dataclass(frozen=True)
class InverseGaussian(Law):
    """Variance mean^3 / shape."""

    name = "inverse_gaussian"
    mean: Number
    shape: Number

    def density(self, t: Any, f: Any) -> Any:
        exponent = self.shape * (t / self.mean - 1) ** 2 / (2 * t)
        return f.exp(-exponent) * f.sqrt(self.shape / (t * (2 * f.pi))) / t

    def survival(self, t: Any, f: Any) -> Any:
        root = f.sqrt(self.shape / (2 * t))
        below, above = root * (t / self.mean - 1), root * (t / self.mean + 1)
        return (f.erfc(below) - f.exp(-(below**2)) * f.erfcx(above)) / 2

    def transform(self, x: Any, f: Any) -> Any:
        return f.exp(-2 * self.mean * x / (1 + f.sqrt(1 + 2 * self.mean**2 * x / self.shape)))

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return random.wald(self.mean, self.shape, size)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return self.mean / (1 + self.mean / self.shape), f.sqrt(self.mean / (self.mean + self.shape))


@dataclass(frozen=True)
class TruncatedNormal(Law):
    """A normal law with this mean and standard deviation, given that it is positive."""

    name = "truncated_normal"
    mean: Number
    sd: Number

    def check(self) -> None:
        require(self.sd > 0, "the sd of truncated_normal must be positive", self.sd)

    def density(self, t: Any, f: Any) -> Any:
        unit = self.sd * f.sqrt(2)
        if f is not FLOATS:
            return 2 * f.exp(-(((t - self.mean) / unit) ** 2)) / (unit * f.sqrt(f.pi) * f.erfc(-self.mean / unit))
        return 2 * self._bell(t, f) / (unit * f.sqrt(f.pi))

    def survival(self, t: Any, f: Any) -> Any:
        unit = self.sd * f.sqrt(2)
        plain = f.erfc((t - self.mean) / unit)
        if f is not FLOATS:
            return plain / f.erfc(-self.mean / unit)
        far = self._bell(t, f) * f.erfcx(abs(t - self.mean) / unit)
        return np.where(self.mean > 0, plain / f.erfc(-abs(self.mean) / unit), far)

    def _bell(self, t: Any, f: Any) -> Any:
        """exp(-z(t)^2) / erfc(z(0)). With a mean far below 0, both would underflow in floats."""
        unit = self.sd * f.sqrt(2)
        exponent = np.where(self.mean > 0, ((t - self.mean) / unit) ** 2, t / unit * ((t - 2 * self.mean) / unit))
        start = abs(self.mean) / unit
        return f.exp(-exponent) / np.where(self.mean > 0, f.erfc(-start), f.erfcx(start))

    def moment(self, order: int, f: Any) -> Any:
        return self.mean + self.sd**2 * self.density(0, f) if order == 1 else None

    def sample(self, random: np.random.Generator, size: int) -> Any:
        from scipy.special import log_ndtr, ndtri_exp  # slow to import

        return self.mean - self.sd * ndtri_exp(log_ndtr(self.mean / self.sd) - random.standard_exponential(size))

    def bulk(self, f: Any) -> tuple[Any, Any]:
        ratio = abs(self.mean) / self.sd
        root = (ratio + f.sqrt(ratio**2 + 4)) / 2
        centre = np.where(self.mean > 0, root, 1 / root)[()]
        return centre * self.sd, 1 / f.sqrt(1 + centre**2)


@dataclass(frozen=True)
class Loglogistic(Law):
    """Survival 1 / (1 + (t / scale)^shape)."""

    name = "loglogistic"
    shape: Number
    scale: Number

    def density(self, t: Any, f: Any) -> Any:
        if getattr(f, "symbolic", False):
            return self.shape / self.scale * (t / self.scale) ** (self.shape - 1) * self.survival(t, f) ** 2
        odds = (t / self.scale) ** self.shape
        return self.shape / (odds + 2 + 1 / odds) / t

    def survival(self, t: Any, f: Any) -> Any:
        return 1 / (1 + (t / self.scale) ** self.shape)

    def moment(self, order: int, f: Any) -> Any:
        """Only where it is known to exist."""
        if not getattr(self.shape - order, "is_positive", False):
            return None
        return self.scale**order * f.gamma(1 + order / self.shape) * f.gamma(1 - order / self.shape)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        return self.scale * np.exp(random.logistic(size=size) / self.shape)

    def bulk(self, f: Any) -> tuple[Any, Any]:
        return self.scale, 1.6 / self.shape


class _Mixed(Law):
    """A law that is used through its parts."""

    def density(self, t: Any, f: Any) -> Any:
        return sum(weight * law.density(t, f) for weight, law in self.parts())

    def sample(self, random: np.random.Generator, size: int) -> Any:
        weights, laws = zip(*self.parts(), strict=True)
        chosen = random.choice(len(laws), size, p=np.array(weights) / sum(weights))
        return np.array([law.sample(random, size) for law in laws])[chosen, np.arange(size)]

    def support(self) -> tuple[Any, Any]:
        lows, highs = zip(*(law.support() for _, law in self.parts()), strict=True)
        return reduce(np.minimum, lows), reduce(np.maximum, highs)

    def is_tabulated(self) -> bool:
        return any(law.is_tabulated() for _, law in self.parts())

    def erlangs(self) -> Branches:
        branches = []
        for weight, law in self.parts():
            if (own := law.erlangs()) is None:
                return None
            branches += [(weight, phases, rate) for _, phases, rate in own]
        return branches


@dataclass(frozen=True)
class Lindley(_Mixed):
    """Density theta^2 (1 + t) exp(-theta t) / (1 + theta)."""

    name = "lindley"
    theta: Number

    def parts(self) -> list[tuple[Any, Law]]:
        two = 0 * self.theta + 2
        return [
            (self.theta / (1 + self.theta), Exponential.unchecked(self.theta)),
            (1 / (1 + self.theta), Erlang.unchecked(two, self.theta)),
        ]


@dataclass(frozen=True)
class Mixture(_Mixed):
    name = "mixture"
    weights: tuple[Any, ...]
    laws: tuple[Law, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", tuple(as_numbers("a weight of mixture", w) for w in self.weights))
        self.check()

    def check(self) -> None:
        for weight, law in zip(self.weights, self.laws, strict=True):
            require(weight >= 0, "a weight of mixture must not be negative", weight)
            law.check()
        require(abs(sum(self.weights) - 1) < 1e-14, "the weights of mixture must add to 1", sum(self.weights))

    def arguments(self) -> Iterator[tuple[str, Any]]:
        for index, (weight, law) in enumerate(zip(self.weights, self.laws, strict=True), start=1):
            yield f"w{index}", weight
            yield from ((f"law{index}.{name}", value) for name, value in law.arguments())

    def map(self, function: Callable[[Any], Any]) -> Law:
        pairs = [(function(weight), law.map(function)) for weight, law in zip(self.weights, self.laws, strict=True)]
        return self.unchecked(*zip(*pairs, strict=True))

    def parts(self) -> list[tuple[Any, Law]]:
        pairs = zip(self.weights, self.laws, strict=True)
        return [(weight * share, part) for weight, law in pairs for share, part in law.parts()]


def mixture(*weights_and_laws: Any) -> Law:
    """`mixture(w1, law1, w2, law2, ...)` follows law1 with probability w1, and so on."""
    weights, laws = weights_and_laws[::2], weights_and_laws[1::2]
    if not laws or len(weights) != len(laws) or not all(isinstance(law, Law) for law in laws):
        raise ParameterError("mixture takes weights and symrel laws in turn: mixture(w1, law1, w2, law2, ...)")
    return Mixture(weights, laws)


FAMILIES: dict[str, type[Law]] = {
    family.name: family
    for family in (
        *(Exponential, Erlang, Gamma, Deterministic, Uniform, Weibull),
        *(Lognormal, Rayleigh, Lindley, InverseGaussian, TruncatedNormal, Loglogistic, Mixture),
    )
}
