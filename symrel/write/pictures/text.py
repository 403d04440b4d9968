"""Running text as Matplotlib reads it. Users' text stays text."""

import re
from functools import lru_cache

from matplotlib.mathtext import MathTextParser

from symrel.document.symbols import Symbol
from symrel.document.text import Emphasis, Inline, Subscript, Text
from symrel.model.expression import Expr, walk
from symrel.write.latex.maths import expression_tex


def mathtext(text: Text) -> str:
    return "".join(map(_inline, text))


def _inline(part: Inline) -> str:
    match part:
        case str():
            return _plain(part)
        case Emphasis(words):
            return _plain(words)
        case Subscript(words) if re.fullmatch(r"(?:[^\W_]|[ ,.+/()-])+", words):
            return r"$_{\mathrm{" + words.replace(" ", r"\ ") + "}}$"
        case Subscript(words):
            return _plain(f"_{{{words}}}")
    return _maths(part)


def _plain(words: str) -> str:
    return r"$\backslash$".join(part.replace("$", r"\$") for part in words.split("\\"))


def _maths(expr: Expr) -> str:
    tex = f"${expression_tex(expr, unicode=True)}$"
    return tex if _is_drawable(tex) else _plain(" ".join(node.look for node in walk(expr) if isinstance(node, Symbol)))


@lru_cache(maxsize=1024)
def _is_drawable(tex: str) -> bool:
    try:
        MathTextParser("path").parse(tex)
    except ValueError:  # an index holds a character that Matplotlib takes for markup
        return False
    return True
