"""Estimates and their intervals as the columns of a table."""

from collections.abc import Sequence
from decimal import Decimal

from symrel.document.blocks import Align, Column
from symrel.document.numbers import to_just
from symrel.document.text import Text
from symrel.fitting.findings import Interval
from symrel.model.expression import Expr
from symrel.notation.sentences import say
from symrel.numeric import near_one

_DIGITS = 4


def column_of(head: str, cells: Sequence[Text], align: Align = Align.RIGHT) -> Column:
    return Column(say("records_column", of=head), tuple(cells), align)


def interval_columns(intervals: Sequence[Interval]) -> list[Column]:
    heads = "estimate", "low", "high"
    return [column_of(head, [_cell(own, place) for own in intervals]) for place, head in enumerate(heads)]


def _cell(interval: Interval, place: int) -> Text:
    if (value := interval.exact[place]) is None:
        return say("records_cell", of="unknown")
    return say("records_cell", of="one-sided") if place == open_end(interval) else (rounded(value, interval),)


def open_end(interval: Interval) -> int | None:
    """The place in `exact` of an end that is the estimate itself, which makes the other a one-sided bound."""
    estimate, low, high = interval.exact
    return None if low == high else 1 if estimate == low else 2 if estimate == high else None


def rounded(value: Decimal, interval: Interval) -> Expr:
    """To the interval's digits, as far as a search can be trusted for them.

    An upper end of 1 - 1e-10 does not make ten digits of a lower end of 0.9 mean anything, so no value shows more
    than four digits of its distance from the estimate, unless it needs them near 1.
    """
    digits, estimate = interval.digits, interval.exact[0]
    with near_one.decimal_context():
        if value.is_finite() and estimate is not None and estimate.is_finite():
            ends = [own for own in interval.exact if own is not None and own.is_finite()]
            if apart := abs(value - estimate) or max(ends) - min(ends):
                digits = min(digits, value.adjusted() - apart.adjusted() + _DIGITS)
    # A limit such as 1 is exact, so it has no zeros after it.
    return to_just(value, max(digits, near_one.digits_needed([value], _DIGITS)), keeps_zeros=value not in (1, 100))
