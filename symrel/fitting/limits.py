"""What a quantity tends to as a parameter runs off to 0 or infinity, judged from its values on the way."""

from collections.abc import Iterable
from decimal import Decimal

from symrel.errors import AccuracyError, SymrelError
from symrel.fitting.region import Quantity, Region
from symrel.fitting.times import Floats
from symrel.numeric import near_one
from symrel.runtime.doubts import held_back

# How many times longer than the records an unseen event is put off. The farthest two that can be computed decide.
_STRETCHES = (1e18, 1e12, 1e6, 1e3, 1)
_FACTOR = 10
_SETTLED = Decimal("1e-5")  # relative


class NoLimit(AccuracyError):
    """The values on the way could be found, but not what they tend to."""


def value_at(region: Region, quantity: Quantity, z: Floats) -> Decimal:
    """If a parameter is infinite there, the limit: what the value tends to as an unseen event gets rarer still."""
    if not any(peak.is_limit(own) for peak, own in region.split(z)):
        return quantity(region.values(z)).value
    nearer, near = _first_two(quantity, (region.values(z, stretch) for stretch in _STRETCHES))
    if (limit := limit_of(near, nearer)) is None:
        raise NoLimit("its limit could not be found, as the event that never happened gets rarer still")
    return limit


def limit_of(near: Decimal, nearer: Decimal) -> Decimal | None:
    """From two values on the way, the second much farther along. None if they leave it open."""
    if nearer.is_infinite():
        return nearer
    with near_one.decimal_context():
        for whole in map(Decimal, (0, 1, 100)):
            if _FACTOR * abs(nearer - whole) < abs(near - whole):
                return whole
        if abs(nearer) > _FACTOR * abs(near) > 0:
            return Decimal("inf").copy_sign(nearer)
        return nearer if abs(nearer - near) <= _SETTLED * abs(nearer) else None


def _first_two(quantity: Quantity, points: Iterable[dict[str, float]]) -> list[Decimal]:
    found, failures = [], []
    for values in points:
        try:
            with held_back():
                found.append(quantity(values).value)
        except SymrelError as error:
            failures.append(error)
        if len(found) == 2:
            return found
    raise failures[-1]
