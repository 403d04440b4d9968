"""Every crossing, and the best point, of a function of one number."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize

from symrel.errors import AccuracyWarning, ParameterError, UnsupportedError

Function = Callable[[Any], Any]
Stretch = tuple[float, float]

_MOST_EXTREMA = 40


def scan_grid(low: float, high: float, count: int) -> Any:
    """Evenly spaced, and also evenly in the logarithm, since rates matter by their order of magnitude."""
    # A peak shows only between two neighbours, so points also crowd towards the ends.
    margins = (high - low) / count * 0.3 ** np.arange(1, 9)
    grid = np.concatenate([np.linspace(low, high, count), low + margins, high - margins])
    if low >= 0:
        grid = np.append(grid, np.geomspace(low or high * 1e-9, high, count)[int(low > 0) : -1])
    grid = np.unique(grid)
    return grid[np.append(True, np.diff(grid) > 1e-12 * np.abs(grid[1:]))]


def sampled(function: Function, grid: Any) -> Any:
    """NaN at an isolated point where the function is undefined, such as a tie of fixed times or 0/0."""
    try:
        return np.array(function(grid), dtype=float)
    except (ParameterError, UnsupportedError):
        values, refusals = np.full(len(grid), np.nan), 0
        for k in (0, len(grid) - 1, *range(1, len(grid) - 1)):
            try:
                values[k] = function(grid[k])
            except (ParameterError, UnsupportedError):
                if (refusals := refusals + 1) > 3:
                    raise
        return values


def _peak(function: Function, low: float, high: float, sign: int = 1) -> float:
    options = {"xatol": 1e-13 * max(abs(low), abs(high))}
    return float(
        optimize.minimize_scalar(lambda x: -sign * function(x), bounds=(low, high), method="bounded", options=options).x
    )


def _one(function: Function) -> Callable[[float], float]:
    def value(x: float) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the scan has said it already
            return float(sampled(function, np.array([x, x]))[0])

    return value


def crossings(function: Function, grid: Any, noise: Any) -> tuple[list[float], list[Stretch], list[Stretch]]:
    """The points where the function passes through 0, and the stretches on which it is positive and negative.

    A value within `noise` of 0 has no sign. A change of sign at a pole or a jump ends a stretch but is no crossing.
    """
    one, values = _one(function), sampled(function, grid)
    has_sign = np.abs(values) > noise
    if not has_sign.any():
        return [], [], []
    signed = list(zip(grid[has_sign].tolist(), values[has_sign].tolist(), strict=True))
    # Two crossings may lie between neighbouring points, where the function dips towards 0.
    for k in _peaks(-np.abs(values[has_sign]))[:_MOST_EXTREMA]:
        x = _peak(one, signed[k - 1][0], signed[k + 1][0], -np.sign(signed[k][1]))
        if one(x) * signed[k][1] < 0 and abs(one(x)) > np.interp(x, grid, noise):
            signed.append((x, one(x)))
    signed.sort()
    roots = [float(grid[end]) for end, inner in ((0, 1), (-1, -2)) if values[end] == 0 and has_sign[inner]]
    first, last = np.flatnonzero(has_sign)[[0, -1]]
    edges = [float(grid[max(first - 1, 0)])]
    for (a, at_a), (b, at_b) in pairwise(signed):
        if (at_a > 0) != (at_b > 0):
            edges.append(x := _root(one, {a: at_a, b: at_b}))
            beside = (abs(one(float(np.clip(x + side * 1e-9 * (b - a), a, b)))) for side in (-1, 1))
            size = max((abs(y) for y in (at_a, at_b) if np.isfinite(y)), default=0)
            if max(beside) <= 1e-3 * size + np.interp(x, grid, noise):
                roots.append(x)
    stretches = list(pairwise([*edges, float(grid[min(last + 1, len(grid) - 1)])]))
    starts_below = int(signed[0][1] < 0)
    return sorted(roots), stretches[starts_below::2], stretches[1 - starts_below :: 2]


def _root(function: Function, ends: dict[float, float]) -> float:
    """The ends keep the values that the scan found, which working them out again might change in the last digits."""

    def value(x: float) -> float:
        return np.nan_to_num(ends[x] if x in ends else function(x))

    return optimize.brentq(value, *ends, xtol=1e-300, rtol=1e-15, disp=False)


def _peaks(values: Any) -> list[int]:
    """The local maxima, highest first."""
    inner = values[1:-1]
    found = np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]) & np.isfinite(inner)) + 1
    return sorted(found.tolist(), key=lambda k: -values[k])


def highest(function: Function, grid: Any, precision: float) -> tuple[float, float]:
    """Where the function is highest (NaN if it is constant), and its value there."""
    one, values = _one(function), np.nan_to_num(sampled(function, grid), nan=-np.inf, posinf=np.inf)
    best = int(np.argmax(values))
    if np.isclose(values, values[best], rtol=precision, atol=0).all():
        return np.nan, float(values[best])
    refined = [_peak(one, grid[k - 1], grid[k + 1]) for k in _peaks(values)[:5]]
    x, value = max([(float(grid[best]), float(values[best])), *((x, one(x)) for x in refined)], key=lambda p: p[1])
    # On a plateau that runs to an end of the range, a peak is only rounding.
    for end in (0, -1):
        if np.isclose(values[end], value, rtol=precision, atol=0):
            return float(grid[end]), float(values[end])
    return x, value
