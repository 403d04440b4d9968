"""What a diagram shows, and where Graphviz puts it. Lengths are in points."""

import math
import re
import textwrap
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from symrel.errors import TooLargeError
from symrel.graph.chain import Transition
from symrel.model.expression import Expr, Name, as_text
from symrel.model.records import Model
from symrel.notation.names import Notation, name_tex
from symrel.write.latex.maths import Tex, Typesetter
from symrel.write.latex.text import comment
from symrel.write.latex.width import width

MAX_STATES = 200
PAGE = (328.0, 430.0)  # a 345 pt line, less room for TeX to set a label wider than estimated
SHAPES = {"up": "ellipse", "degraded": "hexagon", "failed": "box"}

_FAILED = {"failed", "down", "failure"}
_DEGRADED = {"degraded", "partial", "reduced", "derated", "congested"}

Point = tuple[float, float]


@dataclass(frozen=True)
class Node:
    state: str
    kind: str
    is_regenerative: bool
    lines: tuple[str, ...]
    size: Point
    centre: Point = (0, 0)


@dataclass(frozen=True)
class Arrow:
    """`curve` holds the points of a cubic Bezier spline, whose last is the arrow's tip."""

    source: str
    target: str
    text: str
    tex: str
    mathtext: str
    curve: tuple[Point, ...] = ()
    label_at: Point = (0, 0)


@dataclass(frozen=True)
class Layout:
    nodes: tuple[Node, ...]
    arrows: tuple[Arrow, ...]
    size: Point

    @property
    def scale(self) -> float:
        """What makes it fit a page."""
        return min(1.0, PAGE[0] / self.size[0], PAGE[1] / self.size[1])

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in SHAPES if any(node.kind == kind for node in self.nodes)]

    @property
    def legend_width(self) -> float:
        return sum(map(_key_width, [*self.kinds, "regenerative"]))

    @property
    def legend(self) -> list[tuple[str, float]]:
        """Each key, and where it starts in a row that is centred under the diagram."""
        keys = [*self.kinds, "regenerative"]
        starts = accumulate(map(_key_width, keys), initial=(self.size[0] - self.legend_width) / 2)
        return list(zip(keys, starts, strict=False))


def _key_width(key: str) -> float:
    return 26 + 4.4 * len(key)


def hexagon(size: Point) -> list[Point]:
    """Its corners, about its centre."""
    return [(a * size[0] / 4, b * size[1] / 4) for a, b in ((-2, 0), (-1, 2), (1, 2), (2, 0), (1, -2), (-1, -2))]


def nodes_of(model: Model) -> list[Node]:
    failed = _FAILED | {query.label.lower() for query in model.queries()[:1] if query.absorbing} - _DEGRADED
    fresh, _ = model.chain.entries()
    nodes, notation = [], Notation(model)
    for state, tags in model.chain.tags.items():
        own = {tag.lower() for tag in tags}
        kind = "failed" if own & failed else "degraded" if own & _DEGRADED else "up"
        label = textwrap.wrap(comment(model.labels.get(state, "")), 11, max_lines=4, placeholder="...")
        # Formulas number the states when their names are long.
        number = [notation.state(state)] * notation.has_long_states
        lines = (*number, *_wrapped(state), *label)
        text = max(sum(6.8 if c.isupper() else 4.8 for c in line) for line in lines), 11.0 * len(lines)
        swell = {"up": 1.3, "degraded": 1.25, "failed": 1.0}[kind]
        size = (
            max(30.0, text[0] * swell + 12),
            max(26.0 if kind == "failed" else 30.0, text[1] * swell + (16 if kind == "failed" else 10)),
        )
        nodes.append(Node(state, kind, state in fresh, lines, (round(size[0]), round(size[1]))))
    return nodes


def _wrapped(name: str) -> list[str]:
    """At spaces and underscores."""
    lines = [""]
    for word in re.findall(r"[^ _]{1,20}[ _]*|[ _]+", name):
        if lines[-1] and len(lines[-1] + word) > 16:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]


