"""Running text. A string in it is always plain text, whoever wrote it."""

import re
from dataclasses import dataclass

from symrel.model.expression import Expr


@dataclass(frozen=True)
class Emphasis:
    text: str


@dataclass(frozen=True)
class Subscript:
    text: str


Inline = str | Emphasis | Subscript | Expr
Text = tuple[Inline, ...]

# A short symbol, and not a word as in under_repair
_SUBSCRIPTED = re.compile(r"(?<![^\W_])(?<!_)([^\W\d_]|[A-Z][^\W_]{1,2})_(?:\{([^{}]+)\}|([^\W_]+)(?![\w]))")


def with_subscripts(label: str) -> Text:
    """A state's label, in which F_r and F_{w,r} have subscripts."""
    parts: list[Inline] = []
    done = 0
    for match in _SUBSCRIPTED.finditer(label):
        parts += [label[done : match.end(1)], Subscript(match[2] or match[3])]
        done = match.end()
    return (*parts, label[done:]) if label[done:] else tuple(parts)
