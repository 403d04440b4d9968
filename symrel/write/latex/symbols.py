"""Symbols and numbers in TeX."""

import re
from decimal import Decimal
from fractions import Fraction

from symrel.document.maths import Marked, Numeral
from symrel.document.symbols import GREEK_NAMES, Accent, Font, Index, Sign, Symbol, Words
from symrel.model.expression import decimal_text
from symrel.write.latex.text import escape

_FONTS = {Font.SANS: r"\mathsf", Font.SCRIPT: r"\mathcal", Font.BOLD: r"\mathbf"}
_ACCENTS = {Accent.BAR: r"\overline", Accent.TILDE: r"\tilde", Accent.HAT: r"\widehat"}
_SIGNS = {Sign.DOTS: r"\ldots", Sign.DOT: r"\cdot"}


def symbol_tex(node: Symbol | Marked, unicode: bool = False) -> str:
    """With `unicode`, letters outside ASCII are left for Matplotlib to draw."""
    symbol = node.function if isinstance(node, Marked) else node
    tex = _letter(symbol, unicode)
    if symbol.accent in _ACCENTS:
        tex = f"{_ACCENTS[symbol.accent]}{{{tex}}}"
    if symbol.below:
        tex += f"_{{{index_tex(symbol.below, unicode)}}}"
    above = index_tex(symbol.above, unicode)
    if isinstance(node, Marked):
        after_word = r"\," if symbol.above and isinstance(symbol.above[-1], Words) else ""
        above += after_word + "*" * node.stars + (r"\prime" * node.order if node.order < 3 else f"({node.order})")
    return f"{tex}^{{{above}}}" if above else tex


def index_tex(index: Index, unicode: bool = False) -> str:
    tex = ""
    for part in index:
        if isinstance(part, Symbol):
            more = symbol_tex(part, unicode)
        else:
            more = _word(part.text, unicode) if isinstance(part, Words) else _SIGNS.get(part, part.value)
        ends_in_macro = re.search(r"\\[A-Za-z]+$", tex) and more[:1].isalpha()
        tex += f" {more}" if ends_in_macro else more
    return tex


def _letter(symbol: Symbol, unicode: bool) -> str:
    letter = symbol.letter
    if letter in GREEK_NAMES:
        return "\\" + letter
    if letter == Sign.DOT.value:
        return r"\,\cdot\,"
    if symbol.font in _FONTS and letter.isascii() and letter.isalnum():
        return f"{_FONTS[symbol.font]}{{{letter}}}"
    if letter.isascii() and (letter.isdigit() or (len(letter) == 1 and letter.isalpha())):
        return letter
    return _word(letter, unicode) if letter else "{}"


def _word(word: str, unicode: bool) -> str:
    if unicode or re.fullmatch(r"\w+", word, re.ASCII):
        return r"\mathrm{" + word.replace("_", r"\_") + "}"
    return rf"\text{{\upshape {escape(word)}}}"


def numeral_tex(numeral: Numeral) -> str:
    if numeral.power is None:
        return numeral.digits
    power = f"10^{{{numeral.power}}}"
    return power if numeral.digits == "1" else rf"{numeral.digits} \times {power}"


def constant_tex(value: Fraction) -> str:
    """An exact number, with a power of ten in place of many zeros."""
    text = decimal_text(value)
    if text.startswith("0.0000") or (text.isdigit() and len(text) > 7 and text.endswith("000")):
        digits = text.replace(".", "").strip("0")
        return numeral_tex(Numeral(f"{digits[0]}.{digits[1:]}".rstrip("."), Decimal(text).adjusted()))
    digits, _, power = text.partition("e")
    return numeral_tex(Numeral(digits, int(power) if power else None))
