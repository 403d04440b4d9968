"""How far each parameter can go from a peak of the likelihood."""

from collections.abc import Mapping
from decimal import Decimal
from functools import partial

import numpy as np

from symrel.code.readings import Reading
from symrel.errors import SymrelError
from symrel.fitting.extremes import End, Extremes
from symrel.fitting.likelihood import NoEstimate
from symrel.fitting.no_event import NoEventPeak
from symrel.fitting.peaks import ALLOWANCE, Peak
from symrel.fitting.ranges import Power, Range, changed
from symrel.fitting.region import Region, Values
from symrel.numeric import near_one

_LAST_DECADE = 270
_LEVEL = 1e-4  # in log-likelihood

# For each parameter, where it is least and where it is greatest, if the search found that
Ends = Mapping[str, tuple[End | None, End | None]]


def ends_of_parameters(peak: Peak) -> Ends:
    region = Region([peak])
    found: dict[str, tuple[End | None, End | None]] = {}
    if isinstance(peak, NoEventPeak):
        return {peak.likelihood.names[0]: (None, End(region, np.full(1, ALLOWANCE), Decimal(0)))}
    # On a bent region, one parameter's end may lead to a better end for another. So go round twice.
    for place, name in [*enumerate(peak.likelihood.names)] * min(peak.size, 2):
        landmarks = [end.z for ends in found.values() for end in ends if end]
        extremes = Extremes(region, partial(_coordinate, peak, place), landmarks)
        found[name] = _end_or_none(extremes, -1), _end_or_none(extremes, 1)
        for end in filter(None, found[name]):
            _require_floats(peak, end)
    return found


def _require_floats(peak: Peak, end: End) -> None:
    """Where floats give out, the region would be cut short, unless the likelihood has levelled off by then."""
    x = peak.x_at(end.z)
    for place, name in enumerate(peak.likelihood.names):
        if x[place] and abs(np.log10(abs(x[place]))) > _LAST_DECADE:
            doubled = peak.likelihood(changed(x, place, 2 * x[place]))
            if not abs(doubled - peak.likelihood(x)) < _LEVEL:
                raise NoEstimate(
                    f"plausible values of {name} pass {x[place]:.0e}, where floats give out; measure the times in a "
                    "unit near their size, or give the law a scale parameter"
                )


def _end_or_none(extremes: Extremes, way: int) -> End | None:
    try:
        return extremes.end(way)
    except SymrelError:
        return None


def _coordinate(peak: Peak, place: int, values: Values) -> Reading:
    """A parameter on the scale of its peak, as far as it can be told from infinity or an end of its range."""
    scale, x = peak.scales[place], np.atleast_1d(values[peak.likelihood.names[place]])
    u = np.array([scale.coordinate(at) for at in x])
    return Reading(near_one.as_decimals(u), np.zeros(()))


def bound_at(peak: Peak, name: str, end: End, way: int) -> float:
    """Where the likelihood has levelled off, or does not fall far enough, the interval takes the whole range."""
    place, values = peak.likelihood.names.index(name), peak.values(end.z)
    own, x = peak.ranges[place], np.array([values[other] for other in peak.likelihood.names])
    beyond = changed(x, place, own.value(own.coordinate(x[place]) + way))
    is_level = isinstance(peak.scales[place], Range | Power) and peak.likelihood(beyond) > peak.likelihood(x) - _LEVEL
    if is_level or peak.deviance(end.z) < ALLOWANCE - 0.01:
        return own.low if way < 0 else own.high
    return float(values[name])
