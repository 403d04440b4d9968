"""Estimates that stand, but must not pass without a word."""

import math
from collections.abc import Iterator, Mapping, Sequence

from symrel.fitting.findings import Interval, Ranking
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.no_event import NoEventPeak
from symrel.fitting.peaks import Peak
from symrel.fitting.refusals import listed

FEW = 10  # the smallest number of events at which the coverage is published
_FAR_BETTER = 10  # in AIC (Burnham and Anderson, 2002)


def cautions(
    likelihoods: Sequence[Likelihood], groups: Sequence[Sequence[Peak]], intervals: Mapping[str, Interval]
) -> list[str]:
    said = [
        f"{event}: its law has no free parameter, or only held ones, so its records change no estimate"
        for likelihood in likelihoods
        for event in likelihood.laws
        if not likelihood.names
    ]
    for peaks in groups:
        said += _of_group(peaks, intervals)
    return said + [f"{name}: {interval.note}" for name, interval in intervals.items() if interval.note]


def _of_group(peaks: Sequence[Peak], intervals: Mapping[str, Interval]) -> Iterator[str]:
    best, likelihood = peaks[0], peaks[0].likelihood
    events, count = listed(list(likelihood.laws)), likelihood.observed
    if isinstance(best, NoEventPeak):
        (name,), exposure = likelihood.names, sum(times.exposure for times in likelihood.times.values())
        found = intervals[name]
        side, bound = ("below", found.high) if found.estimate == found.low else ("above", found.low)
        yield (
            f"{events}: no failure or other event in a total time of {exposure:.6g}, so there is only a one-sided "
            f"bound: {name} is {side} {bound:.4g}, with 95% confidence"
        )
        return
    for event, times in likelihood.times.items():
        if not times.observed.total:
            yield f"{event}: no failure or other event in a total time of {times.exposure:.6g}"
    if count < FEW and best.size:
        few = f"{count} uncensored times" if count > 1 else "1 uncensored time"
        yield f"{events}: too few records, only {few}; the intervals are wide, and their coverage is uncertain"
    for place, name in enumerate(likelihood.names):
        if place in best.at_end and best.estimate[place] in best.ranges[place].edges:
            yield f"{name}: the estimate is set by the shortest or the longest time, so its interval is one-sided"
        elif place in best.at_end:
            yield f"{name}: the estimate is at an end of its range, so its interval is one-sided"
        elif name in cut_short(best, intervals):
            yield (
                f"{name}: it may be nearly the shortest time, where a shape below 1 makes the likelihood infinite; "
                f"the intervals leave out values beyond {best.ranges[place].short_ends[0]:.6g}, and their coverage is "
                "uncertain"
            )
        elif math.inf in (abs(intervals[name].low or 0), abs(intervals[name].high or 0)):
            yield f"{name}: the records do not bound it on one side"
    if not best.held and len(peaks) > 1:
        yield f"{events}: the likelihood has {len(peaks)} plausible peaks, and the intervals span them all"


def cut_short(peak: Peak, intervals: Mapping[str, Interval]) -> list[str]:
    pairs = zip(peak.likelihood.names, peak.ranges, strict=True)
    return [name for name, own in pairs if {intervals[name].low, intervals[name].high} & {*own.short_ends}]


def law_cautions(rankings: Mapping[str, Ranking]) -> Iterator[str]:
    for event, ranking in rankings.items():
        best, stated = ranking.candidates[0], next(own for own in ranking.candidates if own.is_the_models)
        if (gap := stated.aic - best.aic) > _FAR_BETTER:
            yield (
                f"{event}: {best.law.name} fits its times far better than the model's law (by {gap:.1f} in AIC), "
                "and the intervals hold only if the model's law is right"
            )
