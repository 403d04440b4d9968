"""Laplace transforms of sampled functions at any frequency (Filon's method).

The functions are fitted once by Legendre series on adaptive panels. Each series has an exact transform, so a
high frequency needs no more nodes than a low one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from symrel.numeric.quadrature import Unconverged

_DEGREES = 16
_NODES, _WEIGHTS = legendre.leggauss(_DEGREES)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREES - 1)).T
_FINE_NODES, _FINE_WEIGHTS = legendre.leggauss(2 * _DEGREES)
_TO_FINE = legendre.legvander(_FINE_NODES, _DEGREES - 1).T * _FINE_WEIGHTS
_TAYLOR_TERMS = 20
_MAX_PANELS = 5000


@dataclass(frozen=True)
class Fit:
    low: Any
    half_width: Any
    series: Any  # (function, panel, degree)

    def transform(self, s: Any) -> Any:
        """The integral of exp(-s t) times each function, with shape (function, len(s))."""
        fastest = np.abs(s).max()
        early = (self.low + 2 * self.half_width) * fastest <= 1
        result = self._taylor(early, s, fastest)
        for panel in np.flatnonzero(~early):
            if self.low[panel] * s.real.min() < 745:
                half = self.half_width[panel]
                result += _panel_transform(self.series[:, panel], s * half) * (half * np.exp(-s * self.low[panel]))
        return result

    def _taylor(self, panels: Any, s: Any, fastest: float) -> Any:
        """A singular density needs a hundred tiny panels near 0; their moments serve them all at once."""
        half = self.half_width[panels, None]
        times = (self.low[panels, None] + half * (_FINE_NODES + 1)).ravel() * fastest
        masses = (self.series[:, panels] @ _TO_FINE * half).reshape(len(self.series), -1)
        moments = masses @ np.vander(times, _TAYLOR_TERMS, increasing=True)
        moments /= [float(factorial(k)) for k in range(_TAYLOR_TERMS)]
        return moments @ np.vander(-s / fastest + 0j, _TAYLOR_TERMS, increasing=True).T


def _panel_transform(series: Any, z: Any) -> Any:
    """The integral over (-1, 1) of exp(-z (x + 1)) times each series."""
    result = np.empty((len(series), len(z)), dtype=complex)
    slow = np.abs(z) <= _DEGREES
    if slow.any():
        result[:, slow] = (series @ _TO_FINE) @ np.exp(-np.outer(_FINE_NODES + 1, z[slow]))
    if not slow.all():
        # The recurrence of the spherical Bessel functions is stable while the degree stays below |z|.
        inverse = 1 / z[~slow]
        far_end = np.exp(-2 * z[~slow])
        moments = [(1 - far_end) * inverse]
        moments.append((moments[0] - 1 - far_end) * inverse)
        for degree in range(1, _DEGREES - 1):
            moments.append(moments[-2] + (2 * degree + 1) * inverse * moments[-1])
        result[:, ~slow] = series @ np.array(moments)
    return result


def fit(functions: Callable[[Any], Any], breaks: Any, damping: float) -> Fit:
    """Fit non-negative functions that are smooth between `breaks`, for transforms with Re s >= `damping`."""
    low, high = breaks[:-1], breaks[1:]
    accepted: list[tuple[Any, Any, Any]] = []
    settled_mass = 0.0
    while len(low):
        if len(low) + sum(len(part[0]) for part in accepted) > _MAX_PANELS:
            raise Unconverged
        half = (high - low) / 2
        times = low[:, None] + half[:, None] * (_NODES + 1)
        values = functions(times.ravel()).reshape(-1, len(low), _DEGREES)
        series = values @ _TO_SERIES
        weights = half[:, None] * np.exp(np.minimum(-damping * times, 690))
        masses = (values * weights) @ _WEIGHTS
        errors = np.abs(series[..., -2:]).sum(axis=-1) * weights.max(axis=1)
        mass = settled_mass + masses.sum(axis=1, keepdims=True)
        good = (errors <= np.maximum(2e-13 * masses, 1e-15 * mass) + 1e-290).all(axis=0)
        if not np.isfinite(errors).all() or (half[~good] < 1e-15 * high[~good]).any():
            raise Unconverged
        settled_mass = settled_mass + masses[:, good].sum(axis=1, keepdims=True)
        accepted.append((low[good], half[good], series[:, good]))
        pieces = [_split(a, b) for a, b in zip(low[~good], high[~good], strict=True)]
        low = np.concatenate([[], *(piece[:-1] for piece in pieces)])
        high = np.concatenate([[], *(piece[1:] for piece in pieces)])
    lows, halves, all_series = zip(*accepted, strict=True)
    return Fit(np.concatenate(lows), np.concatenate(halves), np.concatenate(all_series, axis=1))


def _split(low: float, high: float) -> Any:
    return np.array([low, (low + high) / 2, high]) if low else np.append(0, high * 2.0 ** np.arange(-12, 1))
