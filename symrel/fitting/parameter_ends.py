"""How far each parameter can go from a peak of the likelihood."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np

from symrel.code.readings import Reading
from symrel.errors import SymrelError
from symrel.fitting.extremes import End, Extremes
from symrel.fitting.likelihood import NoEstimate
from symrel.fitting.no_event import NoEventPeak
from symrel.fitting.peaks import ALLOWANCE, Peak
from symrel.fitting.profiles import Profile
from symrel.fitting.ranges import Power, Range, changed
from symrel.fitting.region import RADIUS, Region, Values
from symrel.numeric import near_one

_FAR = 2 * RADIUS
_NO_FARTHER = 1e-6
_LAST_DECADE = 270
_LEVEL = 1e-4  # in log-likelihood

# For each parameter, where it is least and where it is greatest, if the search found that
Ends = Mapping[str, tuple[End | None, End | None]]


def ends_of_parameters(peak: Peak) -> Ends:
    region = Region([peak])
    found: dict[str, tuple[End | None, End | None]] = {}
    if isinstance(peak, NoEventPeak):
        return {peak.likelihood.names[0]: (None, End(region, np.full(1, ALLOWANCE), Decimal(0)))}
    names = peak.likelihood.names
    # On a bent region, one parameter's end may lead to a better end for another. So go round twice.
    for place, name in [*enumerate(names)] * min(peak.size, 2):
        extremes = Extremes(region, partial(_coordinate, peak, place), [end.z for end in every_end(found)])
        found[name] = _end_or_none(extremes, -1), _end_or_none(extremes, 1)
    # The profile of a mixture passes over to the same law with its parts exchanged.
    if not peak.likelihood.is_mixed and not all(end and _is_near(peak, end) for pair in found.values() for end in pair):
        for place, name in enumerate(names):
            low, high = found[name]
            found[name] = _confirmed(region, place, low, -1), _confirmed(region, place, high, 1)
        for place, name in enumerate(names):
            (low, high), others = found[name], every_end(found)
            found[name] = _beside(others, place, low, -1), _beside(others, place, high, 1)
    for end in every_end(found):
        _require_floats(peak, end)
    return found


def every_end(ends: Ends) -> list[End]:
    return [end for pair in ends.values() for end in pair if end]


def _is_near(peak: Peak, end: End) -> bool:
    """Far beyond where the curvature puts an end, a search may have stalled. A Power's z can be small even there."""
    powers = [place for place, scale in enumerate(peak.scales) if isinstance(scale, Power)]
    ratios = peak.x_at(end.z)[powers] / peak.estimate[powers]
    return bool(np.linalg.norm(end.z) < _FAR and np.all((ratios > 1 / _FAR) & (ratios < _FAR)))


def _confirmed(region: Region, place: int, end: End | None, way: int) -> End | None:
    """The same end, or a better one that its profile finds."""
    (peak,) = region.peaks
    if place in peak.at_end:
        return end
    if not (reach := Profile(peak, place).reach(way)) or not region.holds(z := peak.z_at(reach.x)):
        return end
    value = _coordinate(peak, place, peak.values(z)).values[0]
    if reach.farther is not None:
        return End(region, z, value, {**peak.held, **peak.likelihood.values(reach.farther)})
    return end if end and way * (end.value - value) > 0 else End(region, z, value)


def _beside(others: list[End], place: int, end: End | None, way: int) -> End | None:
    """Where a ridge folds back, another parameter's profile takes this one farther than its own, or without an end."""
    for other in () if end and end.farther else others:
        (peak,) = other.region.peaks
        own, name, at = peak.ranges[place], peak.likelihood.names[place], peak.values(other.z)
        value = _coordinate(peak, place, at).values[0]
        if other.farther and way * (own.coordinate(other.farther[name]) - own.coordinate(at[name])) > 1:
            return replace(other, value=value)
        if end and way * (value - end.value) > _NO_FARTHER:
            end = _end_or_none(Extremes(other.region, partial(_coordinate, peak, place), [other.z]), way)
    return end


def _require_floats(peak: Peak, end: End) -> None:
    """Where floats give out, the region would be cut short, unless the likelihood has levelled off by then."""
    x = peak.x_at(end.z)
    for place, name in enumerate(peak.likelihood.names):
        if x[place] and abs(np.log10(abs(x[place]))) > _LAST_DECADE:
            doubled = peak.likelihood(changed(x, place, 2 * x[place]))
            if not abs(doubled - peak.likelihood(x)) < _LEVEL:
                raise NoEstimate(
                    f"plausible values of {name} pass {x[place]:.0e}, where floats give out; measure the times in a "
                    f"unit near their size, give the law a scale parameter, or hold {name}"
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
    if end.farther or is_level or peak.deviance(end.z) < ALLOWANCE - 0.01:
        return own.low if way < 0 else own.high
    return float(values[name])
