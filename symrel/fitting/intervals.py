"""The 95% interval of each parameter and measure, and the events that its width comes from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from symrel.errors import SymrelError
from symrel.fitting.extremes import End, Extremes
from symrel.fitting.findings import Interval
from symrel.fitting.no_event import NoEventPeak
from symrel.fitting.parameter_ends import Ends, bound_at
from symrel.fitting.peaks import ALLOWANCE, NEARER_NONE, Peak
from symrel.fitting.region import Quantity, Region
from symrel.fitting.times import Floats
from symrel.numeric import near_one
from symrel.runtime.doubts import held_back


class Intervals:
    """`groups` has the peaks of each group of events, the highest first, with the ends of their parameters."""

    def __init__(self, groups: Sequence[Mapping[Peak, Ends]]) -> None:
        self._groups = [list(peaks) for peaks in groups]
        self.region = Region([peaks[0] for peaks in self._groups])
        self._ends = {peak: ends for peaks in groups for peak, ends in peaks.items()}

    def of_parameter(self, name: str) -> Interval:
        """One that the records estimate."""
        peaks = next(own for own in self._groups if name in (*own[0].likelihood.names, *own[0].held))
        best = peaks[0]
        if isinstance(best, NoEventPeak):
            estimate, reached = best.limit, [best.limit, best.values(np.full(1, ALLOWANCE))[name]]
            return _in_floats(estimate, min(reached), max(reached), _as_shares(best.parts(np.ones(1))))
        if name in best.held:
            reached = [peak.held[name] for peak in peaks]
            counts = {event: times.observed.total for event, times in best.likelihood.times.items() if best.size}
            return _in_floats(best.held[name], min(reached), max(reached), _as_shares(counts))
        (low, at_low), (high, at_high) = (self._farthest(peaks, name, way) for way in (-1, 1))
        note = "" if at_low and at_high else "the search for an end of its interval did not converge"
        return _in_floats(best.values(np.zeros(best.size))[name], low, high, _shares([at_low, at_high]), note)

    def _farthest(self, peaks: Sequence[Peak], name: str, way: int) -> tuple[float | None, End | None]:
        reached = []
        for peak in peaks:
            if not (end := self._ends[peak][name][way > 0]):
                return None, None
            reached.append((bound_at(peak, name, end, way), end))
        return max(reached, key=lambda own: way * own[0])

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


def _shares(ends: Sequence[End | None]) -> dict[str, float]:
    """Each event's part of the deviance at the ends. With many records, that is its part of the variance."""
    parts: defaultdict[str, float] = defaultdict(float)
    for end in filter(None, ends):
        for peak, z in end.region.split(end.z):
            for event, part in peak.parts(z).items():
                parts[event] += part
    return _as_shares(parts)


def _as_shares(parts: Mapping[str, float]) -> dict[str, float]:
    largest_first = sorted(parts, key=parts.__getitem__, reverse=True)
    return {event: float(parts[event] / sum(parts.values())) for event in largest_first if parts[event] > 1e-6}


def _in_floats(
    estimate: float, low: float | None, high: float | None, shares: dict[str, float], note: str = ""
) -> Interval:
    low_end, high_end = (None if x is None else near_one.as_decimal(x) for x in (low, high))
    return Interval((near_one.as_decimal(estimate), low_end, high_end), shares, note)
