"""The 95% interval of each parameter and measure, and the events that its width comes from."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import partial

import numpy as np

from symrel.code.readings import Reading
from symrel.errors import SymrelError
from symrel.fitting.findings import Interval
from symrel.fitting.peaks import ALLOWANCE, NEARER_NONE, NoEventPeak, Peak
from symrel.fitting.region import End, Extremes, Quantity, Region, Values
from symrel.fitting.times import Floats
from symrel.numeric import near_one
from symrel.runtime.doubts import held_back


class Intervals:
    """`groups` has the peaks of each group of events, the highest first."""

    def __init__(self, groups: Sequence[Sequence[Peak]]) -> None:
        self._groups = groups
        self.region = Region([peaks[0] for peaks in groups])
        self._ends = {peak: _ends_of_parameters(peak) for peaks in groups for peak in peaks}

    def of_parameter(self, name: str) -> Interval:
        peaks = next(own for own in self._groups if name in (*own[0].likelihood.names, *own[0].held))
        best = peaks[0]
        if isinstance(best, NoEventPeak):
            bound = best.values(np.full(1, ALLOWANCE))[name]
            return _in_floats(best.limit, *sorted([best.limit, bound]), _shares([End(Region([best]), np.ones(1), 0)]))
        estimate = best.values(np.zeros(best.size))[name]
        if name in best.held:
            values = [peak.held[name] for peak in peaks]
            is_known = len(values) == 1
            shares = {} if is_known else _shares([end for ends in self._ends[best].values() for end in ends])
            return _in_floats(
                estimate,
                min(values),
                max(values),
                shares or dict.fromkeys([*best.likelihood.laws][: 1 - is_known], 1.0),
            )
        sides = [
            [(_bound(peak, name, end, way), end) for peak in peaks if (end := self._ends[peak][name][way > 0])]
            for way in (-1, 1)
        ]
        low, high = (
            pick(side, key=lambda own: own[0]) if len(side) == len(peaks) else (None, None)
            for pick, side in zip((min, max), sides, strict=True)
        )
        note = "" if low[1] and high[1] else "the search for an end of its interval did not converge"
        return _in_floats(estimate, low[0], high[0], _shares([low[1], high[1]]), note)

    def of(self, quantity: Quantity) -> Interval:
        """Any function of the parameters."""
        try:
            estimate = value_at(self.region, quantity, self.region.centre)
        except SymrelError as error:
            return Interval((None, None, None), note=str(error))
        values: list[Decimal | None] = []
        ends, note = [], ""
        searches: dict[tuple[Peak, ...], Extremes] = {}
        for way, side in ((-1, "low"), (1, "high")):
            try:
                with held_back():
                    ends.append(end := self._end(quantity, way, searches))
                values.append((min if way < 0 else max)(estimate, value_at(end.region, quantity, end.z)))
            except SymrelError as error:
                values.append(None)
                note = f"its interval has no {'ends' if note else f'{side} end'}: {error}"
        return Interval((estimate, values[0], values[1]), _shares(ends), note)

    def _end(self, quantity: Quantity, way: int, searches: dict[tuple[Peak, ...], Extremes]) -> End:
        """Each group's other peaks are tried in turn, with the best so far of the other groups."""

        def over(peaks: tuple[Peak, ...]) -> End:
            if peaks not in searches:
                region = Region(peaks)
                searches[peaks] = Extremes(region, quantity, self._landmarks(region))
            return searches[peaks].end(way)

        best = over(self.region.peaks)
        for place, group in enumerate(self._groups):
            for peak in group[1:]:
                peaks = (*best.region.peaks[:place], peak, *best.region.peaks[place + 1 :])
                if sum(own.deviance(np.zeros(own.size)) for own in peaks) < ALLOWANCE:
                    best = (min if way < 0 else max)(best, over(peaks), key=lambda end: end.value)
        return best

    def _landmarks(self, region: Region) -> list[Floats]:
        """The points at which a parameter is least or greatest. They follow the region round its bends."""
        points = []
        for peak in region.peaks:
            for end in (end for ends in self._ends[peak].values() for end in ends if end):
                points.append(np.concatenate([end.z if own is peak else np.zeros(own.size) for own in region.peaks]))
        return [z for z in points if z.any() and region.deviance(z) < ALLOWANCE + 1e-3]


def value_at(region: Region, quantity: Quantity, z: Floats) -> Decimal:
    """If a parameter is infinite there, the limit: what the value tends to as an unseen event gets rarer still."""
    near = quantity(region.values(z)).value
    if not any(peak.is_limit(own) for peak, own in region.split(z)):
        return near
    nearer = quantity(region.values(z, NEARER_NONE)).value
    with near_one.decimal_context():
        for whole in map(Decimal, (0, 1, 100)):
            if abs(nearer - whole) < abs(near - whole) / 1000:
                return whole
        return Decimal("inf").copy_sign(nearer) if abs(nearer) > 1000 * abs(near) else nearer


def _ends_of_parameters(peak: Peak) -> dict[str, tuple[End | None, End | None]]:
    region, found = Region([peak]), {}
    if isinstance(peak, NoEventPeak):
        return {peak.likelihood.names[0]: (None, End(region, np.full(1, ALLOWANCE), Decimal(0)))}
    for place, name in enumerate(peak.likelihood.names):
        extremes = Extremes(region, partial(_coordinate, peak, place))
        found[name] = _end_or_none(extremes, -1), _end_or_none(extremes, 1)
    return found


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


def _bound(peak: Peak, name: str, end: End, way: int) -> float:
    """A search that ends inside the region has met no resistance: the interval runs to the end of the range."""
    place = peak.likelihood.names.index(name)
    if end.region.deviance(end.z) < ALLOWANCE - 0.01:
        return peak.ranges[place].low if way < 0 else peak.ranges[place].high
    return float(peak.values(end.z)[name])


def _shares(ends: Sequence[End | None]) -> dict[str, float]:
    """Each event's part of the deviance at the ends. With many records, that is its part of the variance."""
    parts: Counter[str] = Counter()
    for end in filter(None, ends):
        for peak, z in end.region.split(end.z):
            parts.update(peak.parts(z))
    total = sum(parts.values())
    return {event: part / total for event, part in parts.most_common() if part > 1e-6}


def _in_floats(
    estimate: float, low: float | None, high: float | None, shares: dict[str, float], note: str = ""
) -> Interval:
    low_end, high_end = (None if x is None else near_one.as_decimal(x) for x in (low, high))
    return Interval((near_one.as_decimal(estimate), low_end, high_end), shares, note)
