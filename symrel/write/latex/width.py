"""How wide a piece of TeX mathematics will be, in points at 10 pt, without running TeX. It errs on the wide side."""

import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_GLYPHS = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("()", 3.9),
    **dict.fromkeys(".[]'!il|", 3.2),
    **dict.fromkeys("cejrst", 4.7),
    "m": 8.8,
    "w": 7.5,
    "M": 10.8,
    "W": 10.9,
    ",": 4.5,
    r"\,": 1.7,
    r"\_": 4.0,
    r"\prime": 3.0,
    r"\ldots": 13.5,
    r"\int": 12.0,
    r"\sum": 16.5,
    r"\infty": 10.0,
    r"\exp": 17.0,
    r"\log": 15.0,
    r"\lim": 19.0,
    r"\quad": 10.0,
    r"\left": 3.0,
    r"\right": 3.0,
    r"\Bigl": 2.5,
    r"\Bigr": 2.5,
    r"\Big": 3.5,
    r"\sqrt": 10.0,
    r"\ ": 3.4,
}
_OPERATORS = {"+": 12.3, "-": 12.3, "=": 13.4, r"\times": 12.3, r"\circledast": 12.3, r"\circledS": 13.5, r"\cdot": 7.3}
_INVISIBLE = re.compile(r"\\(math\w+|text|upshape|overline|tilde|widehat|operatorname|ensuremath)")
_SCRIPT = 0.83


@lru_cache(maxsize=65536)
def width(tex: str) -> float:
    return _group(iter(_TOKEN.findall(tex)), script=False)


def _group(tokens: Iterator[str], script: bool) -> float:
    total = scripts = 0.0
    for token in tokens:
        if token == "}":
            break
        if token in ("^", "_"):
            scripts = max(scripts, _SCRIPT * _atom(next(tokens, ""), tokens, True) + 0.5)
        else:
            total, scripts = total + scripts + _atom(token, tokens, script), 0.0
    return total + scripts


def _atom(token: str, tokens: Iterator[str], script: bool) -> float:
    if token == "{":
        return _group(tokens, script)
    if token == r"\frac":
        return max(_atom(next(tokens), tokens, script) for _ in range(2)) + 2.5
    if token in _OPERATORS:
        return 7.8 if script else _OPERATORS[token]
    if _INVISIBLE.fullmatch(token):
        return 0
    return _GLYPHS.get(token, 8.6 if token.lstrip("\\")[:1].isupper() else 6.0 if len(token) > 1 else 5.5)
