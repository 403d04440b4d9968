"""Expressions as TeX, and displays of them that break to fit the line. They need amsmath and no macro."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from symrel.errors import TooLargeError
from symrel.model.expression import Add, Call, Constant, Div, Expr, Mul, Name, Neg, Pow, decimal_text, walk
from symrel.notation.names import name_tex
from symrel.write.latex.width import width

# The text width of a 10 pt article is 345 pt; the rest is for the equation's number.
LINE = 312.0
NARROW_LINE = 230.0
_ANY_WIDTH = float("inf")
_INDENT = 24.0
_LONGEST_EXPONENT = 110.0
_MOST_DIGITS = 30
_RELATIONS = ("=", r"\ne", ">")


@dataclass(frozen=True)
class Tex(Expr):
    text: str


@dataclass(frozen=True)
class Joined(Expr):
    """Parts with a sign between them at which a line may break: = or a convolution, or none as in an integral."""

    sign: str
    parts: tuple[Expr, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.parts


@dataclass(frozen=True)
class Applied(Expr):
    """A function's TeX, followed by its bracketed argument."""

    head: str
    argument: Expr

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.argument,)


def equal(*parts: Expr) -> Expr:
    return Joined("=", parts)


@dataclass(frozen=True)
class _Piece:
    """A line may break before it if it has a `depth`, and then starts with `lead`."""

    text: str
    depth: int | None = None
    lead: str = ""


class Typesetter:
    def __init__(self, leaf: Callable[[Any], str] = str, unicode: bool = False, euler: str = "e") -> None:
        self._leaf, self._unicode, self._euler = leaf, unicode, euler
        self._inline: dict[int, tuple[Expr, str]] = {}

    def inline(self, expr: Expr) -> str:
        # Breaking a line asks for every part many times over.
        if id(expr) not in self._inline:
            self._inline[id(expr)] = expr, "".join(piece.text for piece in self._pieces(expr, _ANY_WIDTH, 0))
        return self._inline[id(expr)][1]

    def _pieces(self, expr: Expr, room: float, depth: int) -> list[_Piece]:
        if room < _ANY_WIDTH and (text := self.inline(expr)) and width(text) <= room * (1 if _is_solid(expr) else 0.45):
            return [_Piece(text)]
        inner = depth + 1
        match expr:
            case Add((first, *others)):
                pieces = self._pieces(first, room, inner)
                for term in others:
                    sign, operand = ("-", term.operand) if isinstance(term, Neg) else ("+", term)
                    pieces += _after(f" {sign} ", self._within(operand, room, inner, Add, Neg), depth)
                return pieces
            case Joined(sign, (first, *others)):
                bracketed = () if sign in _RELATIONS else (Add,)
                pieces = self._within(first, room, inner, *bracketed)
                for part in others:
                    where = depth if sign in _RELATIONS else inner if sign else depth + 6
                    pieces += _after(f" {sign} " if sign else " ", self._within(part, room, inner, *bracketed), where)
                return pieces
            case Mul((first, *others)):
                pieces = self._factor(first, room, inner, Add)
                for factor in others:
                    more = self._factor(factor, room, inner, Add, Neg)
                    gap = _gap(pieces[-1].text, more[0].text)
                    pieces += _after(gap, more, inner + 2, "" if "cdot" in gap else r"\times")
                return pieces
            case Neg(operand):
                return _after("-", self._within(operand, room, depth, Add, Neg), None)
            case Div(top, bottom) if room < _ANY_WIDTH:
                # Too wide to stack.
                below = self._within(bottom, room, inner, Add, Neg, Mul, Div)
                return self._within(top, room, inner, Add) + _after(r" \Big/ ", below, inner)
            case Div(top, bottom):
                return [_Piece(rf"\frac{{{self.inline(top)}}}{{{self.inline(bottom)}}}")]
            case Pow(base, exponent):
                *pieces, last = self._base(base, room, inner)
                return [*pieces, _Piece(f"{last.text}^{{{self._exponent(exponent)}}}", last.depth, last.lead)]
            case Call("exp", (argument,)) if width(self.inline(argument)) < _LONGEST_EXPONENT:
                return [_Piece(f"{self._euler}^{{{self._exponent(argument)}}}")]
            case Call("sqrt", (argument,)):
                if room < _ANY_WIDTH:
                    return self._pieces(Pow(argument, Tex("1/2")), room, depth)
                return [_Piece(rf"\sqrt{{{self.inline(argument)}}}")]
            case Call(name, (argument,)):
                head = "\\" + name if name in ("exp", "log") else name_tex(name, self._unicode) + "^{*}"
                return self._pieces(Applied(head, argument), room, depth)
            case Applied(head, argument):
                return _after(head, self._bracketed(argument, room, inner), None)
        return [_Piece(self._atom(expr))]

    def _atom(self, expr: Expr) -> str:
        if isinstance(expr, Constant):
            return _constant(expr.value)
        if isinstance(expr, Name):
            return name_tex(expr.id, self._unicode)
        return expr.text if isinstance(expr, Tex) else self._leaf(expr)

    def _exponent(self, expr: Expr) -> str:
        if isinstance(expr, Neg) and isinstance(expr.operand, Div):
            return "-" + self._exponent(expr.operand)
        if isinstance(expr, Div) and not isinstance(expr.top, Add) and not _is_compound(expr.bottom):
            return f"{self.inline(expr.top)}/{self.inline(expr.bottom)}"
        return self.inline(expr)

    def _base(self, base: Expr, room: float, depth: int) -> list[_Piece]:
        plain = isinstance(base, Applied) or (not base.children and "^" not in self._atom(base))
        return self._pieces(base, room, depth) if plain else self._bracketed(base, room, depth)

    def _factor(self, expr: Expr, room: float, depth: int, *bracketed: type) -> list[_Piece]:
        """A fraction written with a slash needs brackets, lest the next factor seem to be in its denominator."""
        is_slashed = isinstance(expr, Div) and len(self._pieces(expr, room, depth)) > 1
        return self._within(expr, room, depth, *bracketed, *[Div] * is_slashed)

    def _within(self, expr: Expr, room: float, depth: int, *bracketed: type) -> list[_Piece]:
        is_product = not expr.sign if isinstance(expr, Joined) else isinstance(expr, Constant) and _is_compound(expr)
        if isinstance(expr, bracketed) or (is_product and Mul in bracketed):
            return self._bracketed(expr, room, depth)
        return self._pieces(expr, room, depth)

    def _bracketed(self, expr: Expr, room: float, depth: int) -> list[_Piece]:
        first, *others = self._pieces(expr, room - 12, depth)
        left, right = "(", ")"
        if any(r"\frac" in piece.text or r"\int" in piece.text for piece in (first, *others)):
            # \left and \right cannot span lines.
            left, right = (r"\Bigl(", r"\Bigr)") if others and room < _ANY_WIDTH else (r"\left(", r"\right)")
        pieces = [_Piece(left + first.text), *others]
        return [*pieces[:-1], _Piece(pieces[-1].text + right, pieces[-1].depth, pieces[-1].lead)]

    def lines(self, expr: Expr, room: float) -> list[str]:
        """Break at the outermost sign that leaves a line reasonably full."""
        if width(text := self.inline(expr)) <= room:
            return [text]
        room -= _INDENT
        lines: list[str] = []
        line: list[_Piece] = []
        for piece in self._pieces(expr, room - 14, 0):
            line.append(piece)
            while _width(line) > room:
                breaks = [k for k in range(1, len(line)) if line[k].depth is not None]
                if not breaks:
                    raise TooLargeError("a single symbol is wider than the line")
                cut = min(breaks, key=lambda k: (line[k].depth or 0) * 0.2 * room - _width(line[:k]))
                lines.append("".join(part.text for part in line[:cut]))
                line = [_Piece(f"{line[cut].lead} {line[cut].text}".strip()), *line[cut + 1 :]]
        return [*lines, "".join(part.text for part in line)]

    def display(self, equations: Sequence[tuple[str, Expr]], labels: Iterable[str] = ()) -> str:
        """An `align` of (left side, right side). With `labels` each is numbered; without, short ones share a line."""
        tags = [rf" \label{{{label}}}" for label in labels]
        lefts = max(width(left) for left, _ in equations) + 14
        widest = lefts + max(width(self.inline(right)) for _, right in equations)
        columns = 1 if tags else max(1, min(3, int(LINE / (widest + 8))))
        cells = []
        for k, (left, right) in enumerate(equations):
            try:
                first, *others = self.lines(right, LINE - lefts)
            except TooLargeError:  # a part that just fits was kept whole, and its sign does not fit beside it
                first, *others = self.lines(right, NARROW_LINE)
            onward = [f"&{line}" if left and line.startswith("=") else rf"&\quad {{}} {line}" for line in others]
            # The star keeps an equation of a few lines on one page.
            joint = (r" \notag" if tags else "") + " \\\\" + "*" * (len(others) < 8) + "\n  "
            cells.append(
                joint.join([f"{left} &= {first}" if left else f"&{first}", *onward]) + "".join(tags[k : k + 1])
            )
        rows = [" & ".join(cells[k : k + columns]) for k in range(0, len(cells), columns)]
        name = "align" if tags else "align*"
        return f"\\begin{{{name}}}\n  " + " \\\\\n  ".join(rows) + f"\n\\end{{{name}}}"


