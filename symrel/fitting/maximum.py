"""The maximum-likelihood estimate for events that share parameters, or the reason why there is none."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from symrel.errors import SymrelError
from symrel.fitting.likelihood import Likelihood, NoEstimate
from symrel.fitting.log_laws import log_density, log_survival
from symrel.fitting.peaks import NoEventPeak, Peak
from symrel.fitting.ranges import Range, coordinates_of, ranges_from_records, ranges_in_model, values_at
from symrel.fitting.refusals import listed, no_peak, require_enough, require_identifiable
from symrel.fitting.starts import starting_points
from symrel.fitting.straightening import straightened
from symrel.fitting.summit import peak_near
from symrel.fitting.times import Floats
from symrel.laws.families import Deterministic, Erlang, Mixture
from symrel.laws.own import Own
from symrel.laws.shifted import Shifted
from symrel.numeric.arithmetic import FLOATS

_SAME_HEIGHT = 1e-5
_MOST_WHOLE_VALUES = 7
_IMPOSSIBLE = 1e3


def find_peaks(likelihood: Likelihood, random: np.random.Generator) -> list[Peak]:
    """The highest first, then any others that the records do not rule out: other whole shapes, or other maxima."""
    if any(isinstance(law, Deterministic) for law in likelihood.laws.values()):
        return _with_fixed_time(likelihood, random)
    ranges, points = _ranges_and_starts(likelihood, random)
    if not likelihood.observed:
        return [NoEventPeak(likelihood, ranges, ranges, np.zeros(1), np.eye(1), at_end=(0,))]
    require_identifiable(likelihood, ranges, points)
    peaks = _peaks_from(likelihood, ranges, points)
    if _whole_names(likelihood):
        peaks = _WholeShape(peaks[0]).plausible()
    _check(peaks[0])
    peaks = [replace(peak, below_highest=peaks[0].height - peak.height) for peak in peaks]
    return [straightened(peak) for peak in peaks if peak.is_plausible]


def only_peak(likelihood: Likelihood, random: np.random.Generator) -> Peak:
    """Of a plain built-in law, for which one start is enough."""
    ranges, points = _ranges_and_starts(likelihood, random)
    peak = _peak_above(likelihood, ranges, points[0])
    return _WholeShape(peak).best if _whole_names(likelihood) else peak


def _ranges_and_starts(likelihood: Likelihood, random: np.random.Generator) -> tuple[list[Range], list[Floats]]:
    require_enough(likelihood)
    ranges = ranges_from_records(likelihood)
    points = starting_points(likelihood, ranges, random)
    ranges = ranges_in_model(likelihood, ranges, points[0])
    return ranges, [x for x in points if all(own.low < at < own.high for own, at in zip(ranges, x, strict=True))]


def _peak_above(likelihood: Likelihood, ranges: Sequence[Range], x: Floats) -> Peak:
    if peak := peak_near(likelihood, ranges, x) or peak_near(likelihood, ranges, x := _climb(likelihood, ranges, x)):
        return peak
    raise NoEstimate(no_peak(likelihood, ranges, x))


def _peaks_from(likelihood: Likelihood, ranges: Sequence[Range], points: Sequence[Floats]) -> list[Peak]:
    is_mixed = any(isinstance(law, Mixture) for law in likelihood.pieces)
    peaks: list[Peak] = []
    strays: list[Floats] = []
    for start in points[: 4 * len(ranges) if is_mixed else 2 + len(ranges)]:
        x = _climb(likelihood, ranges, start)
        if peaks and not is_mixed and abs(likelihood(x) - peaks[0].height) < 100 * _SAME_HEIGHT:
            break
        if peak := peak_near(likelihood, ranges, x):
            peaks = sorted([*peaks, peak], key=lambda own: -own.height)
        else:
            strays.append(x)
    # A part of a mixture can close on one time, and a delay on the first. Such spikes are no estimates.
    has_spikes = is_mixed or any(isinstance(law, Shifted) for law in likelihood.pieces)
    stray = max(strays, key=likelihood, default=points[0])
    if not peaks or (not has_spikes and likelihood(stray) > peaks[0].height + 100 * _SAME_HEIGHT):
        raise NoEstimate(no_peak(likelihood, ranges, stray))
    return _one_of_each_height(peaks)


def _climb(likelihood: Likelihood, ranges: Sequence[Range], start: Floats) -> Floats:
    """Quasi-Newton steps cover the distance, and the simplex method then copes with walls and bends."""
    u, count = coordinates_of(ranges, start), len(start)
    level = likelihood(start)

    def depth(at: Floats) -> float:
        """Per record, and compressed, since far from the peak it grows exponentially."""
        return min(math.asinh((level - likelihood(values_at(ranges, at))) / likelihood.observed), _IMPOSSIBLE)

    for _ in range(3):
        u = minimize(depth, u, method="L-BFGS-B", options={"ftol": 1e-11, "gtol": 1e-6, "maxfun": 200 * count}).x
        before, level = level, likelihood(values_at(ranges, u))
        if level - before < likelihood.observed:
            break
    simplex = u + 0.1 * np.eye(count + 1, count, -1)
    options = {
        "initial_simplex": simplex,
        "xatol": math.inf,
        "fatol": 1e-7,
        "maxfev": 150 * count,
        "adaptive": count > 2,
    }
    return values_at(ranges, minimize(depth, u, method="Nelder-Mead", options=options).x)


def _one_of_each_height(peaks: Sequence[Peak]) -> list[Peak]:
    """Equal peaks are one law with its parts exchanged. The one kept has them in the order of the model's values."""

    def disorder(peak: Peak) -> float:
        given = [peak.likelihood.context.known.get(name, 0) for name in peak.likelihood.names]
        return float(np.sum(np.abs(np.log(np.abs(peak.estimate / given))) ** 2, where=np.not_equal(given, 0)))

    groups: list[list[Peak]] = []
    for peak in peaks:
        if not groups or groups[-1][0].height - peak.height > _SAME_HEIGHT:
            groups.append([])
        groups[-1].append(peak)
    return [min(group, key=disorder) for group in groups]


