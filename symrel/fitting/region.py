"""The values that the records do not rule out, and the least and greatest that a quantity takes among them.

Events that share no parameter are independent, so their deviances add. The region is where the sum is within the
allowance, and the range of any quantity over it is that quantity's 95% likelihood-ratio interval. Each end is a
constrained maximum, which SLSQP finds from a few dozen values of the quantity.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize

from symrel.code.readings import Reading
from symrel.errors import AccuracyError, SymrelError
from symrel.fitting.peaks import ALLOWANCE, NEARLY_NONE, Peak
from symrel.fitting.times import Floats
from symrel.numeric import near_one

Values = Mapping[str, Floats | float]
Quantity = Callable[[Values], Reading]

_RADIUS = math.sqrt(ALLOWANCE)
_FAR_OUTSIDE = 5 * ALLOWANCE
_TOLERANCE = 1e-5  # in standard errors
_STEP = 1e-4


class Region:
    """One peak for each group of events. z strings their coordinates together."""

    def __init__(self, peaks: Sequence[Peak]) -> None:
        self.peaks = tuple(peaks)
        self._starts = np.cumsum([0, *(peak.size for peak in peaks)])
        self.centre = np.zeros(self._starts[-1])
        self.bounds = np.reshape([bounds for peak in peaks for bounds in peak.bounds], (-1, 2))

    def split(self, z: Floats) -> list[tuple[Peak, Floats]]:
        return [(peak, z[start : start + peak.size]) for peak, start in zip(self.peaks, self._starts, strict=False)]

    def values(self, z: Floats, none: float = NEARLY_NONE) -> dict[str, float]:
        return {name: value for peak, own in self.split(z) for name, value in peak.values(own, none).items()}

    def read(self, quantity: Quantity, points: Sequence[Floats]) -> Reading:
        """At all the points in one call. What is the same at all of them, as an Erlang shape must be, stays a number."""
        rows = [self.values(z) for z in points]
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        found = quantity({name: own if np.ptp(own) else float(own[0]) for name, own in columns.items()})
        return Reading(np.broadcast_to(found.values, len(rows)), np.broadcast_to(found.noise, len(rows)))

    def deviance(self, z: Floats) -> float:
        return sum(peak.deviance(own) for peak, own in self.split(z))

    def steps(self, z: Floats, size: float) -> Floats:
        """A row for each coordinate, which does not cross its bound."""
        return np.diag(np.where(z + size > self.bounds[:, 1], -size, size))

    def deviance_slope(self, z: Floats) -> Floats:
        slopes = []
        for peak, own in self.split(z):
            for step, (low, high) in zip(_STEP * np.eye(peak.size), peak.bounds, strict=True):
                down, up = (np.where(step, np.clip(own + way * step, low, high), own) for way in (-1, 1))
                slopes.append((_capped(peak.deviance(up)) - _capped(peak.deviance(down))) / np.sum(up - down))
        return np.array(slopes)

    def towards(self, way: Floats) -> Floats:
        """The point where the ray from the centre leaves the region, sliding along any bound that it meets."""

        def at(distance: float) -> Floats:
            return np.clip(distance * way / np.linalg.norm(way), *self.bounds.T)

        inside, outside = 0.0, _RADIUS
        while self.deviance(at(outside)) < ALLOWANCE:
            if outside > 20:
                return at(outside)
            inside, outside = outside, 1.5 * outside
        return at(brentq(lambda far: _capped(self.deviance(at(far))) - ALLOWANCE, inside, outside, xtol=1e-7))

    @cached_property
    def inwards(self) -> list[Floats]:
        """A point with every parameter moved off its end. A product of two rates that are both 0 needs it."""
        way = np.where(self.bounds[:, 0] == 0, 1.0, 0) - (self.bounds[:, 1] == 0)
        return [self.towards(way)] if way.any() else []


def _capped(deviance: float) -> float:
    return min(deviance, 1e6)


@dataclass(frozen=True, eq=False)
class End:
    """Where a quantity is least or greatest."""

    region: Region
    z: Floats
    value: Decimal


class Extremes:
    """Of one quantity over one region. `landmarks` are points of the region at which a search might begin."""

    def __init__(self, region: Region, quantity: Quantity, landmarks: Sequence[Floats] = ()) -> None:
        self._region, self._quantity = region, quantity
        points = [region.centre, *landmarks, *region.inwards]
        slope = self._slope(region.centre) if len(region.centre) else np.zeros(0)
        if np.isfinite(slope).all() and slope.any():
            points += [region.towards(way * slope / np.abs(slope).max()) for way in (-1, 1)]
        self._known = [(z, self._or_none(z)) for z in points]

    def _or_none(self, z: Floats) -> Reading | SymrelError:
        try:
            return self._region.read(self._quantity, [z])
        except SymrelError as error:
            return error

    def _slope(self, z: Floats) -> Floats:
        """0 along a coordinate that changes the quantity by no more than its noise."""
        for size in (_STEP, 100 * _STEP):
            steps = self._region.steps(z, size)
            found = self._region.read(self._quantity, [z, *(z + steps)])
            changes, noise = near_one.difference(found.values[1:], found.values[0]), found.noise[1:] + found.noise[0]
            if np.abs(changes).max() > 100 * noise.max():
                break
        return np.where(np.abs(changes) > noise, changes, 0) / np.diag(steps)

    def end(self, way: int) -> End:
        """The greatest for `way` 1, and the least for -1. Raises the reason if it cannot be found."""
        z, best = self._known[0]
        if isinstance(best, SymrelError):
            raise best
        for point, found in self._known[1:]:
            if isinstance(found, Reading) and way * (found - best).floats[0] > (found - best).noise[0]:
                z, best = point, found
        for _ in range(4):
            if not best.values[0].is_finite() or not len(z):
                return End(self._region, z, best.values[0])
            z, is_done = self._search(z, best.values[0], way)
            best = self._region.read(self._quantity, [z])
            if is_done:
                return End(self._region, z, best.values[0])
        raise AccuracyError("the search for it did not converge")

    def _search(self, start: Floats, value: Decimal, way: int) -> tuple[Floats, bool]:
        """A better point of the region, and whether it is the best."""
        region, first = self._region, self._slope(start)
        if not np.isfinite(first).all():
            raise AccuracyError("it is infinite at some plausible values")
        if not (largest := np.abs(first).max()):
            return start, True
        # So scaled, the Hessian of the Lagrangian is near the identity, with which SLSQP begins.
        unit = -way * largest * float(np.linalg.norm(first / largest)) / _RADIUS
        slopes, best = [first / unit], [(0.0, start)]

        def loss(z: Floats) -> float:
            deviance = region.deviance(z)
            found = self._or_none(z) if deviance < _FAR_OUTSIDE else None
            if isinstance(found, SymrelError) and deviance < ALLOWANCE:
                raise found
            own = float(found.less(value)[0]) / unit if isinstance(found, Reading) else math.nan
            if deviance < ALLOWANCE + 10 * _TOLERANCE and own < best[0][0]:
                best[0] = own, z.copy()
            return own if math.isfinite(own) else 1e3

        def loss_slope(z: Floats) -> Floats:
            if not np.array_equal(z, start) and region.deviance(z) < _FAR_OUTSIDE:
                slopes.append(np.nan_to_num(self._slope(z) / unit, posinf=0, neginf=0))
            return slopes[-1]

        within = {
            "type": "ineq",
            "fun": lambda z: (ALLOWANCE - _capped(region.deviance(z))) / 2,
            "jac": lambda z: -region.deviance_slope(z) / 2,
        }
        options = {"ftol": _TOLERANCE, "maxiter": 80}
        done = minimize(
            loss, start, method="SLSQP", jac=loss_slope, bounds=region.bounds, constraints=within, options=options
        )
        gain, z = best[0]
        # Where the slope has fallen by far, the tolerance was too coarse for what is left to gain.
        is_scaled = np.linalg.norm(slopes[-1]) > _RADIUS / 30
        is_at_best = done.success and done.fun <= gain + 100 * _TOLERANCE and region.deviance(done.x) < ALLOWANCE + 1e-3
        return z, gain == -math.inf or (is_at_best and (is_scaled or gain > -10 * _TOLERANCE))
