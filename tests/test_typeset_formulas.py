"""What a reader pastes is the TeX itself. So read it back, line breaks and all, and work it out."""

import math
import os
import re
from fractions import Fraction

import pytest

import symrel
from symrel.paper.build import latex_fragment
from tests import oracle
from tests.helpers import close

SCALE = int(os.environ.get("SYMREL_TEST_SCALE", 1))
MEASURES = {"MTSF": "T", "Var": "Var", "A": "A", "F": "F", "V": "V"}
TOKEN = re.compile(
    r"""(?P<transform>[gh])\^\{\*(?P<order>(?:\\prime)*|\(\d+\))\}
      | (?P<symbol>(?:\\tilde\{[^{}]+\}|\\mu|\\Lambda|[pmnwxvTND])_\{[^{}]+\}
                   (?:\^\{(?:\([^{}]*\)|\\(?:mathrm|text)\{[^{}]*\})\})?)
      | (?P<number>[\d.]+) | (?P<name>[abcpq]) | (?P<sign>\\frac|[-+*/^(){}]) | (?P<other>\S)""",
    re.VERBOSE,
)


def equations(tex):
    """(left side, last right side) of each equation."""
    for display in re.findall(r"\\begin\{align\*?\}(.*?)\\end\{align", tex, re.S):
        display = re.sub(r"\\label\{[^}]*\}|\\notag|\\left|\\right|\\Big[lr]?|\\,", "", display)
        display = re.sub(r"\\\\\*?\s*&(\\quad \{\}|(?==))", " ", display)
        for cell in re.split(r"\\\\\n| & ", re.sub(r"\\times|\\cdot", "*", display)):
            if not re.search(r"\\ne | > ", cell):  # a condition
                left, *_, right = (side.strip() for side in cell.replace("&", "").split("="))
                yield left, right


class Reader:
    def __init__(self, data, tex):
        self.laws, self.defined = oracle.erlangs(data), dict(equations(tex))
        self.known = {}

    def transform(self, clock, order, x):
        shape, rate = self.laws[clock]
        return (-1) ** order * math.prod(range(shape, shape + order)) * rate**shape / (rate + x) ** (shape + order)

    def symbol(self, name):
        if name not in self.known:
            self.known[name] = self.value(self.defined[name])
        return self.known[name]

    def value(self, tex):
        """Juxtaposition is a product, and a / b c is read as a / (b c), as on a page."""
        tokens = list(TOKEN.finditer(tex + ")"))[::-1]

        def takes(*signs):
            return tokens[-1][0] in signs and tokens.pop()[0]

        def bracketed():
            result = -quotient() if takes("-") else quotient()
            while sign := takes("+", "-"):
                result += quotient() * (1 if sign == "+" else -1)
            assert takes(")", "}"), tex
            return result

        def quotient():
            result = product()
            while takes("/"):
                result /= product()
            return result

        def product():
            result = Fraction(1)
            while tokens[-1][0] not in "+-/)}":
                takes("*")
                factor = atom()
                result *= factor ** atom() if takes("^") else factor
            return result

        def atom():
            token = tokens.pop()
            if token["transform"]:
                order = int(token["order"][1:-1]) if "(" in token["order"] else token["order"].count("prime")
                return self.transform(token["transform"], order, atom())
            if token[0] == r"\frac":
                return atom() / atom()
            if token[0] in "({":
                return bracketed()
            return Fraction(token[0]) if token["number"] else self.symbol(token[0])

        return bracketed()


@pytest.mark.parametrize("seed", range(24 * SCALE))
def test_every_printed_form_of_each_measure_has_its_value(seed):
    data = oracle.random_model(seed, measures={name: oracle.MEASURES[key] for name, key in MEASURES.items()})
    tex, truth = latex_fragment(symrel.Model.from_dict(data)), oracle.long_run_truth(data)
    # Entries of a matrix exponential have no formula to read, but the particular case does not need them.
    has_cycle = r"\mathbf{E}" in tex
    reader = Reader(data, tex)
    values = {re.sub(r"\\mathrm\{(\w+)\}", r"\1", left): None for left, _ in equations(tex)}
    assert set(MEASURES) <= set(values) or truth["T"] == 0
    for left, right in equations(tex.partition("{Particular case}")[2] if has_cycle else tex):
        if (name := re.sub(r"\\mathrm\{(\w+)\}", r"\1", left)) in MEASURES:
            found = math.inf if right == r"\infty" else float(reader.value(right))
            assert found == close(truth[MEASURES[name]]), (name, right)
