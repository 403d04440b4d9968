"""The diagram as TikZ and as DOT."""

from symrel.drawing.layout import SHAPES, arrows_of, lay_out, nodes_of
from symrel.model.records import Model
from symrel.render.templating import render


def as_tikz(model: Model) -> str:
    layout = lay_out(model)
    names = {node.state: f"s{k}" for k, node in enumerate(layout.nodes)}
    paths = []
    for arrow in layout.arrows:
        # An arrow starts and ends at the nodes themselves, so it follows when one is moved by hand.
        points = [f"({names[arrow.source]})", *(f"({x:g},{y:g})" for x, y in arrow.curve[1:-1])]
        points.append(f"({names[arrow.target]})")
        segments = (
            f" .. controls {points[k]} and {points[k + 1]} .. {points[k + 2]}" for k in range(1, len(points), 3)
        )
        paths.append((points[0] + "".join(segments), arrow))
    return render("diagram.tex.j2", layout=layout, names=names, paths=paths)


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
