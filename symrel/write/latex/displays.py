"""Displayed equations, broken to fit the line."""

from collections.abc import Sequence

from symrel.document.blocks import Display
from symrel.document.maths import Compared, Relation
from symrel.model.expression import Add, Expr
from symrel.write.latex.maths import Piece, Typesetter
from symrel.write.latex.width import width

_NUMBER = 30.0  # the room for an equation's number, in points
_EQUALS = 14.0
_INDENT = 24.0
_COMMA = 3.0
_BETWEEN_COLUMNS = 14.0
_MOST_LINES_TOGETHER = 8


def display_tex(display: Display, typesetter: Typesetter, line: float, labels: Sequence[str] = ()) -> str:
    """An `align`. Its rows take the `labels` in turn; without any they are not numbered."""
    room = line - _COMMA - (_NUMBER if labels else 0)
    sides = [_sides(equation, typesetter) for equation in display.equations]
    if max(width(left) for left, _ in sides) > 0.45 * room or not all(left for left, _ in sides):
        sides = [("", equation) for equation in display.equations]
    lefts = max(width(left) + _EQUALS if left else 0 for left, _ in sides)
    marks = [*"," * (len(sides) - 1), display.closing]
    cells = [
        _cell(left, _lines(right, typesetter, room - lefts), mark, bool(labels))
        for (left, right), mark in zip(sides, marks, strict=True)
    ]
    columns = _columns(sides, typesetter, room) if display.is_list else 1
    rows = [" & ".join(cells[k : k + columns]) for k in range(0, len(cells), columns)]
    if labels:
        rows = [rf"{row} \label{{{label}}}" for row, label in zip(rows, labels, strict=False)]
    name = "align" if labels else "align*"
    return f"\\begin{{{name}}}\n  " + " \\\\\n  ".join(rows) + f"\n\\end{{{name}}}"


def _sides(equation: Relation, typesetter: Typesetter) -> tuple[str, Expr]:
    """What goes before the aligned sign, if anything does, and the rest."""
    first, *others = equation.sides
    if equation.sign is not Compared.EQUAL or isinstance(first, Add):
        return "", equation
    return typesetter.inline(first), others[0] if len(others) == 1 else Relation(tuple(others))


def _columns(sides: Sequence[tuple[str, Expr]], typesetter: Typesetter, room: float) -> int:
    """As many as fit side by side."""
    widths = [(width(left) + _EQUALS * bool(left), width(typesetter.inline(right)) + _COMMA) for left, right in sides]
    for count in range(min(4, len(sides)), 1, -1):
        columns = (widths[k::count] for k in range(count))
        needed = sum(max(left for left, _ in own) + max(right for _, right in own) for own in columns)
        if needed + _BETWEEN_COLUMNS * (count - 1) <= room:
            return count
    return 1


def _cell(left: str, lines: Sequence[str], mark: str, is_numbered: bool) -> str:
    first, *others = lines
    onward = [f"&{line}" if left and line.startswith("=") else rf"&\quad {{}} {line}" for line in others]
    # The star keeps an equation of a few lines on one page.
    joint = (r" \notag" if is_numbered else "") + (" \\\\*" if len(others) < _MOST_LINES_TOGETHER else " \\\\") + "\n  "
    return joint.join([f"{left} &= {first}" if left else f"&{first}", *onward]) + mark


def _lines(expr: Expr, typesetter: Typesetter, room: float) -> list[str]:
    """Break at the outermost sign that leaves a line reasonably full."""
    if width(text := typesetter.inline(expr)) <= room:
        return [text]
    lines: list[str] = []
    line: list[Piece] = []
    for piece in typesetter.pieces(expr, room - _INDENT):
        line.append(piece)
        while _width(line) > room - _INDENT / 2 * bool(lines):
            if not (breaks := [k for k in range(1, len(line)) if line[k].depth is not None]):
                break
            cut = min(breaks, key=lambda k: (line[k].depth or 0) * 0.2 * room - _width(line[:k]))
            lines.append("".join(part.text for part in line[:cut]))
            line = [Piece(f"{line[cut].lead} {line[cut].text}".strip()), *line[cut + 1 :]]
    return [*lines, "".join(part.text for part in line)]


def _width(pieces: Sequence[Piece]) -> float:
    return sum(width(piece.text) for piece in pieces)
