"""Warnings about accuracy. Whoever asks for many values can hold them back, and speak once."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from symrel.errors import AccuracyWarning

_HELD: ContextVar[list[AccuracyWarning] | None] = ContextVar("held", default=None)
_NOISES: ContextVar[list[NDArray[np.float64]] | None] = ContextVar("noises", default=None)


class BoundedDoubt(AccuracyWarning):
    """Its bound is also in the noise that is reported, so a search can tell whether it matters."""


def report_noise(noise: NDArray[np.float64]) -> None:
    """The absolute errors of a measure over time, which depend on the method that each point took."""
    if (reported := _NOISES.get()) is not None:
        reported.append(noise)


@contextmanager
def noise_reports() -> Iterator[list[NDArray[np.float64]]]:
    """Gives a list that gets one array for each block of points."""
    reported: list[NDArray[np.float64]] = []
    token = _NOISES.set(reported)
    try:
        yield reported
    finally:
        _NOISES.reset(token)


def warn(doubt: AccuracyWarning) -> None:
    if (held := _HELD.get()) is None:
        warnings.warn(doubt, stacklevel=3)
    else:
        held.append(doubt)


@contextmanager
def held_back() -> Iterator[list[AccuracyWarning]]:
    """Gives the list of what would have been said. Python's own filters, which threads share, are not touched."""
    held: list[AccuracyWarning] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


@contextmanager
def at_most_once() -> Iterator[None]:
    with held_back() as held:
        yield
    if held:
        others = " (and likewise at other points)" if len(set(map(str, held))) > 1 else ""
        warn(type(held[0])(f"{held[0]}{others}"))
