"""A plot, described once and drawn either by Matplotlib or by pgfplots. Its curves differ without colour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from symrel.notation.names import name_tex
from symrel.numeric import near_one
from symrel.numeric.near_one import Real, as_decimals
from symrel.templating import render
from symrel.write.latex.text import escape, in_columns, number

# (Matplotlib's dashes and marker, pgfplots' dashes and mark)
_DASHES = (("-", "solid"), ("--", "dashed"), (":", "densely dotted"), ("-.", "dashdotted"))
_MARKERS = (("o", "o"), ("s", "square"), ("^", "triangle"), ("D", "diamond"), ("x", "x"))
_MARKERS_ON_A_CURVE = 10
_NEAREST_TICK = 1e-7


@dataclass(frozen=True)
class Curve:
    case: Any  # the value of the second name: a number, a law's text or None
    x: Any
    y: Any

    @classmethod
    def broken(cls, case: Any, x: Any, y: Any, breaks: Sequence[float]) -> "Curve":
        """With an undefined point at each of the `breaks`."""
        places = np.searchsorted(x, breaks)
        return cls(case, np.insert(x.astype(float), places, breaks), np.insert(y, places, math.nan))


@dataclass(frozen=True)
class Panel:
    measure: str
    curves: Sequence[Curve]
    marks: Sequence[tuple[float, float]] = ()
    level: float | None = None
    is_distance: bool = False

    @classmethod
    def of(
        cls, measure: str, curves: Sequence[Curve], marks: Sequence[tuple[float, Real]] = (), level: Real | None = None
    ) -> "Panel":
        """From values that may be Decimals. Too near 1 for ticks that can be read, 1 less the measure is drawn."""
        everything = as_decimals(np.concatenate([*(curve.y for curve in curves), [] if level is None else [level]]))
        distances = near_one.difference(Decimal(1), everything)
        distances = distances[np.isfinite(distances)]
        is_distance = len(distances) > 0 and distances.min() >= 0 and 0 < distances.max() < _NEAREST_TICK

        def drawn(y: Any) -> Any:
            return near_one.difference(Decimal(1), as_decimals(y)) if is_distance else np.asarray(y, dtype=float)

        return cls(
            measure,
            [replace(curve, y=drawn(curve.y)) for curve in curves],
            [(x, float(drawn(y))) for x, y in marks],
            None if level is None else float(drawn(level)),
            bool(is_distance),
        )

    @property
    def finite(self) -> Any:
        values = np.concatenate([curve.y for curve in self.curves])
        return values[np.isfinite(values)]

    @property
    def is_log(self) -> bool:
        return self.level is None and len(self.finite) > 0 and 0 < 300 * self.finite.min() < self.finite.max()


@dataclass(frozen=True)
class Plot:
    varied: str
    second: str | None
    panels: Sequence[Panel]
    log: bool = False
    is_difference: bool = False
    categories: Sequence[str] = field(default_factory=tuple)

    def _is_log(self, panel: Panel) -> bool:
        """A narrow range is as good as linear, and would have no tick at a power of ten."""
        return self.log and 10 * panel.curves[0].x.min() <= panel.curves[0].x.max()

    def _x_label(self, panel: Panel, unicode: bool) -> str:
        has_gaps = any(np.isinf(curve.y).any() for curve in panel.curves)
        return f"${name_tex(self.varied, unicode)}$" + " (infinite values are not drawn)" * has_gaps

    def _y_label(self, panel: Panel, unicode: bool) -> str:
        return (
            "$" + "1 - " * panel.is_distance + r"\Delta " * self.is_difference + name_tex(panel.measure, unicode) + "$"
        )

    def _legend(self, case: Any, unicode: bool) -> str:
        name = name_tex(self.second or "", unicode)
        return (
            f"${name}$: {case if unicode else escape(case)}"
            if isinstance(case, str)
            else f"${name} = {number(case, 12)}$"
        )

    def figure(self) -> Any:
        from symrel.write.pictures.styled_figure import StyledFigure  # Matplotlib is slow to import

        columns = 1 if len(self.panels) == 1 else 2
        rows = math.ceil(len(self.panels) / columns)
        figure = StyledFigure(figsize=(4.8, 3.3) if columns == 1 else (6.8, 2.4 * rows + 0.3), layout="constrained")
        for index, panel in enumerate(self.panels, start=1):
            self._draw(figure.add_subplot(rows, columns, index), panel)
        if self.second:
            handles, labels = figure.axes[0].get_legend_handles_labels()
            across = 2 if any(len(label) > 30 for label in labels) else min(len(labels), 2 + columns)
            figure.legend(handles, labels, loc="outside upper center", ncols=across, frameon=False, handlelength=3)
        return figure

    def _draw(self, axes: Any, panel: Panel) -> None:
        for k, curve in enumerate(panel.curves):
            axes.plot(
                curve.x,
                np.where(np.isfinite(curve.y), curve.y, np.nan),
                color="black",
                linewidth=1,
                linestyle="none" if self.categories else _DASHES[k % len(_DASHES)][0],
                marker=_MARKERS[k % len(_MARKERS)][0],
                markersize=4,
                markerfacecolor="white",
                markeredgewidth=0.7,
                markevery=_every(curve),
                label=self._legend(curve.case, True) if self.second else None,
            )
        if panel.level is not None:
            axes.axhline(panel.level, color="0.5", linewidth=0.6, zorder=0)
        _mark(axes, panel)
        axes.set(xlabel=self._x_label(panel, True), ylabel=self._y_label(panel, True))
        axes.set(xscale="log" if self._is_log(panel) else "linear", yscale="log" if panel.is_log else "linear")
        if self.categories:
            axes.set_xticks(range(len(self.categories)), self.categories, rotation=20, ha="right", parse_math=False)
        axes.margins(y=0.1)
        axes.tick_params(direction="in", which="both")
        axes.grid(color="0.9", linewidth=0.5)

    def pgfplots(self) -> list[str]:
        """One picture for each panel."""
        return [self._picture(panel) for panel in self.panels]

    def _picture(self, panel: Panel) -> str:
        xs = np.concatenate([curve.x for curve in panel.curves])
        x = _Scale(xs, self._is_log(panel))
        y = _Scale(np.append(panel.finite, [] if panel.level is None else panel.level), panel.is_log)
        curves = [
            {
                "dashes": "only marks" if self.categories else _DASHES[k % len(_DASHES)][1],
                "mark": _MARKERS[k % len(_MARKERS)][1],
                "every": _every(curve),
                "points": [f"({x(a)},{y(b)})" for a, b in zip(curve.x, curve.y, strict=True)] * _is_drawn(curve),
                "legend": self._legend(curve.case, False) if self.second else None,
            }
            for k, curve in enumerate(panel.curves)
        ]
        return render(
            "plot.tex.j2",
            x=x,
            y=y,
            x_label=self._x_label(panel, False),
            y_label=self._y_label(panel, False),
            categories=self.categories,
            curves=curves,
            legend_columns=2 if any(isinstance(curve.case, str) for curve in panel.curves) else 3,
            level=None if panel.level is None else (x(xs.min()), x(xs.max()), y(panel.level)),
            marks=[(x(a), y(b)) for a, b in panel.marks],
        )


def _is_drawn(curve: Curve) -> bool:
    return bool(np.isfinite(curve.y).any())


def _every(curve: Curve) -> int:
    return max(1, (len(curve.x) - 1) // _MARKERS_ON_A_CURVE)


def _mark(axes: Any, panel: Panel) -> None:
    """Labels stand in a staircase on the side that the curves leave empty, so that close marks stay legible."""
    finite = panel.curves[0].y[np.isfinite(panel.curves[0].y)]
    side = -1 if len(finite) and finite[-1] > finite[0] else 1
    marks = sorted(panel.marks, key=lambda mark: -side * mark[0])
    for k, (x, y) in enumerate(marks):
        axes.plot(x, y, "o", color="black", markersize=4.5)
        axes.annotate(
            f"${number(x, 4)}$",
            (x, y),
            (side * 14, (14 + 11 * (k % 5)) * (-1 if panel.level is None else 1)),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            size=8,
            arrowprops={"arrowstyle": "-", "linewidth": 0.4, "color": "0.4", "relpos": (side < 0, 0.3), "shrinkA": 0},
        )


class _Scale:
    """Round ticks. TeX computes with few digits, so a narrow range such as 0.999990 to 0.999999 is shifted to 0."""

    def __init__(self, values: Any, log: bool) -> None:
        self.log = log
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        self.is_flat = high - low <= 1e-13 * abs(high)
        if self.is_flat:
            low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
        unit = 10.0 ** math.floor(math.log10((high - low) / 6))
        step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) <= 6)
        ticks = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
        self._decimals = 8 - math.floor(math.log10(step))
        self._offset = 0.0 if log or high - low > 0.01 * abs(high) else ticks[0]
        self.ticks = list(
            zip(map(self, ticks), in_columns(ticks.tolist(), math.floor(math.log10(step) + 0.01)), strict=True)
        )
        self.limits = self(low), self(high)

    def __call__(self, value: float) -> str:
        if not math.isfinite(value):
            return "nan"
        # The last bits differ between processors, and must not reach the text: at a cut-off they are all there is.
        steady = float(f"{value:.11g}") if self.log else round(value - self._offset, self._decimals)
        return f"{steady + 0.0:.5g}"