def _whole_names(likelihood: Likelihood) -> list[str]:
    return likelihood.names_in(*(law.shape for law in likelihood.pieces if isinstance(law, Erlang)))


class _WholeShape:
    """The peaks at whole values of an Erlang law's shape, found from the peak of the gamma law."""

    def __init__(self, relaxed: Peak) -> None:
        if len(names := _whole_names(relaxed.likelihood)) > 1:
            raise NoEstimate(f"{listed(names)} must all be whole; hold all but one, or use gamma for erlang")
        self._relaxed, self._name = relaxed, names[0]
        self._place = relaxed.likelihood.names.index(self._name)
        self._peaks: dict[int, Peak] = {}
        below = math.floor(relaxed.estimate[self._place])
        self._best = max((max(below, 1), below + 1), key=lambda whole: self._at(whole).height)

    @property
    def best(self) -> Peak:
        return self._at(self._best)

    def plausible(self) -> list[Peak]:
        """The best, the farthest that the records allow, and a few between."""
        low, high = (_farthest(self._is_plausible, self._best, way) for way in (-1, 1))
        others = set(np.geomspace(low, high, _MOST_WHOLE_VALUES).round().astype(int).tolist()) - {self._best}
        return [self.best, *map(self._at, sorted(others))]

    def _is_plausible(self, whole: int) -> bool:
        if whole < 1:
            return False
        return replace(self._at(whole), below_highest=self.best.height - self._at(whole).height).is_plausible

    def _at(self, whole: int) -> Peak:
        if whole not in self._peaks:
            relaxed = self._relaxed
            ranges = [own for place, own in enumerate(relaxed.ranges) if place != self._place]
            start = np.delete(relaxed.estimate, self._place)
            peak = _peak_above(relaxed.likelihood.holding(self._name, whole), ranges, start)
            self._peaks[whole] = replace(peak, held={self._name: whole})
        return self._peaks[whole]


def _farthest(holds: Callable[[int], bool], start: int, way: int) -> int:
    inside, outside = 0, 1
    while holds(start + way * outside):
        inside, outside = outside, 2 * outside
    while outside - inside > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if holds(start + way * middle) else (inside, middle)
    return start + way * inside


def _with_fixed_time(likelihood: Likelihood, random: np.random.Generator) -> list[Peak]:
    """Its records either give a fixed time exactly, or refute the law."""
    event, law = next((event, law) for event, law in likelihood.laws.items() if isinstance(law, Deterministic))
    observed, censored = likelihood.times[event].observed.times, likelihood.times[event].censored.times
    if not len(observed):
        raise NoEstimate(f"its fixed time never ran out, so it is at least {censored[-1]:.6g}; hold it")
    alone = replace(likelihood, names=tuple(likelihood.names_in(law.value)), laws={event: law})
    rest = replace(likelihood, laws={other: own for other, own in likelihood.laws.items() if other != event})
    held = {name: own.low for name, own in zip(alone.names, ranges_from_records(alone), strict=True)}
    for name, value in held.items():
        alone, rest = alone.holding(name, value), rest.holding(name, value)
    if alone(np.zeros(0)) == -math.inf:
        span = f"from {observed[0]:.6g} to {max([observed[-1], *censored]):.6g}"
        raise NoEstimate(f"its law is a fixed time, but the times run {span}; choose another law")
    peaks = find_peaks(rest, random) if rest.names else [Peak(alone, [], [], np.zeros(0), np.eye(0))]
    return [replace(peak, held={**peak.held, **held}) for peak in peaks]


def _check(peak: Peak) -> None:
    """The search passed over the slow checks, and took the formulas of the author's own laws as they stand."""
    likelihood = peak.likelihood
    values = likelihood.values(peak.estimate)
    where = ", ".join(f"{name} = {value:.6g}" for name, value in {**peak.held, **values}.items())
    for event, typed in likelihood.laws.items():
        try:
            (law := likelihood.context.law(typed, values)).check()
        except SymrelError as error:
            raise NoEstimate(f"the likeliest values are {where}, but there {error}; choose another law") from None
        if isinstance(law, Own):
            times = likelihood.times[event]
            for quick, careful, t in (
                (log_density, law.density, times.observed.times),
                (log_survival, law.survival, times.censored.times),
            ):
                t = t[t > 0]
                if not np.allclose(np.exp(quick(law, t)), careful(t, FLOATS), rtol=1e-6, atol=1e-290):
                    raise NoEstimate(f"its formula loses too many digits at {where}; write it so that nothing cancels")
