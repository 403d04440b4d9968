"""Expression trees as TeX, cut into pieces between which a line may break. They need amsmath and amssymb."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from symrel.document.maths import (
    Applied,
    Compared,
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
from symrel.write.latex.symbols import constant_tex, index_tex, numeral_tex, symbol_tex
from symrel.write.latex.width import width

ANY_WIDTH = float("inf")
_SIGNS = {Compared.UNEQUAL: r"\ne", Compared.TENDS_TO: r"\to"}
_OPERATORS = ("exp", "log", "cosh", "sinh", "cos", "sin", "min", "max")
_BRACKETS = (("(", ")"), ("[", "]"), (r"\{", r"\}"))
_LONGEST_EXPONENT = 110.0
# What needs brackets as a factor, and as a divisor or a base
_SUMS = (Add, Neg, Convolution, LimitAtZero)
_PRODUCTS = (*_SUMS, Mul, Div, Integral, Derivative)


@dataclass(frozen=True)
class Piece:
    """A line may break before it if it has a `depth`, and then starts with `lead`. Shallow breaks are best."""

    text: str
    depth: int | None = None
    lead: str = ""


class Typesetter:
    def __init__(self, upright: Collection[str] = (), unicode: bool = False) -> None:
        """`upright` holds those of e and d that are not to be italic. `unicode` is for Matplotlib."""
        self._unicode = unicode
        self._e, self._d = (rf"\mathrm{{{letter}}}" if letter in upright else letter for letter in "ed")
        self._inline: dict[int, tuple[Expr, str]] = {}

    def inline(self, expr: Expr) -> str:
        # Breaking a line asks for every part many times over.
        if id(expr) not in self._inline:
            self._inline[id(expr)] = expr, "".join(piece.text for piece in self.pieces(expr, ANY_WIDTH))
        return self._inline[id(expr)][1]

    def pieces(self, expr: Expr, room: float, depth: int = 0) -> list[Piece]:
        """Pieces that are each narrower than `room`, as far as they can be."""
        if room < ANY_WIDTH and width(text := self.inline(expr)) <= room * (0.45 if _breaks_well(expr) else 1):
            return [Piece(text)]
        inner = depth + 1
        match expr:
            case Add((first, *others)):
                pieces = self.pieces(first, room, inner)
                for term in others:
                    sign, operand = ("-", term.operand) if isinstance(term, Neg) else ("+", term)
                    pieces += _after(f" {sign} ", self._within(operand, room, inner, Add, Neg), depth)
                return pieces
            case Relation((first, *others), sign):
                pieces = self.pieces(first, room, inner)
                for side in others:
                    pieces += _after(f" {_SIGNS.get(sign, sign.value)} ", self.pieces(side, room, inner), depth)
                return pieces
            case Convolution(first, second):
                sign = r" \mathbin{\circledS} " if isinstance(expr, Stieltjes) else r" \circledast "
                return self._within(first, room, inner, Add) + _after(
                    sign, self._within(second, room, inner, Add), inner
                )
            case Mul((first, *others)):
                pieces = self._factor(first, room, inner, Add, Convolution)
                for factor in others:
                    more = self._factor(factor, room, inner, *_SUMS)
                    gap = r" \," if isinstance(factor, Differential) else _gap(pieces[-1].text, more[0].text)
                    is_plain = isinstance(factor, Differential) or "cdot" in gap
                    pieces += _after(gap, more, inner + (6 if is_plain else 2), "" if is_plain else r"\times")
                return pieces
            case Neg(operand):
                return _after("-", self._within(operand, room, depth, Add, Neg))
            case Div(top, bottom) if room < ANY_WIDTH:
                # Too wide to stack.
                below = self._within(bottom, room, inner, *_PRODUCTS)
                return self._within(top, room, inner, Add) + _after(r" \Big/ ", below, inner)
            case Div(top, bottom):
                return [Piece(rf"\frac{{{self.inline(top)}}}{{{self.inline(bottom)}}}")]
            case Pow(base, exponent):
                return _before(self._base(base, room, inner), f"^{{{self._exponent(exponent)}}}")
            case Call() | Applied():
                return self._function(expr, room, depth)
            case Differential() | Integral() | LimitAtZero() | Derivative():
                return self._calculus(expr, room, depth)
            case MatrixEntry(matrix, _, _, index):
                return _before(_after("[", self.pieces(matrix, room, inner)), f"]_{{{index_tex(index)}}}")
        return [Piece(self._atom(expr))]

    def _function(self, expr: Expr, room: float, depth: int) -> list[Piece]:
        match expr:
            case Call("exp", (argument,)) if width(self.inline(argument)) < min(_LONGEST_EXPONENT, room):
                return [Piece(f"{self._e}^{{{self._exponent(argument)}}}")]
            case Call("sqrt", (argument,)) if room == ANY_WIDTH:
                return [Piece(rf"\sqrt{{{self.inline(argument)}}}")]
            case Call("sqrt", (argument,)):
                return _before(self._bracketed(argument, room, depth + 1), "^{1/2}")
            case Call(name, arguments):
                return self._function(Applied(Standard(name), arguments), room, depth)
            case Applied(Standard("factorial"), (argument,)):
                return _before(self._base(argument, room, depth + 1), "!")
            case Applied(function, (first, *others)):
                inside = self.pieces(first, room - 24, depth + 1)
                for argument in others:
                    inside += _after(", ", self.pieces(argument, room - 24, depth + 1), depth + 1)
                return _after(self.inline(function), _enclosed(inside, "(", ")", room))
        raise TypeError(expr)

    def _calculus(self, expr: Expr, room: float, depth: int) -> list[Piece]:
        inner = depth + 1
        match expr:
            case Differential(of):
                return _after(self._d, self.pieces(of, room, inner))
            case Integral(low, high, integrand, against):
                sign = rf"\int_{{{self._exponent(low)}}}^{{{self._exponent(high)}}} "
                body = [Piece("")] if integrand == ONE else self._within(integrand, room - width(sign), inner, *_SUMS)
                return _after(sign, body) + _after(rf" \,{self._d}", self.pieces(against, room, inner), depth + 6)
            case LimitAtZero(variable, of):
                return _after(rf"\lim_{{{self.inline(variable)} \to 0}} ", self._within(of, room - 22, inner, Add))
            case Derivative(variable, of):
                sign = rf"\frac{{{self._d}}}{{{self._d}{self.inline(variable)}}} "
                return _after(sign, self._within(of, room - 16, inner, Add, Neg))
        raise TypeError(expr)

    def _atom(self, expr: Expr) -> str:
        match expr:
            case Symbol() | Marked():
                return symbol_tex(expr, self._unicode)
            case Constant(value):
                return constant_tex(value)
            case Numeral():
                return numeral_tex(expr)
            case Infinity():
                return r"\infty"
            case Standard(name):
                return "\\" + name if name in _OPERATORS else rf"\operatorname{{{name}}}"
        raise TypeError(f"{expr} is no part of a document")

    def _exponent(self, expr: Expr) -> str:
        if isinstance(expr, Neg) and isinstance(expr.operand, Div):
            return "-" + self._exponent(expr.operand)
        if isinstance(expr, Div) and not isinstance(expr.top, Add) and not self._is_compound(expr.bottom):
            return f"{self.inline(expr.top)}/{self.inline(expr.bottom)}"
        return self.inline(expr)

    def _is_compound(self, expr: Expr) -> bool:
        return bool(expr.children) or (isinstance(expr, Constant | Numeral) and r"\times" in self._atom(expr))

    def _base(self, base: Expr, room: float, depth: int) -> list[Piece]:
        is_plain = isinstance(base, Applied) or (not base.children and not {"^", "-"} & set(self._atom(base)))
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
        return _enclosed(self.pieces(expr, room - 12, depth), *_BRACKETS[bracket_depth(expr) % len(_BRACKETS)], room)


def _enclosed(pieces: list[Piece], left: str, right: str, room: float) -> list[Piece]:
    if any(r"\frac" in piece.text or r"\int" in piece.text for piece in pieces):
        # \left and \right cannot span lines.
        sizes = (r"\left", r"\right") if len(pieces) == 1 or room == ANY_WIDTH else (r"\Bigl", r"\Bigr")
        left, right = sizes[0] + left, sizes[1] + right
    return _before(_after(left, pieces), right)


def _breaks_well(expr: Expr) -> bool:
    return isinstance(expr, Add | Mul | Neg | Relation)


def _after(text: str, pieces: Sequence[Piece], depth: int | None = None, lead: str = "") -> list[Piece]:
    return [Piece(text + pieces[0].text, depth, lead), *pieces[1:]]


def _before(pieces: Sequence[Piece], text: str) -> list[Piece]:
    return [*pieces[:-1], replace(pieces[-1], text=pieces[-1].text + text)]


def _gap(before: str, after: str) -> str:
    """Digits need a dot between them, and words a space."""
    is_derivative = after.startswith((r"\frac{d}{d", r"\frac{\mathrm{d}}"))
    if after[0].isdigit() or (before[-1].isdigit() and after.startswith(r"\frac") and not is_derivative):
        return r" \cdot "
    return r"\," if after.startswith((r"\mathrm", r"\text")) or r"\mathrm" in before or r"\text" in before else " "
