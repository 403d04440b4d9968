"""The spike in the likelihood of a law with a delay.

As the delay nears the shortest time, a shape below 1 makes that time's density infinite. Those values may join on to
the plausible ones, and a search would then end wherever floats do. So the delay's range stops just short.
"""

import math
from dataclasses import replace

from symrel.fitting.peaks import Peak
from symrel.fitting.ranges import Line, changed, with_item
from symrel.fitting.straightening import with_range
from symrel.laws.shifted import Shifted

_GAP = 0.01  # of the step from the shortest time to the next


def clear_of_spikes(peak: Peak) -> Peak:
    likelihood = peak.likelihood
    for event, law in likelihood.laws.items():
        times = likelihood.times[event].observed.times
        if isinstance(law, Shifted) and len(times) > 1:
            for name in likelihood.names_in(law.delay):
                peak = _stopped_short(peak, likelihood.names.index(name), _GAP * (times[1] / times[0] - 1))
    return peak


def _stopped_short(peak: Peak, place: int, share: float) -> Peak:
    """By this share of the edge. A law whose density is finite there, such as an exponential one, keeps its edge."""
    own, scale = peak.ranges[place], peak.scales[place]
    edge = next((end for end in own.ends if end in own.edges), None)
    if edge is None or peak.likelihood(changed(peak.estimate, place, edge)) > -math.inf:
        return peak
    room = peak.estimate[place] - edge
    end = edge + math.copysign(min(share * edge, abs(room) / 3), room)
    low, high = (own.low, end) if room < 0 else (end, own.high)
    own = replace(own, low=low, high=high, short_ends=(end,))
    if not isinstance(scale, Line):
        return with_range(peak, place, own)
    scales = with_item(peak.scales, place, replace(scale, low=low, high=high))
    return replace(peak, ranges=with_item(peak.ranges, place, own), scales=scales)
