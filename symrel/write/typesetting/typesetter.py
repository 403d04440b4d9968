"""Expression trees as rows of boxes, with their brackets, cut into pieces between which a line may break."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from symrel.document.maths import (
    Applied,
    Convolution,
    Derivative,
    Differential,
    Infinity,
    Integral,
    LimitAtZero,
    Marked,
    MatrixEntry,
    Numeral,
    Relation,
    Standard,
    Stieltjes,
    bracket_depth,
)
from symrel.document.symbols import Symbol
from symrel.model.expression import ONE, Add, Call, Constant, Div, Expr, Mul, Neg, Pow
from symrel.write.typesetting import boxes
from symrel.write.typesetting.atoms import constant_row, index_row, numeral_row, symbol_row
from symrel.write.typesetting.boxes import Box, Digits, Mark, Operator, Row, Scripts, Space, Word, holds
from symrel.write.typesetting.width import width

ANY_WIDTH = float("inf")
_BRACKETS = ("()", "[]", "{}")
_LONGEST_EXPONENT = 110.0
# What needs brackets as a factor, and as a divisor or a base
_SUMS = (Add, Neg, Convolution, LimitAtZero)
_PRODUCTS = (*_SUMS, Mul, Div, Integral, Derivative)


@dataclass(frozen=True)
class Piece:
    """A line may break before it if it has a `depth`, and then starts with `lead`. Shallow breaks are best."""

    row: Row
    depth: int | None = None
    lead: Row = ()

    @cached_property
    def width(self) -> float:
        return width(self.row)


def joined(pieces: Iterable[Piece]) -> Row:
    return tuple(box for piece in pieces for box in piece.row)


class Typesetter:
    def __init__(self, upright: Collection[str] = ()) -> None:
        """`upright` holds those of e and d that are not to be italic."""
        self._e, self._d = (Word(letter) if letter in upright else boxes.Letter(letter) for letter in "ed")
        self._whole: dict[int, tuple[Expr, Piece]] = {}

    def row(self, expr: Expr) -> Row:
        return self.whole(expr).row

    def whole(self, expr: Expr) -> Piece:
        # Breaking a line asks for every part many times over.
        if id(expr) not in self._whole:
            self._whole[id(expr)] = expr, Piece(joined(self._cut(expr, ANY_WIDTH, 0)))
        return self._whole[id(expr)][1]

    def pieces(self, expr: Expr, room: float, depth: int = 0) -> list[Piece]:
        """Pieces that are each narrower than `room`, as far as they can be."""
        if room == ANY_WIDTH or self.whole(expr).width <= room * (0.45 if _breaks_well(expr) else 1):
            return [self.whole(expr)]
        return self._cut(expr, room, depth)

    def _cut(self, expr: Expr, room: float, depth: int) -> list[Piece]:
        inner = depth + 1
        match expr:
            case Add((first, *others)):
                pieces = self.pieces(first, room, inner)
                for term in others:
                    sign, operand = ("−", term.operand) if isinstance(term, Neg) else ("+", term)
                    pieces += _after((Operator(sign),), self._within(operand, room, inner, Add, Neg), depth)
                return pieces
            case Relation((first, *others), compared):
                pieces = self.pieces(first, room, inner)
                for side in others:
                    pieces += _after((Operator(compared.value),), self.pieces(side, room, inner), depth)
                return pieces
            case Convolution(first, second):
                ring = Operator("Ⓢ" if isinstance(expr, Stieltjes) else "⊛")
                return self._within(first, room, inner, Add) + _after(
                    (ring,), self._within(second, room, inner, Add), inner
                )
            case Mul(factors):
                return self._product(factors, room, inner)
            case Neg(operand):
                return _after((Mark("−"),), self._within(operand, room, depth, Add, Neg))
            case Div(top, bottom) if room < ANY_WIDTH:
                # Too wide to stack.
                below = self._within(bottom, room, inner, *_PRODUCTS)
                return self._within(top, room, inner, Add) + _after((Operator("/"),), below, inner)
            case Div(top, bottom):
                return [Piece((boxes.Fraction(self.row(top), self.row(bottom)),))]
            case Pow(base, exponent):
                return _raised(self._base(base, room, inner), self._exponent(exponent))
            case Call() | Applied():
                return self._function(expr, room, depth)
            case Differential() | Integral() | LimitAtZero() | Derivative():
                return self._calculus(expr, room, depth)
            case MatrixEntry(matrix, _, _, index):
                *start, last = _enclosed(self.pieces(matrix, room, inner), "[]")
                return [*start, replace(last, row=(*last.row[:-1], Scripts(last.row[-1:], index_row(index))))]
        return [Piece(_atom(expr))]

    def _product(self, factors: Sequence[Expr], room: float, depth: int) -> list[Piece]:
        pieces = self._factor(factors[0], room, depth, Add, Convolution)
        for factor in factors[1:]:
            more = self._factor(factor, room, depth, *_SUMS)
            gap = _gap(pieces[-1].row, more[0].row, factor)
            is_plain = isinstance(factor, Differential) or isinstance(gap[0], Operator)
            pieces += _after(gap, more, depth + (6 if is_plain else 2), () if is_plain else (Operator("×"),))
        return pieces

    def _function(self, expr: Expr, room: float, depth: int) -> list[Piece]:
        match expr:
            case Call("exp", (argument,)) if self.whole(argument).width < min(_LONGEST_EXPONENT, room):
                return [Piece((Scripts((self._e,), above=self._exponent(argument)),))]
            case Call("sqrt", (argument,)) if room == ANY_WIDTH:
                return [Piece((boxes.Root(self.row(argument)),))]
            case Call("sqrt", (argument,)):
                return _raised(self._bracketed(argument, room, depth + 1), (Digits("1"), Mark("/"), Digits("2")))
            case Call(name, arguments):
                return self._function(Applied(Standard(name), arguments), room, depth)
            case Applied(Standard("factorial"), (argument,)):
                return _before(self._base(argument, room, depth + 1), Mark("!"))
            case Applied(function, (first, *others)):
                inside = self.pieces(first, room - 24, depth + 1)
                for argument in others:
                    inside += _after((Mark(","), Space.NONE), self.pieces(argument, room - 24, depth + 1), depth + 1)
                return _after(self.row(function), _enclosed(inside, "()", is_whole=room == ANY_WIDTH))
        raise TypeError(expr)

    def _calculus(self, expr: Expr, room: float, depth: int) -> list[Piece]:
        inner = depth + 1
        sign: Row
        match expr:
            case Differential(of):
                return _after((self._d,), self.pieces(of, room, inner))
            case Integral(low, high, integrand, against):
                sign = boxes.IntegralSign(self._exponent(low), self._exponent(high)), Space.NONE
                body = [Piece(())] if integrand == ONE else self._within(integrand, room - width(sign), inner, *_SUMS)
                differential = Space.NONE, Space.THIN, self._d
                return _after(sign, body) + _after(differential, self.pieces(against, room, inner), depth + 6)
            case LimitAtZero(variable, of):
                sign = boxes.LimitSign((*self.row(variable), Operator("→"), Digits("0"))), Space.NONE
                return _after(sign, self._within(of, room - 22, inner, Add))
            case Derivative(variable, of):
                sign = boxes.Fraction((self._d,), (self._d, *self.row(variable))), Space.NONE
                return _after(sign, self._within(of, room - 16, inner, Add, Neg))
        raise TypeError(expr)

    def _exponent(self, expr: Expr) -> Row:
        if isinstance(expr, Neg) and isinstance(expr.operand, Div):
            return Mark("−"), *self._exponent(expr.operand)
        if isinstance(expr, Div) and not isinstance(expr.top, Add) and not self._is_compound(expr.bottom):
            return *self.row(expr.top), Mark("/"), *self.row(expr.bottom)
        return self.row(expr)

    def _is_compound(self, expr: Expr) -> bool:
        return bool(expr.children) or (isinstance(expr, Constant | Numeral) and holds(self.row(expr), Operator))

    def _base(self, base: Expr, room: float, depth: int) -> list[Piece]:
        is_plain = isinstance(base, Applied) or not (base.children or any(map(_is_raised_or_signed, self.row(base))))
        return self.pieces(base, room, depth) if is_plain else self._bracketed(base, room, depth)

    def _factor(self, expr: Expr, room: float, depth: int, *bracketed: type) -> list[Piece]:
        """A fraction written with a slash needs brackets, lest the next factor seem to be in its denominator."""
        if isinstance(expr, Div) and len(self.pieces(expr, room, depth)) > 1:
            return self._bracketed(expr, room, depth)
        return self._within(expr, room, depth, *bracketed)

    def _within(self, expr: Expr, room: float, depth: int, *bracketed: type) -> list[Piece]:
        is_product = not expr.children and self._is_compound(expr)
        if isinstance(expr, bracketed) or (is_product and Mul in bracketed):
            return self._bracketed(expr, room, depth)
        return self.pieces(expr, room, depth)

    def _bracketed(self, expr: Expr, room: float, depth: int) -> list[Piece]:
        return _enclosed(self.pieces(expr, room - 12, depth), _BRACKETS[bracket_depth(expr) % len(_BRACKETS)])


def _atom(expr: Expr) -> Row:
    match expr:
        case Symbol() | Marked():
            return symbol_row(expr)
        case Constant(value):
            return constant_row(value)
        case Numeral():
            return numeral_row(expr)
        case Infinity():
            return (boxes.Letter("∞"),)
        case Standard(name):
            return (Word(name, is_function=True),)
    raise TypeError(f"{expr} is no part of a document")


def _is_raised_or_signed(box: Box) -> bool:
    return box == Mark("−") or (isinstance(box, Scripts) and bool(box.above))


def _enclosed(pieces: list[Piece], pair: str, is_whole: bool = False) -> list[Piece]:
    (left, right), is_tall = tuple(pair), holds(joined(pieces), boxes.Fraction, boxes.IntegralSign)
    if is_whole or len(pieces) == 1:
        return [Piece((boxes.Fenced(left, joined(pieces), right, is_tall),))]
    return _before(_after((boxes.Bracket(left, is_tall),), pieces), boxes.Bracket(right, is_tall))


def _breaks_well(expr: Expr) -> bool:
    return isinstance(expr, Add | Mul | Neg | Relation)


def _after(row: Row, pieces: Sequence[Piece], depth: int | None = None, lead: Row = ()) -> list[Piece]:
    return [Piece(row + pieces[0].row, depth, lead), *pieces[1:]]


def _before(pieces: Sequence[Piece], box: Box) -> list[Piece]:
    return [*pieces[:-1], replace(pieces[-1], row=(*pieces[-1].row, box))]


def _raised(pieces: Sequence[Piece], exponent: Row) -> list[Piece]:
    *start, base = pieces[-1].row
    is_free = isinstance(base, Scripts) and not base.above
    power = replace(base, above=exponent) if isinstance(base, Scripts) and is_free else Scripts((base,), above=exponent)
    return [*pieces[:-1], replace(pieces[-1], row=(*start, power))]


def _gap(before: Row, after: Row, factor: Expr) -> Row:
    """Digits need a dot between them, and words a space."""
    if isinstance(factor, Differential):
        return Space.NONE, Space.THIN
    first = after[0].base[0] if isinstance(after[0], Scripts) and after[0].base else after[0]
    is_fraction = isinstance(first, boxes.Fraction) and not isinstance(factor, Derivative)
    if isinstance(first, Digits) or (isinstance(before[-1], Digits) and is_fraction):
        return (Operator("·"),)
    starts_with_word = isinstance(first, Word) and not first.is_function
    return (Space.THIN if starts_with_word or _has_words(before) else Space.TIMES,)


def _has_words(row: Row) -> bool:
    return any(
        (isinstance(box, Word) and not box.is_function)
        or any(_has_words(part) for part in vars(box).values() if isinstance(part, tuple))
        for box in row
    )
