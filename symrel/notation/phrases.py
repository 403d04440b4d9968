"""One entry of `about` serves as a heading and as a phrase in a list. Only its first letter and full stop change."""

import re

_EPONYMS = {"Barlow", "Bayes", "Birnbaum", "Erlang", "Fussell", "Gini", "Laplace", "Markov", "Poisson", "Weibull"}
_FULL_STOP = re.compile(r"(?<![^\s])(?!etc\.)([^\s.]+|\S*\d)\.$")


def as_phrase(words: str) -> str:
    """Without a closing full stop, unless that ends an abbreviation such as p.a."""
    return _FULL_STOP.sub(r"\1", words)


def as_heading(words: str) -> str:
    """A first word such as pH or λ keeps its case."""
    phrase = as_phrase(words)
    return phrase[0].upper() + phrase[1:] if re.match(r"[a-z]{2,}\b", phrase) else phrase


def heading_as_phrase(words: str) -> str:
    """An acronym, a well-known name and a Heading In Title Case keep their capitals."""
    phrase = as_phrase(words)
    first = re.match(r"[A-Z][a-z]+\b", phrase)
    later = re.findall(r"\s([^\W\d_]{4,})", phrase)
    if not first or first[0] in _EPONYMS or (later and all(map(str.istitle, later))):
        return phrase
    return phrase[0].lower() + phrase[1:]
