"""The widths of a table's columns, in points."""

from collections.abc import Sequence
from typing import Protocol

from symrel.document.blocks import Align


class Measured(Protocol):
    @property
    def align(self) -> Align: ...
    @property
    def natural(self) -> float: ...
    @property
    def least(self) -> float: ...


def fitted_widths(columns: Sequence[Measured], room: float) -> list[float]:
    """The widest columns that may wrap give way first. If that is not enough, any column may wrap."""
    is_enough = sum(column.least for column in columns) <= room
    may_wrap = [k for k, column in enumerate(columns) if column.align is Align.WRAPPED or not is_enough]
    widths = [column.natural for column in columns]
    room -= sum(width for k, width in enumerate(widths) if k not in may_wrap)
    for done, k in enumerate(sorted(may_wrap, key=widths.__getitem__)):
        widths[k] = min(widths[k], room / (len(may_wrap) - done))
        room -= widths[k]
    return widths
