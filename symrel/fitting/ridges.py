"""What becomes of a quantity along a ridge, on which the records set a parameter no bound."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from symrel.errors import AccuracyError, SymrelError
from symrel.fitting.extremes import End
from symrel.fitting.limits import limit_of
from symrel.fitting.region import Quantity
from symrel.numeric import near_one

_STILL_MOVING = 0.01  # of the way so far


@dataclass(frozen=True)
class Ridge:
    """The `end` has the quantity's limit along it. If that is not known, `unsettled` is the size of its last step."""

    end: End
    unsettled: float


def ridges_of(quantity: Quantity, way: int, centre: Mapping[str, float], ends: Sequence[End]) -> list[Ridge]:
    """Those on which the quantity goes this `way`, as a parameter runs off without an end."""
    found = []
    for end in ends:
        if end.farther:
            with suppress(SymrelError):  # the search goes there too, and says why it fails
                near = quantity({**centre, **end.region.values(end.z)}).value
                nearer = quantity({**centre, **end.farther}).value
                if (step := way * float(near_one.difference(nearer, near))) > 0:
                    limit = limit_of(near, nearer)
                    value, unsettled = (nearer, step) if limit is None else (limit, 0)
                    found.append(Ridge(End(end.region, end.z, value), unsettled))
    return found


def with_ridges(estimate: Decimal, found: Decimal, ridges: Sequence[Ridge], way: int) -> Decimal:
    value = (min if way < 0 else max)(estimate, found, *(own.end.value for own in ridges))
    if any(own.unsettled > _STILL_MOVING * abs(near_one.difference(value, estimate)) for own in ridges):
        raise AccuracyError("it keeps changing where the records set no bound")
    return value
