"""Plots of points about the line y = x, as the square panels of a Matplotlib figure. Lengths are in inches."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symrel.document.figures import Plot
from symrel.document.square_axis import square_axis
from symrel.write.pictures.styled_figure import StyledFigure
from symrel.write.pictures.text import mathtext
from symrel.write.typesetting.typesetter import Typesetter
from symrel.write.typesetting.width import width

_PANEL, _LONE_PANEL = 2.4, 3.0
_BESIDE_THE_AXIS = 0.5
_MANY_POINTS = 50


def squares_figure(plots: Sequence[Plot]) -> Figure:
    columns = len(plots) if len(plots) <= 3 else math.ceil(math.sqrt(len(plots)))
    rows, side = math.ceil(len(plots) / columns), _PANEL if len(plots) > 1 else _LONE_PANEL
    figure = StyledFigure(figsize=(side * columns, (side + 0.1) * rows), layout="constrained")
    for index, plot in enumerate(plots, start=1):
        _draw(figure.add_subplot(rows, columns, index), plot, 72 * (side - _BESIDE_THE_AXIS))
    return figure


def _draw(axes: Axes, plot: Plot, room: float) -> None:
    """`room` is in points, for the axis and the labels of the y axis."""
    axis = square_axis(plot)
    widest = max(width(Typesetter().row(label)) for label in axis.labels)
    axes.plot([0, 1], [0, 1], color="0.5", linewidth=0.6, transform=axes.transAxes)
    for curve in plot.curves:
        size = 4 if len(curve.x) <= _MANY_POINTS else 2.5
        axes.plot(curve.x, curve.y, "o", color="black", markersize=size, markerfacecolor="none", markeredgewidth=0.6)
    scale, limits = "log" if axis.is_log else "linear", (axis.low, axis.high)
    axes.set(xscale=scale, yscale=scale, xlim=limits, ylim=limits)
    axes.set(xlabel=mathtext(plot.x_label + axis.unit), ylabel=mathtext(plot.y_label + axis.unit))
    axes.set_xticks(axis.ticks, list(map(mathtext, axis.labels_along(room - widest, widest))))
    axes.set_yticks(axis.ticks, [mathtext((label,)) for label in axis.labels])
    axes.minorticks_off()
    axes.set_title(mathtext(plot.title), size=10)
    axes.tick_params(direction="in")
    axes.grid(color="0.9", linewidth=0.5)
    axes.set_axisbelow(True)
