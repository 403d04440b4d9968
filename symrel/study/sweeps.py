"""Measures over a grid of one or two varied names."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from symrel.model.records import Axis
from symrel.notation.names import name_tex
from symrel.notation.text import escape, number
from symrel.progress import progress
from symrel.study.plot import Curve, Panel, Plot
from symrel.study.result import Result
from symrel.study.subject import Subject, Vary, cases
from symrel.study.tables import aligned_cells, as_csv, booktabs, cells


class Sweep(Result):
    """`columns` maps each varied name, then each measure, to its values. The last varied name changes fastest."""

    def __init__(
        self, subject: Subject, vary: Vary | Sequence[Axis], measures: Iterable[str] | str | None, count: int = 11
    ) -> None:
        self._subject, self._axes = subject, subject.axes(vary)
        self._cases = [cases(axis, count if k == 0 else 3) for k, axis in enumerate(self._axes)]
        self._shown = [[shown for shown, _ in own] for own in self._cases]
        self._grids = {name: self._grid(name) for name in progress(subject.measures(measures), "measures")}
        varied = np.meshgrid(*map(np.array, self._shown), indexing="ij")
        self.columns: dict[str, Any] = {axis.name: grid.ravel() for axis, grid in zip(self._axes, varied, strict=True)}
        self.columns |= {name: grid.ravel() for name, grid in self._grids.items()}

    def _grid(self, measure: str) -> Any:
        """Numbers go in as arrays, and laws one at a time."""
        grid = np.empty([len(own) for own in self._cases])
        numeric = [k for k, axis in enumerate(self._axes) if not axis.texts]
        arrays = dict(
            zip((self._axes[k].name for k in numeric), np.ix_(*(self._shown[k] for k in numeric)), strict=True)
        )
        for index in np.ndindex(*(1 if k in numeric else size for k, size in enumerate(grid.shape))):
            laws = {axis.name: axis.values[i] for axis, i in zip(self._axes, index, strict=True) if axis.texts}
            where = tuple(slice(None) if k in numeric else i for k, i in enumerate(index))
            grid[where] = self._subject(measure, arrays | laws)
        return grid

    def csv(self) -> str:
        return as_csv(self.columns, zip(*(column.tolist() for column in self.columns.values()), strict=True))

    def __repr__(self) -> str:
        return self.csv()

    def tables(self) -> list[str]:
        names = [name_tex(axis.name) for axis in self._axes]
        if len(self._axes) == 2 and len(self._grids) == 1:
            # As the papers print it: a column for each value of the second name.
            (grid,) = self._grids.values()
            heads = (escape(x) if isinstance(x, str) else f"${names[1]} = {number(x)}$" for x in self._shown[1])
            body = np.reshape(aligned_cells(grid.ravel().tolist()), grid.shape).T.tolist()
            return booktabs([(f"${names[0]}$", cells(self._shown[0])), *zip(heads, body, strict=True)])
        varied = [(f"${tex}$", cells(self.columns[a.name].tolist())) for tex, a in zip(names, self._axes, strict=True)]
        values = [(f"${self._subject.tex(name)}$", aligned_cells(self.columns[name].tolist())) for name in self._grids]
        return booktabs([*varied, *values], len(varied))

    def plot(self) -> Plot:
        # Laws have no order, so they make the curves if a number can go along the axis.
        along = int(len(self._axes) == 2 and bool(self._axes[0].texts) and not self._axes[1].texts)
        axis, second = self._axes[along], self._axes[1 - along] if len(self._axes) == 2 else None
        x = np.arange(len(axis.texts)) if axis.texts else np.array(self._shown[along])
        order = np.argsort(x)
        panels = []
        for name, grid in self._grids.items():
            rows = np.moveaxis(grid, along, -1).reshape(-1, len(x))
            shown = self._shown[1 - along] if second else [None]
            panels.append(Panel(name, [Curve(case, x[order], y[order]) for case, y in zip(shown, rows, strict=True)]))
        return Plot(
            axis.name, second.name if second else None, panels, axis.log, self._subject.is_difference, axis.texts
        )
