"""Symbols for one model. symrel's own letters step aside where they would look like one of the user's names."""

import re
from collections.abc import Collection
from functools import cached_property

from symrel.model.expression import Name
from symrel.model.records import Model
from symrel.model.spelling import split_name
from symrel.write.latex.text import GREEK_MACROS, escape

_LONGEST_STATE = 14
_FIRST_CHOICES = {
    "p": ("p", "P", "pi", r"\mathsf{p}"),
    "mu": ("mu", "psi", "theta", r"\mathsf{u}"),
    "m": ("m", "k", "kappa", r"\mathsf{m}"),
    "n": ("n", "nu", r"\mathsf{n}"),
    "x": ("x", "y", "z", r"\mathsf{x}"),
    "v": ("v", r"\mathsf{v}"),
    "w": ("w", "omega", r"\mathsf{w}"),
    "Lambda": ("Lambda", "Theta", "Omega", r"\mathsf{R}"),
    "T": ("T", r"\mathcal{T}"),
    "N": ("N", r"\mathcal{N}"),
    "D": ("D", r"\mathcal{D}"),
}


def name_tex(name: str, unicode: bool = False) -> str:
    """lambda1 gives \\lambda_{1}. With `unicode`, letters outside ASCII are left for Matplotlib to draw."""
    base, subscript = split_name(name)
    if not subscript:
        return _word(base, unicode)
    if match := re.fullmatch(r"([^\d_]+)([0-9]+)", subscript):
        return f"{_word(base, unicode)}_{{{_word(match[1], unicode)}_{{{match[2]}}}}}"
    return f"{_word(base, unicode)}_{{{_word(subscript, unicode)}}}"


def _word(word: str, unicode: bool = False) -> str:
    if word in GREEK_MACROS:
        return "\\" + word
    if word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha())):
        return word
    if unicode or re.fullmatch(r"\w+", word, re.ASCII):
        return r"\mathrm{" + word.replace("_", r"\_") + "}"
    return rf"\text{{\upshape {escape(word)}}}"


class Notation:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._subscripts: dict[str, list[str]] = {}
        for name in (*model.parameters, *model.clocks, *model.measures):
            base, subscript = split_name(name)
            self._subscripts.setdefault(base, []).append(subscript)
        self._letters = {role: self._letter(role) for role in _FIRST_CHOICES}

    def _letter(self, role: str) -> str:
        states = self._subscripts_of_states

        def clashes(subscript: str) -> bool:
            pair = any(subscript[:k] in states and subscript[k:] in states for k in range(1, len(subscript)))
            if role in ("N", "D", "x", "Lambda"):
                return subscript.isdigit()
            return pair if role == "p" else subscript in states or (role == "m" and pair)

        letter = next(c for c in _FIRST_CHOICES[role] if not any(map(clashes, self._subscripts.get(c, ()))))
        return "\\" + letter if letter in GREEK_MACROS else letter

    def letter(self, role: str) -> str:
        return self._letters[role]

    @cached_property
    def time(self) -> str:
        """t, unless a parameter of that name means something else."""
        horizons = [query.time for query in self.model.queries() if query.time]
        is_horizon = Name("t") in horizons and "t" not in self.model.structural and len(set(horizons)) == 1
        free = [_word(letter) for letter in ("t", "u", "tau") if "" not in self._subscripts.get(letter, ())]
        return "t" if is_horizon else next(iter(free), r"\mathsf{t}")

    @cached_property
    def has_long_states(self) -> bool:
        """Then formulas number the states, and the table of states gives the names."""
        return any(len(s) > _LONGEST_STATE or "," in s or "U+" in escape(s) for s in self.model.chain.tags)

    def state(self, state: str) -> str:
        return str(self.model.chain.position[state]) if self.has_long_states else _word(state)

    def states(self, *states: str, shared: bool = False) -> str:
        """p_{12}, but p_{1,12} and p_{11,2}. A letter that is `shared` with single states has m_{1,0} beside m_{10}."""
        parts = [self.state(state) for state in states]
        is_clear = all(len(part) == 1 for part in parts) and not (
            shared and "".join(parts) in self._subscripts_of_states
        )
        return ("" if is_clear else ",").join(parts)

    @cached_property
    def _subscripts_of_states(self) -> Collection[str]:
        chain = self.model.chain
        return set(map(str, chain.position.values())) if self.has_long_states else chain.tags

    def process(self, base: str) -> str:
        """The letter of a measure's function of time, in sans serif if the derivation has that letter too."""
        tex = name_tex(base)
        return (
            rf"\mathsf{{{base}}}" if tex in ("M", "Q", "q", r"\phi", *self._letters.values()) and base != "T" else tex
        )

    @property
    def euler(self) -> str:
        return r"\mathrm{e}" if "" in self._subscripts.get("e", ()) else "e"

    def label(self, name: str) -> str:
        """A tag or a counter as a superscript: its name if that is short, or else a number."""
        if len(escape(name)) <= _LONGEST_STATE:
            return rf"\text{{\upshape {escape(name)}}}"
        labels = dict.fromkeys(query.label for query in self.model.queries())
        return f"[{list(labels).index(name) + 1}]"

    def law(self, clock: str) -> str:
        """The distribution function of a clock: G for the density g."""
        base, subscript = split_name(clock)
        upper = base.title() + (f"_{subscript}" if subscript else "")
        is_letter = (len(base) == 1 and base.isascii()) or base.title() in GREEK_MACROS
        if base.islower() and is_letter and subscript not in self._subscripts.get(base.title(), ()):
            return name_tex(upper)
        return rf"\mathsf{{F}}_{{{name_tex(clock)}}}"

    def survival(self, clock: str) -> str:
        letter, underscore, subscript = self.law(clock).partition("_")
        return rf"\overline{{{letter}}}{underscore}{subscript}"
