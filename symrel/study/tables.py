"""Rows and columns as booktabs tables and as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from symrel.numeric import near_one
from symrel.numeric.near_one import Real
from symrel.templating import render
from symrel.write.latex.text import digits_to_show, escape, in_columns, number
from symrel.write.latex.width import width

_MOST_ROWS = 36
_WIDEST = 340


def cell(value: Any, digits: int = 6) -> str:
    return escape(value) if isinstance(value, str) else f"${number(value, digits)}$"


def cells(values: Sequence[Any]) -> list[str]:
    digits = digits_to_show(value for value in values if not isinstance(value, str))
    return [cell(value, digits) for value in values]


def aligned_cells(values: Sequence[Real]) -> list[str]:
    """Values of about one size, with their decimal points in line."""
    sizes = [abs(float(value)) for value in values if value]
    if not sizes or not max(sizes) < 100 * min(sizes):
        return cells(values)
    last_place = math.floor(math.log10(max(sizes) * (1 - 1e-9))) + 1 - digits_to_show(values)
    return [f"${text}$" for text in in_columns(values, last_place)]


def booktabs(columns: Sequence[tuple[str, Sequence[str]]], leading: int = 1) -> list[str]:
    """As many tables as it takes to fit the page. Each repeats the first `leading` columns."""

    def wide(group: Sequence[tuple[str, Sequence[str]]]) -> float:
        return sum(12 + max(width(text.replace("$", "")) for text in (head, *body)) for head, body in group)

    groups = [list(columns[:leading])]
    for column in columns[leading:]:
        if len(groups[-1]) > leading and wide([*groups[-1], column]) > _WIDEST:
            groups.append(list(columns[:leading]))
        groups[-1].append(column)
    tables = []
    for group in groups:
        header, bodies = zip(*group, strict=True)
        rows = list(zip(*bodies, strict=True))
        for first in range(0, len(rows), _MOST_ROWS):
            part = rows[first : first + _MOST_ROWS]
            tables.append(
                render(
                    "table.tex.j2", columns="l" * leading + "r" * (len(header) - leading), header=header, rows=part
                ).rstrip()
            )
    return tables


def _in_csv(value: object) -> object:
    return near_one.in_full(value) if isinstance(value, Decimal) else value


def as_csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Text in a cell is a name or a law. Both start with a letter, so no spreadsheet takes one for a formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([header, *(map(_in_csv, row) for row in rows)])
    return buffer.getvalue()