def arrows_of(model: Model) -> list[Arrow]:
    notation = Notation(model)
    parallel: dict[tuple[str, str], list[Transition]] = {}
    for transition in model.chain.transitions:
        parallel.setdefault((transition.source, transition.target), []).append(transition)

    def label(t: Transition, unicode: bool) -> Expr:
        if t.kernel is not None:
            pair = notation.states(t.source, t.target)
            return Tex(f"Q_{{{'ij' if unicode and 'text' in pair else pair}}}({notation.time})")
        return t.weight * Tex(f"{name_tex(t.clock, unicode)}({notation.time})") if t.clock else t.weight

    def text(t: Transition) -> str:
        return as_text(t.kernel or (t.weight * Name(f"{t.clock}(t)") if t.clock else t.weight))

    def typeset(transitions: list[Transition], unicode: bool) -> str:
        return r",\ ".join(dict.fromkeys(Typesetter(unicode=unicode).inline(label(t, unicode)) for t in transitions))

    return [
        Arrow(*pair, ", ".join(map(text, own)), typeset(own, False), typeset(own, True))
        for pair, own in parallel.items()
    ]


def lay_out(model: Model) -> Layout:
    """Downwards or across, whichever needs less shrinking to fit the page."""
    if len(model.chain.tags) > MAX_STATES or len(model.chain.transitions) > 3 * MAX_STATES:
        said = f"a diagram holds at most {MAX_STATES} states and {3 * MAX_STATES} transitions; write .dot instead"
        raise TooLargeError(model.at(None, said))
    nodes, arrows = nodes_of(model), arrows_of(model)
    layouts = (_place(nodes, arrows, model.initial, direction) for direction in ("LR", "TB"))
    return max(layouts, key=lambda layout: layout.scale)


def _place(nodes: list[Node], arrows: list[Arrow], initial: str, direction: str) -> Layout:
    import pygraphviz

    # Graphviz sees numbers and sized boxes only, so neither users' text nor the machine's fonts affect the layout.
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir=direction, nodesep=0.16, ranksep=0.22)
    index = {node.state: str(k) for k, node in enumerate(nodes)}
    for node in sorted(nodes, key=lambda node: node.state != initial):
        across, down = (length / 72 for length in node.size)
        graph.add_node(index[node.state], label="", shape=SHAPES[node.kind], width=across, height=down, fixedsize=True)
    for arrow in arrows:
        across, down = min(math.ceil(0.92 * width(arrow.tex)) + 6, 2000), 18 if r"\frac" in arrow.tex else 13
        box = f'<<TABLE BORDER="0" FIXEDSIZE="TRUE" WIDTH="{across}" HEIGHT="{down}"><TR><TD></TD></TR></TABLE>>'
        graph.add_edge(index[arrow.source], index[arrow.target], label=box, arrowsize=0.6)
    graph.layout("dot")

    def placed(arrow: Arrow) -> Arrow:
        attributes: Any = graph.get_edge(index[arrow.source], index[arrow.target]).attr
        tip, *spline = attributes["pos"].removeprefix("e,").split()
        return replace(arrow, curve=tuple(map(_point, [*spline[:-1], tip])), label_at=_point(attributes["lp"]))

    placed_nodes = tuple(replace(n, centre=_point(graph.get_node(index[n.state]).attr["pos"])) for n in nodes)
    return Layout(placed_nodes, tuple(map(placed, arrows)), _point(graph.graph_attr["bb"].split(",", 2)[2]))


def _point(text: str) -> Point:
    x, y = text.split(",")
    return round(float(x), 1), round(float(y), 1)


def dot_position(node: Node) -> Point:
    """The regeneration dot sits inside the top of the shape, clear of the arrows."""
    return node.centre[0], node.centre[1] + node.size[1] / 2 - 4.5
