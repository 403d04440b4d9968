"""Plots as the panels of a Matplotlib figure. Their curves differ without colour."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from symrel.document.figures import Plot
from symrel.document.numbers import number
from symrel.write.pictures.squares import squares_figure
from symrel.write.pictures.styled_figure import StyledFigure
from symrel.write.pictures.text import mathtext

_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("o", "s", "^", "D", "x")


def plots_figure(plots: Sequence[Plot]) -> Figure:
    """The panels share the legend of the first."""
    if plots[0].has_diagonal:
        return squares_figure(plots)
    columns = 1 if len(plots) == 1 else 2
    rows = math.ceil(len(plots) / columns)
    figure = StyledFigure(figsize=(4.8, 3.3) if columns == 1 else (6.8, 2.4 * rows + 0.3), layout="constrained")
    for index, plot in enumerate(plots, start=1):
        _draw(figure.add_subplot(rows, columns, index), plot)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if labels:
        across = 2 if any(len(label) > 30 for label in labels) else min(len(labels), 2 + columns)
        figure.legend(handles, labels, loc="outside upper center", ncols=across, frameon=False, handlelength=3)
    return figure


def _draw(axes: Axes, plot: Plot) -> None:
    for k, curve in enumerate(plot.curves):
        axes.plot(
            curve.x,
            np.where(np.isfinite(curve.y), curve.y, np.nan),
            color="black",
            linewidth=1,
            linestyle="none" if plot.categories else _DASHES[k % len(_DASHES)],
            marker=_MARKERS[k % len(_MARKERS)],
            markersize=4,
            markerfacecolor="white",
            markeredgewidth=0.7,
            markevery=curve.marker_step,
            label=mathtext(curve.legend) or None,
        )
    if plot.level is not None:
        axes.axhline(plot.level, color="0.5", linewidth=0.6, zorder=0)
    _mark(axes, plot)
    axes.set(xlabel=mathtext(plot.x_label), ylabel=mathtext(plot.y_label))
    axes.set(xscale="log" if plot.is_x_log else "linear", yscale="log" if plot.is_y_log else "linear")
    if plot.categories:
        axes.set_xticks(range(len(plot.categories)), plot.categories, rotation=20, ha="right", parse_math=False)
    if plot.is_x_whole and not plot.is_x_log:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(y=0.25 if _has_marked_dip(plot) else 0.1)
    axes.tick_params(direction="in", which="both")
    axes.grid(color="0.9", linewidth=0.5)


def _has_marked_dip(plot: Plot) -> bool:
    """Its label needs room below the curves."""
    if plot.level is not None or not plot.marks:
        return False
    ys = np.concatenate([curve.y[np.isfinite(curve.y)] for curve in plot.curves])
    return bool(len(ys) and min(y for _, y in plot.marks) <= ys.min() + 0.05 * np.ptp(ys))


def _mark(axes: Axes, plot: Plot) -> None:
    """Labels stand in a staircase on the side that the curves leave empty, so that close marks stay legible."""
    finite = plot.curves[0].y[np.isfinite(plot.curves[0].y)]
    side = -1 if len(finite) and finite[-1] > finite[0] else 1
    if _has_marked_dip(plot):  # both sides are empty, so the one with more room
        xs = plot.curves[0].x
        side = 1 if plot.marks[0][0] < np.median(xs) else -1
    for k, (x, y) in enumerate(sorted(plot.marks, key=lambda mark: -side * mark[0])):
        axes.plot(x, y, "o", color="black", markersize=4.5)
        axes.annotate(
            mathtext((number(x, 7) if plot.is_x_whole else number(x, 4, keeps_zeros=True),)),
            (x, y),
            (side * 14, (14 + 11 * (k % 5)) * (-1 if plot.level is None else 1)),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            size=8,
            arrowprops={"arrowstyle": "-", "linewidth": 0.4, "color": "0.4", "relpos": (side < 0, 0.3), "shrinkA": 0},
        )
