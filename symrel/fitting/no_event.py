"""The likelihood of an event that never happened."""

import math
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from symrel.fitting.likelihood import NoEstimate
from symrel.fitting.peaks import ALLOWANCE, NEARER_NONE, NEARLY_NONE, NO_EVENT, Peak
from symrel.fitting.times import Floats


class NoEventPeak(Peak):
    """Of one parameter, where the event never happened. The likelihood is exp(-v), for an expected count v.

    So v = 0 is the estimate, and v < 3 the bound. z is v, scaled so that it equals the deviance.
    """

    def _count(self, u: float) -> float:
        return min(-self.likelihood(np.array([self.ranges[0].value(u)])), 1e300)

    @cached_property
    def _ways(self) -> tuple[float, float]:
        """The coordinates of the far ends at which the count is least and most."""
        least, most = sorted((-600.0, 600.0), key=self._count)
        if not self._count(least) < NEARER_NONE < 1e3 < self._count(most):
            name = self.likelihood.names[0]
            raise NoEstimate(f"it never happened, and that sets no bound on {name}; hold {name}, or add records")
        return least, most

    @property
    def limit(self) -> float:
        """The estimate."""
        return self.ranges[0].low if self._ways[0] < 0 else self.ranges[0].high

    @cached_property
    def _is_attained(self) -> bool:
        return math.isfinite(self.limit) and self.likelihood(np.array([self.limit])) == 0

    def values(self, z: Floats, none: float = NEARLY_NONE) -> dict[str, float]:
        count = max(z[0], 0) * NO_EVENT / ALLOWANCE
        if count < none and self._is_attained:
            return {self.likelihood.names[0]: self.limit}
        wanted = math.log(min(max(count, none), 1e3))
        u = brentq(lambda u: math.log(max(self._count(u), 1e-300)) - wanted, *self._ways, xtol=1e-14, maxiter=500)
        return {self.likelihood.names[0]: self.ranges[0].value(u)}

    def is_limit(self, z: Floats) -> bool:
        return z[0] < 10 * NEARLY_NONE and not self._is_attained

    @cached_property
    def bounds(self) -> list[tuple[float, float]]:
        return [(0, 2 * ALLOWANCE)]

    def deviance(self, z: Floats) -> float:
        return float(z[0])

    def parts(self, z: Floats) -> dict[str, float]:
        counts = self.likelihood.by_event(np.array([*self.values(np.ones(1)).values()]))
        return {event: float(z[0]) * count / sum(counts.values()) for event, count in counts.items()}
