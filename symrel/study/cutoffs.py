"""Where a measure crosses a level, and where it is best, for each value of a second name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from symrel.code.readings import Values
from symrel.errors import AccuracyWarning, ParameterError
from symrel.model.expression import Expr
from symrel.model.records import Axis, Query
from symrel.notation.names import name_tex
from symrel.numeric.near_one import Real, as_decimal, text
from symrel.progress import progress
from symrel.runtime.doubts import at_most_once, held_back, warn
from symrel.study.linear import linear_cutoff
from symrel.study.plot import Curve, Panel, Plot
from symrel.study.result import Result
from symrel.study.search import Extreme, Function, crossings, extreme, sampled, scan_grid
from symrel.study.studied_models import Subject, Vary, cases, points
from symrel.study.tables import as_csv, booktabs, cell
from symrel.write.latex.text import number

_SCANNED = 300
_SCANNED_OVER_TIME = 60
_PLOTTED = 61


@dataclass(frozen=True)
class Crossings:
    """`case` is the value of the second name, and `above` and `below` list the stretches on each side of the level."""

    case: Any
    cutoffs: list[float]
    above: list[tuple[float, float]]
    below: list[tuple[float, float]]


@dataclass(frozen=True)
class Best:
    case: Any
    at: float
    value: float
    is_at_end: bool


class _AlongRange(Result):
    def __init__(self, subject: Subject, measure: str, vary: Vary | Sequence[Axis]) -> None:
        self._subject, (self._measure,) = subject, subject.measures(measure)
        self._axis, *others = subject.axes(vary)
        self._second = others[0] if others else None
        if len(self._axis.values) == 2 and not self._axis.texts and self._axis.values[0] < self._axis.values[1]:
            self._axis = Axis(self._axis.name, low=self._axis.values[0], high=self._axis.values[1])
        if self._axis.values:
            raise ParameterError(f"{subject.model.file}: give {self._axis.name} a range to search, as low:high")
        is_slow = any(query.time for model in subject.models for query in model.queries(self._measure))
        count = max(self._axis.count or 0, _SCANNED_OVER_TIME if is_slow else _SCANNED)
        self._grid = scan_grid(self._axis.low, self._axis.high, count)
        self._cases = cases(self._second)

    def _function(self, values: Values) -> Function:
        return lambda x: self._subject.reading(self._measure, {**values, self._axis.name: x})

    def _marked(self, marks: list[tuple[float, Decimal]], level: Decimal | None) -> Plot:
        x = points(self._axis, _PLOTTED)
        x = np.union1d(x, [mark for mark, _ in marks])  # however steep a curve is, it passes through its marks
        curves = []
        for case, values in self._cases:
            with held_back():  # the search has said it already
                y = sampled(self._function(values), x).values
            curves.append(Curve.broken(case, x, y, self._subject.breaks(self._measure, values, self._axis.name, x)))
        second = self._second.name if self._second else None
        panel = Panel.of(self._measure, curves, marks, level)
        return Plot(self._axis.name, second, [panel], self._axis.log, self._subject.is_difference)

    def _with_cases(self, columns: list[tuple[str, list[str]]]) -> list[str]:
        first = [(f"${name_tex(self._second.name)}$", [cell(case) for case, _ in self._cases])] if self._second else []
        return booktabs([*first, *columns])

    def _csv(self, header: list[str], rows: list[tuple[Any, ...]]) -> str:
        return as_csv([self._second.name, *header], rows) if self._second else as_csv(header, (row[1:] for row in rows))

    def _prefix(self, case: Any) -> str:
        return f"{self._second.name} = {case}: " if self._second else ""


class Cutoffs(_AlongRange):
    """`rows` has one entry for each value of the second name. `formula` is the cut-off in SymPy, if it has one."""

    def __init__(self, subject: Subject, measure: str, vary: Vary | Sequence[Axis], level: Real = 0) -> None:
        super().__init__(subject, measure, vary)
        self._level = as_decimal(level)
        if not self._level.is_finite():
            raise ParameterError(f"{subject.model.file}: the level must be a finite number, not {level}")
        with at_most_once():
            self.rows = [self._row(case, values) for case, values in progress(self._cases, "cases")]
        laws = self._second.values if self._second and self._second.texts else ()
        in_laws = subject.model.behind(*(x for law in laws for x in law.values() if isinstance(x, Expr)))
        may_be_linear = not subject.is_difference and self._axis.name not in in_laws
        self.formula = (
            linear_cutoff(subject.model, self._measure, self._axis.name, self._level) if may_be_linear else None
        )

    def _row(self, case: Any, values: Values) -> Crossings:
        return Crossings(case, *crossings(self._function(values), self._level, self._grid))

    @property
    def cutoffs(self) -> list[float]:
        """Every crossing, ascending."""
        return sorted(x for row in self.rows for x in row.cutoffs)

    def _sides(self) -> tuple[str, str]:
        """What it means to be above the level, and not to be."""
        model, measure = self._subject.model, self._measure
        if self._subject.is_difference and not self._level:
            expr = model.measures[measure].value
            more_is_better = model.is_profit(measure) or (
                isinstance(expr, Query) and expr.kind in ("mtsf", "reliability")
            )
            verb = "is better" if more_is_better else f"has the higher {measure}"
            return f"{model.name} {verb}", f"{self._subject.models[1].name} {verb}"
        if model.is_profit(measure) and not self._level:
            return "profitable", "not profitable"
        return f"above {text(self._level, 12)}", f"below {text(self._level, 12)}"

    def __repr__(self) -> str:
        name, low, high = self._axis.name, self._axis.low, self._axis.high
        what = ("the difference in " if self._subject.is_difference else "") + self._measure
        lines, level = [], text(self._level, 12)
        for row in self.rows:
            where = ", ".join(text(x, 10) for x in row.cutoffs)
            found = f"crosses {level} at {name} = {where}" if where else f"does not cross {level}"
            lines.append(f"{self._prefix(row.case)}{what} {found}")
            sides = dict(zip(self._sides(), (row.above, row.below), strict=True))
            stretches = sorted((a, b, side) for side, own in sides.items() for a, b in own)
            first, last = (stretches[0][0], stretches[-1][1]) if stretches else (high, high)
            neither = f"indistinguishable from {level}"
            for a, b, side in ((low, first, neither), *stretches, (last, high, neither)):
                if a < b:
                    lines.append(f"  {side} for {name} from {text(a, 10)} to {text(b, 10)}")
        if self.formula is not None:
            lines.append(f"{self._measure} is linear in {name}, so the cut-off is {name} = {self.formula}")
        return "\n".join(lines)

    def csv(self) -> str:
        def side(row: Crossings, x: float) -> str:
            return "after" if any(a == x for a, _ in row.above) else "before"

        rows = [(row.case, x, side(row, x)) for row in self.rows for x in row.cutoffs]
        return self._csv([self._axis.name, "above the level"], rows)

    def tables(self) -> list[str]:
        name, low, high = name_tex(self._axis.name), self._axis.low, self._axis.high

        def stretch(a: float, b: float) -> str:
            if a == low:
                return "the whole range" if b == high else f"${name} < {number(b)}$"
            return f"${name} > {number(a)}$" if b == high else f"${number(a)} < {name} < {number(b)}$"

        found = [", ".join(map(cell, row.cutoffs)) or "none" for row in self.rows]
        above = [", ".join(stretch(*pair) for pair in row.above) or "nowhere" for row in self.rows]
        head = f"${self._subject.tex(self._measure)} > {number(self._level, 12)}$ for"
        return self._with_cases([(f"Cut-off in ${name}$", found), (head, above)])

    def plot(self) -> Plot:
        return self._marked([(x, self._level) for x in self.cutoffs], self._level)


class Optimum(_AlongRange):
    """`rows` has one entry for each value of the second name."""

    def __init__(self, subject: Subject, measure: str, vary: Vary | Sequence[Axis], minimum: bool = False) -> None:
        super().__init__(subject, measure, vary)
        self._word, sign = ("lowest", -1) if minimum else ("highest", 1)
        with at_most_once():
            self._found = [self._extreme(case, values, sign) for case, values in progress(self._cases, "cases")]
        pairs = zip(self._cases, self._found, strict=True)
        self.rows = [Best(case, found.at, float(found.value), found.is_at_end) for (case, _), found in pairs]

    def _extreme(self, case: Any, values: Values, sign: int) -> Extreme:
        name, model = self._axis.name, self._subject.model
        if (found := extreme(self._function(values), self._grid, sign)) is None:
            said = f"{self._measure} does not depend on {name} here, so no value is best"
            raise ParameterError(model.at(None, self._prefix(case) + said))
        if _known_digits(found) < 4:
            said = f"{self._measure} is so flat that the best {name} is known only to within {found.doubt:.1g}"
            warn(AccuracyWarning(self._prefix(case) + said))
        return found

    def __repr__(self) -> str:
        return "\n".join(
            f"{self._prefix(case)}{self._measure} is {self._word} at {self._axis.name} = "
            f"{text(found.at, _known_digits(found))}, where it is {text(found.value, 10)}"
            + " (an end of the range; it may improve beyond it)"
            * found.is_at_end
            for (case, _), found in zip(self._cases, self._found, strict=True)
        )

    def csv(self) -> str:
        rows = [(row.case, row.at, found.value) for row, found in zip(self.rows, self._found, strict=True)]
        return self._csv([self._axis.name, self._measure], rows)

    def tables(self) -> list[str]:
        best = [cell(f.at, min(6, _known_digits(f))) + " (an end of the range)" * f.is_at_end for f in self._found]
        value = f"{self._word.title()} ${self._subject.tex(self._measure)}$", [cell(f.value) for f in self._found]
        return self._with_cases([(f"Best ${name_tex(self._axis.name)}$", best), value])

    def plot(self) -> Plot:
        return self._marked([(found.at, found.value) for found in self._found if found.value.is_finite()], None)


def _known_digits(found: Extreme) -> int:
    size = min(abs(found.at), abs(1 - found.at) if 0.9 < found.at < 1 else 1e300)
    return 7 if not found.doubt or not size else min(7, max(1, math.ceil(math.log10(size / found.doubt))))
