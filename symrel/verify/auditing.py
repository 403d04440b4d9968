"""Testing printed formulas against the model.

Two different rational functions agree at a random nine-digit point with a probability of about their degree in
1e8 (Schwartz, 1980). So exact agreement at three such points, under made-up laws, shows an identity, and
one such as sum(p) = 1 needs no special treatment.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy

from symrel.errors import AccuracyError, SymrelError, TooLargeError, UnsupportedError
from symrel.kernel.symbols import SYMPY, LawFunction
from symrel.model.expression import Call, Expr, Name, as_text, evaluate
from symrel.model.records import Model, Query, require_model
from symrel.progress import progress
from symrel.solve.solution import Solution
from symrel.verify.claims import Claim, Mean, Symbol, faults, read_claims
from symrel.verify.mending import edits
from symrel.verify.trials import DIGITS, Inexact, Trial, trials

_MOST_EDITS = 5000


@dataclass(frozen=True)
class Finding:
    """`verdict` is "holds", "particular" (only for the particular case's laws) or "fails"."""

    of: str
    verdict: str
    note: str = ""
    line: int | None = None
    reason: str | None = None
    counterexample: dict[str, Any] | None = None
    right: str | None = None
    edit: str | None = None


def audit(model: Model, claims: Any) -> list[Finding]:
    """`claims` is the path of a claims file, or the list that one would hold."""
    require_model(model)
    read = read_claims(model, claims)
    auditor = _Auditor(model)
    return [auditor.finding(claim) for claim in progress(read, "claims")]


def _sides(trial: Trial, claim: Claim) -> tuple[Any, Any, bool]:
    """The true value, the printed one (None if it is undefined), and whether they agree."""
    try:
        true = trial.value(claim.of, claim.where)
        try:
            printed = trial.value(claim.equals, claim.where)
        except (ZeroDivisionError, OverflowError):
            return true, None, False
    except Inexact:
        return _sides(trial.approximate, claim)
    size = abs(true) if true and printed else 1  # a side that is exactly 0 gives no scale
    is_close = not trial.exact and abs(true - printed) <= 10.0 ** (12 - DIGITS) * size < float("inf")
    return true, printed, true == printed or is_close


def _disagreement(among: Sequence[Trial], claim: Claim) -> dict[str, Any] | None:
    for trial in among:
        # The defaults may be special, with a zero or two equal rates; then they prove nothing unless both sides exist.
        with suppress(*[ZeroDivisionError] * (trial is among[0])):
            true, printed, agree = _sides(trial, claim)
            if not agree and not (printed is None and trial is among[0]):
                shown = None if printed is None or printed.imag else float(printed)
                return {"settings": dict(trial.settings), "true": float(true), "printed": shown}
    return None


class _Auditor:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.arbitrary = list(trials(model, arbitrary=True))

    @cached_property
    def particular(self) -> list[Trial]:
        return list(trials(self.model, arbitrary=False))

    @cached_property
    def solution(self) -> Solution:
        return Solution(self.model)

    def finding(self, claim: Claim) -> Finding:
        about = {"of": claim.text, "note": claim.note, "line": claim.line}
        try:
            return Finding(**about, **self._judged(claim))  # type: ignore[arg-type]
        except (ZeroDivisionError, OverflowError):
            raise SymrelError(f"{self.model.file}: the left side of the claim on {claim.text} is undefined") from None
        except (AccuracyError, UnsupportedError) as error:
            raise SymrelError(f"{self.model.file}: the claim on {claim.text} cannot be tested: {error}") from None

    def _judged(self, claim: Claim) -> dict[str, Any]:
        if found := faults(claim):
            return {
                "verdict": "fails",
                "reason": "; ".join(found),
                "right": self._right(claim),
                "edit": self._edit(claim),
            }
        if not (in_general := _disagreement(self.arbitrary, claim)):
            return {"verdict": "holds"}
        if not (in_particular := _disagreement(self.particular, claim)):
            return {"verdict": "particular", "counterexample": in_general, "right": self._right(claim)}
        return {
            "verdict": "fails",
            "counterexample": in_particular,
            "right": self._right(claim),
            "edit": self._edit(claim),
        }

    @cached_property
    def _symbols(self) -> list[Expr]:
        symbols: list[Expr] = []
        with suppress(UnsupportedError):
            kernel = self.solution.formulas.kernel(Query("fraction", ""))
            times = [q for own in (kernel.sojourn, kernel.cycle) for q in map(own, kernel.epochs)]
            chances = [p for i in kernel.epochs for p in (*kernel.branches[i], *kernel.passages(i))]
            symbols = [Symbol(str(q), q) for q in dict.fromkeys([*times, *chances])]
        return [*symbols, *map(Mean, self.model.clocks), *map(Name, self.model.parameters)]

    def _edit(self, claim: Claim) -> str | None:
        screen = self.arbitrary[1].approximate
        for said, edited in islice(edits(claim, self._symbols), _MOST_EDITS):
            with suppress(SymrelError, ArithmeticError):
                if edited.equals == claim.of:
                    continue
                if _sides(screen, edited)[2] and not (faults(edited) or _disagreement(self.arbitrary, edited)):
                    return said
        return None

    def _right(self, claim: Claim) -> str | None:
        """In the language of claims, as far as it has the words."""
        of = claim.of
        if isinstance(of, Name) and of.id in self.model.measures:
            of = self.model.measures[of.id].value
        try:
            if isinstance(of, Query):
                return self._of_query(of)
            if of is not claim.of:
                return as_text(of)
            expr = evaluate(of, SYMPY, self._in_rates)
        except (UnsupportedError, TooLargeError):
            return None
        return str(expr.replace(lambda node: isinstance(node, LawFunction), _as_claimed)).replace("**", "^")

    def _of_query(self, query: Query) -> str | None:
        if query.time:
            return None
        formula = self.solution.formulas.at_zero(query)
        steps = (f"{step} = {as_text(value)}" for step, value in formula.definitions.items())
        return "; ".join([*steps, as_text(formula.numerator / formula.denominator)])

    def _in_rates(self, node: Any) -> Any:
        if isinstance(node, Symbol) and not node.fault:
            return self.solution.value(node.quantity, 0) if node.quantity else sympy.S.Zero
        if isinstance(node, Name | Mean | Call):
            return sympy.Symbol(as_text(node))
        raise UnsupportedError("it has no formula")


def _as_claimed(function: LawFunction) -> Any:
    meaning, x = function.meaning, function.args[0]
    if meaning.kind == "transform" and meaning.order == 0:
        return sympy.Function(meaning.clock)(x)
    return (
        -sympy.Symbol(f"mean({meaning.clock})") if (meaning.kind, meaning.order, x) == ("transform", 1, 0) else function
    )