def has_long_number(expr: Expr) -> bool:
    """Whether a number has more significant digits than anyone would read, as a rate to the power 100 has."""

    def is_long(value: Fraction) -> bool:
        if max(abs(value.numerator), value.denominator).bit_length() > 2000:
            return True
        return len(decimal_text(value).partition("e")[0].replace(".", "").strip("-0")) > _MOST_DIGITS

    return any(isinstance(node, Constant) and is_long(node.value) for node in walk(expr))


def _is_compound(expr: Expr) -> bool:
    return r"\times" in _constant(expr.value) if isinstance(expr, Constant) else bool(expr.children)


def _is_solid(expr: Expr) -> bool:
    """What reads badly once it is broken."""
    return not isinstance(expr, Add | Mul | Neg | Joined)


def _after(text: str, pieces: list[_Piece], depth: int | None, lead: str = "") -> list[_Piece]:
    return [_Piece(text + pieces[0].text, depth, lead), *pieces[1:]]


def _width(pieces: Sequence[_Piece]) -> float:
    return sum(width(piece.text) for piece in pieces)


def _gap(before: str, after: str) -> str:
    """Digits need a dot between them, and words a space."""
    if after[0].isdigit() or (before[-1].isdigit() and after.startswith(r"\frac")):
        return r" \cdot "
    return r"\," if after.startswith((r"\mathrm", r"\text")) or r"\mathrm" in before or r"\text" in before else " "


def _constant(value: Fraction) -> str:
    text = decimal_text(value)
    if text.startswith("0.0000") or (text.isdigit() and len(text) > 7 and text.endswith("000")):
        digits = text.replace(".", "").strip("0")
        text = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{Decimal(text).adjusted()}"
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return mantissa
    return f"10^{{{exponent}}}" if mantissa == "1" else rf"{mantissa} \times 10^{{{exponent}}}"
