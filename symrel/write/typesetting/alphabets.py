"""Unicode's mathematical alphabets, for formats in which a letter has no font of its own."""

import unicodedata

from symrel.document.symbols import Font

_FONTS = {Font.SANS: "SANS-SERIF", Font.SCRIPT: "SCRIPT", Font.BOLD: "BOLD"}


def in_font(text: str, font: Font) -> str:
    return text if font is Font.PLAIN else "".join(_character(c, _FONTS[font]) for c in text)


def _character(character: str, font: str) -> str:
    name = unicodedata.name(character).removeprefix("LATIN ").replace("LETTER ", "")
    for full_name in (f"MATHEMATICAL {font} {name}", f"{font} {name}"):
        try:
            return unicodedata.lookup(full_name)
        except KeyError:
            continue
    return character
