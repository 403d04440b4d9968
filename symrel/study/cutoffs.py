"""Where a measure crosses a level, and where it is best, for each value of a second name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symrel.errors import ParameterError
from symrel.model.expression import Expr
from symrel.model.records import Axis, Query
from symrel.notation.names import name_tex
from symrel.notation.text import number
from symrel.progress import progress
from symrel.study.linear import linear_cutoff
from symrel.study.plot import Curve, Panel, Plot
from symrel.study.result import Result
from symrel.study.search import crossings, highest, sampled, scan_grid
from symrel.study.subject import Subject, Vary, cases, points
from symrel.study.tables import as_csv, booktabs, cell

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
        self._precision = 1e-9 if is_slow else 1e-14
        self._cases = cases(self._second)

    def _function(self, values: dict[str, Any], sign: int = 1, level: float = 0) -> Any:
        return lambda x: sign * (self._subject(self._measure, {**values, self._axis.name: x}) - level)

    def _marked(self, marks: list[tuple[float, float]], level: float | None) -> Plot:
        x = points(self._axis, _PLOTTED)
        x = np.union1d(x, [mark for mark, _ in marks])  # however steep a curve is, it passes through its marks
        curves = [Curve(case, x, sampled(self._function(values), x)) for case, values in self._cases]
        second = self._second.name if self._second else None
        panel = Panel(self._measure, curves, marks, level)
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

    def __init__(self, subject: Subject, measure: str, vary: Vary | Sequence[Axis], level: float = 0) -> None:
        super().__init__(subject, measure, vary)
        self._level = level
        self.rows = [self._row(case, values) for case, values in progress(self._cases, "cases")]
        laws = self._second.values if self._second and self._second.texts else ()
        in_laws = subject.model.behind(*(x for law in laws for x in law.values() if isinstance(x, Expr)))
        may_be_linear = not subject.is_difference and self._axis.name not in in_laws
        self.formula = linear_cutoff(subject.model, self._measure, self._axis.name, level) if may_be_linear else None

    def _row(self, case: Any, values: dict[str, Any]) -> Crossings:
        # A difference of two equal numbers is rounding, whose sign means nothing.
        size = np.full(len(self._grid), abs(self._level))
        if self._subject.is_difference:
            size = size + np.abs(
                sampled(lambda x: self._subject.of(0, self._measure, {**values, self._axis.name: x}), self._grid)
            )
        noise = np.nan_to_num(10 * self._precision * size, posinf=0)
        return Crossings(case, *crossings(self._function(values, level=self._level), self._grid, noise))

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
        return f"above {self._level:g}", f"below {self._level:g}"

    def __repr__(self) -> str:
        name, low, high = self._axis.name, self._axis.low, self._axis.high
        what = ("the difference in " if self._subject.is_difference else "") + self._measure
        lines = []
        for row in self.rows:
            where = ", ".join(f"{x:.10g}" for x in row.cutoffs)
            found = f"crosses {self._level:g} at {name} = {where}" if where else f"does not cross {self._level:g}"
            lines.append(f"{self._prefix(row.case)}{what} {found}")
            sides = dict(zip(self._sides(), (row.above, row.below), strict=True))
            stretches = sorted((a, b, side) for side, own in sides.items() for a, b in own)
            first, last = (stretches[0][0], stretches[-1][1]) if stretches else (high, high)
            level = f"indistinguishable from {self._level:g}"
            for a, b, side in ((low, first, level), *stretches, (last, high, level)):
                if a < b:
                    lines.append(f"  {side} for {name} from {a:.10g} to {b:.10g}")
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
        head = f"${self._subject.tex(self._measure)} > {number(self._level)}$ for"
        return self._with_cases([(f"Cut-off in ${name}$", found), (head, above)])

    def plot(self) -> Plot:
        return self._marked([(x, self._level) for x in self.cutoffs], self._level)


class Optimum(_AlongRange):
    """`rows` has one entry for each value of the second name."""

    def __init__(self, subject: Subject, measure: str, vary: Vary | Sequence[Axis], minimum: bool = False) -> None:
        super().__init__(subject, measure, vary)
        self._word, sign = ("lowest", -1) if minimum else ("highest", 1)
        self.rows = []
        for case, values in progress(self._cases, "cases"):
            x, value = highest(self._function(values, sign), self._grid, self._precision)
            if math.isnan(x):
                said = f"{self._measure} does not depend on {self._axis.name} here, so no value is best"
                raise ParameterError(subject.model.at(None, self._prefix(case) + said))
            self.rows.append(Best(case, x, sign * value, x in (self._grid[0], self._grid[-1])))

    def __repr__(self) -> str:
        return "\n".join(
            f"{self._prefix(row.case)}{self._measure} is {self._word} at {self._axis.name} = {row.at:.7g}, where it is "
            f"{row.value:.10g}" + " (an end of the range; it may improve beyond it)" * row.is_at_end
            for row in self.rows
        )

    def csv(self) -> str:
        return self._csv([self._axis.name, self._measure], [(row.case, row.at, row.value) for row in self.rows])

    def tables(self) -> list[str]:
        best = [cell(row.at) + " (an end of the range)" * row.is_at_end for row in self.rows]
        value = f"{self._word.title()} ${self._subject.tex(self._measure)}$", [cell(row.value) for row in self.rows]
        return self._with_cases([(f"Best ${name_tex(self._axis.name)}$", best), value])

    def plot(self) -> Plot:
        return self._marked([(row.at, row.value) for row in self.rows if np.isfinite(row.value)], None)
