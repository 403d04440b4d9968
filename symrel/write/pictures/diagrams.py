"""The diagram as a Matplotlib figure, which needs no TeX."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, FancyArrowPatch, Polygon, Rectangle
from matplotlib.path import Path

from symrel.drawing.layout import Point, dot_position, hexagon, lay_out
from symrel.model.records import Model

_FILLS = {"up": "white", "degraded": "0.94", "failed": "0.85"}
_LEGEND_HEIGHT = 30
_MARGIN = 6


def _shape(kind: str, centre: Point, size: Point) -> Any:
    (x, y), (across, down) = centre, size
    style: dict[str, Any] = {"facecolor": _FILLS[kind], "edgecolor": "black", "linewidth": 0.7}
    if kind == "up":
        return Ellipse(centre, across, down, **style)
    if kind == "failed":
        return Rectangle((x - across / 2, y - down / 2), across, down, **style)
    return Polygon([(x + a, y + b) for a, b in hexagon(size)], **style)


def as_figure(model: Model) -> Figure:
    layout = lay_out(model)
    across, down = max(layout.size[0], layout.legend_width) + 2 * _MARGIN, layout.size[1] + _LEGEND_HEIGHT + _MARGIN
    figure = Figure(figsize=(across / 72, down / 72))
    axes = figure.add_axes((0, 0, 1, 1))
    middle = layout.size[0] / 2
    axes.set(xlim=(middle - across / 2, middle + across / 2), ylim=(-_LEGEND_HEIGHT, down - _LEGEND_HEIGHT))
    axes.set_axis_off()
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for node in layout.nodes:
        axes.add_patch(_shape(node.kind, node.centre, node.size))
        axes.text(node.centre[0], node.centre[1] - 1.5, "\n".join(node.lines), size=9, parse_math=False, **centred)
        if node.is_regenerative:
            axes.add_patch(Circle(dot_position(node), 1.6, color="black", linewidth=0))
    for arrow in layout.arrows:
        path = Path(arrow.curve, [Path.MOVETO, *[Path.CURVE4] * (len(arrow.curve) - 1)])
        axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=8, linewidth=0.6, color="black"))
        axes.text(*arrow.label_at, f"${arrow.mathtext}$", size=9, **centred)
    y = -_LEGEND_HEIGHT / 2 - 2
    for key, x in layout.legend:
        is_dot = key not in _FILLS
        axes.add_patch(
            Circle((x + 9, y), 1.6, color="black", linewidth=0) if is_dot else _shape(key, (x + 7, y), (11, 10))
        )
        axes.text(x + 16, y, key, size=8, va="center")
    return figure
