"""Warnings about accuracy. Whoever asks for many values can hold them back, and speak once."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symrel.errors import AccuracyWarning

_HELD: ContextVar[list[AccuracyWarning] | None] = ContextVar("held", default=None)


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
