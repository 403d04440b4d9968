"""Symbols and numbers as boxes."""

from decimal import Decimal
from fractions import Fraction

from symrel.document.maths import Marked, Numeral
from symrel.document.symbols import GREEK_NAMES, Accent, Font, Index, Sign, Symbol, Words
from symrel.model.expression import decimal_text
from symrel.write.typesetting.boxes import Accented, Digits, Letter, Mark, Operator, Row, Scripts, Space, Word


def symbol_row(node: Symbol | Marked) -> Row:
    symbol = node.function if isinstance(node, Marked) else node
    base = _letter(symbol)
    if symbol.accent is not Accent.NONE:
        base = (Accented(base, symbol.accent),)
    below, above = index_row(symbol.below), index_row(symbol.above)
    if isinstance(node, Marked):
        above += (Space.THIN,) if symbol.above and isinstance(symbol.above[-1], Words) else ()
        above += (Mark("*"),) * node.stars
        above += (Mark("′"),) * node.order if node.order < 3 else (Mark("("), Digits(str(node.order)), Mark(")"))
    return (Scripts(base, below, above),) if below or above else base


def index_row(index: Index) -> Row:
    row: Row = ()
    for part in index:
        if isinstance(part, Symbol):
            row += symbol_row(part)
        else:
            row += (Word(part.text) if isinstance(part, Words) else Mark(part.value),)
    return row


def _letter(symbol: Symbol) -> Row:
    letter = symbol.letter
    if letter in GREEK_NAMES:
        return (Letter(Symbol(letter).look),)
    if letter == Sign.DOT.value:
        return Space.THIN, Mark(letter), Space.THIN
    if symbol.font is not Font.PLAIN and letter.isascii() and letter.isalnum():
        return (Letter(letter, symbol.font),)
    if letter.isascii() and letter.isdigit():
        return (Digits(letter),)
    if letter.isascii() and len(letter) == 1 and letter.isalpha():
        return (Letter(letter),)
    return (Word(letter),)


def numeral_row(numeral: Numeral) -> Row:
    if numeral.power is None:
        return _signed(numeral.digits)
    power = Scripts((Digits("10"),), above=_signed(str(numeral.power)))
    return (power,) if numeral.digits == "1" else (*_signed(numeral.digits), Operator("×"), power)


def _signed(digits: str) -> Row:
    return (Mark("−"), Digits(digits[1:])) if digits.startswith("-") else (Digits(digits),)


def constant_row(value: Fraction) -> Row:
    """An exact number, with a power of ten in place of many zeros."""
    text = decimal_text(value)
    if text.startswith("0.0000") or (text.isdigit() and len(text) > 7 and text.endswith("000")):
        digits = text.replace(".", "").strip("0")
        return numeral_row(Numeral(f"{digits[0]}.{digits[1:]}".rstrip("."), Decimal(text).adjusted()))
    digits, _, power = text.partition("e")
    return numeral_row(Numeral(digits, int(power) if power else None))
