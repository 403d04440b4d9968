"""Every crossing, and the best point, of a function of one number."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize

from symrel.errors import AccuracyWarning, ParameterError, UnsupportedError

Function = Callable[[Any], Any]

_MOST_EXTREMA = 40


def scan_grid(low: float, high: float, count: int) -> Any:
    """Evenly spaced, and also evenly in the logarithm, since rates matter by their order of magnitude."""
    grid = np.linspace(low, high, count)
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


def crossings(function: Function, grid: Any, noise: Any) -> tuple[list[float], list[tuple[float, float]] | None]:
    """The points where the function passes through 0, and the stretches on which it is positive (None if it is 0).

    A value within `noise` of 0 has no sign. A change of sign at a pole or a jump ends a stretch but is no crossing.
    """
    one, values = _one(function), sampled(function, grid)
    signs = np.where(np.abs(values) <= noise, 0, np.sign(values))
    signed = [(x, y) for x, y, sign in zip(grid, values, signs, strict=True) if sign in (-1, 1)]
    # Two crossings may lie between neighbouring points, where the function dips towards 0.
    triples = zip(signed, signed[1:], signed[2:], strict=False)
    dips = [(a, b, c) for a, b, c in triples if a[1] * b[1] > 0 < b[1] * c[1] and abs(a[1]) > abs(b[1]) <= abs(c[1])]
    for a, b, c in sorted(dips, key=lambda dip: abs(dip[1][1]))[:_MOST_EXTREMA]:
        x = _peak(one, a[0], c[0], -np.sign(b[1]))
        if one(x) * b[1] < 0 and abs(one(x)) > np.interp(x, grid, noise):
            signed.append((x, one(x)))
    signed.sort()
    roots = [float(grid[end]) for end, inner in ((0, 1), (-1, -2)) if values[end] == 0 and signs[inner] in (-1, 1)]
    edges = [float(grid[0])]
    for (a, at_a), (b, at_b) in pairwise(signed):
        if (at_a > 0) != (at_b > 0):
            x = optimize.brentq(lambda x: np.nan_to_num(one(x)), a, b, xtol=1e-300, rtol=1e-15, disp=False)
            edges.append(x)
            beside = (abs(one(float(np.clip(x + side * 1e-9 * (b - a), a, b)))) for side in (-1, 1))
            if max(beside) <= 1e-3 * min(max(abs(at_a), abs(at_b)), 1e300) + np.interp(x, grid, noise):
                roots.append(x)
    stretches = list(pairwise([*edges, float(grid[-1])]))
    return sorted(roots), stretches[int(signed[0][1] < 0) :: 2] if signed else None


def highest(function: Function, grid: Any) -> tuple[float, float]:
    """Where the function is highest (NaN if it is constant), and its value there."""
    one, values = _one(function), np.nan_to_num(sampled(function, grid), nan=-np.inf, posinf=np.inf)
    best = int(np.argmax(values))
    if np.isclose(values, values[best], rtol=1e-14, atol=0).all():
        return np.nan, float(values[best])
    found = [(float(values[best]), float(grid[best]))]
    peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]) & np.isfinite(values[1:-1])) + 1
    for k in sorted(peaks, key=lambda k: -values[k])[:5]:
        x = _peak(one, grid[k - 1], grid[k + 1])
        found.append((one(x), x))
    value, x = max(found, key=lambda pair: pair[0])
    return x, value
