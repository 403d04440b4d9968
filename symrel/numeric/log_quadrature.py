"""Many integrals of positive functions at once, each to a relative tolerance, over times of any scales.

The variable is y, the logarithm of the distance from a break. Below the integrand's least scale y0 it is a power of
the distance, and y = y0 + 1 - exp(-v) shortens the way down. Each panel has Lobatto's rule, whose nodes include both
ends, so a peak at an edge is never missed. It is halved until the series through its values has died away.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from symrel.numeric.curves import Reals
from symrel.numeric.log_table import slack
from symrel.numeric.quadrature import Divergent, Unconverged

Rows = NDArray[np.intp]

_ORDER = 20
_NODES = np.concatenate([[-1], legendre.Legendre.basis(_ORDER - 1).deriv().roots().real, [1]])
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
_MEAN_AND_TAIL = _TO_SERIES[[0, -2, -1]].T
_SHARES = (_NODES + 1) / 2
_BELOW, _ABOVE = np.array([-6.4, -3.6, -1.8, 0]), np.array([1.5, 4, 15])
_NEAREST, _FARTHEST, _TAIL = -640, 650, 200
_PANELS_AT_ONCE = 600
_MOST_HALVINGS = 45


@dataclass(frozen=True)
class Stretch:
    """The distances from 0 to `lengths`, which are all finite or all infinite, for the integrals numbered `rows`.

    `scales` are distances at which the integrand changes, with shape (any, row). `integrand` takes places in `rows`,
    and a distance for each.
    """

    rows: Rows
    lengths: Reals
    scales: Reals
    integrand: Callable[[Rows, Reals], Reals]


class _Panels:
    """Those of one stretch that are still to be accepted."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.is_endless = stretch.lengths[0] == np.inf
        if self.is_endless:
            largest = stretch.scales.max(axis=0, initial=0)
            largest = np.where(largest > 0, largest, 1)
            scales = np.log(np.where(stretch.scales > 0, stretch.scales, largest))
            top = np.minimum(np.log(largest) + _TAIL, _FARTHEST)
            edges = np.vstack([scales, np.log(largest), np.log(largest) + _ABOVE[:, None], top])
        else:
            edges = np.log(np.vstack([np.where(stretch.scales > 0, stretch.scales, np.inf), stretch.lengths]))
        edges = np.sort(np.minimum(edges, edges[-1]), axis=0)
        self.least = edges[0]
        edges = np.vstack([_BELOW[:, None] + 0 * self.least, edges[1:] - self.least])
        self.top = edges[-1]
        which, self.places = np.nonzero(edges[1:] > edges[:-1])
        self.low, self.high = edges[which, self.places], edges[which + 1, self.places]
        self.beyond = np.zeros(len(self.least))  # the integrand at the far end of an endless stretch

    def evaluate(self) -> tuple[Reals, Reals]:
        """Each panel's integral and error."""
        blocks = [self._block(slice(k, k + _PANELS_AT_ONCE)) for k in range(0, len(self.low), _PANELS_AT_ONCE)]
        mean, *tail = np.concatenate(blocks).T
        masses = mean * (self.high - self.low)
        # The rule is exact to twice the degree of the series, so its error is about the square of the tail.
        return masses, masses * ((np.abs(tail[0]) + np.abs(tail[1])) / np.maximum(mean, 1e-305)) ** 1.5

    def _block(self, block: slice) -> Reals:
        low, high, places = self.low[block, None], self.high[block, None], self.places[block]
        v = low + (high - low) * _SHARES
        slope = np.exp(np.maximum(-v, 0))
        y = self.least[places, None] + np.maximum(v, 0) + (1 - slope)
        distances = np.exp(np.maximum(y, _NEAREST))
        values = self.stretch.integrand(np.repeat(places, _ORDER), distances.ravel()).reshape(v.shape)
        values = values * distances * slope * (y > _NEAREST)
        if self.is_endless:
            is_last = high[:, 0] == self.top[places]
            self.beyond[places[is_last]] = values[is_last, -1]
        return values @ _MEAN_AND_TAIL

    def halve(self, chosen: NDArray[np.bool_]) -> None:
        low, high, places = self.low[chosen], self.high[chosen], self.places[chosen]
        middle = (low + high) / 2
        self.low, self.high = np.concatenate([low, middle]), np.concatenate([middle, high])
        self.places = np.concatenate([places, places])


def integrate(stretches: list[Stretch], size: int, tolerance: float) -> Reals:
    """`size` integrals, each the sum over the stretches that have its row."""
    every = pending = [_Panels(stretch) for stretch in stretches]
    settled = np.zeros(size)
    for _ in range(_MOST_HALVINGS):
        found = [(panels, panels.stretch.rows[panels.places], *panels.evaluate()) for panels in pending]
        totals = sum((np.bincount(rows, masses, size) for _, rows, masses, _ in found), settled)
        if not np.isfinite(totals).all():
            raise Divergent
        allowed = np.minimum(tolerance * slack(totals), 1e-3) * totals + 1e-250
        for panels, rows, masses, errors in found:
            is_rough = errors > allowed[rows]
            settled = settled + np.bincount(rows, masses * ~is_rough, size)
            panels.halve(is_rough)
        if not (pending := [panels for panels in pending if len(panels.low)]):
            if any(np.any(panels.beyond > 10 * allowed[panels.stretch.rows]) for panels in every):
                raise Divergent
            return settled
    raise Unconverged
