"""What symrel needs to know about a law.

Methods that take `f` get their elementary functions from it. The same formula then serves float arrays,
mpmath and SymPy.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np

from symrel.errors import ParameterError
from symrel.numeric.arithmetic import FLOATS, Number, arithmetic_of


def as_numbers(name: str, value: Any) -> Number:
    """A finite float or float array; mpmath numbers pass through."""
    if isinstance(value, float) and math.isfinite(value):  # a call checks dozens of these
        return np.float64(value)
    if arithmetic_of(value) is not FLOATS:
        if not value.context.isfinite(value) or value.imag:
            raise ParameterError(f"{name} must be a finite real number, not {value}")
        return value
    try:
        if np.iscomplexobj(value) or np.asarray(value).dtype.kind in "SU" or value is None:
            raise TypeError
        numbers = np.asarray(value, dtype=float)
    except ParameterError:
        raise  # a value that nobody gave says so itself
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(f"{name} must be a real number or an array of them, not {value!r}") from None
    require(np.isfinite(numbers), f"{name} must be finite", numbers)
    return numbers[()]


def require(holds: Any, message: str, value: Number) -> None:
    if holds is not np.True_ and not np.all(holds):
        offender = np.broadcast_to(value, np.shape(holds))[~np.asarray(holds, dtype=bool)].flat[0]
        raise ParameterError(f"{message}, not {float(offender):.12g}")


@dataclass(frozen=True)
class Law:
    """The law of a positive time. Its methods are symrel's own business; only the constructors are public."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            value = as_numbers(f"the {field.name} of {self.name}", getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        self.check()

    @classmethod
    def unchecked(cls, *arguments: Any) -> Self:
        """A law whose arguments are expressions, symbols, or numbers that were checked before."""
        law = object.__new__(cls)
        for field, argument in zip(fields(cls), arguments, strict=True):
            object.__setattr__(law, field.name, argument)
        return law

    def arguments(self) -> Iterator[tuple[str, Any]]:
        return ((field.name, getattr(self, field.name)) for field in fields(self))

    def values(self) -> list[Any]:
        return [value for _, value in self.arguments()]

    def map(self, function: Callable[[Any], Any]) -> "Law":
        return self.unchecked(*(function(value) for value in self.values()))

    def check(self) -> None:
        for name, value in self.arguments():
            require(value > 0, f"the {name} of {self.name} must be positive", value)

    def density(self, t: Any, f: Any) -> Any:
        """The density inside the support."""
        raise NotImplementedError

    def density_after(self, start: Any, since: Any, f: Any) -> Any:
        """The density at start + since, for a law that can do better than rounding that sum."""
        return self.density(start + since, f)

    def survival(self, t: Any, f: Any) -> Any:
        """1 - G(t) inside the support."""
        raise NotImplementedError

    def survival_after(self, start: Any, since: Any, f: Any) -> Any:
        """The survival at start + since, to full relative accuracy. `since` may be negative, here and above."""
        return self.survival(start + since, f)

    def distribution(self, t: Any) -> Any:
        """G(t) in floats, with its digits where it is small, or None if that takes an integral."""
        return None

    def transform(self, x: Any, f: Any) -> Any:
        """The Laplace-Stieltjes transform, or None where it has no elementary form."""
        return None

    def moment(self, order: int, f: Any) -> Any:
        """E[T^order], or None where the transform's derivatives at 0 give it."""
        return None

    def sample(self, random: np.random.Generator, size: int) -> Any:
        raise NotImplementedError

    def bulk(self, f: Any) -> tuple[Any, Any]:
        """A typical time, and the spread of its logarithm: where quadrature should look."""
        raise NotImplementedError

    def support(self) -> tuple[Any, Any]:
        return 0, math.inf

    def corners(self) -> list[Any]:
        """The times, other than 0, at which the law is not smooth."""
        return []

    def is_singular_at_end(self) -> bool:
        """Whether the density is infinite at the high end of the support."""
        return False

    def is_tabulated(self) -> bool:
        """Whether its functions are known in floats only."""
        return False

    def parts(self) -> list[tuple[Any, "Law"]]:
        """The weights and laws that this one is a mixture of."""
        return [(1, self)]

    def erlangs(self) -> list[tuple[Any, int, Any]] | None:
        """(weight, phases, rate) of each branch if the law is phase-type."""
        return None


def whole_number(value: Any) -> int | None:
    """The value as an int if it is one known whole number, in any of the types that arguments take."""
    value = getattr(value, "value", value)
    if isinstance(value, np.ndarray):
        return whole_number(value.flat[0]) if value.size and np.all(value == value.flat[0]) else None
    known = isinstance(value, int | float | Fraction) or hasattr(value, "_mpf_") or getattr(value, "is_Integer", False)
    return int(value) if known and value == int(value) else None
