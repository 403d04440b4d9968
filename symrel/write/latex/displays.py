"""A display as an `align`."""

from collections.abc import Sequence

from symrel.document.blocks import Display
from symrel.write.latex.maths import row_tex
from symrel.write.typesetting.lines import SetEquation, columns_for, set_display
from symrel.write.typesetting.typesetter import Typesetter

_NUMBER = 30.0  # the room for an equation's number, in points
_MOST_LINES_TOGETHER = 8


def display_tex(display: Display, typesetter: Typesetter, line: float, labels: Sequence[str] = ()) -> str:
    """Its rows take the `labels` in turn; without any they are not numbered."""
    room = line - (_NUMBER if labels else 0)
    equations = set_display(display, typesetter, room)
    cells = [_cell(equation, bool(labels)) for equation in equations]
    columns = columns_for(equations, room) if display.is_list else 1
    rows = [" & ".join(cells[k : k + columns]) for k in range(0, len(cells), columns)]
    if labels:
        rows = [rf"{row} \label{{{label}}}" for row, label in zip(rows, labels, strict=False)]
    name = "align" if labels else "align*"
    return f"\\begin{{{name}}}\n  " + " \\\\\n  ".join(rows) + f"\n\\end{{{name}}}"


def _cell(equation: SetEquation, is_numbered: bool) -> str:
    lines = [
        (r"&\quad {} " if equation.is_indented(k) else "&") + " ".join(row_tex(line).split())
        for k, line in enumerate(equation.lines)
    ]
    # The star keeps an equation of a few lines on one page.
    joint = (r" \notag" if is_numbered else "") + (" \\\\*" if len(lines) <= _MOST_LINES_TOGETHER else " \\\\") + "\n  "
    return f"{row_tex(equation.left)} {joint.join(lines)}".lstrip()
