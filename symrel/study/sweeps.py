"""Measures over a grid of one or two varied names."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symrel.code.readings import Values
from symrel.errors import ParameterError, UnsupportedError
from symrel.model.records import Axis
from symrel.notation.names import name_tex
from symrel.progress import progress
from symrel.runtime.doubts import at_most_once
from symrel.study.plot import Curve, Panel, Plot
from symrel.study.result import Result
from symrel.study.studied_models import Subject, Vary, cases
from symrel.study.tables import aligned_cells, as_csv, booktabs, cells
from symrel.write.latex.text import escape, number

_PLOTTED, _TABULATED = 41, 11


class Sweep(Result):
    """`columns` maps each varied name, then each measure, to its values. The last varied name changes fastest."""

    def __init__(
        self, subject: Subject, vary: Vary | Sequence[Axis], measures: Iterable[str] | str | None, is_plot: bool = False
    ) -> None:
        """A plot has more points, and leaves out an undefined 0 at the start of its range, as for a fixed time."""
        self._subject, self._axes = subject, subject.axes(vary)
        counts = _PLOTTED if is_plot else _TABULATED, 3
        self._shown = [[shown for shown, _ in cases(axis, n)] for axis, n in zip(self._axes, counts, strict=False)]
        names = subject.measures(measures)
        with at_most_once():
            try:
                self._floats = self._all_floats(names)
            except (ParameterError, UnsupportedError):
                if not is_plot or self._axes[0].values or self._shown[0][0] != 0:
                    raise
                del self._shown[0][0]
                self._floats = self._all_floats(names)
        self.columns: dict[str, Any] = self._varied() | {name: grid.ravel() for name, grid in self._floats.items()}

    def _varied(self) -> dict[str, Any]:
        grids = np.meshgrid(*map(np.array, self._shown), indexing="ij")
        return {axis.name: grid.ravel() for axis, grid in zip(self._axes, grids, strict=True)}

    def _blocks(self) -> Iterator[tuple[tuple[slice | int, ...], Values]]:
        """The parts of the grid, each with the values that give it. Numbers go in as arrays, and laws one at a time."""
        numeric = [k for k, axis in enumerate(self._axes) if not axis.texts]
        arrays = dict(
            zip((self._axes[k].name for k in numeric), np.ix_(*(self._shown[k] for k in numeric)), strict=True)
        )
        for index in np.ndindex(*(1 if k in numeric else len(own) for k, own in enumerate(self._shown))):
            laws = {axis.name: axis.values[i] for axis, i in zip(self._axes, index, strict=True) if axis.texts}
            yield tuple(slice(None) if k in numeric else i for k, i in enumerate(index)), arrays | laws

    def _all_floats(self, measures: list[str]) -> dict[str, NDArray[np.float64]]:
        grids = {name: np.empty([len(own) for own in self._shown]) for name in measures}
        for name in progress(measures, "measures"):
            for where, values in self._blocks():
                grids[name][where] = self._subject(name, values)
        return grids

    @cached_property
    def _grids(self) -> dict[str, NDArray[np.object_]]:
        """The values to print, with Decimals where they are near 1."""
        grids = {name: floats.astype(object) for name, floats in self._floats.items()}
        for name, grid in grids.items():
            for where, values in self._blocks():
                grid[where] = self._subject.to_print(name, values, self._floats[name][where]).tolist()
        return grids

    def csv(self) -> str:
        columns = self._varied() | {name: grid.ravel() for name, grid in self._grids.items()}
        return as_csv(columns, zip(*(column.tolist() for column in columns.values()), strict=True))

    def __repr__(self) -> str:
        return self.csv()

    def tables(self) -> list[str]:
        names = [name_tex(axis.name) for axis in self._axes]
        if len(self._axes) == 2 and len(self._grids) == 1:
            # As the papers print it: a column for each value of the second name.
            (grid,) = self._grids.values()
            heads = (escape(x) if isinstance(x, str) else f"${names[1]} = {number(x, 12)}$" for x in self._shown[1])
            body = np.reshape(aligned_cells(grid.ravel().tolist()), grid.shape).T.tolist()
            return booktabs([(f"${names[0]}$", cells(self._shown[0])), *zip(heads, body, strict=True)])
        varied = [(f"${tex}$", cells(self.columns[a.name].tolist())) for tex, a in zip(names, self._axes, strict=True)]
        values = [
            (f"${self._subject.tex(name)}$", aligned_cells(grid.ravel().tolist())) for name, grid in self._grids.items()
        ]
        return booktabs([*varied, *values], len(varied))

    def plot(self) -> Plot:
        # Laws have no order, so they make the curves if a number can go along the axis.
        along = int(len(self._axes) == 2 and bool(self._axes[0].texts) and not self._axes[1].texts)
        axis, second = self._axes[along], self._axes[1 - along] if len(self._axes) == 2 else None
        x = np.arange(len(axis.texts), dtype=float) if axis.texts else np.array(self._shown[along])
        order = np.argsort(x)
        panels = []
        for name, grid in self._grids.items():
            rows = np.moveaxis(grid, along, -1).reshape(-1, len(x))
            curves = []
            for (case, values), y in zip(cases(second), rows, strict=True):
                breaks = [] if axis.texts else self._subject.breaks(name, values, axis.name, x[order])
                curves.append(Curve.broken(case, x[order], y[order], breaks))
            panels.append(Panel.of(name, curves))
        return Plot(
            axis.name, second.name if second else None, panels, axis.log, self._subject.is_difference, axis.texts
        )
