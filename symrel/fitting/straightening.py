"""Coordinates in which the ridge of the likelihood is straight.

For the survival exp(-alpha t^k), the likely values lie along log alpha = -k log t. With times in hours that is a very
thin ridge, which is straight in k but bent in log k, and a search for the end of an interval stalls on a bent ridge.
So each positive parameter is taken as itself, its logarithm or its reciprocal: whichever leaves the deviance nearest
to z^2. The intervals themselves do not depend on the choice.
"""

import math
from dataclasses import replace

import numpy as np

from symrel.fitting.peaks import Peak
from symrel.fitting.ranges import Power, Range, changed, with_item

_RADIUS = 0.7
_STRAIGHT = 0.1


def straightened(peak: Peak) -> Peak:
    if peak.size < 2:
        return peak
    for place, scale in enumerate(peak.scales):
        if isinstance(scale, Range) and not scale.ends:
            peak = _with_scale(peak, place, replace(scale, unit=1e3 * (scale.unit + abs(peak.estimate[place]))))
    while crookedness(peak) > _STRAIGHT:
        others = [
            _with_scale(peak, place, Power(own.low, peak.estimate[place] - own.low, exponent))
            for place, own in enumerate(peak.scales)
            if isinstance(own, Range) and own.ends == [own.low]
            for exponent in (1, -1)
        ]
        found = {other: crookedness(other) for other in others}
        if min(found.values(), default=math.inf) > 0.7 * crookedness(peak):
            break
        peak = min(found, key=found.__getitem__)
    return peak


def with_range(peak: Peak, place: int, own: Range) -> Peak:
    """With this as a parameter's range, and as its scale too."""
    return replace(_with_scale(peak, place, own), ranges=with_item(peak.ranges, place, own))


def _with_scale(peak: Peak, place: int, scale: Range | Power) -> Peak:
    old, centre = peak.scales[place], peak.centre[place]
    step = 1e-6 * min(float(np.linalg.norm(peak.axes[place])), 1)
    below, at, above = (scale.coordinate(old.value(centre + way * step)) for way in (-1, 0, 1))
    axes = peak.axes.copy()
    axes[place] *= (above - below) / (2 * step)
    scales = with_item(peak.scales, place, scale)
    return replace(peak, scales=scales, centre=changed(peak.centre, place, at), axes=axes)


def crookedness(peak: Peak) -> float:
    """How far the deviance is from z^2, along the lines on which each parameter changes fastest."""
    total = 0.0
    for row in peak.axes:
        for way in (-1, 1):
            z = np.clip(way * _RADIUS * row / np.linalg.norm(row), *np.transpose(peak.bounds))
            if z.any():
                total += math.log(min(max(peak.deviance(z) / (z @ z), 1e-3), 1e30)) ** 2
    return total
