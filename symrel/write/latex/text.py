"""Users' text as TeX that prints that text, with pdflatex and no package."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from symrel.model.spelling import GREEK
from symrel.numeric import near_one
from symrel.numeric.arithmetic import Number
from symrel.numeric.near_one import Real

_NO_MACRO = {"omicron", *"Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi".split()}
GREEK_MACROS = frozenset(GREEK.values()) - _NO_MACRO

_MATH = {"\\": r"\backslash", "~": r"\sim", "<": "<", ">": ">", "|": "|", "$": r"\mathdollar", "{": r"\{", "}": r"\}"}
_MATH |= {letter: "\\" + name for letter, name in GREEK.items() if name in GREEK_MACROS}
_MATH |= {"\u2212": "-", "\u00d7": r"\times", "\u00b7": r"\cdot", "\u2264": r"\le", "\u2265": r"\ge", "\u00b5": r"\mu"}
_MATH |= {"\u2192": r"\to", "\u221e": r"\infty", "\u00b1": r"\pm", "\u00b0": r"^\circ", "\u2032": "'"}
_MATH |= {"\u00b2": "{}^2", "\u00b3": "{}^3"}
_TEXT = {c: "\\" + c for c in "&%#_"} | {c: "{" + c + "}" for c in "[]*`"} | {"^": r"\^{}", '"': "''"}
_TEXT |= {"\u2013": "--", "\u2014": "---", "\u2018": "{`}", "\u2019": "'", "\u201c": "{``}", "\u201d": "''"}
_TEXT |= {c: f"{{\\{macro}}}" for c, macro in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)}
_TEXT |= {c: rf"\ensuremath{{{tex}}}" for c, tex in _MATH.items()}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)
_LONGEST_WORD = 16
_MOST_NINES = 11  # nobody can count more


def escape(text: str, breakable: bool = False) -> str:
    """A character that pdflatex has no glyph for appears as its code point."""
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(_word(word, breakable) for word in words)


def _word(word: str, breakable: bool) -> str:
    characters = [_character(c) for c in re.sub('^"(?=.)', "\u201c", word)]
    joint = r"\allowbreak{}" if breakable and (len(word) > _LONGEST_WORD or "U+" in "".join(characters)) else ""
    text = joint.join(characters)
    return re.sub("-(?=-)", "-{}", text) if "--" in word else text


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if " " < character <= "~":
        return character
    if unicodedata.decomposition(character).startswith("<sub>"):
        return rf"\ensuremath{{{{}}_{{\text{{{_character(unicodedata.normalize('NFKC', character))}}}}}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    return f"{{[U+{ord(character):04X}]}}"


def comment(text: str) -> str:
    """Text for a one-line comment in any of the languages that symrel writes."""
    return "".join(c if c.isprintable() else " " for c in text)


def digits_to_show(values: Iterable[Real]) -> int:
    """Six significant digits, and more where the values agree in those with each other or with 1."""
    finite = sorted(value for value in values if 0 < abs(float(value)) < math.inf)
    if not finite:
        return 6
    spread = (float(finite[-1]) - float(finite[0])) / max(abs(float(finite[0])), abs(float(finite[-1])))
    to_tell_apart = min(15, 3 - math.floor(math.log10(spread))) if spread > 1e-14 else 0
    return max(near_one.digits_needed(finite, 6), to_tell_apart)


def in_columns(values: Sequence[Real], last_place: int) -> list[str]:
    """Numbers that stand together, all to the same decimal place, unless that takes too many zeros or nines."""
    are_near_one = all(0.1 < abs(float(value)) < 1000 for value in values)
    if (-_MOST_NINES - 3 if are_near_one else -9) <= last_place <= 2 and all(abs(float(v)) < 1e7 for v in values):
        with near_one.decimal_context():
            return [f"{round(near_one.as_decimal(value), -last_place) + 0:.{max(0, -last_place)}f}" for value in values]
    return [number(value, 6 if near_one.distance(value) < 0.1 else digits_to_show(values)) for value in values]


def number(value: Number, digits: int = 6) -> str:
    """A number in maths mode. mpmath numbers may lie beyond the range of floats."""
    if hasattr(value, "context"):
        text = value.context.nstr(value, digits) if value.context.isfinite(value) else str(float(value))
    elif abs(float(value) - 1) < 10.0**-_MOST_NINES and near_one.distance(value):
        return f"1 {'-' if value < 1 else '+'} {number(near_one.distance(value), 4)}"
    else:
        text = near_one.rounded(value, max(digits, near_one.digits_needed([value], min(digits, 6))))
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    power = f"10^{{{int(exponent or 0)}}}"
    return mantissa if not exponent else power if mantissa == "1" else rf"{mantissa} \times {power}"
