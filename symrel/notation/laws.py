"""What a law is called in a sentence or a table."""

from symrel.laws.base import Law
from symrel.laws.shifted import Shifted
from symrel.notation.sentences import say


def law_name(law: Law) -> str:
    inner = law_name(law.law) if isinstance(law, Shifted) else ""
    return "".join(map(str, say("records_law", name=law.name, inner=inner)))
