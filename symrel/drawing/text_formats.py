"""The diagram as TikZ and as DOT."""

from symrel.drawing.layout import SHAPES, Arrow, Point, arrows_of, hexagon, lay_out, nodes_of
from symrel.model.records import Model
from symrel.templating import render

# TeX has no length past 16,383 pt, and TikZ needs room to add lengths up.
_LONGEST = 4000


def as_tikz(model: Model) -> str:
    layout = lay_out(model)
    names = {node.state: f"s{k}" for k, node in enumerate(layout.nodes)}
    centres = {node.state: node.centre for node in layout.nodes}
    # Lines and arrowheads keep their size down to half scale. Past that, the finished picture is shrunk as a whole.
    scale = min(max(layout.scale, 0.5), _LONGEST / max(layout.size))

    def length(points: float) -> str:
        return f"{round(points * scale, 2) + 0:g}"

    def at(x: float, y: float) -> str:
        return f"({length(x)},{length(y)})"

    def outline(kind: str, size: Point) -> str:
        across, down = size[0] / 2, size[1] / 2
        if kind == "up":
            return f"ellipse[x radius={length(across)}pt, y radius={length(down)}pt]"
        if kind == "failed":
            return f"+{at(-across, -down)} rectangle +{at(across, down)}"
        return " -- ".join([*(f"+{at(*corner)}" for corner in hexagon(size)), "cycle"])

    def on(state: str, point: Point) -> str:
        """An arrow's ends are given from the states, so they follow when one is moved by hand."""
        return f"([shift={{{at(point[0] - centres[state][0], point[1] - centres[state][1])}}}]{names[state]})"

    def path(arrow: Arrow) -> str:
        first, *inner, last = arrow.curve
        points = [on(arrow.source, first), *(at(*point) for point in inner), on(arrow.target, last)]
        segments = (
            f" .. controls {points[k]} and {points[k + 1]} .. {points[k + 2]}" for k in range(1, len(points), 3)
        )
        return points[0] + "".join(segments)

    return render(
        "diagram.tex.j2",
        layout=layout,
        legend=layout.legend,
        names=names,
        paths=[(path(arrow), arrow) for arrow in layout.arrows],
        scale=scale,
        shrink=layout.scale / scale,
        at=at,
        outline=outline,
        dot=f"circle[radius={length(1.6)}pt]",
    )


def as_dot(model: Model) -> str:
    def quoted(*lines: str) -> str:
        escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
        return '"' + "\\n".join(escaped) + '"'

    nodes = nodes_of(model)
    names = {node.state: f"s{k}" for k, node in enumerate(nodes)}
    return render(
        "diagram.dot.j2",
        nodes=[(names[n.state], SHAPES[n.kind], quoted(*["\u2022"] * n.is_regenerative, *n.lines)) for n in nodes],
        arrows=[(names[arrow.source], names[arrow.target], quoted(arrow.text)) for arrow in arrows_of(model)],
    )
